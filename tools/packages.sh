# shellcheck shell=bash
# The system packages that tools/dev.sh needs. Each is probed by what it provides, so a library
# from Homebrew, conda or a module system counts as well.

# Purpose, Debian package, probe, and the probe's argument.
package_table() {
    cat <<'END'
build    build-essential        has_header   stdio.h
build    cmake                  has_program  cmake
build    ninja-build            has_program  ninja
build    pkg-config             has_program  pkg-config
build    liblmdb-dev            has_library  lmdb
build    libzstd-dev            has_library  libzstd
build    libopenblas-dev        has_library  openblas
build    libuv1-dev             has_library  libuv
build    libxxhash-dev          has_library  libxxhash
build    libjansson-dev         has_library  jansson
build    libhdf5-dev            has_library  hdf5
build    zlib1g-dev             has_library  zlib
build    liblzf-dev             has_library  liblzf
build    libdeflate-dev         has_library  libdeflate
build    liblz4-dev             has_library  liblz4
build    libsnappy-dev          has_library  snappy
build    libblosc-dev           has_library  blosc
build    libbrotli-dev          has_library  libbrotlidec
build    libarchive-dev         has_library  libarchive
build    libcairo2-dev          has_library  cairo
build    libfreetype-dev        has_library  freetype2
build    libpng-dev             has_library  libpng
build    libmicrohttpd-dev      has_library  libmicrohttpd
build    fonts-liberation2      has_font     LiberationSans-Bold.ttf
test     libcmocka-dev          has_library  cmocka
test     libsimde-dev           has_header   simde/arm/neon.h
test     python3-venv           has_module   ensurepip
test     file                   has_program  file
test     groff-base             has_program  groff
test     zsh                    has_program  zsh
test     strace                 has_program  strace
test     bindfs                 has_program  bindfs
browser  chromium               has_program  chromium
browser  chromium-driver        has_program  chromedriver
lint     clang-format           has_program  clang-format
lint     clang-tidy             has_program  clang-tidy
lint     shellcheck             has_program  shellcheck
lint     r-cran-lintr           has_r        lintr
r        r-cran-jsonlite        has_r        jsonlite
r        r-cran-matrix          has_r        Matrix
r        r-cran-testthat        has_r        testthat
r        r-cran-seuratobject    has_r        SeuratObject
r        r-bioc-edger           has_r        edgeR
r        r-bioc-singlecellexperiment has_r   SingleCellExperiment
wheel    build-essential        has_program  g++
wheel    cmake                  has_program  cmake
wheel    ninja-build            has_program  ninja
wheel    pkg-config             has_program  pkg-config
wheel    python3-venv           has_module   ensurepip
wheel    fonts-liberation2      has_font     LiberationSans-Bold.ttf
wheel    debian-archive-keyring has_file     /usr/share/keyrings/debian-archive-keyring.gpg
bare     mmdebstrap             has_program  mmdebstrap
bare     iproute2               has_program  ip
macos    file                   has_program  file
macos    perl                   has_program  shasum
cross    gcc-aarch64-linux-gnu  has_program  aarch64-linux-gnu-gcc
cross    libc6-dev-arm64-cross  has_file     /usr/aarch64-linux-gnu/include/stdio.h
cross    qemu-user              has_program  qemu-aarch64
END
}

has_program() { command -v "$1"; }
has_library() { pkg-config --exists "$1"; }
has_header() { "${CC:-cc}" -E -x c - <<<"#include <$1>"; }
has_module() { python3 -c "import $1"; }
has_r() { Rscript --default-packages=NULL -e "find.package('$1')"; }
has_file() { test -f "$1"; }
has_font() {
    local folders=(${LLOT_FONT_DIR:+"$LLOT_FONT_DIR"} /usr/share/fonts ~/Library/Fonts /Library/Fonts)
    [[ -n $(find "${folders[@]}" -name "$1") ]]
}

# Prints the missing packages of the given purposes, on one line.
missing_packages() {
    local purpose package probe argument
    package_table | while read -r purpose package probe argument; do
        if [[ " $* " == *" $purpose "* ]] && ! "$probe" "$argument" &>/dev/null </dev/null; then
            printf '%s ' "$package"
        fi
    done
}

is_root() { (($(id -u) == 0)); }

as_root() {
    if is_root; then "$@"; else sudo "$@"; fi
}

apt_get() {
    as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120 "$@" >/dev/null
}

can_install() {
    [[ -f /etc/debian_version ]] && has_program apt-get >/dev/null &&
        { is_root || has_program sudo >/dev/null; }
}

install_packages() {
    echo "Installing, which can take a few minutes: $*" >&2
    is_root || echo "That takes sudo, which may ask for your password." >&2
    as_root true || return # A user whom sudo refuses should hear so only once.
    # One unreachable source fails the update, though the others may have all that is needed.
    apt_get update || true
    apt_get install --yes --no-install-recommends "$@"
}

require_packages() {
    local missing
    read -ra missing <<<"$(missing_packages "$@")"
    if ((${#missing[@]} == 0)) || { can_install && install_packages "${missing[@]}"; }; then
        return
    fi
    cat >&2 <<END
tools/dev.sh: these packages are missing and could not be installed:
  ${missing[*]}
Those are Debian's names; docs/install.md describes each for other systems.
END
    exit 1
}

# For packages whose tests skip without them. Ubuntu has Chromium only as a snap.
offer_packages() {
    local missing
    read -ra missing <<<"$(missing_packages "$@")"
    if ((${#missing[@]} > 0)) && can_install && grep -qx ID=debian /etc/os-release; then
        install_packages "${missing[@]}" || echo "Going on without ${missing[*]}" >&2
    fi
}
