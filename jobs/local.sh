#!/usr/bin/env bash
# Installs what is missing, builds subray, and runs a sweep on all cores of this machine.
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
ensure_packages build
build_subray subray

# mpirun refuses root, counts a core's two threads as one slot, and adds a page of its own to any exit code but 0.
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_orte_execute_quiet=1
mpirun --oversubscribe --bind-to none -n "${SUBRAY_RANKS:-$(usable_cores)}" "$subray_build/subray" run "$@"
