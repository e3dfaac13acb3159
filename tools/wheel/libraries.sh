#!/usr/bin/env bash
# libraries.sh SOURCES PREFIX [NAME...]: builds the libraries that a wheel carries, from the
# tarballs in SOURCES, with $CC and $CXX. A system's own would bring X11, curl and a newer glibc
# with them. What PREFIX already has is not built again.
set -euo pipefail
# By the names of Debian's source packages, each after those that it needs.
libraries=(zlib libzstd xxhash lmdb liblzf jansson libuv1 lz4 libdeflate brotli snappy c-blosc
    libarchive libpng1.6 freetype pixman cairo hdf5 libmicrohttpd)
if [[ $1 == --list ]]; then
    echo "${libraries[@]}"
    exit
fi

sources=$1 prefix=$2
export PKG_CONFIG_LIBDIR=$prefix/lib/pkgconfig CMAKE_PREFIX_PATH=$prefix CMAKE_GENERATOR=Ninja
export CFLAGS="-O2 -fPIC" CXXFLAGS="-O2 -fPIC" LDFLAGS="-s -Wl,-rpath,$prefix/lib"
jobs=${LLOT_JOBS:-$(nproc)}

# with_cmake FOLDER SETTING...
with_cmake() {
    cmake -S "$1" -B out -DCMAKE_INSTALL_PREFIX="$prefix" -DCMAKE_INSTALL_LIBDIR=lib \
        -DCMAKE_BUILD_TYPE=Release -DCMAKE_C_FLAGS_RELEASE=-DNDEBUG \
        -DCMAKE_CXX_FLAGS_RELEASE=-DNDEBUG -DCMAKE_POLICY_VERSION_MINIMUM=3.5 \
        -DBUILD_SHARED_LIBS=ON -DBUILD_TESTING=OFF "${@:2}"
    cmake --build out --parallel "$jobs" --target install
}

with_meson() {
    meson setup out --prefix "$prefix" --libdir lib --buildtype plain --auto-features disabled \
        --wrap-mode nodownload "$@"
    ninja -C out -j "$jobs" install
}

# describe PKG_CONFIG_NAME LIBRARY
describe() {
    printf '%s\n' "Name: $1" "Description: $1" "Version: $version" "Cflags: -I$prefix/include" \
        "Libs: -L$prefix/lib -l$2" >"$PKG_CONFIG_LIBDIR/$1.pc"
}

# with_cc PKG_CONFIG_NAME LIBRARY ARGUMENT...: for a library of a few files.
with_cc() {
    # shellcheck disable=SC2086 # These hold several words.
    ${CC:-cc} $CFLAGS $LDFLAGS -shared -Wl,-soname,"lib$2.so" -o "$prefix/lib/lib$2.so" "${@:3}"
    describe "$1" "$2"
}

# Static, since auditwheel would leave a shared zlib for the system to supply.
build_zlib() {
    CFLAGS="$CFLAGS -fvisibility=hidden" ./configure --static --prefix="$prefix"
    make -j "$jobs" install
}

build_libzstd() {
    with_cmake build/cmake -DZSTD_BUILD_{STATIC,PROGRAMS,TESTS,DICTBUILDER}=OFF \
        -DZSTD_{LEGACY,MULTITHREAD}_SUPPORT=OFF
}

build_xxhash() {
    cp xxhash.h "$prefix/include"
    with_cc libxxhash xxhash xxhash.c
}

build_lmdb() {
    cp libraries/liblmdb/{lmdb.h,LICENSE,COPYRIGHT} .
    cp lmdb.h "$prefix/include"
    with_cc lmdb lmdb -pthread libraries/liblmdb/{mdb,midl}.c
}

build_liblzf() {
    cp lzf.h "$prefix/include"
    with_cc liblzf lzf lzf_c.c lzf_d.c
}

build_jansson() {
    with_cmake . -DJANSSON_BUILD_SHARED_LIBS=ON -DJANSSON_WITHOUT_TESTS=ON \
        -DJANSSON_{BUILD_DOCS,EXAMPLES}=OFF
}

build_libuv1() {
    with_cmake .
}

build_lz4() {
    cp lib/LICENSE .
    with_cmake build/cmake -DLZ4_BUILD_CLI=OFF
}

build_libdeflate() {
    with_cmake . -DLIBDEFLATE_BUILD_{STATIC_LIB,GZIP}=OFF
}

