"""Times every command on a sampled store, as a ratio to its fit. It needs about 10 GB of disk.

Times are processor seconds, so that other work on the machine sways them less.
"""

import importlib
import json
import resource
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
from harness import BIN, MIB, ROOT, Bench, Run, inputs, main

sys.path.insert(0, str(ROOT / "tests" / "python"))
stored: Any = importlib.import_module("stored")

GENES = 480
MOST_GROWTH = 13

# Each command's words, with the store left out, and the most that it may take of the fit's time.
COMMANDS = {
    "llot-inspect entry 5 7": 1 / 50,
    "llot-inspect cell 7": 1 / 50,
    "llot-inspect spot 5": 1 / 50,
    "llot-inspect tile 1 1": 1 / 50,
    "llot-inspect map": 1 / 100,
    "llot-inspect summary": 1 / 100,
    "llot-inspect tiles --top 10": None,
    "llot-inspect verify --quick": None,
    "llot-inspect verify": 1,
    "llot locate --by-label -o out.h5ad": 1,
    "llot locate -o out.h5ad": 3,
    "llot transfer --spot-labels region -o out.h5ad": 3,
    "llot assign --cells-per-spot 1 -o out.tsv": 3,
    "llot deconvolve -o out.h5ad": None,
    "llot annotate -o out.tsv": None,
    "llot report -o out.html": None,
    "llot resume": None,
}


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(bench: Bench, line: str, memory: int, *more: object) -> Run | None:
    """None if the command refuses."""
    program, command, *rest = line.split()
    store = [] if command == "fit" else [bench.store]
    limits = ["--memory", f"{memory}M", "--threads", bench.threads, "--json", "--quiet"]
    words = [str(word) for word in (BIN / program, command, *store, *rest, *more, *limits)]
    start = processor_seconds()
    done = subprocess.run(words, stdout=subprocess.PIPE, cwd=bench.folder, check=False)
    seconds = processor_seconds() - start
    return Run(seconds, json.loads(done.stdout)) if done.returncode == 0 else None


def fit(bench: Bench, tissue: Path, memory: int) -> Run:
    shutil.rmtree(bench.store, ignore_errors=True)
    settings = ["--labels", "cell_type", "--sample-above", 0, "-o", bench.store]
    run = measure(bench, "llot fit", memory, *inputs(tissue), *settings)
    if run is None:
        sys.exit(f"the fit of {tissue} failed")
    return run


def ratios(bench: Bench, spots: int, cells: int, memory: int) -> None:
    fit(bench, bench.tissue(spots // 10, cells // 10, GENES), memory)
    tenths = {line: measure(bench, line, memory) for line in COMMANDS}
    tissue = bench.tissue(spots, cells, GENES)
    whole = fit(bench, tissue, memory)
    size = f"{spots // bench.shrink:,} × {cells // bench.shrink:,} × {GENES}"
    bench.row(f"Fit of {size}, `--memory {memory}M`", str(whole))
    given = sum((tissue / name).stat().st_size for name in ("spatial.h5ad", "cells.h5ad"))
    share = (bench.store / "data.mdb").stat().st_size / given
    bench.row("Its store", f"{share:.2f} of the inputs' {given / MIB:.0f} MiB", "2", share < 2)
    for line, most in COMMANDS.items():
        run, tenth = measure(bench, line, memory), tenths[line]
        if run is None or tenth is None:
            bench.row(f"`{line}`", "refused", "runs", met=False)
            continue
        ratio, growth = run.seconds / whole.seconds, run.seconds / tenth.seconds
        peak = run.peak if "peak_memory" in run.result else 0
        measured = f"**{ratio:.3g}** of the fit: {run.seconds:.3g} s, {growth:.1f}× a tenth's"
        met = ratio <= (most or np.inf) and growth <= MOST_GROWTH and peak <= memory
        target = f"{most:.3g}, {MOST_GROWTH}×" if most else f"{MOST_GROWTH}×"
        bench.row(f"`{line}`", measured + (f", {peak:.0f} MiB" if peak else ""), target, met)


def million(bench: Bench) -> None:
    ratios(bench, 1_000_000, 1_000_000, 1024)


def laptop(bench: Bench) -> None:
    ratios(bench, 300_000, 100_000, 256)


def blocks(bench: Bench) -> None:
    """The pyramid against the coupling that passes over every pair make of the same fit."""
    reported = fit(bench, bench.tissue(80_000, 130_000, GENES), 1024).result["pyramid"]
    sampled = stored.StoredFit(bench.store)
    bench.llot("resume", bench.store, "--polish")
    exact = stored.StoredFit(bench.store)
    rank, groups = exact.scalars["rank"], exact.groups
    spots = exact.array("fit/spot-factors", "<f4").reshape(-1, rank + groups)
    spots = spots * np.float32(exact.scalars["sharpness"])
    bias = exact.array("fit/bias", "<f4") + np.log(exact.array("fit/scale", "<f4"))
    state = sampled.array("predictor/cell-states", "<u2")
    group = sampled.array("predictor/state-groups", "<u2")[state]
    records = b"".join(each[256:] for each in sampled.pieces("pyramid/cells"))
    codes = np.frombuffer(records, "<i2").reshape(-1, rank, 16).transpose(0, 2, 1)
    factors = codes.reshape(-1, rank)[: state.size] / np.float32(32767)
    cells = np.hstack([factors, np.eye(groups, dtype=np.float32)[group]])

    finest = sampled.pyramid()
    wanted = np.zeros_like(finest)
    starts = np.arange(0, len(spots), reported["block_spots"])
    for each, mass in enumerate(finest.sum(axis=0)):
        members = cells[state == each]
        if len(members):
            logits = members @ spots.T + bias
            kernel = np.add.reduceat(np.exp(logits - logits.max(1, keepdims=True)), starts, 1)
            wanted[:, each] = mass * (kernel / kernel.sum(1, keepdims=True)).mean(0)
    for level in range(reported["levels"]):
        joined = np.add.reduceat(wanted, np.arange(0, len(wanted), 4**level))
        error = np.abs(sampled.pyramid(level) - joined).sum()
        work = f"Blocks of {reported['block_spots'] * 4**level:,} spots against the exact coupling"
        bench.row(work, f"{error:.3f} in L1", "0.05", bool(error <= 0.05))
    bench.row("The finest against the sampled entries, as reported", f"{reported['error']:.3f}")


if __name__ == "__main__":
    sys.exit(main(__doc__, {"million": million, "laptop": laptop, "blocks": blocks}))
