"""Loads libllot and declares <llot/llot.h> to ctypes, which releases the GIL during each call."""

import contextlib
import ctypes
import ctypes.util
import itertools
import os
import resource
from collections.abc import Iterator
from ctypes import CFUNCTYPE, POINTER, c_bool, c_char_p, c_double, c_int, c_size_t, c_void_p
from pathlib import Path
from typing import Any

SPOTS, CELLS, GENES, SHARED_GENES = range(4)
WARNING = 1


class Error(ctypes.Structure):
    _fields_ = (("status", c_int), ("message", ctypes.c_char * 2044))


class OptionInfo(ctypes.Structure):
    _fields_ = tuple((name, c_char_p) for name in ("name", "group", "argument", "fallback", "help"))


PROGRESS = CFUNCTYPE(None, c_void_p, c_char_p, c_double, c_double, c_char_p)
MESSAGE = CFUNCTYPE(None, c_void_p, c_int, c_char_p)
CANCEL = CFUNCTYPE(c_bool, c_void_p)

_HANDLE, _TEXT, _SIZE, _RESULT = c_void_p, c_char_p, c_size_t, POINTER(c_void_p)
_ANALYSES = (
    "predict",
    "locate",
    "deconvolve",
    "annotate",
    "assign",
    "niches",
    "pseudobulk",
    "transfer",
    "project",
    "effects",
    "quality",
    "export",
)

# These return a status, and take an llot_error after the arguments listed.
_FALLIBLE: dict[str, list[Any]] = {
    "options_set": [_HANDLE, _TEXT, _TEXT],
    "options_append": [_HANDLE, _TEXT, _TEXT],
    "fit": [_TEXT, _HANDLE, _RESULT],
    "resume": [_TEXT, _HANDLE, _RESULT],
    "reference": [_TEXT, _HANDLE, _RESULT],
    "relink": [_TEXT, _TEXT],
    "detach": [_TEXT, _HANDLE],
    "simulate": [_TEXT, _HANDLE, _RESULT],
    "cross_validate": [_HANDLE, _HANDLE, _RESULT],
    "store_open": [_TEXT, _HANDLE, _RESULT],
    "table_in_memory": [_RESULT],
    "table_to_file": [_TEXT, _RESULT],
    "read_coupling": [_HANDLE, c_void_p, _SIZE, c_void_p, _SIZE, c_void_p],
    **{name: [_HANDLE, _RESULT] for name in ("summary", "history", "verify")},
    **{name: [_HANDLE, _HANDLE, _TEXT] for name in ("plot", "report")},
    **{name: [_HANDLE, _HANDLE, _HANDLE] for name in _ANALYSES},
}

# The result's type, then the arguments'.
_INFALLIBLE: dict[str, list[Any]] = {
    "version": [_TEXT],
    "free": [None, c_void_p],
    "option_at": [POINTER(OptionInfo), _SIZE],
    "options_new": [_HANDLE],
    "options_free": [None, _HANDLE],
    "options_on_progress": [None, _HANDLE, PROGRESS, c_void_p],
    "options_on_message": [None, _HANDLE, MESSAGE, c_void_p],
    "options_on_cancel": [None, _HANDLE, CANCEL, c_void_p],
    "store_close": [None, _HANDLE],
    "store_count": [_SIZE, _HANDLE, c_int],
    "store_name": [_TEXT, _HANDLE, c_int, _SIZE],
    "store_position": [_SIZE, _HANDLE, _SIZE, POINTER(c_double)],
    "table_free": [None, _HANDLE],
    "table_rows": [_SIZE, _HANDLE],
    "table_columns": [_SIZE, _HANDLE],
    "table_row_title": [_TEXT, _HANDLE],
    "table_row_name": [_TEXT, _HANDLE, _SIZE],
    "table_column_name": [_TEXT, _HANDLE, _SIZE],
    "table_text": [_TEXT, _HANDLE, _SIZE, _SIZE],
    "table_numbers": [POINTER(c_double), _HANDLE],
}


@contextlib.contextmanager
def _one_blas_thread() -> Iterator[None]:
    """As it loads, OpenBLAS maps 128 MiB for each core, and under `ulimit -v` it tries for ever."""
    limits = {resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)}
    names = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS") * (limits != {resource.RLIM_INFINITY})
    before = {name: os.environ[name] for name in names if name in os.environ}
    os.environ.update(dict.fromkeys(names, "1"))
    try:
        yield
    finally:
        for name in names:
            del os.environ[name]
        os.environ.update(before)


def _load() -> ctypes.CDLL:
    """The library's symbols stay local, so its HDF5 and OpenBLAS never meet h5py's and NumPy's."""
    bundled = next(map(str, Path(__file__).parent.glob("libllot.*")), None)
    path = os.environ.get("LLOT_LIBRARY") or bundled or ctypes.util.find_library("llot")
    if not path:
        raise ImportError("libllot was not found: install llot with pip, or set LLOT_LIBRARY")
    try:
        with _one_blas_thread():
            loaded = ctypes.CDLL(path, mode=ctypes.RTLD_LOCAL)
    except OSError as error:
        raise ImportError(f"cannot load {path}: {error}") from error
    fallible = {name: [c_int, *types, POINTER(Error)] for name, types in _FALLIBLE.items()}
    for name, (result, *arguments) in {**fallible, **_INFALLIBLE}.items():
        function = getattr(loaded, f"llot_{name}")
        function.restype, function.argtypes = result, arguments
    return loaded


library = _load()


def decode(text: bytes) -> str:
    return text.decode(errors="replace")


OPTIONS: dict[str, OptionInfo] = {
    decode(info.contents.name): info.contents
    for info in itertools.takewhile(bool, map(library.llot_option_at, itertools.count()))
}
