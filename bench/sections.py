"""The prefrontal sections, and how the studies normalize and write their inputs."""

from pathlib import Path

import pandas as pd
from accuracy_common import (
    DATA,
    Arguments,
    inputs,
)

SECTIONS = ("BZ5", "BZ9", "BZ14")


def normalize(counts: pd.DataFrame) -> pd.DataFrame:
    """Scales each row to the median total, as llot does before it takes logarithms."""
    totals = counts.sum(axis=1)
    return counts.div(totals.clip(lower=1), axis=0) * totals[totals > 0].median()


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
