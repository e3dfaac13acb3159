#!/usr/bin/env bash
# Cross-compiles the NEON kernels and compares them with the portable ones under qemu.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."
mkdir -p build/neon
aarch64-linux-gnu-gcc -std=gnu17 -O3 -fno-math-errno -fno-trapping-math -static \
    -Wall -Wextra -Werror -Iinclude -Isrc -I. -o build/neon/compare \
    tests/kernels/neon_main.c src/kernels/neon.c src/kernels/portable.c -lm
qemu-aarch64 build/neon/compare
