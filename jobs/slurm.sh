#!/bin/bash
# Runs a job under Slurm, in as many allocations as it takes:
#
#     sbatch jobs/slurm.sh jobs/cross.toml [options of zwmpi.run]
#
# Two minutes before the time limit Slurm sends SIGUSR1 to every rank. The run saves and exits with
# status 75, and this script puts the job back in the queue. See docs/cluster.md.
#
#SBATCH --job-name=zwmpi
#SBATCH --ntasks=256
#SBATCH --time=04:00:00
#SBATCH --mem-per-cpu=2G
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# Load your site's MPI and activate the environment here, for example:
# module load openmpi
# source .venv/bin/activate

export OPENBLAS_NUM_THREADS=1

srun --kill-on-bad-exit=1 python -m zwmpi.run "$@"
status=$?

if [ "$status" -eq 75 ]; then
    scontrol requeue "$SLURM_JOB_ID"
else
    exit "$status"
fi
