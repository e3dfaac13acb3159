"""One data set gives one coupling however it is saved, and bad input does no harm."""

import gzip
import shutil

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
import zstandard
from stored import StoredDataset

pytestmark = pytest.mark.filterwarnings("ignore")
RANDOM = np.random.default_rng(7)
GENES = ["nan", "na", "Dl", "dl", "Bé", *(f"Abc{i}" for i in range(15))]
IDS = [f"ENSMUSG{i:011}" for i in range(len(GENES))]
SPOTS = pd.DataFrame(RANDOM.poisson(3, (70, 12)), [f"s{i}" for i in range(70)], GENES[11::-1])
CELLS = pd.DataFrame(RANDOM.poisson(1, (150, 20)), [f"c{i}" for i in range(150)], GENES)
COORDS = pd.DataFrame(RANDOM.integers(0, 40, (70, 2)) / 4, SPOTS.index, ["x", "y"])
TYPES = pd.DataFrame({"cell_type": RANDOM.choice(["T", "B", "NK"], 150)}, CELLS.index)
SETTINGS = ["--lambda1", 0.1, "--precision", "exact"]


def text(suffix=".csv", by_gene=False, encoding="utf-8", pack=bytes, before="", **settings):
    def write(frame, stem):
        frame = frame.astype(float) if "decimal" in settings else frame
        content = before + (frame.T if by_gene else frame).to_csv(**settings)
        stem.with_suffix(suffix).write_bytes(pack(content.encode(encoding)))
        return stem.with_suffix(suffix)

    return write


def ids_of(frame):
    return [IDS[GENES.index(gene)] for gene in frame.columns]


def h5ad(form, dtype=np.float32, compression=None, by_id=False):
    def write(frame, stem):
        var = pd.DataFrame({"feature_name": list(frame.columns)}, ids_of(frame))
        var = var if by_id and frame is CELLS else pd.DataFrame(index=frame.columns)
        data = anndata.AnnData(form(frame.to_numpy(dtype)), pd.DataFrame(index=frame.index), var)
        data.write_h5ad(stem.with_suffix(".h5ad"), compression=compression)
        return stem.with_suffix(".h5ad")

    return write


def encoded(names):
    return np.array([name.encode() for name in names])


def tenx(frame, stem):
    """With a feature that is no gene, and each cell's genes in falling order."""
    values = sp.csr_matrix(np.c_[frame.to_numpy(), np.full(len(frame), 99)][:, ::-1])
    features = frame.shape[1] + 1
    with h5py.File(stem.with_suffix(".h5"), "w") as file:
        group = file.create_group("matrix")
        group["data"], group["indptr"] = values.data, values.indptr
        group["indices"], group["shape"] = features - 1 - values.indices, [features, len(frame)]
        group["barcodes"] = encoded(frame.index)
        group["features/name"] = encoded([*frame.columns, "CD3"])
        group["features/id"] = encoded([*ids_of(frame), "CD3"])
        kinds = ["Gene Expression"] * frame.shape[1] + ["Antibody Capture"]
        group["features/feature_type"] = encoded(kinds)
    return stem.with_suffix(".h5")


def market(frame, stem):
    stem.mkdir()
    entries = sp.coo_matrix(frame.to_numpy().T)
    order = np.random.default_rng(0).permutation(entries.nnz)
    shuffled = entries.data[order], (entries.row[order], entries.col[order])
    scipy.io.mmwrite(stem / "matrix.mtx", sp.coo_matrix(shuffled, entries.shape))
    pd.Series(frame.index).to_csv(stem / "barcodes.tsv.gz", header=False, index=False)
    pd.Series(frame.columns, ids_of(frame)).to_csv(stem / "genes.tsv", sep="\t", header=False)
    return stem


def loom(frame, stem):
    with h5py.File(stem.with_suffix(".loom"), "w") as file:
        file["matrix"] = frame.to_numpy(np.float32).T
        file["row_attrs/Gene"], file["col_attrs/CellID"] = map(encoded, frame.axes[::-1])
    return stem.with_suffix(".loom")


