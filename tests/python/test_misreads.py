"""Inputs that could be misread without a word: each is read rightly, or the user is warned."""

import anndata
import numpy as np
import pandas as pd
import pytest
from deliveries import BARCODES, CELLS, COUNTS, GENES, IDS, SHUFFLED, XY, tissue_positions
from stored import StoredDataset

SPOTS = pd.DataFrame(COUNTS, BARCODES, GENES)
PLACES = pd.DataFrame(XY, BARCODES, ["x", "y"])
CORNERS = [f"{x:.0f}_{y:.0f}" for x, y in XY]


def h5ad(frame=SPOTS, spatial=XY, obsm=None, raw=None, **parts):
    data = anndata.AnnData(frame.astype("f4"), obsm=obsm)
    if spatial is not None:
        data.obsm["spatial"] = spatial
    if raw is not None:
        data.raw = anndata.AnnData(raw.astype("f4"))
    for name, members in parts.items():
        for key, values in members.items():
            getattr(data, name)[key] = values
    return data


@pytest.fixture
def fit(llot, tmp_path):
    """Saves each keyword's value as that option's file. Gives the dataset and the warnings."""

    def run(*options, status=0, **files):
        arguments = []
        for name, content in {"spatial": h5ad(), "cells": CELLS, **files}.items():
            path = tmp_path / (f"{name}.h5ad" if hasattr(content, "obs") else f"{name}.csv")
            if isinstance(content, pd.DataFrame):
                content.to_csv(path)
            elif hasattr(content, "obs"):
                content.write_h5ad(path)
            else:
                path.write_bytes(content if isinstance(content, bytes) else content.encode())
            arguments += [f"--{name}", path]
        common = ("--lambda1", 0.1, "--quiet", "--force", "-o", tmp_path / "store")
        said = llot("fit", *arguments, *options, *common, status=status).stderr
        # The tissue is random, so the fit rightly warns of its held-out genes.
        said = "\n".join(line for line in said.splitlines() if "held-out genes" not in line)
        return None if status else StoredDataset(tmp_path / "store"), said

    return run


def assert_clean(stored):
    np.testing.assert_array_equal(stored.expression("spots"), COUNTS)
    np.testing.assert_array_equal(stored.positions(), XY)


def bare(frame, **settings):
    return frame.to_csv(index=False, **settings)


