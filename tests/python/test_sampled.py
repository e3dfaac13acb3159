"""A fit on samples, and the analyses that then avoid the pairs of spots and cells."""

import shutil

import anndata
import numpy as np
import pandas as pd
import pytest

SAMPLED = ["--sample-above", 0, "--sample-size", 256]


def exported(llot, store):
    llot("export", store, "-o", store.parent / "coupling.npy")
    return np.load(store.parent / "coupling.npy").astype(float)


@pytest.fixture(scope="module")
def sampled(llot, inputs, tmp_path_factory):
    store = tmp_path_factory.mktemp("sampled") / "fit.llot"
    return store, llot("fit", *inputs, *SAMPLED, "--labels", "cell_type", "-o", store)


def test_the_error_is_announced_as_an_estimate_and_is_near_the_truth(llot, llot_inspect, sampled):
    store, result = sampled
    assert "on samples" in result.stderr and "estimated marginal error" in result.stderr
    summary, coupling = llot_inspect.json("summary", store), exported(llot, store)
    assert summary["marginal_error_estimated"] and not summary["tiles_stored"]
    error = np.abs(coupling.sum(axis=1) - 1 / 300).sum()
    assert summary["marginal_error"] == pytest.approx(error, rel=1e-3)  # All 300 are probed.
    assert coupling.sum() == pytest.approx(1, abs=1e-3) and coupling.min() > 0
    assert llot_inspect.json("verify", store)["spot_error"] == pytest.approx(error, rel=1e-3)


def test_polishing_reaches_the_exact_coupling_and_keeps_the_predictions(
    llot, inputs, sampled, tmp_path
):
    store = shutil.copytree(sampled[0], tmp_path / "fit.llot")
    before, rough = llot.table("predict", store), exported(llot, store)
    summary = llot.json("resume", store, "--polish")
    assert "marginal_error_estimated" not in summary and summary["marginal_error"] <= 1e-3
    assert llot.table("predict", store).equals(before)
    settings = [*SAMPLED, "--labels", "cell_type", "--lambda1", summary["lambda1"]]
    exact = llot.json("fit", *inputs, *settings, "--tolerance", 1e-4, "-o", tmp_path / "exact.llot")
    assert exact["marginal_error"] <= 1e-4 and not exact["plan"]["sampled"]
    wanted = exported(llot, tmp_path / "exact.llot")
    assert np.abs(exported(llot, store) - wanted).sum() < 6e-3 < np.abs(rough - wanted).sum()
    # The two differ only in scale: by row, as far as the rows' sums, and then again by column.
    assert np.abs(rough - wanted).sum() < 2 * np.abs(rough.sum(axis=1) - 1 / 300).sum()


@pytest.mark.parametrize(("disk", "is_sampled"), [("1G", False), ("0", True)])
def test_tiles_that_fit_an_explicit_disk_are_stored(llot, inputs, disk, is_sampled):
    plan = llot.json("fit", *inputs, *SAMPLED, "--disk", disk, "--dry-run")["plan"]
    assert (plan["sampled"], plan["coupling"] == "stored") == (is_sampled, not is_sampled)


def test_means_through_states_are_near_those_through_cells(llot, inputs, sampled, tmp_path):
    lambda1 = llot.json("resume", sampled[0])["lambda1"]
    llot("fit", *inputs, "--labels", "cell_type", "--lambda1", lambda1, "-o", tmp_path / "s")
    found, wanted = (
        llot.table("deconvolve", s, "--refine", "no") for s in (sampled[0], tmp_path / "s")
    )
    assert np.abs(found - wanted).sum(axis=1).mean() < 0.1


@pytest.fixture(scope="module")
def wide(llot, tmp_path_factory):
    """Enough spots for shortlists, and enough values for predictions to stream."""
    folder = tmp_path_factory.mktemp("wide")
    sizes = ["--n-spots", 40_000, "--n-cells", 640, "--n-genes", 6400, "--n-shared", 24]
    llot("simulate", *sizes, "-o", folder)
    files = ["--spatial", folder / "spatial.h5ad", "--cells", folder / "cells.h5ad"]
    llot("fit", *files, *SAMPLED, "-o", folder / "fit.llot")
    return folder / "fit.llot"


