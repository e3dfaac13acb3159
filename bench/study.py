"""Niches against known regions, planted changes within a type, and tests on mock cohorts."""

import contextlib
import io
import os
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import anndata
import numpy as np
import pandas as pd
from accuracy_common import DATA
from cell_type_tissues import Tissue, published, read, sections
from harness import BIN, ROOT, Bench, inputs, main
from sections import read_section
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import kneighbors_graph

os.environ.setdefault("LLOT_LIBRARY", str(next((BIN.parent / "lib").glob("libllot.*"))))
sys.path.insert(0, str(ROOT / "tools" / "python"))
import llot

BIN_CELLS = 10
SAMPLES = 8
DRAWS = 4
TISSUES: dict[str, Callable[[], Tissue]] = {
    "prefrontal": lambda: sections("BZ5", "BZ14"),
    "embryo": lambda: published("embryo"),
}


def spatial_of(tissue: Tissue) -> anndata.AnnData:
    positions = tissue.coords[["x", "y"]].to_numpy(float)
    return anndata.AnnData(tissue.spots.astype(np.float32), obsm={"spatial": positions})


def fit(bench: Bench, tissue: Tissue, **options: Any) -> llot.Store:
    options.update(labels=tissue.types, force=True, threads=bench.threads, progress=False)
    return llot.fit(spatial_of(tissue), tissue.cells, store=bench.store, **options)


def with_regions() -> dict[str, tuple[Tissue, pd.Series]]:
    found = {
        name: (sections(name, other), read_section(name)[1]["layer"])
        for name, other in (("BZ5", "BZ14"), ("BZ9", "BZ14"), ("BZ14", "BZ5"))
    }
    for name in ("pancreas", "breast_spots"):
        spots, cells = (
            anndata.read_h5ad(DATA / name / f"{side}.h5ad").to_df() for side in ("spatial", "cells")
        )
        coords, types = read(name, "coords").loc[spots.index], read(name, "cell_types")["type"]
        regions = read(name, "regions")["region"]
        known = regions[~regions.isin(["unannotated", "undetermined"])]
        found[name] = Tissue(spots, coords, cells, types, pd.DataFrame()), known
    return found


def banksy(tissue: Tissue, weight: float) -> Any:
    """Twenty principal components of BANKSY's matrix, on at most 2,000 variable genes."""
    from banksy.embed_banksy import generate_banksy_matrix
    from banksy.initialize_banksy import initialize_banksy

    totals = tissue.spots.sum(axis=1)
    logs = np.log1p(tissue.spots.div(totals, axis=0) * totals.median())
    data = spatial_of(replace(tissue, spots=logs[logs.var().nlargest(2000).index]))
    data.obs[["x", "y"]] = data.obsm["spatial"]
    plots = dict.fromkeys(("plt_edge_hist", "plt_nbr_weights", "plt_theta"), False)
    with contextlib.redirect_stdout(io.StringIO()):
        graphs = initialize_banksy(data, ("x", "y", "spatial"), **plots)
        matrix = generate_banksy_matrix(data, graphs, [weight], 1)[1]
    return PCA(20, random_state=0).fit_transform(np.nan_to_num(matrix.X))


def niches(bench: Bench) -> None:
    """The peers are told the number of regions, and get the better of their settings."""
    for name, (tissue, regions) in with_regions().items():
        count, spots = regions.nunique(), tissue.spots.index

        def score(labels: Any, regions: pd.Series = regions, spots: pd.Index = spots) -> float:
            named = pd.Series(np.ravel(labels), spots)
            return float(adjusted_rand_score(regions, named[regions.index]))

        with fit(bench, tissue) as store:
            chosen, told, shares = store.niches(), store.niches(count), store.deconvolve()
        cluster = KMeans(count, n_init=10, random_state=0).fit_predict
        places = tissue.coords[["x", "y"]]
        graphs = [kneighbors_graph(places, k, include_self=True) for k in (10, 30, 50)]
        simple = max(score(cluster(graph @ shares.to_numpy())) for graph in graphs)
        peer = max(score(cluster(banksy(tissue, weight))) for weight in (0.2, 0.8))
        with fit(bench, replace(tissue, coords=places.sample(frac=1, random_state=0))) as store:
            shuffled = store.niches()["niche"].nunique()
        measured = (
            f"{score(chosen):.2f} with the {chosen['niche'].nunique()} that it chose, "
            f"{score(told):.2f} when told {count}; k-means on composition {simple:.2f}; "
            f"BANKSY {peer:.2f}; {shuffled} niche on shuffled positions"
        )
        met = score(chosen) >= max(0.75, simple) if name.startswith("BZ") else None
        target = "" if met is None else "0.75, and ahead of k-means"
        bench.row(f"Niches in {name}, adjusted Rand index", measured, target, met)


