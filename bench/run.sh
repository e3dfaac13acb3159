#!/usr/bin/env bash
# Builds llot, installs the peers under build/, and runs one benchmark.
#
#     bench/run.sh speed|large|queries|scale|kills|power_cuts|cohort|study|import_speed|visium_hd|readers|accuracy|ablation|cell_types|viewer [...]
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
# shellcheck source=tools/packages.sh
source tools/packages.sh

if [[ ! -f bench/${1:-}.py ]]; then
    sed -n '2,4s/^# \{0,1\}//p' bench/run.sh >&2
    exit 2
fi
require_packages build test
CMAKE_GENERATOR=Ninja cmake -S . -B build --log-level=WARNING -DLLOT_TESTS=ON >&2
cmake --build build --target llot_cli llot_inspect bench_pass >&2
venv=${LLOT_VENV:-$PWD/build/bench-venv}
if [[ -z ${LLOT_VENV:-} ]]; then
    python3 -m venv "$venv"
    "$venv/bin/pip" install --quiet --disable-pip-version-check -r bench/requirements.txt
    if [[ $1 == cell_types ]]; then
        "$venv/bin/pip" install --quiet --disable-pip-version-check rctd-py tacco flashdeconv
    elif [[ $1 == accuracy ]]; then
        "$venv/bin/pip" install --quiet --disable-pip-version-check tangram-sc cellmapper
    elif [[ $1 == study ]]; then
        "$venv/bin/pip" install --quiet --disable-pip-version-check pydeseq2 pybanksy tqdm
    elif [[ $1 == large ]]; then
        "$venv/bin/pip" install --quiet --disable-pip-version-check flashdeconv
    elif [[ $1 == readers ]]; then
        "$venv/bin/pip" install --quiet --disable-pip-version-check spatialdata-io zstandard
    fi
fi
exec "$venv/bin/python" "bench/$1.py" "${@:2}"
