#!/usr/bin/env bash
# Builds, demonstrates and checks llot. Everything that it makes goes under build/ and dist/.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
# shellcheck source=tools/packages.sh
source tools/packages.sh

usage() {
    cat <<'END'
Usage: tools/dev.sh COMMAND

  build     build llot and llot-inspect in build/bin
  demo      simulate a tissue, fit it, score held-out genes and write a report
  test      run the C tests and the end-to-end tests
  r         check and test the R package
  seurat5   run the R tests again on Seurat 5, from conda-forge
  asan      build everything in build/asan, with AddressSanitizer and UBSan
  sanitize  run the C tests under AddressSanitizer and UBSan, and threads under ThreadSanitizer
  neon      test the NEON kernels, cross-compiled, under qemu
  arm       build everything for 64-bit ARM, and run the demo under qemu
  wheel     build a wheel in dist/ that needs no system library
  bare      install that wheel in a system with only Python, and use it (as root)
  macos     compile and link for macOS on ARM, with Zig; nothing is run
  lint      run clang-format, clang-tidy, ruff, mypy, shellcheck, deno and lintr
  docs      regenerate docs/commands.md

On Debian and Ubuntu each command installs the packages that it lacks; elsewhere it names them.
docs/contributing.md lists the environment variables that it reads.
END
}

jobs=${LLOT_JOBS:-$(nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)}
venv=${LLOT_VENV:-$PWD/build/venv}

step() {
    printf '\n== %s\n' "$*" >&2
}

# Prints a command, then runs it.
show() {
    printf '\n$ %s\n' "$*" >&2
    "$@"
}

configure() {
    local directory=$1
    shift
    CMAKE_GENERATOR=Ninja cmake -S . -B "$directory" --log-level=WARNING \
        -DLLOT_WERROR="${LLOT_WERROR:-OFF}" "$@" >&2
}

compile() {
    cmake --build "$@" --parallel "$jobs" >&2
}

run_ctest() {
    (cd "$1" && ctest --output-on-failure --no-tests=error --parallel "$jobs" "${@:2}")
}

prepare_python() {
    local wanted=tests/python/requirements.txt
    if [[ -z ${LLOT_VENV:-} ]] && ! cmp -s "$wanted" "$venv/requirements.txt"; then
        step "Installing the Python test tools in $venv"
        python3 -m venv "$venv"
        "$venv/bin/pip" install --quiet --disable-pip-version-check --no-compile -r "$wanted"
        cp "$wanted" "$venv/requirements.txt"
    fi
}

command_build() {
    require_packages build
    step "Building build/bin/llot and build/bin/llot-inspect"
    configure build -DLLOT_TESTS=OFF
    compile build
}

# run_demo FOLDER SPOTS CELLS: runs the programs in FOLDER/bin, and writes to FOLDER/demo.
run_demo() {
    export PATH=$1/bin:$PATH
    rm -rf "$1/demo"
    mkdir "$1/demo"
    cd "$1/demo"
    local inputs=(--spatial tissue/spatial.h5ad --cells tissue/cells.h5ad)
    step "Simulating a tissue in which 60 of 300 genes are measured in space, and fitting it"
    show llot simulate --n-spots "$2" --n-cells "$3" --n-genes 300 --n-shared 60 --seed 1 -o tissue
    show llot fit "${inputs[@]}" --labels cell_type -o tissue.llot
    show llot predict tissue.llot -o predicted.h5ad
    step "Predicting each measured gene from a fit that never saw it"
    show llot cv "${inputs[@]}" --folds 5 -o scores.tsv
    echo
    awk -F '\t' 'NR == 1 { for (i = 1; i <= NF; i++) if ($i == "pcc") pcc = i; next }
                 NR <= 6 { printf "%-10s correlation %.3f\n", $1, $pcc }
                 { sum += $pcc }
                 END { printf "Mean correlation of %d held-out genes: %.3f\n", NR - 1, sum / (NR - 1) }' \
        scores.tsv
    step "Drawing the results"
    show llot plot tissue.llot --genes gene004,gene101,gene103 -o genes.png
    show llot report tissue.llot -o report.html
    printf '\nOpen the report in a browser: %s\n' "$PWD/report.html"
    printf 'Browse the fit: %q view %q\n' "$1/bin/llot-inspect" "$PWD/tissue.llot"
}

