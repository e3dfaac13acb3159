"""AnnData in Zarr, however it is stored, is what anndata reads and gives the h5ad's coupling."""

import json
import shutil
import struct

import anndata
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.sparse
import zarr
from numcodecs import LZ4, GZip, Shuffle, Zlib, Zstd
from stored import StoredDataset
from zarr.codecs import BloscCodec, BytesCodec, Crc32cCodec, ShardingCodec, TransposeCodec

pytestmark = pytest.mark.filterwarnings("ignore")
RANDOM = np.random.default_rng(5)
SPOTS = 45
COUNTS = RANDOM.poisson(2, (SPOTS, 11)).astype("f4")
COUNTS[8:16, :8] = 0  # Zarr leaves out a chunk that holds only zeros.
POSITIONS = RANDOM.integers(0, 400, (SPOTS, 2)) / 4
KINDS = RANDOM.choice(["T cell", "Bé"], SPOTS)


def tissue(matrix=scipy.sparse.csr_matrix):
    obs = pd.DataFrame({"kind": pd.Categorical(KINDS)}, [f"spöt{i}" for i in range(SPOTS)])
    var = pd.DataFrame(index=list("ABCDEFGHIJK"))
    return anndata.AnnData(matrix(COUNTS), obs, var, obsm={"spatial": POSITIONS})


def write(data, path, version=3, sharded=False):
    with anndata.settings.override(zarr_write_format=version, auto_shard_zarr_v3=sharded):
        data.write_zarr(path)
    return path


@pytest.fixture(scope="module")
def fit(llot, tmp_path_factory):
    """Gives the store of a tissue's fit to itself, with its coupling and messages."""
    folder = tmp_path_factory.mktemp("zarr")

    def run(path, *options, status=0):
        inputs = ["--spatial", path, "--cells", path, "--labels", "kind", "--lambda1", 0.1]
        result = llot("fit", *inputs, *options, "--force", "-o", folder / "store", status=status)
        if status:
            return result.stderr
        llot("export", folder / "store", "-o", folder / "coupling.npy")
        stored = StoredDataset(folder / "store")
        stored.coupling, stored.messages = np.load(folder / "coupling.npy"), result.stderr
        return stored

    tissue().write_h5ad(folder / "tissue.h5ad")
    run.coupling = run(folder / "tissue.h5ad").coupling
    return run


def check(fit, path):
    stored, wanted = fit(path), anndata.read_zarr(path)
    pd.testing.assert_frame_equal(stored.expression("cells"), wanted.to_df(), check_dtype=False)
    assert np.array_equal(stored.positions(), wanted.obsm["spatial"])
    assert stored.labels("cells") == list(wanted.obs["kind"])
    assert np.array_equal(stored.coupling, fit.coupling)
    assert "blank" not in stored.messages


@pytest.mark.parametrize(
    ("version", "sharded", "matrix"),
    [
        (2, False, scipy.sparse.csr_matrix),
        (2, False, np.asarray),
        (3, False, scipy.sparse.csc_matrix),
        (3, True, scipy.sparse.csr_matrix),
        (3, True, np.asarray),
    ],
)
def test_as_anndata_writes_it(fit, tmp_path, version, sharded, matrix):
    check(fit, write(tissue(matrix), tmp_path / "tissue.zarr", version, sharded))


def replace(path, name, values, **settings):
    """Gives `name` other values or other storage, and keeps its attributes."""
    group = zarr.open_group(path, mode="r+", use_consolidated=False)
    settings = {"dtype": values.dtype, "attributes": dict(group[name].attrs), **settings}
    group.create_array(name, shape=values.shape, overwrite=True, **settings)[:] = values
    zarr.consolidate_metadata(path)


INDEX_FIRST = ShardingCodec(chunk_shape=(4, 2), index_location="start", index_codecs=[BytesCodec()])
STORAGE = [
    (2, ">f8", {"compressors": Zlib(), "order": "F"}),
    (2, "u1", {"compressors": None, "chunk_key_encoding": {"name": "v2", "separator": "/"}}),
    (2, "i2", {"compressors": LZ4(), "filters": [Shuffle(2)], "fill_value": 2}),
    (2, "f2", {"compressors": GZip()}),
    (3, "u8", {"compressors": [BloscCodec(shuffle="bitshuffle"), Crc32cCodec()]}),
    (3, "i4", {"filters": [TransposeCodec(order=(1, 0))], "serializer": BytesCodec(endian="big")}),
    (3, "f4", {"shards": (24, 8), "chunk_key_encoding": {"name": "default", "separator": "."}}),
    (3, "i8", {"serializer": INDEX_FIRST, "compressors": None}),
]


