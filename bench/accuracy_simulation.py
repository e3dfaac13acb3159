"""Studies on tissues from `llot simulate`, scored against the noise-free truth."""

from collections.abc import Iterator
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
from accuracy_common import (
    Arguments,
    Table,
    correlations,
    fit,
    llot,
    llot_table,
    pair,
    score_proportions,
)

SPOTS, CELLS, GENES, SHARED = 225, 400, 80, 40
ABLATION_PAIRS, MISMATCH_PAIRS = 100, 10

# Each method, then itself without the platform map and without the Laplacian.
ABLATIONS = {
    "tuned": ("", "--platform-map no", "--smoothing 0"),
    "paper": ("", "--platform-map no", "--lambda2 0"),
}
MISMATCHES = (0, 2)
MISMATCH_FITS = ("tuned", "tuned --lambda1 0.035", "paper")
PRICES = (0.1, 0.01)


def tissues(work: Path, count: int, *settings: str | float) -> Iterator[Arguments]:
    """Simulates into `work` once for each seed, and yields the inputs of a fit."""
    sizes: Arguments = ["--n-spots", SPOTS, "--n-cells", CELLS, "--n-genes", GENES]
    for seed in range(1, count + 1):
        llot(
            "simulate",
            *sizes,
            "--n-shared",
            SHARED,
            *settings,
            "--seed",
            seed,
            "-o",
            work,
            "--force",
        )
        yield ["--spatial", work / "spatial.h5ad", "--cells", work / "cells.h5ad"]


def unmeasured_truth(work: Path) -> pd.DataFrame:
    """The genes that the spots did not measure, which follow the shared ones."""
    return anndata.read_h5ad(work / "truth.h5ad").to_df().iloc[:, SHARED:]


def median_correlation(store: Path, truth: pd.DataFrame) -> float:
    return float(correlations(llot_table("predict", store), truth).median())


def ablations(work: Path) -> Table:
    medians: dict[tuple[str, str], list[float]] = {}
    for files in tissues(work, ABLATION_PAIRS):
        truth = unmeasured_truth(work)
        for method, variants in ABLATIONS.items():
            for variant in variants:
                store = fit(work, *files, "--method", method, *variant.split())
                medians.setdefault((method, variant), []).append(median_correlation(store, truth))
    table = [["Method", "Median", "Quartiles", "Pairs on which the whole method is better"]]
    for (method, variant), scores in medians.items():
        lower, median, upper = np.percentile(scores, [25, 50, 75])
        wins = np.greater(medians[method, ""], scores).sum()
        name = f"{method}, `{variant}`" if variant else method
        table.append(
            [name, f"{median:.3f}", f"{lower:.3f}–{upper:.3f}", f"{wins}" if variant else ""]
        )
    return table


def score_relaxations(work: Path, files: Arguments, method: str) -> list[float]:
    """The refined divergence of a balanced fit, then for it and each price: genes, divergence."""
    genes = unmeasured_truth(work)
    types = pd.read_csv(work / "truth_proportions.tsv", sep="\t", index_col=0)

    def divergence(store: Path, refine: str) -> float:
        return score_proportions(llot_table("deconvolve", store, "--refine", refine), types)[1]

    settings = [*files, "--labels", "cell_type", "--method", *method.split()]
    store = fit(work, *settings)
    scores = [divergence(store, "yes"), median_correlation(store, genes), divergence(store, "no")]
    for price in PRICES:
        store = fit(work, *settings, "--unbalanced", price)
        scores += [median_correlation(store, genes), divergence(store, "no")]
    return scores


def mismatch(work: Path) -> Table:
    relaxed = (f"`--unbalanced {price}`" for price in PRICES)
    table = [["`--mismatch`", "Method", "Balanced", *relaxed, "Balanced, refined divergence"]]
    for level in MISMATCHES:
        scores = [
            [score_relaxations(work, files, method) for method in MISMATCH_FITS]
            for files in tissues(work, MISMATCH_PAIRS, "--mismatch", level)
        ]
        for method, (refined, *means) in zip(MISMATCH_FITS, np.mean(scores, axis=0), strict=True):
            cells = map(pair, means[::2], means[1::2])
            table.append([str(level), method, *cells, f"{refined:.3f}"])
    return table
