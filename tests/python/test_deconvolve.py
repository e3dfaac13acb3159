"""deconvolve on planted mixtures whose reference has the wrong composition and another platform."""

import numpy as np
import pandas as pd
import pytest

TYPES = ["astrocyte", "neuron", "vessel"]
SPOTS, GENES = 200, 30
CELLS_OF_TYPE = [20, 30, 250]
EMPTY_SPOT = "spot5"


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    """The folder of the inputs, and the true proportions."""
    folder = tmp_path_factory.mktemp("planted")
    random = np.random.default_rng(3)
    profiles = np.where(np.arange(GENES) % 3 == np.arange(3)[:, None], 12.0, 1.0)
    genes = [f"gene{g}" for g in range(GENES)]
    spots = pd.Index([f"spot{i}" for i in range(SPOTS)], name="spot")
    cells = pd.Index([f"cell{j}" for j in range(sum(CELLS_OF_TYPE))], name="cell")
    types = np.repeat(np.arange(3), CELLS_OF_TYPE)
    truth = pd.DataFrame(random.dirichlet([0.4, 0.4, 0.2], SPOTS), spots, TYPES)
    platform = np.exp(random.normal(0, 1, GENES))
    counts = pd.DataFrame(random.poisson(5 * truth.to_numpy() @ profiles * platform), spots, genes)
    counts.loc[EMPTY_SPOT] = 0
    tables = {
        "spatial": counts,
        "cells": pd.DataFrame(random.poisson(profiles[types]), cells, genes),
        "coords": pd.DataFrame(random.random((SPOTS, 2)), spots, ["x", "y"]),
        "labels": pd.DataFrame({"type": np.array(TYPES)[types]}, cells),
        "weights": pd.DataFrame({"weight": (types != 0).astype(int)}, cells),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv")
    return folder, truth


def fit(llot, folder, store, *settings):
    names = ("spatial", "cells", "coords", "labels")
    files = [word for name in names for word in (f"--{name}", folder / f"{name}.csv")]
    llot("fit", *files, *settings, "-o", store)
    return store


@pytest.fixture(scope="module", params=["tuned", "paper"])
def store(llot, planted, request):
    folder, _ = planted
    return fit(llot, folder, folder / f"{request.param}.llot", "--method", request.param)


def test_proportions_escape_the_references_composition(llot, planted, store):
    _, truth = planted
    refined = llot.table("deconvolve", store)
    plain = llot.table("deconvolve", store, "--refine", "no")
    assert list(refined.index) == list(truth.index)
    assert list(refined.columns) == TYPES
    np.testing.assert_allclose(refined.sum(axis=1), 1, atol=1e-5)
    plain_error, error = ((found - truth).abs().to_numpy().mean() for found in (plain, refined))
    assert error < 0.07
    if store.stem == "paper":
        assert error < plain_error
    else:
        np.testing.assert_allclose(refined, plain, atol=0.03)


def test_plain_proportions_are_the_couplings(llot, store, tmp_path):
    llot("export", store, "-o", tmp_path / "coupling.npy")
    mass = np.load(tmp_path / "coupling.npy") @ np.repeat(np.eye(3), CELLS_OF_TYPE, axis=0)
    plain = llot.table("deconvolve", store, "--refine", "no")
    np.testing.assert_allclose(plain, mass / mass.sum(axis=1, keepdims=True), atol=1e-4)


def test_an_empty_spot_gets_the_tissues_composition(llot, planted, store):
    _, truth = planted
    empty = llot.table("deconvolve", store).loc[EMPTY_SPOT]
    np.testing.assert_allclose(empty, truth.mean(), atol=0.1)
    calls = llot.table("annotate", store)
    assert list(calls.index[calls["class"] == "empty"]) == [EMPTY_SPOT]


def test_cells_without_a_label_are_left_out(llot, planted, store, tmp_path):
    folder, truth = planted
    labels = pd.read_csv(folder / "labels.csv", index_col=0)
    labels.iloc[::2] = np.nan
    labels.to_csv(tmp_path / "gappy.csv")
    gappy = ["--labels", tmp_path / "gappy.csv"]
    assert "150 of the 300 cells have no label" in llot("deconvolve", store, *gappy).stderr
    assert (llot.table("deconvolve", store, *gappy) - truth).abs().to_numpy().mean() < 0.07
    assert set(llot.table("assign", store, *gappy)["cell"]) <= set(labels.dropna().index)
    assert list(llot.table("predict", store, "--by-type", "--genes", "gene0", *gappy)) == [
        f"gene0:{name}" for name in TYPES
    ]


def test_batches_that_are_the_types_get_a_warning(llot, planted, store):
    folder, _ = planted
    told = llot("deconvolve", store, "--cell-batches", folder / "labels.csv").stderr
    assert "effects stay in them: astrocyte, neuron, vessel" in told


def test_a_type_without_weight_gets_no_share(llot, planted, tmp_path):
    folder, _ = planted
    store = fit(llot, folder, tmp_path / "fit.llot", "--cell-weights", folder / "weights.csv")
    refined = llot.table("deconvolve", store)
    assert (refined["astrocyte"] == 0).all()
    np.testing.assert_allclose(refined.sum(axis=1), 1, atol=1e-5)
