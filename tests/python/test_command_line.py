"""What scripts rely on: exit statuses, --json, the two streams, signals and progress."""

import contextlib
import errno
import json
import os
import re
import select
import shutil
import signal
import subprocess
import termios
import time

import numpy as np
import pytest

TABLE_COMMANDS = [
    ["predict", "--genes", "gene01,gene45"],
    ["locate", "--ids", "cell005,cell002"],
    ["deconvolve"],
    ["transfer", "--spot-labels", "region"],
    ["effects"],
]
CLOSING_LINE = r"llot: .*; [\d.]+ s, peak memory [\d.]+ MiB"
ENDLESS = ["--method", "paper", "--iterations", 10000, "--threads", 1]


def commands_of(program):
    listing = program("--help").stdout.split("Commands:\n")[1].split("\n\n")[0]
    return [line.split()[0] for line in listing.splitlines()]


def test_every_command_has_help_and_the_general_options(llot, llot_inspect):
    assert (len(commands_of(llot)), len(commands_of(llot_inspect))) == (21, 10)
    for program in (llot, llot_inspect):
        for command in commands_of(program):
            result = program(command, "--no-such-option", "--help")
            assert result.stderr == ""
            assert result.stdout.startswith(f"Usage: {program.path.name} {command} ")
            for wanted in ("Examples:", "--json", "--memory", "--threads", "--kernels", "--quiet"):
                assert wanted in result.stdout
            assert program.json(command, status=2)["error_kind"] == "usage"


def test_asking_for_help_runs_nothing(llot, fitted, tmp_path):
    result = llot("predict", fitted, "-qh", "-o", tmp_path / "out.tsv")
    assert result.stdout.startswith("Usage: llot predict") and list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "a command is needed"),
        ("predcit s", "did you mean predict?"),
        ("--threads 2 fit", "the command must come first"),
        ("fit --lamda1 1", "did you mean --lambda1?"),
        ("fit --neighbours 4", "did you mean --neighbors?"),
        ("fit --spat a", "did you mean --spatial?"),
        ("inspect s", "llot-inspect summary STORE"),
        ("summary s", "llot-inspect summary STORE"),
        ("fit --batch donor", "pass --cell-batches donor"),
        ("fit --batch 1", "takes a whole number"),
        ("cv --cells b", "cv needs STORE, or --spatial"),
        ("cv s --neighbors 4", "s has its own inputs and settings"),
        ("fit -x", "no option -x"),
        ("fit --cells b -o s", "needs --spatial"),
        ("fit --spatial a --cells b", "needs -o"),
        ("fit --spatial a --cells b -o -", "cannot write to standard output"),
        ("fit --spatial --cells b -o s", "--spatial needs a value"),
        ("fit --method best", "takes tuned|paper"),
        ("fit --memory lots", "takes a size"),
        ("fit --force=no", "takes no value"),
        ("predict", "needs STORE"),
        ("predict s t", "did not expect 't'"),
        ("predict s -o", "-o needs a value"),
        ("predict s --lambda1 1", "predict has no option --lambda1"),
        ("predict s --genes a --genes-file b", "not both"),
        ("predict s -o out.xlsx", ".tsv"),
        ("resume s --method paper", "resume has no option --method"),
        ("plot s -o p.png", "exactly one of"),
        ("plot --convergence -o p.png", "needs STORE"),
    ],
)
def test_wrong_usage_is_status_2_and_leaves_nothing(llot, tmp_path, arguments, message):
    result = llot(*arguments.split(), status=2, cwd=tmp_path)
    assert message in result.stderr and "--help" in result.stderr
    assert result.stdout == "" and list(tmp_path.iterdir()) == []


def test_failure_is_status_1_and_one_json_object(llot, fitted, tmp_path):
    result = llot("predict", fitted, "--genes", "\x1b[2Jnope", "--json", status=1)
    answer = json.loads(result.stdout)
    assert (answer["error_kind"], answer["exit_status"]) == ("input", 1)
    assert "nope" in answer["error"] and "nope" in result.stderr and "\x1b" not in result.stderr
    latin1 = os.fsdecode(os.fsencode(tmp_path) + b"/caf\xe9.llot")
    assert "caf?.llot" in llot.json("effects", latin1, status=1)["error"]


def test_fit_reports_on_standard_error_only(llot, inputs, tmp_path):
    result = llot("fit", *inputs, "-o", tmp_path / "store")
    assert result.stdout == "" and "\r" not in result.stderr and "\x1b" not in result.stderr
    closing = result.stderr.splitlines()[-1]
    assert re.fullmatch(CLOSING_LINE, closing) and "300 spots x 700 cells converged" in closing
    quiet = llot("resume", tmp_path / "store", "--quiet", "--json")
    summary = json.loads(quiet.stdout)
    assert quiet.stderr == "" and summary["converged"] is True
    assert summary["marginal_error"] <= 1e-3 and summary["passes"] > 0


