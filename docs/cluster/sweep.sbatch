#!/bin/sh
# One shard of a sweep for each task of a Slurm job array. Its arguments are those of `wearout sweep`:
#
#   sbatch --array=1-8 sweep.sbatch my.toml --vary a=0.8..0.99:100
#   wearout merge shards/*-of-8.csv --out grid.csv
#
# A task that is cut off resumes when it runs again. To rerun some tasks alone, name the number of shards:
#
#   SHARDS=8 sbatch --array=3,7 sweep.sbatch my.toml --vary a=0.8..0.99:100
#
#SBATCH --job-name=wearout
#SBATCH --cpus-per-task=1
#SBATCH --mem=500M
#SBATCH --time=01:00:00
#SBATCH --requeue
set -eu

index=${SLURM_ARRAY_TASK_ID:?submit this with sbatch --array=1-K}
count=${SHARDS:-$SLURM_ARRAY_TASK_COUNT}
mkdir -p shards
exec "${WEAROUT:-wearout}" sweep "$@" --threads "${SLURM_CPUS_PER_TASK:-1}" \
    --shard "$index/$count" --out "shards/$index-of-$count.csv"
