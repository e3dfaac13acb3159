"""The fits of many sections to one reference, and questions to all of them."""

import functools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import anndata
import numpy as np
import pandas as pd
from anndata import AnnData

from ._annotations import SpatialSource
from ._caller import Progress, warn
from ._compare import Comparison, compare
from ._errors import InputError, LlotWarning, StoreError, UsageError
from ._jobs import run_all
from ._options import PathLike, absolute_paths, check_keywords
from ._store import Names, Store

Result = TypeVar("Result")

STORE_SUFFIX = ".llot"

_SUMMARIZED = (
    *("spots", "cells", "shared_genes", "genes", "method", "lambda1", "smoothing", "converged"),
    *("marginal_error", "seconds"),
)


def _ask(
    path: Path,
    question: Callable[[Store], Result],
    chosen: dict[str, Any],
    resources: dict[str, Any],
) -> Result:
    with Store(path, **{**resources, **chosen}) as store:
        return question(store)


def _call(method: str, options: dict[str, Any], store: Store) -> Any:
    return getattr(store, method)(**options)


def _pseudobulk(by: dict[Path, Any], options: dict[str, Any], store: Store) -> AnnData:
    return store.pseudobulk(by[store.path], **options)


def read_samples(samples: pd.DataFrame | PathLike | None, sections: Iterable[str]) -> pd.DataFrame:
    """The sections' rows of a table whose index, or whose file's first column, names them."""
    names = pd.Index(sections, name="section")
    if samples is None:
        return pd.DataFrame(index=names)
    source, table = "samples", samples
    if isinstance(samples, str | os.PathLike):
        source = os.fspath(samples)
        separator = "\t" if ".tsv" in Path(source).suffixes else ","
        try:
            table = pd.read_csv(source, sep=separator, converters={0: str})
        except (OSError, ValueError) as error:
            raise InputError(f"cannot read {source}: {error}") from error
        table = table.set_index(table.columns[0])
    table = pd.DataFrame(table).rename(index=str).drop(columns="section", errors="ignore")
    rows = table.index.value_counts().reindex(names, fill_value=0)
    for name, count in rows[rows != 1].items():
        raise InputError(
            f"{source} has {count} rows for the section {name}\n"
            "  it needs one for each, named by its index or its file's first column"
        )
    for column in table.columns.intersection(["cell_type", "group", "n_cells", "purity"]):
        raise InputError(f"{source} has a column {column}, as pseudobulk has\n  rename it")
    return table.loc[names].set_axis(names)


def _describe(store: Store) -> dict[str, Any]:
    summary = store.summary()
    if not summary["finished"]:
        raise StoreError(f"{store.path} is unfinished\n  run its fit again, which resumes it")
    return {**summary, "panel": frozenset(store.shared_genes.str.upper())}


def _cells_of(summary: dict[str, Any]) -> tuple[object, ...]:
    """A file may have been read in several ways, which these would show."""
    facts = summary["data"]["cells"]
    keys = ("count", "nonzeros", "largest", "target_total")
    return summary["inputs"]["cells"]["digest"], *(facts[key] for key in keys)


def _check_comparable(summaries: dict[str, dict[str, Any]]) -> None:
    (first, model), *others = summaries.items()
    for name, summary in others:
        if _cells_of(summary) != _cells_of(model):
            raise InputError(
                f"{first} and {name} were fitted to different cells, so they cannot be compared\n"
                "  fit both to one reference"
            )
        settings = model["settings"], summary["settings"]
        keys = sorted({*settings[0], *settings[1]})
        if differing := [key for key in keys if settings[0].get(key) != settings[1].get(key)]:
            warn(LlotWarning(f"{first} and {name} were fitted with other {', '.join(differing)}"))
        # A few genes are constant in one section and not in another.
        common, either = model["panel"] & summary["panel"], model["panel"] | summary["panel"]
        if len(common) < 0.8 * len(either):
            text = (
                f"only {len(common)} of the {len(either)} genes of {first} and {name} are in both"
            )
            warn(LlotWarning(f"{text}: differences between them may come from their panels"))


