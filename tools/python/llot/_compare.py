"""Differences between two conditions, in composition and within each cell type."""

import warnings
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import stats

from ._caller import warn
from ._errors import LlotWarning, UsageError

# The usual filters for pseudobulk: a unit's cells of the type, and a gene's mean count in them.
LEAST_CELLS = 10
LEAST_COUNTS = 10
# A type that is a smaller part of its spots cannot be told from the others in them.
LEAST_PURITY = 0.2
# A gene that is rarer than this in a type, as a share of its level in the whole tissue, is mostly
# what other types leave behind, and gives more false positives when the composition changes.
LEAST_LEVEL = 0.5

_RESULTS = ["log2_fold_change", "p_value", "q_value"]


class Comparison(NamedTuple):
    """Each has `log2_fold_change` of the test over the control, `p_value` and `q_value`."""

    composition: pd.DataFrame
    """One row per cell type, with its mean share of the cells in `control` and in `test`."""

    expression: pd.DataFrame
    """One row per cell type and gene that it expresses, with its `mean_count`."""


def _design(index: pd.Index, paired: bool) -> pd.DataFrame:
    """The model matrix of rows named by (is_test, unit). Its last column is the contrast."""
    units = pd.get_dummies(index.get_level_values("unit") if paired else np.zeros(len(index)))
    design = pd.DataFrame(units.to_numpy(float)).add_prefix("base")
    return design.assign(test=index.get_level_values("is_test").to_numpy(float)).rename(index=str)


