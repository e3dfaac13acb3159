"""Niches and pseudobulk, on a tissue whose truth is known, and the manual's study of the lung."""

import re
import shutil

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import nnls
from scipy.spatial import KDTree

TYPES = ["A", "B", "C", "D"]
# Three bands, of which each type lives in two or three.
BANDS = np.array([[0.7, 0.2, 0.1, 0.0], [0.1, 0.7, 0.0, 0.2], [0.2, 0.0, 0.4, 0.4]])
GENES = [f"gene{number}" for number in range(60)]
PROFILES = np.random.default_rng(0).gamma(1, 4, (4, 60))
PROFILES[:, [0, -1]] = 6  # The last is not in the reference.
FACTS = ["cell_type", "group", "n_cells", "purity"]


def reference():
    kinds = np.arange(240) % 4
    counts = np.random.default_rng(1).poisson(PROFILES[kinds, :-1]).astype(np.float32)
    obs = pd.DataFrame({"type": np.take(TYPES, kinds)}, [f"cell{n}" for n in range(240)])
    return anndata.AnnData(counts, obs, pd.DataFrame(index=GENES[:-1]))


def section(seed, spots=900, cells=1, fold=1, spillover=0.0, bands=BANDS):
    """In the upper half, the first and the last gene are `fold` times as high in type A."""
    random = np.random.default_rng(seed)
    places = random.random((spots, 2)) * [3, 1]
    band, upper = places[:, 0].astype(int), places[:, 1] > 0.5
    held = random.multinomial(cells, bands[band])
    rates = held @ PROFILES
    rates[:, [0, -1]] += (6 * (fold - 1) * held[:, 0] * upper)[:, None]
    around = rates[KDTree(places).query(places, 9)[1][:, 1:]].mean(axis=1)
    counts = random.poisson((1 - spillover) * rates + spillover * around).astype(np.float32)
    obs = pd.DataFrame({"band": band, "half": np.where(upper, "upper", "lower")}).rename(index=str)
    obs["n"] = cells
    spatial = anndata.AnnData(counts, obs, pd.DataFrame(index=GENES), obsm={"spatial": places})
    spatial.obs_names = "spot" + spatial.obs_names
    return spatial


@pytest.fixture(scope="module")
def fit(package, tmp_path_factory):
    def run(spatial, **options):
        store = tmp_path_factory.mktemp("study") / "fit.llot"
        options = {"labels": "type", "progress": False, **options}
        package.fit(spatial, reference(), store=store, **options).close()
        return store

    return run


@pytest.fixture(scope="module")
def banded(fit):
    spatial = section(2)
    return spatial, fit(spatial)


def agreement(found, truth):
    return pd.crosstab(np.ravel(found), np.ravel(truth)).max(axis=1).sum() / len(truth)


def test_niches_are_the_bands(llot, banded):
    spatial, store = banded
    niches = llot.table("niches", store)
    assert list(niches.index) == list(spatial.obs_names)
    assert sorted(niches["niche"].unique()) == ["niche1", "niche2", "niche3"]
    assert agreement(niches, spatial.obs["band"]) > 0.92
    assert llot.table("niches", store, "--threads", 1).equals(niches)
    assert llot.table("niches", store, "--count", 11)["niche"].min() == "niche01"

    kinds = llot.table("niches", store, "--describe")
    assert dict(kinds["n_spots"]) == dict(niches["niche"].value_counts())
    band = spatial.obs["band"].groupby(niches["niche"]).median().astype(int)
    np.testing.assert_allclose(kinds[TYPES], BANDS[band], atol=0.1)


def test_a_mixed_tissue_has_one_niche(llot, fit):
    store = fit(section(3, bands=np.full((3, 4), 0.25)))
    done = llot("niches", store)
    assert "there is one niche" in done.stderr and "niche2" not in done.stdout
    assert "these niches are noise" in llot("niches", store, "--count", 3).stderr


def test_niches_serve_as_spot_labels(llot, banded, tmp_path):
    store, file = banded[1], tmp_path / "niches.tsv"
    llot("niches", store, "-o", file)
    assert "niche3" in llot.table("transfer", store, "--spot-labels", file)
    assert llot.table("pseudobulk", store, "--by", file)["group"].nunique() == 3
    llot("plot", store, "--column", file, "-o", tmp_path / "niches.png")


