"""Results carry the annotations of the user's own objects, and go back into them."""

from types import SimpleNamespace

import anndata
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

QUICK = {"lambda1": 0.1, "labels": "cell_type"}


@pytest.fixture
def spatial(simulated):
    data = anndata.read_h5ad(simulated / "spatial.h5ad")
    data.obs["spot"] = [1, "a", None] * 100
    data.obsm["X_pca"] = np.arange(600.0).reshape(300, 2)
    data.obsm["scores"] = pd.DataFrame({"a": np.arange(300)}, index=data.obs_names)
    data.uns["spatial"] = {"slide": {"images": {"hires": np.ones((4, 4, 3))}}}
    return data


def test_results_carry_the_annotations_by_name(package, spatial, fitted, tmp_path):
    spatial.uns["unwritable"] = print
    shuffled = spatial[np.random.default_rng(0).permutation(300)].copy()
    store = package.open(fitted, spatial=shuffled)
    with pytest.warns(package.LlotWarning, match="unwritable is left out"):
        backed = store.predict(["gene41"], out=tmp_path / "out.h5ad")
    proportions = store.to_anndata(store.deconvolve())
    assert np.array_equal(proportions.X, store.deconvolve())
    for result in (store.predict(["gene41"]), backed, proportions):
        assert list(result.obs_names) == list(spatial.obs_names)
        assert result.obs["region"].equals(spatial.obs["region"])
        assert list(result.obs["spot"].isna()) == [False, False, True] * 100
        for key in ("spatial", "X_pca", "scores"):
            assert np.array_equal(result.obsm[key], spatial.obsm[key])
        result.uns["spatial"]["slide"]["images"]["hires"] += 1
    assert (shuffled.uns["spatial"]["slide"]["images"]["hires"] == 1).all()
    with pytest.raises(package.InputError, match="lacks 290 of the fit's spots"):
        package.open(fitted, spatial=spatial[:10]).predict(["gene41"])
    from_file = package.open(fitted, spatial=tmp_path / "out.h5ad").predict(["gene42"])
    assert np.array_equal(from_file.obsm["X_pca"], spatial.obsm["X_pca"])


def test_results_go_into_the_users_object_which_still_has_its_store(
    package, spatial, simulated, tmp_path
):
    fit = (spatial, simulated / "cells.h5ad", tmp_path / "store")
    store = package.fit(*fit, **QUICK)
    proportions, predicted = store.deconvolve(), store.predict(["gene41", "gene42"])
    assert "X_pca" in predicted.obsm
    part = spatial[::-2].copy()
    for _ in range(2):
        package.write_into(SimpleNamespace(tables={"a": None, "b": part}), proportions, table="b")
    assert np.array_equal(part.obs["llot_type1"], proportions["type1"][::-2])
    package.write_into(spatial, predicted, obsm="genes")
    assert np.array_equal(spatial.obsm["genes"], predicted.X)
    with pytest.warns(package.LlotWarning, match="200 of the 300 rows"):
        package.write_into(spatial, proportions.idxmax(axis=1)[:100].rename("main"), prefix="")
    assert list(spatial.obs["main"].notna()) == [True] * 100 + [False] * 200
    with pytest.raises(package.InputError, match="share no names"):
        package.write_into(spatial, store.locate(top=1))

    spatial.obs["half"] = ["left"] * 150 + ["right"] * 150
    again = package.fit(SimpleNamespace(tables={"table": spatial}), *fit[1:], **QUICK)
    assert again.deconvolve().equals(proportions)
    assert set(again.transfer("half")["label"]) <= {"left", "right"}


def test_an_object_can_still_be_saved_with_any_type_in_it(package, simulated, tmp_path):
    data = anndata.read_h5ad(simulated / "spatial.h5ad")
    shares = pd.DataFrame(np.eye(300, 3), data.obs_names, ["L2/3 IT", "CD4+ T", "CD4* T"])
    package.write_into(data, shares)
    package.write_into(data, shares, obsm="types")
    data.write_h5ad(tmp_path / "saved.h5ad")
    saved = anndata.read_h5ad(tmp_path / "saved.h5ad")
    assert list(saved.obsm["types"]) == ["L2_3 IT", "CD4+ T", "CD4* T"]
    assert np.array_equal(saved.obs["llot_L2_3 IT"], shares["L2/3 IT"])
    with pytest.warns(package.LlotWarning, match=r"CD4\* T is CD4__T-1"):
        package.write_into(SimpleNamespace(tables={"table": data}), shares, prefix="")
    assert list(data.obs)[-3:] == ["L2_3_IT", "CD4__T", "CD4__T-1"]


@pytest.mark.filterwarnings("ignore")
def test_repeated_names_join_only_to_the_rows_that_were_fitted(
    package, spatial, simulated, tmp_path
):
    del spatial.obsm["scores"]
    spatial.obs_names = [f"barcode{spot % 150}" for spot in range(300)]
    store = package.fit(spatial, simulated / "cells.h5ad", tmp_path / "store", **QUICK)
    assert np.array_equal(store.predict(["gene41"]).obsm["X_pca"], spatial.obsm["X_pca"])
    package.write_into(spatial, store.deconvolve(), obsm="types")
    assert np.array_equal(spatial.obsm["types"], store.deconvolve())
    with pytest.raises(package.InputError, match="names repeat"):
        package.write_into(spatial[::-1].copy(), store.deconvolve())


def test_edges_may_be_a_matrix_of_obsp(package, simulated, tmp_path):
    paths = simulated / "spatial.h5ad", simulated / "cells.h5ad"
    spatial, weights = anndata.read_h5ad(paths[0]), np.arange(1, 300) / 64
    chain = scipy.sparse.diags([weights, np.ones(300), weights], [-1, 0, 1], format="csr")
    rows = pd.DataFrame({"a": spatial.obs_names[:-1], "b": spatial.obs_names[1:], "w": weights})

    def fit(name, spatial, edges):
        store = package.fit(spatial, paths[1], tmp_path / name, edges=edges, **QUICK)
        assert store.summary()["data"]["edges"] == 299
        return np.asarray(store.coupling)

    wanted = fit("rows", spatial, rows)
    assert np.array_equal(fit("sparse", spatial, chain), wanted)
    assert np.array_equal(fit("dense", paths[0], chain.toarray()), wanted)
    with pytest.raises(package.InputError, match="but spatial has 300 spots"):
        fit("short", spatial, chain[:9, :9])


def test_trust_in_the_results_is_the_command_lines(package, llot, fitted):
    store = package.open(fitted)
    accuracy = store.quality(min_accuracy=0.3)
    wanted = llot.table("quality", fitted, "--min-accuracy", 0.3)
    assert list(accuracy.index) == list(wanted.index) and list(accuracy) == list(wanted)
    assert list(store.predict(min_accuracy=0.3).var_names) == list(accuracy.index)
    assert list(store.quality("spots").index) == list(store.spots)
    for option, value in [("mean", "plain"), ("interval", 0.9)]:
        wanted = llot.table("predict", fitted, "--genes", "gene41", f"--{option}", value)
        assert np.allclose(store.predict("gene41", **{option: value}).X, wanted, atol=1e-4)