WRITERS = {
    "genes in rows": text(by_gene=True),
    "tabs, gzip": text(".tsv.gz", sep="\t", pack=gzip.compress),
    "zstd": text(".csv.zst", by_gene=True, pack=zstandard.compress),
    "R table": text(".txt", by_gene=True, sep=" ", index_label=False, quoting=2),
    "decimal comma": text(sep=";", decimal=",", encoding="latin-1", lineterminator="\r\n"),
    "UTF-16": text(".txt", sep="\t", encoding="utf-16", lineterminator="\r\n"),
    "title": text(encoding="utf-8-sig", before="Counts after filtering\n# by a script\n\n"),
    "no row names": text(index=False),
    "no header": text(by_gene=True, header=False),
    "dense": h5ad(np.asarray, np.float64),
    "CSR": h5ad(sp.csr_matrix, np.int64, "gzip"),
    "CSC": h5ad(sp.csc_matrix, np.uint16, "lzf"),
    "Ensembl ids": h5ad(sp.csr_matrix, by_id=True),
    "10x": tenx,
    "Matrix Market": market,
    "loom": loom,
}


def write_inputs(folder, spatial=None, cells=None):
    COORDS.to_csv(folder / "coords.csv")
    TYPES.to_csv(folder / "types.csv")
    return {
        "--spatial": (spatial or text())(SPOTS, folder / "spatial"),
        "--cells": (cells or text())(CELLS, folder / "cells"),
        "--coords": folder / "coords.csv",
        "--labels": folder / "types.csv",
    }


def words(options):
    return [word for pair in options.items() if pair[1] is not None for word in pair]


def coupling_of(llot, options, folder):
    llot("fit", *words(options), *SETTINGS, "-o", folder / "store")
    llot("export", folder / "store", "-o", folder / "coupling.npy")
    return np.load(folder / "coupling.npy")


@pytest.fixture(scope="module")
def plain(llot, tmp_path_factory):
    """A folder with the store and the coupling of the plainest spelling."""
    folder = tmp_path_factory.mktemp("plain")
    assert coupling_of(llot, write_inputs(folder), folder).std() > 1e-5
    return folder


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_bits(llot, plain, tmp_path, name):
    """Each writer has a turn on both sides, beside another."""
    following = list(WRITERS.values())[list(WRITERS).index(name) - 1]
    options = write_inputs(tmp_path, following, WRITERS[name])
    coupling = coupling_of(llot, options, tmp_path)
    np.testing.assert_array_equal(coupling, np.load(plain / "coupling.npy"))
    assert StoredDataset(tmp_path / "store").labels("cells") == list(TYPES.cell_type)


@pytest.mark.parametrize("place", ["obsm", "obs", "shuffled table", "other h5ad"])
def test_coordinates_and_labels_may_lie_anywhere(llot, plain, tmp_path, place):
    spots, cells = anndata.AnnData(SPOTS), anndata.AnnData(CELLS, TYPES)
    if place == "obs":
        spots.obs[["center_x", "center_y"]] = COORDS
    else:
        spots.obsm["spatial"] = COORDS.to_numpy()
    options = write_inputs(tmp_path)
    spots[:: -1 if place == "other h5ad" else 1].copy().write_h5ad(tmp_path / "spatial.h5ad")
    cells[:: -1 if place == "other h5ad" else 1].copy().write_h5ad(tmp_path / "cells.h5ad")
    if place == "shuffled table":
        COORDS.sample(frac=1, random_state=0).to_csv(options["--coords"], sep=";", decimal=",")
        TYPES.sample(frac=1, random_state=0).to_csv(options["--labels"], header=False)
    elif place == "other h5ad":
        options["--coords"] = tmp_path / "spatial.h5ad"
        options["--labels"] = f"{tmp_path}/cells.h5ad:cell_type"
    else:
        options = {f"--{side}": tmp_path / f"{side}.h5ad" for side in ("spatial", "cells")}
        options["--labels"] = "cell_type"
    coupling = coupling_of(llot, options, tmp_path)
    np.testing.assert_array_equal(coupling, np.load(plain / "coupling.npy"))
    assert StoredDataset(tmp_path / "store").labels("cells") == list(TYPES.cell_type)


def test_columns_outlive_their_file(llot, tmp_path):
    cells = anndata.AnnData(CELLS, TYPES.assign(batch=np.arange(150) % 3 * 5))
    cells.write_h5ad(tmp_path / "cells.h5ad")
    options = {**write_inputs(tmp_path), "--cells": tmp_path / "cells.h5ad", "--labels": None}
    llot("fit", *words(options), *SETTINGS, "-o", tmp_path / "store")
    (tmp_path / "cells.h5ad").unlink()
    shares = llot.table("deconvolve", tmp_path / "store", "--labels", "batch")
    assert list(shares.columns) == ["0", "5", "10"]
    assert "cell_type, batch" in llot("deconvolve", tmp_path / "store", status=1).stderr


