"""Tar and zip archives are read as they were downloaded, and leave nothing behind."""

import gzip
import io
import shutil
import tarfile
import zipfile

import anndata
import numpy as np
import pandas as pd
import pytest
import zarr
import zstandard
from deliveries import BARCODES, CELLS, COUNTS, GENES, XY, geo, tenx, tissue_positions, xenium
from stored import StoredDataset

SPOTS = anndata.AnnData(pd.DataFrame(COUNTS, BARCODES, GENES, dtype="f4"), obsm={"spatial": XY})


def tar_of(members):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w") as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            if isinstance(content, str):
                member.type, member.linkname, content = tarfile.SYMTYPE, content, b""
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return stream.getvalue()


def zip_of(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def files_of(write, tmp_path, prefix=""):
    write(folder := tmp_path / "written")
    paths = [path for path in folder.rglob("*") if path.is_file()]
    members = {f"{prefix}{path.relative_to(folder)}": path.read_bytes() for path in paths}
    shutil.rmtree(folder)
    return members


@pytest.fixture
def fit(llot, tmp_path):
    """Saves an archive, fits it, and checks that only the store's own file has appeared."""
    CELLS.to_csv(tmp_path / "cells.csv")

    def run(content, *options, spatial="in.pack", status=0):
        (tmp_path / "in.pack").write_bytes(content)
        before = set(tmp_path.rglob("*"))
        inputs = ("--spatial", spatial, "--cells", "cells.csv", *options, "--lambda1", 0.1)
        settings = {"cwd": tmp_path, "env": {"TMPDIR": str(tmp_path)}, "status": status}
        said = llot("fit", *inputs, "--force", "-o", "store", **settings).stderr
        assert set(tmp_path.rglob("*")) - before <= {
            tmp_path / "store",
            tmp_path / "store/data.mdb",
        }
        if status == 0:
            stored = StoredDataset(tmp_path / "store")
            np.testing.assert_array_equal(stored.expression("spots"), COUNTS)
            np.testing.assert_array_equal(stored.positions(), XY)
        return said

    return run


PACKERS = {
    "tar": tar_of,
    "tar.gz": lambda members: gzip.compress(tar_of(members)),
    "tar.zst": lambda members: zstandard.compress(tar_of(members)),
    "zip": zip_of,
}


@pytest.mark.parametrize("kind", PACKERS)
@pytest.mark.parametrize(("write", "prefix"), [(geo, ""), (xenium, "Célula/outs/")])
def test_a_delivery_is_read_from_its_archive(fit, tmp_path, kind, write, prefix):
    fit(PACKERS[kind](files_of(write, tmp_path, prefix)))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("version", [2, 3])
def test_a_zipped_zarr(fit, tmp_path, version):
    with anndata.settings.override(zarr_write_format=version):
        fit(zip_of(files_of(SPOTS.write_zarr, tmp_path, "spots.zarr/")))
        with zarr.storage.ZipStore(tmp_path / "own.zip", mode="w") as store:
            anndata.io.write_elem(zarr.open_group(store, mode="w", zarr_format=version), "/", SPOTS)
    fit((tmp_path / "own.zip").read_bytes())


def test_one_of_geos_samples_is_named_inside_the_archive(fit, tmp_path):
    members = {}
    for name, order in (("GSM1_A", 1), ("GSM2_B", -1)):
        tenx(tmp_path / "matrix.h5", BARCODES[::order])
        positions = tissue_positions(BARCODES[::order]).to_csv(index=False).encode()
        members[f"{name}_filtered_feature_bc_matrix.h5"] = (tmp_path / "matrix.h5").read_bytes()
        inner = tar_of({"spatial/tissue_positions.csv": positions})
        members[f"{name}_spatial.tar.gz"] = gzip.compress(inner)
    members["types.csv"] = pd.Series(["A", "B"] * 35, CELLS.index, name="a").to_csv().encode()
    wanted = "in.pack/GSM1_A_filtered_feature_bc_matrix.h5"
    assert f"such as {wanted} and" in fit(tar_of(members), status=1)
    fit(tar_of(members), "--labels", "in.pack/types.csv:a", spatial=wanted)
    assert StoredDataset(tmp_path / "store").labels("cells") == ["A", "B"] * 35


def test_an_inner_archive_is_named_as_tar_lists_it(fit, tmp_path):
    inner = gzip.compress(tar_of(files_of(SPOTS.write_zarr, tmp_path)))
    outer = tar_of({"GSM1.tar.gz": inner, "GSM2.tar.gz": inner})
    assert "in.pack/GSM3" in fit(outer, spatial="in.pack/GSM3.tar.gz", status=1)
    fit(outer, spatial="in.pack/GSM1.tar.gz")


def test_a_store_knows_its_archive(llot, fit, tmp_path):
    members = files_of(SPOTS.write_zarr, tmp_path)
    fit(zip_of(members))
    (tmp_path / "cells.zip").write_bytes(zip_of({"new.csv": CELLS.to_csv()}))
    assert len(llot.table("project", "store", "--cells", "cells.zip", cwd=tmp_path)) >= 70
    again = ("fit", "--spatial", "in.pack", "--cells", "cells.csv", "--lambda1", 0.1, "-o", "store")
    llot(*again, cwd=tmp_path)
    (tmp_path / "in.pack").write_bytes(zip_of(files_of(SPOTS[1:].copy().write_zarr, tmp_path)))
    assert "in.pack has changed" in llot(*again, cwd=tmp_path, status=1).stderr


@pytest.mark.parametrize("pack", [tar_of, zip_of])
def test_no_name_leads_out_of_the_store(fit, tmp_path, pack):
    for name in ("../../../outside", f"{tmp_path}/outside", "a/../../../../outside"):
        assert "leads out of the archive" in fit(pack({name: b"x"}), status=1)


def test_links_are_not_followed(fit, tmp_path):
    members = {"out": str(tmp_path), "out/planted": b"x", **files_of(geo, tmp_path)}
    assert "left out 1 links" in fit(tar_of(members))


@pytest.mark.parametrize("kind", PACKERS)
def test_a_cut_archive_is_refused(fit, tmp_path, kind):
    members = {**files_of(geo, tmp_path), "last": np.random.default_rng(0).bytes(200_000)}
    assert "in.pack" in fit(PACKERS[kind](members)[:-50_000], status=1)


def test_an_archive_may_not_expand_without_bound(fit):
    said = fit(zstandard.compress(tar_of({"zeros.csv": bytes(100 << 20)})), status=1)
    assert "the limit for an archive of its size" in said
