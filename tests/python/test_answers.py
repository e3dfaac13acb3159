"""The default's predictions, shares and verdict are ones that a biologist can use."""

import json

import anndata
import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="module")
def tissue(llot, tmp_path_factory):
    """600 spots and 1,500 cells, with 60 of 120 genes shared, and its default fit."""
    folder = tmp_path_factory.mktemp("answers")
    sizes = ["--n-spots", 600, "--n-cells", 1500, "--n-genes", 120, "--n-shared", 60]
    llot("simulate", *sizes, "--seed", 2, "-o", folder)
    fit(llot, folder, folder, "--labels", "cell_type")
    return folder


def fit(llot, source, folder, *settings, spatial=None, cells=None):
    """Fits the files in `source`, or objects in their place, into folder/fit.llot."""
    files = []
    for name, data in ("spatial", spatial), ("cells", cells):
        if data is not None:
            data.write_h5ad(folder / f"{name}.h5ad")
        files += [f"--{name}", (source if data is None else folder) / f"{name}.h5ad"]
    return llot("fit", *files, *settings, "-o", folder / "fit.llot", "--force", "--json")


def read(tissue, name):
    return anndata.read_h5ad(tissue / f"{name}.h5ad")


def test_unmeasured_genes_have_their_pattern_and_its_amplitude(llot, tissue):
    truth = read(tissue, "truth").to_df().iloc[:, 60:]
    found = llot.table("predict", tissue / "fit.llot")[truth.columns]
    assert found.corrwith(truth).median() > 0.85
    assert 0.7 < (found.std() / truth.std()).median() < 1.3
    counts = read(tissue, "cells").to_df()
    cells = np.log1p(counts.div(counts.sum(axis=1), axis=0) * counts.sum(axis=1).median())
    assert np.abs(found.mean() - cells[truth.columns].mean()).median() < 0.05
    assert llot.table("predict", tissue / "fit.llot", "--scale", "linear").min(axis=None) >= 0
    assert found.min(axis=None) >= 0


def test_a_gene_is_the_same_alone_and_in_small_batches(llot, tissue):
    store = tissue / "fit.llot"
    whole = llot.table("predict", store)
    assert llot.table("predict", store, "--genes", "gene077")["gene077"].equals(whole["gene077"])
    assert llot.table("predict", store, "--threads", 1, "--memory", "48M").equals(whole)


def test_the_verdict_is_in_the_closing_line_and_agrees_with_cv(llot, tissue, tmp_path):
    result = fit(llot, tissue, tmp_path)
    verdict = json.loads(result.stdout)["verdict"]
    assert verdict["informative"] and f"r = {verdict['correlation']:.2f}" in result.stderr
    assert "chance" not in result.stderr.lower()
    scores = llot.json("cv", tmp_path / "fit.llot", "--folds", 4)
    assert verdict["correlation"] == pytest.approx(scores["mean_pcc"], abs=0.03)
    explained = scores["mean_explained_variance"]
    assert verdict["explained_variance"] == pytest.approx(explained, abs=0.03)


@pytest.mark.parametrize("method", ["tuned", "paper"])
def test_shuffled_gene_names_warn(llot, tissue, tmp_path, method):
    cells = read(tissue, "cells")
    cells.var_names = np.random.default_rng(0).permutation(cells.var_names)
    result = fit(llot, tissue, tmp_path, "--method", method, "--iterations", 1, "-q", cells=cells)
    assert "warning" in result.stderr and "no better than chance" in result.stderr
    assert not json.loads(result.stdout)["verdict"]["informative"]


def test_cv_reports_explained_variance_as_defined(llot, tissue, tmp_path):
    spots, cells = read(tissue, "spatial"), read(tissue, "cells")
    for data in spots, cells:
        data.X = np.log1p(data.X.toarray())
    fit(llot, tissue, tmp_path, spatial=spots, cells=cells)
    scores = llot.table("cv", tmp_path / "fit.llot", "--folds", 2)
    held = spots.var_names[::2]
    fit(llot, tissue, tmp_path, spatial=spots[:, 1::2].copy(), cells=cells)
    predicted, measured = llot.table("predict", tmp_path / "fit.llot")[held], spots.to_df()[held]
    p = (predicted - predicted.mean()) / cells.to_df()[held].std(ddof=0)
    z = (measured - measured.mean()) / measured.std(ddof=0)
    wanted = 1 - ((p - z) ** 2).mean()
    np.testing.assert_allclose(scores["explained_variance"][held], wanted, atol=1e-4)


def test_noise_is_expected_to_be_inaccurate_and_can_be_left_out(llot, tissue, tmp_path):
    cells = read(tissue, "cells")
    counts, random = cells.X.toarray(), np.random.default_rng(0)
    counts[:, 100:] = random.permutation(counts[:, 100:])
    cells.X = counts
    fit(llot, tissue, tmp_path, cells=cells)
    genes = llot.table("quality", tmp_path / "fit.llot")
    expected = genes["expected_pcc"]
    assert expected.iloc[100:].median() < 0.5 * expected.iloc[60:100].median()
    assert genes["held_out_pcc"].notna().tolist() == [True] * 60 + [False] * 60
    kept = llot.table("predict", tmp_path / "fit.llot", "--min-accuracy", 0.3).columns
    assert list(kept) == list(expected.index[expected >= 0.3])
    refusal = llot("predict", tmp_path / "fit.llot", "--min-accuracy", 1, status=1)
    assert "lower --min-accuracy" in refusal.stderr


