"""Reads a store without llot, as docs/store-format.md and docs/store-dataset.md describe it."""

import ctypes
import ctypes.util
import io
import json
import struct

import numpy as np
import pandas as pd
import scipy.sparse as sp
import zstandard

MDB_NOSUBDIR, MDB_RDONLY, MDB_NOLOCK, MDB_NEXT = 0x4000, 0x20000, 0x400000, 8
CHECKSUM = 8


class Value(ctypes.Structure):
    _fields_ = (("size", ctypes.c_size_t), ("data", ctypes.c_void_p))

    def copy(self):
        return ctypes.string_at(self.data, self.size)


def read_records(path):
    """All of an LMDB file, by (kind, major, minor)."""
    lmdb, address = ctypes.CDLL(ctypes.util.find_library("lmdb")), ctypes.byref
    environment, transaction, cursor = (ctypes.c_void_p() for _ in range(3))
    table, key, value = ctypes.c_uint(), Value(), Value()
    flags = MDB_NOSUBDIR | MDB_RDONLY | MDB_NOLOCK
    assert lmdb.mdb_env_create(address(environment)) == 0
    assert lmdb.mdb_env_open(environment, bytes(path), flags, 0) == 0
    assert lmdb.mdb_txn_begin(environment, None, MDB_RDONLY, address(transaction)) == 0
    assert lmdb.mdb_dbi_open(transaction, None, 0, address(table)) == 0
    assert lmdb.mdb_cursor_open(transaction, table, address(cursor)) == 0
    records = {}
    while lmdb.mdb_cursor_get(cursor, address(key), address(value), MDB_NEXT) == 0:
        kind, indices = key.copy().split(b"\0", 1)
        records[(kind.decode(), *struct.unpack(">II", indices))] = value.copy()[:-CHECKSUM]
    lmdb.mdb_cursor_close(cursor)
    lmdb.mdb_txn_abort(transaction)
    lmdb.mdb_env_close(environment)
    return records


def decompress(frames):
    reader = zstandard.ZstdDecompressor().stream_reader(io.BytesIO(frames), read_across_frames=True)
    return reader.readall()


def decode_block(record, genes):
    lengths = np.frombuffer(record, "<u4", 64, 512)
    rows, count, wide_genes, wide_values = struct.unpack_from("<4I", record, 780)
    ends = np.cumsum([4 * wide_genes, 4 * wide_values, count])
    streams = np.split(np.frombuffer(decompress(record[796:]), np.uint8), ends)
    gaps, values = streams[2].astype(np.int64), streams[3].astype(np.float32)
    values[values == 0] = streams[1].view("<f4")
    travelled = np.cumsum(gaps)
    jumps = np.concatenate([[0], streams[0].view("<u4") - travelled[gaps == 0]])
    columns = travelled + jumps[np.cumsum(gaps == 0)]
    starts = np.concatenate([[0], np.cumsum(lengths[:rows], dtype=np.int64)])
    return sp.csr_matrix((values, columns, starts), (rows, genes))


class StoredDataset:
    def __init__(self, store):
        self.records = read_records(store / "data.mdb")
        self.description = json.loads(self.records["dataset", 0, 0])

    def pieces(self, kind):
        return [value for key, value in self.records.items() if key[0] == kind]

    def array(self, kind, dtype):
        return np.frombuffer(b"".join(decompress(each[8:]) for each in self.pieces(kind)), dtype)

    def names(self, kind):
        return self.array(kind, np.uint8).tobytes().decode().split("\0")[:-1]

    def expression(self, side):
        """The file's own values, as a DataFrame of spots or cells by genes."""
        genes = self.names(f"{side}/genes")
        blocks = [decode_block(each, len(genes)) for each in self.pieces(f"{side}/expression")]
        return pd.DataFrame(sp.vstack(blocks).toarray(), self.names(f"{side}/names"), genes)

    def positions(self):
        return self.array("spots/positions", "<f8").reshape(-1, self.description["dimensions"])

    def labels(self, side):
        levels = self.names(f"{side}/label-levels")
        return [levels[code] for code in self.array(f"{side}/label-codes", "<u4")]

    def graph(self):
        """In input order."""
        parts = ("weights", "<f4"), ("neighbours", "<u4"), ("starts", "<i8")
        rows = np.argsort(self.array("spots/order", "<u4"))
        arrays = tuple(self.array(f"graph/{name}", dtype) for name, dtype in parts)
        return sp.csr_matrix(arrays, (len(rows), len(rows)))[rows][:, rows]


