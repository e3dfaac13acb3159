"""Joins results to the user's own objects by name, in either direction."""

import copy
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
from anndata import AnnData
from anndata.io import read_elem, write_elem
from anndata.utils import make_index_unique

from ._caller import warn
from ._errors import InputError, LlotWarning, UsageError
from ._inputs import in_memory, table_of


def _rows_of(wanted: pd.Index, among: pd.Index) -> Any:
    """The row of each name, or -1. A store numbers repeated names as AnnData would, which says
    which is which only if they are the very rows that were fitted."""
    wanted, among = wanted.astype(str), among.astype(str)
    if wanted.is_unique and among.is_unique:
        return among.get_indexer(wanted)
    if not make_index_unique(wanted).equals(make_index_unique(among)):
        raise InputError(
            "names repeat, so rows cannot be matched to them\n"
            "  call obs_names_make_unique() before fitting"
        )
    return np.arange(len(wanted))


def _take(values: Any, rows: Any, names: pd.Index) -> Any:
    return values.iloc[rows].set_axis(names) if isinstance(values, pd.DataFrame) else values[rows]


@dataclass
class Annotations:
    """What a spatial object has beside its matrix."""

    obs: pd.DataFrame
    obsm: dict[str, Any]
    uns: dict[str, Any]

    def add_to(self, result: AnnData) -> None:
        """The result's own columns and uns win, but the user's positions suit the image."""
        rows = _rows_of(result.obs_names, self.obs.index)
        if (absent := result.obs_names[rows < 0]).size:
            raise InputError(f"spatial lacks {absent.size} of the fit's spots, such as {absent[0]}")
        result.obs_names = result.obs_names.rename(self.obs.index.name)
        obs = _take(self.obs, rows, result.obs_names)
        result.obs = obs.drop(columns=result.obs.columns, errors="ignore").join(result.obs)
        for key, values in self.obsm.items():
            if key == "spatial" or key not in result.obsm:
                result.obsm[key] = _take(values, rows, result.obs_names)
        result.uns = {**copy.deepcopy(self.uns), **result.uns}

    def add_to_file(self, path: Path) -> None:
        """The same for a result in an .h5ad file, whose matrix stays where it is."""
        with h5py.File(path, "r+") as file:
            own = _read(file)
            result = AnnData(obs=own.obs, obsm=own.obsm, uns=own.uns)
            self.add_to(result)
            for name in result.obs.select_dtypes(object):
                texts = result.obs[name]
                result.obs[name] = pd.Categorical(texts.astype(str).where(texts.notna()))
            for group in ("obsm", "uns"):
                if group not in file:
                    write_elem(file, group, {})
            _write_if_possible(file, "obs", result.obs, own.obs)
            for key, values in result.obsm.items():
                _write_if_possible(file["obsm"], key, values, own.obsm.get(key))
            for key, values in result.uns.items():
                _write_if_possible(file["uns"], key, values, own.uns.get(key))


def _write_if_possible(group: h5py.Group, key: str, value: Any, otherwise: Any) -> None:
    """anndata has no way to write some objects, and no one exception to say so."""
    try:
        write_elem(group, key, value)
    except OSError:
        raise
    except Exception as error:
        warn(LlotWarning(f"the spatial object's {key} is left out of the file: {error}"))
        group.pop(key, None)
        if otherwise is not None:
            write_elem(group, key, otherwise)


def _read(file: h5py.File) -> Annotations:
    optional: list[Any] = [
        read_elem(file[name]) if name in file else {} for name in ("obsm", "uns")
    ]
    return Annotations(read_elem(file["obs"]), *optional)


class SpatialSource:
    """Where a store's results get their annotations. An object is remembered as it is now, without
    its matrix; an .h5ad file is read when first needed; anything else has none."""

    def __init__(self, spatial: Any) -> None:
        spatial = table_of(spatial)
        self._path: Path | None = None
        self._annotations: Annotations | None = None
        self.is_object = isinstance(spatial, AnnData)
        if isinstance(spatial, AnnData):
            obsm = {key: in_memory(values) for key, values in spatial.obsm.items()}
            self._annotations = Annotations(in_memory(spatial.obs).copy(), obsm, {**spatial.uns})
        elif isinstance(spatial, str | os.PathLike) and Path(spatial).suffix == ".h5ad":
            self._path = Path(spatial).expanduser().absolute()

    def annotations(self) -> Annotations | None:
        if self._path:
            path, self._path = self._path, None
            try:
                with h5py.File(path, "r") as file:
                    self._annotations = _read(file)
            except Exception as error:  # A result is worth having without them.
                warn(LlotWarning(f"results will lack the obs, obsm and uns of {path}: {error}"))
        return self._annotations


def _savable_titles(titles: pd.Index, is_spatialdata: bool) -> list[str]:
    """HDF5 and Zarr take a slash for a folder. SpatialData allows only letters, digits and `_.-`,
    and no two names that differ just in case."""
    refused = re.compile(r"[^\w.-]" if is_spatialdata else "/")
    fold = str.lower if is_spatialdata else str
    wanted = [refused.sub("_", str(title)) for title in titles]
    unchanged = {new for new, old in zip(wanted, titles, strict=True) if new == str(old)}
    taken: set[str] = set()
    result = []
    for title, new in zip(titles, wanted, strict=True):
        name, number = new, 0
        while fold(name) in taken or (name != str(title) and name in unchanged):
            number += 1
            name = f"{new}-{number}"
        taken.add(fold(name))
        result.append(name)
    if numbered := [
        f"{t} is {n}" for t, w, n in zip(titles, wanted, result, strict=True) if w != n
    ]:
        warn(LlotWarning(f"some names would be saved alike, so {', '.join(numbered)}"))
    return result


def write_into(
    data: Any,
    result: pd.DataFrame | pd.Series | AnnData,
    *,
    prefix: str = "llot_",
    obsm: str | None = None,
    table: str | None = None,
) -> None:
    """Adds a result to an AnnData, or to the `table` of a SpatialData, joining rows by name.

    Each column or gene becomes a column of obs, named `prefix` and its own name. With `obsm`, the
    result becomes that one entry instead. Rows that the result lacks get missing values. Characters
    that the object could not be saved with become underscores, as in llot_L2_3 IT.
    """
    target = table_of(data, table)
    if not isinstance(target, AnnData):
        raise UsageError(f"data must be an AnnData or a SpatialData, not {type(data)}")
    if isinstance(result, AnnData):
        result = (result.to_memory() if result.isbacked else result).to_df()
    frame = pd.DataFrame(result)
    if isinstance(frame.index, pd.MultiIndex):
        raise UsageError("the result is of several sections\n  pass one, as result.loc[section]")
    rows = _rows_of(target.obs_names, frame.index)
    if (absent := int((rows < 0).sum())) == len(rows):
        raise InputError(
            "the result and the data share no names\n"
            f"  the result has {', '.join(map(str, frame.index[:3]))}\n"
            f"  the data has {', '.join(target.obs_names[:3])}"
        )
    if absent:
        warn(LlotWarning(f"{absent} of the {len(rows)} rows have no result, and are left missing"))
    joined = frame.reset_index(drop=True).reindex(rows).set_axis(target.obs_names)
    titles = joined.columns if obsm is not None else joined.add_prefix(prefix).columns
    joined.columns = _savable_titles(
        titles, target is not data or "spatialdata_attrs" in target.uns
    )
    if obsm is not None:
        target.obsm[obsm] = joined
        return
    own = in_memory(target.obs).drop(columns=joined.columns, errors="ignore")
    target.obs = pd.concat([own, joined], axis=1)
