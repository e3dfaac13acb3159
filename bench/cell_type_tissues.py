"""The tissues on which cell types are scored: each has spots, a typed reference and the truth."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import permutations

import anndata
import numpy as np
import pandas as pd
from accuracy_common import DATA
from sections import SECTIONS, read_section

# The cortical types that both studies name; this match is model-labelled.
STARMAP_TYPES = {
    "eL2/3": "L23",
    "eL5-2": "L5",
    "eL5-3": "L5",
    "L5-1": "L5",
    "eL6-1": "L6",
    "eL6-2": "L6",
    "Astro": "Astro",
    "Endo": "Endo",
    "Oligo": "Oligo",
    "Lhx6": "Pvalb",
    "SST": "Sst",
    "VIP": "Vip",
    "Reln": "Lamp5",
}
NEURONS = ("L23", "L5", "L6", "Pvalb", "Sst", "Vip", "Lamp5")
SMALL_PANEL = 33
BIN_WIDTH = 700  # In the sections' pixels, which gives about six cells to a bin.


@dataclass(frozen=True)
class Tissue:
    spots: pd.DataFrame  # Counts, spots x genes.
    coords: pd.DataFrame
    cells: pd.DataFrame  # Counts, cells x genes.
    types: pd.Series
    truth: pd.DataFrame  # Spots x types, in cells or as shares.

    @property
    def of_single_cells(self) -> bool:
        return bool(((self.truth > 0).sum(axis=1) <= 1).all())

    @property
    def absent(self) -> pd.Index:
        return pd.Index(self.types.unique()).difference(self.truth.columns[self.truth.sum() > 0])

    def keeping(self, spots: pd.Index) -> "Tissue":
        return replace(
            self,
            spots=self.spots.loc[spots],
            coords=self.coords.loc[spots],
            truth=self.truth.loc[spots],
        )


@cache
def read(folder: str, name: str) -> pd.DataFrame:
    return pd.read_csv(next((DATA / folder).glob(f"{name}.csv*")), index_col=0)


def counts_in(folder: str, name: str) -> pd.DataFrame:
    """Of a folder whose tables have genes in columns."""
    path = DATA / folder / f"{name}.h5ad"
    return anndata.read_h5ad(path).to_df() if path.exists() else read(folder, name)


def delivered(folder: str) -> Tissue:
    """A tissue with a typed reference. Its truth has no columns if none is known."""
    spots, cells = counts_in(folder, "spatial"), counts_in(folder, "cells")
    known = (DATA / folder / "true_proportions.csv").exists()
    truth = read(folder, "true_proportions") if known else pd.DataFrame(index=spots.index)
    spots, coords, truth = (
        x.rename(index="spot_{}".format) for x in (spots, read(folder, "coords"), truth)
    )
    cells = cells.loc[:, ~cells.columns.duplicated()]
    types = read(folder, "cell_types").iloc[:, 0].loc[cells.index]
    spots = spots.loc[:, ~spots.columns.duplicated()]
    return Tissue(spots, coords.loc[spots.index], cells, types, truth.loc[spots.index])


def reported(
    case: str, spots: str = "spots", cells: str = "cells", types: str = "labels"
) -> Tissue:
    """A case under reports/, whose tables have genes in rows. Its truth is not read."""
    x, y = (read(f"reports/{case}", name).T for name in (spots, cells))
    coords = read(f"reports/{case}", "coords").loc[x.index]
    return Tissue(x, coords, y, read(f"reports/{case}", types).iloc[:, 0].loc[y.index], x[[]])


def reference(folder: str) -> tuple[pd.DataFrame, pd.Series]:
    if folder == "cerebellum":
        return read(folder, "dge").T, "type " + read(folder, "meta_data")["cluster"].astype(str)
    cells, types = read(folder, "cells"), read(folder, "cell_types").iloc[:, 0]
    return (cells if cells.index[0] in types.index else cells.T), types


def published(folder: str) -> Tissue:
    spots, coords = read(folder, "spatial"), read(folder, "coords")
    truth = read(folder, "true_cell_counts" if folder == "heart" else "true_proportions")
    spots = spots.T if folder == "heart" else spots
    return Tissue(spots, coords, *reference(folder), truth.reindex(spots.index).fillna(0))


def sections(spatial: str, other: str) -> Tissue:
    (spots, facts), (cells, cell_facts) = read_section(spatial), read_section(other)
    truth = pd.get_dummies(facts["cell_type"], dtype=float)
    return Tissue(spots, facts[["x", "y"]], cells, cell_facts["cell_type"], truth)


def across_platforms(spatial: str) -> Tissue:
    """STARmap cells against dissociated cortex, on the 43 genes that they share."""
    spots, facts = read_section(spatial)
    cells, types = reference("visual_bins")
    known = facts["cell_type"].map(STARMAP_TYPES).dropna()
    truth = pd.get_dummies(known, dtype=float)
    tissue = Tissue(spots, facts[["x", "y"]], cells, types.replace("L4", "L5"), truth)
    return tissue.keeping(known.index)


def binned(tissue: Tissue) -> Tissue:
    squares = (tissue.coords // BIN_WIDTH).astype(int)
    bins = "bin_" + squares["x"].astype(str) + "_" + squares["y"].astype(str)
    centres = (squares.groupby(bins).first() + 0.5) * BIN_WIDTH
    spots, truth = (frame.groupby(bins).sum() for frame in (tissue.spots, tissue.truth))
    return replace(tissue, spots=spots, coords=centres, truth=truth)


def halved(tissue: Tissue, parity: int) -> Tissue:
    """Without every other type, counting from the commonest. The reference keeps them all."""
    totals = tissue.truth.sum().sort_values(ascending=False, kind="stable")
    kept = totals[totals > 0].index[parity::2]
    return tissue.keeping(tissue.truth.index[tissue.truth[kept].sum(axis=1) > 0])


def markers(cells: pd.DataFrame, types: pd.Series, count: int) -> list[str]:
    """The types take turns to pick the gene that marks them best."""
    means = np.log1p(cells.div(cells.sum(axis=1).clip(lower=1), axis=0) * 300).groupby(types).mean()
    leads = means - means.mean()
    chosen: list[str] = []
    while len(chosen) < count:
        chosen.append(leads.iloc[len(chosen) % len(leads)].drop(chosen).idxmax())
    return chosen


def planted(folder: str, per_spot: int, counts: float, genes: int | None = None) -> Tissue:
    """Spots made from half of a reference's cells, at an uneven composition, on a mock platform.

    It scales each gene by a factor, whose logarithm has a deviation of 1 (1.5 on a small panel),
    and again in each type (0.3), and adds 3 % of stray counts.
    """
    random = np.random.default_rng(sum(map(ord, folder)) + per_spot)
    cells, types = reference(folder)
    types = types[~types.isin(["Ambiguous", "Unstable"])]
    cells = cells.loc[types.index]
    held = types.groupby(types).cumcount() % 2 == 1
    panel = markers(cells[~held], types[~held], genes) if genes else list(cells.columns)
    codes, names = pd.factorize(types[held])
    factors = np.exp(
        random.normal(0, 1.5 if genes else 1, len(panel))
        + random.normal(0, 0.3, (len(names), len(panel)))
    )
    pool = cells.loc[held, panel].to_numpy() * factors[codes]
    pool /= np.sqrt(cells[held].sum(axis=1).clip(lower=1).to_numpy())[:, None]
    chances = (random.dirichlet(np.ones(len(names))) / np.bincount(codes))[codes]
    drawn = random.choice(
        len(codes), (600 if per_spot == 1 else 150, per_spot), p=chances / chances.sum()
    )
    rates = pool[drawn].sum(axis=1)
    rates = 0.97 * rates + 0.03 * rates.mean(axis=0)
    index = [f"spot{i}" for i in range(len(drawn))]
    spots = random.poisson(rates * counts / rates.sum(axis=1).mean())
    lattice = np.column_stack(np.divmod(np.arange(len(index)), 15))
    places = random.random(lattice.shape) if per_spot == 1 else lattice
    return Tissue(
        pd.DataFrame(spots, index, panel),
        pd.DataFrame(places, index, ["x", "y"]),
        cells[~held],
        types[~held],
        pd.DataFrame(np.eye(len(names))[codes[drawn]].sum(axis=1), index, names),
    )


def on_small_panel(tissue: Tissue) -> Tissue:
    shared = tissue.cells.columns.intersection(tissue.spots.columns)
    panel = markers(tissue.cells[shared], tissue.types, SMALL_PANEL)
    return replace(tissue, spots=tissue.spots[panel])


def thinned(tissue: Tissue) -> Tissue:
    """With a fifth of its counts."""
    counts = np.random.default_rng(0).binomial(tissue.spots.to_numpy(int), 0.2)
    return replace(tissue, spots=pd.DataFrame(counts, tissue.spots.index, tissue.spots.columns))


def against_neurons(tissue: Tissue) -> Tissue:
    """On a small panel, against a reference without the tissue's glia and vessels."""
    kept = tissue.types.isin(NEURONS)
    truth = tissue.truth[tissue.truth.columns.intersection(NEURONS)]
    return on_small_panel(
        replace(tissue, cells=tissue.cells[kept], types=tissue.types[kept], truth=truth)
    )


