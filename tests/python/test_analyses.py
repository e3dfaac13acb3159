"""Every analysis against NumPy on the exported coupling."""

import io
from dataclasses import dataclass
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.spatial
import scipy.special
from numpy.testing import assert_allclose, assert_array_equal

SPOTS, CELLS, GENES, SHARED = 1111, 203, 30, 16  # no tile size divides the first two
TUNED = ["--lambda1", 0.08]
PAPER = ["--method", "paper", "--iterations", 3]
WEIGHTS = ["--spot-weights", "spot_weights.csv", "--cell-weights", "cell_weights.csv"]
SETTINGS = {
    "tuned": TUNED,
    "recomputed": [*TUNED, "--disk", 0],
    "unbalanced": [*TUNED, "--unbalanced", 0.1],
    "weighted": [*TUNED, *WEIGHTS],
    "paper": PAPER,
    "paper-weighted": [*PAPER, *WEIGHTS],
    "sharp": ["--lambda1", 0.004, "--smoothing", 0, "--tolerance", 0.05, "--precision", "compact"],
}


class Tissue:
    """A curved sheet far from the origin, with its spots in no spatial order."""

    def __init__(self, folder):
        random = np.random.default_rng(5)
        slopes = random.normal(size=(2, GENES)) * 3

        def expression(places, prefix):
            values = 1.5 + np.sin(places @ slopes) + random.uniform(size=(len(places), GENES))
            rows = [f"{prefix}{i}" for i in range(len(places))]
            return pd.DataFrame(values.round(4), rows, [f"Gene{g}" for g in range(GENES)])

        def weights(rows):
            return pd.Series(random.integers(0, 4, len(rows)), rows, name="weight")

        self.folder = folder
        flat, origins = random.uniform(size=(SPOTS, 2)), random.uniform(size=(CELLS, 2))
        self.spots = expression(flat, "s").iloc[:, :SHARED]
        self.cells = expression(origins, "c")
        xyz = np.column_stack([flat * 100, 40 * flat[:, 0] ** 2]) + 1e6
        self.coords = pd.DataFrame(xyz, self.spots.index, list("xyz"))
        layers = np.array(["L2/3", "deep layer", "WM"])[(3 * flat[:, 0]).astype(int)]
        self.layers = pd.Series(layers, self.spots.index, name="layer")
        types = np.where(origins[:, 1] > 0.3, "neuron", "glia")
        self.types = pd.Series(types, self.cells.index, name="type")
        self.spot_weights, self.cell_weights = weights(self.spots.index), weights(self.cells.index)
        for name, table in vars(self).items():
            if name != "folder":
                table.to_csv(folder / f"{name}.csv", index_label="id")


@dataclass
class Fit:
    store: Path
    plan: np.ndarray
    summary: dict
    start: np.ndarray  # what is left of the uniform start
    places: np.ndarray

    @property
    def has_places(self):
        return "places" in self.summary

    @property
    def live_spots(self):
        return self.plan.sum(axis=1) > 0

    @property
    def live_cells(self):
        return self.plan.sum(axis=0) > 0

    def mass(self, keep_uniform):
        return self.plan if keep_uniform else np.maximum(self.plan - self.start, 0)

    def probabilities(self, keep_uniform):
        """Spots x the cells that have mass."""
        if self.has_places:
            return (self.places / self.places.sum(axis=0))[:, self.live_cells]
        mass = self.mass(keep_uniform)[:, self.live_cells]
        return mass / mass.sum(axis=0)


@pytest.fixture(scope="module")
def tissue(tmp_path_factory):
    return Tissue(tmp_path_factory.mktemp("analyses"))


