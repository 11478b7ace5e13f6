#!/usr/bin/env bash
# Functions that install what subray needs and build it. jobs/local.sh, tests/run.sh and .ci/run source this.

subray_root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
subray_build=${SUBRAY_BUILD_DIR:-$subray_root/build}

# ensure_packages GROUP...: installs the missing packages of these groups of jobs/packages.txt.
# Where that cannot be done it lists them, and leaves CMake to find what the user has.
ensure_packages() {
  local group rest package wanted=() missing=() as_root=()
  while read -r group rest; do
    if [[ " $* " == *" $group "* ]]; then
      read -r -a rest <<<"$rest"
      wanted+=("${rest[@]}")
    fi
  done <"$subray_root/jobs/packages.txt"
  if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian or Ubuntu. subray needs the equivalents of: ${wanted[*]}" >&2
    return
  fi
  for package in "${wanted[@]}"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null) =~ (^|$'\n')installed ]] ||
      missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  if ((EUID != 0)); then
    as_root=(sudo)
    echo "Missing packages: ${missing[*]}" >&2
    if ! command -v sudo >/dev/null || ! { sudo -n true 2>/dev/null || { [[ -t 0 ]] && sudo -v; }; }; then
      echo "Installing them needs root. Trying the build without them." >&2
      return
    fi
  fi
  echo "Installing with apt-get: ${missing[*]}" >&2
  "${as_root[@]}" apt-get update -qq || echo "The package lists could not be updated; using the old ones." >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

# The cores that this process may use. Unlike plain nproc, it does not heed OpenMP's variables.
usable_cores() { env -u OMP_NUM_THREADS -u OMP_THREAD_LIMIT nproc; }

# build_subray TARGET [CMAKE_OPTION...]
build_subray() {
  local target=$1
  shift
  cmake -S "$subray_root" -B "$subray_build" --log-level=WARNING "$@" >&2
  cmake --build "$subray_build" --target "$target" --parallel "$(usable_cores)" >&2
}
