#!/bin/bash
# Runs a job under Slurm, in as many allocations as it takes:
#
#     sbatch --ntasks=256 --time=04:00:00 jobs/slurm.sh jobs/cross.toml [options of zwmpi run]
#
# Two minutes before the time limit Slurm sends SIGUSR1 to every rank. The run saves and stops, and
# this script puts the job back in the queue.
#
#SBATCH --job-name=zwmpi
#SBATCH --ntasks=256
#SBATCH --time=04:00:00
#SBATCH --mem-per-cpu=2G
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# The job inherits the modules and the environment of the shell that submits it. Or set them here:
# module load openmpi
# source .venv/bin/activate

stopped_early=75
killed_by_sigusr1=$((128 + $(kill -l USR1)))
# That signal is for the ranks; `scancel --full` would end this script with it too.
trap : USR1

# One dead rank ends the job at once.
export SLURM_KILL_BAD_EXIT=1

# srun needs a plugin to start MPI. If neither you nor the site has named one, suit the library.
if [ -z "$SLURM_MPI_TYPE" ] && scontrol show config | grep -Eq '^MpiDefault *= *(none|\(null\))'; then
    case $(MPI4PY_RC_INITIALIZE=0 python -c 'from mpi4py import MPI; print(MPI.get_vendor())') in
        *"Open MPI"*) plugin=pmix ;;
        *) plugin=pmi2 ;;
    esac 2>/dev/null
    if srun --mpi=list 2>&1 | grep -qw "$plugin"; then
        export SLURM_MPI_TYPE=$plugin
    fi
fi

# srun reports its worst task, such as a stalled one that had to be killed. So rank 0 writes its own
# exit status, and how many samples it added, into this file.
ZWMPI_OUTCOME_FILE=$(mktemp "$PWD/.zwmpi-outcome.XXXXXX")
export ZWMPI_OUTCOME_FILE
trap 'rm -f "$ZWMPI_OUTCOME_FILE"' EXIT

srun --export=ALL --kill-on-bad-exit=1 python -m zwmpi.run "$@"
status=$?
new_samples=unknown
if grep -qs . "$ZWMPI_OUTCOME_FILE"; then
    read -r status new_samples <"$ZWMPI_OUTCOME_FILE"
elif [ "$status" -eq "$killed_by_sigusr1" ]; then
    # The signal came before Python had started.
    status=$stopped_early new_samples=0
fi
rm -f "$ZWMPI_OUTCOME_FILE"

if [ "$status" -ne "$stopped_early" ]; then
    exit "$status"
elif [ "$new_samples" = 0 ]; then
    echo "error: this allocation finished no sample, so the job is not requeued; submit it again" \
        "with a longer --time, of which the last two minutes are kept for saving" >&2
    exit "$status"
fi
echo "Putting job $SLURM_JOB_ID back in the queue, where it will resume by itself."
scontrol requeue "$SLURM_JOB_ID" || {
    echo "error: Slurm did not requeue the job; to resume, submit it again" >&2
    exit "$status"
}
