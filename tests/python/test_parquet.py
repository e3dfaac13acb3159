"""Parquet tables give the values that pyarrow reads, however they were written.

A store keeps every column of the table of positions, so that is where the values are compared.
"""

import decimal
import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from stored import StoredDataset, decompress

ROWS = 700
RANDOM = np.random.default_rng(3)
NAMES = [f"s_008um_{i // 30:05}_{i % 30:05}-1" for i in range(ROWS)]
QUICK = ["--lambda1", 0.1, "--smoothing", 0, "--force"]


def gappy(values, kind):
    return pa.array([None if RANDOM.random() < 0.2 else value for value in values], kind)


def decimals(digits):
    return [decimal.Decimal(int(n)).scaleb(-2) for n in RANDOM.integers(-(10**digits), 999, ROWS)]


TABLE = pa.table(
    {
        "list": [[row, 1] for row in range(ROWS)],
        "barcode": NAMES,
        "x": RANDOM.normal(size=ROWS),
        "struct": [{"a": row, "b": {"c": "d"}} for row in range(ROWS)],
        "y": RANDOM.normal(size=ROWS).astype("f4"),
        "half": RANDOM.normal(size=ROWS).astype("f2"),
        "flag": gappy((RANDOM.random(ROWS) < 0.5).tolist(), pa.bool_()),
        "byte": gappy(RANDOM.integers(-128, 128, ROWS), pa.int8()),
        "int": RANDOM.integers(-(2**31), 2**31, ROWS).astype("i4"),
        "unsigned": RANDOM.integers(0, 2**32, ROWS).astype("u4"),
        "long": gappy(RANDOM.integers(-(2**63), 2**63 - 1, ROWS), pa.int64()),
        "huge": RANDOM.integers(0, 2**64 - 1, ROWS, "u8"),
        "money": gappy(decimals(6), pa.decimal128(9, 2)),
        "fortune": gappy(decimals(15), pa.decimal128(30, 2)),
        "label": gappy(RANDOM.choice(["T cell", "Bé", "NA", "x" * 900], ROWS), pa.string()),
        "category": pa.array(RANDOM.choice(["a", "b"], ROWS)).dictionary_encode(),
        "bytes": [name.encode() for name in NAMES[::-1]],
        "geometry": [b"\1\0\0\0"] * ROWS,
        "absent": pa.array([None] * ROWS, pa.float64()),
    }
)
LEFT_OUT = {"list", "struct", "barcode", "geometry"}
DELTAS = dict.fromkeys(["byte", "int", "unsigned", "long", "huge"], "DELTA_BINARY_PACKED") | {
    "barcode": "DELTA_BYTE_ARRAY",
    "money": "DELTA_BYTE_ARRAY",
    "label": "DELTA_BYTE_ARRAY",
    "bytes": "DELTA_LENGTH_BYTE_ARRAY",
    "flag": "RLE",
}
SPLIT = dict.fromkeys(["x", "y", "half", "int", "long", "fortune"], "BYTE_STREAM_SPLIT")
SMALL_PAGES = {"data_page_size": 200, "write_batch_size": 37, "row_group_size": 333}
WRITERS = {
    "usual": {},
    "plain": {"use_dictionary": False, "compression": "none", "store_decimal_as_integer": True},
    "gzip, version 1.0": {"compression": "gzip", "version": "1.0", **SMALL_PAGES},
    "dictionary given up": {"compression": "lz4", "dictionary_pagesize_limit": 99, **SMALL_PAGES},
    "pages 2": {"compression": "zstd", "data_page_version": "2.0", "write_page_checksum": True},
    "deltas": {"compression": "brotli", "use_dictionary": False, "column_encoding": DELTAS},
    "deltas in pages 2": {"use_dictionary": False, "column_encoding": DELTAS, **SMALL_PAGES}
    | {"data_page_version": "2.0", "write_page_index": True},
    "split": {"use_dictionary": False, "column_encoding": SPLIT, **SMALL_PAGES},
}


