"""Uses an installed wheel as a new user would. Usage: check.py [HEART], in a folder to write to.

h5py and NumPy bring an HDF5 and an OpenBLAS of their own, which must not meet llot's.
"""

import re
import subprocess
import sys
import urllib.request
from pathlib import Path

import h5py
import numpy as np
import pandas as pd

import llot

GLIBC = re.compile(r"ld-linux.*|lib(c|m|dl|rt|pthread|util)\.so\.\d")


def run(*command: object) -> None:
    subprocess.run([str(word) for word in command], check=True)


def fit(heart: Path | None) -> None:
    run("llot", "simulate", "--n-spots=300", "--n-cells=700", "--n-genes=60", "-o", "tissue")
    inputs = ["--spatial=tissue/spatial.h5ad", "--cells=tissue/cells.h5ad", "--labels=cell_type"]
    if heart and heart.is_dir():
        inputs = [f"--{name}={heart}/{name}.csv" for name in ("spatial", "coords", "cells")]
        inputs.append(f"--labels={heart}/cell_types.csv")
    run("llot", "fit", *inputs, "-o", "fit.llot")
    run("llot-inspect", "verify", "fit.llot")


def check_pictures() -> None:
    for name in ("types.png", "types.pdf", "types.svg"):
        run("llot", "plot", "fit.llot", "--cell-types", "-o", name)
    run("llot", "report", "fit.llot", "-o", "report.html")
    assert "glyph-" in Path("types.svg").read_text(), "the picture has no text"
    assert "data:image/png" in Path("report.html").read_text()


def check_module_beside_h5py_and_numpy() -> None:
    run("llot", "predict", "fit.llot", "-o", "predicted.h5ad")
    run("llot", "predict", "fit.llot", "-o", "predicted.csv")
    with h5py.File("predicted.h5ad") as written, h5py.File("tissue/cells.h5ad") as held_open:
        store = llot.fit("tissue/spatial.h5ad", "tissue/cells.h5ad", "module.llot")
        assert np.isfinite(np.linalg.svd(store.predict().X, compute_uv=False)).all()
        assert "X" in held_open
        assert np.allclose(written["X"][:], pd.read_csv("predicted.csv", index_col=0), rtol=1e-5)


def check_viewer() -> None:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with llot.open("fit.llot").view(browser=False) as viewer:
        assert b'"finished":true' in direct.open(f"{viewer.url}/status").read()


def check_libraries() -> None:
    """All that a program loads is glibc's, or came with the wheel."""
    package = Path(llot.__file__).parent
    trace = {"LD_TRACE_LOADED_OBJECTS": "1"}
    listing = subprocess.check_output([package / "bin" / "llot-inspect"], env=trace, text=True)
    loaded = [Path(path).resolve() for path in re.findall(r"=> (\S+)", listing)]
    foreign = {path.name for path in loaded if not path.is_relative_to(package.resolve().parent)}
    assert len(loaded) > len(foreign) > 0
    assert not {name for name in foreign if not GLIBC.fullmatch(name)}, foreign


if __name__ == "__main__":
    fit(Path(sys.argv[1]) if sys.argv[1:] else None)
    check_pictures()
    check_viewer()
    check_module_beside_h5py_and_numpy()
    if sys.platform == "linux":
        check_libraries()
    print("The wheel works.")
