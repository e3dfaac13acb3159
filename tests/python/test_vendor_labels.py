"""`llot annotate --format`, and the types in `llot-inspect spot`."""

import anndata
import pandas as pd
import pytest


@pytest.mark.parametrize(
    ("viewer", "header"), [("xenium", "cell_id,group"), ("loupe", "Barcode,llot")]
)
def test_labels_go_under_the_viewers_headings(llot, fitted, tmp_path, viewer, header):
    path = tmp_path / "groups.csv"
    llot("annotate", fitted, "--format", viewer, "-o", path)
    assert path.read_text().splitlines()[0] == header
    groups = pd.read_csv(path, index_col=0).iloc[:, 0]
    calls = llot.table("annotate", fitted)
    expected = calls.label.mask(calls["class"].isin(["unlike", "empty"]), calls["class"])
    assert list(groups.items()) == list(expected.items())
    assert "-o FILE.csv" in llot("annotate", fitted, "--format", viewer, status=2).stderr


def test_a_spots_cells_have_their_types(llot_inspect, fitted, simulated, tmp_path):
    types = anndata.read_h5ad(simulated / "cells.h5ad").obs.cell_type.astype(str)
    types.str.upper().to_csv(tmp_path / "upper.csv")
    for more, expected in (([], types), (["--labels", tmp_path / "upper.csv"], types.str.upper())):
        header, *rows = map(str.split, llot_inspect("spot", fitted, 3, *more).stdout.splitlines())
        assert header[-1] == "type" and len(rows) == 10
        assert [row[-1] for row in rows] == [expected[row[2]] for row in rows]
    assert "type" not in llot_inspect.json("cell", fitted, 3)["top"][0]
