#!/bin/bash
# run.sh TARGET CHECKOUT: a short seeded run, or ten minutes for `./run test full`.
set -euo pipefail
corpus=$(mktemp -d)
trap 'rm -rf "$corpus"' EXIT
case $1 in
*config) cp "$2"/config/*.yaml "$2"/tests/samples/v1/*.yaml "$corpus" ;;
*frame) DASF_SIM_FRAMES=$corpus DASF_SIM_SEED=6 "$(dirname "$1")/../test_faults" >/dev/null 2>&1 ;;
*input) /usr/bin/python3 "$2"/tests/e2e/writers.py "$corpus" ;;
esac
length=(-runs=30000)
[[ -z ${DASF_FULL:-} ]] || length=(-max_total_time=600)
"$1" -seed=1 -max_len=4096 -timeout=20 -rss_limit_mb=1024 -use_value_profile=1 "${length[@]}" "$corpus"
