"""The Python package, over the library beside $LLOT_BIN. Its results must be the command line's."""

import errno
import logging
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import anndata
import numpy as np
import pandas as pd
import pytest

QUICK = {"lambda1": 0.1}


@pytest.fixture(scope="module")
def paths(simulated):
    return simulated / "spatial.h5ad", simulated / "cells.h5ad"


@pytest.fixture
def data(paths):
    return tuple(map(anndata.read_h5ad, paths))


@pytest.fixture(scope="module")
def store(package, fitted):
    with package.open(fitted) as opened:
        yield opened


@pytest.fixture(scope="module")
def wanted(package, paths, tmp_path_factory):
    """The coupling of a quick fit from files."""
    with package.fit(*paths, tmp_path_factory.mktemp("wanted") / "store", **QUICK) as opened:
        return np.asarray(opened.coupling)


def with_matrix(data, matrix):
    return anndata.AnnData(matrix, data.obs, data.var)


def as_view(data):
    extra = data[:5].copy()
    extra.obs_names += "-extra"
    return anndata.concat([extra, data])[5:]


FORMS = {
    "sparse": lambda data, path: data,
    "csc": lambda data, path: with_matrix(data, data.X.tocsc()),
    "fortran": lambda data, path: with_matrix(data, data.X.toarray(order="F").astype(int)),
    "view": lambda data, path: as_view(data),
    "dense view": lambda data, path: as_view(with_matrix(data, data.X.toarray())),
    "frame": lambda data, path: data.to_df(),
    "backed": lambda data, path: anndata.read_h5ad(path, backed="r"),
    "writable": lambda data, path: anndata.read_h5ad(path, backed="r+"),
    "backed view": lambda data, path: anndata.read_h5ad(path, backed="r")[:700],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_data_gives_the_same_fit_twice(package, data, wanted, tmp_path, form):
    spatial, cells = data
    cells.write_h5ad(tmp_path / "cells.h5ad")
    cells = FORMS[form](cells, tmp_path / "cells.h5ad")
    for _ in range(2):
        with package.fit(spatial, cells, tmp_path / "store", work_dir=tmp_path, **QUICK) as store:
            assert np.array_equal(store.coupling, wanted)
    assert sorted(os.listdir(tmp_path)) == ["cells.h5ad", "store"]


def test_data_too_large_to_digest_whole_is_recognized(package, data, tmp_path):
    spatial, cells = data
    wide = anndata.AnnData(np.zeros((700, 13000)), cells.obs)
    wide.X[:, :60] = cells.X.toarray()
    wide.var_names = [*cells.var_names, *wide.var_names[60:]]
    first = package.fit(spatial, wide, tmp_path / "store", **QUICK).summary()["inputs"]["cells"]
    assert first["bytes"] > 2**26
    time.sleep(1)  # File times count in seconds.
    package.fit(spatial, wide, tmp_path / "store", **QUICK)
    wide.X[350, 7] += 1
    with pytest.raises(package.InputError, match="cells has changed"):
        package.fit(spatial, wide, tmp_path / "store", **QUICK)


def test_layers_raw_and_untidy_columns(package, data, wanted, tmp_path):
    spatial, cells = data
    spatial.layers["a"], spatial.layers["b"], spatial.X = spatial.X, spatial.X * 2, None
    cells.raw = cells.copy()
    cells.obs["T/B"] = [1, "a", None, 2.5] * 175
    cells.obs["count"] = pd.array([None, *range(699)], dtype="Int64")
    with pytest.raises(package.InputError, match=r"spatial has no X\n.*a, b"):
        package.fit(spatial, cells, tmp_path / "store")
    layers = {"spatial_layer": "a", "cells_layer": "raw"}
    store = package.fit(spatial, cells[:, :3], tmp_path / "store", **layers, **QUICK)
    assert np.array_equal(store.coupling, wanted)


def test_columns_in_memory_join_by_name_or_order(package, data, paths, tmp_path):
    wanted = package.fit(*paths, tmp_path / "files", labels="cell_type", **QUICK).coupling
    spatial, cells = data
    types = cells.obs.pop("cell_type")
    coords = spatial.obsm.pop("spatial")
    store = package.fit(spatial, cells, tmp_path / "a", coords=coords, labels=types[::-1], **QUICK)
    assert np.array_equal(store.coupling, wanted)
    assert np.allclose(store.positions, coords)
    by_name = store.deconvolve()
    assert by_name.equals(store.deconvolve(list(types)))
    assert np.allclose(by_name, store.deconvolve(types.cat.codes.to_numpy()))


def test_numbered_columns_do_not_become_a_row(package, data, tmp_path):
    spatial, cells = data
    spatial.obs_names = [str(spot) for spot in range(300)]
    coords = pd.DataFrame(spatial.obsm.pop("spatial"))
    edges = np.array([[5, 6, 0.5], [6, 7, 1]])
    (tmp_path / "edges.csv").write_text("5,6,0.5\n6,7,1\n")
    from_array, from_file = (
        package.fit(spatial, cells, tmp_path / name, coords=coords, edges=given, **QUICK)
        for name, given in [("a", edges), ("b", tmp_path / "edges.csv")]
    )
    assert np.array_equal(from_array.positions, coords)
    assert from_array.predict().to_df().equals(from_file.predict().to_df())
    assert np.array_equal(from_array.coupling, from_file.coupling)
    with pytest.raises(package.InputError, match=r"but spatial\.h5ad has 300"):
        from_array.transfer(["a", "b"])


def test_paths_may_start_at_home(package, simulated, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "data").symlink_to(simulated)
    inputs = "~/data/spatial.h5ad", "~/data/cells.h5ad"
    assert package.plan(*inputs, work_dir="~")["cells"] == 700
    store = package.fit(*inputs, "~/store", work_dir="~", **QUICK)
    assert store.path == tmp_path / "store" and store.predict("gene01").shape == (300, 1)


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("locate", {"top": 2, "seed": 5}),
        ("deconvolve", {}),
        ("annotate", {"cells_per_spot": 1}),
        ("assign", {"cells_per_spot": 2.5}),
        ("transfer", {"spot_labels": "region"}),
        ("transfer", {"spot_labels": "region", "refine": "no"}),
        ("effects", {}),
    ],
)
def test_tables_are_the_command_lines(llot, store, fitted, command, options):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    frame = getattr(store, command)(**options)
    frame = frame.astype(dict.fromkeys(frame.select_dtypes("category"), str))
    wanted = llot.table(command, fitted, *flags)
    pd.testing.assert_frame_equal(frame, wanted, check_dtype=False)


