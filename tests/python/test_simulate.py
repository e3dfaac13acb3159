"""The files of `llot simulate` agree with the truth that it writes beside them."""

import anndata
import numpy as np
import pandas as pd
import pytest

SIZES = ["--n-spots", 2000, "--n-cells", 6000, "--n-genes", 60]


def table(folder, name):
    return pd.read_csv(folder / f"truth_{name}.tsv", sep="\t", index_col=0)


def normalized(path):
    counts = anndata.read_h5ad(path).to_df()
    totals = counts.sum(axis=1)
    return np.log1p(counts.div(totals, axis=0) * totals.median())


@pytest.fixture(scope="module")
def quiet(llot, tmp_path_factory):
    folder = tmp_path_factory.mktemp("quiet")
    llot("simulate", *SIZES, "--noise", 0.1, "-o", folder)
    return folder


def test_files_open_in_anndata_with_matching_names(simulated):
    spatial, cells, truth = (
        anndata.read_h5ad(simulated / f"{name}.h5ad") for name in ("spatial", "cells", "truth")
    )
    assert (spatial.shape, cells.shape, truth.shape) == ((300, 30), (700, 60), (300, 60))
    assert cells.X.has_canonical_format
    assert np.array_equal(cells.X.data, np.round(cells.X.data))
    assert list(spatial.var_names) == list(cells.var_names[:30])
    assert list(spatial.var_names) == list(table(simulated, "effects").index)
    assert np.array_equal(spatial.obsm["spatial"], truth.obsm["spatial"])
    assert spatial.obs["region"].nunique() == 5

    origin = table(simulated, "cells")
    assert origin["cell_type"].to_dict() == cells.obs["cell_type"].to_dict()
    assert np.abs(spatial[origin["spot"]].obsm["spatial"] - origin[["x", "y"]].values).max() < 0.71
    assert np.allclose(table(simulated, "proportions").loc[spatial.obs_names].sum(axis=1), 1)


def test_regression_over_the_true_pairs_recovers_the_platform_effect(quiet):
    planted = table(quiet, "effects")
    spots = normalized(quiet / "spatial.h5ad").loc[table(quiet, "cells")["spot"]]
    cells = normalized(quiet / "cells.h5ad")
    a, b = np.transpose([np.polyfit(spots[gene], cells[gene], 1) for gene in planted.index])
    assert np.corrcoef(a, planted["a"])[0, 1] > 0.97
    assert np.median(np.abs(a - planted["a"])) < 0.06
    assert np.median(np.abs(b - planted["b"])) < 0.2
    assert np.abs(cells[planted.index].mean() - planted.a * spots.mean() - planted.b).max() < 0.1


def test_the_truth_is_the_mean_of_the_cells_in_each_region(quiet):
    origin = table(quiet, "cells")
    truth = anndata.read_h5ad(quiet / "truth.h5ad").to_df().loc[origin["spot"]]
    regions = origin["region"].values
    seen = normalized(quiet / "cells.h5ad").groupby(regions).mean()
    assert (seen - truth.groupby(regions).mean()).abs().values.max() < 0.15


def test_mismatch_skews_the_cells_but_not_the_tissue(llot, quiet, tmp_path):
    def distance(folder):
        cells = table(folder, "cells")["cell_type"].value_counts(normalize=True)
        return cells.sub(table(folder, "proportions").mean(), fill_value=0).abs().sum()

    llot("simulate", *SIZES, "--noise", 0.1, "--mismatch", 1, "-o", tmp_path)
    assert distance(quiet) < 0.06
    assert distance(tmp_path) > 0.3
    assert (tmp_path / "spatial.h5ad").read_bytes() == (quiet / "spatial.h5ad").read_bytes()