def with_value(value, write):
    def spoil(folder):
        frame = CELLS.astype(float)
        frame.iloc[140, 3] = value
        return {"--cells": write(frame, folder / "bad")}

    return spoil


def edited(write, edit):
    def spoil(folder):
        path = write(CELLS, folder / "bad")
        file = path / "matrix.mtx" if path.is_dir() else path
        file.write_bytes(edit(file.read_bytes()))
        return {"--cells": path}

    return spoil


def given(option, name, content):
    def spoil(folder):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return {option: folder / name}

    return spoil


def stray_index(folder):
    path = h5ad(sp.csr_matrix)(CELLS, folder / "bad")
    with h5py.File(path, "r+") as file:
        file["X/indices"][-1] = len(GENES)
    return {"--cells": path}


def zarr(folder):
    (folder / "bad.zarr").mkdir()
    (folder / "bad.zarr" / ".zgroup").write_text('{"zarr_format": 2}')
    return {"--cells": folder / "bad.zarr"}


def first_half(content):
    return content[: len(content) // 2]


HUGE = "%%MatrixMarket matrix coordinate real general\n4000000000 4000000000 1\n1 1 1\n"
BAD_INPUTS = {
    "NaN in text": (with_value(np.nan, text(na_rep="NaN")), "line 142"),
    "infinity in text": (with_value(np.inf, text(by_gene=True)), "line 5"),
    "NaN in h5ad": (with_value(np.nan, h5ad(sp.csr_matrix)), "NaN"),
    "infinity in h5ad": (with_value(-np.inf, h5ad(np.asarray)), "infinit"),
    "ragged row": (edited(text(), lambda old: old.replace(b"\nc140,", b"\nc140,1,")), "line 142"),
    "cut gzip": (edited(text(".csv.gz", pack=gzip.compress), first_half), "cut"),
    "cut h5ad": (edited(h5ad(sp.csr_matrix), first_half), "cut"),
    "cut Matrix Market": (edited(market, first_half), "cut"),
    "empty file": (given("--cells", "bad.csv", ""), "empty"),
    "index out of range": (stray_index, "ind"),
    "claims to be huge": (given("--cells", "bad.mtx", HUGE), "limit"),
    "long name": (edited(text(), lambda old: old.replace(b"c140", b"c" * 9000)), "4096"),
    "no shared genes": (given("--cells", "bad.csv", CELLS.add_prefix("Z").to_csv()), "Znan, Zna"),
    "all constant": (given("--cells", "bad.csv", (CELLS * 0 + 1).to_csv()), "constant"),
    "missing batches": (given("--cell-batches", "bad.csv", TYPES[7:].to_csv()), "7 of the 150"),
    "missing coordinates": (given("--coords", "bad.csv", COORDS[2:].to_csv()), "2 of the 70"),
    "negative weight": (given("--spot-weights", "bad.csv", (-COORDS.x).to_csv()), "negative"),
    "no such file": (lambda folder: {"--cells": folder / "bad.csv"}, "no such file"),
    "rds": (given("--cells", "bad.rds", gzip.compress(b"X\n\0\0\0\3")), "writeH5AD"),
    "parquet": (given("--cells", "bad.parquet", b"PAR1\x15\0PAR1"), "read_parquet"),
    "zarr": (zarr, "neither AnnData"),
}


def contents(store):
    return {path.name: path.read_bytes() for path in store.iterdir()}


@pytest.mark.parametrize("name", BAD_INPUTS)
def test_bad_input_is_refused_and_does_no_harm(llot, plain, tmp_path, name):
    spoil, cause = BAD_INPUTS[name]
    arguments = words(write_inputs(tmp_path) | spoil(tmp_path))
    existing = shutil.copytree(plain / "store", tmp_path / "existing")
    files = set(tmp_path.iterdir())
    for output in [tmp_path / "new"], [existing, "--force"]:
        result = llot("fit", *arguments, "-o", *output, status=1)
        message = result.stderr[result.stderr.rindex("llot: ") :].replace(str(tmp_path), "")
        assert "/bad" in message
        assert cause in message
        assert result.stdout == ""
    assert set(tmp_path.iterdir()) == files
    assert contents(existing) == contents(plain / "store")
