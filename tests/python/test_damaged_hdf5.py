"""Fuzzes the readers that sit on libhdf5 with damaged files: each is read, or refused by its name.

LLOT_FUZZ_CASES sets how many files each test tries, and LLOT_FUZZ_SEED which.
"""

import os
import shutil

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from deliveries import BARCODES, CELLS, COUNTS, GENES, IDS, XY, stereo_seq, tenx

CASES = int(os.environ.get("LLOT_FUZZ_CASES", "12"))
SEED = int(os.environ.get("LLOT_FUZZ_SEED", "0"))
# A sanitizer's usual status is that of a refusal. libhdf5 itself leaks a header that is damaged.
ENVIRONMENT = os.environ | {
    "ASAN_OPTIONS": "exitcode=99:detect_leaks=0",
    "UBSAN_OPTIONS": "exitcode=99",
}


def h5ad(path, matrix=sp.csr_matrix, compression="gzip"):
    obs = pd.DataFrame({"in_tissue": True, "section": pd.Categorical(["a", "b"] * 24)}, BARCODES)
    obs["EntityID"] = 10**18 + np.arange(48)
    var = pd.DataFrame({"gene_ids": IDS, "feature_types": "Gene Expression"}, GENES)
    data = anndata.AnnData(matrix(COUNTS.astype("f4")), obs, var, obsm={"spatial": XY})
    data.raw = data.copy()
    data.uns["spatialdata_attrs"] = {"region_key": "section"}
    data.write_h5ad(path, compression=compression)


def loom(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("matrix", data=COUNTS.T, chunks=(8, 16), shuffle=True, fletcher32=True)
        file["row_attrs/Gene"] = np.array(GENES, "S")
        file["col_attrs/CellID"], file["col_attrs/spatial"] = np.array(BARCODES, "S"), XY


def gef(path, ending):
    stereo_seq(path.parent / "chip")
    shutil.move(next((path.parent / "chip").rglob(f"*{ending}")), path)


WRITERS = {
    "csr": h5ad,
    "csc": lambda path: h5ad(path, sp.csc_matrix, "lzf"),
    "dense": lambda path: h5ad(path, np.asarray, None),
    "10x": lambda path: tenx(path, BARCODES, controls=True),
    "loom": loom,
    "bins": lambda path: gef(path, "tissue.gef"),
    "cellbin": lambda path: gef(path, "cellbin.gef"),
}


def spoilt(values, random):
    """An array of another shape, type or range."""
    values = np.atleast_1d(values).copy()
    numbers = values[random.choice(values.dtype.names)] if values.dtype.names else values
    if numbers.dtype.kind in "iuf" and numbers.size and random.random() < 0.5:
        extreme = random.choice([-1, 0, 2**15, 2**31 - 1, -(2**31), 2**62])
        numbers.flat[random.integers(numbers.size)] = np.array(extreme).astype(numbers.dtype)
        return values
    others = [
        values[:-1],
        values[:0],
        values[::-1],
        values[0] if len(values) else 0,
        np.stack([values, values], 1),
        values.reshape(1, 1, -1),
        np.full(values.shape, np.nan),
        np.full(values.shape, b"\xff" * 5000),
        np.zeros(values.shape, [("a", "i2"), ("b", "S2")]),
        np.ones(values.shape, "c8"),
        h5py.Empty("f4"),
    ]
    return others[random.integers(len(others))]


def damage_an_object(path, random):
    with h5py.File(path, "r+") as file:
        names = []
        file.visit(names.append)
        item, how = file[name := random.choice(names)], random.integers(6)
        if how == 0 and item.attrs:
            key = random.choice(list(item.attrs))
            item.attrs[key] = [-1, [2**40, 2**40], "", "csc_matrix", "0.3.0"][random.integers(5)]
            return
        values = item[()] if isinstance(item, h5py.Dataset) else np.arange(48)
        del file[name]
        if how == 1:
            file[name] = h5py.SoftLink(f"/{random.choice(names)}")
        elif how > 2:
            values = values.astype("S") if getattr(values, "dtype", "") == "O" else values
            file[name] = spoilt(values, random)


def damage_bytes(path, random):
    """Most of a small file is padding, so this aims at bytes that are not zero."""
    content = np.fromfile(path, "u1")
    for place in random.choice(np.flatnonzero(content), random.integers(1, 5)):
        content[place] = random.choice([0, 255, content[place] ^ 1, random.integers(256)])
    content[: random.integers(content.size) if random.random() < 0.1 else None].tofile(path)


@pytest.mark.parametrize("damage", [damage_an_object, damage_bytes])
@pytest.mark.parametrize("kind", WRITERS)
def test_a_damaged_file_is_read_or_refused(llot, tmp_path, kind, damage):
    WRITERS[kind](sound := tmp_path / "sound.h5")
    CELLS.to_csv(tmp_path / "cells.csv")
    pd.DataFrame(XY, BARCODES, ["x", "y"]).to_csv(tmp_path / "xy.csv")
    options = ["--cells", "cells.csv", *["--coords", "xy.csv"] * (kind == "10x"), "--dry-run", "-q"]
    llot("fit", "--spatial", sound, *options, "-o", "store", cwd=tmp_path)
    failures = []
    for case in range(SEED, SEED + CASES):
        damage(path := shutil.copy(sound, tmp_path / f"{case}.h5"), np.random.default_rng(case))
        arguments = ("--spatial", path.name, *options, "--memory", "256M", "-o", "store")
        result = llot("fit", *arguments, cwd=tmp_path, status=None, timeout=30, env=ENVIRONMENT)
        if result.returncode == 0 or (result.returncode == 1 and path.name in result.stderr):
            path.unlink()
        else:
            failures.append(f"{path}: status {result.returncode}: {result.stderr[-300:]}")
    assert not failures, "\n".join(failures)
