#!/bin/bash
# One sweep as a SLURM job array, with no scheduler. With `hxsweep` on the PATH:
#
#     sbatch configs/job_array.sbatch CONFIG [--store PATH]
#
# Options of sbatch, such as --array=0-99, override those below. If some tasks fail or run out
# of time, submit the whole array again: only what is missing is computed.
#SBATCH --job-name=hxsweep
#SBATCH --array=0-15
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=8
#SBATCH --mem-per-cpu=500M
#SBATCH --time=01:00:00
#SBATCH --output=hxsweep-%A-%a.out
set -euo pipefail

step=${SLURM_ARRAY_TASK_STEP:-1}
if (( (SLURM_ARRAY_TASK_MAX - SLURM_ARRAY_TASK_MIN) / step + 1 != SLURM_ARRAY_TASK_COUNT )); then
    echo "the array must be one range, such as --array=0-15" >&2
    exit 2
fi
shard=$(( (SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN) / step ))

exec hxsweep run "$@" --shard "$shard/$SLURM_ARRAY_TASK_COUNT" --workers "${SLURM_CPUS_PER_TASK:-1}"
