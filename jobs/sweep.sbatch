#!/usr/bin/env bash
# One MPI job that requeues itself until its sweep is done:
#
#     sbatch --ntasks=64 --time=8:00:00 jobs/sweep.sbatch SWEEP.toml [options of subray run]
#
# It runs a rank for each task. No line here sets their number, since that would override --ntasks-per-node.
# Edit the account, partition and module lines. A line takes effect when it has a single # before SBATCH.
##SBATCH --account=YOUR_ACCOUNT
##SBATCH --partition=YOUR_PARTITION
#SBATCH --job-name=subray
#SBATCH --time=4:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@90

# module load openmpi hdf5 openblas

set -u
launcher=${SUBRAY_LAUNCHER:-mpirun} # or srun
most_requeues=${SUBRAY_MAX_REQUEUES:-20}

signalled=no cancelled=no child=
trap 'signalled=yes; [[ -z $child ]] || kill -USR1 "$child" 2>/dev/null' USR1
trap 'cancelled=yes' TERM

if [[ -z ${SLURM_JOB_ID:-} ]] || (($# == 0)); then
  echo "usage: sbatch [sbatch options] sweep.sbatch SWEEP.toml [options of subray run]" >&2
  exit 2
fi

# The id of an array's last task is also that of the whole array.
job=$SLURM_JOB_ID
[[ -z ${SLURM_ARRAY_TASK_ID:-} ]] || job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
description=$(scontrol show job "$job")

# A job that was submitted from an interactive one inherits variables that describe that one.
unset "${!SLURM_STEP_@}" "${!SLURM_PTY_@}" "${!SLURM_CPU_BIND@}" "${!PMI_@}" PMIX_RANK PMIX_NAMESPACE
[[ $description != *MinMemoryNode=* ]] || unset SLURM_MEM_PER_CPU
[[ $description != *MinMemoryCPU=* ]] || unset SLURM_MEM_PER_NODE

# sbatch runs a copy of this script, so only SLURM knows where the original lies.
find_subray() {
  local script folder candidate
  script=$(sed -n 's/^ *Command=//p' <<<"$description" | sed 's/\(\.sbatch\) .*/\1/')
  folder=$(dirname "$script")
  for candidate in "${SUBRAY_BUILD_DIR:-$folder/../build}/subray" "$folder/../../../bin/subray" \
    "$(command -v subray)" "$SLURM_SUBMIT_DIR/build/subray"; do
    if [[ -f $candidate && -x $candidate ]]; then
      echo "$candidate"
      return
    fi
  done
  echo "cannot find the subray program; build it, put it on the PATH, or set SUBRAY" >&2
  return 1
}
subray=${SUBRAY:-$(find_subray)} || exit 1

# jobs/array.sh ends with this. The warning signal would kill a merge that still has time.
if [[ $1 == --merge ]]; then
  trap '' USR1
  exec "$subray" merge "${@:2}"
fi

[[ -z ${SLURM_ARRAY_TASK_ID:-} ]] || set -- "$@" --shard "$SLURM_ARRAY_TASK_ID/${SUBRAY_SHARDS:-$SLURM_ARRAY_TASK_COUNT}"

# The file that `subray run` writes, given these arguments.
result_of() {
  local sweep='' output='' shard=0/1
  while (($# > 0)); do
    case $1 in
      -o | --output) output=${2:-} && shift ;;
      --shard) shard=${2:-} && shift ;;
      --time-limit | --patience | --memory | --reuse) shift ;;
      --output=*) output=${1#*=} ;;
      --shard=*) shard=${1#*=} ;;
      -o*) output=${1#-o} ;;
      -[qv]o) output=${2:-} && shift ;;
      -*) ;;
      *) sweep=$(basename -- "$1") ;;
    esac
    shift
  done
  [[ $sweep != ?*.* ]] || sweep=${sweep%.*}
  [[ $shard == */1 ]] || sweep+=.${shard%/*}-of-${shard#*/}
  echo "${output:-$sweep.h5}"
}
result=$(result_of "$@")

# Whether this array was begun without --interleave. The shard's own file tells, or else that of any other.
begun_with_other_cut() {
  local stem=${result%.*-of-*.h5} ending=-of-${result##*-of-} part state
  for part in "$result" "$stem".[0-9]*"$ending" "$stem".[0-9]*"$ending.journal"; do
    state=$("$subray" status -- "${part%.journal}" 2>/dev/null) || continue
    [[ $state == *"This is shard"* && $state != *"with --interleave"* ]]
    return
  done
  return 1
}
if [[ -n ${SLURM_ARRAY_TASK_ID:-} && " $* " == *" --interleave "* && " $* " != *" --overwrite "* ]] &&
  begun_with_other_cut; then
  echo "this job array was begun without --interleave, so it goes on without" >&2
  for word; do
    shift
    [[ $word == --interleave ]] || set -- "$@" "$word"
  done
fi

finished_points() {
  "$subray" status -- "$result" 2>/dev/null | awk '/^(done|failed): / { sum += $2 } END { print sum + 0 }'
}
finished_before=$(finished_points)

# It changes whenever a result is published.
result_stamp() { stat --dereference --format='%i %y' -- "$result" 2>/dev/null; }
stamp_before=$(result_stamp)

# SLURM_NTASKS is missing, or inherited, unless the job asked for a number of tasks. This is "2(x3),1" for 7.
ranks=${SLURM_TASKS_PER_NODE:-${SLURM_NTASKS:-1}}
ranks=${ranks//(x/*(}
ranks=$((${ranks//,/+}))

# Under ulimit -v, mpirun hangs if the heaps that its threads reserve leave it no room.
[[ $(ulimit -v) == unlimited ]] || export MALLOC_ARENA_MAX=1

# In the background, since bash runs no trap while a command is in the foreground.
if [[ $launcher == srun ]]; then
  srun --mpi=pmix --ntasks="$ranks" --kill-on-bad-exit "$subray" run "$@" &
else
  # Each mpirun would bind from core 0 on, whatever other jobs share the node.
  OMPI_MCA_orte_execute_quiet=1 mpirun --bind-to none -n "$ranks" "$subray" run "$@" &
fi
child=$!
while kill -0 "$child" 2>/dev/null; do wait "$child"; done
wait "$child"
code=$?

# A launcher that lost touch with a rank may give a code of its own, even though the result was published.
if [[ $code != @(0|2|3|75) && $(result_stamp) != "$stamp_before" ]] && state=$("$subray" status -- "$result"); then
  echo "$launcher ended with $code, but $result was published" >&2
  code=$(awk '/^pending: / { left = $2 } /^failed: / { failed = $2 } /^This is shard/ { sub(/.*: /, ""); left = $1 }
    END { print (left > 0 ? 75 : failed > 0 ? 3 : 0) }' <<<"$state")
fi

# A signal that comes before the ranks are up kills them instead.
[[ $signalled == no || $code == [023] ]] || code=75
if ((code == 75)) && [[ $cancelled == no ]]; then
  # After --overwrite there may be fewer than before.
  finished=$(finished_points)
  if ((finished == 0 || finished == finished_before)); then
    echo "not requeueing: no progress, since no point was finished; submit it again with more time" >&2
  elif ((${SLURM_RESTART_COUNT:-0} < most_requeues)); then
    echo "requeueing job $job" >&2
    scontrol requeue "$job"
  else
    echo "not done after $most_requeues requeues; submit the same command again to go on" >&2
  fi
fi
exit "$code"
