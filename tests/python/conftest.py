"""Fixtures for the end-to-end tests, which run the programs in $LLOT_BIN (default: build/bin).

def test_example(llot, llot_inspect, fitted, tmp_path):
    llot("export", fitted, "-o", tmp_path / "coupling.npy")       # asserts exit status 0
    assert "nope" in llot("predict", fitted, "--genes", "nope", status=1).stderr
    frame = llot.table("predict", fitted)                          # stdout as a DataFrame
    summary = llot_inspect.json("summary", fitted)                 # adds --json
"""

import importlib
import io
import json
import os
import subprocess
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("LLOT_BIN", ROOT / "build" / "bin")).resolve()
SHARED = Path(os.environ.get("LLOT_SHARED", ROOT.parent / "shared")).resolve()


class Program:
    """One of the two programs. Arguments may be paths or numbers."""

    def __init__(self, name):
        self.path = BIN / name

    def command(self, *arguments):
        """The argument list, for tests that start the process themselves."""
        return [str(argument) for argument in (self.path, *arguments)]

    def __call__(self, *arguments, status=0, **settings):
        """Runs to the end and asserts `status`, unless that is None. `settings` go to run()."""
        settings = {"timeout": 300, "encoding": "utf-8", "errors": "replace", **settings}
        if "input" not in settings:
            settings.setdefault("stdin", subprocess.DEVNULL)
        settings.setdefault("stdout", subprocess.PIPE)
        command = self.command(*arguments)
        result = subprocess.run(command, stderr=subprocess.PIPE, check=False, **settings)
        assert status in (None, result.returncode), (
            f"{' '.join(command)} gave status {result.returncode}\n{result.stderr}"
        )
        return result

    def json(self, *arguments, **settings):
        return json.loads(self(*arguments, "--json", **settings).stdout)

    def table(self, *arguments, **settings):
        """Standard output as a DataFrame whose row names stay text, even `nan` or `7`."""
        text = io.StringIO(self(*arguments, **settings).stdout)
        frame = pd.read_csv(text, sep="\t", converters={0: str})
        return frame.set_index(frame.columns[0])


@pytest.fixture(scope="session")
def llot():
    return Program("llot")


@pytest.fixture(scope="session")
def llot_inspect():
    return Program("llot-inspect")


def import_package():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LLOT_LIBRARY", str(min((BIN.parent / "lib").glob("libllot.*"))))
        return importlib.import_module("llot")


def pytest_sessionstart():
    """xdist imports the module of any warning that a worker reports, and llot needs its library."""
    import_package()


@pytest.fixture(scope="session")
def package():
    """The Python package, over the library beside the programs."""
    return import_package()


@pytest.fixture(scope="session")
def root():
    """The top of the source tree."""
    return ROOT


@pytest.fixture(scope="session")
def shared():
    """The folder that holds data/ and reference/. Tests that use it skip without it."""
    if not (SHARED / "data").is_dir():
        pytest.skip(f"no public data in {SHARED}; set LLOT_SHARED")
    return SHARED


@pytest.fixture(scope="session")
def simulated(llot, tmp_path_factory):
    """A folder from `llot simulate`: 300 spots, 700 cells, 60 genes, 30 shared. Read only."""
    folder = tmp_path_factory.mktemp("simulated") / "tissue"
    sizes = ["--n-spots", 300, "--n-cells", 700, "--n-genes", 60, "--n-shared", 30]
    llot("simulate", *sizes, "--seed", 1, "-o", folder)
    return folder


@pytest.fixture(scope="session")
def inputs(simulated):
    """The arguments that give `simulated` to fit or cv."""
    return ["--spatial", simulated / "spatial.h5ad", "--cells", simulated / "cells.h5ad"]


@pytest.fixture(scope="session")
def fitted(llot, inputs, tmp_path_factory):
    """The store of a default fit of `simulated`, with its cell types. Read only."""
    store = tmp_path_factory.mktemp("fitted") / "tissue.llot"
    llot("fit", *inputs, "--labels", "cell_type", "-o", store)
    return store