def patches(tissue: Tissue, size: int) -> pd.Series:
    """Names compact patches of `size` cells."""
    x, y = tissue.coords["x"], tissue.coords["y"]
    strip = (x.rank(method="first") - 1) // (size * round(np.sqrt(len(x) / size)))
    part = (y.groupby(strip).rank(method="first") - 1) // size
    return "patch" + (strip * len(x) + part).astype(int).astype(str)


def in_bins(tissue: Tissue, size: int = BIN_CELLS) -> Tissue:
    bins = patches(tissue, size)
    coords = tissue.coords[["x", "y"]].groupby(bins).mean()
    return replace(tissue, spots=tissue.spots.groupby(bins).sum(), coords=coords)


def badly_segmented(tissue: Tissue) -> Tissue:
    """A quarter of each cell's counts are its six nearest neighbours'."""
    random, counts = np.random.default_rng(0), tissue.spots.to_numpy(int)
    around = kneighbors_graph(tissue.coords[["x", "y"]], 6) @ counts / 6
    mixed = random.binomial(counts, 0.75) + random.poisson(0.25 * around)
    return replace(tissue, spots=pd.DataFrame(mixed, tissue.spots.index, tissue.spots.columns))


FORMS: dict[str, tuple[Callable[[Tissue], Tissue], dict[str, Any]]] = {
    "cells": (lambda tissue: tissue, {}),
    "badly segmented cells": (badly_segmented, {}),
    "bins of ten": (in_bins, {"spots_are": "mixtures"}),
}


def commonest(tissue: Tissue) -> list[str]:
    return list(tissue.truth.sum().nlargest(4).index)


def genes_to_plant(tissue: Tissue) -> list[str]:
    """Every fifth of the forty that the four commonest types all express most."""
    means = tissue.spots.groupby(tissue.truth.idxmax(axis=1)).mean().loc[commonest(tissue)]
    return list(means.min().nlargest(40).index[4::5])


def raised(tissue: Tissue, kind: str, genes: list[str], fold: int) -> Tissue:
    spots = tissue.spots.copy()
    spots.loc[tissue.truth[kind] > 0, genes] *= fold
    return replace(tissue, spots=spots)


def planted(bench: Bench) -> None:
    """Each figure is a median over the planted genes, relative to the type's other genes."""
    for name, make in TISSUES.items():
        tissue = make()
        kinds, genes = commonest(tissue), genes_to_plant(tissue)
        for form, (shape, options) in FORMS.items():
            levels = []
            for version in map(shape, (tissue, raised(tissue, kinds[0], genes, 3))):
                with fit(bench, version, **options) as store:
                    split = store.pseudobulk().to_df().rename(index=lambda row: row[len("all:") :])
                    naive = store.deconvolve().T @ version.spots
                both = pd.concat({"llot": split.loc[kinds], "naive": naive.loc[kinds]})
                levels.append(both[genes].div(both.drop(columns=genes).sum(axis=1), axis=0))
            folds = (levels[1] / levels[0]).median(axis=1)
            ours, naive = (
                (folds[method].iloc[0], folds[method].iloc[1:].max())
                for method in ("llot", "naive")
            )
            measured = "{:.2f}, others at most {:.2f}; split by proportions {:.2f} and {:.2f}"
            met = bool(2.3 <= ours[0] <= 3.6 and ours[1] <= 1.3)
            work = f"Threefold in one type, {name}, {form}"
            bench.row(work, measured.format(*ours, *naive), "2.3 to 3.6, and 1.3", met)


def purity(bench: Bench) -> None:
    """How far a row is from its type's own cells, over the better expressed half of the genes."""
    rows = []
    for make in TISSUES.values():
        tissue = make()
        truth = tissue.truth.T @ tissue.spots
        for size in (10, 30):
            with fit(bench, in_bins(tissue, size), spots_are="mixtures") as store:
                found = store.pseudobulk(cells_per_spot=size)
            for kind, counts, pure in zip(
                found.obs["cell_type"], found.X, found.obs["purity"], strict=True
            ):
                if kind in truth.index and tissue.truth[kind].sum() >= 10:
                    own = truth.loc[kind, found.var_names].to_numpy()
                    ratios = (counts + 0.5) / (counts.sum() + 1) / ((own + 0.5) / own.sum())
                    rows.append((pure, np.median(np.abs(np.log2(ratios[own >= np.median(own)])))))
    table = pd.DataFrame(rows, columns=["purity", "error"])
    bands = pd.cut(table["purity"], [0, 0.1, 0.2, 0.4, 1], include_lowest=True)
    for band, errors in table.groupby(bands, observed=True)["error"]:
        measured = f"{2 ** errors.median():.2f}-fold, in {len(errors)} rows"
        bench.row(f"The median error of a gene's level at a purity in {band}", measured)