def test_predict_and_project(llot, store, fitted, data, tmp_path):
    spatial, cells = data
    predicted = store.predict(["gene45", "gene02"])
    wanted = llot.table("predict", fitted, "--genes", "gene45,gene02")
    assert np.allclose(predicted.to_df()[wanted.columns].loc[wanted.index], wanted)
    assert np.array_equal(predicted.obsm["spatial"], spatial.obsm["spatial"])
    assert store.predict(out=tmp_path / "all.h5ad").isbacked
    assert store.predict("gene02").shape == (300, 1)
    projected, located = store.project(cells[:50]), store.locate(cells.obs_names[:50])
    assert np.corrcoef(projected["y"], located["y"])[0, 1] > 0.95


def test_scanpy_plots_the_results(store, tmp_path):
    matplotlib = pytest.importorskip("matplotlib")
    matplotlib.use("agg")
    scanpy = pytest.importorskip("scanpy")
    predicted = store.predict(["gene45"])
    predicted.obs = predicted.obs.join(store.deconvolve())
    axes = scanpy.pl.embedding(predicted, "spatial", color=["gene45", "type1"], show=False)
    assert [len(panel.collections[0].get_offsets()) for panel in axes] == [300, 300]
    store.plot(tmp_path / "gene.png", genes=["gene45"])
    assert (tmp_path / "gene.png").read_bytes().startswith(b"\x89PNG")


def test_the_coupling_is_indexed_like_numpy(store, tmp_path):
    store.export(tmp_path / "coupling.npy")
    whole, lazy = np.load(tmp_path / "coupling.npy"), store.coupling
    mask = np.arange(700) % 9 == 0
    keys = np.s_[5, -1, (3, 4), ..., (..., 7), 5:5, [], [9, 2, 9]]
    keys += (np.s_[::-7, 60:200:3], np.s_[[1, 2], [699, 0]], np.s_[4, mask], np.ix_([8, 1], [5, 3]))
    for key in keys:
        assert np.shape(lazy[key]) == np.shape(whole[key])
        assert np.allclose(lazy[key], whole[key], rtol=1e-5, atol=0)
    assert lazy["spot003", ["cell002", "cell001"]].tolist() == lazy[2, [1, 0]].tolist()
    for key in (300, (0, -701), (0, 0, 0), 1.5, mask):
        with pytest.raises(IndexError):
            lazy[key]
    with pytest.raises(KeyError, match="no cell nope"):
        lazy[:, "nope"]


