#!/bin/bash
# run.sh TARGET CHECKOUT: a short seeded run, or ten minutes for `./run test full`.
set -euo pipefail
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
corpus=$folder/corpus
mkdir "$corpus"
case $1 in
*config) cp "$2"/config/*.yaml "$2"/tests/samples/v1/*.yaml "$2"/tests/fuzz/seeds/*.yaml "$corpus" ;;
*filter) cp --backup=numbered "$2"/tests/samples/*/filter.json "$2"/tests/fuzz/seeds/*.json "$corpus" ;;
*frame)
    export DASF_SIM_FRAMES=$corpus
    DASF_SIM_SEED=6 "$(dirname "$1")/../test_faults" >/dev/null 2>&1
    for seed in 3 6; do # coded blocks and anchors; and a budget's plan, with slices
        DASF_SIM_SEED=$seed "$(dirname "$1")/../test_coded_faults" >/dev/null 2>&1
    done
    DASF_SIM_SEED=2 "$(dirname "$1")/../test_band_faults" >/dev/null 2>&1
    ;;
*input)
    /usr/bin/python3 "$2"/tests/e2e/writers.py "$corpus"
    cp "$2"/tests/fuzz/seeds/*.csv "$corpus"
    for table in "$corpus"/*.csv; do # as a whole file, with the keys of fuzz_input.c
        printf '\2\200\0' | cat - "$table" >"$table.keys"
    done
    ;;
*recording) /usr/bin/python3 "$2"/tests/e2e/eeg_writers.py "$corpus" ;;
*reply) split --lines=1 "$2"/tests/fuzz/seeds/replies.jsonl "$corpus"/ ;;
esac
# A frame of 4 kB holds at most 2 MB of samples.
limits=()
[[ $1 != *frame ]] || limits=(-malloc_limit_mb=16 -timeout=5)
length=(-runs=30000)
[[ $1 != *recording ]] || length=(-runs=3000) # each run writes files
[[ $1 != *input ]] || length=(-runs=10000)    # each run decodes four times
[[ $1 != *reply ]] || length=(-runs=5000)
if [[ -n ${DASF_FULL:-} ]]; then
    search=(-max_total_time=600 -use_value_profile=1 "$corpus")
else
    # The short run tries the same inputs each time. So it is not guided by compared values, among
    # which are addresses, and it takes its seeds in an order that no file system decides.
    find "$corpus" -type f | LC_ALL=C sort | paste -sd, | tr -d '\n' >"$folder/seeds"
    search=("${length[@]}" -use_cmp=0 -seed_inputs=@"$folder/seeds")
fi
# By default a crash exits with 77, which Meson takes for a skip.
"$1" -seed=1 -max_len=4096 -timeout=20 -rss_limit_mb=1024 -error_exitcode=1 \
    "${limits[@]}" "${search[@]}"
