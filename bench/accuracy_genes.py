"""Held-out genes on real tissues, and whether the fly's stripes survive."""

from functools import cache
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
    tissue_inputs,
)
from scipy.signal import find_peaks

FLY = DATA / "fly"
FLY_CELLS = {"fly": "dge_raw.txt.gz", "fly, published normalization": "markers_log2.tsv.gz"}
TISSUES = (*FLY_CELLS, "hypothalamus", "hippocampus", "heart")
PAIR_RULE_GENES = ["eve", "ftz", "odd", "run", "h", "prd", "trn"]

# Where wg's stripes are counted, in the embryo's micrometres: five lines along its flank, from the
# first stripe to the last, each averaged over about one nucleus along it and two across.
FLANK_HEIGHTS = (-30, -15, 0, 15, 30)
TRUNK = (-105, 165)
BLUR_ALONG, BLUR_ACROSS = 2.5, 8
LEAST_PROMINENCE = 0.02  # Of a line's range.


def inputs_of(tissue: str) -> Arguments:
    if tissue in FLY_CELLS:
        return inputs(FLY / "bdtnp.txt.gz", FLY / FLY_CELLS[tissue], FLY / "coords.txt")
    return tissue_inputs(tissue)


@cache
def held_out(work: Path, tissue: str, *settings: str) -> pd.Series:
    """Each gene's correlation when it is held out. Several tables share some of these runs."""
    return llot_table("cv", *inputs_of(tissue), *settings, "--work-dir", work)["pcc"]


def compare_methods(work: Path, tissue: str, *settings: str) -> list[str]:
    scores = (held_out(work, tissue, "--method", method, *settings) for method in METHODS)
    return [pair(genes.median(), genes.mean()) for genes in scores]


def ten_folds(work: Path) -> Table:
    return [["Tissue", *METHODS], *([name, *compare_methods(work, name)] for name in TISSUES)]


def leave_one_out(work: Path) -> Table:
    raw, published = FLY_CELLS
    return [
        ["Cells", "`--scale`", *METHODS],
        *(
            [tissue, scale, *compare_methods(work, tissue, "--folds", "loo", "--scale", scale)]
            for tissue, scale in ((published, "log"), (raw, "log"), (raw, "linear"))
        ),
    ]


def count_stripes(values: pd.Series) -> list[int]:
    """The number of peaks on each line along the flank."""
    coords = pd.read_csv(FLY / "coords.txt", sep=" ").to_numpy()
    along, height = coords[:, 0], coords[:, 2]
    places = np.arange(along.min(), along.max())
    counts = []
    for line in FLANK_HEIGHTS:
        gaps = ((places[:, None] - along) / BLUR_ALONG) ** 2 + ((height - line) / BLUR_ACROSS) ** 2
        weights = np.exp(-gaps / 2)
        profile = weights @ values.to_numpy() / weights.sum(axis=1)
        peaks = places[find_peaks(profile, prominence=LEAST_PROMINENCE * np.ptp(profile))[0]]
        counts.append(int(np.sum((TRUNK[0] < peaks) & (peaks < TRUNK[1]))))
    return counts


def stripes(work: Path) -> Table:
    table = [["Settings", "All genes", "Stripe score", "Stripes of wg"]]
    for settings in (
        "--method tuned",
        "--lambda1 0.05 --smoothing 0",
        "--smoothing 4",
        "--method paper",
    ):
        scores = held_out(work, "fly", *settings.split())
        store = fit(work, *inputs_of("fly"), *settings.split())
        counts = count_stripes(llot_table("predict", store, "--genes", "wg")["wg"])
        table.append(
            [
                f"`{settings}`",
                pair(scores.median(), scores.mean()),
                f"{scores[PAIR_RULE_GENES].mean():.3f}",
                f"{np.median(counts):.0f} ({min(counts)}–{max(counts)})",
            ]
        )
    return table
