"""Places on a tissue whose cells' homes are known, and numbers carried in both directions."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import anndata
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from numpy.typing import NDArray
from scipy.spatial import cKDTree

SPOTS, CELLS, GENES = 900, 600, 40
Array = NDArray[np.float64]


@dataclass
class Section:
    """A strip that is its own mirror image in x, so that every cell has two homes."""

    folder: Path
    coords: pd.DataFrame
    homes: pd.DataFrame

    def fit(self, llot: Any, name: str, coords: pd.DataFrame, *more: object) -> dict[str, Any]:
        coords.to_csv(self.folder / "coords.csv", index_label="spot")
        files = ["--spatial", "spots.csv", "--cells", "cells.csv", "--coords", "coords.csv"]
        return dict(llot.json("fit", *files, *more, "-o", name, cwd=self.folder))

    def column(self, values: pd.Series) -> Path:
        values.to_csv(self.folder / "values.csv", index_label="id")
        return self.folder / "values.csv"


@pytest.fixture(scope="module")
def section(tmp_path_factory: pytest.TempPathFactory) -> Section:
    folder, random = tmp_path_factory.mktemp("places"), np.random.default_rng(2)
    slopes, phases = random.normal(size=(2, GENES)) * 3, random.uniform(0, 7, GENES)
    sides = []
    for name, count in ("spots", SPOTS), ("cells", CELLS):
        rows = [f"{name[0]}{i}" for i in range(count)]
        at = random.uniform([-1, 0], [1, 1], (count, 2))
        counts = random.poisson(3 * np.exp(0.6 * np.sin(np.abs(at) @ slopes + phases)))
        pd.DataFrame(counts, rows).add_prefix("Gene").to_csv(folder / f"{name}.csv")
        sides.append(pd.DataFrame(at, rows, ["x", "y"]))
    return Section(folder, *sides)


@pytest.fixture(scope="module")
def summary(llot: Any, section: Section) -> dict[str, Any]:
    return section.fit(llot, "fit.llot", section.coords)


@pytest.fixture(scope="module")
def store(section: Section, summary: dict[str, Any]) -> Path:
    return section.folder / "fit.llot"


def exported(llot: Any, store: Path, of: str) -> Array:
    llot("export", store, "--of", of, "-o", store.parent / "matrix.npy")
    return np.asarray(np.load(store.parent / "matrix.npy"), dtype=float)


def bits(matrix: Array, section: Section) -> float:
    near = cKDTree(section.coords).query(section.homes, SPOTS // 20)[1]
    mass = np.take_along_axis((matrix / matrix.sum(axis=0)).T, near, 1).sum(axis=1)
    return float(np.log2(0.99 * 20 * mass + 0.01).mean())


def test_places_are_as_good_and_as_sure_as_the_summary_says(
    llot: Any, section: Section, store: Path, summary: dict[str, Any]
) -> None:
    places, stated = exported(llot, store, "places"), summary["places"]
    assert_allclose(places.sum(axis=0), 1, rtol=1e-4)
    assert stated["neighbourhood"] > 0
    assert bits(places, section) > bits(exported(llot, store, "coupling"), section) + 0.2
    assert bits(places, section) == pytest.approx(stated["bits"], abs=0.2)
    there = places[cKDTree(section.coords).query(section.homes)[1], np.arange(CELLS)]
    covered = (places.sum(axis=0, where=places > there) < 0.9).mean()
    assert 0.85 <= covered <= 0.95
    assert covered == pytest.approx(stated["coverage"], abs=0.06)


def test_shuffled_positions_switch_the_neighbourhoods_off(llot: Any, section: Section) -> None:
    moved = section.coords.sample(frac=1, random_state=0).set_axis(section.coords.index)
    stated = section.fit(llot, "shuffled.llot", moved)["places"]
    assert stated["neighbourhood"] == 0
    assert abs(stated["bits"]) < 0.1


def test_a_cell_with_two_homes_is_put_in_one(llot: Any, section: Section, store: Path) -> None:
    far = section.homes.x.abs() > 0.6
    found, homes = llot.table("locate", store)[far], section.homes[far]
    assert (found.x.abs() - homes.x.abs()).abs().median() < 0.1
    assert (found.y - homes.y).abs().median() < 0.1
    assert found.mean_x.abs().median() < 0.3


def test_a_position_names_its_slice(llot: Any, section: Section) -> None:
    slices = (section.coords.y > 0.5).map({False: "lower", True: "upper"}).rename("slice")
    stacked = section.coords.assign(y=section.coords.y % 0.5)
    section.fit(llot, "sliced.llot", stacked, "--slices", section.column(slices))
    found = llot.table("locate", section.folder / "sliced.llot")
    height = found.y + 0.5 * (found["slice"] == "upper")
    assert (height - section.homes.y).abs().median() < 0.1
    llot("locate", "sliced.llot", "-o", "located.h5ad", cwd=section.folder)
    texts = anndata.read_h5ad(section.folder / "located.h5ad").obs
    assert list(texts) == ["spot_1", "spot_2", "spot_3", "slice"]
    assert_array_equal(texts.astype(str), found[texts.columns])


def moments(weights: Array, values: pd.Series) -> Array:
    known = values.notna().to_numpy()
    weights, numbers = weights[:, known], values.to_numpy()[known]
    weights = weights / weights.sum(axis=1, keepdims=True)
    mean = weights @ numbers
    spread = np.sqrt((weights * (numbers - mean[:, None]) ** 2).sum(axis=1))
    return np.column_stack([mean, spread])


@pytest.mark.parametrize("to_cells", [True, False])
def test_values_come_with_their_spread_and_without_the_missing(
    llot: Any, section: Section, store: Path, to_cells: bool
) -> None:
    known, wanted = (section.coords, section.homes) if to_cells else (section.homes, section.coords)
    depth = (1e6 + 100 * known.y).rename("depth")
    depth.iloc[::7] = np.nan
    file = section.column(depth.iloc[:0:-1])  # The first has no row either.
    command = ["transfer", "--spot-values"] if to_cells else ["predict", "--cell-values"]
    arguments = command[0], store, command[1], file
    found = llot.table(*arguments)
    assert list(found) == ["depth", "depth_sd"] and list(found.index) == list(wanted.index)
    weights = exported(llot, store, "places").T if to_cells else exported(llot, store, "coupling")
    assert_allclose(found, moments(weights, depth), rtol=0, atol=0.02)
    assert found.depth.corr(wanted.y) > 0.8
    one, many = (llot(*arguments, "--threads", count) for count in (1, 3))
    assert one.stdout == many.stdout
    assert f"{depth.isna().sum()} of the {len(depth)}" in one.stderr


def test_a_constant_has_no_spread(llot: Any, section: Section, store: Path) -> None:
    file = section.column(pd.Series(2.5, section.coords.index, name="level"))
    assert_array_equal(llot.table("transfer", store, "--spot-values", file), [[2.5, 0]] * CELLS)


@pytest.mark.parametrize(
    ("value", "problem"), [("deep", "'deep' is not a number"), ("inf", "the value is infinite")]
)
def test_a_bad_value_is_named(
    llot: Any, section: Section, store: Path, value: str, problem: str
) -> None:
    depth = section.coords.y.astype(object).rename("depth")
    depth["s3"] = value
    message = llot("transfer", store, "--spot-values", section.column(depth), status=1).stderr
    assert f"values.csv, line 5, column depth: {problem}, for spot s3" in message


def test_refusals(llot: Any, section: Section, store: Path) -> None:
    file = section.column(pd.Series(np.nan, section.homes.index, name="time"))
    predict = "predict", store, "--cell-values", file
    assert f"none of the {CELLS} cells has a value" in llot(*predict, status=1).stderr
    assert "takes no --genes" in llot(*predict, "--genes", "Gene1", status=2).stderr
    for more in [], ["--spot-labels", file, "--spot-values", file]:
        assert "either --spot-labels or" in llot("transfer", store, *more, status=2).stderr


def test_measurements_given_as_labels_are_warned_of(
    llot: Any, section: Section, store: Path
) -> None:
    depth = section.coords.y
    for labels, warns in (depth, True), (depth * 500 // 1, True), (depth * 30 // 1, False):
        file = section.column(labels if labels is depth else labels.astype(int))
        assert ("--spot-values" in llot("transfer", store, "--spot-labels", file).stderr) == warns


def test_the_package_carries_values_and_exports_places(
    llot: Any, package: Any, section: Section, store: Path
) -> None:
    depth, time = section.coords.y.rename("depth").copy(), section.homes.y.to_numpy().copy()
    depth.iloc[0] = time[0] = np.nan
    with package.open(store) as opened:
        with pytest.warns(package.LlotWarning, match="1 of the"):
            carried = opened.transfer(spot_values=depth)
        with pytest.warns(package.LlotWarning, match="1 of the"):
            predicted = opened.predict(cell_values=time).to_df()
        opened.export(section.folder / "places.npy", of="places")
    places = exported(llot, store, "places")
    assert_array_equal(np.load(section.folder / "places.npy"), places)
    assert_allclose(carried[["depth", "depth_sd"]], moments(places.T, depth), atol=1e-4)
    wanted = moments(exported(llot, store, "coupling"), pd.Series(time))
    assert_allclose(predicted[["value", "value_sd"]], wanted, atol=1e-3)


def test_too_many_spots_for_an_h5ad_are_refused(llot: Any, tmp_path: Path) -> None:
    sizes = ["--n-spots", 4100, "--n-cells", 20, "--n-genes", 10, "--n-shared", 10]
    llot("simulate", *sizes, "-o", tmp_path)
    llot("fit", "--spatial", "spatial.h5ad", "--cells", "cells.h5ad", "-o", "s", cwd=tmp_path)
    refused = llot("locate", "s", "--top", 4100, "-o", "x.h5ad", cwd=tmp_path, status=2)
    assert "x.h5ad can hold 4000 columns of text" in refused.stderr
    llot("locate", "s", "--top", 4000, "-o", "x.h5ad", cwd=tmp_path)
