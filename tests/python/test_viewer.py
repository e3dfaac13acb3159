"""The page of `llot-inspect view` in Chromium. Its numbers must be the command line's."""

import itertools
import re
import signal
import subprocess
import time

import anndata
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from selenium.webdriver import Keys
from selenium.webdriver.support.select import Select
from viewing import Page, serving, start_chromium

SQUARE = [(-90, -70), (60, -70), (60, 80), (-90, 80)]
THREE_DIGITS = {"rel": 6e-3, "abs": 1e-9}


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    folder = tmp_path_factory.mktemp("browser")
    driver = start_chromium(folder)
    if not driver:
        pytest.skip("no browser to open the viewer in; install chromium and chromium-driver")
    with driver:
        yield Page(driver, folder)


@pytest.fixture(scope="module")
def cells(simulated):
    """The simulated cells, with a UMAP."""
    data = anndata.read_h5ad(simulated / "cells.h5ad")
    data.obsm["X_umap"] = np.random.default_rng(0).uniform(-5, 5, (len(data), 2))
    return data


@pytest.fixture(scope="module")
def store(llot, simulated, cells, tmp_path_factory):
    folder = tmp_path_factory.mktemp("viewed")
    cells.write_h5ad(folder / "cells.h5ad")
    files = ["--spatial", simulated / "spatial.h5ad", "--cells", folder / "cells.h5ad"]
    llot("fit", *files, "--labels", "cell_type", "-o", folder / "tissue.llot")
    return folder / "tissue.llot"


@pytest.fixture(scope="module")
def spots(simulated):
    return anndata.read_h5ad(simulated / "spatial.h5ad")


@pytest.fixture(scope="module")
def coupling(llot, store, spots, cells):
    llot("export", store, "-o", store.parent / "coupling.npy")
    return pd.DataFrame(np.load(store.parent / "coupling.npy"), spots.obs_names, cells.obs_names)


@pytest.fixture(scope="module")
def proportions(llot, store):
    return llot.table("deconvolve", store)


@pytest.fixture(scope="module")
def measured(llot_inspect, store, spots):
    total = llot_inspect.json("summary", store)["data"]["spatial"]["target_total"]
    counts = spots.to_df()
    return np.log1p(counts.div(counts.sum(axis=1), axis=0) * total)


@pytest.fixture(scope="module")
def server(llot_inspect, store):
    with serving(llot_inspect.path, store) as running:
        yield running


@pytest.fixture
def page(browser, server):
    browser.open(server.url)
    browser.errors()
    yield browser
    assert browser.errors() == []


def number(text):
    """The first number after any label, with a percentage as a fraction."""
    found = re.search(r"(-?[\d.]+(?:e[-+]?\d+)?)( %)?", text.split(": ")[-1].replace("−", "-"))
    return float(found[1]) / (100 if found[2] else 1)


def partners(page, side):
    texts = page.texts(f"#{side}-details .partners td")
    return pd.DataFrame({"type": texts[1::3], "share": map(number, texts[2::3])}, texts[::3])


def assert_strongest(listed, masses):
    shares = masses / masses.sum()
    assert list(listed.share) == pytest.approx(list(shares[listed.index]), **THREE_DIGITS)
    assert list(listed.share) == pytest.approx(list(shares.nlargest(10)), **THREE_DIGITS)


def tree_shares(page):
    amounts = map(number, page.texts("#tree .amount"))
    return dict(zip(page.texts("#tree .name"), amounts, strict=True))


def saved(page, side):
    path = page.download(f"#{side}-details a", f"{side}.csv")
    return pd.read_csv(path, converters={0: str}, keep_default_na=False).set_index(side[:-1])


def assert_rectangle(places, chosen):
    """Some points were chosen, and they are all that lie within their bounds."""
    inside = (places >= places.loc[chosen].min()) & (places <= places.loc[chosen].max())
    assert 10 < len(chosen) < len(places)
    assert list(places.index[inside.all(axis=1)]) == list(chosen)


def test_the_first_view_has_the_verdict_and_the_types(page, llot_inspect, store, proportions):
    verdict = llot_inspect.json("summary", store)["verdict"]
    assert page.find("#verdict").text == "better than chance"
    assert f"r = {verdict['correlation']:.2f}" in page.find("#headline").text
    assert tree_shares(page) == pytest.approx(dict(proportions.mean()), abs=6e-4)
    spot, commonest = page.hover("tissue")
    assert commonest == proportions.loc[spot].idxmax()


