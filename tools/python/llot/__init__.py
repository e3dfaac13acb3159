"""Couples spatial-transcriptomics spots to single cells by optimal transport, out of core.

>>> store = llot.fit(spatial, cells, store="tissue.llot", labels="cell_type")
>>> scanpy.pl.embedding(store.predict(["Gad1"]), "spatial", color="Gad1")

Keyword options are those of the command line, with underscores for dashes.
"""

from ._annotations import write_into
from ._cohort import Cohort, open_many
from ._compare import Comparison
from ._coupling import Coupling
from ._errors import (
    BusyError,
    ConvergenceWarning,
    FileError,
    InputError,
    LlotError,
    LlotWarning,
    ResourceError,
    StoreError,
    UsageError,
)
from ._fit import cross_validate, fit, plan, resume, simulate
from ._fit_many import fit_many
from ._native import library as _library
from ._reference import detach, reference, relink
from ._store import Store, open
from ._viewer import Viewer

__version__: str = _library.llot_version().decode()

__all__ = [
    "BusyError",
    "Cohort",
    "Comparison",
    "ConvergenceWarning",
    "Coupling",
    "FileError",
    "InputError",
    "LlotError",
    "LlotWarning",
    "ResourceError",
    "Store",
    "StoreError",
    "UsageError",
    "Viewer",
    "cross_validate",
    "detach",
    "fit",
    "fit_many",
    "open",
    "open_many",
    "plan",
    "reference",
    "relink",
    "resume",
    "simulate",
    "write_into",
]
