"""Inputs rebuilt after public bug reports, in data/reports, that concern how files are read."""

import json

import numpy as np
import pytest
from conftest import SHARED
from stored import StoredDataset

FOLDER = SHARED / "data" / "reports"
LISTING = FOLDER / "cases.json"
CASES = json.loads(LISTING.read_text()) if LISTING.exists() else {}
pytestmark = pytest.mark.usefixtures("shared")

# The warning that a case must give. Any other must give none that its clean twin does not.
WARNED = {
    "label-spellings": "'astrocyte' and 'Astrocyte'",
    "mouse-human-ids": "two species",
    "na-as-text": "the text NA",
    "nan-as-text": "the text nan",
    "repeated-symbol": "took its name",
}
TYPES = {"label-spellings": 34}


def fit(llot, name, arguments, store, status=0):
    return llot("fit", *arguments.split(), "-o", store, cwd=FOLDER / name, status=status).stderr


def coupling(llot, store):
    llot("export", store, "-o", store.with_suffix(".npy"))
    return np.load(store.with_suffix(".npy"))


@pytest.mark.parametrize("name", [n for n in CASES if "clean" in CASES[n] and n != "int16-wrapped"])
def test_a_case_gives_its_clean_twins_coupling(llot, tmp_path, name):
    case, stores = CASES[name], (tmp_path / "given", tmp_path / "clean")
    for store in stores:
        fit(llot, name, case[store.name], store)
    assert np.abs(coupling(llot, stores[0]) - coupling(llot, stores[1])).sum() <= case["l1"]
    given, clean = (StoredDataset(store).description for store in stores)
    assert given["shared"] == clean["shared"]
    assert given["cell_types"] == TYPES.get(name, clean["cell_types"])
    if name in WARNED:
        assert WARNED[name] in "\n".join(given["warnings"])
    else:
        assert len(given["warnings"]) == len(clean["warnings"])
    if "genes" in case:
        found, wanted = (llot.table("predict", s, "--genes", case["genes"]) for s in stores)
        np.testing.assert_allclose(found, wanted, atol=1e-3)


def test_an_overflowed_count_is_refused_by_its_value(llot, tmp_path):
    said = fit(llot, "int16-wrapped", CASES["int16-wrapped"]["given"], tmp_path / "s", status=1)
    assert "atlas.h5ad" in said and "-25536" in said and "overflowed" in said


def test_a_table_of_markers_lists_genes(llot, tmp_path):
    fit(llot, "marker-table", CASES["marker-table"]["given"], tmp_path / "s")
    markers = FOLDER / "marker-table" / "markers.csv"
    assert list(llot.table("predict", tmp_path / "s", "--genes-file", markers)) == ["Dbi", "Glul"]