def test_a_click_tells_what_is_here(page, llot_inspect, store, proportions, measured, cells):
    spot = page.hover("tissue")[0]
    page.click()
    assert page.find("#spots-details h2").text == f"Spot {spot}"
    top = pd.DataFrame(llot_inspect.json("spot", store, spot)["top"]).set_index("cell")
    listed = partners(page, "spots")
    assert list(listed.share) == pytest.approx(list(top.share), **THREE_DIGITS)
    assert list(listed.index) == list(top.index)
    assert list(listed.type) == list(top.type) == list(cells.obs.cell_type[top.index])
    assert tree_shares(page) == pytest.approx(dict(proportions.loc[spot]), abs=6e-4)
    genes = page.rows("#spots-details .genes")
    excess = measured.loc[spot] - measured.mean()
    assert list(genes) == list(excess[excess > 0].nlargest(10).index)
    assert list(map(number, genes.values())) == pytest.approx(
        list(measured.loc[spot, list(genes)]), abs=6e-3
    )


def test_a_lasso_of_spots_is_summed_and_saved(page, spots, coupling, proportions):
    page.drag("tissue", SQUARE, shift=True)
    chosen = saved(page, "spots")
    places = pd.DataFrame(spots.obsm["spatial"], spots.obs_names)
    assert_rectangle(places, chosen.index)
    assert page.find("#spots-details h2").text == f"{len(chosen)} spots"
    np.testing.assert_allclose(chosen[["x", "y"]], places.loc[chosen.index], rtol=1e-6)
    expected = proportions.loc[chosen.index]
    np.testing.assert_allclose(chosen[proportions.columns], expected, atol=1e-6)
    types = {name: number(text) for name, text in page.rows("#spots-details .types").items()}
    assert types and types == pytest.approx(dict(expected.mean()[list(types)]), abs=6e-4)
    masses = coupling.loc[chosen.index].sum()
    assert_strongest(partners(page, "spots"), masses)
    cell, share = page.hover("umap")
    assert number(share) == pytest.approx(masses[cell] / masses.sum(), **THREE_DIGITS)


def test_a_type_and_a_branch_show_where_they_live(page, proportions, cells):
    for button, count in (("#tree .leaf:nth-of-type(3)", 1), ("#tree .branch", 2)):
        page.press(button)
        types = page.texts('#tree .leaf[aria-pressed="true"] .name')
        assert len(types) == count
        assert set(saved(page, "cells").index) == set(cells.obs.query("cell_type in @types").index)
        for x in (-80, 0, 80):
            spot, share = page.hover("tissue", x)
            assert number(share) == pytest.approx(
                proportions.loc[spot, types].sum(), **THREE_DIGITS
            )


