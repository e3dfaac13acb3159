"""What a fit promises: its precision, honest convergence, and no leak into cross-validation."""

import numpy as np
import pandas as pd
import pytest
from problems import Problem

METHODS = ["tuned", "paper"]


def assert_honest(problem, coupling, weights=None):
    """The coupling is a distribution, and its spots' error is what the summary says."""
    assert np.isfinite(coupling).all()
    assert coupling.min() >= 0
    assert coupling.sum() == pytest.approx(1, abs=2e-3)
    wanted = np.full(len(coupling), 1 / len(coupling)) if weights is None else weights
    error = np.abs(coupling.sum(1) - wanted).sum()
    assert error <= problem.summary["marginal_error"] + 2e-3
    assert not problem.summary["converged"] or problem.summary["marginal_error"] <= 1e-3
    assert np.isfinite(problem.llot.table("predict", problem.store).to_numpy()).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("genes", [12, 40, 140])
def test_precisions_keep_their_bounds(llot, tmp_path, method, genes):
    problem = Problem(llot, tmp_path, 700, 450, genes)
    settings = ["--method", method, "--lambda1", 0.03, "--tolerance", 1e-5]
    exact = problem.fit(*settings, "--precision", "exact")
    for precision, bound in (("high", 2e-3), ("compact", 2e-2)):
        error = np.abs(problem.fit(*settings, "--precision", precision) - exact).sum()
        assert error <= bound
        assert problem.summary["quantization_error"] == pytest.approx(error, rel=0.25)
    assert problem.summary["tile_bytes"] < exact.size


def test_the_sharpest_plan_in_fixed_point_keeps_the_bound(llot, tmp_path):
    problem = Problem(llot, tmp_path, 300, 450, 150)
    settings = ["--method", "paper", "--lambda1", 0.016, "--tolerance", 1e-5]
    exact = problem.fit(*settings, "--precision", "exact")
    assert np.abs(problem.fit(*settings) - exact).sum() <= 2e-3


def test_recomputed_tiles_are_balanced_in_fixed_point(llot, tmp_path):
    """Its rounding is far above this tolerance, so a reader must round as the fit did."""
    problem = Problem(llot, tmp_path, 300, 200, 40)
    settings = ["--lambda1", 0.016, "--tolerance", 2e-6, "--smoothing", 0, "--disk", 0]
    exact = problem.fit(*settings, "--precision", "exact")
    coupling = problem.fit(*settings)
    assert np.abs(coupling - exact).sum() <= 5e-4
    assert np.abs(coupling.sum(1, dtype=float) - 1 / 300).sum() <= 5e-6


def test_recomputed_tiles_agree_with_stored_ones(llot, tmp_path):
    problem = Problem(llot, tmp_path, 600, 200, 12)
    stored = problem.fit("--smoothing", 2)
    assert problem.summary["tiles_stored"]
    assert np.abs(problem.fit("--smoothing", 2, "--disk", "100K") - stored).sum() <= 2e-3
    assert not problem.summary["tiles_stored"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("lambda1", [0.001, 0.01, 1, 10])
def test_any_lambda1_converges(llot, tmp_path, method, lambda1):
    problem = Problem(llot, tmp_path, 150, 90, 10)
    assert_honest(problem, problem.fit("--method", method, "--lambda1", lambda1))


@pytest.mark.parametrize("method", METHODS)
def test_too_few_passes_are_not_called_converged(llot, tmp_path, method):
    problem = Problem(llot, tmp_path, 150, 90, 10)
    coupling = problem.fit("--method", method, "--lambda1", 0.001, "--max-passes", 1, status=3)
    assert not problem.summary["converged"]
    assert_honest(problem, coupling)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(2, 2, 1), (3, 70, 2), (200, 2, 9), (120, 65, 4)])
def test_awkward_inputs(llot, tmp_path, method, shape):
    problem = Problem(llot, tmp_path, *shape)
    problem.x[0] = 0
    problem.coords[1:-1] = problem.coords[0]
    if shape[2] > 2:
        problem.x[:, 1], problem.y[:, 2] = 4, 0
    assert_honest(problem, problem.fit("--method", method))
    assert problem.summary["genes"] == shape[2] - 2 * (shape[2] > 2)


