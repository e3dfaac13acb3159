#!/usr/bin/env python3
"""Measures how well cells are placed, against their true positions, for docs/places.md.

Runs the llot in $LLOT_BIN (default: build/bin) on the public data under $LLOT_SHARED (default:
../shared). Needs numpy, scipy, pandas, anndata and scikit-learn, and for its column tangram-sc.
"""

import argparse
import json
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
from accuracy import update_page
from accuracy_common import Arguments, Table, llot, llot_table, markdown
from accuracy_tissues import Array, Pair, load, read
from harness import ROOT
from numpy.typing import NDArray
from placement_peers import classifier, nearest_spots, tangram
from scipy.spatial import cKDTree
from sections import SECTIONS, read_section

TISSUES = ("prefrontal", "hypothalamus", "bulb_cells", "breast_cells", "embryo")
KEPT_ASIDE = "hypothalamus_animals"
HOME = "animal7_bregma-0.09"  # Of its two sections, the one at the same depth as the cells.
NEAR = 0.05  # The share of the spots that counts as a cell's true place.
REGION = 0.9
CELLS_PER_BIN = 5


@dataclass(frozen=True)
class Task:
    pair: Pair
    truth: Array  # The cells' positions.
    types: pd.Series | None = None
    slices: pd.Series | None = None
    home: str = ""  # The slice that the cells belong in.

    @property
    def positions(self) -> Array:
        return np.asarray(self.pair.coords.loc[self.pair.spots.index], dtype=float)

    def nearest(self, count: int) -> NDArray[np.intp]:
        """Cells x the `count` spots nearest to each one's true position."""
        rows = np.arange(len(self.pair.spots))
        if self.slices is not None:
            rows = rows[self.slices.loc[self.pair.spots.index] == self.home]
        found = cKDTree(self.positions[rows]).query(self.truth, count)[1]
        return rows[np.asarray(found, dtype=np.intp).reshape(-1, count)]


def halved(counts: pd.DataFrame, coords: pd.DataFrame, types: pd.Series | None) -> Task:
    """A random half of a section's cells become the spots, and the others lose their positions."""
    counts = counts[counts.sum(axis=1) > 0]
    kept = np.random.default_rng(0).permutation(len(counts)) < len(counts) // 2
    varying = (counts[kept].std() > 0) & (counts[~kept].std() > 0)
    pair = Pair(counts.loc[kept, varying], counts.loc[~kept, varying], coords[["x", "y"]])
    return Task(pair, pair.coords.loc[pair.cells.index].to_numpy(), types)


def centred(coords: pd.DataFrame) -> pd.DataFrame:
    """Each section's field of view is a square about the same part of the brain."""
    axes = coords.groupby("slice")[["x", "y"]]
    return coords[["x", "y"]] - (axes.transform("min") + axes.transform("max")) / 2


def task_of(name: str) -> Task:
    if name == "prefrontal":
        counts, facts = read_section("BZ5")
        return halved(counts, facts, facts["cell_type"])
    if name == "hypothalamus":
        return halved(load(name).spots, load(name).coords, None)
    spots, coords = read(name, "spatial.csv.gz"), read(name, "coords.csv")
    if name in ("bulb_cells", "breast_cells"):
        return halved(spots, coords, read(name, "true_proportions.csv").idxmax(axis=1))
    cells, types = read(name, "cells.csv.gz"), read(name, "cell_types.csv").iloc[:, 0]
    truth = read(name, "cell_coords.csv").loc[cells.index]
    if name == KEPT_ASIDE:
        pair = Pair(spots, cells, centred(coords))
        return Task(pair, centred(truth).to_numpy(), types, coords["slice"], HOME)
    return Task(Pair(spots, cells, coords), truth.to_numpy(), types)


def shuffled(task: Task) -> Task:
    """Each position, with its slice, gets another spot's expression."""
    moved = task.pair.spots.sample(frac=1, random_state=0).set_axis(task.pair.spots.index)
    return replace(task, pair=replace(task.pair, spots=moved))