@pytest.fixture
def fit(llot, tmp_path):
    """Fits spots that are called `names` to themselves, and gives the store or the refusal."""

    def run(*options, names=NAMES, status=0):
        counts = np.random.default_rng(0).poisson(3, (len(names), 4))
        pd.DataFrame(counts, names, list("ABCD")).to_csv(path := tmp_path / "counts.csv")
        inputs = ["--spatial", path, "--cells", path, "--genes-in", "columns", *options]
        result = llot("fit", *inputs, *QUICK, "-o", tmp_path / "store", status=status)
        return result.stderr if status else StoredDataset(tmp_path / "store")

    return run


def kept_columns(stored):
    """By name, a column's numbers and its texts; None where it has none."""

    def load(kind, index):
        pieces = [value for key, value in stored.records.items() if key[:2] == (kind, index)]
        return b"".join(decompress(piece[8:]) for piece in pieces)

    columns = {}
    for i, column in enumerate(json.loads(stored.records["spots/columns", 0, 0])["columns"]):
        numbers = texts = None
        if column["numbers"]:
            numbers = np.frombuffer(load("spots/column-numbers", i))
        if column["text"]:
            levels = load("spots/column-levels", i).decode().split("\0")
            codes = np.frombuffer(load("spots/column-codes", i), "<i4")
            texts = [None if code < 0 else levels[code] for code in codes]
        columns[column["name"]] = numbers, texts
    return columns


@pytest.mark.parametrize("writer", WRITERS)
def test_every_value_is_what_pyarrow_reads(fit, tmp_path, writer):
    order = np.random.default_rng(1).permutation(ROWS)
    pq.write_table(TABLE.take(order), path := tmp_path / "table.parquet", **WRITERS[writer])
    wanted = pq.read_table(path).take(np.argsort(order)).to_pydict()
    columns = kept_columns(fit("--coords", path))
    assert set(columns) == set(wanted) - LEFT_OUT
    for name, (numbers, texts) in columns.items():
        values = [each.decode() if isinstance(each, bytes) else each for each in wanted[name]]
        if name in {"label", "category", "bytes"}:
            assert (numbers, texts) == (None, values), name
            continue
        np.testing.assert_array_equal(numbers, np.array(values, float), name)
        if pa.types.is_integer(TABLE[name].type):
            assert texts == [None if each is None else str(each) for each in values], name


@pytest.mark.parametrize("names", [NAMES, [3_000_000_000_000_000_001 + i for i in range(ROWS)]])
def test_a_pandas_index_joins_positions_labels_and_weights(fit, tmp_path, names):
    table = TABLE.select(["x", "y", "category", "unsigned"]).to_pandas().set_axis(names)
    table.sample(frac=1, random_state=0).to_parquet(path := tmp_path / "table.parquet")
    options = ["--labels", f"{path}:category", "--spot-weights", f"{path}:unsigned"]
    stored = fit("--coords", path, *options, names=names)
    assert np.array_equal(stored.positions(), table[["x", "y"]])
    assert stored.labels("cells") == list(table["category"])
    weights = table["unsigned"].to_numpy()[stored.array("spots/order", "<u4")]
    assert np.allclose(stored.array("spots/weights", "<f8"), weights / weights.sum())


def flipped(content):
    return content[:900] + bytes([content[900] ^ 1]) + content[901:]


@pytest.mark.parametrize(
    ("table", "spoil", "cause"),
    [
        (TABLE, lambda content: content[:-100], "does not end like a Parquet file"),
        (TABLE, lambda content: content[:9000] + content[-30000:], "damaged or cut short"),
        (TABLE.select(["x", "y"]), flipped, "column x, row 1: a page fails its checksum"),
        (TABLE.slice(0, 0), bytes, "has no rows"),
        (TABLE.select(["list", "geometry"]), bytes, "no column of single numbers or strings"),
        (pa.table({"name": ["a", "b\0"]}), bytes, "column name, row 2: "),
    ],
)
def test_a_bad_table_is_refused(fit, tmp_path, table, spoil, cause):
    pq.write_table(table, path := tmp_path / "table.parquet", write_page_checksum=True)
    path.write_bytes(spoil(path.read_bytes()))
    message = fit("--coords", path, status=1)
    assert cause in message
    assert "table.parquet" in message
