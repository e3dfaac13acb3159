"""The public pairs of spots and cells, as counts, and the two baselines for held-out genes."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import scipy.sparse as sp
from accuracy_common import DATA, Arguments
from numpy.typing import NDArray
from scipy.spatial import cKDTree
from sections import normalize, read_section

Array = NDArray[np.float64]
FOLDS = 5
NEIGHBOURS = 30

GUIDING = (
    *("fly", "hypothalamus", "hippocampus", "heart", "prefrontal"),
    *("bulb_bins", "bulb_cells", "visual_bins"),
)
KEPT_ASIDE = ("cerebellum", "prefrontal BZ9 on BZ5", "prefrontal BZ14 on BZ9")


@dataclass(frozen=True)
class Pair:
    """Both sides have genes in columns."""

    spots: pd.DataFrame
    cells: pd.DataFrame
    coords: pd.DataFrame

    def genes(self) -> pd.Index:
        shared = self.spots.columns.intersection(self.cells.columns, sort=False)
        return shared[(self.spots[shared].std() > 0) & (self.cells[shared].std() > 0)]

    def within(self, spots: pd.Index) -> "Pair":
        return replace(self, spots=self.spots.loc[spots], coords=self.coords.loc[spots])

    def write(self, work: Path) -> Arguments:
        for name, frame in (("spatial", self.spots), ("cells", self.cells)):
            data = anndata.AnnData(sp.csr_matrix(frame.to_numpy(np.float32)))
            data.obs_names, data.var_names = ([str(name) for name in axis] for axis in frame.axes)
            if name == "spatial":
                data.obsm["spatial"] = self.coords.loc[frame.index].to_numpy(float)
            data.write_h5ad(work / f"{name}.h5ad")
        return ["--spatial", work / "spatial.h5ad", "--cells", work / "cells.h5ad"]


def read(folder: str, name: str) -> pd.DataFrame:
    return pd.read_csv(DATA / folder / name, index_col=0)


def fly() -> Pair:
    folder = DATA / "fly"
    counts = pd.read_csv(
        folder / "dge_raw.txt.gz", sep="\t", header=None, index_col=0, quoting=3, na_filter=False
    )
    spots = pd.read_csv(folder / "bdtnp.txt.gz", sep="\t")
    return Pair(spots, counts.T, pd.read_csv(folder / "coords.txt", sep=" "))


@cache
def load(name: str) -> Pair:
    if name == "fly":
        return fly()
    if name.startswith("prefrontal"):
        spatial, reference = name.split()[1::2] or ("BZ5", "BZ14")
        spots, facts = read_section(spatial)
        return Pair(spots, read_section(reference)[0], facts[["x", "y"]])
    if name == "cerebellum":
        spots, cells = (read(name, file).T for file in ("MappedDGEForR.csv", "dge.csv"))
        return Pair(spots, cells, read(name, "BeadLocationsForR.csv"))
    coords = read(name, "coords.csv")
    if (DATA / name / "spatial.csv.gz").exists():
        return Pair(read(name, "spatial.csv.gz"), read(name, "cells.csv.gz"), coords)
    return Pair(read(name, "spatial.csv").T, read(name, "cells.csv").T, coords)


def cell_types(name: str) -> pd.Series:
    if name == "prefrontal":
        return read_section("BZ14")[1]["cell_type"]
    return read(name, "cell_types.csv").iloc[:, 0].loc[load(name).cells.index]


def normalized(values: pd.DataFrame) -> pd.DataFrame:
    """As llot does: counts are scaled and their logarithms taken, and the rest is left alone."""
    return np.log1p(normalize(values)) if (values % 1 == 0).all(axis=None) else values


def standardized(values: Array) -> Array:
    return np.asarray((values - values.mean(axis=0)) / (values.std(axis=0) + 1e-12))


def mean_over(points: Array, queries: Array, count: int) -> sp.csr_matrix:
    """The matrix that averages each query's nearest points."""
    nearest = cKDTree(points).query(queries, count)[1]
    starts = np.arange(0, nearest.size + 1, count)
    shape = len(queries), len(points)
    return sp.csr_matrix((np.full(nearest.size, 1 / count), nearest.ravel(), starts), shape)


def baselines(pair: Pair) -> dict[str, tuple[float, float]]:
    """Mean correlation and explained variance of a ridge regression among the cells, and of each
    spot's nearest cells. Each spot then gets half of its own value and half of its area's mean."""
    x, y = (
        standardized(normalized(side)[pair.genes()].to_numpy()) for side in (pair.spots, pair.cells)
    )
    places = pair.coords.loc[pair.spots.index].to_numpy(float)
    area = mean_over(places, places, 9)
    ridge, neighbours = np.zeros_like(x), np.zeros_like(x)
    for fold in range(FOLDS):
        held = np.arange(x.shape[1]) % FOLDS == fold
        seen, known = x[:, ~held], y[:, ~held]
        penalized = known.T @ known + len(y) * np.eye(known.shape[1])
        ridge[:, held] = seen @ np.linalg.solve(penalized, known.T @ y[:, held])
        cosines = seen @ (known / np.linalg.norm(known, axis=1, keepdims=True)).T
        nearest = np.argpartition(-cosines, NEIGHBOURS, axis=1)[:, :NEIGHBOURS]
        neighbours[:, held] = y[:, held][nearest].mean(axis=1)
    scores = {}
    for name, values in (("ridge", ridge), ("neighbours", neighbours)):
        smoothed = (values + area @ values) / 2
        explained = 1 - ((smoothed - smoothed.mean(axis=0) - x) ** 2).mean()
        scores[name] = float((standardized(smoothed) * x).mean()), float(explained)
    return scores
