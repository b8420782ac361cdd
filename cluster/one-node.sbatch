#!/usr/bin/env bash
# Runs any seiscube command on the threads of one Slurm node, with no profile and no network:
#
#   sbatch cluster/one-node.sbatch run jobs/starter.toml
#   sbatch --cpus-per-task=64 cluster/one-node.sbatch lse survey.sgy faults.zarr
#
# Activate seiscube's environment first. If the time runs out, queue the same command again:
# it resumes.
#SBATCH --job-name=seiscube
#SBATCH --output=seiscube-%j.log
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=1G
#SBATCH --time=12:00:00
set -euo pipefail

# Where Slurm does not pin jobs to cores, dask would otherwise start a thread for all of the node's.
export DASK_NUM_WORKERS=${SLURM_CPUS_PER_TASK:-1}
exec seiscube "$@"
