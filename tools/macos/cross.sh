#!/usr/bin/env bash
# cross.sh FOLDER WHEEL_FOLDER: compiles and links llot for macOS on ARM in FOLDER, with Zig, which
# has that system's headers and the list of its C library's symbols. Nothing that it makes is run.
#
# LMDB is compiled for macOS too. Each other library is the wheel's headers and a stub that lists
# its symbols, so a function that neither macOS nor a library has fails the link.
set -euo pipefail
mkdir -p "$1"
folder=$(realpath "$1") wheel=$(realpath "$2") root=$(realpath "$1")/root
cd "$(dirname "${BASH_SOURCE[0]}")/../.."
zig=$("$wheel/venv/bin/python" -c 'import ziglang; print(ziglang.__path__[0])')/zig
export ZIG_GLOBAL_CACHE_DIR=$folder/cache ZIG_LOCAL_CACHE_DIR=$folder/cache

# write_tool NAME ARGUMENT...
write_tool() {
    printf '#!/usr/bin/env bash\nexec %s"$@"\n' "$(printf '%q ' "$zig" "${@:2}")" >"$folder/$1"
    chmod +x "$folder/$1"
}

# write_stub NAME, from the names of its functions and variables on standard input.
write_stub() {
    printf '%s\n' '--- !tapi-tbd' 'tbd-version: 4' 'targets: [ arm64-macos ]' \
        "install-name: '@rpath/$1.dylib'" 'exports:' '  - targets: [ arm64-macos ]' \
        "    symbols: [ $(sed 's/@.*//; s/^/_/' | paste -s -d ,) ]" '...' >"$root/lib/$1.tbd"
}

make_root() {
    local library file
    rm -rf "$root"
    mkdir -p "$root/lib/pkgconfig"
    cp -r "$wheel/prefix/include" "$root"
    # These builds of HDF5 and OpenBLAS mention a header and a type that only Linux has.
    sed -i '/H5_HAVE_FEATURES_H/d' "$root/include/H5pubconf.h"
    printf '%s\n' '#define cpu_set_t void' "$(<"$wheel/prefix/include/cblas.h")" '#undef cpu_set_t' \
        >"$root/include/cblas.h"
    for library in "$wheel"/prefix/lib/*.so; do
        nm -D --defined-only --format=just-symbols "$library" |
            write_stub "$(basename "$library" .so)"
    done
    nm --extern-only --defined-only --format=just-symbols "$wheel/prefix/lib/libz.a" |
        write_stub libz
    printf '%s\n' iconv iconv_open iconv_close | write_stub libiconv
    for file in "$wheel"/prefix/lib/pkgconfig/*.pc; do
        sed "s|$wheel/prefix|$root|g; s/-lrt//" "$file" >"$root/lib/pkgconfig/${file##*/}"
    done
    # As with Homebrew, which describes neither of these to pkg-config.
    rm "$root"/lib/pkgconfig/{snappy,liblzf}.pc "$root/lib/liblmdb.tbd"
    CC=$folder/cc AR=$folder/ar tools/macos/lmdb.sh "$root" "$wheel"/sources/lmdb_*.orig.tar.gz
}

write_tool cc cc -target aarch64-macos.12.0
write_tool ar ar
write_tool ranlib ranlib
[[ -f $root/lib/pkgconfig/lmdb.pc && -f $root/lib/liblmdb.a ]] || make_root

# Unoptimized, since that takes half the time and nothing is run.
PKG_CONFIG_LIBDIR=$root/lib/pkgconfig cmake -S . -B "$folder/build" -G Ninja --log-level=WARNING \
    -DLLOT_TESTS=OFF -DLLOT_WERROR="${LLOT_WERROR:-OFF}" -DCMAKE_BUILD_TYPE=None \
    -DCMAKE_C_FLAGS="-O0 -g0 -fno-sanitize=undefined" -DCMAKE_SYSTEM_NAME=Darwin \
    -DCMAKE_SYSTEM_PROCESSOR=arm64 -DCMAKE_PREFIX_PATH="$root" -DCMAKE_C_COMPILER="$folder/cc" \
    -DCMAKE_AR="$folder/ar" -DCMAKE_RANLIB="$folder/ranlib" \
    -DCMAKE_INSTALL_NAME_TOOL="$(type -P true)" -DCMAKE_FIND_USE_CMAKE_SYSTEM_PATH=OFF \
    -DIconv_INCLUDE_DIR="$root/include" >&2
cmake --build "$folder/build" --parallel "${LLOT_JOBS:-$(nproc)}" --target llot_cli llot_inspect >&2
for file in bin/llot bin/llot-inspect lib/libllot.dylib; do
    file --dereference --brief "$folder/build/$file" | grep 'Mach-O 64-bit arm64'
done