@pytest.fixture(scope="module")
def fits(llot, llot_inspect, tissue):
    made = {}
    files = ["--spatial", "spots.csv", "--cells", "cells.csv", "--coords", "coords.csv"]
    for name, settings in SETTINGS.items():
        store, exported = tissue.folder / f"{name}.llot", tissue.folder / f"{name}.npy"
        llot("fit", *files, "--labels", "types.csv", *settings, "-o", store, cwd=tissue.folder)
        llot("export", store, "-o", exported)
        summary = llot_inspect.json("summary", store)
        start = np.ones((SPOTS, CELLS))
        if "weighted" in name:
            start = np.outer(tissue.spot_weights, tissue.cell_weights)
        start = start / start.sum() * summary.get("uniform_share", 0)
        plan = np.load(exported).astype(float)
        llot("export", store, "--of", "places", "-o", exported)
        made[name] = Fit(store, plan, summary, start, np.load(exported).astype(float))
    return made


@pytest.fixture(params=SETTINGS)
def fit(request, fits):
    return fits[request.param]


def complete(table, rows):
    assert list(table.index) == list(rows)
    assert not table.isna().any().any()
    return table


def uniform_choices(fit):
    return [[], ["--keep-uniform"]] if fit.start.any() else [[]]


def test_predict(llot, tissue, fit):
    rows = fit.plan[fit.live_spots]
    rows = rows / rows.sum(axis=1, keepdims=True)
    for scale, values in ("log", tissue.cells), ("linear", np.expm1(tissue.cells)):
        plain = llot.table("predict", fit.store, "--scale", scale, "--mean", "plain")
        found = complete(plain, tissue.spots.index)
        assert list(found.columns) == list(values.columns)
        assert_allclose(found[fit.live_spots], rows @ values.to_numpy(), rtol=2e-5)
        assert (found.min() >= values.min() * 0.9999).all()  # also at spots of no weight


def test_predict_takes_genes_in_the_order_asked(llot, fits, tmp_path):
    store = fits["tuned"].store
    (tmp_path / "genes.txt").write_text("Gene29\r\n\r\ngene3\nGene29\n")
    found = llot.table("predict", store, "--genes-file", tmp_path / "genes.txt")
    pd.testing.assert_frame_equal(found, llot.table("predict", store)[["Gene29", "Gene3"]])


def test_locate(llot, tissue, fit):
    xyz = tissue.coords.to_numpy()
    for flags in uniform_choices(fit):
        found = llot.table("locate", fit.store, "--top", 12, *flags)
        found = complete(found, tissue.cells.index)[fit.live_cells]
        wanted = fit.probabilities(bool(flags)).T
        spots = np.array(
            [tissue.spots.index.get_indexer(row) for row in found.filter(like="spot_").values]
        )
        listed = found.filter(like="probability_").to_numpy()
        assert all(len(set(row)) == 12 for row in spots)
        assert_allclose(listed, -np.sort(-wanted)[:, :12], atol=1e-6, rtol=1e-4)
        assert_allclose(listed, np.take_along_axis(wanted, spots, 1), atol=1e-6, rtol=1e-4)
        centre = found.filter(like="mean_") if fit.has_places else found[["x", "y", "z"]]
        assert_allclose(centre, wanted @ xyz, rtol=0, atol=0.01)
        if fit.has_places:
            needed = 1 + (np.cumsum(-np.sort(-wanted), axis=1) < 0.9).sum(axis=1)
            assert_allclose(found.region_spots, needed, rtol=0.005, atol=1)
        assert_allclose(found.entropy, scipy.special.entr(wanted).sum(axis=1), atol=1e-3)
        distances = np.linalg.norm(xyz[spots[:, 1:7]] - xyz[spots[:, :1]], axis=2)
        counted = listed[:, 1:7] > 0
        means = (distances * counted).sum(axis=1) / np.maximum(counted.sum(axis=1), 1)
        assert_allclose(found.specificity, means, rtol=1e-5)


def test_locate_lists_every_spot_and_breaks_ties_by_order(llot, tissue, fits):
    fit = fits["weighted"]
    found = llot.table("locate", fit.store, "--ids", "c200,c7", "--top", 5000)
    assert list(found.index) == ["c200", "c7"]
    assert (fit.places[:, 200] == 0).sum() > 100
    order = np.argsort(-fit.places[:, 200], kind="stable")
    assert list(found.filter(like="spot_").loc["c200"]) == list(tissue.spots.index[order])


