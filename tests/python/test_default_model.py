"""The default model against its statement in NumPy, and the answers that are read from it."""

import json
from types import SimpleNamespace

import numpy as np
import oracle
import pandas as pd
import pytest
from stored import StoredDataset

TYPES, GENES, SHARED, CELLS, SIDE = 5, 60, 48, 600, 20


def draw_tissue(per_spot):
    """Types that vary within, on a platform that scales each gene, at an uneven composition."""
    random = np.random.default_rng(per_spot)
    means, gradient = random.normal(0, 1, (2, TYPES, GENES))

    def draw(types):
        return np.exp(means[types] + 0.4 * random.normal(size=(*types.shape, 1)) * gradient[types])

    types = random.choice(TYPES, CELLS, p=[0.5, 0.2, 0.1, 0.1, 0.1])
    in_spots = random.choice(TYPES, (SIDE**2, per_spot), p=[0.1, 0.4, 0.3, 0.1, 0.1])
    rates = draw(in_spots).sum(1) * np.exp(random.normal(0, 0.5, GENES))
    genes = [f"g{k}" for k in range(GENES)]
    spots = pd.DataFrame(random.poisson(rates), columns=genes).add_prefix("s", axis=0)
    cells = pd.DataFrame(random.poisson(3 * draw(types)), columns=genes).add_prefix("c", axis=0)
    places = np.column_stack(np.divmod(np.arange(SIDE**2), SIDE))
    return SimpleNamespace(
        spatial=spots.iloc[:, :SHARED],
        cells=cells,
        coords=pd.DataFrame(
            places if per_spot > 1 else random.random(places.shape), spots.index, ["x", "y"]
        ),
        labels=pd.Series([f"t{k}" for k in types], cells.index, name="type"),
    )


def fit(llot, folder, tissue, *settings):
    arguments = []
    for name, table in vars(tissue).items():
        table.to_csv(folder / f"{name}.csv", index_label="name")
        arguments += [f"--{name}", folder / f"{name}.csv"]
    llot("fit", *arguments, *settings, "--force", "-o", folder / "fit.llot")
    return folder / "fit.llot"


def exported(llot, store):
    llot("export", store, "-o", store.parent / "coupling.npy")
    return np.load(store.parent / "coupling.npy").astype(float)


@pytest.fixture(scope="module", params=[1, 5], ids=["cells", "mixtures"])
def both(request, llot, tmp_path_factory):
    tissue = draw_tissue(request.param)
    store = fit(llot, tmp_path_factory.mktemp("model"), tissue, "--smoothing", 0)
    stored = StoredDataset(store)
    choices = json.loads(stored.records["predictor", 0, 0])["scalars"]
    assert choices["single_cells"] == (request.param == 1)
    model = oracle.Model(
        tissue.spatial.to_numpy(float),
        tissue.cells.to_numpy(float),
        np.arange(GENES) < SHARED,
        stored.array("predictor/cell-states", "<u2").astype(int),
        stored.array("predictor/state-groups", "<u2").astype(int)[: choices["states"]],
        choices,
    )
    return SimpleNamespace(tissue=tissue, store=store, stored=stored, model=model, choices=choices)


def test_the_count_model_is_the_oracles(both):
    counts = both.model.counts
    found = both.stored.array("predictor/rates", "<f4").reshape(counts.rates.shape)
    np.testing.assert_allclose(found, counts.rates, rtol=1e-3)
    found = both.stored.array("predictor/composition", "<f4")
    np.testing.assert_allclose(found, counts.composition, rtol=1e-3)
    assert both.choices["dispersion"] == pytest.approx(counts.dispersion, rel=1e-3)


def test_the_proportions_are_the_oracles(llot, both):
    in_type = oracle.means_by(both.model.group, pd.get_dummies(both.tissue.labels).to_numpy())
    found = llot.table("deconvolve", both.store).sort_index(axis=1)
    np.testing.assert_allclose(found, both.model.shares @ in_type, atol=0.01)


def test_the_coupling_is_the_oracles(llot, both):
    assert np.abs(exported(llot, both.store) - both.model.coupling()).sum() < 0.05


def test_a_prediction_is_a_stack_of_the_oracles_sources(llot, both):
    found = llot.table(
        "predict", both.store, "--genes", ",".join(both.tissue.cells.columns[SHARED:])
    )
    for gene, name in enumerate(found, SHARED):
        unclipped = found[name].to_numpy() > 0
        values = found[name].to_numpy()[unclipped]
        sources = np.column_stack([np.ones(len(values)), both.model.sources(gene)[unclipped]])
        residuals = values - sources @ np.linalg.lstsq(sources, values)[0]
        assert residuals.std() < 0.02 * values.std()


def test_every_statement_of_the_composition_agrees(llot, both):
    shares = llot.table("deconvolve", both.store).sort_index(axis=1)
    masses = exported(llot, both.store) @ pd.get_dummies(both.tissue.labels).to_numpy(float)
    assert np.abs(masses * len(shares) - shares.to_numpy()).sum(1).mean() < 0.03
    stated = llot.table("quality", both.store, "--of", "types")["share"]
    np.testing.assert_allclose(stated[shares.columns], shares.mean(), atol=0.005)


