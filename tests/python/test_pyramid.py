"""A sampled fit's queries, which go through both sides' potentials and the pyramid."""

import re
import shutil
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from stored import StoredFit

SPOTS, CELLS = 9000, 2500


@pytest.fixture(scope="module")
def large(llot, tmp_path_factory):
    """More spots than a sample of them holds, and every entry as `export` writes it."""
    folder = tmp_path_factory.mktemp("pyramid")
    sizes = ["--n-spots", SPOTS, "--n-cells", CELLS, "--n-genes", 40, "--n-shared", 40]
    llot("simulate", *sizes, "-o", folder)
    inputs = ["--spatial", folder / "spatial.h5ad", "--cells", folder / "cells.h5ad"]
    inputs += ["--labels", "cell_type", "--sample-above", 0]
    store = folder / "fit.llot"
    summary = llot.json("fit", *inputs, "-o", store)
    llot("export", store, "-o", folder / "coupling.npy")
    entries = np.load(folder / "coupling.npy")
    (folder / "coupling.npy").unlink()
    return SimpleNamespace(
        store=store, inputs=inputs, summary=summary, entries=entries, stored=StoredFit(store)
    )


def test_every_query_gives_the_exported_entries(llot_inspect, large):
    for spot, cell in (0, 0), (4321, 1234), (SPOTS - 1, CELLS - 1):
        found = llot_inspect.json("entry", large.store, spot, cell)["value"]
        assert found == pytest.approx(large.entries[spot, cell], rel=1e-4, abs=0)
    for command, index, wanted in (
        ("spot", 8999, large.entries[8999]),
        ("cell", 2499, large.entries[:, 2499]),
    ):
        top = pd.DataFrame(llot_inspect.json(command, large.store, index, "--top", 9000)["top"])
        np.testing.assert_allclose(top.sort_values("index")["value"], wanted, 1e-4, 1e-25)
    tile = llot_inspect.json("tile", large.store, 17, 39)
    rows = large.stored.order[tile["first_spot"] : tile["last_spot"] + 1]
    wanted = large.entries[rows, tile["first_cell"] :]
    assert (tile["spots"], tile["cells"]) == wanted.shape == (SPOTS % 512, CELLS % 64)
    assert [tile["mass"], tile["max"]] == pytest.approx([wanted.sum(), wanted.max()], 1e-4, 0)


def test_the_reported_errors_are_near_the_true_ones(llot_inspect, large):
    exact = llot_inspect.json("verify", large.store, "--exact")
    probed = llot_inspect.json("verify", large.store)
    assert exact["ok"] and probed["ok"] and probed["estimated"] and "estimated" not in exact
    true_error = np.abs(large.entries.sum(axis=1, dtype=float) - 1 / SPOTS).sum()
    assert exact["spot_error"] == pytest.approx(true_error, rel=1e-3)
    for found in probed["spot_error"], large.summary["marginal_error"]:
        assert found == pytest.approx(exact["spot_error"], rel=0.3)
    for found in probed["cell_error"], large.summary["cell_marginal_error"]:
        assert found == pytest.approx(exact["cell_error"], rel=0.3)


def test_the_pyramid_sums_the_entries_at_every_level(large):
    finest, facts = large.stored.pyramid(), large.summary["pyramid"]
    states = np.eye(finest.shape[1])[large.stored.array("predictor/cell-states", "<u2")]
    wanted = np.add.reduceat(large.entries[large.stored.order], range(0, SPOTS, 256)) @ states
    error = np.abs(finest - wanted).sum()
    assert facts["error"] == pytest.approx(error, rel=0.3)
    assert error < np.abs(np.outer(wanted.sum(axis=1), wanted.sum(axis=0)) - wanted).sum() / 4
    assert facts["levels"] == 2
    joined = np.add.reduceat(finest, range(0, len(finest), 4))
    assert np.abs(large.stored.pyramid(1) - joined).sum() < 2e-3


