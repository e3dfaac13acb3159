"""Every way of storing one data set in HDF5 gives one result, and bad files are refused.

The result is `llot predict` of a short fit, which depends on every value, name and position.
"""

import html
import zlib

import anndata
import h5py
import hdf5plugin
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from stored import StoredDataset

QUICK = ["--lambda1", 0.1, "--force"]


@pytest.fixture
def cells(simulated):
    return anndata.read_h5ad(simulated / "cells.h5ad")


@pytest.fixture(scope="module")
def predict(llot, simulated, tmp_path_factory):
    store = tmp_path_factory.mktemp("h5ad") / "store"

    def run(*options, cells=simulated / "cells.h5ad", spatial=simulated / "spatial.h5ad"):
        llot("fit", "--spatial", spatial, "--cells", cells, *QUICK, *options, "-o", store)
        return llot.table("predict", store)

    run.store = store
    return run


@pytest.fixture(scope="module")
def expect_same(predict):
    wanted = predict()
    return lambda *options, **files: pd.testing.assert_frame_equal(
        predict(*options, **files), wanted
    )


@pytest.fixture
def refusal(llot, simulated, tmp_path):
    def run(path, *options):
        inputs = ["--spatial", simulated / "spatial.h5ad", "--cells", path]
        message = llot("fit", *inputs, *options, "-o", tmp_path / "store", status=1).stderr
        assert path.name in message
        assert "HDF5-DIAG" not in message
        assert not (tmp_path / "store").exists()
        return message

    return run


def saved(data, folder, **settings):
    data.write_h5ad(folder / "data.h5ad", **settings)
    return folder / "data.h5ad"


def replace(file, name, **dataset):
    del file[name]
    file.create_dataset(name, **dataset)


@pytest.mark.parametrize(
    ("layout", "dtype", "compression"),
    [
        ("csr", "int64", "gzip"),
        ("csr", "uint16", "lzf"),
        ("csc", "float64", None),
        ("csc", "int32", "lzf"),
        ("dense", "float16", None),
        ("dense", ">f8", "gzip"),
        ("dense", "uint32", "lzf"),
    ],
)
def test_layouts_types_and_filters(cells, expect_same, tmp_path, layout, dtype, compression):
    cells.X = (cells.X.toarray() if layout == "dense" else cells.X.asformat(layout)).astype(dtype)
    expect_same(cells=saved(cells, tmp_path, compression=compression))


@pytest.mark.parametrize("chunks", [(1, 1), (700, 1), (13, 7), (700, 60)])
def test_chunk_shapes(cells, expect_same, tmp_path, chunks):
    with h5py.File(path := saved(cells, tmp_path), "r+") as file:
        replace(file, "X", data=cells.X.toarray(), chunks=chunks, compression="gzip", shuffle=True)
    expect_same(cells=path)


@pytest.mark.parametrize(
    "filters",
    [
        hdf5plugin.Blosc("lz4"),
        hdf5plugin.Blosc("zstd", shuffle=hdf5plugin.Blosc.BITSHUFFLE),
        hdf5plugin.LZ4(nbytes=100),
        {"shuffle": True, "fletcher32": True, **hdf5plugin.Zstd()},
        {"scaleoffset": 0, "compression": "lzf"},
    ],
)
def test_filters_on_numbers_and_names(cells, expect_same, tmp_path, filters):
    with h5py.File(path := saved(cells, tmp_path), "r+") as file:
        replace(file, "X", data=cells.X.toarray().astype("i2"), chunks=(99, 33), **filters)
        if "scaleoffset" not in filters:
            replace(file, "var/_index", data=np.array(cells.var_names, "S"), **filters)
    expect_same(cells=path)


def test_chunks_that_were_never_written_hold_the_fill_value(cells, expect_same, tmp_path):
    counts = cells.X.toarray()
    with h5py.File(path := saved(cells, tmp_path), "r+") as file:
        storage = {"chunks": (1, 2), "compression": "gzip", "fillvalue": 1}
        replace(file, "X", data=None, shape=counts.shape, dtype="f4", **storage)
        row, pair = np.argwhere((counts.reshape(700, 30, 2) == 1).all(axis=2))[0]
        file["X"][:row], file["X"][row + 1 :] = counts[:row], counts[row + 1 :]
        for rest in (slice(0, 2 * pair), slice(2 * pair + 2, None)):
            file["X"][row, rest] = counts[row, rest]
    expect_same(cells=path)


