"""Other ways to type spots. Each takes a tissue and gives spots x types, with its own defaults."""

import contextlib
import hashlib
import importlib.metadata
import io
import os
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
from cell_type_tissues import Tissue
from scipy.optimize import nnls
from scipy.spatial.distance import cdist
from scipy.stats import poisson
from sections import normalize

NEIGHBOURS = 15


def shared_genes(tissue: Tissue) -> tuple[pd.DataFrame, pd.DataFrame]:
    genes = tissue.spots.columns.intersection(tissue.cells.columns)
    return tissue.spots[genes], tissue.cells[genes]


def as_anndata(tissue: Tissue) -> tuple[anndata.AnnData, anndata.AnnData]:
    spots, cells = (anndata.AnnData(frame.astype("float32")) for frame in shared_genes(tissue))
    spots.obsm["spatial"] = tissue.coords.loc[tissue.spots.index, ["x", "y"]].to_numpy(float)
    cells.obs["type"] = tissue.types.loc[tissue.cells.index].astype("category")
    return spots, cells


def write_rctd_tables(path: Path) -> None:
    """rctd-py would download 404 MB of likelihoods. This integrates its density instead, for every
    fourth value of its noise parameter, and checks one row against its own slow routine."""
    from rctd import _likelihood as likelihood

    means, step = likelihood.build_x_vals(), 0.01
    logarithms = np.arange(-29, 10, step)
    chances = poisson.pmf(np.arange(1003)[:, None], np.exp(logarithms)) * step
    chances[chances < 1e-100] = 0
    tables = {"X_vals": means}
    for percent in range(12, 201, 4):
        sigma = percent / 100
        density = likelihood._ht_pdf_norm((logarithms[:, None] - np.log(means)) / sigma) / sigma
        tables[f"Q_{percent}"] = np.log(chances @ density)
    np.testing.assert_allclose(
        tables["Q_100"][3], np.log(likelihood._get_q_single(means, 3, 1.0)), atol=1e-3
    )
    np.savez(path, allow_pickle=False, **tables)


def run_rctd(tissue: Tissue, cache: Path) -> pd.DataFrame:
    """Full mode. Its lower limits on counts and cells are lifted, or it would drop most spots, and
    to save time it learns its noise parameter on 200 spots."""
    import torch

    if not hasattr(torch.jit, "script"):  # Gone from new releases; it only makes a loop faster.
        torch.jit.script = lambda function: function
    import rctd

    tables = cache / "q_matrices.npz"
    if not tables.exists():
        write_rctd_tables(tables)
    os.environ["RCTD_Q_MATRICES"] = str(tables)
    spots, cells = as_anndata(tissue)
    deep = min(300, int(np.median(tissue.spots.sum(axis=1))))
    config = rctd.RCTDConfig(UMI_min=1, counts_MIN=1, UMI_min_sigma=deep, N_fit=200, compile=False)
    reference = rctd.Reference(cells, cell_type_col="type", cell_min=1, min_UMI=1)
    result = rctd.run_rctd(spots, reference, mode="full", config=config)
    return pd.DataFrame(result.weights, spots.obs_names[result.pixel_mask], result.cell_type_names)


def run_tacco(tissue: Tissue) -> pd.DataFrame:
    import tacco

    found: pd.DataFrame = tacco.tl.annotate(*as_anndata(tissue), "type", verbose=0)
    return found


def run_flashdeconv(tissue: Tissue) -> pd.DataFrame:
    import flashdeconv

    spots, cells = as_anndata(tissue)
    flashdeconv.tl.deconvolve(spots, cells, cell_type_key="type")
    return pd.DataFrame(spots.obsm["flashdeconv"])


def logarithms(tissue: Tissue) -> list[pd.DataFrame]:
    return [np.log1p(normalize(frame)) for frame in shared_genes(tissue)]


def run_nnls(tissue: Tissue) -> pd.DataFrame:
    """Non-negative least squares on the types' mean logarithms."""
    spots, cells = logarithms(tissue)
    profiles = cells.groupby(tissue.types).mean()
    amounts = [nnls(profiles.to_numpy().T, spot)[0] for spot in spots.to_numpy()]
    return pd.DataFrame(amounts, spots.index, profiles.index)


def run_neighbours(tissue: Tissue) -> pd.DataFrame:
    """The types of the nearest cells by cosine, with each side's genes standardized."""
    spots, cells = ((side - side.mean()) / side.std().clip(1e-9) for side in logarithms(tissue))
    nearest = cdist(spots, cells, "cosine").argsort()[:, :NEIGHBOURS]
    members = pd.get_dummies(tissue.types.loc[cells.index], dtype=float)
    return pd.DataFrame(members.to_numpy()[nearest].mean(axis=1), spots.index, members.columns)


def peers(cache: Path) -> dict[str, tuple[str, Callable[[Tissue], pd.DataFrame]]]:
    """By title: the package whose version decides the result, and the function."""
    return {
        "RCTD": ("rctd-py", partial(run_rctd, cache=cache)),
        "TACCO": ("tacco", run_tacco),
        "FlashDeconv": ("flashdeconv", run_flashdeconv),
        "NNLS": ("scipy", run_nnls),
        "Neighbours": ("scipy", run_neighbours),
    }


def run_peer(title: str, tissue: Tissue, cache: Path, *, afresh: bool = True) -> pd.DataFrame:
    """Rows sum to 1; a spot that the peer drops gets equal shares. The result is kept in `cache`,
    under the peer's version and a digest of the tissue. Without `afresh` it must be there."""
    package, run = peers(cache)[title]
    digest = hashlib.sha256()
    for frame in (tissue.spots, tissue.coords, tissue.cells, tissue.types):
        digest.update(pd.util.hash_pandas_object(frame).to_numpy().tobytes())
    path = cache / f"{title}-{importlib.metadata.version(package)}-{digest.hexdigest()[:16]}.csv"
    if afresh and not path.exists():
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
            run(tissue).to_csv(path)
    found = pd.read_csv(path, index_col=0).clip(lower=0)
    found = found.reindex(index=tissue.spots.index, columns=tissue.types.unique()).fillna(0)
    found[found.sum(axis=1) == 0] = 1
    return found.div(found.sum(axis=1), axis=0)