command_demo() {
    command_build
    run_demo "$PWD/build" 3000 4000
}

command_test() {
    require_packages build test
    offer_packages browser
    prepare_python
    step "Building everything"
    configure build -DLLOT_TESTS=ON
    compile build
    step "C tests"
    run_ctest build
    step "End-to-end tests"
    LLOT_BIN=$PWD/build/bin "$venv/bin/python" -m pytest -q -rfEs -n "$jobs" --dist loadfile
}

command_r() {
    require_packages build r
    [[ -f build/build.ninja ]] || configure build -DLLOT_TESTS=OFF
    compile build --target llot_cli llot_inspect
    step "R CMD check"
    rm -rf build/r
    # R looks for circular dependencies in its repositories. This empty one needs no network.
    mkdir -p build/r/src/contrib
    touch build/r/src/contrib/PACKAGES
    echo "options(repos = c(CRAN = paste0('file://', Sys.getenv('LLOT_R_FOLDER'))))" \
        >build/r/profile
    export LLOT_R_FOLDER=$PWD/build/r R_PROFILE_USER=$PWD/build/r/profile PATH=$PWD/build/bin:$PATH
    LLOT_SHARED=$(realpath -m "${LLOT_SHARED:-../shared}")
    export LLOT_SHARED LC_ALL=C.UTF-8
    cd build/r
    R CMD build ../../tools/r >/dev/null
    # Debian 12 lacks SpatialExperiment. That note is the only one allowed.
    _R_CHECK_FORCE_SUGGESTS_=false R CMD check --no-manual llot_*.tar.gz
    sed -n '/^> *if/,$p' llot.Rcheck/tests/testthat.Rout | grep -v '^[>+]'
    if grep -E '(NOTE|WARNING)$' llot.Rcheck/00check.log |
        grep -vE '^Status|package dependencies \.\.\. NOTE'; then
        return 1
    fi
}

# Debian 12 has Seurat 4.
command_seurat5() {
    step "R tests on Seurat 5"
    if ! has_program micromamba >/dev/null; then
        echo "Skipped: this needs micromamba." >&2
        return
    fi
    require_packages build
    [[ -f build/build.ninja ]] || configure build -DLLOT_TESTS=OFF
    compile build --target llot_cli llot_inspect
    local prefix=$PWD/build/seurat5
    [[ -d $prefix/lib/R/library/SeuratObject ]] ||
        micromamba create --quiet --yes --prefix "$prefix" --override-channels \
            --channel conda-forge 'r-seuratobject>=5' r-jsonlite r-testthat
    LLOT_SHARED=$(realpath -m "${LLOT_SHARED:-../shared}")
    export LLOT_SHARED LC_ALL=C.UTF-8 PATH=$PWD/build/bin:$prefix/bin:$PATH
    R CMD INSTALL --no-docs tools/r >&2
    cd tools/r/tests
    Rscript testthat.R
}

# Some kernels and containers lay out memory in a way that ThreadSanitizer cannot use. Turning
# address randomization off, where that is allowed, cures most of them.
test_threads() {
    local probe=build/tsan/probe launcher=(env)
    mkdir -p build/tsan
    if setarch "$(uname -m)" -R true 2>/dev/null; then
        launcher=(setarch "$(uname -m)" -R)
    fi
    if ! cc -fsanitize=thread -x c - -o $probe <<<'int main(void) { return 0; }' ||
        ! "${launcher[@]}" $probe; then
        echo "Skipped: ThreadSanitizer does not run on this machine." >&2
        return
    fi
    configure build/tsan -DLLOT_SANITIZE=thread
    compile build/tsan --target thread_tests
    export TSAN_OPTIONS="suppressions='$PWD/tests/support/tsan.supp'"
    (cd build/tsan && "${launcher[@]}" ctest --output-on-failure --no-tests=error \
        --parallel "$jobs" --label-regex threads)
}

