"""`llot plot` and `llot-inspect map`: the files, and what their pixels say about the fit."""

import xml.etree.ElementTree as ET

import numpy as np
import pandas as pd
import pytest
from matplotlib import colormaps
from PIL import Image

SIDE = 20


@pytest.fixture(scope="module")
def halves(llot, tmp_path_factory):
    """A square tissue with one type on the left and one on the right, and a gradient upward.

    The cells alone have `hidden`, which the right type expresses.
    """
    folder = tmp_path_factory.mktemp("halves")
    rng = np.random.default_rng(0)

    def expression(x, y, prefix):
        right = x >= SIDE / 2
        genes = {"left": 2.0 * ~right, "right": 2.0 * right, "up": y / 8, "down": (SIDE - y) / 8}
        frame = pd.DataFrame({**genes, "hidden": 3.0 * right})
        frame.index = [f"{prefix}{i}" for i in range(len(x))]
        return frame + rng.uniform(0, 0.1, frame.shape)

    y, x = np.divmod(rng.permutation(SIDE * SIDE), SIDE)
    spots, cells = expression(x, y, "s").drop(columns="hidden"), expression(x, y, "c")
    spots.to_csv(folder / "spots.csv")
    cells.to_csv(folder / "cells.csv")
    pd.DataFrame({"x": x, "y": y}, spots.index).to_csv(folder / "coords.csv")
    types = np.where(x >= SIDE / 2, "east", "west")
    pd.DataFrame({"type": types}, cells.index).to_csv(folder / "types.csv")
    files = ["--spatial", "spots.csv", "--cells", "cells.csv", "--coords", "coords.csv"]
    llot("fit", *files, "--labels", "types.csv", "--method", "paper", "-o", "store", cwd=folder)
    corner = cells.index[(x == SIDE - 1) & (y == SIDE - 1)][0]
    return folder / "store", corner


@pytest.fixture
def draw(llot, tmp_path):
    def pixels(*arguments):
        llot("plot", *arguments, "--dpi", 100, "-o", tmp_path / "picture.png")
        with Image.open(tmp_path / "picture.png") as image:
            return np.asarray(image.convert("RGB")).astype(int)

    return pixels


def maps_in(pixels):
    """The square maps of a picture, in reading order: its large blocks of ink."""

    def spans(inked):
        edges = np.flatnonzero(np.diff(np.convolve(inked, np.ones(3), "same") > 0))
        return [slice(*pair) for pair in edges.reshape(-1, 2) if pair[1] - pair[0] > 150]

    ink = pixels.min(axis=2) < 250
    return [
        pixels[rows, columns]
        for rows in spans(ink.sum(axis=1) > 20)
        for columns in spans(ink[rows].mean(axis=0) > 0.1)
    ]


def spot_colours(picture):
    """SIDE x SIDE colours of the dots' centres, top row first."""
    rows, columns = (((np.arange(SIDE) + 0.5) * n / SIDE).astype(int) for n in picture.shape[:2])
    return picture[np.ix_(rows, columns)]


def ramp_levels(picture, name="viridis"):
    """Each dot's place on one of matplotlib's colour maps, from 0 to 1."""
    ramp = 255 * colormaps[name](np.arange(256))[:, :3]
    distances = np.linalg.norm(spot_colours(picture)[:, :, None] - ramp, axis=3)
    assert np.median(distances.min(axis=2)) < 4
    return distances.argmin(axis=2) / 255


def test_a_measured_gene_stands_beside_its_prediction(draw, halves):
    predicted, measured = maps_in(draw(halves[0], "--genes", "up"))
    height = np.repeat(np.linspace(1, 0, SIDE), SIDE)
    assert np.abs(ramp_levels(measured).ravel() - height).mean() < 0.03
    assert np.corrcoef(ramp_levels(predicted).ravel(), height)[0, 1] > 0.95