def test_shortlists_give_nearly_the_exact_places(llot, wide):
    assert "--exact" in llot("locate", wide).stderr
    found, exact = (llot.table("locate", wide, "--top", 10, *more) for more in ([], ["--exact"]))
    spots = found.filter(like="spot_")
    assert (spots.nunique(axis=1) == 10).all()
    assert spots.eq(exact["spot_10"], axis=0).any(axis=1).mean() > 0.95
    same = found["spot_1"] == exact["spot_1"]
    assert same.mean() > 0.95
    np.testing.assert_allclose(found["probability_1"][same], exact["probability_1"][same], rtol=0.2)
    means = ["mean_x", "mean_y"]
    assert (found[means] - exact[means]).abs().mean(axis=None) < 2  # of 200
    np.testing.assert_allclose(found["region_spots"], exact["region_spots"], rtol=0.25)
    assert found.equals(llot.table("locate", wide, "--top", 10, "--threads", 1, "--memory", "100M"))

    labels = ["--spot-labels", "region"]
    found, exact = (llot.table("transfer", wide, *labels, *more) for more in ([], ["--exact"]))
    assert (found["label"] == exact["label"]).mean() > 0.95

    spatial = anndata.read_h5ad(wide.parent / "spatial.h5ad")
    pd.Series(spatial.obsm["spatial"][:, 0], spatial.obs_names, name="x").to_csv(
        wide.parent / "x.csv"
    )
    values = ["--spot-values", wide.parent / "x.csv"]
    found, exact = (llot.table("transfer", wide, *values, *more) for more in ([], ["--exact"]))
    assert (found - exact).abs().mean().max() < 2

    for name, more in ("found", []), ("exact", ["--exact"]):
        llot("export", wide, "--top", 3, *more, "-o", wide.parent / f"{name}.h5ad")
    found, exact = (anndata.read_h5ad(wide.parent / f"{n}.h5ad").X for n in ("found", "exact"))
    assert abs(found - exact).sum() < 0.3 * exact.sum()


def test_values_reach_the_spots_through_the_states(llot, sampled, simulated, tmp_path):
    values = anndata.read_h5ad(simulated / "cells.h5ad").to_df()["gene01"].rename("level") - 50
    values.to_csv(tmp_path / "values.csv")
    found = llot.table("predict", sampled[0], "--cell-values", tmp_path / "values.csv")
    plan = exported(llot, sampled[0])
    plan /= plan.sum(axis=1, keepdims=True)
    mean = plan @ values.to_numpy()
    spread = np.sqrt(plan @ values.to_numpy(float) ** 2 - mean**2)
    assert np.abs(found - np.column_stack([mean, spread])).mean().max() < 0.15 * values.std()


def test_shortlists_leave_out_spots_without_weight(llot, wide, tmp_path):
    spots = anndata.read_h5ad(wide.parent / "spatial.h5ad").obs_names
    weights = pd.Series(np.arange(len(spots)) % 400 == 0, spots, dtype=float)
    weights.to_csv(tmp_path / "weights.csv")
    files = ["--spatial", wide.parent / "spatial.h5ad", "--cells", wide.parent / "cells.h5ad"]
    store = tmp_path / "fit.llot"
    llot("fit", *files, *SAMPLED, "--spot-weights", tmp_path / "weights.csv", "-o", store)
    found, exact = (llot.table("locate", store, *more) for more in ([], ["--exact"]))
    assert (weights[found["spot_1"]] == 1).all()
    np.testing.assert_allclose(found["probability_1"], exact["probability_1"], rtol=0.01)


def test_streamed_genes_are_those_predicted_alone(llot, wide, tmp_path):
    llot("predict", wide, "-o", tmp_path / "all.npy")
    streamed = np.load(tmp_path / "all.npy", mmap_mode="r")[:, [2, 99, 6399]]
    (tmp_path / "all.npy").unlink()
    alone = llot.table("predict", wide, "--genes", "gene0003,gene0100,gene6400")
    np.testing.assert_allclose(streamed, alone, atol=1e-4)


def test_a_large_reference_keeps_loadings_and_no_factors(llot, llot_inspect, tmp_path):
    sizes = ["--n-spots", 100, "--n-cells", 66_000, "--n-genes", 24, "--n-shared", 12]
    llot("simulate", *sizes, "-o", tmp_path)
    files = ["--spatial", tmp_path / "spatial.h5ad", "--cells", tmp_path / "cells.h5ad"]
    store = tmp_path / "fit.llot"
    llot("fit", *files, "--disk", 0, "-o", store)
    kinds = llot_inspect.json("summary", store)["bytes"]["by_kind"]
    assert "predictor/loadings" in kinds and "cell-factors" not in kinds
    assert llot_inspect.json("verify", store)["spot_error"] < 2e-3
    truth = anndata.read_h5ad(tmp_path / "truth.h5ad").to_df().iloc[:, 12:]
    assert llot.table("predict", store)[truth.columns].corrwith(truth).median() > 0.5
