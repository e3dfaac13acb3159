"""Cell types onto spots, and spots' layers onto cells, each beside a simple baseline."""

from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
from accuracy_common import (
    DATA,
    METHODS,
    Arguments,
    Table,
    fit,
    inputs,
    llot_table,
    pair,
    score_proportions,
    tissue_inputs,
)
from scipy.optimize import nnls
from scipy.spatial.distance import cdist

SECTIONS = ("BZ5", "BZ9", "BZ14")
BIN_WIDTH = 700  # In the sections' pixels, which gives about six cells to a bin.
NEIGHBOURS = (1, 15)


Scores = dict[str, tuple[float, float]]


def normalize(counts: pd.DataFrame) -> pd.DataFrame:
    """Scales each row to the median total, as llot does before it takes logarithms."""
    totals = counts.sum(axis=1)
    return counts.div(totals.clip(lower=1), axis=0) * totals[totals > 0].median()


def least_squares(spots: pd.DataFrame, cells: pd.DataFrame, types: pd.Series) -> pd.DataFrame:
    """Non-negative least squares on the types' mean profiles."""
    genes = spots.columns.intersection(cells.columns)
    profiles = cells[genes].groupby(types).mean()
    amounts = np.array([nnls(profiles.to_numpy().T, spot)[0] for spot in spots[genes].to_numpy()])
    amounts[amounts.sum(axis=1) == 0] = 1
    return pd.DataFrame(amounts / amounts.sum(axis=1, keepdims=True), spots.index, profiles.index)


def deconvolve_every_way(
    work: Path,
    files: Arguments,
    spots: pd.DataFrame,
    cells: pd.DataFrame,
    types: pd.Series,
    truth: pd.DataFrame,
) -> Scores:
    types.to_csv(work / "types.csv", index_label="cell")
    found = {}
    for method in METHODS:
        store = fit(work, *files, "--labels", work / "types.csv", "--method", method)
        found[method] = llot_table("deconvolve", store)
        found[f"{method}, `--refine no`"] = llot_table("deconvolve", store, "--refine", "no")
    spots, cells = normalize(spots), normalize(cells)
    found["NNLS on normalized counts"] = least_squares(spots, cells, types)
    found["NNLS on their logarithms"] = least_squares(np.log1p(spots), np.log1p(cells), types)
    return {name: score_proportions(proportions, truth) for name, proportions in found.items()}


def heart(work: Path) -> Scores:
    spots, cells, types, truth = (
        pd.read_csv(DATA / "heart" / f"{name}.csv", index_col=0)
        for name in ("spatial", "cells", "cell_types", "true_cell_counts")
    )
    files = tissue_inputs("heart")
    return deconvolve_every_way(work, files, spots.T, cells.T, types.iloc[:, 0], truth)


def read_section(name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Cells x genes counts, and each cell's position, type and layer."""
    folder = DATA / "prefrontal"
    return (
        pd.read_csv(folder / f"{name}_counts.csv", index_col=0),
        pd.read_csv(folder / f"{name}_meta.csv", index_col=0),
    )


def write_inputs(
    work: Path, spots: pd.DataFrame, cells: pd.DataFrame, coords: pd.DataFrame
) -> Arguments:
    paths = [work / f"{name}.csv" for name in ("spatial", "cells", "coords")]
    for frame, path in zip((spots, cells, coords), paths, strict=True):
        frame.to_csv(path, index_label="name")
    return inputs(*paths)


def binned_section(work: Path, spatial: str, reference: str) -> Scores:
    (counts, facts), (cells, cell_facts) = read_section(spatial), read_section(reference)
    squares = (facts[["x", "y"]] // BIN_WIDTH).astype(int)
    bins = "bin_" + squares["x"].astype(str) + "_" + squares["y"].astype(str)
    spots, truth = counts.groupby(bins).sum(), pd.crosstab(bins, facts["cell_type"])
    files = write_inputs(work, spots, cells, (squares.groupby(bins).first() + 0.5) * BIN_WIDTH)
    return deconvolve_every_way(work, files, spots, cells, cell_facts["cell_type"], truth)


def cell_types(work: Path) -> Table:
    cortex = [binned_section(work, *sections) for sections in permutations(SECTIONS, 2)]
    table = [["Method", "Heart", "Prefrontal cortex, binned"]]
    for name, scores in heart(work).items():
        table.append([name, pair(*scores), pair(*np.mean([each[name] for each in cortex], axis=0))])
    return table


def layer_accuracies(work: Path, spatial: str, placed: str) -> dict[str, float]:
    (spots, facts), (cells, cell_facts) = read_section(spatial), read_section(placed)
    files = write_inputs(work, spots, cells, facts[["x", "y"]])
    known = facts["layer"]
    known.to_csv(work / "layers.csv", index_label="spot")
    transfer: Arguments = ["--spot-labels", work / "layers.csv"]
    found = {}
    for method in METHODS:
        store = fit(work, *files, "--method", method)
        for name, refine in ((method, "yes"), (f"{method}, `--refine no`", "no")):
            found[name] = llot_table("transfer", store, *transfer, "--refine", refine)["label"]
    nearest = cdist(np.log1p(normalize(cells)), np.log1p(normalize(spots[cells.columns]))).argsort()
    for count in NEIGHBOURS:
        votes = pd.DataFrame(known.to_numpy()[nearest[:, :count]], cells.index)
        found[f"{count}-nearest-neighbour"] = votes.mode(axis=1)[0]
    found["commonest layer"] = known.mode()[0]
    return {name: float((cell_facts["layer"] == layer).mean()) for name, layer in found.items()}


def layers(work: Path) -> Table:
    shares = pd.DataFrame([layer_accuracies(work, *two) for two in permutations(SECTIONS, 2)])
    return [
        ["Method", "Mean accuracy", "Range"],
        *(
            [name, f"{share.mean():.3f}", f"{share.min():.3f}–{share.max():.3f}"]
            for name, share in shares.items()
        ),
    ]
