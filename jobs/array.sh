#!/usr/bin/env bash
# Submits a sweep as a job array of shards, and a job that merges them into NAME.h5 when all have ended.
# Usage: jobs/array.sh SHARDS SWEEP.toml [sbatch options for each shard]. Run it again to finish what is left.
# The account, partition and modules are those of sweep.sbatch.
set -euo pipefail

if (($# < 2)) || [[ ! $1 =~ ^[1-9][0-9]*$ || ! -r $2 ]]; then
  sed -n '2,3s/^# //p' "$0" >&2
  exit 2
fi
shards=$1 sweep=$2
shift 2
script=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)/sweep.sbatch
name=$(basename -- "$sweep")
name=./${name%.*}

# One task for each shard, unless the options say how many.
tasks=(--ntasks=1)
for option; do
  case $option in -N* | --nodes | --nodes=* | --ntasks-per-* | --tasks-per-node*) tasks=() ;; esac
done

array=$(SUBRAY_SHARDS=$shards sbatch --parsable --array="0-$((shards - 1))" "${tasks[@]}" "$@" \
  "$script" "$sweep" --interleave)
array=${array%%;*}
echo "Submitted job array $array"
# A single shard is the whole result.
((shards > 1)) || exit 0

parts=()
for ((index = 0; index < shards; index++)); do parts+=("$name.$index-of-$shards.h5"); done
# afterany: a shard with failed points exits 3, and merge names any shard that is missing.
merge=$(sbatch --parsable "$@" --nodes=1 --ntasks=1 --ntasks-per-node=1 --job-name=subray-merge \
  --dependency="afterany:$array" "$script" --merge "${parts[@]}" -o "$name.h5")
echo "Submitted merge job ${merge%%;*}"
