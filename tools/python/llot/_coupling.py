"""The coupling as a lazy array."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike, NDArray

Indices: TypeAlias = NDArray[np.uintp]


class Coupling:
    """Spots × cells in input order, as float32, summing to 1.

    It is indexed like a NumPy array, and also by name. Only the tiles that an index touches are
    read; `numpy.asarray` reads them all. Get one from `Store.coupling`.
    """

    ndim = 2
    dtype = np.dtype(np.float32)

    def __init__(
        self,
        shape: tuple[int, int],
        names: Callable[[int], pd.Index],
        read: Callable[[Indices, Indices], NDArray[np.float32]],
    ) -> None:
        self.shape = shape
        self._names = names
        self._read = read

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    def __len__(self) -> int:
        return self.shape[0]

    def __repr__(self) -> str:
        return f"<llot.Coupling of {self.shape[0]} spots × {self.shape[1]} cells>"

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ValueError("the coupling is on disk, and cannot be viewed without a copy")
        return np.asarray(self[:, :], dtype=dtype)

    def __getitem__(self, key: Any) -> Any:
        keys = list(key) if isinstance(key, tuple) else [key]
        at = next((i for i, item in enumerate(keys) if item is Ellipsis), len(keys))
        del keys[at : at + 1]
        if len(keys) > self.ndim:
            raise IndexError("the coupling has two dimensions")
        keys[at:at] = [slice(None)] * (self.ndim - len(keys))
        (spots, rows), (cells, columns) = (self._select(*pair) for pair in enumerate(keys))
        return self._read(spots.astype(np.uintp), cells.astype(np.uintp))[rows, columns]

    def _select(self, axis: int, key: Any) -> tuple[NDArray[np.intp], Any]:
        """The indices to read along an axis, and the key that picks from what was read."""
        length, kind = self.shape[axis], ("spot", "cell")[axis]
        if isinstance(key, slice):
            return np.arange(*key.indices(length)), slice(None)
        wanted = np.asarray(key)
        if wanted.dtype == bool:
            if wanted.shape != (length,):
                raise IndexError(f"a mask of shape {wanted.shape} does not fit {length} {kind}s")
            wanted = np.flatnonzero(wanted)
        elif wanted.dtype.kind in "UO" and key is not None:
            found = self._names(axis).get_indexer(wanted.ravel())
            if (found < 0).any():
                raise KeyError(f"there is no {kind} {wanted.ravel()[found < 0][0]}")
            wanted = found.reshape(wanted.shape)
        elif wanted.size and wanted.dtype.kind not in "iu":
            raise IndexError(f"a {kind} is chosen by integer, slice, mask or name")
        if ((wanted < -length) | (wanted >= length)).any():
            raise IndexError(f"an index is out of range for {length} {kind}s")
        distinct, places = np.unique(wanted.astype(np.intp) % length, return_inverse=True)
        return distinct, places.reshape(wanted.shape)