def test_the_random_baseline_is_seeded(llot, tissue, fits):
    store = fits["tuned"].store
    first, other = (llot.table("locate", store, "--seed", seed) for seed in (0, 1))
    typical = scipy.spatial.distance.pdist(tissue.coords).mean()
    assert first.random_specificity.mean() == pytest.approx(typical, rel=0.08)
    assert first.specificity.mean() < typical / 2
    assert (first.random_specificity != other.random_specificity).all()
    assert first.specificity.equals(other.specificity)


def test_locate_by_label(llot, tissue, fit):
    members = pd.get_dummies(tissue.types).astype(float)
    for flags in uniform_choices(fit):
        found = complete(llot.table("locate", fit.store, "--by-label", *flags), tissue.spots.index)
        wanted = fit.mass(bool(flags)) @ members.to_numpy()
        # Spots are scaled to their exact marginal, which the coupling meets within its bound.
        gap = np.abs(found[members.columns] - wanted / wanted.sum(axis=0)).sum()
        assert gap.max() < 4 * fit.summary["marginal_bounds"]["spots"]
        assert_allclose(found.sum(), 1, rtol=1e-5)


def test_transfer(llot, tissue, fit):
    members = pd.get_dummies(tissue.layers).astype(float)
    for flags in uniform_choices(fit):
        labels = ["--spot-labels", tissue.folder / "layers.csv", "--refine", "no"]
        found = complete(llot.table("transfer", fit.store, *labels, *flags), tissue.cells.index)
        assert list(found.columns) == ["label", "confidence", *members.columns]
        shares = found[members.columns]
        wanted = fit.probabilities(bool(flags)).T @ members.to_numpy()
        assert_allclose(shares[fit.live_cells], wanted, atol=1e-5)
        assert_allclose(shares.sum(axis=1), 1, rtol=1e-5)
        assert_array_equal(found.label, shares.idxmax(axis=1))
        assert_array_equal(found.confidence, shares.max(axis=1))


@pytest.mark.parametrize("name, power", [("weighted", 2.5), ("paper", 1)])
def test_transfer_flattens_a_coupling_and_sharpens_its_evidence(llot, tissue, fits, name, power):
    command = ["transfer", fits[name].store, "--spot-labels", tissue.folder / "layers.csv"]
    found, plain = llot.table(*command), llot.table(*command, "--refine", "no").iloc[:, 2:]
    shares = tissue.spot_weights.groupby(tissue.layers).sum()
    if name == "weighted":  # Places take one square root.
        weights = tissue.spot_weights.to_numpy()[:, None]
        roots = np.sqrt(weights * fits[name].probabilities(False)).T
        found = found[fits[name].live_cells]
        sums = roots @ pd.get_dummies(tissue.layers).to_numpy(float)
        plain = pd.DataFrame(sums, found.index, shares.index)
    wanted = shares * (plain / shares) ** power
    assert_allclose(found[wanted.columns], wanted.div(wanted.sum(axis=1), axis=0), atol=1e-5)
    assert_array_equal(found.label, found[wanted.columns].idxmax(axis=1))


def test_transfer_refuses_a_label_that_names_another_column(llot, tissue, fits, tmp_path):
    tissue.layers.replace("WM", "confidence").to_csv(tmp_path / "layers.csv")
    labels = ["--spot-labels", tmp_path / "layers.csv"]
    assert "label 'confidence'" in llot("transfer", fits["tuned"].store, *labels, status=1).stderr


