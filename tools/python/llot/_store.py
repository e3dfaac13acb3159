"""Questions to a fitted store."""

import contextlib
import ctypes
import os
import sys
import threading
import weakref
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from anndata import AnnData, read_h5ad
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._annotations import SpatialSource
from ._caller import Caller, Progress, warn
from ._coupling import Coupling, Indices
from ._errors import InputError, LlotWarning, UsageError
from ._images import slide_of, slides_in, write_slides
from ._native import decode, library
from ._options import (
    READING,
    READING_CELLS,
    PathLike,
    check_keywords,
    encode_path,
    native_options,
    scratch_folder,
)
from ._tables import native_table, to_frame
from ._viewer import Viewer

Expression: TypeAlias = AnnData | pd.DataFrame | PathLike
"""Spots or cells × genes, or a file or folder in any format that llot reads."""

Column: TypeAlias = PathLike | pd.Series | Mapping[str, Any] | ArrayLike
"""The name of a column of obs, a file, a Series or dict by name, or values in input order."""

Names: TypeAlias = str | Iterable[str]

_PLOT_SUBJECTS = ("genes", "genes_file", "ids", "cell_types", "convergence", "tuning", "scores")
_PLOT_MANNERS = ("overlay", "dpi", "scale", "labels", "refine", "keep_uniform", "limits", "caption")
_MAP_MANNERS = ("view", "flip", "image", "image_scale", "opacity", "microns_per_unit", "colormap")
_PLOT_PICKS = ("types", "column")
_VIEW_MANNERS = ("port", "cells", "labels", "spot_labels", "refine", "scale", "max_entries")
_TYPE_MANNERS = ("cell_batches", "cells_per_spot")


