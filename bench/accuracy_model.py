"""Whether one fit's answers agree, what its proportions ignore, and its genes on more tissues."""

import json
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from accuracy_common import Arguments, Table, correlations, fit, llot, llot_table
from accuracy_tissues import Pair, cell_types, load, mean_over, normalized, standardized
from cell_type_tissues import Tissue, delivered, published, reported
from gene_peers import PEERS

DELIVERED = ("breast_cells", "breast_spots", "lung", "pancreas", "embryo")
VARIABLE_GENES = 600

# A change that says nothing about the tissue: its case, its files, and the type that is watched.
CHANGES = {
    "The heart, cropped to its atrium": ("one-type-section", {"spots": "atrium"}, "Atrial"),
    "One type cut into many labels": ("subclusters", {"types": "fine"}, "Neural"),
    "One type with few cells": ("few-cells", {"cells": "few"}, "Interneuron"),
    "Mitochondrial genes added": (
        "mitochondrial",
        {"spots": "spots_mt", "cells": "nuclei_mt"},
        "Interneuron",
    ),
}


def write(work: Path, tissue: Tissue, *, labelled: bool = True) -> Arguments:
    files = Pair(tissue.spots, tissue.cells, tissue.coords[["x", "y"]]).write(work)
    tissue.coords.to_csv(work / "coords.csv", index_label="spot")
    tissue.types.to_csv(work / "types.csv", index_label="cell")
    labels: Arguments = ["--labels", work / "types.csv"] if labelled else []
    return [*files, "--coords", work / "coords.csv", *labels]


def agreement(work: Path) -> Table:
    table = [["Tissue", "Same top type", "Largest gap in composition"]]
    for name in ("heart", *DELIVERED[:3]):
        tissue = published(name) if name == "heart" else delivered(name)
        store = fit(work, *write(work, tissue))
        shares = llot_table("deconvolve", store)
        llot("export", store, "-o", work / "coupling.npy")
        masses = np.load(work / "coupling.npy") @ pd.get_dummies(tissue.types, dtype=float)
        masses = masses[shares.columns]
        same = np.mean(masses.idxmax(axis=1).to_numpy() == shares.idxmax(axis=1).to_numpy())
        assigned = llot_table("assign", store)["cell"].map(tissue.types)
        summary = json.loads(llot("summary", store, "--json", program="llot-inspect"))
        stated = pd.DataFrame(
            {
                "deconvolve": shares.mean(),
                "coupling": masses.sum(),
                "quality": llot_table("quality", store, "--of", "types")["share"],
                "summary": {each["type"]: each["tissue"] for each in summary["type_shares"]},
                "assign": assigned.value_counts(normalize=True),
            }
        ).fillna(0)
        gap = (stated.max(axis=1) - stated.min(axis=1)).max()
        table.append([name, f"{same:.3f}", f"{gap:.3f}"])
    return table


def changes(work: Path) -> Table:
    table = [["Change", "Share before", "After"]]
    for title, (case, files, watched) in CHANGES.items():
        before, after = (
            llot_table("deconvolve", fit(work, *write(work, tissue)))
            .filter(regex=f"^{watched}")
            .sum(axis=1)
            for tissue in (reported(case), reported(case, **files))
        )
        table.append([title, f"{before[after.index].mean():.3f}", f"{after.mean():.3f}"])
    return table


def empty_bins(work: Path) -> Table:
    """How far the predictions at half of the bins move when the others are emptied, not dropped."""
    table = [["Tissue", "Squared change over variance"]]
    for name in ("heart", "bulb_bins", "visual_bins"):
        split = hold_out(published(name))
        whole = split.tissue
        kept = np.random.default_rng(0).random(len(whole.spots)) < 0.5
        found = [
            split.predict(fit(work, *write(work, tissue))).loc[whole.spots.index[kept]]
            for tissue in (whole, replace(whole, spots=whole.spots.mul(kept, axis=0)))
        ]
        change = ((found[1] - found[0]) ** 2).mean().sum() / found[0].var().sum()
        table.append([name, f"{change:.3f}"])
    return table


@dataclass(frozen=True)
class Split:
    tissue: Tissue  # Its spots lack the held-out genes.
    measured: pd.DataFrame

    def predict(self, store: Path) -> pd.DataFrame:
        found = llot_table("predict", store, "--genes", ",".join(self.measured.columns))
        return found.rename(index=str)

    def score(self, found: pd.DataFrame) -> float:
        return float(correlations(found.set_axis(self.measured.index), self.measured).mean())


def hold_out(tissue: Tissue) -> Split:
    """Takes every third of the spots' most variable genes out of their file."""
    shared = Pair(tissue.spots, tissue.cells, tissue.coords).genes()
    values = normalized(tissue.spots)[shared]
    held = shared[shared.isin(values.std().nlargest(VARIABLE_GENES).index)][::3]
    return Split(replace(tissue, spots=tissue.spots.drop(columns=held)), values[held])


def split_of(name: str) -> Split:
    if name not in DELIVERED:
        pair = load(name)
        coords = pair.coords.loc[pair.spots.index].iloc[:, :2].set_axis(["x", "y"], axis=1)
        return hold_out(Tissue(pair.spots, coords, pair.cells, cell_types(name), coords[[]]))
    tissue = delivered(name)
    if "slice" in tissue.coords:
        sections = tissue.coords["slice"]
        tissue = tissue.keeping(sections.index[sections == sections.iloc[-1]])
    return hold_out(tissue)


def simple_predictions(split: Split, shares: pd.DataFrame) -> list[pd.DataFrame]:
    """A ridge regression among the cells, and the proportions times the types' means. Each spot
    then gets half of its own value and half of its area's mean."""
    tissue, held = split.tissue, split.measured.columns
    x, y = normalized(tissue.spots), normalized(tissue.cells)
    shared = Pair(tissue.spots, tissue.cells, tissue.coords).genes()
    genes = x[shared].std().nlargest(VARIABLE_GENES - len(held)).index
    seen, known = (standardized(side[genes].to_numpy()) for side in (x, y))
    penalized = known.T @ known + len(known) * np.eye(len(genes))
    ridge = seen @ np.linalg.solve(penalized, known.T @ y[held].to_numpy())
    mixed = shares.to_numpy() @ y[held].groupby(tissue.types).mean().loc[shares.columns].to_numpy()
    places = tissue.coords[["x", "y"]].to_numpy(float)
    area = mean_over(places, places, 9)
    return [pd.DataFrame((each + area @ each) / 2, columns=held) for each in (ridge, mixed)]


def more_genes(work: Path) -> Table:
    table = [["Tissue", "llot", "Without labels", "Ridge", "Proportions × means", *PEERS]]
    for name in (*DELIVERED, "heart", "bulb_cells", "visual_bins", "prefrontal"):
        split = split_of(name)
        unlabelled = split.predict(fit(work, *write(work, split.tissue, labelled=False)))
        store = fit(work, *write(work, split.tissue))
        found = [split.predict(store), unlabelled]
        found += simple_predictions(split, llot_table("deconvolve", store))
        scores = [f"{split.score(each):.3f}" for each in found]
        for peer in PEERS.values():
            try:
                scores.append(f"{split.score(peer(split.tissue, split.measured.columns)):.3f}")
            except ImportError:
                scores.append("not run")
        table.append([name + "\\*" * (name == "pancreas"), *scores])
    return table
