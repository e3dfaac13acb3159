"""References: imported once, shared by fits, moved and copied in; and inputs that are rewritten."""

import shutil
import subprocess

import anndata
import numpy as np
import pytest

QUICK = ["--lambda1", 0.05]


@pytest.fixture
def linked(llot, simulated, tmp_path):
    """A folder with atlas.llot, and section.llot fitted to it."""
    folder = tmp_path / "study"
    folder.mkdir()
    cells = ["--cells", simulated / "cells.h5ad", "--labels", "cell_type"]
    made = llot.json("reference", *cells, "-o", "atlas.llot", cwd=folder)
    assert (made["cells"], made["genes"], made["cell_types"]) == (700, 60, 8)
    llot(*fit_arguments(simulated, "atlas.llot"), "-o", "section.llot", cwd=folder)
    return folder


def fit_arguments(simulated, cells):
    return ["fit", "--spatial", simulated / "spatial.h5ad", "--cells", cells, *QUICK]


def answers(llot, store, *more):
    commands = [["predict", "--genes", "gene07,gene41"], ["locate", "--by-label"], *more]
    return [llot(command, store, *rest).stdout for command, *rest in commands]


def test_fits_at_once_give_the_files_bits_and_leave_the_reference_alone(
    llot, llot_inspect, simulated, linked
):
    atlas, plain = linked / "atlas.llot", linked / "plain.llot"
    before = (atlas / "data.mdb").read_bytes()
    fit = fit_arguments(simulated, atlas)
    fits = [subprocess.Popen(llot.command(*fit, "-q", "-o", linked / name)) for name in "ab"]
    assert [process.wait() for process in fits] == [0, 0]
    llot(*fit_arguments(simulated, simulated / "cells.h5ad"), "--labels", "cell_type", "-o", plain)
    more = (
        ["deconvolve", "--labels", "cell_type"],
        ["project", "--cells", simulated / "cells.h5ad"],
    )
    assert answers(llot, linked / "a", *more) == answers(llot, plain, *more)
    kinds = llot_inspect.json("summary", linked / "b")["bytes"]["by_kind"]
    assert not {"cells/expression", "cells/names", "cells/columns"} & set(kinds)
    assert llot_inspect.json("verify", linked / "b")["ok"]
    assert [path.name for path in atlas.iterdir()] == ["data.mdb"]
    assert (atlas / "data.mdb").read_bytes() == before


@pytest.mark.parametrize("form", ["ids", "text", "weights", "other weights"])
def test_a_reference_is_matched_and_weighted_as_its_file_is(llot, simulated, tmp_path, form):
    cells, file = anndata.read_h5ad(simulated / "cells.h5ad"), tmp_path / "cells.h5ad"
    cells.obs["share"], cells.obs["equal"] = np.arange(700) % 3, 1
    if form == "ids":
        cells.var["symbol"] = cells.var_names
        cells.var_names = [f"ENSG{gene:011}" for gene in range(60)]
    cells.write_h5ad(file)
    if form == "text":
        cells.to_df().T.to_csv(file := tmp_path / "cells.csv")
    kept = ["--cell-weights", "share"] * ("weights" in form)
    given = ["--cell-weights", "equal"] * (form == "other weights")
    llot("reference", "--cells", file, *kept, "-o", tmp_path / "atlas")
    llot(*fit_arguments(simulated, tmp_path / "atlas"), *given, "-o", tmp_path / "linked")
    llot(*fit_arguments(simulated, file), *(given or kept), "-o", tmp_path / "plain")
    assert llot("predict", tmp_path / "linked").stdout == llot("predict", tmp_path / "plain").stdout


def test_cross_validation_takes_a_reference(llot, simulated, linked):
    scores = [
        llot("cv", *fit_arguments(simulated, cells)[1:], *labels, "--folds", 2).stdout
        for cells, labels in (
            (linked / "atlas.llot", []),
            (simulated / "cells.h5ad", ["--labels", "cell_type"]),
        )
    ]
    assert scores[0] == scores[1]


def test_moving_relinking_and_detaching(llot, llot_inspect, simulated, linked, tmp_path):
    wanted = answers(llot, linked / "section.llot")
    llot(*fit_arguments(simulated, "atlas.llot"), "--force", "-o", "section.llot", cwd=linked)
    study = linked.rename(tmp_path / "both moved")
    store = study / "section.llot"
    assert answers(llot, store) == wanted

    atlas = (study / "atlas.llot").rename(tmp_path / "atlas moved")
    message = llot("predict", store, status=1).stderr
    assert str(linked / "atlas.llot") in message and "llot relink" in message
    other = ["--cells", simulated / "cells.h5ad", "--normalize", "none"]
    llot("reference", *other, "-o", study / "atlas.llot")
    assert "other cells" in llot("predict", store, status=1).stderr
    assert "other cells" in llot("relink", store, study / "atlas.llot", status=1).stderr
    llot("relink", store, atlas)
    (tmp_path / "far" / "away").mkdir(parents=True)
    store = store.rename(tmp_path / "far" / "away" / "section.llot")
    assert answers(llot, store) == wanted

    atlas = atlas.rename(tmp_path / "atlas moved again")
    assert "already finished" in llot(*fit_arguments(simulated, atlas), "-o", store).stderr
    for _ in range(2):
        llot("detach", store)
    llot(*fit_arguments(simulated, atlas), "-o", store)
    assert "needs no reference" in llot("relink", store, atlas, status=1).stderr
    shutil.rmtree(atlas)
    assert answers(llot, store, ["locate", "--by-label", "--labels", "cell_type"]) == [
        *wanted,
        wanted[-1],
    ]
    assert llot_inspect.json("verify", store)["ok"]