@pytest.mark.parametrize(("version", "dtype", "settings"), STORAGE)
def test_chunks_types_and_codecs(fit, tmp_path, version, dtype, settings):
    path = write(data := tissue(np.asarray), tmp_path / "tissue.zarr", version)
    replace(path, "X", COUNTS.astype(dtype), chunks=(8, 4), **settings)
    shards = {"shards": (14,)} if version == 3 else {}
    replace(path, "obs/_index", np.array(data.obs_names), dtype=str, chunks=(7,), **shards)
    replace(path, "var/_index", np.array(data.var_names, "U3"), chunks=(4,))
    check(fit, path)


def test_a_changed_chunk_is_noticed_and_a_lost_one_is_a_warning(llot, fit, tmp_path):
    path = write(data := tissue(), tmp_path / "tissue.zarr")
    replace(path, "X/data", data.X.data, chunks=(20,))
    command = ["fit", "--spatial", path, "--cells", path, "--lambda1", 0.1, "-o", tmp_path / "s"]
    llot(*command)
    llot(*command)
    (path / "X/data/c/3").unlink()
    assert "--force" in llot(*command, status=1).stderr
    assert "X/data/c/3 does not exist" in fit(path, "-q").messages


def describe(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


BOMB = Zstd().encode(bytes(10**6))
DAMAGE = {
    "does not expand to its declared size": lambda x: (x / "c/0/0").write_bytes(BOMB),
    "is corrupt": lambda x: (x / "c/0/0").write_bytes((x / "c/0/0").read_bytes()[:-9]),
    "X/zarr.json, line 1: this is not": lambda x: (x / "zarr.json").write_text("{"),
    "the codec pcodec": lambda x: describe(x / "zarr.json", codecs=[{"name": "pcodec"}]),
    "the limits are": lambda x: describe(x / "zarr.json", shape=[10**9, 11]),
    "not a matrix of real numbers": lambda x: describe(x / "zarr.json", data_type="complex64"),
}


@pytest.mark.parametrize("cause", DAMAGE)
def test_damage_is_named(fit, tmp_path, cause):
    path = write(tissue(np.asarray), tmp_path / "tissue.zarr")
    DAMAGE[cause](path / "X")
    message = fit(path, status=1)
    assert cause in message
    assert "tissue.zarr" in message


def transformation(kind, numbers, axes="xy", system="global"):
    axes = [{"name": axis} for axis in axes]
    ends = {"input": {"axes": axes}, "output": {"name": system, "axes": axes}}
    return {"type": kind, "transformations" if kind == "sequence" else kind: numbers, **ends}


def polygon(*rings):
    parts = [struct.pack("<I", len(ring)) + np.array(ring, "<f8").tobytes() for ring in rings]
    return struct.pack("<BII", 1, 3, len(rings)) + b"".join(parts)


def box(x, y, width, height):
    return [(x, y), (x + width, y), (x + width, y + height), (x, y + height), (x, y)]


def circles(store):
    """With no index but their order, and a coordinate system that is not the one to use."""
    moves = [transformation("scale", [9, 9], system="other"), transformation("scale", [2, 4])]
    store.create_group("shapes/cells", attributes={"coordinateTransformations": moves})
    points = [struct.pack("<BIdd", 1, 1, x / 2, y / 4) for x, y in POSITIONS[::-1]]
    pd.DataFrame({"geometry": points}).to_parquet(store.store.root / "shapes/cells/shapes.parquet")
    return np.arange(SPOTS)[::-1]


def outlines(store):
    """An area of 16 less a hole of 4, whose centre is 0.5 right of the box's, has it 1/6 left."""
    turn = transformation("affine", [[0, 1, 0], [1, 0, 0]])
    moves = [transformation("sequence", [turn, transformation("translation", [0, 1 / 6])])]
    store.create_group("shapes/cells", attributes={"coordinateTransformations": moves})
    shapes = [polygon(box(y - 2, x - 2, 4, 4), box(y - 0.5, x - 1, 2, 2)) for x, y in POSITIONS]
    table = pd.DataFrame({"geometry": shapes}, [f"cell{i}" for i in range(SPOTS)])
    table[::-1].to_parquet(store.store.root / "shapes/cells/shapes.parquet")
    return table.index


def write_geoarrow(store, shapes, **settings):
    """`shapes` are lists, nested to any depth, of vertices."""

    def named(item):
        return (
            dict(zip("xy", item, strict=True)) if isinstance(item, tuple) else [*map(named, item)]
        )

    store.create_group("shapes/cells")
    table = pa.table({"other": [[1, 2]] * SPOTS, "geometry": named(shapes)})
    pq.write_table(table, store.store.root / "shapes/cells/shapes.parquet", **settings)
    return np.arange(SPOTS)


def geoarrow_polygons(store):
    """As in outlines, the hole moves the centre 1/6 to the left."""
    shapes = [[box(x - 11 / 6, y - 2, 4, 4), box(x - 1 / 3, y - 1, 2, 2)] for x, y in POSITIONS]
    return write_geoarrow(store, shapes, row_group_size=20, data_page_size=64, write_batch_size=7)


def geoarrow_multipolygons(store):
    """A square, and one with a hole that leaves the same area, on either side of the centre."""
    shapes = [
        [[box(x - 12, y - 2, 4, 4)], [box(x + 7.5, y - 2.5, 5, 5), box(x + 8.5, y - 1.5, 3, 3)]]
        for x, y in POSITIONS
    ]
    return write_geoarrow(store, shapes, data_page_version="2.0")


def points(store):
    store.create_group("points/cells")
    table = pd.DataFrame(POSITIONS, RANDOM.permutation(SPOTS) * 3, ["x", "y"])
    (folder := store.store.root / "points/cells/points.parquet").mkdir()
    table[:20].to_parquet(folder / "part.0.parquet")
    table[20:].to_parquet(folder / "part.1.parquet")
    return table.index


def mask(store):
    """Each label is two pixels wide and one high, in pixels of a quarter by an eighth."""
    pixels = np.zeros((401, 802), "u2")
    for label, (x, y) in enumerate((POSITIONS * [8, 4]).astype(int), 1):
        pixels[y, x : x + 2] = label
    steps = [
        transformation("translation", [-0.5, -1], "yx"),
        transformation("scale", [1 / 4, 1 / 8], "yx"),
    ]
    moves = [transformation("sequence", steps)]
    image = {"datasets": [{"path": "0"}], "coordinateTransformations": moves}
    group = store.create_group("labels/cells", attributes={"ome": {"multiscales": [image]}})
    group.create_array("0", data=pixels, chunks=(300, 333))
    return np.arange(SPOTS) + 1


def spatial_data(path, element):
    """The layout that spatialdata 0.7 writes, for a table without positions of its own."""
    store, data = zarr.open_group(path, mode="w"), tissue()
    del data.obsm["spatial"]
    data.obs["element"], data.obs["instance"] = "cells", np.asarray(element(store))
    store.create_group("tables")
    keys = {"region": "cells", "region_key": "element", "instance_key": "instance"}
    zarr.open_group(write(data, path / "tables/counts"), mode="r+").attrs.update(keys)
    return path


@pytest.mark.parametrize(
    "element", [circles, outlines, geoarrow_polygons, geoarrow_multipolygons, points, mask]
)
def test_a_spatialdata_table_lies_at_its_elements_centroids(fit, tmp_path, element):
    stored = fit(spatial_data(tmp_path / "data.zarr", element))
    assert np.allclose(stored.positions(), POSITIONS, rtol=0, atol=1e-9)
    assert np.abs(stored.coupling - fit.coupling).sum() < 1e-3


@pytest.mark.parametrize("version", [2, 3])
def test_a_mask_of_three_dimensions_in_chunks_that_do_not_divide_it(fit, tmp_path, version):
    voxels = np.zeros((5, 7, 9), "u4")
    voxels.flat[RANDOM.permutation(voxels.size)[: 3 * SPOTS]] = np.tile(np.arange(SPOTS) + 1, 3)

    def volume(store):
        image = {"datasets": [{"path": "0"}]}
        store.create_group("labels/cells", attributes={"multiscales": [image]})
        place = store.store.root / "labels/cells/0"
        zarr.create_array(place, data=voxels, chunks=(2, 3, 4), zarr_format=version)
        return np.arange(SPOTS) + 1

    wanted = [np.argwhere(voxels == label + 1).mean(0)[::-1] + 0.5 for label in range(SPOTS)]
    assert np.allclose(fit(spatial_data(tmp_path / "data.zarr", volume)).positions(), wanted)


def test_one_of_several_tables_must_be_chosen(fit, tmp_path):
    path = spatial_data(tmp_path / "data.zarr", circles)
    shutil.copytree(path / "tables/counts", path / "tables/more")
    assert "several tables: counts, more" in fit(path, status=1)
    assert np.array_equal(fit(path / "tables/more").positions(), POSITIONS)
    shutil.rmtree(path / "shapes")
    assert "no shapes, points or labels called cells" in fit(path / "tables/more", status=1)
