#!/usr/bin/env bash
# Installs what is missing, builds subray, runs a sweep on all cores of this machine, and draws its figures.
# Usage: jobs/local.sh SWEEP.toml [options of subray run]. SUBRAY_RANKS sets another number of ranks.
set -euo pipefail

if (($# == 0)) || [[ $1 == -* ]]; then
  sed -n '2,3s/^# //p' "$0" >&2
  [[ ${1:-} == -h || ${1:-} == --help ]] && exit 0
  exit 2
fi
if [[ ! -r $1 ]]; then
  echo "cannot read the sweep file $1" >&2
  exit 2
fi

# shellcheck source=jobs/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/setup.sh"
ensure_packages build plot
build_subray subray

# mpirun refuses root, counts a core's two threads as one slot, and adds a page of its own to any exit code but 0.
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_orte_execute_quiet=1
# Under ulimit -v, mpirun hangs if the heaps that its threads reserve leave it no room.
[[ $(ulimit -v) == unlimited ]] || export MALLOC_ARENA_MAX=1
code=0
mpirun --oversubscribe --bind-to none -n "${SUBRAY_RANKS:-$(usable_cores)}" "$subray_build/subray" run "$@" || code=$?
((code == 0 || code == 3)) || exit "$code"

result=$(basename -- "$1")
result=${result%.*}.h5
while (($# > 0)); do
  case $1 in
    -o | --output) result=$2 ;;
    --output=*) result=${1#*=} ;;
    -o?*) result=${1#-o} ;;
    --shard* | -h | --help) exit "$code" ;;
  esac
  shift
done
figures=${result%.h5}-figures
if "$subray_build/subray" plot -o "$figures" -- "$result" >/dev/null; then
  echo "The result is $result, and its figures are in $(realpath -- "$figures")"
else
  echo "The result is $result; subray plot draws its figures." >&2
fi
exit "$code"
