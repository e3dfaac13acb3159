"""`pip install` gives a module and programs that work away from the checkout."""

import os
import re
import subprocess
import sys

import pytest


@pytest.fixture(scope="module")
def prefix(root, tmp_path_factory):
    pytest.importorskip("scikit_build_core")
    target = tmp_path_factory.mktemp("installed")
    offline = ["--no-build-isolation", "--no-deps", "--no-index"]
    unoptimized = [
        "--config-settings=cmake.define.CMAKE_C_FLAGS=-O0",
        "--config-settings=cmake.build-type=None",
    ]
    command = [sys.executable, "-m", "pip", "install", *offline, *unoptimized, "--target", target]
    subprocess.run([*command, root], check=True)
    return target


def test_the_manuals_example_runs_and_the_programs_read_its_store(prefix, root, tmp_path):
    environment = {key: value for key, value in os.environ.items() if not key.startswith("LLOT")}
    environment.update(PYTHONPATH=str(prefix), MPLBACKEND="agg")

    def run(*command):
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    example = re.search(r"```python\n(.*?)```", (root / "docs/python.md").read_text(), re.DOTALL)[1]
    printed = run(sys.executable, "-c", example + "print(llot.__file__, llot.__version__)")
    median_pcc, module, version = printed.split()
    assert float(median_pcc) > 0.3
    assert module.startswith(str(prefix))
    assert (prefix / "llot" / "py.typed").exists()
    assert version in run(prefix / "bin" / "llot", "--version")
    assert "converged" in run(prefix / "bin" / "llot-inspect", "summary", "tissue.llot")