def mock_samples(tissue: Tissue) -> dict[str, Tissue]:
    """Patches of the section, dealt at random. Each sample comes as it is, with a third of the
    commonest type's cells, and with some genes doubled in that type."""
    random, kind, genes = np.random.default_rng(0), commonest(tissue)[0], genes_to_plant(tissue)
    codes, names = pd.factorize(patches(tissue, 4 * BIN_CELLS))
    dealt = (random.permutation(len(names)) % SAMPLES)[codes]
    found = {}
    for number in range(SAMPLES):
        sample = tissue.keeping(tissue.spots.index[dealt == number])
        kept = (sample.truth[kind] == 0) | (random.random(len(sample.spots)) < 1 / 3)
        found[f"same{number}"] = sample
        found[f"fewer{number}"] = sample.keeping(sample.spots.index[kept])
        found[f"doubled{number}"] = raised(sample, kind, genes, 2)
    return found


def mock_tests(counts: anndata.AnnData, cohort: llot.Cohort, change: str, kinds: list[str]) -> Any:
    """The tests of expression, for some random choices of the four samples that have `change`."""
    random, tables = np.random.default_rng(1), []
    for _ in range(DRAWS):
        order = random.permutation(SAMPLES)
        tests = [f"{change}{number}" for number in order[: SAMPLES // 2]]
        controls = [f"same{number}" for number in order[SAMPLES // 2 :]]
        rows = counts[counts.obs["section"].isin(tests + controls)].copy()
        rows.obs["changed"] = rows.obs["section"].isin(tests)
        found = cohort.compare("changed", True, False, unit="section", types=kinds, counts=rows)
        tables.append(found.expression.dropna(subset="p_value"))
    return pd.concat(tables)


def split_by_proportions(
    counts: anndata.AnnData, cohort: llot.Cohort, samples: dict[str, Tissue]
) -> anndata.AnnData:
    shares = cohort.deconvolve()
    split = pd.concat([shares.loc[name].T @ samples[name].spots for name in cohort])
    return anndata.AnnData(split[counts.var_names].round().to_numpy(), counts.obs, counts.var)


def cohorts(bench: Bench) -> None:
    tissue = published("embryo")
    kinds, genes = commonest(tissue), genes_to_plant(tissue)
    for form in ("cells", "bins of ten"):
        shape, options = FORMS[form]
        samples = {name: shape(sample) for name, sample in mock_samples(tissue).items()}
        spatial = {name: spatial_of(sample) for name, sample in samples.items()}
        settings = {"labels": tissue.types, "threads": bench.threads, "progress": False, **options}
        cohort = llot.fit_many(spatial, tissue.cells, bench.folder / form, **settings)
        counts = cohort.pseudobulk()
        naive = mock_tests(split_by_proportions(counts, cohort, samples), cohort, "fewer", kinds)
        for change, work in (("same", "no difference"), ("fewer", "only the composition differs")):
            p_values = mock_tests(counts, cohort, change, kinds)["p_value"]
            rate = float((p_values < 0.05).mean())
            measured = f"{rate:.1%} of {len(p_values)}"
            if change == "fewer":
                measured += f"; split by proportions {(naive['p_value'] < 0.05).mean():.1%}"
            bench.row(f"Tests with p < 0.05, {form}, {work}", measured, "5 %", rate <= 0.05)
        found = mock_tests(counts, cohort, "doubled", kinds[:1])
        hits = (found[found.index.isin(genes, level="gene")] < 0.05).sum() / (DRAWS * len(genes))
        measured = f"{hits['p_value']:.0%} at p < 0.05, {hits['q_value']:.0%} at q < 0.05"
        bench.row(f"Power for twofold, four against four, {form}", measured)


def speed(bench: Bench) -> None:
    tissue = bench.tissue(600_000, 50_000, 400)
    fitted = bench.fit(*inputs(tissue), "--labels", "cell_type")

    def fastest(command: str, *arguments: str | Path) -> Any:
        limit = ["--memory", f"{fitted.peak:.0f}M", "-o", bench.folder / f"{command}.tsv"]
        runs = [bench.llot(command, bench.store, *arguments, *limit) for _ in range(3)]
        return min(runs, key=lambda run: run.seconds)

    base = fastest("deconvolve")
    bench.row("600,000 spots: fit, and `deconvolve`", f"{fitted}; {base}")
    by_niche = fastest("niches"), fastest("pseudobulk", "--by", bench.folder / "niches.tsv")
    works = ("`niches`", "`pseudobulk --by` niche", "`pseudobulk`")
    for work, run in zip(works, (*by_niche, fastest("pseudobulk")), strict=True):
        met = run.seconds <= 2 * base.seconds and run.peak <= fitted.peak
        bench.row(work, str(run), "twice `deconvolve`, in the fit's memory", met)


if __name__ == "__main__":
    parts = (niches, planted, purity, cohorts, speed)
    sys.exit(main(__doc__, {part.__name__: part for part in parts}))