def unfold(folded, rows, columns):
    pairs, escapes = np.split(folded, [-(-rows // 2) * columns])
    pairs = pairs.reshape(-1, 1, columns)
    plane = np.concatenate([pairs & 15, pairs >> 4], 1).ravel()[: rows * columns]
    plane[plane == 15] = escapes
    return plane


def decode_tile(record):
    coding, planes, columns, rows, step = struct.unpack_from("<BBHIf", record)
    codes = np.zeros(rows * columns, "<u4")
    stored = np.frombuffer(decompress(record[40:]), np.uint8)
    if coding == 4:
        stored = np.append(stored[: codes.size], unfold(stored[codes.size :], rows, columns))
    for k, plane in enumerate(stored.reshape(planes, codes.size)):
        codes |= plane.astype("<u4") << 8 * k
    return (codes.view("<f4") if coding == 1 else (codes * step) ** 2).reshape(rows, columns)


class StoredFit(StoredDataset):
    """A finished fit with uniform weights."""

    def __init__(self, store):
        super().__init__(store)
        self.scalars = json.loads(self.records["fit", 0, 0])["scalars"]
        model = json.loads(self.records.get(("predictor", 0, 0), "{}"))
        self.groups = model.get("scalars", {}).get("groups", 0)
        self.order = self.array("spots/order", "<u4")
        self.cells = self.description["cells"]["count"]

    def from_tiles(self):
        strips = -(-len(self.order) // self.scalars["tile_rows"])
        tiles = [decode_tile(each) for each in self.pieces("tile")]
        density = np.hstack(
            [np.vstack(tiles[k : k + strips]) for k in range(0, len(tiles), strips)]
        )
        share = np.frombuffer(b"".join(self.pieces("cell-shares")), "<f8")
        return density * (1 if self.scalars["balanced"] else share)

    def from_factors(self):
        fit, rank = self.scalars, self.scalars["rank"] + self.groups
        w = np.frombuffer(b"".join(self.pieces("cell-factors")), "<f4").reshape(-1, rank)
        u = self.array("fit/spot-factors", "<f4").reshape(-1, rank).astype(float)
        bias, scale = (self.array(f"fit/{name}", "<f4")[:, None] for name in ("bias", "scale"))
        kernel = scale * np.exp(fit["sharpness"] * (u @ w.T - (w * w).sum(1) / 2) + bias)
        density = kernel / kernel.mean(0)
        starts, neighbours = (
            self.array("graph/starts", "<i8"),
            self.array("graph/neighbours", "<u4"),
        )
        columns = np.insert(neighbours, starts[:-1], np.arange(len(u)))
        for _ in range(fit["smoothing"]):
            entries = self.array("fit/smoother", "<f4"), columns, starts + np.arange(len(starts))
            density = sp.csr_matrix(entries) @ density
        share = np.exp(fit["softness"] * np.log(kernel.mean(0)) - fit["log_mass"])
        return density * (1 if fit["balanced"] else share)

    def pyramid(self, level=0):
        """A sampled fit's masses, as blocks of spots x whole panels of states."""
        blocks = -(-len(self.order) // (256 * 4**level))
        tiles = [
            decode_tile(value)
            for (kind, major, _), value in self.records.items()
            if (kind, major) == ("pyramid/tile", level)
        ]
        across = len(tiles) // -(-blocks // 256)
        values = np.block([tiles[k : k + across] for k in range(0, len(tiles), across)])
        return values / values.size

    def coupling(self):
        """In input order."""
        values = self.from_tiles() if self.scalars["tiles"] == "data" else self.from_factors()
        uniform = self.scalars["uniform"]
        values = uniform + (1 - uniform) * values[np.argsort(self.order), : self.cells]
        if self.groups:
            state = self.array("predictor/cell-states", "<u2")
            share = self.array("predictor/demand", "<f8")[state] / np.bincount(state)[state]
            values = values * share / share.mean()
        return values / values.size