def test_empty_spots_are_marked_and_teach_nothing(llot, tmp_path):
    tissue = draw_tissue(5)
    kept = np.random.default_rng(0).random(SIDE**2) < 0.5
    whole, tissue.spatial = tissue.spatial, tissue.spatial.mul(kept, axis=0)
    store = fit(llot, tmp_path, tissue)
    assert list(llot.table("quality", store, "--of", "spots")["empty"].astype(bool)) == list(~kept)
    llot("export", store, "--of", "places", "-o", tmp_path / "places.npy")
    places = np.load(tmp_path / "places.npy")
    assert places[~kept].sum(0).max() < 1e-6
    np.testing.assert_allclose(places.sum(0), 1, atol=1e-4)
    among_empty = llot.table("deconvolve", store)[kept]
    tissue.spatial, tissue.coords = whole[kept], tissue.coords[kept]
    alone = llot.table("deconvolve", fit(llot, tmp_path, tissue, "--spots-are", "mixtures"))
    np.testing.assert_allclose(among_empty, alone, atol=0.01)


def test_mitochondrial_genes_change_no_proportion(llot, tmp_path):
    tissue = draw_tissue(5)
    before = llot.table("deconvolve", fit(llot, tmp_path, tissue))
    random = np.random.default_rng(0)
    tissue.spatial = tissue.spatial.assign(**{"mt-Co1": random.poisson(300, SIDE**2)})
    tissue.cells["mt-Co1"] = random.poisson(np.where(tissue.labels == "t1", 20, 1))
    after = llot.table("deconvolve", fit(llot, tmp_path, tissue))
    assert (after - before).abs().mean().max() < 0.01


def test_coarser_labels_after_the_fit_are_read_from_it(llot, both, tmp_path):
    both.tissue.labels.replace("t1", "t0").to_csv(tmp_path / "coarse.csv", index_label="cell")
    fine = llot.table("deconvolve", both.store)
    coarse = llot.table("deconvolve", both.store, "--labels", tmp_path / "coarse.csv")
    np.testing.assert_allclose(coarse["t0"], fine["t0"] + fine["t1"], atol=1e-5)


def test_labels_that_cut_across_the_groups_are_fitted_anew_with_a_warning(llot, both, tmp_path):
    tissue = SimpleNamespace(**vars(both.tissue))
    labels = vars(tissue).pop("labels").copy()
    labels.iloc[:3] = ["t1", "t2", "t3"]
    labels.to_csv(tmp_path / "later.csv", index_label="cell")
    later = ["deconvolve", fit(llot, tmp_path, tissue), "--labels", tmp_path / "later.csv"]
    assert "give --labels to llot fit" in llot(*later).stderr
    assert (llot.table(*later) - llot.table("deconvolve", both.store)).abs().mean(axis=None) < 0.03


def test_intensities_draw_a_warning_from_deconvolve(llot, tmp_path):
    tissue = draw_tissue(5)
    tissue.spatial = (tissue.spatial + 0.5) / (tissue.spatial.max() + 1)
    result = llot("deconvolve", fit(llot, tmp_path, tissue))
    assert "warning" in result.stderr
    assert "intensities" in result.stderr
    assert (llot.table("annotate", tmp_path / "fit.llot")["class"] == "mixed").any()


def test_a_type_without_weight_leaves_one_model(llot, tmp_path):
    tissue = draw_tissue(5)
    (tissue.labels != "t1").astype(int).to_csv(tmp_path / "weights.csv", index_label="cell")
    store = fit(llot, tmp_path, tissue, "--cell-weights", tmp_path / "weights.csv")
    said = llot("deconvolve", store).stderr
    assert "was told the cells' shares" in said and "fitted anew" not in said


def test_a_type_that_loses_its_label_is_fitted_anew(llot, both, tmp_path):
    both.tissue.labels.replace("t1", "NA").to_csv(tmp_path / "fewer.csv", index_label="cell")
    assert "fitted anew" in llot("annotate", both.store, "--labels", tmp_path / "fewer.csv").stderr


def test_assign_remembers_that_spots_are_cells(llot, tmp_path):
    store = fit(llot, tmp_path, draw_tissue(5), "--spots-are", "cells")
    assert len(llot.table("assign", store)) == SIDE**2


def test_the_order_of_the_rows_changes_no_proportion(llot, both, tmp_path):
    shuffled = {
        name: rows.sample(frac=1, random_state=1) for name, rows in vars(both.tissue).items()
    }
    store = fit(llot, tmp_path, SimpleNamespace(**shuffled), "--smoothing", 0)
    wanted = llot.table("deconvolve", both.store)
    np.testing.assert_allclose(llot.table("deconvolve", store).loc[wanted.index], wanted, atol=5e-3)