# Only the decoder.
build_brotli() {
    cp -r c/include/brotli "$prefix/include"
    with_cc libbrotlidec brotlidec -Ic/include c/{common,dec}/*.c
}

# The only C++. It takes the little that it needs of that language's library along.
build_snappy() {
    local own="-static-libstdc++ -static-libgcc -pthread -Wl,--exclude-libs,ALL,--gc-sections"
    LDFLAGS="$LDFLAGS $own,-z,defs" with_cmake . -DSNAPPY_BUILD_{TESTS,BENCHMARKS}=OFF
    describe snappy snappy
}

build_c-blosc() {
    with_cmake . -DBUILD_{STATIC,TESTS,FUZZERS,BENCHMARKS}=OFF -DDEACTIVATE_SNAPPY=OFF \
        -DPREFER_EXTERNAL_{LZ4,ZLIB,ZSTD}=ON
}

# llot hands it tar files already decompressed, so it needs only zlib, for zip.
build_libarchive() {
    with_cmake . -DENABLE_{OPENSSL,LIBB2,LZ4,LZMA,ZSTD,BZip2,LIBXML2,EXPAT,PCREPOSIX,PCRE2POSIX}=OFF \
        -DENABLE_{ACL,XATTR,ICONV,TAR,CPIO,CAT,UNZIP,TEST,WERROR}=OFF
}

build_libpng1.6() {
    with_cmake . -DPNG_{STATIC,TESTS,TOOLS}=OFF
}

build_freetype() {
    cp docs/FTL.TXT LICENSE.FTL
    CFLAGS="-O1 -fPIC" with_cmake . -DFT_DISABLE_{ZLIB,BZIP2,PNG,HARFBUZZ,BROTLI}=ON
}

build_pixman() {
    with_meson
}

build_cairo() {
    CFLAGS="-O1 -fPIC" with_meson -D{png,zlib,freetype}=enabled
}

# Its time goes to the codecs and the system, so the quicker build costs nothing.
build_hdf5() {
    CFLAGS="-O1 -fPIC" with_cmake . -DONLY_SHARED_LIBS=ON -DHDF5_DISABLE_COMPILER_WARNINGS=ON \
        -DHDF5_BUILD_{TOOLS,UTILS,EXAMPLES,HL_LIB,CPP_LIB}=OFF -DHDF5_ENABLE_SZIP_SUPPORT=OFF \
        -DHDF5_ENABLE_{Z_LIB_SUPPORT,THREADSAFE}=ON -DHDF5_ENABLE_NONSTANDARD_FEATURE_FLOAT16=OFF
}

build_libmicrohttpd() {
    ./configure --prefix="$prefix" --disable-{static,https,doc,examples,tools,curl,bauth,dauth}
    make -j "$jobs" install
}

build_library() {
    local name=$1 work=$prefix/work/$1 tarball version
    tarball=$(echo "$sources/$name"_*.orig.tar.*)
    version=${tarball##*_} version=${version%%.orig*}
    rm -rf "$work"
    mkdir -p "$work"
    cd "$work"
    tar -xf "$tarball" --strip-components 1 --exclude '*/test/reference'
    "build_$name"
    # Last, since this folder is also the sign that the library is there.
    mkdir "$prefix/licenses/$name"
    find . -maxdepth 1 \( -name 'COPY*' -o -name 'LICENSE*' \) \
        -exec cp -r {} "$prefix/licenses/$name" \;
    rm -rf "$work"
}

# SciPy's build for wheels, from PyPI. Its names have a prefix, which this cblas.h supplies.
adopt_openblas() {
    local package version
    package=$(python3 -c 'import scipy_openblas32 as p; print(p.__path__[0])')
    version=$(python3 -c 'import scipy_openblas32 as p; print(p.__version__)')
    cp "$package"/lib/*.so* "$prefix/lib"
    {
        nm -D --defined-only "$package/lib/libscipy_openblas.so" |
            sed -n 's/.* scipy_\(.*\)/#define \1 scipy_\1/p'
        echo "#include \"$package/include/cblas.h\""
    } >"$prefix/include/cblas.h"
    describe openblas scipy_openblas
    mkdir "$prefix/licenses/openblas"
    find "$package"-*.dist-info -name 'LICENSE*' -exec cp {} "$prefix/licenses/openblas" \;
}

# The font is compiled into llot. These are where Debian and Red Hat's relatives keep its licence.
adopt_font_license() {
    local file
    for file in /usr/share/{doc/fonts-liberation{2,}/copyright,licenses/liberation-*/LICENSE}; do
        [[ -f $file ]] || continue
        install -D -m 644 "$file" "$prefix/licenses/liberation-fonts/LICENSE"
        return
    done
    echo "The licence of the Liberation fonts was not found." >&2
    return 1
}

mkdir -p "$prefix"/{include,licenses,work} "$PKG_CONFIG_LIBDIR"
[[ -d $prefix/licenses/openblas ]] || adopt_openblas
adopt_font_license
(($# == 2)) || libraries=("${@:3}")
trap '(($? == 0)) || tail -n 40 "$log" >&2' EXIT
for name in "${libraries[@]}"; do
    [[ ! -d $prefix/licenses/$name ]] || continue
    echo "Building $name" >&2
    log=$prefix/work/$name.log
    (build_library "$name") &>"$log"
done
