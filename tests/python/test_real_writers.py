"""Files as current anndata, spatialdata, scanpy and pyarrow write them, in data/writers."""

import anndata
import numpy as np
import pandas as pd
import pytest
from stored import StoredDataset


@pytest.fixture
def writers(shared):
    return shared / "data" / "writers"


@pytest.fixture
def fit(llot, writers, tmp_path):
    """Fits inside one of the folders, and gives the dataset with its warnings."""

    def run(folder, spatial, *options, cells="cells.h5ad"):
        inputs = ("--spatial", spatial, "--cells", cells, *options, "--lambda1", 0.1)
        llot("fit", *inputs, "--force", "-o", tmp_path / "store", cwd=writers / folder)
        stored = StoredDataset(tmp_path / "store")
        stored.warnings = "\n".join(stored.description["warnings"])
        return stored

    return run


def test_proteins_of_an_anndata_stay_out(fit):
    found, wanted = (fit("anndata_feature_types", name) for name in ("xenium.h5ad", "xenium"))
    assert found.expression("spots").shape[1] == 20
    assert found.expression("spots").equals(wanted.expression("spots"))
    kept = fit("anndata_feature_types", "xenium.h5ad", "--non-genes", "keep")
    assert kept.expression("spots").shape[1] == 22


@pytest.mark.parametrize("name", ["new.h5ad", "new.zarr"])
@pytest.mark.parametrize("layer", ["X", "counts"])
def test_the_layout_of_anndata_0_14(fit, name, layer):
    options = ("--spatial-layer", layer, "--labels", "cell_type")
    old = fit("anndata_014_layout", "old.h5ad", *options)
    new = fit("anndata_014_layout", name, *options, cells="cells14.h5ad")
    assert len(new.positions()) == 60 and np.array_equal(new.positions(), old.positions())
    assert new.expression("spots").equals(old.expression("spots"))
    assert new.labels("cells") == old.labels("cells")


@pytest.mark.parametrize("name", ["with_obsm.zarr", "shapes_only.zarr"])
def test_the_regions_of_a_spatialdata_are_slices(fit, writers, name):
    table = anndata.read_zarr(writers / "spatialdata_two_samples" / name / "tables/table")
    assert fit("spatialdata_two_samples", name).labels("spots") == list(table.obs["region"])


def centres_in(store):
    geometry = pd.read_parquet(store / "shapes/e/shapes.parquet")["geometry"]
    if isinstance(geometry.iloc[0], dict):
        return np.array([[point["x"], point["y"]] for point in geometry])
    return np.array([np.frombuffer(point[5:], "<f8") for point in geometry])


@pytest.mark.parametrize(("name", "step"), [("geoarrow", 1), ("long_ids", 1), ("mapaxis", -1)])
def test_shapes_give_positions(fit, writers, name, step):
    wanted = centres_in(writers / "spatialdata_refusals" / f"{name}.zarr")[:, ::step]
    found = fit("spatialdata_refusals", f"{name}.zarr").positions()
    np.testing.assert_allclose(found, wanted, rtol=0, atol=1e-12)


def test_labels_of_three_dimensions(fit):
    """Each of the 2 x 3 x 5 voxels is a cell, in the order of the table."""
    wanted = np.argwhere(np.ones((2, 3, 5)))[:, ::-1] + 0.5
    assert np.array_equal(fit("spatialdata_refusals", "labels3d.zarr").positions(), wanted)


@pytest.mark.parametrize("name", ["short_ids", "long_ids"])
def test_ids_of_any_length_join(fit, writers, tmp_path, name):
    table = pd.read_csv(writers / "spatialdata_refusals" / f"{name}.csv")
    table[::-1].to_csv(tmp_path / "xy.csv", index=False)
    stored = fit("spatialdata_refusals", f"{name}.h5ad", "--coords", tmp_path / "xy.csv")
    np.testing.assert_allclose(stored.positions(), table[["center_x", "center_y"]])
    assert stored.warnings == ""


@pytest.mark.parametrize("as_text", [False, True])
def test_a_column_of_long_text_is_no_obstacle(fit, writers, tmp_path, as_text):
    table = pd.read_parquet(path := writers / "parquet_long_text" / "xy.parquet")
    if as_text:
        table.assign(wkt=table["wkt"] * 3).to_csv(path := tmp_path / "xy.csv", index=False)
    stored = fit("parquet_long_text", "spots.h5ad", "--coords", path)
    np.testing.assert_allclose(stored.positions(), table[["x", "y"]])


@pytest.mark.parametrize(("name", "whole"), [("chip", True), ("raw", True), ("cite", False)])
def test_stereo_seq(fit, name, whole):
    stored = fit("stereo_seq", name)
    assert ("whole chip" in stored.warnings) == whole and "proteins" not in stored.warnings
    assert stored.description["spatial"]["microns_per_unit"] == 0.715


def test_a_gef_of_proteins_is_a_warning(fit):
    assert "holds proteins" in fit("stereo_seq", "cite/SN.protein.tissue.gef").warnings


def lazily(path):
    return anndata.experimental.read_lazy(path)


def backed(path):
    return anndata.read_h5ad(path, backed="r")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("read", [anndata.read_h5ad, backed, lazily])
@pytest.mark.parametrize("cells", ["scaled.h5ad", "cells.h5ad"])
def test_an_object_is_read_as_its_file_is(package, writers, tmp_path, cells, read):
    paths = [writers / "python_objects" / name for name in ("cosmx.h5ad", cells)]
    from_file = package.fit(*paths, tmp_path / "file", lambda1=0.1)
    from_object = package.fit(*map(read, paths), tmp_path / "object", lambda1=0.1)
    assert np.array_equal(from_object.positions, from_file.positions)
    assert np.array_equal(np.asarray(from_object.coupling), np.asarray(from_file.coupling))
    assert from_object.predict().obs.equals(from_file.predict().obs)