def test_intervals_hold_what_they_promise(llot, tissue, tmp_path):
    spots = read(tissue, "spatial")
    fit(llot, tissue, tmp_path, spatial=spots[:, :45].copy())
    counts = spots.to_df()
    measured = np.log1p(counts.div(counts.sum(axis=1), axis=0) * counts.sum(axis=1).median())
    held, store = spots.var_names[45:], tmp_path / "fit.llot"
    facts = llot.table("quality", store).loc[held]
    z = (measured[held] - measured[held].mean()) / measured[held].std()
    values = (facts["mean"] + facts["sd"] * z).clip(lower=0).to_numpy()
    for share in 0.5, 0.9:
        found = llot.table("predict", store, "--genes", ",".join(held), "--interval", share)
        lower, upper = (found[held + ending].to_numpy() for ending in ("_lower", "_upper"))
        assert ((lower <= values) & (values <= upper)).mean() == pytest.approx(share, abs=0.06)
    assert found[held].equals(llot.table("predict", store)[held])


def test_cells_from_elsewhere_get_little_of_the_tissue(llot, tissue, tmp_path):
    cells = read(tissue, "cells")
    random = np.random.default_rng(0)
    profile = random.permutation(cells[cells.obs["cell_type"] == "type1"].X.toarray().mean(axis=0))
    foreign = anndata.AnnData(random.poisson(profile, (4500, 120)).astype("f4"), var=cells.var)
    foreign.obs_names, foreign.obs["cell_type"] = "far" + foreign.obs_names, "foreign"
    cells.X = cells.X.toarray()
    both, store = anndata.concat([cells, foreign]), tmp_path / "fit.llot"
    result = fit(llot, tissue, tmp_path, "--labels", "cell_type", cells=both)
    types = llot.table("quality", store, "--of", "types")
    assert types.loc["foreign", "reference_share"] == pytest.approx(0.75)
    assert types.loc["foreign", "share"] < 0.15
    summary = {each["type"]: each["tissue"] for each in json.loads(result.stdout)["type_shares"]}
    assert summary == pytest.approx(types["share"].to_dict(), abs=0.05)
    llot("export", store, "-o", tmp_path / "coupling.npy")
    shares = llot.table("quality", store, "--of", "cells")["share"]
    np.testing.assert_allclose(
        np.load(tmp_path / "coupling.npy").sum(axis=0), shares, rtol=0.05, atol=1e-6
    )

    fit(llot, tissue, tmp_path, "--labels", "cell_type", "--cell-shares", "fixed", cells=both)
    assert llot.table("quality", store, "--of", "types")["enrichment"].to_numpy() == pytest.approx(
        1
    )


def test_spots_like_no_cell_are_flagged(llot, tissue, tmp_path):
    spots = read(tissue, "spatial")
    counts, random = spots.X.toarray(), np.random.default_rng(0)
    counts[:40] = random.permuted(counts[:40], axis=0)
    counts[:40] = random.permuted(counts[:40], axis=1)
    spots.X = counts
    result = fit(llot, tissue, tmp_path, spatial=spots)
    flags = llot.table("quality", tmp_path / "fit.llot", "--of", "spots")["unexplained"]
    # The threshold flags a quarter of meaningless spots. Real ones must be flagged half as often.
    assert flags.iloc[:40].mean() > 0.4 and flags.iloc[40:].mean() < 0.25 / 2
    assert json.loads(result.stdout)["verdict"]["unexplained_spots"] == flags.sum()


def test_other_fits_say_what_they_cannot_give(llot, tissue, tmp_path):
    fit(llot, tissue, tmp_path, "--cost", "squared", "--lambda1", 0.1)
    store = tmp_path / "fit.llot"
    for arguments in ["quality"], ["predict", "--interval", 0.9]:
        assert "default method" in llot(arguments[0], store, *arguments[1:], status=1).stderr
    assert llot.table("predict", store).equals(llot.table("predict", store, "--mean", "plain"))


def test_cells_land_among_their_like_in_real_cortex(llot, shared, tmp_path):
    folder, store = shared / "data/prefrontal", tmp_path / "fit.llot"
    files = ["--spatial", folder / "BZ5_counts.csv", "--cells", folder / "BZ14_counts.csv"]
    llot("fit", *files, "--coords", folder / "BZ5_meta.csv", "-o", store)
    spots, cells = (
        pd.read_csv(folder / f"{name}_meta.csv")["cell_type"] for name in ("BZ5", "BZ14")
    )
    llot("export", store, "-o", tmp_path / "coupling.npy")
    coupling = np.load(tmp_path / "coupling.npy")
    alike = spots.to_numpy()[:, None] == cells.to_numpy()
    assert (coupling / coupling.sum(axis=0) * alike).sum(axis=0).mean() > 0.35
    vip = llot.table("predict", store, "--genes", "Vip")["Vip"].to_numpy()
    assert vip[spots == "VIP"].mean() > 4 * vip[spots != "VIP"].mean()