NUMBERS = [str(5000 + 3 * i) for i in range(48)]
FIELDS = pd.DataFrame({"fov": np.arange(48) // 6, "cell": 10 + np.arange(48) % 6}, BARCODES)
PAIRED = [f"c_1_{fov}_{cell}" for fov, cell in FIELDS.to_numpy()]
OUTSIDE = pd.concat([SPOTS, SPOTS[:1].set_axis(["outside-1"])])
FLAGGED = tissue_positions(BARCODES)
WITH_PROTEINS = SPOTS.assign(CD3=900, CD4=range(48))
KINDS = ["Gene Expression"] * 16 + ["Antibody Capture"] * 2


def as_feature_counts(exons):
    """As featureCounts writes it, with every exon's place in one field."""
    places = {"Chr": "1", "Start": "3214482", "End": "3216968", "Strand": "-"}
    table = pd.DataFrame({k: ";".join([v] * exons) for k, v in places.items()}, GENES)
    table = table.assign(Length=range(900, 916)).join(SPOTS.T).rename_axis("Geneid")
    return "# Program:featureCounts v2.0.1\n" + table.to_csv(sep="\t")


READ_RIGHTLY = {
    "ids in any column": {
        "spatial": SPOTS.set_axis(NUMBERS),
        "coords": bare(PLACES.assign(object=NUMBERS).iloc[SHUFFLED]),
    },
    "names made of x and y": {
        "spatial": SPOTS.set_axis([f"X{name.replace('_', 'x')}" for name in CORNERS]).T,
        "coords": bare(PLACES.iloc[SHUFFLED]),
    },
    "names made of field and cell": {
        "spatial": SPOTS.set_axis(PAIRED),
        "coords": bare(FIELDS.join(PLACES).iloc[SHUFFLED]),
    },
    "ids in a column of obs": {
        "spatial": h5ad(SPOTS.set_axis(map(str, range(48))), None, obs={"cell_id": NUMBERS}),
        "coords": PLACES.assign(cell_id=NUMBERS).iloc[SHUFFLED].reset_index(drop=True),
    },
    "R's X before x": {"spatial": SPOTS, "coords": PLACES.assign(X=range(48))[["X", "x", "y"]]},
    "names in the last column": {
        "spatial": bare(SPOTS.assign(spot=CORNERS)),
        "coords": bare(PLACES.assign(spot=CORNERS).iloc[SHUFFLED]),
    },
    "names in the last column, without a header": {
        "spatial": SPOTS.set_axis(CORNERS),
        "coords": bare(PLACES.assign(spot=CORNERS).iloc[SHUFFLED], header=False),
    },
    "measures on both sides": {
        "spatial": bare(PLACES.assign(kind="a").join(SPOTS).assign(nCount_RNA=9, volume=0.5))
    },
    "measures in rows": {"spatial": PLACES.join(SPOTS).assign(**{"Blank-3": 7}).T},
    "controls spelled in words": {"spatial": h5ad(SPOTS.assign(**{"System Control 4": 7}))},
    "measures among var": {"spatial": h5ad(SPOTS.join(PLACES).assign(NegPrb1=2, fov=3), None)},
    "a flag in the coordinates": {"spatial": OUTSIDE, "coords": bare(FLAGGED)},
    "a flag without a header": {"spatial": OUTSIDE.T, "coords": bare(FLAGGED, header=False)},
    "a flag in the matrix": {
        "spatial": OUTSIDE.assign(in_tissue=[1] * 48 + [0]),
        "coords": PLACES,
    },
    "a flag as text": {
        "spatial": h5ad(OUTSIDE, np.r_[XY, XY[:1]], obs={"in_tissue": ["True"] * 48 + ["False"]})
    },
    "antibodies in var": {"spatial": h5ad(WITH_PROTEINS, var={"feature_types": KINDS})},
    "antibodies without a word for genes": {
        "spatial": h5ad(WITH_PROTEINS, var={"modality": ["RNA"] * 16 + ["ADT"] * 2})
    },
    "antibodies in text": {"spatial": WITH_PROTEINS.T.assign(feature_type=KINDS), "coords": PLACES},
    "biotypes": {"spatial": h5ad(var={"feature_type": ["protein_coding", "lncRNA"] * 8})},
    "featureCounts": {"spatial": as_feature_counts(1), "coords": PLACES},
    "featureCounts with many exons": {"spatial": as_feature_counts(60), "coords": PLACES},
    "featureCounts with titin's exons": {"spatial": as_feature_counts(900), "coords": PLACES},
    "genes in the last column": {"spatial": bare(SPOTS.T.assign(gene=GENES)), "coords": PLACES},
    "genes last, and row numbers first": {
        "spatial": SPOTS.T.assign(gene=GENES).reset_index(drop=True),
        "coords": PLACES,
    },
    "a prefix in the table": {"spatial": SPOTS, "coords": PLACES.add_prefix("A_", axis=0)[::-1]},
    "a prefix in the matrix": {"spatial": SPOTS.add_prefix("A:", axis=0), "coords": PLACES[::-1]},
    "a suffix in one and a prefix in the other": {
        "spatial": SPOTS,
        "coords": PLACES.rename(lambda barcode: f"ctrl_{barcode[:-2]}")[::-1],
    },
    "a scaled X beside counts": {"spatial": h5ad(SPOTS - 3, layers={"counts": COUNTS})},
    "a filtered X beside raw": {"spatial": h5ad(SPOTS[GENES[:5]], raw=SPOTS)},
}


@pytest.mark.parametrize("name", READ_RIGHTLY)
def test_is_read_rightly(fit, name):
    stored, said = fit(**READ_RIGHTLY[name])
    assert_clean(stored)
    assert said == ""


TYPES = pd.DataFrame({"type": ["T cell", "B", "C", "T cell", "D"] * 14}, CELLS.index)
WARNED = {
    "joined by order": {"spatial": SPOTS, "coords": bare(PLACES)},
    "the very position of another": {"spatial": h5ad(spatial=np.r_[XY[:24], XY[:24]])},
    "such as Gene2 seem set to zero": {"cells": h5ad(CELLS.assign(Gene2=0), None, raw=CELLS)},
    "too large for logarithms": {"cells": CELLS * 9.5},
    "differ only in case or spacing": {"labels": TYPES.replace({"B": "t_cell"})},
    "the text None, N/A for a missing": {
        "labels": TYPES.replace({"B": "None", "C": "N/A"}).to_csv(quoting=1)
    },
    "no row for 60 of the 70 cells": {"labels": TYPES[:10]},
    "and 5 rows that name none": {"labels": TYPES.rename({f"cell{i}": f"x{i}" for i in range(5)})},
    "is not UTF-8": {"cells": CELLS.rename({"cell3": "célula"}).to_csv().encode("cp1252")},
}


@pytest.mark.parametrize("warning", WARNED)
def test_quiet_does_not_hide_the_warning(fit, warning):
    assert warning in fit(**WARNED[warning])[1]


def test_another_samples_prefix_is_refused(fit):
    files = {
        "spatial": SPOTS.add_prefix("stim_", axis=0),
        "coords": PLACES.add_prefix("ctrl_", axis=0),
    }
    assert "48 of the 48 spots" in fit(**files, status=1)[1]


def test_ids_that_pandas_saved_as_reals(fit):
    ids = FIELDS.rename(columns={"cell": "cell_ID"})
    stored, _ = fit(
        spatial=bare(ids.join(SPOTS).astype(float)), coords=bare(ids.join(PLACES)[::-1])
    )
    assert_clean(stored)
    assert stored.names("spots/names")[0] == "10_0"


def test_edges_are_found_by_their_titles(fit):
    links = {"weight": 0.5, "note": "x", "target": BARCODES[1:], "source": BARCODES[:-1]}
    graph = fit(edges=bare(pd.DataFrame(links)))[0].graph().toarray()
    np.testing.assert_array_equal(graph, (np.eye(48, k=1) + np.eye(48, k=-1)) / 2)


def test_labels_for_some_cells_under_a_prefix(fit):
    stored, said = fit(labels=TYPES[10:].add_prefix("run1.", axis=0)[::-1])
    codes, levels = stored.array("cells/label-codes", "<i4"), stored.names("cells/label-levels")
    assert list(codes[:10]) == [-1] * 10 and said == ""
    assert [levels[code] for code in codes[10:]] == list(TYPES["type"][10:])


def profiles():
    """Sparse counts of 600 cells in 10 types, over genes whose means spread as real ones do."""
    random = np.random.default_rng(3)
    means = np.exp(random.normal(-1.5, 1.3, 200) + random.normal(0, 0.8, (10, 200)))
    counts = random.poisson(np.repeat(means.clip(max=16), 60, axis=0))
    frame = pd.DataFrame(counts, columns=[f"Gene{i}" for i in range(200)]).add_prefix("c", axis=0)
    return frame.clip(upper=20), random.uniform(0.7, 1.3, (600, 1))


SPARSE, FACTORS = profiles()
SHARES = SPARSE.div(SPARSE.sum(axis=1), axis=0)


def means_of(frame):
    return frame.groupby([f"type{i // 60}" for i in range(600)]).mean()


IS_LINEAR = {
    "rescaled counts": (SPARSE * FACTORS, True),
    "rescaled counts, rounded": ((SPARSE * FACTORS).round(2), True),
    "shares of the total": (SHARES, True),
    "means of counts": (means_of(SPARSE).round(4), True),
    "means of rescaled counts": (means_of(SPARSE * FACTORS), True),
    "logarithms of counts": (np.log1p(SPARSE), False),
    "logarithms to base 2": (np.log2(1 + SPARSE), False),
    "logarithms of rescaled counts": (np.log1p(SPARSE * FACTORS), False),
    "logarithms, rounded": (np.log1p(SPARSE * FACTORS).round(1), False),
    "logarithms of counts per 10,000": (np.log1p(SHARES * 1e4), False),
    "logarithms of counts per million": (np.log1p(SHARES * 1e6), False),
    "logarithms of means": (np.log1p(means_of(SPARSE)), False),
    "rounded scaled values": (((SPARSE - SPARSE.mean()) / (SPARSE.std() + 0.1) * 9).round(), False),
}


@pytest.mark.parametrize("name", IS_LINEAR)
def test_only_linear_values_are_normalized(fit, name):
    values, is_linear = IS_LINEAR[name]
    assert values.to_numpy().max() < 30 or name == "rounded scaled values"
    assert fit(cells=values)[0].description["cells"]["normalized"] == is_linear


MARKERS = {
    "FindAllMarkers": '"p" "cluster" "gene"\n"Gene3" 0.1 "0" "Gene3"\n"Gene1.1" 0.2 "1" "Gene1"\n',
    "FindMarkers": '"","p_val","pct.1"\n"Gene3",0.1,0.5\n"Gene1",0.2,0.4\n',
    "rank_genes_groups_df": ",group,names,scores\n0,A,Gene3,9.5\n1,B,Gene1,8.5\n2,B,Gene3,1.5\n",
    "a column of remarks": "Gene3,marker\nGene1,control\n",
    "a column of kinds": "Gene3\tgene\nGene1\tgene\n",
    "write.table": '"x"\n"4" "Gene3"\n"2" "Gene1"\n',
    "write.table without quotes": "x\n1\tGene3\n2\tGene1\n",
}


def test_a_list_of_genes_may_be_a_table(llot, fit, tmp_path):
    fit()
    for name, text in MARKERS.items():
        (tmp_path / "genes.txt").write_text(text)
        found = llot.table("predict", tmp_path / "store", "--genes-file", tmp_path / "genes.txt")
        assert list(found) == ["Gene3", "Gene1"], name


def test_two_genes_with_like_names_keep_them(fit):
    symbols = ["hbae1", "hbae1.1", *GENES[2:-1], GENES[2]]
    counts = CELLS.set_axis(IDS, axis=1)
    counts[IDS[1]] *= 9
    cells = h5ad(counts, None, var={"gene_symbols": symbols})
    spots = h5ad(SPOTS.set_axis(["hbae1", *GENES[1:]], axis=1))
    assert fit(spatial=spots, cells=cells)[0].names("cells/genes")[:2] == symbols[:2]


def test_a_copy_that_both_files_have_keeps_its_name(fit):
    names = ["hbae1", "hbae1.1", *GENES[2:]]
    spots = h5ad(SPOTS.set_axis(names, axis=1).assign(hbae1=0))
    assert fit(spatial=spots, cells=CELLS.set_axis(names, axis=1))[0].names("spots/genes") == names


@pytest.mark.parametrize(("own", "other"), [("{}", "{}2"), ("treated_{}", "untreated_{}")])
def test_another_samples_affix_is_refused(fit, own, other):
    spots = SPOTS.rename(index=own.format)
    assert "coords.csv" in fit(spatial=spots, coords=PLACES.rename(index=other.format), status=1)[1]


def test_labels_that_were_numbered_afresh_are_refused(fit):
    cells = h5ad(CELLS.set_axis([str(3 * j) for j in range(len(CELLS))]), None)
    labels = pd.DataFrame({"type": ["ab"[j % 2] for j in range(len(CELLS))]})
    assert "labels.csv" in fit(cells=cells, labels=labels, status=1)[1]


def test_a_biotype_is_no_feature_type(fit):
    biotypes = ["lncRNA" if k % 4 == 0 else "protein" for k in range(len(GENES))]
    assert fit(spatial=h5ad(var={"type": biotypes}))[0].names("spots/genes") == list(GENES)


def test_shuffled_numbers_that_start_elsewhere_are_refused(fit):
    places = PLACES.set_axis(range(48)).iloc[SHUFFLED]
    said = fit(spatial=SPOTS.set_axis(range(1, 49)), coords=places, status=1)[1]
    assert "from 0" in said and "from 1" in said and "--unplaced" not in said


def test_the_flys_y_and_z_stay_genes(fit):
    names = {"Gene0": "y", "Gene1": "z", "Gene2": "blanks", "Gene3": "row", "Gene4": "Max"}
    stored, _ = fit(spatial=h5ad(SPOTS.rename(columns=names)), cells=CELLS.rename(columns=names))
    assert stored.description["shared"] == 16


def test_options_keep_what_would_be_left_out(fit):
    spots = OUTSIDE.assign(**{"Blank-1": 1})
    stored, _ = fit(
        "--off-tissue", "keep", "--non-genes", "keep", spatial=spots, coords=bare(FLAGGED)
    )
    assert stored.expression("spots").shape == (49, 17)


def test_spots_without_a_row_can_be_dropped(fit):
    stored, said = fit("--unplaced", "drop", spatial=SPOTS, coords=PLACES[2:])
    assert stored.names("spots/names") == BARCODES[2:] and "2 of 48" in said
    np.testing.assert_array_equal(stored.positions(), XY[2:])


def test_sections_and_overlapping_samples_become_slices(fit):
    side_by_side, mixed = np.repeat(["a", "b"], 24), np.tile(["a", "b"], 24)
    assert fit(spatial=h5ad(obs={"sample": side_by_side}))[0].description["slices"] == 0
    assert fit(spatial=h5ad(obs={"library_id": mixed}))[0].labels("spots") == list(mixed)
    stored, _ = fit(spatial=SPOTS, coords=PLACES.assign(slice=side_by_side))
    assert stored.labels("spots") == list(side_by_side)
    attributes = {"spatialdata_attrs": {"region_key": "of"}}
    assert fit(spatial=h5ad(obs={"of": mixed}, uns=attributes))[0].labels("spots") == list(mixed)
    assert (
        fit("--slices", "none", spatial=h5ad(obs={"section": mixed}))[0].description["slices"] == 0
    )
    stored, said = fit(spatial=h5ad(spatial=XY % 500, obs={"fov": side_by_side}))
    assert stored.description["slices"] == 2 and "origin of its own" in said


def test_the_spatial_key(fit):
    data = h5ad(spatial=XY[::-1], obsm={"aligned": XY})
    assert_clean(fit("--spatial-key", "aligned", spatial=data)[0])
    assert "it has aligned, spatial" in fit("--spatial-key", "no", spatial=data, status=1)[1]


def test_dates_are_matched_only_where_they_are_certain(fit):
    true = {"Gene0": "Septin7", "Gene1": "March5", "Gene2": "Marc1", "Gene3": "March1"}
    dates = {"Gene0": "7-Sep", "Gene1": "2021-03-05", "Gene2": "1-Mar", "Gene3": "44256"}
    stored, said = fit(spatial=h5ad(SPOTS.rename(columns=true)), cells=CELLS.rename(columns=dates))
    assert stored.description["shared"] == 14 and "(1-Mar, 44256)" in said


def test_a_gene_is_found_by_id_or_symbol(llot, fit, tmp_path):
    symbols = ["Twin", "Twin", *GENES[2:]]
    cells = h5ad(CELLS.set_axis(IDS, axis=1), None, var={"feature_name": symbols})
    fit(spatial=h5ad(SPOTS.set_axis(IDS, axis=1)), cells=cells)
    by_id, by_symbol = (
        llot.table("predict", tmp_path / "store", "--genes", g) for g in (IDS[5], "Gene5")
    )
    np.testing.assert_array_equal(by_id[IDS[5]], by_symbol["Gene5"])
    assert IDS[1] in llot("predict", tmp_path / "store", "--genes", "Twin", status=1).stderr


@pytest.mark.parametrize(("encoding", "label"), [("gbk", "神经元"), ("shift_jis", "表皮細胞")])
def test_the_encoding_can_be_named(fit, encoding, label):
    labels = pd.Series([label, "B"] * 35, CELLS.index, name="type").to_csv().encode(encoding)
    stored, said = fit("--encoding", encoding, labels=labels)
    assert stored.labels("cells")[0] == label and said == ""
