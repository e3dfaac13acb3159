#!/usr/bin/env python3
"""Measures the figures of docs/cell-types.md, for llot and its peers, and prints them as Markdown.

Runs the llot in $LLOT_BIN with its defaults on the public data under $LLOT_SHARED. The peers take a
quarter of an hour the first time; their results are kept, and later runs take a minute.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import cell_type_planted
import numpy as np
import pandas as pd
from accuracy import update_page
from accuracy_common import DATA, Table, fit, llot_table, markdown, pair, score_proportions
from cell_type_peers import peers, run_peer
from cell_type_tissues import STUDIES, Tissue
from harness import ROOT
from sections import write_inputs

PAGE = ROOT / "docs" / "cell-types.md"


def run_llot(work: Path, tissue: Tissue) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The proportions and the calls."""
    tissue.types.to_csv(work / "types.csv", index_label="cell")
    files = write_inputs(work, tissue.spots, tissue.cells, tissue.coords)
    store = fit(work, *files, "--labels", work / "types.csv")
    return llot_table("deconvolve", store), llot_table("annotate", store)


def are_right(labels: pd.Series, tissue: Tissue) -> pd.Series:
    return labels == tissue.truth.idxmax(axis=1).loc[labels.index]


def calibration_error(calls: pd.DataFrame, tissue: Tissue) -> float:
    """The mean gap between probability and accuracy, over ten bands of probability."""
    gaps = calls["probability"] - are_right(calls["label"], tissue)
    bands = (calls["probability"] * 10).astype(int).clip(upper=9)
    return float(gaps.groupby(bands).sum().abs().sum() / len(calls))


def score(study: str, tissues: list[Tissue], results: list[pd.DataFrame]) -> str:
    both = list(zip(results, tissues, strict=True))
    if study.startswith("Half absent"):
        return f"{np.mean([found[tissue.absent].sum(axis=1).mean() for found, tissue in both]):.3f}"
    if tissues[0].of_single_cells:
        shares = [are_right(found.idxmax(axis=1), tissue).mean() for found, tissue in both]
        return f"{np.mean(shares):.3f}"
    return pair(*np.mean([score_proportions(found, tissue.truth) for found, tissue in both], 0))


def score_peer(title: str, study: str, tissues: list[Tissue], cache: Path, afresh: bool) -> str:
    try:
        found = [run_peer(title, tissue, cache, afresh=afresh) for tissue in tissues]
    except Exception as error:
        print(f"{title} did not run on {study}: {error!r}", file=sys.stderr)
        return "not run"
    return score(study, tissues, found)


def against_peers(work: Path, cache: Path, spared: list[str]) -> dict[str, Table]:
    header = ["Tissue", "llot", *peers(cache)]
    tables = {"bins": [header], "cells": [[*header, "Calibration error"]], "absent": [header]}
    for study, make in STUDIES.items():
        tissues = make()
        found, calls = zip(*(run_llot(work, tissue) for tissue in tissues), strict=True)
        row = [study, score(study, tissues, list(found))]
        row += [
            score_peer(title, study, tissues, cache, title not in spared) for title in peers(cache)
        ]
        if study.startswith("Half absent"):
            tables["absent"].append(row)
        elif tissues[0].of_single_cells:
            row.append(f"{np.mean(list(map(calibration_error, calls, tissues))):.3f}")
            tables["cells"].append(row)
        else:
            tables["bins"].append(row)
        print(*row, sep="  ", file=sys.stderr)
    return tables


def planted_truths(work: Path) -> Table:
    tissue = cell_type_planted.plant(work)
    scores = {
        "`--by-type`: correlation with a type's state": cell_type_planted.by_type(tissue),
        "`assign`: error in the cells' states": cell_type_planted.assignment(tissue),
    }
    tissue = cell_type_planted.plant(work, batch_effect=1)
    scores["`--cell-batches`: divergence"] = cell_type_planted.batch_correction(tissue)
    rows = ([name, f"{ours:.3f}", f"{naive:.3f}"] for name, (ours, naive) in scores.items())
    return [["Measure", "llot", "Naive"], *rows]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path, default=ROOT / "build" / "cell-type-peers")
    parser.add_argument("--spare", nargs="+", default=[], help="peers to take from the cache only")
    parser.add_argument("--update", action="store_true", help=f"rewrite the tables of {PAGE.name}")
    arguments = parser.parse_args()
    arguments.cache.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as work:
        tables = {"planted": planted_truths(Path(work))}
        if DATA.is_dir():
            tables |= against_peers(Path(work), arguments.cache, arguments.spare)
        else:
            print(f"skipped the peers: no public data in {DATA}", file=sys.stderr)
    for name, table in tables.items():
        print(markdown(table))
        if arguments.update:
            update_page(name, markdown(table), PAGE)


if __name__ == "__main__":
    main()
