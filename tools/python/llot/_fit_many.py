"""Fits many sections to one reference."""

import functools
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from . import _reference
from ._caller import Progress
from ._cohort import STORE_SUFFIX, Cohort, name_by_file, read_samples
from ._errors import FileError, UsageError
from ._fit import FIT_OPTIONS, STORE_OPTIONS, fit
from ._jobs import run_all
from ._options import READING, READING_CELLS, PathLike, absolute_paths, check_keywords
from ._store import Expression


def _fit_section(arguments: dict[str, Any], resources: dict[str, Any]) -> None:
    fit(**{**resources, **arguments}).close()


def _import_cells(arguments: dict[str, Any], resources: dict[str, Any]) -> None:
    _reference.reference(**{**resources, **arguments})


def _split_options(options: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those for making the reference, and those left for the fits. Each fit chooses the genes'
    names itself, since a column may be in either file."""
    of_cells = {
        key: value
        for key, value in options.items()
        if key in (*_reference.READING_BOTH, *STORE_OPTIONS, "force", "progress")
    }
    of_fits = {}
    for key, value in options.items():
        names_genes = key.endswith("gene_column")
        if key in READING and not names_genes:
            of_cells[key], of_fits[f"spatial_{key}"] = value, options.get(f"spatial_{key}", value)
        elif key in _reference.ABOUT_CELLS + READING_CELLS and not names_genes:
            of_cells[key] = value
        else:
            of_fits[key] = value
    return of_cells, of_fits


def _inputs_of(name: str, section: Any) -> dict[str, Any]:
    if not name or name.startswith(".") or os.sep in name:
        raise UsageError(f"{name!r} cannot name a section, whose store is a file of that name")
    inputs = dict(section) if isinstance(section, Mapping) else {"spatial": section}
    check_keywords(f"the section {name}", inputs, ("inputs",))
    if "spatial" not in inputs or "cells" in inputs:
        raise UsageError(f"the section {name} needs spatial, and takes no cells")
    return inputs


def fit_many(
    sections: Mapping[str, Expression | Mapping[str, Any]] | Iterable[Expression],
    reference: Expression,
    directory: PathLike = "cohort",
    *,
    samples: pd.DataFrame | PathLike | None = None,
    client: Any = None,
    force: bool = False,
    progress: Progress = None,
    **options: Any,
) -> Cohort:
    """Fits each section to the reference, into `directory`/NAME.llot, exactly as `fit` would.

    `sections` is a list, or a dict by name whose values may be dicts of a section's own inputs,
    such as {"spatial": ..., "coords": ...}. `reference` comes from `llot.reference`; any other
    cells are first made into one, `directory`/reference. `options` are those of `fit`.
    `samples` is a table with a row for each section, or its .csv or .tsv file.

    With a Dask `client`, whose workers must see the same files, each section is a task, and one
    whose worker dies resumes on another. The same call again does only what is left.
    """
    check_keywords("fit_many", options, (*FIT_OPTIONS, "polish"))
    if isinstance(sections, str | os.PathLike) or hasattr(sections, "shape"):
        raise UsageError("sections must be a list or a dict")
    named = sections if isinstance(sections, Mapping) else name_by_file(sections)
    inputs = {str(name): _inputs_of(str(name), section) for name, section in named.items()}
    if not inputs:
        raise UsageError("sections is empty")
    samples = read_samples(samples, inputs)
    folder = Path(directory).expanduser().absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"cannot create {folder}: {error.strerror}") from error
    options = absolute_paths({key: value for key, value in options.items() if value is not None})
    options.update(force=force, progress=progress if client is None else False)

    cells = absolute_paths({"cells": reference})["cells"]
    if not _reference.is_imported(cells):
        of_cells, options = _split_options(options)
        arguments = {**of_cells, "cells": cells, "path": folder / "reference"}
        importer = client if isinstance(reference, str | os.PathLike) else None
        run_all(importer, "import", {"reference": functools.partial(_import_cells, arguments)})
        cells = folder / "reference"

    stores = {name: folder / f"{name}{STORE_SUFFIX}" for name in inputs}
    jobs = {
        name: functools.partial(
            _fit_section, {**options, **absolute_paths(own), "cells": cells, "store": stores[name]}
        )
        for name, own in inputs.items()
    }
    run_all(client, "fit", jobs)
    spatial = {name: own["spatial"] for name, own in inputs.items()}
    kept = {key: options[key] for key in STORE_OPTIONS if key in options}
    return Cohort(stores, client, spatial, kept, samples)
