"""Hands objects in memory to the library, which reads files, by writing them to a scratch folder.

Equal objects give equal bytes, which is how a repeated call is recognized as the same fit.
"""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
import scipy.sparse
from anndata import AnnData
from anndata.io import read_elem, write_elem
from anndata.utils import make_index_unique

from ._errors import InputError, UsageError

# For columns that are only numbered: a header of 0, 1 and 2 would be read as a row of data.
_TITLES = {"coords": ("x", "y", "z"), "edges": ("from", "to", "weight")}
# At least the layers that the library reads in place of a scaled or filtered X.
_COUNT_LAYER = re.compile("count|umi", re.IGNORECASE)


def table_of(data: Any, name: str | None = None) -> Any:
    """A SpatialData's only table, or the one called `name`. Anything else is passed through."""
    if isinstance(data, AnnData | pd.DataFrame) or not hasattr(data, "tables"):
        return data
    names = list(data.tables)
    if name in names or (name is None and len(names) == 1):
        return data.tables[name or names[0]]
    raise InputError(
        f"which table is meant? The SpatialData has {', '.join(names) or 'none'}\n"
        "  pass one itself, as data.tables[name]"
    )


def _write_texts(group: h5py.Group, name: str, items: Any) -> None:
    texts = np.array([str(item) for item in items], dtype=object)
    group.create_dataset(name, data=texts, dtype=h5py.string_dtype())


def in_memory(value: Any) -> Any:
    """Loads a data frame or an array of anndata's `read_lazy`. Anything else is passed through."""
    if isinstance(value, pd.DataFrame):
        return value
    if hasattr(value, "to_memory"):
        return value.to_memory()
    return value.compute() if hasattr(value, "compute") else value


def _write_frame(file: h5py.File, path: str, frame: Any) -> None:
    """Takes any column, even those that anndata refuses to write, such as mixed objects."""
    frame = in_memory(frame)
    group = file.create_group(path)
    _write_texts(group, "_index", frame.index)
    written = []
    for label, values in frame.items():
        name = str(label)
        if name in ("", ".") or name.startswith("/") or name in group:
            continue
        if isinstance(values.dtype, np.dtype) and values.dtype.kind in "biu":
            group[name] = values.to_numpy()
        elif values.dtype.kind in "biuf":
            group[name] = values.to_numpy(dtype=float, na_value=np.nan)
        else:
            codes, categories = pd.factorize(values.astype(str).where(values.notna()))
            group[f"{name}/codes"] = codes.astype(np.int32)
            _write_texts(group, f"{name}/categories", categories)
        written.append(name)
    group.attrs["_index"] = "_index"
    group.attrs["column-order"] = np.array(written, dtype=h5py.string_dtype())


def _write_matrix(file: h5py.File, path: str, matrix: Any) -> None:
    """A backed matrix is never loaded: it is linked to or, if its file may change, copied."""
    backing = getattr(matrix, "group", matrix)
    if not isinstance(backing, h5py.Group | h5py.Dataset):
        if scipy.sparse.issparse(matrix):
            kind = scipy.sparse.csc_matrix if matrix.format == "csc" else scipy.sparse.csr_matrix
            matrix = kind(matrix)
        elif isinstance(matrix, np.ndarray):
            matrix = np.asarray(matrix)
        parent, _, name = path.rpartition("/")
        write_elem(file.require_group(parent or "/"), name, matrix)
    elif backing.file.mode == "r" and os.path.isfile(backing.file.filename):
        source = Path(backing.file.filename).resolve()
        file[path] = h5py.ExternalLink(str(source), backing.name)
        file.attrs["source"] = [source.stat().st_size, source.stat().st_mtime_ns]
    else:
        file.copy(backing, path)


def _matrices_to_write(data: AnnData, layer: str | None, side: str) -> dict[str, Any]:
    """By their paths in a file: the one that `layer` names, or all that the library may choose."""
    try:
        matrices = {"X": data.X}
    except KeyError:  # A backed file without X.
        matrices = {}
    if data.raw is not None:
        matrices["raw"] = data.raw.X
    layers = {name: matrix for name, matrix in data.layers.items() if name}
    found = {name: matrix for name, matrix in (matrices | layers).items() if matrix is not None}
    if layer not in (None, "auto"):
        wanted = [layer] if layer in found else []
    elif len(found) == 1:
        wanted = list(found)
    else:
        wanted = [name for name in found if name in matrices or _COUNT_LAYER.search(name)]
        wanted = wanted if {"X", "counts"} & set(wanted) else []
    if not wanted:
        others = ", ".join(name for name in found if name != "X") or "nothing"
        raise InputError(
            f"{side} has no {f'layer {layer}' if layer else 'X'}\n"
            f"  pass {side}_layer; beside X it has {others}"
        )
    places = {"X": "X", "raw": "raw/X"} | {name: f"layers/{name}" for name in layers}
    return {places[name]: found[name] for name in wanted}


