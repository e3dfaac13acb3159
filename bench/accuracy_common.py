"""What the accuracy studies share: running llot, the public data, and the scores."""

import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from harness import BIN, SHARED
from scipy.spatial.distance import jensenshannon

LLOT = BIN / "llot"
DATA = SHARED / "data"
METHODS = ("tuned", "paper")

Arguments = list[str | Path | float]
Table = list[list[str]]  # The header comes first.


def llot(*arguments: str | Path | float, program: str = "llot") -> str:
    """Returns standard output. A failure, or a fit that did not converge, ends the benchmark.

    One thread is enough for inputs this small, and gives the same result as any other number.
    """
    command = [str(argument) for argument in (BIN / program, *arguments, "--threads", 1)]
    result = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    if result.returncode != 0:
        sys.exit(f"{' '.join(command)} gave status {result.returncode}\n{result.stderr}")
    return result.stdout


def llot_table(*arguments: str | Path | float) -> pd.DataFrame:
    return pd.read_csv(io.StringIO(llot(*arguments)), sep="\t", index_col=0)


def fit(work: Path, *arguments: str | Path | float) -> Path:
    """Returns the store, which the next fit in `work` replaces."""
    store = work / "fit.llot"
    llot("fit", *arguments, "-o", store, "--force")
    return store


def inputs(spatial: Path, cells: Path, coords: Path) -> Arguments:
    return ["--spatial", spatial, "--cells", cells, "--coords", coords]


def correlations(found: pd.DataFrame, truth: pd.DataFrame) -> pd.Series:
    """Pearson's, for each column that varies in the truth. A constant answer scores 0."""
    truth = truth.loc[:, truth.std() > 0]
    with np.errstate(invalid="ignore", divide="ignore"):
        return truth.corrwith(found[truth.columns]).fillna(0)


def score_proportions(found: pd.DataFrame, truth: pd.DataFrame) -> tuple[float, float]:
    """The mean correlation over types, and the mean Jensen-Shannon divergence in bits."""
    truth = truth[truth.sum(axis=1) > 0]
    truth = truth.div(truth.sum(axis=1), axis=0)
    truth, found = truth.align(found.loc[truth.index], axis=1, fill_value=0)
    divergence = jensenshannon(found.to_numpy(), truth.to_numpy(), base=2, axis=1) ** 2
    return float(correlations(found, truth).mean()), float(divergence.mean())


def pair(first: float, second: float) -> str:
    return f"{first:.3f} / {second:.3f}"


def markdown(table: Table) -> str:
    header, *rows = (f"| {' | '.join(row)} |\n" for row in table)
    return header + "|---" * len(table[0]) + "|\n" + "".join(rows)
