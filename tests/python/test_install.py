"""What `cmake --install` and CPack give, used as someone without the source tree would."""

import os
import re
import shlex
import shutil
import subprocess

import pytest


def run(*command, **settings):
    result = subprocess.run(
        [str(word) for word in command], capture_output=True, text=True, check=False, **settings
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def need(*programs):
    for program in programs:
        if not shutil.which(program):
            pytest.skip(f"{program} is not installed")


@pytest.fixture(scope="module")
def build(llot):
    folder = llot.path.parents[1]
    if not (folder / "cmake_install.cmake").exists():
        pytest.skip("the programs under test are not in a build tree")
    return folder


@pytest.fixture(scope="module")
def prefix(build, tmp_path_factory):
    """An installation that has been moved since it was made."""
    folder = tmp_path_factory.mktemp("install")
    run("cmake", "--install", build, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved")


@pytest.fixture(scope="module")
def library(prefix):
    return next(prefix.rglob("libllot.so"))


def test_programs_use_the_installed_versioned_library(prefix, library, llot):
    assert run(prefix / "bin" / "llot", "--version") == llot("--version").stdout
    for program in ("llot", "llot-inspect"):
        found = re.search(r"libllot\.so\.1 => (\S+)", run("ldd", prefix / "bin" / program))
        assert library.samefile(found[1])


def test_library_exports_exactly_the_public_api(prefix, library):
    headers = "".join(path.read_text() for path in (prefix / "include" / "llot").iterdir())
    declared = set(re.findall(r"^LLOT_API[^(;]*\b(llot_\w+)\(", headers, re.M))
    exported = {
        line.split()[-1] for line in run("nm", "-D", "--defined-only", library).splitlines()
    }
    assert "llot_fit" in declared
    assert exported == declared


@pytest.mark.parametrize(("compiler", "language"), [("cc", "c"), ("c++", "c++")])
def test_each_header_compiles_alone(prefix, compiler, language):
    need(compiler)
    headers = (prefix / "include" / "llot").iterdir()
    flags = ["-fsyntax-only", "-Wall", "-Wextra", "-pedantic", "-Werror"]
    run(compiler, *flags, "-I", prefix / "include", "-x", language, *headers)


@pytest.mark.parametrize("tool", ["pkg-config", "cmake"])
def test_example_builds_and_predicts(tool, prefix, library, simulated, llot, tmp_path):
    source = prefix / "share" / "doc" / "llot" / "examples"
    if tool == "cmake":
        run("cmake", "-G", "Ninja", "-S", source, "-B", tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}")
        run("cmake", "--build", tmp_path)
    else:
        search = {**os.environ, "PKG_CONFIG_PATH": str(library.parent / "pkgconfig")}
        flags = shlex.split(run("pkg-config", "--cflags", "--libs", "llot", env=search))
        flags += ["-Wall", "-Wextra", "-Werror", f"-Wl,-rpath,{library.parent}"]
        run("cc", source / "example.c", *flags, "-o", tmp_path / "example")
    store = tmp_path / "example.llot"
    files = [simulated / "spatial.h5ad", simulated / "cells.h5ad", store]
    rows = [line.split("\t") for line in run(tmp_path / "example", *files, "gene45").splitlines()]
    expected = llot.table("predict", store, "--genes", "gene45")["gene45"]
    assert {name: float(value) for name, value in rows} == pytest.approx(dict(expected), rel=1e-4)


@pytest.mark.parametrize(("name", "option"), [("llot", "--lambda1"), ("llot-inspect", "--where")])
def test_manual_page_renders_without_warnings(prefix, name, option):
    need("groff")
    command = ["groff", "-man", "-ww", "-Tascii", "-P-cbou", prefix / f"share/man/man1/{name}.1"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert result.stderr == ""
    assert option in result.stdout and "EXIT STATUS" in result.stdout


@pytest.mark.parametrize(
    ("line", "offers"),
    [
        ("llot pr", ["predict", "project"]),
        ("llot fit --lam", ["--lambda1", "--lambda2"]),
        ("llot fit --method ", ["tuned", "paper"]),
        ("llot predict --lam", []),
        ("llot fit --spatial ", []),
        ("llot-inspect tile --matrix cos", ["cost"]),
    ],
)
def test_bash_completion(prefix, line, offers):
    script = """source "$1"; shift; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
                "_$1" "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}" """
    words = line.split(" ")
    file = prefix / "share" / "bash-completion" / "completions" / words[0]
    assert run("bash", "-c", script, "bash", file, *words).split() == offers


def test_zsh_completion_offers_the_commands_options(prefix):
    need("zsh")
    script = """file=$1; words=(llot predict -); CURRENT=3
                _arguments() { print -l -- "$@" }; source "$file" """
    offers = run("zsh", "-fc", script, "zsh", next(prefix.rglob("_llot")))
    assert ":value:(log linear)" in offers and "--lambda1" not in offers


def test_debian_package(build, tmp_path):
    need("dpkg-deb", "dpkg-shlibdeps", "file")
    run("cpack", "--config", build / "CPackConfig.cmake", "-B", tmp_path)
    (package,) = tmp_path.glob("llot_*.deb")
    assert "liblmdb0" in run("dpkg-deb", "--field", package, "Depends")
    run("dpkg-deb", "--extract", package, tmp_path / "root")
    assert run(tmp_path / "root/usr/bin/llot-inspect", "--version").startswith("llot-inspect ")
    assert (tmp_path / "root/usr/share/man/man1/llot.1").exists()
