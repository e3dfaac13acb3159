#!/usr/bin/env python3
"""Times llot's import beside anndata and pandas, on random counts.

    bench/run.sh import_speed [--cells 200000] [--text-cells 20000] [--work-dir DIR]

llot's time is that of the whole process `llot fit --dry-run`, which imports both files, plans
the fit and stops. The peer's is only that of its calls, without starting Python: for h5ad,
anndata.read_h5ad and log-normalization in NumPy; for text, pandas.read_csv. Each is the best of
--repeats runs, with the file in the page cache. Every file is also timed at a tenth of its cells.
The exit status is 1 if a target is missed.
"""

import argparse
import multiprocessing
import os
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import anndata
import numpy as np
import pandas as pd
import scipy.sparse as sp
from harness import BIN, MIB, Run, timed

SPOTS = 500
SHARED_GENES = 200
ROWS_AT_ONCE = 1000
Result = TypeVar("Result")


def random_counts(cells: int, genes: int, detected: int) -> Any:
    """CSR counts with about `detected` genes in a cell, some genes far more often than others."""
    random = np.random.default_rng(0)
    rate = random.lognormal(0, 1.5, genes)
    chance = np.minimum(rate * detected / rate.sum(), 0.95).astype(np.float32)
    pieces = []
    for first in range(0, cells, ROWS_AT_ONCE):
        shape = (min(ROWS_AT_ONCE, cells - first), genes)
        piece = sp.csr_matrix(random.random(shape, np.float32) < chance, dtype=np.float32)
        piece.data[:] = random.geometric(1 - chance[piece.indices])
        pieces.append(piece)
    return sp.vstack(pieces, format="csr")


def numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{i}" for i in range(count)]


def write_cells(path: Path, layout: str, cells: int, genes: int, detected: int) -> None:
    counts = random_counts(cells, genes, detected)
    rows, columns = numbered("cell", cells), numbered("gene", genes)
    if path.suffix == ".h5ad":
        data = anndata.AnnData(
            counts.tocsc() if layout == "CSC" else counts,
            obs=pd.DataFrame(index=rows),
            var=pd.DataFrame(index=columns),
        )
        data.write_h5ad(path, compression="gzip" if layout == "CSR, gzip" else None)
        return
    values = counts.toarray()
    values = np.log1p(values * 1.7) if layout == "decimals" else values.astype(np.int32)
    table = pd.DataFrame(values, rows, columns)
    (table if layout == "genes in columns" else table.T).to_csv(path)


def write_tissue(folder: Path) -> None:
    random = np.random.default_rng(1)
    spots = numbered("spot", SPOTS)
    counts = random.poisson(3, (SPOTS, SHARED_GENES))
    pd.DataFrame(counts, spots, numbered("gene", SHARED_GENES)).to_csv(folder / "spatial.csv")
    pd.DataFrame(random.random((SPOTS, 2)), spots, ["x", "y"]).to_csv(folder / "coords.csv")


def time_peer(path: Path) -> float:
    start = time.perf_counter()
    if path.suffix == ".h5ad":
        counts = anndata.read_h5ad(path).X
        totals = np.asarray(counts.sum(axis=1)).ravel()
        scale = np.median(totals[totals > 0]) / np.maximum(totals, 1)
        by_row = counts.format == "csr"
        counts.data *= np.repeat(scale, np.diff(counts.indptr)) if by_row else scale[counts.indices]
        np.log1p(counts.data, out=counts.data)
    else:
        pd.read_csv(path, index_col=0)
    return time.perf_counter() - start


def time_llot(path: Path) -> Run:
    tissue = ["--spatial", path.parent / "spatial.csv", "--coords", path.parent / "coords.csv"]
    command = [BIN / "llot", "fit", "--dry-run", "--json", "--quiet", "--cells", path, *tissue]
    return timed([*command, "-o", path.parent / "store"])


def in_new_process(function: Callable[..., Result], *arguments: object) -> Result:
    """So that no run finds memory that an earlier one has touched, or is short of it."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        return pool.submit(function, *arguments).result()


@dataclass
class Case:
    name: str
    layout: str
    cells: int
    genes: int
    detected: int
    target: float | None  # the most that llot may take, in the peer's times


def measure(case: Case, cells: int, folder: Path, repeats: int) -> float:
    """Prints a row of the table, and returns llot's time over the peer's."""
    path = folder / case.name
    in_new_process(write_cells, path, case.layout, cells, case.genes, case.detected)
    os.sync()
    peer = min(in_new_process(time_peer, path) for _ in range(repeats))
    ours = min((time_llot(path) for _ in range(repeats)), key=lambda run: run.seconds)
    size = path.stat().st_size / MIB
    path.unlink()
    print(
        f"| {case.name}, {case.layout} | {cells:,} x {case.genes:,} | {size:,.0f} | {peer:.2f} "
        f"| {ours.seconds:.2f} | {ours.seconds / peer:.2f} | {ours.peak:.0f} |",
        flush=True,
    )
    return ours.seconds / peer


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--cells", type=int, default=200_000, help="cells in an h5ad file")
    parser.add_argument("--text-cells", type=int, default=20_000, help="cells in a text file")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", default="", help="only the cases whose description has this")
    parser.add_argument("--work-dir", help="where to write the files")
    options = parser.parse_args()
    sparse, text = (options.cells, 20_000, 1000), (options.text_cells, 4000, 500)
    cases = [
        Case("cells.h5ad", "CSR", *sparse, 1.5),
        Case("cells.h5ad", "CSR, gzip", *sparse, 1.5),
        Case("cells.h5ad", "CSC", *sparse, None),
        Case("cells.csv", "genes in rows", *text, 1),
        Case("cells.csv", "genes in columns", *text, 1),
        Case("cells.csv", "decimals", *text, 1),
        Case("cells.csv.gz", "genes in rows", *text, 1),
    ]
    print("| File | Cells x genes | MiB | Peer, s | llot, s | Ratio | llot's peak, MiB |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    missed = []
    with tempfile.TemporaryDirectory(dir=options.work_dir) as name:
        write_tissue(Path(name))
        for case in (case for case in cases if options.only in f"{case.name}, {case.layout}"):
            measure(case, case.cells // 10, Path(name), options.repeats)
            ratio = measure(case, case.cells, Path(name), options.repeats)
            if case.target is not None and ratio > case.target:
                missed.append(f"{case.name}, {case.layout}: {ratio:.2f} is over {case.target}")
    for line in missed:
        print("missed:", line)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