class Cohort(Mapping[str, Path]):
    """Finished fits to the same cells: each section's name, and the path of its store.

    Every question runs once for each section, on `client` if that is not None. `samples` has
    a row for each section, with such columns as its patient and its condition.
    """

    def __init__(
        self,
        stores: Mapping[str, Path],
        client: Any,
        spatial: Mapping[str, Any],
        resources: dict[str, Any],
        samples: pd.DataFrame | PathLike | None = None,
    ) -> None:
        self.client = client
        self.samples = read_samples(samples, stores)
        self._stores = dict(stores)
        self._resources = resources
        self._spatial = {name: SpatialSource(spatial.get(name)) for name in stores}
        self._summaries = self.map(_describe)
        _check_comparable(self._summaries)

    def __getitem__(self, section: str) -> Path:
        return self._stores[section]

    def __iter__(self) -> Iterator[str]:
        return iter(self._stores)

    def __len__(self) -> int:
        return len(self._stores)

    def __repr__(self) -> str:
        return f"<llot.Cohort of {len(self)} sections>"

    def open(self, section: str, *, progress: Progress = None) -> Store:
        """One section's store, opened here."""
        options = {**self._resources, "progress": progress}
        return Store(self[section], spatial=self._spatial[section], **options)

    def map(self, question: Callable[[Store], Result]) -> dict[str, Result]:
        """What `question` returns for each section's open store."""
        jobs = {
            name: functools.partial(_ask, path, question, self._resources)
            for name, path in self.items()
        }
        return run_all(self.client, "query", jobs)

    def table(self, analysis: str, **options: Any) -> pd.DataFrame:
        """The tables of a Store's method, such as "locate", stacked under their sections' names."""
        tables = self.map(functools.partial(_call, analysis, absolute_paths(options)))
        if not all(isinstance(table, pd.DataFrame) for table in tables.values()):
            raise UsageError(f"{analysis} gives no table\n  use map")
        return pd.concat(tables, names=["section"])

    def summary(self) -> pd.DataFrame:
        """One row per section: its sizes, what its fit chose, and how that ended."""
        facts = pd.DataFrame.from_dict(self._summaries, orient="index").rename_axis("section")
        return facts.filter(_SUMMARIZED).infer_objects()

    def deconvolve(self, labels: Any = None, **options: Any) -> pd.DataFrame:
        """Sections and spots × cell types, each row summing to 1."""
        return self.table("deconvolve", labels=labels, **options)

    def composition(self, labels: Any = None, **options: Any) -> pd.DataFrame:
        """Sections × cell types: the mean over each section's spots."""
        return self.deconvolve(labels, **options).groupby(level="section", sort=False).mean()

    def niches(
        self, count: int | None = None, *, describe: bool = False, **options: Any
    ) -> pd.DataFrame:
        """Each section's and spot's `niche`, of those that all sections share. With `describe`,
        one row per niche with its types instead. `options` are as for a store."""
        first, *others = self
        with self.open(first) as store:
            rest = None if "like" in options else [self[name] for name in others] or None
            kinds = store.niches(count, describe=True, cohort=rest, **options)
        found = self.table("niches", **{**options, "like": kinds}).astype("category")
        if not describe:
            return found
        return kinds.assign(
            n_spots=found["niche"].value_counts().reindex(kinds.index, fill_value=0)
        )

    def pseudobulk(
        self, by: str | pd.Series | pd.DataFrame | None = None, **options: Any
    ) -> AnnData:
        """The measured counts of each cell type in each section, for the genes that all have.

        `by` divides the sections into groups: it is a column of their spatial files, or labels by
        section and spot, as `niches` gives. obs also has the columns of `samples`.
        """
        groups = dict.fromkeys(self.values(), by)
        if isinstance(by, pd.Series | pd.DataFrame):
            if by.index.nlevels != 2 or not set(self) <= set(by.index.unique(0)):
                raise UsageError("by must have labels for every section, by section and spot")
            groups = {path: by.loc[name] for name, path in self.items()}
        parts = self.map(functools.partial(_pseudobulk, groups, absolute_paths(options)))
        counts = anndata.concat(parts, label="section", index_unique=":")
        counts.obs = counts.obs.join(self.samples, on="section")
        counts.uns["cell_types"] = list(counts.obs["cell_type"].unique())
        return counts

    def compare(
        self,
        condition: str,
        test: object,
        control: object,
        *,
        unit: str,
        types: Names | None = None,
        counts: AnnData | None = None,
        **options: Any,
    ) -> Comparison:
        """How `test` differs from `control`, two values of the column `condition` of `samples`.

        The column `unit` names the patients or animals, whose sections are summed. Units that
        have both conditions are paired. With fewer than two on a side, there are no p values.
        `types` limits the tests of expression. `counts` are rows of `pseudobulk` to use in place
        of whole sections; their column "group" may be the condition. Without them, `options` go
        to `pseudobulk`.
        """
        counts = self.pseudobulk(**options) if counts is None else counts
        return compare(counts, condition, test, control, unit, types)

    def predict(self, genes: Names, **options: Any) -> AnnData:
        """Expression at all spots, on the reference's scale. obs["section"] says whose each is,
        and the spots are named SPOT:SECTION."""
        if "out" in options:
            raise UsageError("out is for one section\n  write the result, or use map")
        asked = {"genes": [genes] if isinstance(genes, str) else list(genes), **options}
        parts = self.map(functools.partial(_call, "predict", absolute_paths(asked)))
        for name, part in parts.items():
            if annotations := self._spatial[name].annotations():
                annotations.add_to(part)
        return anndata.concat(
            parts,
            join="outer",
            fill_value=np.nan,
            merge="same",
            uns_merge="unique",
            label="section",
            index_unique=":",
        )