@pytest.mark.parametrize("name", ["tuned", "recomputed", "weighted"])
def test_project_puts_fitted_cells_where_they_are(llot, tissue, fits, name, tmp_path):
    again = tissue.cells.iloc[::-3, ::-1]
    again.to_csv(tmp_path / "new.csv")
    store = fits[name].store
    found = complete(llot.table("project", store, "--cells", tmp_path / "new.csv"), again.index)
    wanted = llot.table("locate", store).loc[again.index]
    assert list(found.columns) == list(wanted.columns)
    assert_allclose(found[["x", "y", "z"]], wanted[["x", "y", "z"]], rtol=0, atol=0.2)
    assert_allclose(found.probability_1, wanted.probability_1, rtol=0.01)


def test_project_fills_in_missing_genes_up_to_a_point(llot, tissue, fits, tmp_path):
    def project(cells, **settings):
        cells.to_csv(tmp_path / "new.csv")
        return llot("project", fits["tuned"].store, "--cells", tmp_path / "new.csv", **settings)

    lacking = project(tissue.cells.drop(columns="Gene2"))
    assert f"lacks 1 of the {SHARED} genes" in lacking.stderr
    assert "Gene2" in lacking.stderr
    filled = project(tissue.cells.assign(Gene2=tissue.cells.Gene2.mean()))
    first, second = (pd.read_csv(io.StringIO(run.stdout), sep="\t") for run in (lacking, filled))
    assert_allclose(first.entropy, second.entropy, rtol=1e-4)
    refused = project(tissue.cells.iloc[:, SHARED - 3 :], status=1)
    assert f"only 3 of the {SHARED} genes" in refused.stderr


def test_effects(llot, tissue, fit):
    found = complete(llot.table("effects", fit.store), tissue.spots.columns)
    x, y = tissue.spots.to_numpy(), tissue.cells.to_numpy()[:, :SHARED]
    rows, columns = fit.plan.sum(axis=1), fit.plan.sum(axis=0)
    dx, dy = x - rows @ x, y - columns @ y
    covariance = (dx * (fit.plan @ dy)).sum(axis=0)
    slack = 0.01 + fit.summary["marginal_bounds"]["spots"]
    assert_allclose(
        found.correlation, covariance / np.sqrt((rows @ dx**2) * (columns @ dy**2)), atol=slack
    )
    assert_allclose(found.r2, found.correlation**2, rtol=1e-5)
    assert_allclose(
        found[["spatial_mean", "cells_sd"]].T, [x.mean(axis=0), y.std(axis=0)], rtol=1e-5
    )
    if fit.summary["method"] == "tuned":  # the paper method moves only part of the way there
        slope = covariance / (rows @ dx**2)
        assert_allclose(found.a, slope, atol=slack)
        assert_allclose(found.b, columns @ y - slope * (rows @ x), atol=3 * slack)


def test_sparse_exports(llot, tissue, fit, tmp_path):
    llot("export", fit.store, "-o", tmp_path / "all.h5ad")
    whole = anndata.read_h5ad(tmp_path / "all.h5ad")
    assert list(whole.obs_names) == list(tissue.spots.index)
    assert list(whole.var_names) == list(tissue.cells.index)
    assert whole.X.nnz == np.count_nonzero(fit.plan)
    assert_array_equal(whole.X.toarray(), fit.plan)

    llot("export", fit.store, "--top", 40, "-o", tmp_path / "top.mtx")
    wanted = fit.plan.copy()
    np.put_along_axis(wanted, np.argsort(-wanted, axis=0, kind="stable")[40:], 0, axis=0)
    assert_allclose(scipy.io.mmread(tmp_path / "top.mtx").toarray(), wanted, rtol=1e-6)


def test_verify_measures_the_marginals(llot_inspect, tissue, fits):
    for name, fit in fits.items():
        report = llot_inspect.json("verify", fit.store)
        assert report["ok"], name
        assert report["mass"] == pytest.approx(fit.plan.sum(), abs=1e-6)
        weights = tissue.spot_weights if "weighted" in name else np.ones(SPOTS)
        gap = np.abs(fit.plan.sum(axis=1) - weights / weights.sum()).sum()
        assert report["spot_error"] == pytest.approx(gap, abs=1e-6)