def binned(task: Task) -> Task:
    """The spots are summed on a square lattice."""
    positions, spots = task.positions, task.pair.spots
    side = np.sqrt(np.ptp(positions, axis=0).prod() / len(spots) * CELLS_PER_BIN)
    squares, members = np.unique(positions // side, axis=0, return_inverse=True)
    coords = pd.DataFrame((squares + 0.5) * side, columns=["x", "y"])
    return replace(task, pair=Pair(spots.groupby(members).sum(), task.pair.cells, coords))


def column_file(work: Path, name: str, values: pd.Series) -> Path:
    values.rename(name).to_csv(work / f"{name}.csv", index_label="name")
    return work / f"{name}.csv"


@dataclass(frozen=True)
class Fit:
    store: Path
    places: Array  # Spots x cells; each column sums to 1.
    held_out: dict[str, float]


def fit(work: Path, task: Task, *settings: str | Path) -> Fit:
    store, exported = work / "fit.llot", work / "places.npy"
    files: Arguments = [*task.pair.write(work), *settings]
    if task.slices is not None:
        files += ["--slices", column_file(work, "slice", task.slices)]
    summary = json.loads(llot("fit", *files, "-o", store, "--force", "--json"))
    llot("export", store, "--of", "places", "-o", exported)
    return Fit(store, np.load(exported), summary.get("places", {}))


def paper(work: Path, task: Task) -> Array:
    """With its uniform start, which `locate` leaves out but which softens its misses."""
    llot("export", fit(work, task, "--method", "paper").store, "-o", work / "coupling.npy")
    coupling = np.load(work / "coupling.npy")
    return np.asarray(coupling / coupling.sum(axis=0))


METHODS: dict[str, Callable[[Path, Task], Array | None]] = {
    "llot": lambda work, task: fit(work, task).places,
    "`--method paper`": paper,
    "Classifier": lambda _, task: classifier(task.pair),
    "Nearest spots": lambda _, task: nearest_spots(task.pair),
    "Tangram": lambda _, task: tangram(task.pair),
}


def gain(probability: Array, chance: Array | float) -> float:
    return float(np.log2(0.99 * probability / chance + 0.01).mean())


def bits(places: Array | None, task: Task) -> str:
    if places is None:
        return ""
    count = round(NEAR * len(places))
    near = task.nearest(count)
    return f"{gain(np.take_along_axis(places.T, near, 1).sum(axis=1), count / len(places)):.2f}"


def coverage(places: Array, task: Task) -> float:
    """How often the spot nearest to a cell's true position is in its region."""
    nearest = task.nearest(1)[:, 0]
    there = places[nearest, np.arange(len(nearest))]
    return float((places.sum(axis=0, where=places > there) < REGION).mean())


def peers(work: Path, tissues: Sequence[str]) -> Table:
    table = [["Tissue", *METHODS]]
    for name in tissues:
        task = task_of(name)
        table.append([name, *(bits(method(work, task), task) for method in METHODS.values())])
    return table


def controls(work: Path, tissues: Sequence[str]) -> Table:
    header = ["Tissue", "Default", "With labels", "Sampled", "Shuffled positions"]
    table = [[*header, "Neighbourhoods' weight, true / shuffled"]]
    for name in tissues:
        task = task_of(name)
        plain, blind = fit(work, task), fit(work, shuffled(task))
        labelled = None
        if task.types is not None:
            types = column_file(work, "type", task.types.loc[task.pair.cells.index])
            labelled = fit(work, task, "--labels", types).places
        sampled = fit(work, task, "--sample-above", "0").places
        scores = [bits(places, task) for places in (plain.places, labelled, sampled)]
        weights = " / ".join(f"{each.held_out['neighbourhood']:g}" for each in (plain, blind))
        table.append([name, *scores, bits(blind.places, task), weights])
    return table


def bins(work: Path, tissues: Sequence[str]) -> Table:
    table = [["Tissue", "llot", "Classifier", "Nearest spots", "In their region"]]
    for name in (name for name in tissues if name != KEPT_ASIDE):  # It has no counts to sum.
        task = binned(task_of(name))
        found = fit(work, task).places, classifier(task.pair), nearest_spots(task.pair)
        scores = [bits(places, task) for places in found]
        table.append([name, *scores, f"{100 * coverage(found[0], task):.0f} %"])
    return table


def regions(work: Path, tissues: Sequence[str]) -> Table:
    header = ["Tissue", "In their region", "The fit's estimate", "Median region"]
    table = [[*header, "Median error: `x`, `y` / the mean / the centre", "Correlation of height"]]
    for name in tissues:
        task = task_of(name)
        made, spots = fit(work, task), task.positions
        found, centre = llot_table("locate", made.store), spots.mean(axis=0)
        guesses = found[["x", "y"]].to_numpy(), found[["mean_x", "mean_y"]].to_numpy(), centre
        width = np.ptp(spots, axis=0).max()
        errors = [np.median(np.linalg.norm(at - task.truth, axis=1)) / width for at in guesses]
        heights = column_file(work, "height", pd.Series(spots[:, 1], task.pair.spots.index))
        height = llot_table("transfer", made.store, "--spot-values", heights)["height"]
        size = found["region_spots"].median() / len(spots)
        shares = coverage(made.places, task), made.held_out["coverage"], size
        row = [name, *(f"{100 * share:.1f} %" for share in shares)]
        row.append(" / ".join(f"{error:.2f}" for error in errors))
        table.append([*row, f"{np.corrcoef(height, task.truth[:, 1])[0, 1]:.3f}"])
    return table


def layer_scores(work: Path, spatial: str, placed: str) -> dict[str, tuple[float, float]]:
    """Each method's bits and accuracy for one section's layers on another's cells."""
    (spots, facts), (cells, cell_facts) = read_section(spatial), read_section(placed)
    task = Task(Pair(spots, cells, facts[["x", "y"]]), np.empty((0, 2)))
    members = pd.get_dummies(facts["layer"]).astype(float)
    own = members.columns.get_indexer(cell_facts["layer"])
    labels = column_file(work, "layer", facts["layer"])
    carried = llot_table("transfer", fit(work, task).store, "--spot-labels", labels)
    found = {"`llot transfer`": carried[members.columns.astype(str)].to_numpy()}
    for name, method in METHODS.items():
        if (places := method(work, task)) is not None:
            found[name] = places.T @ members.to_numpy()
    chance = members.mean().to_numpy()[own]
    return {
        name: (gain(odds[np.arange(len(own)), own], chance), (odds.argmax(axis=1) == own).mean())
        for name, odds in found.items()
    }


def layers(work: Path, _: Sequence[str]) -> Table:
    pairs = {two: layer_scores(work, *two) for two in permutations(SECTIONS, 2)}
    table = [["Method", "Bits, BZ14 on BZ5", "Bits, six pairs", "Right layer, six pairs"]]
    for name, (first, _accuracy) in pairs["BZ5", "BZ14"].items():
        mean, right = np.mean([scores[name] for scores in pairs.values()], axis=0)
        table.append([name, f"{first:.2f}", f"{mean:.2f}", f"{right:.3f}"])
    return table


STUDIES = {"peers": peers, "controls": controls, "regions": regions, "bins": bins, "layers": layers}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=STUDIES, default=STUDIES)
    everywhere = [*TISSUES, KEPT_ASIDE]
    parser.add_argument("--tissues", nargs="+", choices=everywhere, default=everywhere)
    parser.add_argument("--write", action="store_true", help="also put the tables into the page")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="llot-placement-") as work:
        for name in arguments.only:
            table = markdown(STUDIES[name](Path(work), arguments.tissues))
            print(f"## {name}\n\n{table}", flush=True)
            if arguments.write:
                update_page(name, table, ROOT / "docs" / "places.md")


if __name__ == "__main__":
    main()