def name_by_file(paths: Iterable[Any]) -> dict[str, Any]:
    """By the last part of each path or, as for many .../outs, the last in which they all differ."""
    paths = list(paths)
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        return {f"section{number}": item for number, item in enumerate(paths, 1)}
    wholes = [Path(os.path.abspath(path)) for path in paths]
    ladders = [(whole.stem, *reversed(whole.parent.parts[1:])) for whole in wholes]
    for names in zip(*ladders, strict=False):
        if len(set(names)) == len(paths):
            return dict(zip(names, paths, strict=True))
    if paths:
        raise UsageError("the paths do not tell the sections apart\n  pass a dict of them by name")
    return {}


def open_many(
    stores: PathLike | Iterable[PathLike] | Mapping[str, PathLike],
    *,
    client: Any = None,
    spatial: Mapping[str, Any] | None = None,
    samples: pd.DataFrame | PathLike | None = None,
    **resources: Any,
) -> Cohort:
    """Takes finished fits as a cohort: a folder of NAME.llot stores, a list, or a dict by name.

    `spatial` has the objects, by name, whose obs, obsm and uns the results should carry.
    `samples` is a table with a row for each section, or its .csv or .tsv file.
    """
    check_keywords("open_many", resources, ("resources", "work_dir"))
    found = stores
    if isinstance(found, str | os.PathLike):
        found = sorted(Path(found).expanduser().glob(f"*{STORE_SUFFIX}"))
    named = found if isinstance(found, Mapping) else name_by_file(found)
    if not named:
        raise InputError(f"no stores named NAME{STORE_SUFFIX} in {stores}")
    paths = {name: Path(path).expanduser().absolute() for name, path in named.items()}
    return Cohort(paths, client, spatial or {}, absolute_paths(resources), samples)
