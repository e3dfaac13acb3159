"""One tissue gives one dataset and one coupling in every vendor's folder."""

import re

import anndata
import numpy as np
import pandas as pd
import pytest
from deliveries import BARCODES, CELLS, COUNTS, GENES, IDS, WRITERS, XY
from stored import StoredDataset

QUICK = ("--lambda1", 0.1)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("vendors")
    for write in WRITERS:
        write(folder / write.__name__)
    types = pd.DataFrame({"cell_type": ["A", "B"] * 35}, CELLS.index)
    anndata.AnnData(CELLS.astype("f4"), obs=types).write_h5ad(folder / "cells.h5ad")
    spots = pd.DataFrame(COUNTS, BARCODES, GENES, dtype="f4")
    anndata.AnnData(spots, obsm={"spatial": XY}).write_h5ad(folder / "spots.h5ad")
    return folder


@pytest.fixture
def fit(llot, folder, tmp_path):
    def run(spatial, cells="cells.h5ad", status=0):
        arguments = ("--spatial", *spatial.split(), "--cells", *cells.split(), *QUICK, "--force")
        result = llot("fit", *arguments, "-o", tmp_path / "store", cwd=folder, status=status)
        return result.stderr if status else tmp_path / "store"

    return run


def coupling(llot, store):
    llot("export", store, "-o", store.with_suffix(".npy"))
    return np.load(store.with_suffix(".npy"))


@pytest.fixture(scope="module")
def plain(llot, folder):
    arguments = ("--spatial", "spots.h5ad", "--cells", "cells.h5ad", *QUICK)
    llot("fit", *arguments, "-o", "plain", cwd=folder)
    return coupling(llot, folder / "plain")


@pytest.mark.parametrize(
    ("spatial", "offset", "microns"),
    [
        ("visium", 0, 0.5),
        ("visium_hd", 0, 0.27),
        ("visium_hd --bin-size cells", 0, None),
        ("xenium", 0, 1),
        ("merscope", 0, 1),
        ("cosmx", 0, None),
        ("stereo_seq", 24.5, 0.5),
        ("stereo_seq --bin-size cells", 0, 0.5),
        ("gem", 24.5, 0.5),
        ("curio", 0, None),
        ("geo", 0, 0.5),
    ],
)
def test_every_folder_gives_one_coupling(llot, fit, plain, spatial, offset, microns):
    store = fit(spatial)
    stored = StoredDataset(store)
    assert list(stored.expression("spots").columns) == GENES
    np.testing.assert_array_equal(stored.expression("spots"), COUNTS)
    np.testing.assert_array_equal(stored.positions(), XY + offset)
    np.testing.assert_array_equal(coupling(llot, store), plain)
    assert stored.description["warnings"] == []
    assert stored.description["spatial"].get("microns_per_unit") == pytest.approx(microns)


def test_parse_gives_all_samples_and_their_columns(llot, fit, plain):
    np.testing.assert_array_equal(coupling(llot, fit("spots.h5ad", "parse")), plain)
    store = fit("spots.h5ad", "parse --labels sample")
    assert StoredDataset(store).labels("cells") == ["first"] * 30 + ["second"] * 40


def test_aggr_keeps_its_sections_apart(fit):
    stored = StoredDataset(fit("visium_aggr"))
    assert stored.labels("spots") == ["left"] * 48 + ["right"] * 48
    assert stored.graph()[:48, 48:].nnz == 0


@pytest.mark.parametrize(
    ("spatial", "matrix"),
    [
        ("visium_hd --bin-size 16", "visium_hd/outs/binned_outputs/square_016um/filtered_*.h5"),
        ("visium_hd --bin-size cells", "visium_hd/outs/segmented_outputs/*.h5"),
        ("visium_aggr", "visium_aggr/outs/*.h5"),
        ("xenium", "xenium/*.h5"),
    ],
)
def test_scanpy_reads_the_same(fit, folder, spatial, matrix):
    scanpy = pytest.importorskip("scanpy")
    theirs = scanpy.read_10x_h5(next(folder.glob(matrix))).to_df()
    pd.testing.assert_frame_equal(StoredDataset(fit(spatial)).expression("spots"), theirs)


def test_the_image_is_recorded_for_pictures(fit, folder):
    image = StoredDataset(fit("visium")).description["spatial"]["image"]
    path = folder / "visium/outs/spatial/tissue_hires_image.png"
    assert image == {"path": str(path), "scale": 0.25}


def test_other_bin_sizes(fit):
    assert "one that it has: 8, 16, cells" in fit("visium_hd --bin-size 2", status=1)
    for spatial in ("gem", "stereo_seq"):
        wanted = pd.DataFrame(COUNTS).groupby(list((XY // 200 * 200).astype(int).T)).sum()
        found = StoredDataset(fit(f"{spatial} --bin-size 200")).expression("spots")
        assert list(found.index) == [f"{x}_{y}" for x, y in wanted.index]
        np.testing.assert_array_equal(found, wanted)


@pytest.mark.parametrize(
    ("source", "spoil", "said"),
    [
        ("gem/A1.tissue.gem", lambda text: text[:-3], "does not have the header's 5 fields"),
        ("gem/A1.tissue.gem", lambda text: text + "E\tG\t1\t2\t-1\n", "'-1' is not a count"),
    ],
)
def test_a_damaged_gem_is_refused(fit, folder, tmp_path, source, spoil, said):
    (tmp_path / "bad.gem").write_text(spoil((folder / source).read_text().rstrip() + "\n"))
    assert said in fit(str(tmp_path / "bad.gem"), status=1)


def test_a_gene_can_be_asked_for_by_the_id_that_only_the_spots_have(llot, fit):
    store = fit("xenium")
    by_id = llot.table("predict", store, "--genes", f"{IDS[3]}.7")
    assert list(by_id.columns) == [f"{IDS[3]}.7"]
    np.testing.assert_array_equal(by_id, llot.table("predict", store, "--genes", GENES[3]))


def test_each_vendors_recipe_runs(llot, root, folder):
    page = (root / "docs/recipes.md").read_text()
    commands = re.findall(r"`llot (fit [^`]*)`", page)
    assert {w.__name__ for w in WRITERS} - {"gem"} <= set(" ".join(commands).split())
    for command in commands:
        llot(*command.split(), *QUICK, "--force", cwd=folder)
