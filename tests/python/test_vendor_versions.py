"""The vendors' folders as other releases write them, and as GEO and its authors pass them on."""

import gzip
import shutil

import deliveries as tissue
import numpy as np
import pandas as pd
import pytest
from deliveries import BARCODES, CELLS, COUNTS, GENES, IDS, SHUFFLED, XY
from stored import StoredDataset


@pytest.fixture
def top(tmp_path):
    (tmp_path / "top").mkdir()
    return tmp_path / "top"


@pytest.fixture
def fit(llot, tmp_path):
    CELLS.to_csv(tmp_path / "cells.csv")

    def run(spatial, *options, cells="cells.csv", status=0):
        inputs = ("--spatial", spatial, "--cells", cells, "--lambda1", 0.1, "--iterations", 1)
        result = llot("fit", *inputs, *options, "--force", "-o", "s", cwd=tmp_path, status=status)
        return result.stderr if status else StoredDataset(tmp_path / "s")

    return run


def pack(path):
    path.with_name(f"{path.name}.gz").write_bytes(gzip.compress(path.read_bytes()))
    path.unlink()


def flatten(top, folder):
    """As GEO has them: prefixed, and compressed unless they are HDF5."""
    for path in [path for path in (top / folder).rglob("*") if path.is_file()]:
        moved = path.rename(top / f"GSM1_{path.name}")
        if moved.suffix != ".h5":
            pack(moved)
    shutil.rmtree(top / "outs", ignore_errors=True)


def geo_bins(top):
    tissue.visium_hd(top)
    flatten(top, "outs/binned_outputs/square_008um")


def geo_segmented(top):
    tissue.visium_hd(top)
    flatten(top, "outs/segmented_outputs")


def geo_xenium(top):
    tissue.xenium(top)
    flatten(top, ".")


def geo_xenium_market(top):
    tissue.geo(top)
    tissue.market(top / "GSM1_A_matrix.mtx", COUNTS.T)
    (top / "GSM1_A_barcodes.tsv").write_text("\n".join(BARCODES))
    (top / "GSM1_A_tissue_positions_list.csv.gz").unlink()
    tissue.xenium(top / "whole")
    (top / "whole/cells.parquet").rename(top / "GSM1_A_cells.parquet")


def geo_beside_another_sample(top):
    tissue.geo(top)
    tissue.tissue_positions(BARCODES[::-1]).to_csv(
        tissue.made(top / "spatial/tissue_positions.csv")
    )


def geo_hdf5_beside_another_sample(top):
    tissue.tenx(top / "A_filtered_feature_bc_matrix.h5", BARCODES)
    tissue.tissue_positions(BARCODES).to_csv(top / "A_spatial_tissue_positions.csv")
    tissue.tissue_positions(BARCODES[::-1]).to_csv(
        tissue.made(top / "spatial/tissue_positions.csv")
    )


def xenium_1_in_its_run(top):
    """Numbers for ids."""
    region = top / "output-XETG00001__0001__Region_1"
    tissue.tenx(region / "cell_feature_matrix.h5", [str(i + 1) for i in range(48)])
    cells = {"cell_id": 1 + SHUFFLED, "x_centroid": XY[SHUFFLED, 0], "y_centroid": XY[SHUFFLED, 1]}
    pd.DataFrame(cells).to_parquet(region / "cells.parquet", index=False)


def atomx(top):
    """Two more ids, one of which differs from cell_ID only in case."""
    tissue.cosmx(top / "flatFiles")
    path = top / "flatFiles/slide/slide_metadata_file.csv.gz"
    cells = pd.read_csv(path)
    cells.insert(1, "cell_id", [f"c_2_{fov}_{cell}" for fov, cell in cells.to_numpy(int)[:, :2]])
    cells.assign(cell=cells["cell_id"]).to_csv(path, index=False)


def names_saved_by_r(top):
    tissue.curio(top)
    for name in ("A_barcodes.tsv", "A_genes.tsv"):
        (top / name).unlink()
    pd.DataFrame({"x": BARCODES}, range(1, 49)).to_csv(top / "A_barcodes.csv")
    pd.DataFrame({"V1": IDS, "V2": GENES}, range(1, 17)).to_csv(top / "A_genes.csv")


@pytest.mark.parametrize(
    "write",
    [
        geo_bins,
        geo_segmented,
        geo_xenium,
        geo_xenium_market,
        geo_beside_another_sample,
        geo_hdf5_beside_another_sample,
        xenium_1_in_its_run,
        atomx,
        names_saved_by_r,
    ],
)
def test_it_is_the_same_tissue(fit, top, write):
    write(top)
    stored = fit(top)
    assert list(stored.expression("spots").columns) == GENES
    np.testing.assert_array_equal(stored.expression("spots"), COUNTS)
    np.testing.assert_array_equal(stored.positions(), XY)
    assert stored.description["warnings"] == []


def test_one_spatial_folder_for_two_samples_is_doubted(fit, top):
    matrix = top / "A_filtered_feature_bc_matrix.h5"
    tissue.tenx(matrix, BARCODES)
    tissue.tissue_positions(BARCODES).to_csv(tissue.made(top / "spatial/tissue_positions.csv"))
    assert fit(matrix).description["warnings"] == []
    tissue.tenx(top / "B_filtered_feature_bc_matrix.h5", BARCODES)
    assert "may be those of B_filtered" in fit(matrix).description["warnings"][0]


def test_compressed_parquet_must_be_whole_and_fit_the_memory(fit, top):
    geo_xenium(top)
    path = top / "GSM1_cells.parquet.gz"
    path.write_bytes(path.read_bytes()[:-9])
    assert str(path) in fit(top, status=1)
    path.write_bytes(gzip.compress(bytes(2**20)) * 100)
    assert "decompress it first" in fit(top, "--memory", "100M", status=1)


def test_an_archive_is_pointed_out(fit, top):
    (top / "A_binned_outputs.tar.gz").touch()
    assert "A_binned_outputs.tar.gz\n  pass the archive itself" in fit(top, status=1)


def test_parse_has_genes_in_columns_even_if_square(fit, top):
    tissue.curio(top / "beads")
    tissue.parse(top / "parse")
    folder = top / "parse/all-sample/DGE_filtered"
    tissue.market(folder / "count_matrix.mtx", CELLS[:16])
    pd.DataFrame({"bc_index": CELLS.index[:16]}).to_csv(folder / "cell_metadata.csv", index=False)
    stored = fit(top / "beads", cells=top / "parse")
    np.testing.assert_array_equal(stored.expression("cells"), CELLS[:16])


def test_the_scale_survives_an_editor_or_is_missed_aloud(fit, top):
    tissue.visium(top)
    positions = tissue.tissue_positions(BARCODES)
    positions.iloc[0, 2] = np.nan
    positions.to_csv(top / "outs/spatial/tissue_positions.csv", index=False)
    path = top / "outs/spatial/scalefactors_json.json"
    path.write_text(path.read_text(), "utf-16")
    facts = fit(top).description["spatial"]
    assert (facts["image"]["scale"], facts["microns_per_unit"]) == (0.25, pytest.approx(0.5))
    for text in ('{"tissue_hires_scalef": 0.25,}', '{"tissue_hires_scalef": "0.25"}'):
        path.write_text(text)
        assert "is not as Space Ranger writes it" in fit(top).description["warnings"][0]