def test_cross_validation_is_the_command_lines(package, llot, inputs, data):
    scores = package.cross_validate(*data, folds=2, scale="linear", **QUICK)
    summary = llot.json("cv", *inputs, "--folds", 2, "--scale", "linear", "--lambda1", 0.1)
    assert list(scores.index) == list(data[0].var_names)
    assert scores.attrs["median_pcc"] == summary["median_pcc"]
    assert scores["pcc"].median() == pytest.approx(summary["median_pcc"])


def test_ctrl_c_keeps_the_work_and_the_same_call_resumes(package, data, tmp_path):
    def fit(name, progress):
        return package.fit(*data, tmp_path / name, progress=progress, method="paper", iterations=4)

    def press_halfway(phase, done, *_):
        if phase == "fitting" and done >= 2:
            signal.raise_signal(signal.SIGINT)

    # A job in the background starts with SIGINT ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    reports, resumed_reports = [], []
    whole = fit("whole", lambda phase, *_: reports.append(phase))
    phases = list(dict.fromkeys(reports))
    with pytest.raises(KeyboardInterrupt):
        fit("cut", press_halfway)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert not package.open(tmp_path / "cut").summary()["finished"]
    resumed = fit("cut", lambda phase, *_: resumed_reports.append(phase))
    assert phases[0] not in resumed_reports
    assert np.array_equal(resumed.coupling, whole.coupling)


def test_fits_run_side_by_side_on_threads(package, paths, wanted, tmp_path):
    both_inside = threading.Barrier(2, timeout=60)

    def fit(name):
        waits = [both_inside.wait]
        store = package.fit(
            *paths, tmp_path / name, progress=lambda *_: waits and waits.pop()(), **QUICK
        )
        return np.asarray(store.coupling)

    with ThreadPoolExecutor(2) as pool:
        assert [np.array_equal(got, wanted) for got in pool.map(fit, "ab")] == [True, True]


def test_progress_notes_and_warnings(package, paths, tmp_path, capfd, caplog):
    with caplog.at_level(logging.INFO, "llot"), pytest.warns(package.LlotWarning) as caught:
        store = package.fit(*paths, tmp_path / "a", lambda1=0.001, max_passes=1)
    assert not store.converged
    assert caught.pop(package.ConvergenceWarning).filename == __file__
    assert caplog.records
    assert capfd.readouterr() == ("", "")
    package.simulate(tmp_path / "b", n_spots=9, n_cells=9, n_genes=9, progress=True)
    assert "simulating cells" in capfd.readouterr().err


def test_a_full_scratch_disk_is_a_file_error(package, store, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.ENOSPC, "no space")

    monkeypatch.setattr(pd.DataFrame, "to_csv", refuse)
    with pytest.raises(package.FileError, match=r"labels.*no space\n.*work_dir"):
        store.deconvolve(["a"] * 700)


def test_errors_are_exceptions(package, store, fitted, data, tmp_path):
    spatial, cells = data
    new = tmp_path / "store"
    with pytest.raises(package.UsageError, match="no option lamda1"):
        package.fit(spatial, cells, new, lamda1=1)
    with pytest.raises(package.UsageError, match="no option top"):
        store.plot(tmp_path / "plot.png", genes="gene01", top=3)
    with pytest.raises(package.UsageError, match="no option spatial_layer"):
        store.project(cells, spatial_layer="counts")
    with pytest.raises(package.InputError, match=r"lacks 350 of its 700 values.* index 1$"):
        store.deconvolve(cell_batches=["a", None] * 350)
    with pytest.raises(ValueError, match=r"^max_genes takes a whole number"):
        package.fit(spatial, cells, new, max_genes=-1)
    with pytest.raises(package.UsageError, match="must be an AnnData"):
        package.fit(spatial, 5, new)
    with pytest.raises(ZeroDivisionError):
        package.fit(spatial, cells, tmp_path / "other", progress=lambda *_: 1 / 0)
    with pytest.raises(package.InputError, match="force=True"):
        package.fit(spatial, cells[:100], fitted)
    cells.X.data[0] = np.nan
    with pytest.raises(package.InputError, match=r"^cells\.h5ad: X/data has NaN"):
        package.fit(spatial, cells, new)
    with pytest.raises(package.InputError, match="nope"):
        store.predict("nope")
    with pytest.raises(package.LlotError):
        package.open(new)
    with package.open(fitted) as closed:
        coupling = closed.coupling
    with pytest.raises(package.UsageError, match="closed"):
        coupling[0]