def test_the_tile_list_keeps_more_digits_than_a_float(llot_inspect, fits):
    """Seven digits would round the indices of a store with over ten million cells."""
    listed = llot_inspect.table("tiles", fits["tuned"].store, "-o", "-").loc["0:0"]
    alone = llot_inspect.json("tile", fits["tuned"].store, 0, 0)
    for column in "mass", "bytes_per_entry", "error":
        assert listed[column] == pytest.approx(alone[column], rel=1e-9, abs=0)


def undocumented(names, page):
    text = page.read_text("utf-8")
    return {name for name in names if f"`{name}`" not in text}


def test_the_manual_names_every_column(llot, root, inputs, fitted, tmp_path):
    cv = ["cv", *inputs, "--folds", 2, "--compare", "paper", "--iterations", 1]
    summary = llot.json(*cv, "--work-dir", tmp_path, "-o", tmp_path / "cv.tsv")
    names = {*summary, *summary["compare"], *pd.read_csv(tmp_path / "cv.tsv", sep="\t")}
    names -= {"output", "rows", "columns", "elapsed_seconds", "peak_memory"}  # of any command
    names.update(llot.table("effects", fitted).reset_index())
    assert not undocumented(names, root / "docs" / "outputs.md")
    names = set(llot.table("locate", fitted, "--top", 1).reset_index())
    assert not undocumented(names, root / "docs" / "places.md")


@pytest.mark.parametrize("name", ["tuned", "recomputed", "paper"])
def test_the_manual_names_every_member_of_the_inspector(llot_inspect, root, fits, name):
    store, summary = fits[name].store, fits[name].summary
    history = llot_inspect.json("history", store)
    names = {*summary, *history, *history["history"][-1], *llot_inspect.json("verify", store)}
    names.update(*(summary[member] for member in ("plan", "tiles", "bytes")))
    names.update(llot_inspect.json("tile", store, 0, 0).keys() - {"table"})
    assert not undocumented(names, root / "docs" / "inspector.md")


def test_recomputed_tiles_are_the_stored_ones(fits):
    stored, recomputed = fits["tuned"], fits["recomputed"]
    assert stored.summary["tiles"]["stored"]
    assert not recomputed.summary["tiles"]["stored"]
    gap = np.abs(stored.plan - recomputed.plan).sum()
    assert gap == pytest.approx(stored.summary["quantization_error"], rel=0.05)


@pytest.mark.parametrize("name", ["recomputed", "paper"])
def test_threads_change_no_byte(llot, tissue, fits, name):
    commands = [
        ["predict"],
        ["locate"],
        ["locate", "--by-label"],
        ["transfer", "--spot-labels", tissue.folder / "layers.csv"],
        ["project", "--cells", tissue.folder / "cells.csv"],
        ["effects"],
    ]
    for command, *rest in commands:
        one, many = (llot(command, fits[name].store, *rest, "--threads", n) for n in (1, 5))
        assert one.stdout == many.stdout, command


def test_results_larger_than_the_budget(llot, tmp_path):
    """The prediction and the coupling have 12 MB each, more than the budget has room for."""
    sizes = ["--n-spots", 3001, "--n-cells", 1001, "--n-genes", 1001, "--n-shared", 20]
    llot("simulate", *sizes, "-o", tmp_path / "data")
    files = ["--spatial", "data/spatial.h5ad", "--cells", "data/cells.h5ad"]
    llot("fit", *files, *TUNED, "-o", "fit.llot", cwd=tmp_path)
    for command in ["predict"], ["export"], ["export", "--top", 2000]:
        llot(*command, "fit.llot", "-o", "roomy.npy", cwd=tmp_path)
        tight = llot(
            *command, "fit.llot", "-o", "tight.npy", "--memory", "56M", "--threads", 2, cwd=tmp_path
        )
        assert ("batches" in tight.stderr) == (command == ["predict"])
        assert (tmp_path / "tight.npy").read_bytes() == (tmp_path / "roomy.npy").read_bytes()
