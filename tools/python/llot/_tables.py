"""Results, from llot_table to DataFrame."""

import contextlib
import ctypes
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ._caller import Caller
from ._native import decode, library
from ._options import PathLike, encode_path


@contextlib.contextmanager
def native_table(path: PathLike | None = None) -> Iterator[ctypes.c_void_p]:
    """A table that goes to `path`, or else to memory."""
    table = ctypes.c_void_p()
    try:
        if path is None:
            Caller()("table_in_memory", ctypes.byref(table))
        else:
            Caller()("table_to_file", encode_path(path), ctypes.byref(table))
        yield table
    finally:
        library.llot_table_free(table)


def to_frame(table: ctypes.c_void_p) -> pd.DataFrame:
    """A copy of a table in memory. Columns of text become categorical, as scanpy likes them."""
    rows = range(library.llot_table_rows(table))
    columns = range(library.llot_table_columns(table))
    shape = (len(rows), len(columns))
    numbers = np.empty(shape)
    if numbers.size:
        numbers[:] = np.ctypeslib.as_array(library.llot_table_numbers(table), shape)
    names = [decode(library.llot_table_row_name(table, row)) for row in rows]
    frame = pd.DataFrame(
        numbers,
        index=pd.Index(names, name=decode(library.llot_table_row_title(table))),
        columns=[decode(library.llot_table_column_name(table, column)) for column in columns],
        copy=False,
    )
    for column in columns:
        if library.llot_table_text(table, 0, column) is not None:
            texts = [decode(library.llot_table_text(table, row, column)) or None for row in rows]
            frame.isetitem(column, pd.Categorical(texts))
    return frame