def test_dry_run_needs_no_store(llot, inputs, tmp_path):
    assert "plan" in llot.json("fit", *inputs, "--dry-run", cwd=tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_no_convergence_is_status_3_with_a_usable_store(llot, inputs, tmp_path):
    hopeless = ["--lambda1", 0.005, "--tolerance", 1e-6, "--max-passes", 2, "--quiet"]
    result = llot("fit", *inputs, *hopeless, "-o", tmp_path / "store", "--json", status=3)
    assert json.loads(result.stdout)["converged"] is False and "did not converge" in result.stderr
    llot("resume", tmp_path / "store", status=3)
    assert len(llot.table("predict", tmp_path / "store", "--genes", "gene45")) == 300
    folds = ["--folds", 2, "--cost", "squared"]  # The default's folds need no coupling.
    assert llot.json("cv", *inputs, *hopeless, *folds, status=3)["converged"] is False


@pytest.mark.parametrize("arguments", TABLE_COMMANDS, ids=lambda arguments: arguments[0])
def test_a_table_is_the_same_on_stdout_in_json_and_in_a_file(llot, fitted, tmp_path, arguments):
    plain = llot(*arguments, fitted)
    assert re.fullmatch(CLOSING_LINE, plain.stderr.splitlines()[-1])
    rows = [line.split("\t") for line in plain.stdout.splitlines()]
    streamed = llot.json(*arguments, fitted, "-o", "-")
    for texts, values in zip(rows, streamed["table"], strict=True):
        pairs = zip(texts, values, strict=True)
        assert [text if isinstance(value, str) else float(text) for text, value in pairs] == values
    written = llot.json(*arguments, fitted, "-o", tmp_path / "out.tsv")
    assert (tmp_path / "out.tsv").read_text() == plain.stdout and "table" not in written
    assert (written["rows"], written["columns"]) == (len(rows) - 1, len(rows[0]) - 1)


def test_json_on_the_other_commands(llot, fitted, simulated, inputs, tmp_path):
    for output, *arguments in [
        ("projected.csv", "project", fitted, "--cells", simulated / "cells.h5ad"),
        ("coupling.npy", "export", fitted),
        ("plot.svg", "plot", fitted, "--convergence"),
        ("report.html", "report", fitted),
        ("tissue", "simulate", "--n-spots", 20, "--n-cells", 20, "--n-genes", 10),
    ]:
        answer = llot.json(*arguments, "-o", output, "--memory=256M", "--threads=1", cwd=tmp_path)
        assert answer["output"] == output and (tmp_path / output).exists()
    scores = llot.json("cv", *inputs, "--folds", 2, "--lambda1", 0.1)
    header, *rows = scores["table"]
    correlations = [row[header.index("pcc")] for row in rows]
    assert scores["median_pcc"] == pytest.approx(np.median(correlations), abs=1e-6)


def test_a_query_takes_the_kernels_to_use(llot, fitted):
    portable = llot.table("predict", fitted, "--kernels", "portable")
    assert np.allclose(portable, llot.table("predict", fitted), rtol=1e-4)
    foreign = "neon" if os.uname().machine == "x86_64" else "avx2"
    assert foreign in llot("predict", fitted, "--kernels", foreign, status=2).stderr


def test_a_repeated_list_grows(llot, fitted):
    frame = llot.table("predict", "--genes", "gene45", "--genes=gene02,gene01", "--", fitted)
    assert list(frame.columns) == ["gene45", "gene02", "gene01"]


def test_blanks_around_a_lists_items_do_not_count(llot, fitted):
    frame = llot.table("predict", fitted, "--genes", "gene45, gene03 ,", "--genes", " gene02 , ")
    assert list(frame.columns) == ["gene45", "gene03", "gene02"]


def test_help_for_fit_starts_with_a_dozen_options_and_has_each_once(llot):
    text = llot("fit", "--help").stdout
    names = re.findall(r"^  (?:-\w, )?(--[\w-]+)", text, re.M)
    usual = text.split("Usual options:\n")[1].split("\n\n")[0]
    assert re.findall(r"^  (?:-\w, )?(--[\w-]+)", usual, re.M) == names[:12]
    assert {"--spatial", "--labels", "--memory"} <= set(names[:12])
    assert len(names) == len(set(names)) and "--lambda1" in names[12:]


def test_cv_of_a_store_needs_no_files_and_equals_cv_of_them(llot, simulated, tmp_path):
    files = shutil.copytree(simulated, tmp_path / "files")
    given = ["--spatial", files / "spatial.h5ad", "--cells", files / "cells.h5ad"]
    given += ["--lambda1", 0.2, "--neighbors", 4]
    store, folds = tmp_path / "store", ["--folds", 3, "--scale", "linear"]
    llot("fit", *given, "-o", store)
    expected = llot("cv", *given, *folds).stdout
    shutil.rmtree(files)
    before = {path.name: path.read_bytes() for path in store.iterdir()}
    assert llot("cv", store, *folds).stdout == expected
    assert {path.name: path.read_bytes() for path in store.iterdir()} == before


@pytest.mark.parametrize("extra", [[], ["--json"]])
def test_a_closed_pipe_ends_quietly_and_a_full_disk_fails(llot, fitted, extra):
    reader, writer = os.pipe()
    os.close(reader)
    assert llot("predict", fitted, "--quiet", *extra, stdout=writer).stderr == ""
    os.close(writer)
    with open("/dev/full", "w") as full:
        for genes in ([], ["--genes", "gene01"]):
            result = llot("predict", fitted, *genes, *extra, stdout=full, status=1)
            assert "cannot write to standard output" in result.stderr


def test_closed_streams_do_not_harm_the_store(llot, llot_inspect, inputs, tmp_path):
    command = llot.command("fit", *inputs, "--lambda1", 0.1, "-o", tmp_path / "store")
    subprocess.run(["bash", "-c", '"$@" <&- >&- 2>&-', "bash", *command], check=True)
    assert llot_inspect.json("verify", tmp_path / "store")["ok"]


@contextlib.contextmanager
def running(command, **streams):
    """A process that does not outlive a failed test."""
    with subprocess.Popen(command, **streams) as process:
        try:
            yield process
        finally:
            process.kill()


def read_until(descriptor, pattern):
    """What a pipe or a terminal gives until `pattern` appears or the writer has gone."""
    text, deadline = "", time.monotonic() + 60
    while not re.search(pattern, text):
        waiting = max(0, deadline - time.monotonic())
        assert waiting and select.select([descriptor], [], [], waiting)[0], (
            f"no {pattern} in {text}"
        )
        try:
            chunk = os.read(descriptor, 4096)
        except OSError as error:
            assert error.errno == errno.EIO
            break
        if not chunk:
            break
        text += chunk.decode()
    return text


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_and_gives_its_status(llot, llot_inspect, inputs, tmp_path, number):
    command = llot.command("fit", *inputs, *ENDLESS, "-o", tmp_path / "store", "--json")
    with running(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        log = read_until(process.stderr.fileno(), r"\d%, .*/s.*\n")
        process.send_signal(number)
        process.send_signal(number)  # As timeout(1) does.
        answer, rest = process.communicate(timeout=60)
    assert process.returncode == 128 + number
    assert "/s" in log and "\r" not in log and "to resume" in rest.decode()
    assert json.loads(answer)["error_kind"] == "interrupted"
    summary = llot_inspect.json("summary", tmp_path / "store")
    assert not summary["finished"] and summary["passes"] > 0


def test_a_terminal_gets_a_bar_that_fits_and_is_erased(llot, tmp_path):
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 90))
    sizes = ["--n-spots", 100, "--n-cells", 2_000_000, "--n-genes", 1000]
    command = llot.command("simulate", *sizes, "--threads", 1, "-o", tmp_path / "tissue")
    with running(command, stderr=terminal, env={**os.environ, "TERM": "xterm"}) as process:
        os.close(terminal)
        text = read_until(screen, r"\] \d+%, .*/s, .* left\x1b\[K")
        process.terminate()
        text += read_until(screen, r"interrupted")
    os.close(screen)
    bars = re.findall(r"\r([^\r\n\x1b]+)\x1b\[K", text)
    assert any(re.search(r"\[=* *\] \d+%, .*/s, .* left", bar) for bar in bars)
    assert max(map(len, bars)) < 90 and "\r\x1b[Kllot: interrupted" in text


