#!/usr/bin/env bash
# One MPI job that requeues itself until its sweep is done:
#
#     sbatch --ntasks=64 --time=8:00:00 jobs/sweep.sbatch SWEEP.toml [options of subray run]
#
# Edit the account, partition and module lines. A line takes effect when it has a single # before SBATCH.
##SBATCH --account=YOUR_ACCOUNT
##SBATCH --partition=YOUR_PARTITION
#SBATCH --job-name=subray
#SBATCH --ntasks=2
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

# sbatch runs a copy of this script, so only SLURM knows where the original lies.
find_subray() {
  local script folder candidate
  script=$(scontrol show job "$job" | sed -n 's/^ *Command=//p' | sed 's/\(\.sbatch\) .*/\1/')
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

# jobs/array.sh ends with this.
[[ $1 != --merge ]] || exec "$subray" merge "${@:2}"

[[ -z ${SLURM_ARRAY_TASK_ID:-} ]] || set -- "$@" --shard "$SLURM_ARRAY_TASK_ID/${SUBRAY_SHARDS:-$SLURM_ARRAY_TASK_COUNT}"

# In the background, since bash runs no trap while a command is in the foreground.
if [[ $launcher == srun ]]; then
  srun --mpi=pmix --kill-on-bad-exit "$subray" run "$@" &
else
  OMPI_MCA_orte_execute_quiet=1 mpirun -n "$SLURM_NTASKS" "$subray" run "$@" &
fi
child=$!
while kill -0 "$child" 2>/dev/null; do wait "$child"; done
wait "$child"
code=$?

# A signal that comes before the ranks are up kills them instead.
[[ $signalled == no || $code == [023] ]] || code=75
if ((code == 75)) && [[ $cancelled == no ]]; then
  if ((${SLURM_RESTART_COUNT:-0} < most_requeues)); then
    echo "requeueing job $job" >&2
    scontrol requeue "$job"
  else
    echo "not done after $most_requeues requeues; submit the same command again to go on" >&2
  fi
fi
exit "$code"
