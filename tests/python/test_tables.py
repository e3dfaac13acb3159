"""What llot writes opens in pandas, NumPy and SciPy, with its names and values."""

import csv

import numpy as np
import pandas as pd
import pytest
import scipy.io

SPOTS = ["plain", "a,b", "a\tb", 'say "x"', "two\nlines", " padded ", "#1", "é細", "007", "-1"]
FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)"]
GENES = ["nan", "na", "beta'COP", "a;b", "=cmd"]


def guarded(names):
    return [f"'{name}" if name in [*FORMULAS, "=cmd"] else name for name in names]


@pytest.fixture(scope="module")
def store(llot, tmp_path_factory):
    folder = tmp_path_factory.mktemp("names")
    random = np.random.default_rng(0)
    spots = SPOTS + FORMULAS
    tables = {
        "spatial": pd.DataFrame(random.poisson(5, (len(spots), len(GENES))), spots, GENES),
        "cells": pd.DataFrame(random.poisson(5, (30, len(GENES))), columns=GENES),
        "coords": pd.DataFrame(random.random((len(spots), 2)), spots, ["x", "y"]),
    }
    arguments = []
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", quoting=csv.QUOTE_NONNUMERIC)
        arguments += [f"--{name}", folder / f"{name}.csv"]
    llot("fit", *arguments, "--lambda1", 0.1, "-o", folder / "names.llot")
    return folder / "names.llot"


@pytest.fixture(scope="module")
def predicted(llot, store):
    llot("predict", store, "-o", store.parent / "predicted.npy")
    values = np.load(store.parent / "predicted.npy")
    assert values.dtype == np.float32
    assert values.shape == (len(SPOTS + FORMULAS), len(GENES))
    assert values.std() > 0
    return values


@pytest.mark.parametrize("name", ["t.csv", "t.tsv", "t.csv.gz", "t.tsv.gz"])
def test_text_opens_in_pandas(llot, store, predicted, tmp_path, name):
    llot("predict", store, "-o", tmp_path / name)
    table = pd.read_csv(tmp_path / name, sep="," if "csv" in name else "\t", index_col=0)
    assert list(table.index) == guarded(SPOTS + FORMULAS)
    assert list(table.columns) == guarded(GENES)
    np.testing.assert_allclose(table, predicted, rtol=1e-6)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_mtx_opens_in_scipy_with_every_bit(llot, store, predicted, tmp_path):
    llot("predict", store, "-o", tmp_path / "t.mtx")
    values = scipy.io.mmread(tmp_path / "t.mtx").toarray()
    np.testing.assert_array_equal(values.astype(np.float32), predicted)
    rows = pd.read_csv(tmp_path / "t.rows.tsv", sep="\t", header=None)
    assert list(rows[0]) == guarded(SPOTS + FORMULAS)
    assert (tmp_path / "t.columns.tsv").read_text().splitlines() == guarded(GENES)