@pytest.fixture(scope="module")
def coupling(llot, fitted, tmp_path_factory):
    path = tmp_path_factory.mktemp("export") / "coupling.npy"
    llot("export", fitted, "-o", path)
    return np.load(path)


def test_inspector_gives_json_for_every_command(llot_inspect, fitted, tmp_path):
    for member, command, *rest in [
        ("compression_ratio", "summary"),
        ("trace", "history"),
        ("ok", "verify"),
        ("table", "tiles"),
        ("table", "tile", 0, 1),
        ("output", "tile", 0, 1, "-o", tmp_path / "tile.tsv"),
        ("values", "map"),
        ("output", "map", "-o", tmp_path / "map.png"),
    ]:
        assert member in llot_inspect.json(command, fitted, *rest)
        assert llot_inspect(command, fitted, *rest).stderr == ""
    assert np.sum(llot_inspect.json("map", fitted)["values"]) == pytest.approx(1, abs=1e-2)


def test_inspector_tables_are_aligned(llot_inspect, fitted):
    lines = llot_inspect("cell", fitted, "cell010", "--top", 12).stdout.splitlines()
    assert lines[0].split() == ["cell", "rank", "spot", "index", "value", "share"]
    assert len(lines) == 13 and len(set(map(len, lines))) == 1
    assert re.search(r"^converged +yes$", llot_inspect("summary", fitted).stdout, re.M)
    assert "\x1b" not in llot_inspect("map", fitted).stdout