command_asan() {
    require_packages build test
    configure build/asan -DLLOT_SANITIZE=address,undefined
    compile build/asan
}

command_sanitize() {
    step "C tests under AddressSanitizer and UBSan"
    command_asan
    run_ctest build/asan
    step "Threads under ThreadSanitizer"
    test_threads
}

command_neon() {
    step "NEON kernels under qemu"
    if [[ $(uname -m) != x86_64 ]]; then
        echo "Skipped: this needs an x86-64 host; on ARM the C tests cover NEON." >&2
        return
    fi
    require_packages build cross
    tests/kernels/run_neon.sh
}

command_arm() {
    require_packages build cross
    step "Building for 64-bit ARM"
    tools/arm.sh build/arm
    run_demo "$PWD/build/arm" 300 400 # Emulated vectors are hundreds of times slower.
}

command_wheel() {
    require_packages wheel
    step "Building a self-contained wheel"
    tools/wheel/build.sh build/wheel
}

command_bare() {
    require_packages bare
    command_wheel
    step "Using it in a bare system"
    # shellcheck disable=SC2012 # A wheel's name is plain, and the newest is the one just built.
    tools/wheel/test_bare.sh build/wheel "$(ls -t dist/llot-*manylinux*.whl | sed -n 1p)"
}

command_macos() {
    require_packages wheel macos
    step "Compiling and linking for macOS"
    tools/wheel/prepare.sh build/wheel
    tools/macos/cross.sh build/macos build/wheel
}

command_lint() {
    require_packages build test lint
    prepare_python
    configure build -DLLOT_TESTS=ON
    local folders=(bench examples include src storage tests tools)
    step "clang-format"
    find "${folders[@]}" -name '*.[ch]' -exec clang-format --dry-run --Werror {} +
    step "ruff, mypy, shellcheck and deno"
    "$venv/bin/ruff" check "${folders[@]}"
    "$venv/bin/ruff" format --check "${folders[@]}"
    "$venv/bin/mypy"
    find "${folders[@]}" -name '*.sh' -exec shellcheck --external-sources .ci/run {} +
    (cd tools/inspect/viewer && export DENO_NO_UPDATE_CHECK=1 &&
        "$venv/bin/deno" lint && "$venv/bin/deno" fmt --check)
    step "lintr"
    Rscript -e 'quit(status = length(print(lintr::lint_package("tools/r"))) > 0)'
    step "clang-tidy"
    compile build --target llot_objects # Some sources include generated files.
    # At its default of 225000 steps for each function, the path analyzer takes half of CI's time.
    find "${folders[@]}" -name '*.c' -print0 |
        xargs -0 -n 4 -P "$jobs" clang-tidy -p build --quiet \
            --extra-arg=-Xclang --extra-arg=-analyzer-config \
            --extra-arg=-Xclang --extra-arg=max-nodes="${LLOT_ANALYZER_STEPS:-20000}" \
            --extra-arg=-Wno-unknown-warning-option --extra-arg=-fno-caret-diagnostics
}

command_docs() {
    command_build
    local page
    page=$(
        sed '/^## llot$/,$d' docs/commands.md
        build/bin/llot --generate markdown
        build/bin/llot-inspect --generate markdown
    )
    printf '%s\n' "$page" >docs/commands.md
}

case $#:${1:-} in
1:build | 1:demo | 1:test | 1:r | 1:asan | 1:sanitize | 1:neon | 1:arm | 1:wheel | 1:bare | \
    1:macos | 1:seurat5 | 1:lint | 1:docs)
    "command_$1"
    ;;
1:help | 1:--help | 1:-h) usage ;;
*)
    usage >&2
    exit 2
    ;;
esac
