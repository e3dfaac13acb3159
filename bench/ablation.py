#!/usr/bin/env python3
"""Measures docs/constants.md: each tuned constant halved and doubled, and each step left out.

Builds a copy of llot whose src/model/constants.h takes its values from the environment, and runs it
on one tissue of each kind under $LLOT_SHARED. It takes a quarter of an hour.
"""

import argparse
import io
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from accuracy import update_page
from accuracy_common import DATA, Arguments, Table, markdown, score_proportions
from accuracy_model import CHANGES, Split, split_of, write
from cell_type_tissues import STUDIES, Tissue, reported
from harness import ROOT

PAGE = ROOT / "docs" / "constants.md"
WORK = ROOT / "build" / "ablation"
CONSTANT = re.compile(r"^#define (\w+) (?:\(\((size_t)\))?([\d.]+)\)?.*$", re.MULTILINE)

BINS = ("Heart", "Bulb, bins", "Visual cortex, bins", "Prefrontal, bins", "Mock Visium")
CELLS = ("Bulb, cells", "Prefrontal, cells", "Across platforms, cells", "Breast, cells")
GENES = {"heart": True, "prefrontal": False, "breast_cells": True, "bulb_cells": False}  # Labelled?

# A step is left out by giving a constant the value at which it does nothing.
STEPS: dict[str, dict[str, float]] = {
    "The counts": {"USUAL_LIKENESS": 1},
    "Likeness": {"USUAL_LIKENESS": 0},
    "Kinship": {"KINSHIP_POWER": 1e9},
    "Leakage": {"LEAKAGE": 1e-6},
    "Background": {"BACKGROUND": 1e-6},
    "Gene weights": {"HALF_WEIGHT_COUNTS": 1e9},
    "The platform's rounds": {"PLATFORM_ROUNDS": 0},
    "Groups' own factors": {"GROUP_FACTOR_PRIOR": 1e9},
    "Single cells' posterior": {"SINGLE_LOG_ODDS": -1e3},
    "The regression": {"RIDGE": 1e12},
}


def build() -> dict[str, float]:
    """Returns the constants' usual values."""
    source, name = WORK / "source", Path("src/model/constants.h")
    shutil.rmtree(source, ignore_errors=True)
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns("build", ".*"))
    text = (ROOT / name).read_text(encoding="utf-8")
    variable = (
        "static double value_of_{0};\n"
        "__attribute__((constructor)) static void read_{0}(void) {{\n"
        '    value_of_{0} = getenv("{0}") ? atof(getenv("{0}")) : {2};\n'
        "}}\n#define {0} (({1})value_of_{0})"
    )
    header = CONSTANT.sub(lambda found: variable.format(*found.groups("double")), text)
    (source / name).write_text("#include <stdlib.h>\n" + header, encoding="utf-8")
    subprocess.run(["cmake", "-S", source, "-B", WORK], check=True, stdout=sys.stderr)
    targets = ["--target", "llot_cli", "llot_inspect"]
    subprocess.run(["cmake", "--build", WORK, *targets], check=True, stdout=sys.stderr)
    return {constant: float(value) for constant, _, value in CONSTANT.findall(text)}


class Variant:
    """llot with some constants changed."""

    def __init__(self, changed: dict[str, float], store: Path) -> None:
        self.environment = os.environ | {name: str(value) for name, value in changed.items()}
        self.store = store

    def run(self, program: str, *arguments: str | Path | float) -> str:
        command = [str(each) for each in (WORK / "bin" / program, *arguments, "--threads", 1)]
        return subprocess.check_output(
            command, env=self.environment, encoding="utf-8", stderr=subprocess.DEVNULL
        )

    def answer(self, files: Arguments, command: str, *options: str) -> pd.DataFrame:
        self.run("llot", "fit", *files, "-o", self.store, "--force", "--disk", 0)
        text = self.run("llot", command, self.store, *options)
        return pd.read_csv(io.StringIO(text), sep="\t", index_col=0).rename(index=str)


def divergence(tissue: Tissue, files: Arguments, variant: Variant) -> dict[str, float]:
    found = variant.answer(files, "deconvolve")
    return {"Bins": score_proportions(found, tissue.truth.rename(index=str))[1]}


def right_cells(tissue: Tissue, files: Arguments, variant: Variant) -> dict[str, float]:
    found = variant.answer(files, "deconvolve").idxmax(axis=1).to_numpy()
    summary = json.loads(variant.run("llot-inspect", "summary", variant.store, "--json"))
    right = np.mean(found == tissue.truth.idxmax(axis=1).to_numpy())
    return {"Cells": float(right), "Places": summary["places"]["bits"]}


def genes(split: Split, files: Arguments, variant: Variant) -> dict[str, float]:
    found = variant.answer(files, "predict", "--genes", ",".join(split.measured.columns))
    return {"Genes": split.score(found)}


def shift(watched: str, both: list[Arguments], variant: Variant) -> dict[str, float]:
    before, after = (
        variant.answer(files, "deconvolve").filter(regex=f"^{watched}").sum(axis=1)
        for files in both
    )
    return {"Shift": abs(after.mean() - before[after.index].mean())}


def prepare() -> list[Callable[[Variant], dict[str, float]]]:
    trials: list[Callable[[Variant], dict[str, float]]] = []

    def files_of(tissue: Tissue, part: int = 0, *, labelled: bool = True) -> Arguments:
        folder = WORK / "inputs" / f"{len(trials)}-{part}"
        folder.mkdir(parents=True, exist_ok=True)
        return write(folder, tissue, labelled=labelled)

    for study in (*BINS, *CELLS):
        tissue = STUDIES[study]()[0]
        trials.append(
            partial(divergence if study in BINS else right_cells, tissue, files_of(tissue))
        )
    for name, labelled in GENES.items():
        split = split_of(name)
        trials.append(partial(genes, split, files_of(split.tissue, labelled=labelled)))
    for case, files, watched in list(CHANGES.values())[:3]:
        both = [files_of(reported(case)), files_of(reported(case, **files), 1)]
        trials.append(partial(shift, watched, both))
    return trials


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help=f"rewrite the tables of {PAGE.name}")
    arguments = parser.parse_args()
    if not DATA.is_dir():
        print(f"skipped: no data in {DATA}; set LLOT_SHARED", file=sys.stderr)
        return
    constants, trials = build(), prepare()
    measures = ["Bins", "Cells", "Genes", "Places", "Shift"]

    def measure(changed: dict[str, float]) -> pd.Series:
        with tempfile.TemporaryDirectory() as work:
            variant = Variant(changed, Path(work) / "fit.llot")
            return pd.DataFrame([trial(variant) for trial in trials]).mean()[measures]

    usual = measure({})

    def row(title: str, *variants: dict[str, float]) -> list[str]:
        gaps = [1000 * (measure(changed) - usual) for changed in variants]
        cells = [" / ".join(f"{round(gap[name]):+d}" for gap in gaps) for name in measures]
        print(title, *cells, sep="  ", file=sys.stderr)
        return [title, *cells]

    tables: dict[str, Table] = {
        "usual": [measures, [f"{value:.3f}" for value in usual]],
        "constants": [["Constant", *measures]],
        "steps": [["Left out", *measures]],
    }
    for name, value in constants.items():
        tables["constants"].append(row(f"`{name}` {value:g}", {name: value / 2}, {name: value * 2}))
    tables["steps"] += [row(title, changed) for title, changed in STEPS.items()]
    for name, table in tables.items():
        print(markdown(table))
        if arguments.write:
            update_page(name, markdown(table), PAGE)


if __name__ == "__main__":
    main()