def _write_positions(file: h5py.File, data: AnnData, spatial_key: str | None) -> None:
    """The library may prefer any entry of two or three columns, such as CosMx's global ones."""
    for key, values in data.obsm.items():
        is_usual = key in (spatial_key, "spatial", "X_spatial")
        if "/" in key or not (is_usual or getattr(values, "shape", ())[1:] in ((2,), (3,))):
            continue
        values = in_memory(values)
        if isinstance(values, pd.DataFrame):
            _write_frame(file, f"obsm/{key}", values)
        elif is_usual or (isinstance(values, np.ndarray) and values.dtype.kind in "iuf"):
            file[f"obsm/{key}"] = np.asarray(values, dtype=float)


def write_expression(
    data: object, layer: str | None, spatial_key: str | None, side: str, folder: Path
) -> Path:
    """Writes what a fit can use of an AnnData, or of a DataFrame with genes in columns."""
    if isinstance(data, pd.DataFrame):
        data = AnnData(data.rename(index=str, columns=str))
    if not isinstance(data, AnnData):
        raise UsageError(f"{side} must be an AnnData, a DataFrame or a path, not {type(data)}")
    matrices = _matrices_to_write(data, layer, side)
    path = folder / f"{side}.h5ad"
    with h5py.File(path, "w") as file:
        file.require_group("layers")
        _write_frame(file, "obs", data.obs)
        _write_frame(file, "var", data.var)
        if "raw/X" in matrices:
            _write_frame(file, "raw/var", data.raw.var)
        for place, matrix in matrices.items():
            _write_matrix(file, place, matrix)
        if side == "spatial":
            _write_positions(file, data, spatial_key)
        if region_key := data.uns.get("spatialdata_attrs", {}).get("region_key"):
            file.attrs["region_key"] = str(region_key)
    return path


def _read_obs(spatial: Any) -> pd.DataFrame:
    if isinstance(spatial, AnnData | pd.DataFrame):
        return in_memory(spatial.obs) if isinstance(spatial, AnnData) else spatial[[]]
    if not (isinstance(spatial, str | os.PathLike) and Path(spatial).suffix == ".h5ad"):
        raise UsageError("edges can be a matrix only where spatial is an object or an .h5ad file")
    with h5py.File(os.path.expanduser(spatial), "r") as file:
        return read_elem(file["obs"])


def list_edges(options: Mapping[str, Any]) -> Any:
    """Turns a matrix of spots × spots, as in obsp, into rows of spot, spot and weight."""
    edges = options["edges"]
    is_square = isinstance(edges, np.ndarray) and edges.ndim == 2 and len(edges) == len(edges.T) > 3
    if not (scipy.sparse.issparse(edges) or is_square):
        return edges
    obs = _read_obs(table_of(options["spatial"]))
    if edges.shape != (len(obs), len(obs)):
        raise InputError(f"edges has the shape {edges.shape}, but spatial has {len(obs)} spots")
    links = scipy.sparse.coo_matrix(edges, dtype=float, copy=True)
    links.sum_duplicates()
    kept = (links.data != 0) & (links.row != links.col)
    if "in_tissue" in obs and options.get("off-tissue") != "keep":
        inside = ~obs["in_tissue"].astype(str).isin(["0", "0.0", "False"]).to_numpy()
        kept &= inside[links.row] & inside[links.col]
    if not kept.any():
        raise InputError("edges links no spot to another")
    names = make_index_unique(obs.index.astype(str))
    ends = {"from": names[links.row[kept]], "to": names[links.col[kept]]}
    return pd.DataFrame({**ends, "weight": links.data[kept]})


def write_columns(data: Any, option: str, folder: Path) -> Path:
    """Writes labels, weights, positions or edges. Rows keep their names if they have any, and are
    otherwise matched by order."""
    frame = pd.DataFrame(pd.Series(data) if isinstance(data, dict) else data)
    if option in _TITLES:
        frame = frame.rename(columns=dict(enumerate(_TITLES[option])))
    elif option.endswith("-values"):
        frame = frame.rename(columns=lambda title: title if isinstance(title, str) else "value")
        frame = frame.astype(dict.fromkeys(frame.select_dtypes("bool"), float))
    elif frame.shape[1] == 1:
        frame.columns = ["weight" if option.endswith("weights") else "label"]
    named = option != "edges" and not pd.api.types.is_integer_dtype(frame.index)
    # Such a row would be a blank line, which the library skips. Only cells may lack a label,
    # but either side a value.
    empty = np.flatnonzero(frame.isna().all(axis=1))
    if not named and option not in ("labels", "spot-values", "cell-values") and empty.size:
        raise InputError(
            f"{option.replace('-', '_')} lacks {empty.size} of its {len(frame)} values, "
            f"the first at index {empty[0]}"
        )
    path = folder / f"{option}.csv"
    # Beside weights in one array, the spot called 7 has become 7.0.
    style = "%.17g" if option == "edges" else None
    title = "niche" if option == "like" else "name"
    frame.to_csv(path, index=named, index_label=title, float_format=style, na_rep="NA")
    return path