def _sides(frame: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    is_test = frame.index.get_level_values("is_test").to_numpy(bool)
    return frame[~is_test], frame[is_test]


def _is_replicated(frame: pd.DataFrame) -> bool:
    return min(map(len, _sides(frame))) >= 2


def _with_q_values(results: pd.DataFrame) -> pd.DataFrame:
    """By Benjamini and Hochberg's method, over all the tests in the table."""
    tested = results["p_value"].dropna()
    return results.assign(q_value=pd.Series(stats.false_discovery_control(tested), tested.index))


def _compare_composition(cells: pd.DataFrame, paired: bool) -> pd.DataFrame:
    """A t test on each type's log odds."""
    totals = cells.sum(axis=1)
    odds = np.log((cells + 0.5) / (cells.rsub(totals, axis=0) + 0.5))
    control, test = (side.mean() for side in _sides((cells + 0.5).div(totals + 1, axis=0)))
    results = pd.DataFrame({"control": control, "test": test})
    results = results.assign(log2_fold_change=np.log2(test / control), p_value=np.nan)
    if _is_replicated(cells):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # A type may not vary at all.
            sides = _sides(odds)
            found = stats.ttest_rel(*sides) if paired else stats.ttest_ind(*sides, equal_var=False)
        # The odds of a type that is nowhere would only mirror the numbers of cells.
        results["p_value"] = pd.Series(found.pvalue, cells.columns).where(cells.mean() >= 1)
    return _with_q_values(results)


def _deseq2(counts: pd.DataFrame, paired: bool) -> pd.DataFrame:
    try:
        from pydeseq2.dds import DeseqDataSet
        from pydeseq2.ds import DeseqStats
    except ImportError as error:
        raise ImportError("compare needs PyDESeq2: pip install 'llot[compare]'") from error
    design = _design(counts.index, paired)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of few residuals and flat trends, once for each type.
        model = DeseqDataSet(
            counts=counts.set_axis(design.index),
            metadata=design,
            design=design,
            size_factors_fit_type="ratio" if (counts > 0).all().any() else "poscounts",
            quiet=True,
            n_cpus=1,
        )
        model.deseq2()
        wald = DeseqStats(model, np.eye(design.shape[1])[-1], quiet=True, n_cpus=1)
        wald.summary()
    found = wald.results_df
    # With few units the Wald statistic has wider tails than the normal law that PyDESeq2 assumes.
    # A prior of variance v on the log dispersions is worth about 2 / v more degrees of freedom.
    freedom = design.shape[0] - design.shape[1] + 2 / model.uns["prior_disp_var"]
    p_values = 2 * stats.t.sf(found["stat"].abs(), freedom)
    return pd.DataFrame(
        {
            "log2_fold_change": found["log2FoldChange"],
            "p_value": pd.Series(p_values, found.index).where(found["pvalue"].notna()),
        }
    )


def _compare_type(counts: pd.DataFrame, tissue: pd.Series, paired: bool) -> pd.DataFrame | None:
    """`counts` is units × genes, and `tissue` each gene's share of all types' counts."""
    if paired:
        counts = counts[counts.index.get_level_values("unit").duplicated(keep=False)]
    levels = counts.sum() / max(counts.to_numpy().sum(), 1)
    expressed = (counts.mean() >= LEAST_COUNTS) & (levels >= LEAST_LEVEL * tissue)
    if min(map(len, _sides(counts))) == 0 or not expressed.any():
        return None
    if _is_replicated(counts) and expressed.sum() > 1:
        results = _deseq2(counts.loc[:, expressed], paired)
    else:
        shares = (counts + 0.5).div(counts.sum(axis=1) + 1, axis=0).loc[:, expressed]
        control, test = (side.mean() for side in _sides(shares))
        results = pd.DataFrame({"log2_fold_change": np.log2(test / control), "p_value": np.nan})
    return results.assign(mean_count=counts.mean())


def _units_of(obs: pd.DataFrame, condition: str, sides: list[object], unit: str) -> pd.DataFrame:
    """The rows of either side: whether each is of the test, its unit and its type."""
    for column in (condition, unit):
        if column not in obs:
            known = ", ".join(map(str, obs.columns))
            raise UsageError(f"no column {column} among {known}\n  give the cohort its samples")
    if sides[0] == sides[1]:
        raise UsageError(f"test and control are both {sides[0]!r}")
    for side in sides:
        if not (obs[condition] == side).any():
            known = ", ".join(map(repr, obs[condition].unique()))
            raise UsageError(f"no {condition} is {side!r}; there are {known}")
    obs = obs[obs[condition].isin(sides)]
    if obs[unit].isna().any():
        raise UsageError(f"{obs.index[obs[unit].isna()][0]} has no {unit}")
    names = {"unit": obs[unit].astype(str), "cell_type": obs["cell_type"].astype(str)}
    return pd.DataFrame({"is_test": obs[condition] == sides[0], **names})


def compare(
    counts: AnnData,
    condition: str,
    test: object,
    control: object,
    unit: str,
    types: Iterable[str] | None,
) -> Comparison:
    """See Cohort.compare."""
    if set(counts.uns.get("cell_types", ())) - set(counts.obs["cell_type"]):
        raise UsageError("counts lacks some cell types\n  keep them all, and choose with types")
    rows = _units_of(counts.obs, condition, [test, control], unit)
    keys = [rows[column] for column in rows]
    sums = counts[rows.index].to_df().groupby(keys).sum().astype(np.int64)
    facts = counts.obs.loc[rows.index]
    cells = facts["n_cells"].groupby(keys).sum().unstack(fill_value=0)
    purity = (facts["purity"] * facts["n_cells"]).groupby(keys).sum().unstack() / cells
    cells = cells[cells.sum(axis=1) > 0]
    twice = cells.index.get_level_values("unit").duplicated(keep=False)
    if paired := bool(twice.any()):
        if lone := list(cells.index.get_level_values("unit")[~twice]):
            warn(LlotWarning(f"pairing by {unit}, without {', '.join(lone)}: one side is missing"))
        cells = cells[twice]
    if not _is_replicated(cells):
        text = f"no p values, which need at least two of {unit} on each side"
        warn(LlotWarning(f"{text}: spots and sections of one {unit} are not replicates"))

    wanted = list(cells.columns if types is None else [types] if isinstance(types, str) else types)
    if unknown := [name for name in wanted if name not in cells]:
        raise UsageError(f"no cell type {unknown[0]!r}; there are {', '.join(cells.columns)}")
    tissue = sums.sum() / sums.to_numpy().sum()
    usable = (cells >= LEAST_CELLS) & (purity.loc[cells.index] >= LEAST_PURITY)
    tables = {}
    for name in wanted:
        own = sums.xs(name, level="cell_type").loc[cells.index[usable[name]]]
        if (table := _compare_type(own, tissue, paired)) is not None:
            tables[name] = table
    if lacking := [name for name in wanted if name not in tables]:
        text = "too few cells or counts, or too mixed with other types, to compare their genes"
        warn(LlotWarning(f"{text}: {', '.join(lacking)}"))
    nothing = pd.DataFrame({"p_value": []}, pd.MultiIndex.from_arrays([[], []]))
    expression = (pd.concat(tables) if tables else nothing).rename_axis(["cell_type", "gene"])
    expression = _with_q_values(expression).reindex(columns=["mean_count", *_RESULTS])
    return Comparison(_compare_composition(cells, paired), expression)