def test_an_unmeasured_gene_is_drawn_where_its_cells_belong(draw, halves):
    (predicted,) = maps_in(draw(halves[0], "--genes", "hidden"))
    levels = ramp_levels(predicted)
    assert levels[:, : SIDE // 2].max() < 0.2 < 0.8 < levels[:, SIDE // 2 :].min()


def test_one_type_is_drawn_alone(draw, halves):
    (east,) = maps_in(draw(halves[0], "--types", "east", "--colormap", "viridis"))
    levels = ramp_levels(east)
    assert levels[:, : SIDE // 2].max() < 0.2 < 0.8 < levels[:, SIDE // 2 :].min()


def test_a_gene_within_a_type_is_what_predict_gives(llot, draw, halves):
    store = halves[0]
    table = llot.table("predict", store, "--genes", "up", "--by-type")
    coords = pd.read_csv(store.parent / "coords.csv", index_col=0)
    top_first = coords.sort_values(["y", "x"], ascending=[False, True]).index
    pictures = maps_in(draw(store, "--genes", "up", "--types", "west,east", "--limits", "0,3"))
    for picture, column in zip(pictures, ("up:west", "up:east"), strict=True):
        assert np.abs(3 * ramp_levels(picture).ravel() - table[column][top_first]).max() < 0.05


def test_a_column_of_numbers_gets_a_ramp_and_one_of_labels_a_key(draw, halves, tmp_path):
    coords = pd.read_csv(halves[0].parent / "coords.csv", index_col=0)
    own = coords.assign(depth=coords.x + 0.5, side=np.where(coords.y < 5, "low", "high"))
    own[::-1].to_csv(tmp_path / "own.csv")
    (depth,) = maps_in(draw(halves[0], "--column", f"{tmp_path}/own.csv:depth"))
    assert np.abs(ramp_levels(depth) - np.linspace(0, 1, SIDE)).max() < 0.03
    colours = spot_colours(maps_in(draw(halves[0], "--column", f"{tmp_path}/own.csv:side"))[0])
    assert (colours[:-5] == (0x00, 0x72, 0xB2)).all() and (colours[-5:] == (0xE6, 0x9F, 0)).all()


def test_an_unknown_type_or_column_is_named(llot, halves, tmp_path):
    def refusal(*arguments, status=1):
        return llot("plot", halves[0], *arguments, "-o", tmp_path / "a.png", status=status).stderr

    assert "no cell type called 'north'\n  it has east, west" in refusal("--types", "north")
    assert "'north'" in refusal("--genes", "up", "--types", "north")
    assert "nope" in refusal("--column", "nope")
    assert "one kind" in refusal("--types", "east", "--ids", "c1", status=2)
    assert not list(tmp_path.iterdir())


def test_an_overlay_gives_each_gene_its_hue(draw, halves):
    pictures = maps_in(draw(halves[0], "--genes", "left,right", "--overlay"))
    assert len(pictures) == 2
    for picture in pictures:
        colours = spot_colours(picture)
        redness = colours[..., 0] - colours[..., 1]
        assert redness[:, : SIDE // 2].min() > 50
        assert redness[:, SIDE // 2 :].max() < -50


def test_a_cell_is_darkest_where_it_came_from(draw, halves):
    store, corner = halves
    darkness = 765 - spot_colours(maps_in(draw(store, "--ids", corner))[0]).sum(axis=2)
    assert darkness[:4, SIDE // 2 :].mean() > 3 * darkness[SIDE // 2 :].mean()
    assert darkness[:4, SIDE // 2 :].mean() > 3 * darkness[:, : SIDE // 2 - 1].mean()


def test_cell_types_fill_their_halves(draw, halves):
    commonest, *shares = maps_in(draw(halves[0], "--cell-types"))
    colours = spot_colours(commonest)
    assert np.ptp(colours[:, : SIDE // 2], axis=(0, 1)).max() < 10
    assert np.abs(colours[0, 0] - colours[0, -1]).sum() > 200
    leaning = [np.diff(spot_colours(share)[:, [0, -1]].mean(axis=(0, 2)))[0] for share in shares]
    assert sorted(np.sign(leaning)) == [-1, 1]


def test_flipping_mirrors_the_map(draw, halves):
    plain, upended = (
        ramp_levels(maps_in(draw(halves[0], "--genes", "up", "--flip", flip))[1])
        for flip in ("none", "vertical")
    )
    assert np.abs(plain - upended[::-1]).max() < 0.02 < np.abs(plain - upended).mean()


def test_limits_and_colour_map_hold_for_every_map(draw, halves):
    height = np.repeat(np.linspace(19 / 8, 0, SIDE), SIDE) + 0.05
    given = maps_in(draw(halves[0], "--genes", "up", "--limits", "-1,4", "--colormap", "plasma"))
    assert np.abs(5 * ramp_levels(given[1], "plasma").ravel() - 1 - height).max() < 0.1
    shared = draw(halves[0], "--genes", "left,up", "--limits", "shared")
    left, up = (ramp_levels(measured).max() for measured in maps_in(shared)[1::2])
    assert left / up == pytest.approx(2.1 / 2.47, abs=0.03)


def test_a_long_caption_lengthens_the_picture_and_moves_no_map(draw, halves):
    bare, wordy = (draw(halves[0], "--genes", "up", "--caption", c) for c in ("none", "word " * 99))
    assert len(wordy) > len(bare)
    assert (maps_in(bare)[1] == maps_in(wordy)[1]).all()


def test_a_comparison_names_its_methods(draw, tmp_path):
    def picture(first, second):
        rows = f"a,0.2,0.3,{first},{second}\nb,0.5,0.4,{first},{second}\n"
        (tmp_path / "cv.csv").write_text(f"gene,pcc,compare_pcc,method,compare_method\n{rows}")
        return draw("--scores", tmp_path / "cv.csv")

    rows, _ = np.nonzero((picture("tuned", "paper") != picture("tuned", "tuned")).any(axis=2))
    assert rows.size > 50
    assert np.ptp(rows) < 15  # The title of the level axis, and nothing else.


def test_labels_can_come_from_a_pipe(llot, halves, tmp_path):
    store, _ = halves
    command = ["plot", store, "--cell-types", "--dpi", 50]
    llot(*command, "-o", tmp_path / "stored.png")
    labels = (store.parent / "types.csv").read_text()
    llot(*command, "--labels", "/dev/stdin", "-o", tmp_path / "piped.png", input=labels)
    assert (tmp_path / "piped.png").read_bytes() == (tmp_path / "stored.png").read_bytes()


@pytest.mark.parametrize("kind", ["--cell-types", "--convergence", "--tuning"])
def test_each_format_is_what_its_extension_says(llot, fitted, tmp_path, kind):
    for name in ["a.png", "a.svg", "a.PDF"]:
        llot("plot", fitted, kind, "--dpi", 72, "-o", tmp_path / name)
    svg = ET.parse(tmp_path / "a.svg").getroot()
    size = [float(number) for number in svg.attrib["viewBox"].split()[2:]]
    with Image.open(tmp_path / "a.png") as image:
        assert image.size == pytest.approx(size, abs=1)
        assert len(image.getcolors(1 << 24)) > 100
    assert not list(svg.iter("{http://www.w3.org/2000/svg}image"))
    pdf = (tmp_path / "a.PDF").read_bytes()
    assert pdf.startswith(b"%PDF-")
    assert pdf.rstrip().endswith(b"%%EOF")


def test_scores_are_ranked_bars_and_need_no_store(draw, tmp_path):
    (tmp_path / "cv.tsv").write_text("gene\tfold\tpcc\na\t0\t0.2\nb\t1\t0.8\nc\t2\t0.4\n")
    bars = (draw("--scores", tmp_path / "cv.tsv") == [0x00, 0x72, 0xB2]).all(axis=2).sum(axis=0)
    inked = bars[bars > 0]
    heights = inked[(len(inked) * np.array([0.17, 0.5, 0.83])).astype(int)]
    assert heights / heights[0] == pytest.approx([1, 0.5, 0.25], abs=0.02)


def test_the_heat_map_shows_structure(llot_inspect, fitted, tmp_path):
    llot_inspect("map", fitted, "-o", tmp_path / "map.png")
    with Image.open(tmp_path / "map.png") as image:
        middle = image.crop([size * k // 4 for k in (1, 3) for size in image.size])
        assert len(middle.getcolors(1 << 24)) > 50


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ([], 2, "--convergence"),
        (["--genes", "up", "--convergence"], 2, "--convergence"),
        (["--genes", "up", "--overlay"], 2, "two different genes"),
        (["--genes", "up", "--view", "xz"], 2, "3-D"),
        (["--genes", "up", "--limits", "2,1"], 2, "two rising numbers"),
        (["--genes", "up", "--image", "gone.png"], 1, "gone.png"),
        (["--genes", "upp"], 1, "upp"),
        (["--ids", "nobody"], 1, "nobody"),
        (["--tuning"], 1, "tuned nothing"),
    ],
)
def test_a_refused_picture_keeps_the_old_file(llot, halves, tmp_path, arguments, status, message):
    picture = tmp_path / "old.png"
    picture.write_text("old")
    assert message in llot("plot", halves[0], *arguments, "-o", picture, status=status).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_table_without_scores_is_refused(llot, tmp_path):
    (tmp_path / "other.tsv").write_text("gene\ta\neve\t1\nodd\t2\n")
    result = llot("plot", "--scores", tmp_path / "other.tsv", "-o", tmp_path / "a.png", status=1)
    assert "other.tsv" in result.stderr
    assert "llot cv" in result.stderr
