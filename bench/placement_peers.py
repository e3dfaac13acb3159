"""Other ways to place cells. Each gives spots x cells, with columns that sum to 1."""

import contextlib
import importlib
import importlib.util
import sys

import anndata
import numpy as np
from accuracy_tissues import Array, Pair, normalized, standardized
from sklearn.cluster import KMeans
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.neighbors import NearestNeighbors

REGIONS = 30
PENALTIES = {"C": [0.003, 0.01, 0.03, 0.1]}
NEIGHBOURS = 30
MOST_TANGRAM_PAIRS = 10**7  # It visits every pair in each of 1,000 epochs.


def features(pair: Pair) -> tuple[Array, Array]:
    genes = pair.genes()
    spots, cells = (normalized(side)[genes].to_numpy() for side in (pair.spots, pair.cells))
    return standardized(spots), standardized(cells)


def log_score(model: LogisticRegression, spots: Array, region: Array) -> float:
    """Unlike scikit-learn's own, it allows a small region to be missing from a fold."""
    own = (model.predict_proba(spots) * (model.classes_ == region[:, None])).sum(axis=1)
    return float(np.log(0.99 * own + 0.01 / REGIONS).mean())


def classifier(pair: Pair) -> Array:
    """Logistic regression of k-means regions on the spots' expression, with outliers squashed and
    its penalty cross-validated."""
    spots, cells = (standardized(np.tanh(side / 2)) for side in features(pair))
    positions = pair.coords.loc[pair.spots.index].to_numpy(float)
    region = KMeans(REGIONS, n_init=3, random_state=0).fit_predict(positions)
    folds = KFold(3, shuffle=True, random_state=0)
    search = GridSearchCV(LogisticRegression(max_iter=300), PENALTIES, scoring=log_score, cv=folds)
    model = search.fit(spots, region)
    return np.asarray((model.predict_proba(cells) / np.bincount(region)).T[region])


def nearest_spots(pair: Pair) -> Array:
    """An equal chance at each of the spots most like the cell."""
    spots, cells = features(pair)
    search = NearestNeighbors(n_neighbors=NEIGHBOURS, metric="cosine").fit(spots)
    return np.asarray(search.kneighbors_graph(cells).T.toarray() / NEIGHBOURS)


def tangram(pair: Pair) -> Array | None:
    """With its defaults, and the uniform density that it advises for spots of single cells.
    None if it is not installed, or the pair is too large."""
    too_large = len(pair.spots) * len(pair.cells) > MOST_TANGRAM_PAIRS
    if too_large or not importlib.util.find_spec("tangram"):
        return None
    package = importlib.import_module("tangram")
    genes = pair.genes()
    spots, cells = (
        anndata.AnnData(normalized(side)[genes].rename(index=str).astype(np.float32))
        for side in (pair.spots, pair.cells)
    )
    with contextlib.redirect_stdout(sys.stderr):
        package.pp_adatas(cells, spots)
        mapping = package.map_cells_to_space(
            cells, spots, density_prior="uniform", random_state=1, verbose=False
        )
    return np.asarray(mapping.X.T)
