"""Keyword arguments as llot_options."""

import contextlib
import ctypes
import os
import tempfile
from collections.abc import Collection, Iterator, Mapping
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ._caller import SCRATCH_PREFIX, Caller
from ._errors import FileError, UsageError
from ._inputs import list_edges, table_of, write_columns, write_expression
from ._native import OPTIONS, decode, library

PathLike: TypeAlias = str | os.PathLike[str]

# The options that say how to read an expression file: for both sides, and for the cells alone.
READING = tuple(name.replace("-", "_") for name in OPTIONS if f"cells-{name}" in OPTIONS)
READING_CELLS = tuple(f"cells_{name}" for name in READING)

_LISTS = ("genes", "ids", "types", "cohort")


def check_keywords(function: str, values: Mapping[str, Any], allowed: Collection[str]) -> None:
    """The library ignores options that a call has no use for, which would hide a mistake.
    `allowed` lists keywords, and groups of options."""
    for keyword in values:
        info = OPTIONS.get(keyword.replace("_", "-"))
        if not info or (keyword not in allowed and decode(info.group) not in allowed):
            raise UsageError(f"{function} has no option {keyword}")


def _takes(name: str, placeholder: bytes) -> bool:
    return placeholder in (OPTIONS[name].argument or b"").split(b"|")


def _takes_as_file(name: str, value: object) -> bool:
    return _takes(name, b"FILE") and not (_takes(name, b"N") and isinstance(value, Real))


def _is_data(name: str, value: object) -> bool:
    """Whether `value` is the content of the file that the option would name."""
    return _takes_as_file(name, value) and not isinstance(value, str | os.PathLike)


def _spell(value: Any) -> bytes:
    if isinstance(value, bool | np.bool_):
        return b"yes" if value else b"no"
    if isinstance(value, list | tuple):
        return b",".join(map(_spell, value))
    text = os.fsencode(value if isinstance(value, os.PathLike) else str(value))
    if b"\0" in text:
        raise UsageError(f"{value!r} contains a zero byte")
    return text


def encode_path(path: PathLike) -> bytes:
    return _spell(os.path.expanduser(path))


def absolute_paths(values: Mapping[str, Any]) -> dict[str, Any]:
    """Options for a process with another working directory. Names of columns stay as they are."""

    def anchored(keyword: str, value: Any) -> Any:
        info = OPTIONS.get(keyword.replace("_", "-"))
        forms = info.argument.split(b"|") if info and info.argument else []
        if not isinstance(value, str | os.PathLike) or not {b"FILE", b"DIR"} & set(forms):
            return value
        text = os.path.expanduser(value)
        is_file = os.path.isfile(text) or os.path.isfile(text.rpartition(":")[0])
        return os.path.join(os.getcwd(), text) if is_file or len(forms) == 1 else value

    return {keyword: anchored(keyword, value) for keyword, value in values.items()}


@contextlib.contextmanager
def scratch_folder(parent: PathLike | None) -> Iterator[Path]:
    """In the same place as the library's own temporary files; /tmp is often held in memory."""
    fallback = "/var/tmp" if os.access("/var/tmp", os.W_OK) else None
    parent = os.path.expanduser(parent) if parent else os.environ.get("TMPDIR") or fallback
    try:
        folder = tempfile.TemporaryDirectory(prefix=SCRATCH_PREFIX, dir=parent)
    except OSError as error:
        raise FileError(f"cannot make a folder in {parent}: {error.strerror}") from error
    with folder as path:
        yield Path(path).resolve()


def _write_data(name: str, given: Mapping[str, Any], folder: Path) -> Path:
    try:
        if name == "edges":
            return write_columns(list_edges(given), name, folder)
        if name not in ("spatial", "cells"):
            return write_columns(given[name], name, folder)
        layer = given.get(f"{name}-layer", given.get("layer"))
        return write_expression(
            table_of(given[name]), layer, given.get("spatial-key"), name, folder
        )
    except OSError as error:
        raise FileError(
            f"cannot copy {name} to {folder.parent}: {error.strerror or error}\n"
            "  pass work_dir to keep temporary files elsewhere"
        ) from error


def command_line(values: Mapping[str, Any], folder: Path) -> list[bytes]:
    """Options that take a value, as a program's arguments. Data in memory goes to `folder`."""
    given = {key.replace("_", "-"): value for key, value in values.items() if value is not None}
    files = {
        name: _write_data(name, given, folder) for name in given if _is_data(name, given[name])
    }
    return [
        b"--%s=%s"
        % (name.encode(), encode_path(value) if _takes_as_file(name, value) else _spell(value))
        for name, value in (given | files).items()
    ]


def _set(handle: ctypes.c_void_p, name: str, value: Any) -> None:
    call = Caller()
    if name not in _LISTS:
        spell = encode_path if _takes_as_file(name, value) or _takes(name, b"DIR") else _spell
        call("options_set", handle, name.encode(), spell(value))
        return
    items = [value] if isinstance(value, str | os.PathLike) else list(value)
    if not items:
        raise UsageError(f"{name} is empty; pass None for all")
    for item in items:
        call("options_append", handle, name.encode(), _spell(item))


@contextlib.contextmanager
def native_options(caller: Caller, values: Mapping[str, Any]) -> Iterator[ctypes.c_void_p]:
    """Options with the caller's callbacks. Data in memory lies in files until the block ends."""
    given = {key.replace("_", "-"): value for key, value in values.items() if value is not None}
    data = [name for name, value in given.items() if _is_data(name, value)]
    with contextlib.ExitStack() as stack:
        handle = ctypes.c_void_p(library.llot_options_new())
        if not handle:
            raise MemoryError
        stack.callback(library.llot_options_free, handle)
        caller.attach(handle)
        for name, value in given.items():
            if name not in data:
                _set(handle, name, value)
        if data:
            folder = stack.enter_context(scratch_folder(given.get("work-dir")))
            caller.scratch = str(folder)
            for name in data:
                _set(handle, name, _write_data(name, given, folder))
        yield handle