@pytest.mark.parametrize("top", [1, 7, 5000])
@pytest.mark.parametrize("axis", ["spot", "cell"])
def test_rankings_match_the_export(llot_inspect, fitted, coupling, axis, top):
    lines = coupling if axis == "spot" else coupling.T
    asked = [299, 0, 64, 0]
    queries = "".join(f"{index}\n" for index in asked)
    results = llot_inspect.json(axis, fitted, "--top", top, input=queries)["results"]
    for index, result in zip(asked, results, strict=True):
        values = [item["value"] for item in result["top"]]
        assert values == pytest.approx(np.sort(lines[index])[::-1][:top], rel=1e-5)
        assert values == pytest.approx(lines[index, [item["index"] for item in result["top"]]])
        assert result["mass"] == pytest.approx(lines[index].sum(), rel=1e-4)
    assert llot_inspect.json(axis, fitted, f"{axis}300", "--top", top)["top"] == results[0]["top"]


def test_entries_from_standard_input(llot_inspect, fitted, coupling):
    pairs = np.random.default_rng(0).integers(coupling.shape, size=(2500, 2))
    queries = "\r\n".join(f"{spot}\t{cell}" for spot, cell in pairs)
    results = llot_inspect.json("entry", fitted, "-", input=queries)["results"]
    assert [r["value"] for r in results] == pytest.approx(coupling[tuple(pairs.T)], rel=1e-5)
    assert llot_inspect.json("entry", fitted, input="")["results"] == []
    assert "needs CELL" in llot_inspect("entry", fitted, 3, status=2).stderr


def test_a_bad_query_is_reported_in_its_place(llot_inspect, fitted):
    queries = "spot001 cell002\nnope 3\n\n4\n5,6\n"
    result = llot_inspect("entry", fitted, "--json", input=queries, status=1)
    results = json.loads(result.stdout)["results"]
    assert [r.get("line") or r["cell"] for r in results] == ["cell002", 2, 4, "cell007"]
    assert "line 2" in result.stderr and "2 of 4 queries" in result.stderr
    assert "longer than" in llot_inspect("cell", fitted, input="x" * 70000, status=1).stderr


def test_each_query_is_answered_before_the_next_is_sent(llot_inspect, fitted):
    command = llot_inspect.command("entry", fitted)
    with running(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        for cell in ("cell001", "cell700"):
            os.write(process.stdin.fileno(), f"0 {cell}\n".encode())
            assert cell in read_until(process.stdout.fileno(), cell)
        process.stdin.close()
        assert process.wait(timeout=60) == 0


def test_names_cannot_drive_the_terminal(llot, llot_inspect, tmp_path):
    name = "é\x1b[2J\x9b1m"
    (tmp_path / "spots.csv").write_text(f"spot,a,b\n{name},1.5,0.1\nt,0.2,2.5\nu,1.0,1.1\n")
    (tmp_path / "xy.csv").write_text(f"spot,x,y\n{name},0,0\nt,1,0\nu,0,1\n")
    (tmp_path / "cells.csv").write_text("cell,a,b\nc,1.5,0.1\nd,0.2,2.5\ne,0.9,1.2\n")
    files = ["--spatial", "spots.csv", "--coords", "xy.csv", "--cells", "cells.csv"]
    llot("fit", *files, "--lambda1", 0.1, "-o", "store", cwd=tmp_path)
    assert "é?[2J??1m" in llot_inspect("spot", tmp_path / "store", 0).stdout
    assert llot_inspect.json("spot", tmp_path / "store", 0)["spot"] == name


def test_verify_exits_with_1_on_damage(llot_inspect, fitted, tmp_path):
    store = shutil.copytree(fitted, tmp_path / "store")
    data = bytearray((store / "data.mdb").read_bytes())
    for at in range(len(data) // 4096 * 3 // 4 * 4096 + 1000, len(data) // 8 * 7, 4096):
        data[at] ^= 1
    (store / "data.mdb").write_bytes(data)
    answer = llot_inspect.json("verify", store, status=1)
    assert (answer["ok"], answer["error_kind"]) == (False, "store") and answer["problems"]
    assert "damaged" in llot_inspect("verify", store, status=1).stderr