def test_cells_show_where_they_live(page, llot_inspect, store, cells, coupling):
    page.press('[aria-label="Drag to select, as with Shift: umap"]')
    page.drag("umap", [(x // 2, y // 2) for x, y in SQUARE])
    chosen = saved(page, "cells")
    assert_rectangle(pd.DataFrame(cells.obsm["X_umap"], cells.obs_names), chosen.index)
    assert list(chosen.type) == list(cells.obs.cell_type[chosen.index])
    masses = coupling[chosen.index].sum(axis=1)
    assert_strongest(partners(page, "cells"), masses)
    spot, share = page.hover("tissue")
    assert number(share) == pytest.approx(masses[spot] / masses.sum(), **THREE_DIGITS)

    clicked = page.hover("umap")[0]
    page.click()
    assert page.find("#cells-details h2").text == f"Cell {clicked}"
    page.enter("#find-cells", cells.obs_names[17])
    top = pd.DataFrame(llot_inspect.json("cell", store, 17)["top"]).set_index("spot")
    assert dict(partners(page, "cells").share) == pytest.approx(dict(top.share), **THREE_DIGITS)


def test_a_gene_is_predicted_beside_its_measurement(page, llot, store, measured):
    predicted, quality = llot.table("predict", store), llot.table("quality", store)
    hidden = predicted.columns.difference(measured.columns)[0]
    for gene, kinds in ((measured.columns[4], 2), (hidden, 1)):
        page.enter("#gene", gene.upper())
        assert page.find("#gene-details h2").text == gene
        assert gene in page.driver.execute_script(
            "return [...document.getElementById('gene-list').options].map(({ value }) => value)"
        )
        evidence = map(number, page.rows("#gene-details .evidence").values())
        assert list(evidence) == pytest.approx(list(quality.loc[gene].dropna()), **THREE_DIGITS)
        spot, *values = page.hover("tissue", 40, -120)
        expected = [table.loc[spot, gene] for table in (predicted, measured)[:kinds]]
        assert list(map(number, values)) == pytest.approx(expected, rel=6e-4)
    page.enter("#gene", "nope")
    assert "no gene called 'nope'" in page.find("#error").text
    assert all("400" in message for message in page.errors())
    assert len(page.hover("tissue")) == 2


def test_the_matrix_goes_down_to_entries_and_tiles(page, llot_inspect, store, cells):
    assert page.hover("matrix")[0].startswith("mean entry")
    page.type("#matrix", "+" * 8)
    value, *lines = page.hover("matrix", 20, 10)
    (spot, _), (cell, cell_type) = (line.split(": ")[1].split(", ") for line in lines)
    assert value.startswith("entry") and cell_type == cells.obs.cell_type[cell]
    entry = llot_inspect.json("entry", store, spot, cell)["value"]
    assert number(value) == pytest.approx(entry, rel=6e-4)
    page.click()
    assert page.texts("aside h2") == [f"Spot {spot}", f"Cell {cell}"]
    page.drag("matrix", [(-100, 0), (0, 5), (100, 0)], shift=True)
    assert cell in saved(page, "cells").index and len(saved(page, "cells")) > 1

    header, *rows = llot_inspect.json("tiles", store)["table"]
    tiles = {row[0]: dict(zip(header, row, strict=True)) for row in rows}
    for layer in ("bytes", "error"):
        Select(page.find("#layer")).select_by_value(layer)
        page.settle()
        for x in (-150, 150):
            tile, value = page.hover("matrix", x)
            assert number(value) == pytest.approx(tiles[tile.split()[1]][layer], rel=1e-5)


def test_the_address_restores_the_view_and_a_png_saves_it(page):
    first = page.picture("tissue")
    page.drag("tissue", SQUARE, shift=True)
    page.press("#tree .leaf")
    for view in ("tissue", "umap", "matrix"):
        page.press(f'[aria-label="Zoom in: {view}"]')
        before = page.picture(view)
        page.drag(view, [(0, 0), (30, 20)])
        assert page.picture(view) != before
    time.sleep(0.3)  # The address follows a movement after a pause.
    page.driver.execute_script("document.activeElement.blur()")
    page.settle()

    def look():
        return [page.picture(view) for view in ("tissue", "umap", "matrix")], page.texts("aside")

    before = look()
    page.open(page.driver.current_url)
    assert look() == before
    with Image.open(page.download('[aria-label="Save as PNG: tissue"]', "tissue.png")) as image:
        assert image.width == 3 * page.find("#tissue").get_property("clientWidth")
        assert len(image.getcolors(1 << 24)) > 50
    page.open(page.driver.current_url.split("#")[0])
    page.press("#tree .leaf")
    page.driver.back()
    page.wait(lambda: page.picture("tissue") == first)


def test_the_keyboard_is_enough(page, spots):
    keys = page.driver.switch_to
    page.type("body", "/")
    keys.active_element.send_keys("gene03", Keys.ENTER)
    page.settle()
    assert page.find("#gene-details h2").text == "gene03"
    for tabs in itertools.count():
        assert tabs < 60
        if keys.active_element.get_attribute("id") == "tissue":
            break
        keys.active_element.send_keys(Keys.TAB)
    page.type("#tissue", Keys.ESCAPE)
    assert page.texts("aside h2") == []
    page.type("#tissue", "+", Keys.LEFT)
    spot = page.tooltip()[0]
    page.type("#tissue", Keys.ENTER)
    assert page.find("#spots-details h2").text == f"Spot {spot}"
    page.type("#tissue", "0l", *(arrow * 6 + "l" for arrow in (Keys.UP, Keys.LEFT, Keys.DOWN)))
    page.type("#tissue", Keys.ENTER)
    places = pd.DataFrame(spots.obsm["spatial"], spots.obs_names)
    assert_rectangle(places, saved(page, "spots").index)


def test_a_sample_of_cells_is_said_to_be_one(browser, llot_inspect, store, coupling):
    with serving(llot_inspect.path, store, "--max-entries", 300 * 64 * 5) as server:
        browser.open(f"{server.url}#spots=one:7")
        assert "From a sample of 320 of 700 cells" in browser.find("#spots-details").text
        assert "from 320 of these 700" in browser.find("#matrix").get_attribute("aria-description")
        assert "from 320 of 700" in browser.find("#umap").get_attribute("aria-description")
        read = ~np.isnan(server.ask("points", side="cells", spots="one:7")["partnerShare"])
    listed = partners(browser, "spots")
    listed.share *= 700 / 320
    assert_strongest(listed, coupling.iloc[7][read])


def test_slices_turning_and_hostile_names(browser, llot, llot_inspect, spots, cells, tmp_path):
    markup = '<img id=made src=x>"'
    spots, cells = spots.copy(), cells.copy()
    spots.obs_names = [f"={markup}{i}" for i in range(len(spots))]
    spots.obs["slice"] = np.where(np.arange(len(spots)) % 2, markup, "plain")
    depth = np.ptp(spots.obsm["spatial"]) / 4 * (spots.obs["slice"] == markup)
    spots.obsm["spatial"] = np.column_stack([spots.obsm["spatial"], depth])
    cells.obs["cell_type"] = [markup + name for name in cells.obs.cell_type]
    for name, data in (("spots", spots), ("cells", cells)):
        data.var_names = markup + data.var_names
        data.write_h5ad(tmp_path / f"{name}.h5ad")
    files = ["--spatial", "spots.h5ad", "--cells", "cells.h5ad", "--labels", "cell_type"]
    llot("fit", *files, "--slices", "slice", "-o", "<s id=made>", cwd=tmp_path)
    names = {
        key: set("'" + group.index) for key, group in spots.obs.groupby("slice", observed=True)
    }
    page = browser
    with serving(llot_inspect.path, tmp_path / "<s id=made>", "--view", "xy") as server:
        page.open(server.url)
        page.type("#yaw", Keys.RIGHT * 18)  # Seen from the side, the slices are two lines.
        page.drag("tissue", [(10, -350), (250, -350), (250, 350), (10, 350)], shift=True)
        assert set(saved(page, "spots").index) == names[markup]
        page.type("#yaw", Keys.LEFT * 18)
        Select(page.find("#slice")).select_by_visible_text("plain")
        page.drag("tissue", SQUARE, shift=True)
        assert set() < set(saved(page, "spots").index) < names["plain"]
        page.press("#spots-details .genes button")
        assert page.find("#gene-details h2").text.startswith(markup)
    assert page.find("#store").text == "<s id=made>"
    assert all(name.startswith(markup) for name in page.texts("#tree .name"))
    assert page.texts("#made") == []


def test_visium_lies_over_its_image(browser, llot, llot_inspect, shared, tmp_path):
    data = shared / "data"
    files = ["--spatial", data / "visium_embryo/outs", "--cells", data / "embryo/cells.csv.gz"]
    llot("fit", *files, "--method", "paper", "--iterations", 1, "-o", tmp_path / "store")
    with serving(llot_inspect.path, tmp_path / "store") as server:
        browser.open(server.url)
        assert "--labels" in browser.find("#tree").text
        assert server.ask("layout")["layout"]["micronsPerUnit"] > 0
        stained = []
        for key in (Keys.END, Keys.HOME):
            browser.type("#opacity", key)
            path = browser.download('[aria-label="Save as PNG: tissue"]', "tissue.png")
            with Image.open(path) as image:
                red, green, _ = np.asarray(image.convert("RGB")).astype(int).transpose(2, 0, 1)
            stained.append((red - green > 100).mean())
        browser.enter("#gene", "Ttn")
        assert browser.find("#gene-details h2").text == "Ttn"
    assert stained[0] < 0.01 < 0.2 < stained[1]


def test_a_fit_is_followed_from_its_import_to_its_end(
    browser, llot, llot_inspect, package, simulated, tmp_path
):
    store = tmp_path / "store"

    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        package.fit(simulated / "spatial.h5ad", simulated / "cells.h5ad", store, progress=interrupt)
    with serving(llot_inspect.path, store) as server:
        browser.open(server.url)
        assert "stopped while importing" in browser.find("#progress").text
        assert browser.find("#verdict").text == "not tested"
        assert server.fetch(f"{server.home}/matrix?size=9,9").status == 409
        llot("resume", store)
        browser.wait(lambda: not browser.find("#progress").is_displayed())
        browser.settle()
        assert browser.find("#verdict").text == "better than chance"
        assert browser.hover("matrix")[0].startswith("mean entry")


def test_a_running_fit_is_followed(browser, llot, llot_inspect, inputs, tmp_path):
    store = tmp_path / "store"
    endless = ["--method", "paper", "--iterations", 10000, "--checkpoint", 0, "--threads", 1]
    command = llot.command("fit", *inputs, *endless, "-o", store)

    def progress():
        return browser.find("#progress").text

    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as fit:
        try:
            browser.wait(
                lambda: "has_coupling" in llot_inspect("summary", store, status=None).stdout
            )
            fit.send_signal(signal.SIGSTOP)
            with serving(llot_inspect.path, store) as server:
                browser.open(server.url)
                first = progress()
                assert first.startswith("The fit is running")
                fit.send_signal(signal.SIGCONT)
                browser.wait(lambda: "Iterations" in progress() and progress() != first)
                fit.send_signal(signal.SIGINT)
                assert fit.wait() == 130
                browser.wait(lambda: "llot resume" in progress())
                browser.settle()
                assert f"Passes: {llot_inspect.json('summary', store)['passes']:,}." in progress()
                assert browser.find("#trace").is_displayed()
                spot = browser.hover("tissue")[0]
                browser.click()
                top = llot_inspect.json("spot", store, spot)["top"]
                assert list(partners(browser, "spots").index) == [item["cell"] for item in top]
        finally:
            fit.kill()