def test_stores_share_niches(llot, banded, fit, tmp_path):
    """The second section lacks a band, and the first store's niches still name its others."""
    part = section(4)
    part = part[part.obs["band"] > 0].copy()
    stores, file = [banded[1], fit(part)], tmp_path / "kinds.csv"
    llot("niches", stores[1], "--cohort", stores[0], "--describe", "-o", file)
    found = pd.concat(llot.table("niches", store, "--like", file) for store in stores)
    assert found["niche"].nunique() == 3
    assert agreement(found, [*banded[0].obs["band"], *part.obs["band"]]) > 0.92
    llot("niches", stores[0], "--like", file, "--count", 2, status=2)
    other = fit(part, labels=reference().obs["type"].str.lower())
    assert "other cell types" in llot("niches", stores[0], "--cohort", other, status=1).stderr


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("n_spots,A,B,C,D\n9,1,0,0,0\n", "no column 'niche'"),
        ("niche,A,B,C\nx,1,0,0\n", "no column 'D'"),
        ("niche,A,B,C,D\nx,1,0,0,0\ny,-1,1,1,0\n", "line 3: 'A' is not a proportion"),
        ("niche,A,B,C,D,E\nx,0.5,0,0,0,0.5\n", "line 2: the store's types add up to 0.5"),
        ("niche,A,B,C,D\nx,1,0,0,0\nx,0,1,0,0\n", "line 3: the niche's name is missing or rep"),
    ],
)
def test_a_bad_table_of_niches_is_refused(llot, banded, tmp_path, text, cause):
    (tmp_path / "kinds.csv").write_text(text)
    message = llot("niches", banded[1], "--like", tmp_path / "kinds.csv", status=1).stderr
    assert "kinds.csv" in message and cause in message


@pytest.mark.parametrize(("cells", "spillover"), [(1, 0), (1, 0.25), (10, 0)])
def test_a_rise_stays_in_its_type(llot, fit, cells, spillover):
    spatial = section(5, spots=2400, cells=cells, fold=3, spillover=spillover)
    store = fit(spatial, spots_are="cells" if cells == 1 else "mixtures")
    table = llot.table("pseudobulk", store, "--by", "half", "--cells-per-spot", "n")
    assert list(table.columns) == FACTS + GENES
    measured = spatial.to_df().groupby(spatial.obs["half"].to_numpy()).sum()
    assert (table.groupby("group")[GENES].sum() == measured).all(axis=None)
    assert (table[GENES].dtypes == np.int64).all() and (table[GENES] >= 0).all(axis=None)
    held = cells * llot.table("deconvolve", store).groupby(spatial.obs["half"].to_numpy()).sum()
    np.testing.assert_allclose(table["n_cells"], held.stack(), atol=0.51)

    levels = table[[GENES[0], GENES[-1]]].div(table[GENES[1:-1]].sum(axis=1), axis=0).to_numpy()
    folds = levels[4:] / levels[:4]
    assert folds[0].min() > 2.6 and folds[0].max() < 3.4
    # Errors in a mixture's proportions let some of the rise through.
    assert folds[1:].min() > 0.8 and folds[1:].max() < (1.2 if cells == 1 else 1.3)


def test_the_split_is_non_negative_least_squares(llot, fit):
    spatial = section(6, spots=200, cells=6)
    store = fit(spatial, spots_are="mixtures")
    table = llot.table("pseudobulk", store, "--by", "band")
    shares = llot.table("deconvolve", store).to_numpy()
    for band, rows in table.groupby("group"):
        x, y = (values[spatial.obs["band"] == band] for values in (shares, spatial.X))
        totals = y.sum(axis=1, keepdims=True)
        rates = np.array([nnls(x * totals**0.5, gene)[0] for gene in (y / totals**0.5).T]).T
        expected = rates * (x.T @ totals)
        assert (expected == 0).any()
        np.testing.assert_allclose(rows[GENES], expected * y.sum(0) / expected.sum(0), atol=1.1)
        purity = ((x**2).T @ totals) / (x.T @ totals)
        np.testing.assert_allclose(rows["purity"], purity.ravel(), atol=0.006)


def test_groups_that_exceed_the_memory_take_turns(llot, fit, tmp_path):
    spatial = section(7, spots=3000)
    spatial.obs["pair"] = np.arange(3000) % 1500
    store = fit(spatial)
    small = llot("pseudobulk", store, "--by", "pair", "--memory", "47M", "--threads", 1)
    assert small.stdout == llot("pseudobulk", store, "--by", "pair").stdout


def test_slices_are_the_default_groups_and_anndata_holds_only_counts(llot, fit, tmp_path):
    llot("pseudobulk", fit(section(8), slices="half"), "-o", tmp_path / "counts.h5ad")
    counts = anndata.read_h5ad(tmp_path / "counts.h5ad")
    assert list(counts.var_names) == GENES and list(counts.obs) == FACTS
    assert list(counts.obs_names[[0, -1]]) == ["lower:A", "upper:D"]


def test_pseudobulk_refuses_what_it_cannot_count(llot, banded, fit):
    assert "--by" in llot("pseudobulk", banded[1], "--by", "nope", status=1).stderr
    spatial = section(9, spots=100)
    spatial.X = np.log1p(spatial.X)
    assert "fit again on the raw counts" in llot("pseudobulk", fit(spatial), status=1).stderr


