"""Negative controls on the public tissues: genes of noise, shuffled positions and wrong organs.

Prints the tables of docs/evidence.md.
"""

import argparse
import json
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
from accuracy_common import DATA, Table, fit, llot, llot_table, markdown
from accuracy_tissues import Pair, load, mean_over, normalized, read, standardized
from scipy.stats import norm

ORGANS = {
    "fly": "fly",
    "heart": "heart",
    **dict.fromkeys(("hypothalamus", "hippocampus", "cerebellum", "prefrontal"), "brain"),
    **dict.fromkeys(("bulb_cells", "bulb_bins", "visual_bins"), "brain"),
    **dict.fromkeys(("breast_cells", "breast_spots"), "breast"),
    **{name: name for name in ("lung", "pancreas", "embryo")},
}
REPEATED_REFERENCES = ("breast_spots", "bulb_cells")
NULLS = 60  # Of each kind.
MOST_SCORED = 600
FEWEST_SHARED = 30
LEVEL = 0.05


def matrix(folder: str, side: str) -> pd.DataFrame:
    path = DATA / folder / f"{side}.h5ad"
    return anndata.read_h5ad(path).to_df() if path.exists() else read(folder, f"{side}.csv.gz")


@cache
def tissue(name: str) -> Pair:
    if ORGANS[name] in ("fly", "heart", "brain"):
        pair = load(name)
    else:
        spots, coords = matrix(name, "spatial"), read(name, "coords.csv")
        pair = Pair(spots.rename(index=str), matrix(name, "cells"), coords.rename(index=str))
    if "slice" in pair.coords:
        last = pair.coords.index[pair.coords["slice"] == pair.coords["slice"].iloc[-1]]
        pair = replace(pair, coords=pair.coords.drop(columns="slice")).within(last)
    spots, cells = (side.loc[:, ~side.columns.duplicated()] for side in (pair.spots, pair.cells))
    return replace(pair, spots=spots, cells=cells[cells.sum(axis=1) > 0])


def variable_genes(pair: Pair) -> pd.Index:
    spread = normalized(pair.spots)[pair.genes()].std()
    return spread.index[spread.rank(ascending=False, method="first") <= MOST_SCORED]


def with_nulls(cells: pd.DataFrame, like: pd.Index, as_logarithms: bool) -> pd.DataFrame:
    """Adds genes of noise that are as abundant as those of `like`."""
    random = np.random.default_rng(0)
    models = random.choice(like, NULLS)
    counts, totals = cells[models].to_numpy(), cells.sum(axis=1).to_numpy()[:, None]
    nulls = {
        "counts": random.permuted(counts, axis=0),
        "poisson": random.poisson(totals * counts.sum(axis=0) / totals.sum()),
    }
    if as_logarithms:
        cells = normalized(cells)
        nulls = {kind: np.log1p(v * np.median(totals) / totals) for kind, v in nulls.items()}
        nulls["logarithms"] = random.permuted(cells[models].to_numpy(), axis=0)
    frames = [pd.DataFrame(v, cells.index).add_prefix(f"null_{kind}") for kind, v in nulls.items()]
    return pd.concat([cells, *frames], axis=1)


def percent(flags: pd.Series) -> str:
    return f"{100 * flags.mean():.0f} %"


def noise(work: Path) -> Table:
    """A third of the variable genes is held out, and genes of noise are added to the cells."""
    table = [
        ["Tissue", "Cells given as", "Real genes with q < 0.05", "Noise genes", "Their spread"]
    ]
    for name in ORGANS:
        pair = tissue(name)
        held = variable_genes(pair)[::3]
        for form in ("counts", "logarithms"):
            cells = with_nulls(pair.cells, held, form == "logarithms")
            nulls = cells.columns[cells.columns.str.startswith("null_")]
            data = replace(pair, spots=pair.spots.drop(columns=held), cells=cells)
            store = fit(work, *data.write(work), "--disk", 0)
            asked = ("--genes", ",".join([*held, *nulls]))
            passes = llot_table("quality", store, *asked)["q_value"] < LEVEL
            spread = llot_table("predict", store, *asked).std()
            ratio = f"{spread[nulls].mean() / spread[held].mean():.3f}"
            table.append([name, form, percent(passes[held]), percent(passes[nulls]), ratio])
    return table


def has_pattern(values: pd.DataFrame, places: pd.DataFrame) -> pd.Series:
    """Whether Moran's I over the six nearest spots is significant, by its normal approximation."""
    points, count = places.to_numpy(float), len(places)
    weights = mean_over(points, points, 7).tolil()
    weights.setdiag(0)
    weights = (weights + weights.T).tocsr()
    scores = standardized(values.to_numpy(float))
    moran = (scores * (weights @ scores)).sum(axis=0) / weights.sum()
    error = np.sqrt(2 * weights.multiply(weights).sum()) / weights.sum()
    return pd.Series((moran + 1 / (count - 1)) / error > norm.isf(LEVEL))


def positions(work: Path) -> Table:
    table = [["Tissue", "Measured genes with a pattern", "Predicted", "With `--smoothing 1`"]]
    for name in ORGANS:
        pair = tissue(name)
        genes, places = variable_genes(pair), pair.coords.loc[pair.spots.index]
        places = places.sample(frac=1, random_state=0).set_axis(places.index)
        inputs = replace(pair, coords=places).write(work)
        row = [name, percent(has_pattern(normalized(pair.spots)[genes], places))]
        for smoothing in ("auto", "1"):
            store = fit(work, *inputs, "--disk", 0, "--smoothing", smoothing)
            predicted = llot_table("predict", store, "--genes", ",".join(genes))
            row.append(percent(has_pattern(predicted, places)))
        table.append(row)
    return table


def organs(work: Path) -> Table:
    """Each section against its own reference, and those of the other organs."""
    table = [["Section", "Own: r", "Own: co-expression", "Others that fail", "Others that pass"]]
    files = {}
    for name in ORGANS:
        (work / name).mkdir()
        files[name] = tissue(name).write(work / name)

    def verdict(section: str, reference: str) -> dict[str, float]:
        inputs = (*files[section][:2], *files[reference][2:], "--disk", 0)
        summary = llot("fit", *inputs, "-o", work / "fit.llot", "--force", "--json")
        return dict(json.loads(summary)["verdict"])

    for name, organ in ORGANS.items():
        genes = set(tissue(name).spots.columns.str.upper())
        others = {
            other: verdict(name, other)
            for other in ORGANS
            if ORGANS[other] != organ
            and "fly" not in (name, other)
            and other not in REPEATED_REFERENCES
            and len(genes & set(tissue(other).cells.columns.str.upper())) >= FEWEST_SHARED
        }
        own = verdict(name, name)
        passed = [f"{k} ({v['coexpression']:.2f})" for k, v in others.items() if v["informative"]]
        score = f"{own['coexpression']:.2f}" + ("" if own["informative"] else ", **fails**")
        failed = f"{len(others) - len(passed)} of {len(others)}"
        table.append([name, f"{own['correlation']:.2f}", score, failed, ", ".join(passed)])
    return table


STUDIES: dict[str, Callable[[Path], Table]] = {f.__name__: f for f in (noise, positions, organs)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=STUDIES, help="run these studies alone")
    arguments = parser.parse_args()
    if not DATA.is_dir():
        sys.exit(f"there is no data in {DATA}; set LLOT_SHARED")
    with tempfile.TemporaryDirectory(prefix="llot-evidence-") as work:
        for name in arguments.only or STUDIES:
            print(f"## {name}\n\n{markdown(STUDIES[name](Path(work)))}", flush=True)


if __name__ == "__main__":
    main()
