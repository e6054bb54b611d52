#!/bin/sh
# run.sh PROGRAM SEEDS  fuzzes briefly and repeatably. With CARINA_FUZZ_SECONDS it runs that long,
# and what it learns stays in PROGRAM.corpus. An input that fails is saved beside the program.
set -eu
corpus=$1.corpus
if [ -n "${CARINA_FUZZ_SECONDS:-}" ]; then
    length=-max_total_time=$CARINA_FUZZ_SECONDS seed=0
else
    length=-runs=10000 seed=1 corpus=$1.brief
    rm -rf "$corpus"
fi
mkdir -p "$corpus"
[ -d "$2" ] && seeds=$2 || seeds=$corpus
exec "$1" "$length" -seed=$seed -max_len=4096 -timeout=60 -verbosity=0 -print_final_stats=1 \
    -artifact_prefix="$1." "$corpus" "$seeds"
