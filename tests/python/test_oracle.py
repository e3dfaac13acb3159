"""The solver against the dense float64 oracle in the shared folder, and against POT."""

import importlib.util
import sys

import numpy as np
import pandas as pd
import pytest
from problems import Problem

TIGHT = ("--precision", "exact", "--tolerance", 1e-6)


@pytest.fixture(scope="module")
def oracle(shared):
    spec = importlib.util.spec_from_file_location("oracle", shared / "reference/llot_reference.py")
    module = sys.modules["oracle"] = importlib.util.module_from_spec(spec)
    sys.dont_write_bytecode = True
    spec.loader.exec_module(module)
    return module


def distance(a, b):
    return np.abs(a - b).sum()


def real_inputs(shared, name):
    fly, folder = shared / "data/fly", shared / "data" / name
    if name.startswith("fly"):
        cells = fly / ("dge_raw.txt.gz" if name == "fly" else "markers_log2.tsv.gz")
        files = fly / "bdtnp.txt.gz", fly / "coords.txt", cells
    else:
        files = folder / "spatial.csv", folder / "coords.csv", folder / "cells.csv"
    return ["--spatial", files[0], "--coords", files[1], "--cells", files[2]]


@pytest.mark.parametrize(
    ("spots", "cells", "genes", "extra"),
    [
        (37, 53, 7, []),
        (531, 67, 11, []),
        (61, 131, 9, ["--cost-tiles", "store"]),
        (61, 131, 9, ["--cost-tiles", "recompute", "--kernels", "portable"]),
        (45, 70, 150, []),
    ],
)
def test_paper_method_matches(llot, oracle, tmp_path, spots, cells, genes, extra):
    problem = Problem(llot, tmp_path, spots, cells, genes)
    graph = oracle.neighbour_graph(problem.coords)
    wanted, a, b = oracle.fit_paper(problem.x, problem.y, graph, tolerance=1e-9)
    assert distance(problem.fit("--method", "paper", *TIGHT, *extra), wanted) < 1e-4
    effects = llot.table("effects", problem.store)
    np.testing.assert_allclose(effects["a"], a, atol=1e-4)
    np.testing.assert_allclose(effects["b"], b, atol=1e-3)


@pytest.mark.parametrize("lambda2", [0.1, 2])
def test_the_laplacian_matters(llot, oracle, tmp_path, lambda2):
    problem = Problem(llot, tmp_path, 29, 23, 6)
    graph = oracle.neighbour_graph(problem.coords)
    wanted, without = (
        oracle.fit_paper(problem.x, problem.y, graph, lambda2=value, tolerance=1e-9)[0]
        for value in (lambda2, 0)
    )
    assert distance(wanted, without) > 1e-2
    assert distance(problem.fit("--method", "paper", "--lambda2", lambda2, *TIGHT), wanted) < 1e-4


@pytest.mark.parametrize(
    ("cells", "components", "iterations"), [(150, 0, 1), (150, 5, 1), (150, 0, 3), (9000, 0, 1)]
)
def test_squared_cost_matches(llot, oracle, tmp_path, cells, components, iterations):
    problem = Problem(llot, tmp_path, 83, cells, 25)
    step = oracle.diffusion_step(oracle.neighbour_graph(problem.coords), problem.x)
    wanted = step @ oracle.fit_unsmoothed(problem.x, problem.y, 0.04, iterations, components, 1e-9)
    settings = ["--components", components, "--iterations", iterations, "--lambda1", 0.04]
    assert distance(problem.fit("--cost", "squared", *settings, *TIGHT), wanted) < 1e-4


def test_paper_method_on_the_fly(llot, oracle, shared, tmp_path):
    pair = oracle.load("fly")
    wanted = oracle.fit_paper(pair.x, pair.y, oracle.neighbour_graph(pair.coords))[0]
    llot("fit", *real_inputs(shared, "fly"), "--method", "paper", "-o", tmp_path / "fly")
    llot("export", tmp_path / "fly", "-o", tmp_path / "fly.npy")
    assert distance(np.load(tmp_path / "fly.npy"), wanted) < 1e-2


@pytest.mark.parametrize("method", ["paper", "tuned"])
@pytest.mark.parametrize("name", ["fly", "hypothalamus", "hippocampus", "heart"])
def test_cross_validation_meets_the_published_figures(llot, shared, name, method):
    rows = (shared / "data/README.md").read_text().split("## Held-out genes")[1].splitlines()
    row = next(row for row in rows if row.startswith(f"| {name} ")).split("|")
    median, mean = map(float, row[2 if method == "paper" else 3].split("/"))
    got = llot.json("cv", *real_inputs(shared, name), "--method", method)
    assert got["median_pcc"] > median - 0.01
    assert got["mean_pcc"] > mean - 0.01
    assert method == "tuned" or got["mean_pcc"] == pytest.approx(mean, abs=0.002)


@pytest.mark.parametrize("rho", [None, 0.05, 1])
def test_weights_and_soft_marginal_match_pot(llot, tmp_path, rho):
    ot = pytest.importorskip("ot")
    problem = Problem(llot, tmp_path, 41, 77, 6)
    weights = []
    for name, names in (("spots", problem.spot_names), ("cells", problem.cell_names)):
        weights.append(pd.Series(problem.random.uniform(0.2, 2, len(names)), names, name="weight"))
        weights[-1].to_csv(tmp_path / f"{name}.weights.csv")
    a, b = (w.to_numpy() / w.sum() for w in weights)
    spread = np.sqrt(problem.y.std(0) / problem.y.std(0).mean())
    x, y = ((v - v.mean(0)) / v.std(0) * spread for v in (problem.x, problem.y))
    cost = ot.dist(x, y) / ot.dist(x, y).mean()
    penalties = (np.inf, rho or np.inf)
    wanted = ot.sinkhorn_unbalanced(a, b, cost, 0.05, penalties, numItermax=20000, stopThr=1e-12)
    got = problem.fit(
        *("--cost", "squared", "--lambda1", 0.05, "--smoothing", 0, *TIGHT),
        *("--spot-weights", tmp_path / "spots.weights.csv"),
        *("--cell-weights", tmp_path / "cells.weights.csv"),
        *(("--unbalanced", rho) if rho else ()),
    )
    assert distance(got, wanted) < 1e-4
    assert (distance(got.sum(0), b) > 1e-2) == bool(rho)