def test_one_cell_is_refused_with_the_reason(llot, tmp_path):
    problem = Problem(llot, tmp_path, 20, 1, 5)
    assert "cell" in llot("fit", *problem.inputs(), "-o", problem.store, status=1).stderr
    assert not problem.store.exists()


@pytest.mark.parametrize("method", METHODS)
def test_zero_weights_get_no_mass(llot, tmp_path, method):
    problem = Problem(llot, tmp_path, 150, 140, 10)
    weights = problem.random.uniform(size=150) * (np.arange(150) % 3 == 1)
    pd.Series(weights, problem.spot_names).to_csv(tmp_path / "a.csv", header=["weight"])
    pd.Series(np.arange(140) // 70, problem.cell_names).to_csv(tmp_path / "b.csv", header=["w"])
    files = ["--spot-weights", tmp_path / "a.csv", "--cell-weights", tmp_path / "b.csv"]
    coupling = problem.fit("--method", method, *files)
    assert_honest(problem, coupling, weights / weights.sum())
    assert coupling[weights == 0].sum() == coupling[:, :70].sum() == 0


@pytest.mark.parametrize("lambda2", [100, 10000])
def test_a_huge_lambda2_still_descends(llot, tmp_path, lambda2):
    problem = Problem(llot, tmp_path, 60, 50, 8)
    assert_honest(problem, problem.fit("--method", "paper", "--lambda2", lambda2))
    history = pd.DataFrame(problem.summary["history"])
    assert (np.diff(history["objective"]) < 1e-4).all()
    assert history["step"][0] < 0.5


@pytest.mark.parametrize(
    "settings",
    [
        ["--smoothing", "auto"],
        ["--max-genes", 6, "--iterations", 2],
        ["--method", "paper", "--lambda1", "auto", "--lambda2", "auto", "--iterations", 3],
    ],
)
def test_held_out_values_cannot_reach_the_fit(llot, tmp_path, settings):
    """Gene 3 is replaced. The other genes of its fold must score the same to the last digit."""
    problem = Problem(llot, tmp_path, 90, 110, 15)
    before = llot.table("cv", *problem.inputs(), "--folds", 3, *settings)
    problem.x[:, 3] = np.round(1000 * problem.random.normal(size=90), 4)
    after = llot.table("cv", *problem.inputs(), "--folds", 3, *settings)
    same = (before == after).all(axis=1)
    assert same[["g0", "g6", "g9", "g12"]].all()
    assert not same["g3"]
    assert "--max-genes" in settings or not same[before["fold"] != 0].any()


@pytest.mark.parametrize("regression", ["weighted", "sampled"])
def test_regressions_move_towards_the_planted_map(llot, tmp_path, regression):
    sizes = ["--n-spots", 500, "--n-cells", 700, "--n-genes", 40, "--n-shared", 40]
    llot("simulate", *sizes, "--noise", 0.05, "-o", tmp_path / "tissue")
    inputs = [f"--{side}={tmp_path}/tissue/{side}.h5ad" for side in ("spatial", "cells")]
    # A flat plan pairs unlike spots and cells, which flattens any regression under it.
    settings = ["--method", "paper", "--lambda1", 0.001, "--regression", regression]
    llot("fit", *inputs, *settings, "-o", tmp_path / "fit")
    got = llot.table("effects", tmp_path / "fit")
    planted = pd.read_csv(tmp_path / "tissue/truth_effects.tsv", sep="\t", index_col=0)
    start = {
        "a": got["cells_sd"] / got["spatial_sd"],
        "b": got["cells_mean"] - got["spatial_mean"],
    }
    for name in "ab":
        assert (got[name] - planted[name]).abs().mean() < (start[name] - planted[name]).abs().mean()


def test_impossible_plans_are_refused_at_once(llot, tmp_path):
    problem = Problem(llot, tmp_path, 600, 300, 10)
    arguments = [*problem.inputs(), "-o", problem.store]
    assert "--disk" in llot("fit", *arguments, "--method=paper", "--disk=0", status=1).stderr
    assert "--memory" in llot("fit", *arguments, "--memory=10M", status=1).stderr
    assert llot.json("fit", *arguments, "--dry-run")["plan"]["coupling"] == "stored"
    assert not problem.store.exists()
