"""Small versions of the scale benchmarks: the memory bound, signals and kills."""

import signal
import subprocess
import sys
import time

import pytest

BUDGET = 72 * 2**20


@pytest.fixture(scope="module")
def wide(llot, tmp_path_factory):
    """Its coupling, as float32, is larger than the budget."""
    folder = tmp_path_factory.mktemp("wide") / "tissue"
    sizes = ["--n-spots", 2500, "--n-cells", 9000, "--n-genes", 1500, "--n-shared", 30]
    llot("simulate", *sizes, "-o", folder)
    return ["--spatial", folder / "spatial.h5ad", "--cells", folder / "cells.h5ad"]


@pytest.mark.parametrize(
    "settings", [[], ["--disk", 0], ["--method", "paper", "--iterations", 2, "--cost-tiles=store"]]
)
def test_every_command_keeps_to_the_budget(llot, wide, tmp_path, settings):
    store = tmp_path / "fit.llot"
    commands = [
        ["fit", *wide, *settings, "-o", store],
        ["predict", store, "-o", tmp_path / "genes.npy"],
        ["locate", store, "-o", tmp_path / "places.tsv"],
        ["export", store, "-o", tmp_path / "coupling.npy"],
        ["cv", *wide, "--folds", 2, "--lambda1", 0.1, "-o", tmp_path / "scores.tsv"],
    ]
    for command in commands:
        assert llot.json(*command, "--memory", BUDGET)["peak_memory"] <= BUDGET


def test_a_running_fit_is_readable_locked_and_interruptible(llot, llot_inspect, wide, tmp_path):
    store = tmp_path / "fit.llot"
    arguments = [
        "fit",
        *wide,
        "--method=paper",
        "--iterations=1000",
        "--checkpoint=0.1",
        "-o",
        store,
    ]
    with subprocess.Popen(llot.command(*arguments), stderr=subprocess.DEVNULL) as process:
        try:
            while llot_inspect("entry", store, 0, 0, status=None).returncode != 0:
                assert process.poll() is None
                time.sleep(0.05)
            assert not llot_inspect.json("summary", store)["finished"]
            assert "another fit" in llot(*arguments, status=1).stderr
            assert "another fit" in llot(*arguments, "--force", status=1).stderr
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 143
    assert llot_inspect.json("verify", store)["ok"]


def test_killed_fits_resume_to_the_same_bits(root, tmp_path):
    command = [sys.executable, root / "bench/kills.py", "kills", "--shrink", "10"]
    done = subprocess.run([*command, "--work-dir", tmp_path], capture_output=True, text=True)
    assert "| 0 differ" in done.stdout, done.stdout + done.stderr
