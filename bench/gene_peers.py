"""Other tools' predictions of genes that the spots lack. Each is imported when it is run."""

from collections.abc import Callable

import anndata
import pandas as pd
from accuracy_tissues import normalized
from cell_type_tissues import Tissue

TRAINING_GENES = 400
TANGRAM_EPOCHS = 500


def both_sides(tissue: Tissue, wanted: pd.Index) -> tuple[anndata.AnnData, anndata.AnnData]:
    """The spots' most variable shared genes, normalized; the cells have the wanted ones too."""
    x, y = normalized(tissue.spots), normalized(tissue.cells)
    shared = x.columns.intersection(y.columns)
    genes = x[shared[y[shared].std() > 0]].std().nlargest(TRAINING_GENES).index
    spots, cells = (
        anndata.AnnData(
            side.astype("float32").rename(index=str).rename_axis(index=None, columns=None)
        )
        for side in (x[genes], y[genes.append(wanted)])
    )
    cells.obs["type"] = pd.Categorical(tissue.types.to_numpy())
    return spots, cells


def tangram(tissue: Tissue, wanted: pd.Index) -> pd.DataFrame:
    """In cluster mode, which its manual advises when the two sides are different specimens."""
    import tangram as tg

    spots, cells = both_sides(tissue, wanted)
    means = cells[:, wanted].to_df().groupby(cells.obs["type"], observed=True).mean()
    tg.pp_adatas(cells, spots, gene_to_lowercase=False)
    mapping = tg.map_cells_to_space(
        cells,
        spots,
        mode="clusters",
        cluster_label="type",
        num_epochs=TANGRAM_EPOCHS,
        verbose=False,
    )
    return pd.DataFrame(mapping.X.T @ means.loc[mapping.obs["type"]].to_numpy(), columns=wanted)


def cellmapper(tissue: Tissue, wanted: pd.Index) -> pd.DataFrame:
    from cellmapper import CellMapper

    mapper = CellMapper(*both_sides(tissue, wanted))
    mapper.map(layer_key="X")
    return mapper.query_imputed[:, wanted].to_df()


PEERS: dict[str, Callable[[Tissue, pd.Index], pd.DataFrame]] = {
    "Tangram": tangram,
    "CellMapper": cellmapper,
}