def test_layers_and_raw(cells, expect_same, refusal, tmp_path):
    cells.raw = cells.copy()
    cells.layers["counts"] = cells.X.copy()
    cells.X = cells.X.sqrt()
    expect_same("--cells-layer", "counts", cells=saved(cells, tmp_path))
    path = saved(cells[:, :5].copy(), tmp_path)
    expect_same("--cells-layer", "raw", cells=path)
    assert "X, raw, counts" in refusal(path, "--cells-layer", "spliced")


def test_nullable_strings_as_index_and_labels(llot, cells, predict, tmp_path):
    cells.obs["text"] = pd.array(cells.obs["cell_type"], dtype="string")
    cells.obs["gappy"] = pd.array([None, *range(699)], dtype="Int64")
    with h5py.File(path := saved(cells, tmp_path), "r+") as file:
        for name, values in (("obs/_index", cells.obs_names), ("obs/text", cells.obs["text"])):
            del file[name]
            file[f"{name}/values"] = np.array(values, dtype=object)
            file[f"{name}/mask"] = np.zeros(700, bool)
    assert predict("--labels", "cell_type").equals(predict("--labels", "text", cells=path))
    assert list(llot.table("locate", predict.store).index) == list(cells.obs_names)
    by_text = llot.table("deconvolve", predict.store)
    assert by_text.equals(llot.table("deconvolve", predict.store, "--labels", "cell_type"))
    gappy = llot("locate", predict.store, "--by-label", "--labels", "gappy")
    assert "1 of the 700 cells have no label" in gappy.stderr


def test_positions_as_a_frame_that_names_the_sections(llot, simulated, expect_same, tmp_path):
    spatial = anndata.read_h5ad(simulated / "spatial.h5ad")
    spatial.obsm["spatial"] = pd.DataFrame(spatial.obsm["spatial"], spatial.obs_names, ["b", "a"])
    expect_same(spatial=saved(spatial, tmp_path))
    spatial.obsm["spatial"]["slice"] = [1, 2, 3] * 100
    inputs = ("--spatial", saved(spatial, tmp_path), "--cells", simulated / "cells.h5ad")
    llot("fit", *inputs, "--lambda1", 0.1, "-o", tmp_path / "sliced")
    description = StoredDataset(tmp_path / "sliced").description
    assert (description["slices"], description["dimensions"]) == (3, 2)


def test_10x_keeps_one_genomes_gene_expression(cells, expect_same, tmp_path):
    matrix = scipy.sparse.hstack([np.full((700, 2), 9999), cells.X], format="csr")
    names = np.array(["CD3", "Actb", *cells.var_names], dtype="S")
    with h5py.File(path := tmp_path / "cells.h5", "w") as file:
        group = file.create_group("matrix")
        group.update(data=matrix.data, indices=matrix.indices, indptr=matrix.indptr)
        group.update(shape=matrix.shape[::-1], barcodes=np.array(cells.obs_names, dtype="S"))
        group.create_group("features").update(
            id=names,
            name=names,
            feature_type=[b"Antibody Capture"] + [b"Gene Expression"] * 61,
            genome=[b"", b"mouse"] + [b"human"] * 60,
        )
    expect_same("--cells-layer", "human", cells=path)


@pytest.mark.parametrize("chunks", [None, (16, 64)])
def test_loom(cells, expect_same, tmp_path, chunks):
    with h5py.File(path := tmp_path / "cells.loom", "w") as file:
        file.create_dataset("matrix", data=cells.X.toarray().T, chunks=chunks)
        file["row_attrs/Gene"] = np.array(cells.var_names, dtype="S")
        file["col_attrs/CellID"] = np.array(cells.obs_names, dtype=object)
    expect_same(cells=path)


@pytest.mark.parametrize(
    ("name", "dataset", "cause"),
    [
        ("X", {"shape": (10**8, 10**6), "dtype": "f4", "chunks": (10, 10)}, "the file holds 0 B"),
        ("X/data", {"shape": (10**12,), "dtype": "f4", "chunks": (10,)}, "the file holds 0 B"),
        ("X", {"shape": (1, 3 * 10**6), "dtype": "i1"}, "the limits are"),
        ("X", {"data": np.full((700, 60), 1e300)}, "too large value at spot or cell 0 (cell001)"),
        ("X", {"data": np.ones((700, 60), complex)}, "not a matrix of real numbers"),
        ("X/indices", {"data": [0, 1]}, "but 2 indices"),
        ("obs/_index", {"data": [b"a", b"b"]}, "obs/_index has 2 entries"),
        ("var/_index", {"data": [b"g" * 5000] * 60}, "longer than the limit"),
        ("obs/cell_type/codes", {"data": np.full(700, 8)}, "has 8 categories"),
    ],
)
def test_bad_parts_are_named(cells, refusal, tmp_path, name, dataset, cause):
    with h5py.File(path := saved(cells, tmp_path), "r+") as file:
        replace(file, name, **dataset)
    assert cause in refusal(path, "--labels", "cell_type")