@pytest.mark.parametrize("name", ["1/tuned", "1/paper", "2/default"])
def test_old_stores_answer(llot, root, tmp_path, name):
    version, kind = name.split("/")
    shutil.unpack_archive(root / f"tests/stores/format-{version}.tar.xz", tmp_path)
    store = tmp_path / f"{kind}.llot"
    assert llot.table("niches", store, "--count", 2)["niche"].value_counts().sum() == 40
    counts = llot.table("pseudobulk", store).drop(columns=FACTS)
    assert counts.shape[1] == 10 and (counts.sum() > 0).all()


@pytest.fixture(scope="module")
def cohort(package, tmp_path_factory):
    """Six patients, the first with two sections. The treated have more of type B, and the rise."""
    samples = pd.DataFrame({"patient": list("ppqrstu"), "arm": ["control"] * 4 + ["treated"] * 3})
    samples.index = [f"s{number}" for number in range(7)]
    more = (BANDS + np.array([0, 0.5, 0, 0])) / 1.5
    sections = {
        name: section(10 + at, 600, **({"fold": 3, "bands": more} if arm == "treated" else {}))
        for at, (name, arm) in enumerate(samples["arm"].items())
    }
    folder = tmp_path_factory.mktemp("cohort")
    samples.to_csv(folder / "samples.csv")
    options = {"labels": "type", "samples": folder / "samples.csv", "progress": False}
    return package.fit_many(sections, reference(), folder, **options)


def test_compare_tells_composition_from_expression(cohort):
    found = cohort.compare("arm", "treated", "control", unit="patient", types=["A", "B"])
    assert found.composition["log2_fold_change"]["B"] > 0.6
    assert found.composition["q_value"]["B"] < 0.05
    hits = found.expression[found.expression["q_value"] < 0.05]
    assert list(hits.index) == [("A", GENES[0]), ("A", GENES[-1])]
    np.testing.assert_allclose(hits["log2_fold_change"], 1, atol=0.2)  # Threefold in one half.


def test_groups_within_patients_are_paired(cohort):
    counts = cohort.pseudobulk("half")
    counts = counts[counts.obs["arm"] == "treated"]
    found = cohort.compare("group", "upper", "lower", unit="patient", types="A", counts=counts)
    best = found.expression.loc["A"].nsmallest(2, "p_value")
    assert set(best.index) == {GENES[0], GENES[-1]} and best["p_value"].max() < 0.01
    np.testing.assert_allclose(best["log2_fold_change"], np.log2(3), atol=0.2)


def test_sections_of_one_patient_are_not_replicates(package, cohort):
    with pytest.warns(package.LlotWarning, match="no p values"):
        found = cohort.compare("patient", "s", "p", unit="patient")
    assert all(table[["p_value", "q_value"]].isna().all(axis=None) for table in found)
    assert found.expression["log2_fold_change"]["A", GENES[0]] == pytest.approx(1, abs=0.3)


def test_counts_of_some_types_alone_are_refused(package, cohort):
    counts = cohort.pseudobulk()
    counts = counts[counts.obs["cell_type"] == "A"]
    with pytest.raises(package.UsageError, match="lacks some cell types"):
        cohort.compare("arm", "treated", "control", unit="patient", counts=counts)


def test_a_cohort_takes_niches_that_were_found_before(cohort):
    assert cohort.niches(like=cohort.niches(describe=True)).equals(cohort.niches())


def test_a_cohort_checks_its_samples(package, cohort):
    with pytest.raises(package.InputError, match="0 rows for the section s6"):
        package.open_many(dict(cohort), samples=cohort.samples[:-1])
    with pytest.raises(package.UsageError, match="no column age"):
        cohort.compare("age", 1, 2, unit="patient")
    with pytest.raises(package.UsageError, match="no arm is 'sham'"):
        cohort.compare("arm", "treated", "sham", unit="patient")
    with pytest.raises(package.UsageError, match="no cell type 'E'"):
        cohort.compare("arm", "treated", "control", unit="patient", types=["E"])


@pytest.mark.filterwarnings("ignore::llot.LlotWarning")
@pytest.mark.usefixtures("package")
def test_the_manuals_study_of_the_lung(root, shared, tmp_path, monkeypatch):
    page = (root / "docs" / "cohorts.md").read_text()
    (tmp_path / "lung").symlink_to(shared / "data" / "lung")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    made = {}
    exec("".join(re.findall(r"^```python\n(.*?)^```$", page, re.M | re.S)), made)

    tumor = made["histology"].expression.loc["tumor"]
    assert tumor["log2_fold_change"][["KRT5", "KRT6A", "SOX2"]].min() > 2
    assert tumor["p_value"].isna().all()
    paired = made["paired"]
    assert paired.composition["log2_fold_change"]["tumor"] > 1
    assert paired.expression["p_value"].notna().any()
    assert paired.expression["q_value"].min() > 0.05
    assert all((tmp_path / name).stat().st_size > 5000 for name in ("niches.png", "study.png"))
