#!/usr/bin/env bash
# lmdb.sh PREFIX [TARBALL]: builds LMDB 0.9 for macOS in PREFIX, with $CC and $AR. Homebrew has only
# 1.0, which writes another file format. Without TARBALL, the release is downloaded.
set -euo pipefail
version=0.9.31 checksum=5c1999cce15b51d38be247a0e85ef5b090f06ad803ac59e3c46ca888d7899dc6
mkdir -p "$1"/{include,lib/pkgconfig}
prefix=$(cd "$1" && pwd) work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

if (($# > 1)); then
    cat "$2"
else
    curl --fail --silent --show-error --location \
        "https://github.com/LMDB/lmdb/archive/refs/tags/LMDB_$version.tar.gz"
fi | tar -xzf - -C "$work" --strip-components 3
cd "$work"
if [[ $(cat lmdb.h mdb.c midl.h midl.c | shasum -a 256) != "$checksum "* ]]; then
    echo "lmdb.sh: these are not the sources of LMDB $version" >&2
    exit 1
fi

# LMDB calls fsync, which on macOS leaves the data in the drive's cache.
sed 's/\(define MDB_FDATASYNC\)[[:space:]]*fsync/\1(fd) (fcntl(fd, F_FULLFSYNC) \&\& fsync(fd))/' \
    mdb.c >flushing.c
for name in flushing midl; do
    "${CC:-cc}" -O2 -fPIC -c "$name.c" -o "$name.o"
done
"${AR:-ar}" rcs "$prefix/lib/liblmdb.a" flushing.o midl.o
cp lmdb.h "$prefix/include"
printf '%s\n' "Name: lmdb" "Description: lmdb" "Version: $version" "Cflags: -I$prefix/include" \
    "Libs: -L$prefix/lib -llmdb" >"$prefix/lib/pkgconfig/lmdb.pc"