def test_a_corrupt_chunk_is_named(cells, refusal, tmp_path):
    with h5py.File(path := saved(cells, tmp_path, compression="gzip")) as file:
        offset = file["X/data"].id.get_chunk_info(1).byte_offset
    with path.open("r+b") as file:
        file.seek(offset + 20)
        file.write(b"\xff" * 50)
    assert "cannot read X/data" in refusal(path)


@pytest.mark.parametrize("name", ["X/data", "obs/_index"])
@pytest.mark.parametrize("size", [8, 10**6])
def test_a_chunk_must_expand_to_its_declared_size(cells, refusal, tmp_path, name, size):
    with h5py.File(path := saved(cells, tmp_path, compression="gzip"), "r+") as file:
        file[name].id.write_direct_chunk((0,), zlib.compress(bytes(size)))
    assert f"cannot read {name}: the chunk at row 0" in refusal(path)


def test_the_limit_on_names_holds_in_columns(llot, cells, simulated, tmp_path):
    cells.obs["outline"] = ["x" * 5000] * 700
    inputs = ["--spatial", simulated / "spatial.h5ad", "--cells", saved(cells, tmp_path)]
    command = ["fit", *inputs, "--dry-run", "-q", "-o", tmp_path / "store"]
    assert "longer than the limit, 4096 bytes" in llot(*command).stderr
    llot(*command, "--labels", "outline", status=1)


def test_shared_edge_cases(llot, shared, tmp_path):
    """A user block, a loom file's XML entities, and a file that only HDF5 2 is sure to read."""
    folder = shared / "data/formats/hdf5_edges"
    (coords := tmp_path / "coords.csv").write_text("".join(f"{i},{i % 7}\n" for i in range(400)))

    def load(path, *options, status=0):
        inputs = ["--spatial", path, "--cells", path, "--coords", coords, *options, *QUICK]
        return llot("fit", *inputs, "-o", tmp_path / "store", status=status)

    load(folder / "user_block.h5ad")
    wanted = anndata.read_h5ad(folder / "user_block.h5ad").to_df()
    assert np.array_equal(StoredDataset(tmp_path / "store").expression("cells"), wanted)
    load(folder / "entities_v2.loom", "--labels", "ct")
    with h5py.File(folder / "entities_v2.loom") as file:
        labels = [html.unescape(label.decode()) for label in file["col_attrs/ct"]]
    assert not all(label.isascii() for label in labels)
    assert StoredDataset(tmp_path / "store").labels("cells") == labels
    result = load(folder / "newest_hdf5.h5ad", status=None)
    assert result.returncode == 0 or "needs a newer HDF5" in result.stderr
    assert "damaged" not in result.stderr


def test_other_hdf5_files_are_told_apart(refusal, tmp_path):
    with h5py.File(path := tmp_path / "weights.h5", "w") as file:
        file["model"] = [1.0]
    assert "not AnnData, 10x Genomics or loom; it holds model" in refusal(path)


def test_results_open_in_anndata(llot, fitted, simulated, tmp_path):
    llot("transfer", fitted, "--spot-labels", "region", "-o", tmp_path / "labels.h5ad")
    labels = anndata.read_h5ad(tmp_path / "labels.h5ad")
    text = llot.table("transfer", fitted, "--spot-labels", "region")
    assert labels.obs["label"].dtype == "category"
    assert labels.obs["label"].to_dict() == text.pop("label").to_dict()
    assert np.allclose(labels.to_df()[text.columns], text)

    llot("export", fitted, "--top", 3, "-o", tmp_path / "coupling.h5ad")
    coupling = anndata.read_h5ad(tmp_path / "coupling.h5ad")
    assert coupling.X.has_canonical_format
    assert set(coupling.X.getnnz(axis=0)) == {3}
    spatial = anndata.read_h5ad(simulated / "spatial.h5ad")
    assert np.array_equal(coupling.obsm["spatial"], spatial.obsm["spatial"])