def published_bins() -> list[Tissue]:
    return [published(folder) for folder in ("heart", "bulb_bins", "visual_bins")]


def every_pair() -> list[Tissue]:
    return [sections(*two) for two in permutations(SECTIONS, 2)]


def halves() -> list[Tissue]:
    wholes = [published("bulb_cells"), sections("BZ9", "BZ14"), across_platforms("BZ14")]
    return [halved(whole, parity) for whole in wholes for parity in (0, 1)]


def planted_in_each(per_spot: int, counts: float, genes: int | None = None) -> list[Tissue]:
    folders = ("hypothalamus", "hippocampus", "cerebellum")
    return [planted(folder, per_spot, counts, genes) for folder in folders]


# A study's score is the mean over its tissues.
STUDIES: dict[str, Callable[[], list[Tissue]]] = {
    "Heart": lambda: [published("heart")],
    "Bulb, bins": lambda: [published("bulb_bins")],
    "Visual cortex, bins": lambda: [published("visual_bins")],
    "Prefrontal, bins": lambda: [binned(tissue) for tissue in every_pair()],
    "Across platforms, bins": lambda: [binned(across_platforms(name)) for name in SECTIONS],
    "Lung": lambda: [delivered("lung")],
    "Neurons alone, 33 genes": lambda: [
        against_neurons(binned(across_platforms(name))) for name in SECTIONS
    ],
    "Mock Visium": partial(planted_in_each, 8, 20_000),
    "Mock 33 genes, bins": partial(planted_in_each, 5, 600, SMALL_PANEL),
    "Bulb, cells": lambda: [published("bulb_cells")],
    "Prefrontal, cells": every_pair,
    "Across platforms, cells": lambda: [across_platforms(name) for name in SECTIONS],
    "Breast, cells": lambda: [delivered("breast_cells")],
    "Embryo": lambda: [delivered("embryo")],
    "Hypothalamus, animals\\*": lambda: [delivered("hypothalamus_animals")],
    "Mock 33 genes, cells": partial(planted_in_each, 1, 120, SMALL_PANEL),
    "Half absent, cells": halves,
    "Half absent, bins": lambda: [binned(tissue) for tissue in halves()[2:]],
    "The first three, on 33 genes": lambda: list(map(on_small_panel, published_bins())),
    "The first three, thinned": lambda: list(map(thinned, published_bins())),
}
