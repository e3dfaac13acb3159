"""Kills fits at seeded random moments, resumes them, and compares every bit of the result."""

import collections
import hashlib
import json
import random
import shutil
import signal
import subprocess
import sys
import time

from harness import BIN, Bench, inputs, main

KILLS = 200
FITS: tuple[tuple[tuple[int, int, int], list[object]], ...] = (
    ((300, 8_500, 20), ["--method", "tuned"]),
    ((2_000, 8_500, 20), ["--method", "tuned", "--lambda1", 0.1, "--precision", "exact"]),
    ((600, 700, 20), ["--method", "paper", "--iterations", 5, "--lambda2", 5]),
    ((100, 8_500, 20), ["--method", "paper", "--iterations", 3, "--cost-tiles", "store"]),
    ((600, 700, 20), ["--method", "paper", "--iterations", 5, "--regression", "sampled"]),
)


def digest(bench: Bench) -> str:
    output = bench.folder / "coupling.npy"
    bench.llot("export", bench.store, "-o", output)
    return hashlib.sha256(output.read_bytes()).hexdigest()


def start(bench: Bench, *arguments: object) -> "subprocess.Popen[bytes]":
    command = [BIN / "llot", "fit", *arguments, "--quiet", "-o", bench.store]
    return subprocess.Popen([str(word) for word in command], stderr=subprocess.DEVNULL)


def state(bench: Bench) -> str:
    """How far the last checkpoint got. A store that exists must be readable."""
    if not (bench.store / "data.mdb").exists():
        return "starting"
    command = [str(BIN / "llot-inspect"), "summary", str(bench.store), "--json", "--quiet"]
    return str(json.loads(subprocess.check_output(command))["state"])


def kills(bench: Bench) -> None:
    moments = random.Random(0)
    states: collections.Counter[str] = collections.Counter()
    results = wrong = 0
    for index, ((spots, cells, genes), settings) in enumerate(FITS, 1):
        tissue = bench.tissue(spots * bench.shrink, cells * bench.shrink, genes, 300)
        arguments = [*inputs(tissue), *settings, "--checkpoint", 0.02]
        whole = bench.fit(*arguments)
        wanted = digest(bench)
        for threads in (1, 8):
            bench.fit(*arguments, "--threads", threads)
            wrong += digest(bench) != wanted
        while states.total() < KILLS // bench.shrink * index / len(FITS):
            shutil.rmtree(bench.store)
            for _ in range(3):  # Later kills land in resumed runs.
                process = start(bench, *arguments, "--threads", moments.choice([1, 2, 8]))
                time.sleep(moments.uniform(0, 0.6 * whole.seconds))
                process.kill()
                if process.wait() == -signal.SIGKILL:
                    states[state(bench)] += 1
                elif process.returncode != 0:
                    raise RuntimeError(f"a resumed fit ended with status {process.returncode}")
            bench.llot("fit", *arguments, "-o", bench.store)
            results += 1
            wrong += digest(bench) != wanted
    phases = ", ".join(f"{count} {name}" for name, count in states.most_common())
    compared = f"{results} resumed fits and {2 * len(FITS)} on other threads"
    measured = f"{wrong} differ, of {compared}; last checkpoint at the kill: {phases}"
    bench.row(f"{states.total()} kills, both methods", measured, "none differs", wrong == 0)


def signals(bench: Bench) -> None:
    """Each run gets one signal, later each time, until the fit ends."""
    arguments = inputs(bench.tissue(20_000, 30_000, 100))
    for settings in (["--method", "tuned"], ["--method", "paper", "--iterations", "2"]):
        shutil.rmtree(bench.store, ignore_errors=True)
        waits: list[float] = []
        while True:
            process = start(bench, *arguments, *settings)
            time.sleep((0.5 + 0.25 * len(waits)) / bench.shrink + 0.1)
            number = signal.SIGTERM if len(waits) % 2 else signal.SIGINT
            process.send_signal(number)
            sent = time.perf_counter()
            if process.wait() == 0 or state(bench) == "finished":
                break
            if process.returncode != 128 + number:
                raise RuntimeError(f"an interrupted fit ended with status {process.returncode}")
            waits.append(time.perf_counter() - sent)
        slowest = max(waits, default=0)
        measured = f"{slowest:.2f} s at worst, of {len(waits)}"
        bench.row(f"From signal to exit, {settings[1]}", measured, "2 s", slowest <= 2)


if __name__ == "__main__":
    sys.exit(main(__doc__, {"kills": kills, "signals": signals}))