def test_the_map_and_the_tiles_come_from_the_pyramid(llot_inspect, large):
    def listed(*more):
        return llot_inspect.table("tiles", large.store, "-o", "-", *more)

    found, exact = listed(), listed("--exact")
    assert set(found["codec"]) == {"pyramid"} and set(exact["codec"]) == {"recomputed"}
    assert found.index.equals(exact.index) and found["nonzeros"].equals(exact["nonzeros"])
    assert (found["mass"] - exact["mass"]).abs().sum() < large.summary["pyramid"]["error"]
    assert listed("--top", 7).equals(found.nlargest(7, "mass"))
    assert "--exact" in llot_inspect("map", large.store).stderr
    drawn = np.array(llot_inspect.json("map", large.store)["values"])
    np.testing.assert_allclose(drawn.ravel(), found["mass"], rtol=1e-5)


def test_a_poorly_sampled_fit_says_so_until_it_is_polished(llot, llot_inspect, large, tmp_path):
    store = tmp_path / "fit.llot"
    poor = ["--sample-size", 16, "--lambda1", 0.02]
    summary = llot.json("fit", *large.inputs, *poor, "-o", store, status=3)
    assert not summary["converged"] and summary["marginal_error"] > 1.25 * summary["tolerance"]
    assert "--polish" in llot_inspect("verify", store, status=1).stderr
    assert llot_inspect.json("verify", store, "--quick")["ok"]
    assert llot.json("resume", store, "--polish")["converged"]
    assert llot_inspect.json("verify", store)["ok"]


def test_resuming_with_room_for_the_tiles_stores_them(llot, large, tmp_path):
    store = shutil.copytree(large.store, tmp_path / "fit.llot")
    assert "already finished" in llot("resume", store, "--disk", "1M").stderr
    summary = llot.json("resume", store, "--disk", "1G")
    assert summary["tiles_stored"] and summary["marginal_error"] <= 1e-3


def test_exact_maps_of_types_sum_the_entries(llot, large):
    types = pd.get_dummies(large.stored.labels("cells"), dtype=float)
    shares = large.entries @ types.to_numpy()
    shares /= shares.sum(axis=1, keepdims=True)
    found = llot.table("locate", large.store, "--by-label", "--exact")[types.columns]
    np.testing.assert_allclose(found, shares / shares.sum(axis=0), rtol=1e-3)


def test_a_refusal_names_enough_memory(llot, llot_inspect, large):
    for program, command, *more in (
        (llot_inspect, "cell", 5),
        (llot_inspect, "verify"),
        (llot, "locate", "--by-label"),
        (llot, "assign"),
    ):
        arguments = [command, large.store, *more, "--threads", 1, "--memory"]
        refusal = program(*arguments, "43M", status=1).stderr
        program(*arguments, re.search(r"raise --memory to (\d+M)", refusal)[1])


@pytest.mark.parametrize("kind", ["pyramid/cells", "pyramid/tile", "predictor/group-potentials"])
def test_damage_is_named_in_both_modes(llot_inspect, large, tmp_path, kind):
    file = shutil.copytree(large.store, tmp_path / "fit.llot") / "data.mdb"
    data = bytearray(file.read_bytes())
    data[data.index(large.stored.records[kind, 0, 0]) + 50] ^= 1
    file.write_bytes(data)
    for mode in [], ["--quick"]:
        report = llot_inspect.json("verify", file.parent, *mode, status=1)
        assert kind in report["problems"][0] and "needs_polish" not in report


@pytest.mark.parametrize("cells", [1, 20])
def test_assign_deals_a_large_fit_into_markets(llot, large, tmp_path, cells):
    """With 20 to a spot, one type for all makes enough seats for several markets."""
    names = large.stored.names("cells/names")
    arguments = ["assign", large.store, "--cells-per-spot", cells]
    if cells > 1:
        pd.Series("any", names, name="type").to_csv(tmp_path / "types.csv", index_label="cell")
        arguments += ["--labels", tmp_path / "types.csv"]
    seats = llot.table(*arguments, "--threads", 2)
    assert len(seats) == SPOTS * cells and not seats.duplicated(["spot", "cell"]).any()
    assert seats["spot"].value_counts().between(cells / 4, cells * 4).all()
    rows = pd.Index(large.stored.names("spots/names")).get_indexer(seats["spot"])
    columns = pd.Index(names).get_indexer(seats["cell"])
    shuffled = pd.Series(columns).groupby(seats["cell_type"].to_numpy())
    chance = shuffled.transform(np.random.default_rng(0).permutation)
    found, wanted = (np.log(large.entries[rows, each]).mean() for each in (columns, chance))
    assert found > wanted + 1
    assert seats.equals(llot.table(*arguments, "--threads", 1))