class Store:
    """A read-only view of a fit, fixed when it was opened. Threads may share it, and take turns."""

    def __init__(
        self, path: PathLike, *, spatial: Any = None, progress: Progress = None, **resources: Any
    ) -> None:
        check_keywords("open", resources, ("resources", "work_dir"))
        self.path = Path(os.path.expanduser(path))
        self._spatial = spatial if isinstance(spatial, SpatialSource) else SpatialSource(spatial)
        self._work_dir = resources.get("work_dir")
        self._limits = {name: resources.get(name) for name in ("memory", "threads", "kernels")}
        self._call = Caller(progress)
        self._lock = threading.RLock()
        self._names: dict[int, pd.Index] = {}
        self._handle = ctypes.c_void_p()
        self._release = weakref.finalize(self, library.llot_store_close, self._handle)
        self._release.atexit = False  # Another thread may be in the middle of a call.
        with native_options(self._call, resources) as options:
            self._call("store_open", encode_path(path), options, ctypes.byref(self._handle))
        self.shape: tuple[int, int] = (
            library.llot_store_count(self._handle, _native.SPOTS),
            library.llot_store_count(self._handle, _native.CELLS),
        )

    def close(self) -> None:
        """Releases the store's files and memory. Results already returned stay valid."""
        with self._lock:
            self._release()

    def __enter__(self) -> "Store":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<llot.Store {self.path}: {self.shape[0]} spots × {self.shape[1]} cells>"

    @property
    def spots(self) -> pd.Index:
        """The spots' names, in input order."""
        return self._axis(_native.SPOTS)

    @property
    def cells(self) -> pd.Index:
        """The cells' names, in input order."""
        return self._axis(_native.CELLS)

    @property
    def genes(self) -> pd.Index:
        """All genes of the cells: those that can be predicted."""
        return self._axis(_native.GENES)

    @property
    def shared_genes(self) -> pd.Index:
        """The genes that were also measured in space."""
        return self._axis(_native.SHARED_GENES)

    @property
    def positions(self) -> pd.DataFrame:
        """The spots' x, y and perhaps z."""
        point = (ctypes.c_double * 3)()
        with self._open() as store:
            rows = [
                point[: library.llot_store_position(store, spot, point)]
                for spot in range(self.shape[0])
            ]
        return pd.DataFrame(rows, index=self.spots).rename(columns=dict(enumerate("xyz")))

    @property
    def coupling(self) -> Coupling:
        """The coupling, which reads from the store as it is sliced."""
        return Coupling(self.shape, self._axis, self._read_coupling)

    @property
    def converged(self) -> bool:
        """Whether the fit has ended within its tolerance."""
        return bool(self.summary().get("converged"))

    def summary(self) -> dict[str, Any]:
        """Inputs, settings, convergence and sizes, as `llot-inspect summary --json` gives them."""
        with self._open() as store:
            return self._call.json("summary", store)

    def history(self) -> dict[str, Any]:
        """The objective and the marginal error by iteration, and the tuning's scores."""
        with self._open() as store:
            return self._call.json("history", store)

    def verify(self) -> dict[str, Any]:
        """Checks every checksum and both marginals. Damage gives "ok": False, not an exception."""
        with self._open() as store:
            return self._call.json("verify", store)

    def predict(
        self,
        genes: Names | None = None,
        *,
        scale: Literal["log", "linear"] = "log",
        by_type: bool = False,
        labels: Column | None = None,
        cell_batches: Column | None = None,
        mean: Literal["adjusted", "plain"] | None = None,
        min_accuracy: float | None = None,
        interval: float | None = None,
        out: PathLike | None = None,
    ) -> AnnData:
        """Expression at each spot (default: of all genes), with the positions in obsm["spatial"]
        and the spatial object's obs, obsm and uns.

        `min_accuracy` keeps the genes that are expected to reach that correlation, and `interval`
        adds the bounds that hold that share of measurements.
        With `by_type`, a variable GENE:TYPE for each gene within each cell type of `labels`.
        With `out`, an .h5ad path, the result is written there and comes back backed, not loaded.
        """
        types = {"by_type": by_type or None, "labels": labels, "cell_batches": cell_batches}
        trust = {"mean": mean, "min_accuracy": min_accuracy, "interval": interval}
        return self._matrix("predict", out, genes=genes, scale=scale, **types, **trust)

    def to_anndata(self, table: pd.DataFrame) -> AnnData:
        """A table with a row per spot, such as `deconvolve` gives, as scanpy and squidpy plot it:
        numbers in X and text in obs, with the annotations that `predict` carries."""
        if not table.index.isin(self.spots).all():
            raise UsageError("the table's rows are not spots of this fit")
        numbers = table.select_dtypes("number")
        result = AnnData(
            numbers.to_numpy(dtype=float),
            obs=table.drop(columns=numbers.columns),
            var=pd.DataFrame(index=numbers.columns.astype(str)),
            obsm={"spatial": self.positions.loc[table.index].to_numpy()},
        )
        return self._annotated(result)

    def locate(
        self,
        ids: Names | None = None,
        *,
        top: int | None = None,
        by_label: bool = False,
        labels: Column | None = None,
        keep_uniform: bool = False,
        exact: bool = False,
        seed: int | None = None,
    ) -> pd.DataFrame:
        """One row per cell: its `top` spots, expected position, entropy and specificity.

        With `by_label`, one row per spot and one column per cell type instead.
        """
        return self._table(
            "locate",
            ids=ids,
            top=top,
            by_label=by_label or None,
            labels=labels,
            keep_uniform=keep_uniform or None,
            exact=exact or None,
            seed=seed,
        )

    def deconvolve(
        self,
        labels: Column | None = None,
        *,
        cell_batches: Column | None = None,
        cells_per_spot: float | Column | None = None,
        refine: bool = True,
    ) -> pd.DataFrame:
        """Spots × cell types, each row summing to 1.

        `labels` and `cell_batches` default to those of the fit. `cells_per_spot` is the mean number
        of cells in a spot, or each spot's own.
        """
        return self._table(
            "deconvolve",
            labels=labels,
            cell_batches=cell_batches,
            cells_per_spot=cells_per_spot,
            refine=refine,
        )

    def annotate(self, labels: Column | None = None, **options: Any) -> pd.DataFrame:
        """One row per spot: its label and the runner-up, their probabilities, and its class.

        `options` are `cell_batches` and `cells_per_spot`, as for `deconvolve`.
        """
        check_keywords("annotate", options, _TYPE_MANNERS)
        return self._table("annotate", labels=labels, **options)

    def assign(self, labels: Column | None = None, **options: Any) -> pd.DataFrame:
        """One row for each cell that a spot holds: the spot, a reference cell and its type.

        `options` are as for `annotate`.
        """
        check_keywords("assign", options, _TYPE_MANNERS)
        return self._table("assign", labels=labels, **options)

    def niches(
        self, count: int | None = None, *, describe: bool = False, **options: Any
    ) -> pd.DataFrame:
        """One row per spot with its `niche`, or with `describe` one per niche with its types.

        `options` are as for `llot niches`; `like` may be a table that `describe` gave.
        """
        check_keywords("niches", options, ("labels", "cohort", "like", "seed", *_TYPE_MANNERS))
        return self._table("niches", count=count, describe=describe or None, **options)

    def pseudobulk(self, by: Column | None = None, **options: Any) -> AnnData:
        """The measured counts of each cell type in each group of spots (default: each slice).

        obs has `cell_type`, `group`, `n_cells` and `purity`. `options` are as for `annotate`.
        """
        check_keywords("pseudobulk", options, ("labels", *_TYPE_MANNERS))
        table = self._table("pseudobulk", by=by, **options)
        facts = table.select_dtypes("category").astype({"n_cells": int, "purity": float})
        return AnnData(table.drop(columns=facts.columns).astype(np.int64), obs=facts)

    def transfer(
        self,
        spot_labels: Column,
        *,
        refine: bool = True,
        keep_uniform: bool = False,
        exact: bool = False,
    ) -> pd.DataFrame:
        """One row per cell: `label`, `confidence`, and the probability of each spot label."""
        return self._table(
            "transfer",
            spot_labels=spot_labels,
            refine=refine,
            keep_uniform=keep_uniform or None,
            exact=exact or None,
        )

    def project(self, cells: Expression, *, top: int | None = None, **options: Any) -> pd.DataFrame:
        """As `locate`, for cells that the fit has not seen. `options` are as for `llot project`."""
        check_keywords("project", options, (*READING, *READING_CELLS, "seed", "keep_uniform"))
        return self._table("project", cells=cells, top=top, **options)

    def quality(
        self,
        of: Literal["genes", "spots", "cells", "types"] = "genes",
        *,
        genes: Names | None = None,
        min_accuracy: float | None = None,
        labels: Column | None = None,
    ) -> pd.DataFrame:
        """How far to trust each gene or spot, or each cell's or type's share of the tissue."""
        return self._table("quality", of=of, genes=genes, min_accuracy=min_accuracy, labels=labels)

    def effects(self) -> pd.DataFrame:
        """One row per fitted gene: the platform map cells = a * spots + b, and its quality."""
        return self._table("effects")

    def export(self, path: PathLike, *, top: int | None = None, exact: bool = False) -> None:
        """Streams the coupling to .npy, .mtx or .h5ad; `top` keeps each cell's largest entries."""
        self._write("export", path, top=top, exact=exact or None)

    def plot(self, path: PathLike, **what: Any) -> None:
        """Draws to .png, .svg or .pdf. `what` is as for `llot plot`, such as genes=["eve"] or
        limits=(0, 2). `image` may also be an array of rows × columns × channels."""
        manners = _PLOT_MANNERS + _MAP_MANNERS + _TYPE_MANNERS
        check_keywords("plot", what, _PLOT_SUBJECTS + _PLOT_PICKS + manners)
        self._draw("plot", path, what)

    def report(
        self,
        path: PathLike,
        *,
        genes: Names | None = None,
        labels: Column | None = None,
        refine: bool = True,
        view: Literal["auto", "xy", "xz", "yz"] = "auto",
        **maps: Any,
    ) -> None:
        """Writes the HTML report, whose map offers at least `genes`. `maps` is as for `llot
        report`, such as flip="vertical"."""
        check_keywords("report", maps, _MAP_MANNERS + _TYPE_MANNERS)
        values = {"genes": genes, "labels": labels, "refine": refine, "view": view}
        self._draw("report", path, values | maps)

    def view(self, *, browser: bool | None = None, **options: Any) -> Viewer:
        """Starts the viewer, and opens the browser unless this is a notebook. `options` are as for
        `llot-inspect view`; `cells` may be the AnnData that has the cells' UMAP."""
        check_keywords("view", options, _VIEW_MANNERS + _MAP_MANNERS + _TYPE_MANNERS)
        own = self._spatial.annotations() if self._spatial.is_object else None
        wanted = "ipykernel" not in sys.modules if browser is None else browser
        return Viewer(self.path, self._limits | options, own, self._work_dir, wanted)

    def _draw(self, function: str, path: PathLike, values: dict[str, Any]) -> None:
        """The library finds a file's images itself, but those of an object must be handed over."""

        def draw(image: Any) -> None:
            with self._open() as store, self._options(values | {"image": image}) as options:
                self._call(function, store, options, encode_path(path))

        image = values.get("image")
        if image is not None and not isinstance(image, str | os.PathLike):
            with scratch_folder(self._work_dir) as folder:
                write_slides(folder / "image.h5ad", {"a": slide_of(image)}, None, with_images=True)
                return draw(f"{folder}/image.h5ad:a")
        own = self._spatial.annotations() if self._spatial.is_object else None
        if image not in (None, "auto", "none") or not own or not (slides := slides_in(own.uns)):
            return draw(image)
        with scratch_folder(self._work_dir) as folder:
            file = folder / "spatial.h5ad"
            write_slides(file, slides, own.obsm.get("spatial"), with_images=image != "none")
            try:
                return draw(file)
            except (InputError, UsageError) as error:
                if not str(error).startswith(file.name):
                    raise
                cause = str(error).replace(file.name, "spatial").splitlines()[0]
        if image != "none":
            warn(LlotWarning(f"drawing without the tissue image: {cause}"))
        return draw("none")

    @contextlib.contextmanager
    def _open(self) -> Iterator[ctypes.c_void_p]:
        with self._lock:
            if not self._release.alive:
                raise UsageError(f"{self.path} has been closed")
            yield self._handle

    def _options(self, values: dict[str, Any]) -> contextlib.AbstractContextManager[Any]:
        return native_options(self._call, {"work_dir": self._work_dir, **values})

    def _axis(self, axis: int) -> pd.Index:
        if axis not in self._names:
            with self._open() as store:
                indices = range(library.llot_store_count(store, axis))
                names = [decode(library.llot_store_name(store, axis, i)) for i in indices]
            self._names[axis] = pd.Index(names)
        return self._names[axis]

    def _table(self, analysis: str, **values: Any) -> pd.DataFrame:
        with self._open() as store, self._options(values) as options, native_table() as table:
            self._call(analysis, store, options, table)
            return to_frame(table)

    def _write(self, analysis: str, path: PathLike, **values: Any) -> None:
        with self._open() as store, self._options(values) as options, native_table(path) as table:
            self._call(analysis, store, options, table)

    def _matrix(self, analysis: str, out: PathLike | None, **values: Any) -> AnnData:
        """The result of an analysis with a row per spot: in memory, or backed by the file `out`."""
        if out is None:
            with scratch_folder(self._work_dir) as folder:
                self._write(analysis, folder / "result.h5ad", **values)
                return self._annotated(read_h5ad(folder / "result.h5ad"))
        path = Path(out).expanduser()
        if path.suffix != ".h5ad":
            raise UsageError(f"out must end in .h5ad, unlike {out}")
        annotations = self._spatial.annotations()
        self._write(analysis, path, **values)
        if annotations:
            annotations.add_to_file(path)
        return read_h5ad(path, backed="r")

    def _annotated(self, result: AnnData) -> AnnData:
        if annotations := self._spatial.annotations():
            annotations.add_to(result)
        return result

    def _read_coupling(self, spots: Indices, cells: Indices) -> NDArray[np.float32]:
        values = np.empty((len(spots), len(cells)), dtype=np.float32)
        arguments = (spots.ctypes.data, len(spots), cells.ctypes.data, len(cells))
        with self._open() as store:
            if values.size or not all(self.shape):
                self._call("read_coupling", store, *arguments, values.ctypes.data)
        return values


def open(
    store: PathLike, *, spatial: Any = None, progress: Progress = None, **resources: Any
) -> Store:
    """Opens a store, finished or still being fitted. `memory` and `threads` govern every call.

    Results carry the obs, obsm and uns of `spatial`: an AnnData, a SpatialData or an .h5ad file.
    """
    return Store(store, spatial=spatial, progress=progress, **resources)
