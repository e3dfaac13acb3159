"""Whether cells land among their like, and what a wrong or lopsided reference does."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from accuracy_common import Arguments, Table, fit, llot, llot_table
from accuracy_tissues import FOLDS, GUIDING, KEPT_ASIDE, Pair, cell_types, load, normalized, read
from sections import read_section

SHUFFLES = 5
VENTRICULAR = "Ventricular cardiomyocytes"
VENTRICULAR_LIKE = [VENTRICULAR, "Myoz2-enriched cardiomyocytes"]


def coupling_of(store: Path) -> pd.DataFrame:
    llot("export", store, "-o", store.parent / "coupling.npy")
    return pd.DataFrame(np.load(store.parent / "coupling.npy"))


def marker_contrast(
    store: Path, spot_types: pd.Series, types: pd.Series, cells: pd.DataFrame
) -> float:
    predicted, ratios = llot_table("predict", store), []
    for name in types.unique():
        here, there = (spot_types == name).to_numpy(), types == name
        if min(here.sum(), there.sum()) >= 10:
            gaps = cells[there].mean() - cells[~there].mean()
            marker = predicted[gaps.idxmax()]
            ratios.append((marker[here].mean() - marker[~here].mean()) / gaps.max())
    return float(np.mean(ratios))


def places(work: Path) -> Table:
    (_, spots), (counts, cells) = read_section("BZ5"), read_section("BZ14")
    alike = {
        key: spots[[key]].to_numpy() == cells[key].to_numpy() for key in ("cell_type", "layer")
    }

    def describe(coupling: pd.DataFrame) -> list[str]:
        own = {key: (coupling / coupling.sum() * same).sum() for key, same in alike.items()}
        return [f"{own['cell_type'].mean():.2f}", f"{-np.log(1e-4 + own['layer']).mean():.2f}"]

    table = [["Fit", "Marker contrast", "Own type", "Layer loss"]]
    for name, settings in (
        ("llot", []),
        (
            "Sampled, on a quarter of the cells",
            ["--sample-above", 0, "--sample-size", len(cells) // 4],
        ),
        ("`--method paper`", ["--method", "paper"]),
    ):
        store = fit(work, *load("prefrontal").write(work), *settings)
        contrast = marker_contrast(
            store, spots["cell_type"], cells["cell_type"], normalized(counts)
        )
        table.append([name, f"{contrast:.2f}", *describe(coupling_of(store))])
    return [
        *table,
        ["Every cell everywhere", "0", *describe(pd.DataFrame(alike["layer"] * 0 + 1.0))],
    ]


def sampling(work: Path) -> Table:
    table = [["Tissue", "Correlation, exact / sampled", "Marginal error / its estimate"]]
    for name in GUIDING:
        data = load(name)
        forced: Arguments = ["--sample-above", 0, "--sample-size", len(data.cells) // 4]
        files, found = data.write(work), []
        for settings in ([], forced):
            store = work / "fit.llot"
            summary = json.loads(llot("fit", *files, *settings, "-o", store, "--force", "--json"))
            found.append(f"{summary['verdict']['correlation']:.3f}")
        error = (coupling_of(store).sum(axis=1) - 1 / len(data.spots)).abs().sum()
        table.append([name, " / ".join(found), f"{error:.2f} / {summary['marginal_error']:.2f}"])
    return table


def swamped(name: str) -> Pair:
    """Adds nine times as many cells, with Poisson noise around the three commonest types' means."""
    data, types, random = load(name), cell_types(name), np.random.default_rng(0)
    common = types[types.isin(types.value_counts().index[:3])]
    means = data.cells.groupby(types).mean().loc[random.choice(common, 9 * len(types))]
    more = pd.DataFrame(random.poisson(means), columns=means.columns).add_prefix("more", axis=0)
    return replace(data, cells=pd.concat([data.cells, more]))


def shift(work: Path, name: str, *settings: str) -> float:
    genes, predicted = load(name).genes(), []
    for data in (load(name), swamped(name)):
        predicted.append(
            llot_table("predict", fit(work, *data.write(work), *settings, "--disk", 0))[genes]
        )
    spread = normalized(load(name).cells)[genes].std().mean()
    return float((predicted[0] - predicted[1]).abs().mean(axis=None) / spread)


def swamping(work: Path) -> Table:
    table = [["Tissue", "llot", "`--cell-shares fixed`"]]
    for name in ("heart", "hypothalamus", "prefrontal"):
        shifts = (shift(work, name, "--cell-shares", shares) for shares in ("learned", "fixed"))
        table.append([name, *(f"{each:.2f}" for each in shifts)])
    return table


def predict_held_out(work: Path, data: Pair) -> pd.DataFrame:
    parts = []
    for fold in range(FOLDS):
        held = data.genes()[fold::FOLDS]
        store = fit(
            work, *replace(data, spots=data.spots.drop(columns=held)).write(work), "--disk", 0
        )
        parts.append(llot_table("predict", store, "--genes", ",".join(held)))
    return pd.concat(parts, axis=1)


def thirds(work: Path) -> Table:
    fly = load("fly")
    whole = predict_held_out(work, fly)
    table = [["Third of the fly", "Within the whole", "Fitted alone"]]
    order = np.argsort(fly.coords.iloc[:, 0].to_numpy())
    for name, rows in zip(("front", "middle", "back"), np.array_split(order, 3), strict=True):
        part = fly.within(fly.spots.index[np.sort(rows)])
        alone = llot_table("cv", *part.write(work), "--folds", FOLDS)["pcc"]
        within = whole.loc[part.spots.index, alone.index].corrwith(part.spots[alone.index])
        table.append([name, f"{within.fillna(0).mean():.3f}", f"{alone.mean():.3f}"])
    return table


def warns(work: Path, data: Pair) -> bool:
    summary = llot(
        "fit", *data.write(work), "--disk", 0, "-o", work / "fit.llot", "--force", "--json"
    )
    return not json.loads(summary)["verdict"]["informative"]


def shuffled(data: Pair, seed: int) -> Pair:
    genes = data.genes()
    names = dict(zip(genes, np.random.default_rng(seed).permutation(genes), strict=True))
    return replace(data, cells=data.cells.rename(columns=names))


def flagged(work: Path, without: list[str]) -> str:
    heart, counts = load("heart"), read("heart", "true_cell_counts.csv")
    data = replace(heart, cells=heart.cells[~cell_types("heart").isin(without)])
    flags = llot_table("quality", fit(work, *data.write(work)), "--of", "spots")["unexplained"]
    theirs = (counts[VENTRICULAR_LIKE].sum(axis=1) > counts.sum(axis=1) / 2).to_numpy()
    flags = flags.set_axis(heart.spots.index).loc[counts.index]
    of_theirs, of_others = 100 * flags[theirs].mean(), 100 * flags[~theirs].mean()
    return f"{of_theirs:.0f} % of ventricular spots, {of_others:.0f} % of others"


def warnings(work: Path) -> Table:
    pairs = [load(name) for name in (*GUIDING, *KEPT_ASIDE)]
    true = sum(warns(work, data) for data in pairs)
    false = sum(warns(work, shuffled(data, seed)) for data in pairs for seed in range(SHUFFLES))
    return [
        ["Input", "Result"],
        ["True pairs", f"{true} of {len(pairs)} warn"],
        ["Shuffled gene names", f"{false} of {SHUFFLES * len(pairs)} warn"],
        ["Heart, whole reference", f"Flags {flagged(work, [])}"],
        ["Heart without ventricular cardiomyocytes", f"Flags {flagged(work, [VENTRICULAR])}"],
    ]
