#!/bin/sh
# Runs a sweep as shards under GNU parallel, and prints the merged CSV:
#
#   parallel.sh 8 my.toml --vary a=0.8..0.99:100 > grid.csv
set -eu

count=${1:?give the number of shards, then the arguments of wearout sweep}
shift
wearout=${WEAROUT:-wearout}
mkdir -p shards
seq "$count" | parallel --quote --halt soon,fail=1 \
    "$wearout" sweep "$@" --threads 1 --shard "{}/$count" --out "shards/{}-of-$count.csv"
"$wearout" merge shards/*-of-"$count".csv
