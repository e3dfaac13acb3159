#!/usr/bin/env bash
# prepare.sh FOLDER: leaves the wheel's tools in FOLDER/venv, its compilers in FOLDER/compilers and
# its libraries in FOLDER/prefix. What is there already is not made again.
set -euo pipefail
mkdir -p "$1"
folder=$(realpath "$1")
cd "$(dirname "${BASH_SOURCE[0]}")"
# shellcheck source=tools/wheel/environment.sh
source environment.sh

if ! cmp -s requirements.txt "$folder/venv/requirements.txt"; then
    python3 -m venv "$folder/venv"
    "$folder/venv/bin/pip" install --quiet --disable-pip-version-check --no-compile \
        -r requirements.txt
    cp requirements.txt "$folder/venv"
fi
[[ -x $CXX ]] || ./compilers.sh "$folder/compilers" "$glibc_minor"
./sources.sh "$folder"
./libraries.sh "$folder/sources" "$prefix"
