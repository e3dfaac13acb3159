"""The manual fits the product: its commands run, its links lead somewhere, its reference is new."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = ROOT / "docs" / "tutorial.md"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", page.read_text(), re.M | re.S)


def run_script(script, llot, folder):
    path = os.pathsep.join([str(llot.path.parent), str(Path(sys.executable).parent)])
    result = subprocess.run(
        ["bash", "-euxo", "pipefail", "-c", script],
        cwd=folder,
        env={**os.environ, "PATH": path + os.pathsep + os.environ["PATH"]},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=300,
        check=False,
    )
    assert result.returncode == 0, result.stderr[-3000:]
    return result.stderr


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "sh") and p != TUTORIAL], ids=lambda p: p.name
)
def test_shell_blocks_run(page, llot, simulated, fitted, tmp_path):
    """A page that simulates nothing itself finds what docs/simulate.md makes."""
    script = "".join(blocks(page, "sh"))
    if "llot simulate" not in script:
        shutil.copytree(simulated, tmp_path / "tissue")
        shutil.copytree(fitted, tmp_path / "tissue.llot")
    run_script(script, llot, tmp_path)


def test_the_tutorial_reads_the_heart_rightly(llot, shared, tmp_path):
    for name in re.findall(r"^curl -fo (\w+)\.tsv", TUTORIAL.read_text(), re.M):
        text = (shared / "data" / "heart" / f"{name}.csv").read_text()
        (tmp_path / f"{name}.tsv").write_text(text.replace(",", "\t"))  # as its authors wrote it
    messages = run_script("".join(blocks(TUTORIAL, "sh")), llot, tmp_path)
    genes, spots, types, shares = (
        pd.read_csv(tmp_path / f"{name}.tsv", sep="\t", index_col=0)
        for name in ("genes", "spots", "types", "proportions")
    )

    verdict = re.compile(r"held-out genes: r = ([\d.]+), (\d+)% of their variance explained")
    printed, quoted = (verdict.search(text).groups() for text in (messages, TUTORIAL.read_text()))
    assert list(map(float, printed)) == pytest.approx(list(map(float, quoted)), rel=0.1)

    expected = genes.expected_pcc
    assert expected[["MYH7", "MYH6", "TBX18"]].min() > 0.75
    assert expected["PLN"] < 0.1
    assert list(genes.index[genes.held_out_pcc.isna()]) == ["PLVAP"]
    assert 0.5 < (expected >= 0.5).mean() < 0.65
    assert 0 < spots.unexplained.mean() < 0.05

    atrial = types.loc["Atrial cardiomyocytes"]
    assert round(atrial.reference_share, 2) == 0.05
    assert atrial.share > 0.25
    myh6 = pd.read_csv(tmp_path / "spatial.tsv", sep="\t", index_col=0).loc["MYH6"]
    assert shares.corrwith(myh6).idxmax() == "Atrial cardiomyocytes"


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_blocks_that_cannot_run_name_real_options(page, llot, llot_inspect):
    programs = {"llot": llot, "llot-inspect": llot_inspect}
    text = "".join(blocks(page, "text")).replace("\\\n", " ")
    for program, command, rest in re.findall(r"^(llot|llot-inspect) ([a-z]+) (.*)", text, re.M):
        offered = re.findall(r"--[a-z0-9-]+", programs[program](command, "--help").stdout)
        assert set(re.findall(r"--[a-z0-9-]+", rest)) <= set(offered), f"{command} {rest}"


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_command_reference_is_current(llot, llot_inspect):
    generated = "".join(p("--generate", "markdown").stdout for p in (llot, llot_inspect))
    page = (ROOT / "docs" / "commands.md").read_text()
    assert page.endswith(generated.rstrip() + "\n"), "run tools/dev.sh docs"


def test_examples_in_the_help_run(llot, llot_inspect, simulated, tmp_path):
    script = [f"cp {shlex.quote(str(simulated))}/{{spatial,cells}}.h5ad ."]
    script.append("echo '1 2' >pairs.tsv; echo 3 >spots.txt; echo 4 >cells.txt")
    script.append("llot reference --cells cells.h5ad --labels cell_type -o atlas.llot")
    script.append("llot fit --spatial spatial.h5ad --cells atlas.llot -o section.llot")
    for program in (llot, llot_inspect):
        reference = program("--generate", "man").stdout.replace("\\-", "-")
        script += re.findall(r"^# .*\n(llot.*)", reference, re.M)
    script = [line for line in script if " view " not in line]  # It never ends; see test_viewer.py.
    assert len(script) > 30
    text = "\n".join(script).replace("GENE1", "gene01").replace("GENE2", "gene45")
    run_script(text, llot, tmp_path)
