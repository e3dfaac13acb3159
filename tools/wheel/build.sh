#!/usr/bin/env bash
# build.sh FOLDER: builds a wheel in dist/ that needs nothing of a system but glibc 2.28. FOLDER
# keeps the tools and the libraries for the next time.
set -euo pipefail
mkdir -p "$1"
folder=$(realpath "$1")
cd "$(dirname "${BASH_SOURCE[0]}")/../.."
tools/wheel/prepare.sh "$folder"
# shellcheck source=tools/wheel/environment.sh
source tools/wheel/environment.sh

echo "Building llot" >&2
rm -rf "$folder/unrepaired"
PKG_CONFIG_LIBDIR=$prefix/lib/pkgconfig CMAKE_BUILD_PARALLEL_LEVEL=${LLOT_JOBS:-$(nproc)} \
    pip wheel --quiet --disable-pip-version-check --no-deps --wheel-dir "$folder/unrepaired" \
    --config-settings "build-dir=$folder/llot" \
    --config-settings "cmake.define.LLOT_BUNDLED_LICENSES=$prefix/licenses" .
# This copies the libraries in, under names of their own, and fails if any needs a newer glibc.
auditwheel repair --plat "manylinux_2_${glibc_minor}_$(uname -m)" --only-plat --wheel-dir dist \
    "$folder"/unrepaired/*.whl