def test_a_lost_reference_is_made_again_and_a_damaged_one_is_found(
    llot, llot_inspect, simulated, linked
):
    wanted = answers(llot, linked / "section.llot")
    cells = ["--cells", simulated / "cells.h5ad", "--labels", "cell_type"]
    llot("reference", *cells, "--force", "--threads", 1, "-o", linked / "atlas.llot")
    assert answers(llot, linked / "section.llot") == wanted
    file = linked / "atlas.llot" / "data.mdb"
    totals = np.asarray(anndata.read_h5ad(cells[1]).X[64:72].sum(axis=1), dtype=float).tobytes()
    assert totals in file.read_bytes()
    file.write_bytes(file.read_bytes().replace(totals, bytes(len(totals))))
    problems = llot_inspect.json("verify", linked / "section.llot", status=1)["problems"]
    assert "atlas.llot" in problems[0] and "cells/expression 1" in problems[0]
    for store, mode in ("atlas.llot", []), ("section.llot", ["--quick"]):
        report = llot_inspect.json("verify", linked / store, *mode, status=1)
        assert "cells/expression 1" in report["problems"][0]
    assert "made again" in llot("reference", *cells, "-o", linked / "atlas.llot").stderr
    assert llot_inspect.json("verify", linked / "atlas.llot")["ok"]
    assert answers(llot, linked / "section.llot") == wanted


def test_references_and_fits_are_not_taken_for_each_other(llot, simulated, linked):
    fit, cells = fit_arguments(simulated, "atlas.llot"), simulated / "cells.h5ad"
    before = {path: path.read_bytes() for path in linked.glob("*/*")}
    for arguments, status, message in [
        ([*fit, "--force", "-o", "atlas.llot"], 1, "is a reference"),
        (["predict", "atlas.llot"], 1, "is a reference"),
        (["resume", "atlas.llot"], 1, "no fit to resume"),
        ([*fit_arguments(simulated, "section.llot"), "-o", "new"], 1, "not a reference"),
        (["reference", "--cells", cells, "--force", "-o", "section.llot"], 1, "store of a fit"),
        (["reference", "--cells", cells, "-o", "atlas.llot"], 1, "--labels was cell_type"),
        (["reference", "--cells", "atlas.llot", "-o", "new"], 1, "imported already"),
        (["reference", "--cells", cells, "--gene-column", "no", "-o", "new"], 1, "no gene column"),
        ([*fit, "--cells-layer", "raw", "-o", "new"], 2, "give it to llot reference"),
        ([*fit, "--normalize", "none", "--dry-run"], 0, "applies to the spots alone"),
    ]:
        assert message in llot(*arguments, status=status, cwd=linked).stderr
    assert {path: path.read_bytes() for path in linked.glob("*/*")} == before


def test_rewritten_inputs_keep_their_store_unless_the_fit_would_differ(llot, simulated, tmp_path):
    data = {side: anndata.read_h5ad(simulated / f"{side}.h5ad") for side in ("spatial", "cells")}
    data["spatial"].obs["share"] = np.arange(300) % 2 + 1
    fit = [*fit_arguments(tmp_path, "cells.h5ad"), "--labels", "cell_type", "-o", "store"]

    def run(*arguments, status=0):
        for side, held in data.items():
            held.write_h5ad(tmp_path / f"{side}.h5ad")
        return llot(*arguments, status=status, cwd=tmp_path).stderr

    fit += ["--spot-weights", "share"]
    reference = ["reference", "--cells", "cells.h5ad", "-o", "atlas"]
    run(*fit)
    run(*reference)
    run(*fit_arguments(tmp_path, "atlas"), "-o", "linked")
    data["cells"].obs.insert(0, "half", ["early"] * 350 + ["late"] * 350)
    data["spatial"].var["gene_ids"] = [f"ENSG{gene:011}" for gene in range(30)]
    data["spatial"].obsm["X_umap"] = np.ones((300, 2))
    assert "already finished" in run(*fit)
    assert "comparing" not in run(*fit)
    run(*reference)
    for store in ("store", "linked"):
        halves = llot.table("locate", tmp_path / store, "--by-label", "--labels", "half")
        assert list(halves) == ["early", "late"]

    for side, column, value in [("cells", "cell_type", "type1"), ("spatial", "share", 1)]:
        kept = data[side].obs[column].copy()
        data[side].obs[column] = value
        assert f"{side}.h5ad has changed" in run(*fit, status=1)
        data[side].obs[column] = kept
    data["spatial"].obsm["spatial"][7, 0] += 0.001
    assert "spatial.h5ad has changed" in run(*fit, status=1)
