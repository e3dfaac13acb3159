"""No pattern from nothing: genes of noise, shuffled positions and a reference of another tissue."""

import json
import re

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from stored import StoredDataset

SIDE, CELLS, GENES, SHARED, NULLS, TYPES = 24, 1200, 240, 160, 60, 6
REAL = [f"g{k}" for k in range(SHARED, GENES)]
NOISE = [f"noise{k}" for k in range(NULLS)]


def draw(means, types, random, depth=1.0):
    rates = depth * np.exp(means[types] + random.normal(0, 0.6, (len(types), 1)))
    return pd.DataFrame(random.poisson(rates)).add_prefix("g").add_prefix("n", axis=0)


def tissue(seed=0, unlike=0.0, depth=1.0):
    """Types in bands. A share `unlike` of the variance among the cells' types is their own."""
    random = np.random.default_rng(seed)
    means, other = random.normal(0, 0.8, (2, TYPES, GENES))
    places = np.column_stack(np.divmod(np.arange(SIDE**2), SIDE))
    spots = draw(means, places[:, 0] * TYPES // SIDE, random, depth).iloc[:, :SHARED]
    means = np.sqrt(1 - unlike) * means + np.sqrt(unlike) * other
    cells = draw(means, random.choice(TYPES, CELLS), random)
    totals = cells.sum(axis=1).to_numpy()[:, None]
    cells[NOISE[::2]] = random.poisson(0.3 * totals / totals.mean(), (CELLS, NULLS // 2))
    cells[NOISE[1::2]] = random.poisson(0.3, (CELLS, NULLS // 2))
    spots["noise0"], spots["g200"] = random.poisson(depth, len(spots)), 0
    return {"spatial": spots, "cells": cells, "coords": pd.DataFrame(places, spots.index, [*"xy"])}


def fit(llot, folder, tables, *settings):
    arguments = []
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index_label="name")
        arguments += [f"--{name}", folder / f"{name}.csv"]
    result = llot("fit", *arguments, *settings, "--force", "--json", "-o", folder / "fit.llot")
    return folder / "fit.llot", json.loads(result.stdout)


@pytest.fixture(scope="module")
def store(llot, tmp_path_factory):
    return fit(llot, tmp_path_factory.mktemp("evidence"), tissue())[0]


def log_normalized(counts):
    totals = counts.sum(axis=1)
    return np.log1p(counts.div(totals, axis=0) * totals.median())


def test_p_values_are_those_of_the_score_test(llot, store):
    counts = tissue()["cells"]
    slopes = StoredDataset(store).array("predictor/pool-slopes", "<f4").reshape(CELLS, -1)
    depth = np.linalg.qr(np.vander(stats.zscore(np.log1p(counts.sum(axis=1))), 4))[0]
    genes = log_normalized(counts)[REAL + NOISE[1:]]
    residuals = genes.to_numpy() - depth @ (depth.T @ genes.to_numpy())
    basis = np.linalg.qr(slopes - depth @ (depth.T @ slopes))[0]
    tails = []
    for k in 4, 16, basis.shape[1]:
        noise = (basis[:, :k] ** 2).sum(axis=1) @ residuals**2
        tails.append(stats.chi2.sf(k * ((basis[:, :k].T @ residuals) ** 2).sum(axis=0) / noise, k))
    found = llot.table("quality", store)
    wanted = np.minimum(3 * np.min(tails, axis=0), 1)
    np.testing.assert_allclose(found["p_value"][genes.columns], wanted, rtol=0.01, atol=1e-30)
    adjusted = stats.false_discovery_control(found["p_value"])
    np.testing.assert_allclose(found["q_value"], adjusted, rtol=1e-5, atol=1e-30)
    assert llot.table("quality", store, "--genes", "noise7").equals(found.loc[["noise7"]])


@pytest.mark.parametrize("logarithms", [False, True])
def test_noise_has_no_evidence_and_comes_out_flat(llot, tmp_path, logarithms):
    tables = tissue(1)
    if logarithms:
        tables["cells"] = log_normalized(tables["cells"])
    store, _ = fit(llot, tmp_path, tables)
    genes, spread = llot.table("quality", store), llot.table("predict", store).std()
    assert (genes["q_value"][REAL] < 0.05).all()
    assert (genes["q_value"][NOISE] < 0.05).mean() <= 0.1
    assert spread[NOISE].mean() < 0.02 * spread[REAL].mean()
    assert genes["expected_pcc"][NOISE].median() < 0.05


def test_a_shared_gene_is_no_evidence_for_itself(llot, store):
    assert llot.table("quality", store).loc["noise0", "q_value"] > 0.05


def test_max_q_keeps_the_genes_with_evidence_and_others_draw_a_warning(llot, store):
    q_values = llot.table("quality", store)["q_value"]
    wanted = list(q_values.index[q_values <= 0.01])
    assert list(llot.table("predict", store, "--max-q", 0.01)) == wanted
    assert list(llot.table("quality", store, "--max-q", 0.01).index) == wanted
    worst = q_values.idxmax()
    warning = llot("predict", store, "--genes", f"g170,{worst}").stderr
    assert "no evidence" in warning and worst in warning and "g170" not in warning
    assert "warning" not in llot("predict", store, "--genes", "g170").stderr
    refusal = llot("predict", store, "--genes", worst, "--max-q", 0.05, status=1)
    assert "raise --max-q" in refusal.stderr


def test_a_picture_does_not_stretch_noise(llot, store, tmp_path):
    worst = llot.table("quality", store)["q_value"][NOISE[1:]].idxmax()

    def colours(gene):
        llot("plot", store, "--genes", gene, "-o", tmp_path / "map.svg")
        return len(set(re.findall(r"fill:rgb\(.*?\)", (tmp_path / "map.svg").read_text())))

    assert colours(worst) < colours("g170") / 4


def test_captions_say_what_is_known_of_a_gene(llot, store, tmp_path):
    llot("report", store, "--genes", "g170,g200,noise0", "-o", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    remarks = dict(re.findall(r'"name": ?"(\w+)", ?"predicted".*?"remark": ?"(.*?)"', page))
    assert "not measured" in remarks["g170"] and "without any variation" in remarks["g200"]
    assert "no evidence of a pattern" in remarks["noise0"]


def test_an_h5ad_carries_the_evidence_and_the_verdict(llot, llot_inspect, store, tmp_path):
    genes = ["g3", "g170", "g200", "noise7"]
    llot("predict", store, "--genes", ",".join(genes), "-o", tmp_path / "out.h5ad")
    found = anndata.read_h5ad(tmp_path / "out.h5ad")
    assert found.var["measured"].dtype == bool
    assert list(found.var["measured"]) == [True, False, True, False]
    columns = ["expected_pcc", "held_out_pcc", "p_value", "q_value"]
    wanted = llot.table("quality", store).loc[genes, columns]
    np.testing.assert_allclose(found.var[columns], wanted, rtol=1e-5)
    summary, about = llot_inspect.json("summary", store), found.uns["llot"]
    assert about["version"] == summary["version"] and about["settings"] == summary["settings"]
    assert about["verdict"] == pytest.approx(summary["verdict"])
    llot("predict", store, "--genes", "g3,g170", "--interval", 0.9, "-o", tmp_path / "out.h5ad")
    assert list(anndata.read_h5ad(tmp_path / "out.h5ad").var["measured"]) == 3 * [True] + 3 * [
        False
    ]


def test_shuffled_positions_are_not_smoothed(llot, tmp_path):
    tables = tissue()
    assert fit(llot, tmp_path, tables)[1]["smoothing"] > 0
    places = tables["coords"]
    tables["coords"] = places.sample(frac=1, random_state=0).set_axis(places.index)
    assert fit(llot, tmp_path, tables)[1]["smoothing"] == 0
    assert fit(llot, tmp_path, tables, "--smoothing", 2)[1]["smoothing"] == 2


def test_a_right_but_noisy_pair_passes(llot, tmp_path):
    verdict = fit(llot, tmp_path, tissue(depth=0.05))[1]["verdict"]
    assert verdict["informative"] and verdict["correlation"] < 0.25
    assert verdict["coexpression"] > 0.6


def test_a_distant_relative_fails_and_every_answer_says_so(llot, tmp_path):
    store, summary = fit(llot, tmp_path, tissue(unlike=0.88))
    verdict = summary["verdict"]
    assert verdict["beats_chance"] and not verdict["informative"] and verdict["chance"] >= 0
    for command in "predict", "quality", "locate", "effects", "export":
        result = llot(command, store, "-o", tmp_path / "out.h5ad")
        assert result.stderr.count("failed its verdict") == 1
        assert not anndata.read_h5ad(tmp_path / "out.h5ad").uns["llot"]["verdict"]["informative"]
    for command, name in ("plot", "map.png"), ("report", "report.html"):
        result = llot(command, store, "--genes", "g3", "-o", tmp_path / name)
        assert "failed its verdict" in result.stderr
