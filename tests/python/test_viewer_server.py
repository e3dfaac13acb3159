"""The server of `llot-inspect view`: whom it lets in, and how much it reads and sends."""

import hashlib
import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy.cluster import hierarchy
from viewing import PATIENCE, Server, serving

FLAT = "-1,1,0,0,0,0,1,0,0"  # The lens that changes nothing.


@pytest.fixture(scope="module")
def server(llot_inspect, fitted):
    with serving(llot_inspect.path, fitted) as running:
        yield running


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_it_listens_on_loopback_alone(server):
    assert server.url == f"http://127.0.0.1:{server.port}{server.home}" and len(server.home) == 33
    if not Path("/proc/net/tcp").exists():
        pytest.skip("no /proc/net/tcp to list the sockets")
    tables = "".join(path.read_text() for path in Path("/proc/net").glob("tcp*"))
    rows = [line.split() for line in tables.splitlines()]
    bound = [row[1] for row in rows if row[3] == "0A" and row[1].endswith(f":{server.port:04X}")]
    assert bound == [f"0100007F:{server.port:04X}"]


def test_the_token_the_host_and_the_origin_are_checked(server):
    page = server.fetch(server.home)
    assert page.status == 200 and b"llot viewer" in page.body
    assert "default-src 'self'" in page.getheader("Content-Security-Policy")
    assert page.getheader("Referrer-Policy") == "no-referrer"
    near = server.home[:-1] + ("1" if server.home.endswith("0") else "0")
    for path in ("/", "/status", "/main.js", near, server.home[:-1], server.home + "0"):
        refused = server.fetch(path)
        assert refused.status == 403 and server.home[1:-1].encode() not in refused.body

    own = f"127.0.0.1:{server.port}"
    for headers, status in [
        ({"Host": "localhost:9"}, 200),  # The near end of a tunnel.
        ({"Origin": f"http://{own}"}, 200),
        ({"Host": "example.org"}, 403),
        ({"Host": "localhost.example.org"}, 403),
        ({"Host": f"{own}.example.org"}, 403),
        ({"Origin": "http://example.org"}, 403),
        ({"Origin": "http://127.0.0.1:9"}, 403),
        ({"Origin": "null"}, 403),
    ]:
        assert server.fetch(f"{server.home}/status", headers=headers).status == status, headers


def test_a_bad_request_gets_a_4xx_and_the_server_goes_on(server):
    for path in (
        "../data.mdb",
        "%2e%2e/data.mdb",
        "/data.mdb",
        "data.mdb",
        "status/",
        "page/main.js",
    ):
        assert server.fetch(f"{server.home}/{path}").status == 404
    lists = ["", "x", "-1", "0.5", "nan", "inf", "1e300", "700", "3,2", "0,701", "1,", "1,2,3"]
    queries = ["points", "points?side=genes", "points?side=cells", "details?side=spots"]
    queries += ["points?side=spots&gene=nope", "points?side=spots&window=1,2", "find?side=cells"]
    queries += ["find?side=cells&name=%ff%fe", "matrix?size=9,9&layer=nope", "matrix?size=9,1025"]
    queries += ["matrix?size=0,9", f"details?side=cells&cells=lasso:{FLAT},0,0,1,0,1,1"]
    queries += [f"details?side=spots&spots=lasso:{FLAT}{',1,2' * 200}"]
    for text in lists:
        queries += [
            f"details?side=cells&cells={kind}:{text}" for kind in ("one", "range", "labels")
        ]
        queries += [f"find?side=cells&index={text}", f"matrix?size={text or 0}&columns={text}"]
    for query in queries:
        refused = server.fetch(f"{server.home}/{query}")
        assert refused.status == 400 and refused.body, query
    for method in ("POST", "PUT", "DELETE", "OPTIONS"):
        assert server.fetch(server.home, method).status == 405
    assert server.fetch(server.home, body=b"body").status == 400
    assert server.fetch(f"{server.home}/genes?text={'a' * 33000}").status == 414
    assert server.fetch(server.home, headers={"Cookie": "a" * 33000}).status in (413, 431)
    with socket.create_connection(("127.0.0.1", server.port), PATIENCE) as half:
        half.sendall(b"GET / HTTP/1.1\r\nHost")
        assert server.ask("genes", text="NE07")["genes"] == ["gene07"]


def test_too_many_requests_are_refused_for_a_moment(llot_inspect, fitted):
    with serving(llot_inspect.path, fitted) as server:
        statuses = (server.fetch(f"{server.home}/genes").status for _ in range(5000))
        assert next((status for status in statuses if status != 200), None) == 429
        eventually(lambda: server.fetch(f"{server.home}/genes").status == 200)


def test_the_browser_gets_an_address_that_works_once(llot_inspect, fitted, tmp_path):
    browser, seen = tmp_path / "browser", tmp_path / "browser.address"
    browser.write_text('#!/bin/sh\nprintf %s "$1" >"$0.new" && mv "$0.new" "$0.address"\n')
    browser.chmod(0o755)
    with serving(llot_inspect.path, fitted, env={**os.environ, "BROWSER": str(browser)}) as server:
        eventually(seen.exists)
        ticket = urlsplit(seen.read_text())
        assert ticket.port == server.port and ticket.path != server.home
        first, second = server.fetch(ticket.path), server.fetch(ticket.path)
    assert (first.status, first.getheader("Location"), second.status) == (303, server.home, 403)


def test_mistakes_end_the_command_at_once(llot_inspect, server, fitted, simulated):
    taken = llot_inspect("view", fitted, "--no-browser", "--port", server.port, status=1)
    assert f"port {server.port}" in taken.stderr and taken.stdout == ""
    assert "--port" in llot_inspect("view", fitted, "--port", 65536, status=2).stderr
    for option in ("--labels", "--spot-labels", "--image", "--cells"):
        assert (
            "nope" in llot_inspect("view", fitted, "--no-browser", option, "nope", status=1).stderr
        )
    other = llot_inspect("view", fitted, "--cells", simulated / "cells.h5ad", status=1)
    assert "obsm/X_umap" in other.stderr


def test_the_store_is_left_as_it_was(llot_inspect, fitted):
    def digests():
        return {p.name: hashlib.sha256(p.read_bytes()).digest() for p in sorted(fitted.iterdir())}

    before = digests()
    with serving(llot_inspect.path, fitted) as server:
        assert server.ask("details", side="spots", spots="range:0,50")["count"] == 50
        server.ask("matrix", size="9,9", layer="bytes")
        server.ask("points", side="spots", gene="gene01")
    assert digests() == before


def test_the_matrix_is_the_coupling_by_region_and_type(
    llot, llot_inspect, fitted, simulated, tmp_path
):
    llot("export", fitted, "-o", tmp_path / "coupling.npy")
    coupling = np.load(tmp_path / "coupling.npy")
    regions = anndata.read_h5ad(simulated / "spatial.h5ad").obs.region.astype(str)
    types = anndata.read_h5ad(simulated / "cells.h5ad").obs.cell_type.astype(str)
    with serving(llot_inspect.path, fitted, "--spot-labels", "region") as server:
        whole = server.ask("matrix", size="1024,1024")
        coarse = server.ask("matrix", size="30,70")
        orders = []
        for axis, count in (("rows", 300), ("columns", 700)):
            ranges = [f"{first},{first + 100}" for first in range(0, count, 100)]
            parts = [server.ask("matrix", size="1,1", **{axis: text})[axis] for text in ranges]
            orders.append([index for part in parts for index, _ in part["items"]])
    ordered = coupling[np.ix_(*orders)]
    np.testing.assert_allclose(whole["values"].reshape(300, 700), ordered, rtol=1e-5)
    means = ordered.reshape(30, 10, 70, 10).mean(axis=(1, 3))
    np.testing.assert_allclose(coarse["values"].reshape(30, 70), means, rtol=1e-5)
    for axis, order, labels in zip(("rows", "columns"), orders, (regions, types), strict=True):
        assert sorted(order) == list(range(len(labels)))
        bands = whole[axis]["bands"]
        assert len(bands) == labels.nunique()
        assert [name for _, name, a, b in bands for _ in range(a, b)] == list(labels.iloc[order])


def test_the_tree_is_average_linkage(server, simulated):
    cells = anndata.read_h5ad(simulated / "cells.h5ad")
    counts = cells.to_df()
    total = server.ask("status")["summary"]["data"]["cells"]["target_total"]
    logs = np.log1p(counts.div(counts.sum(axis=1), axis=0) * total)
    means = logs.groupby(cells.obs.cell_type, observed=True).mean() - logs.mean()
    links = hierarchy.linkage(means, "average", "cosine")
    forks = hierarchy.to_tree(links, rd=True)[1][len(means) :]
    tree = server.ask("types")
    assert [set(tree["names"][first:end]) for first, _, end, _ in tree["branches"]] == [
        set(means.index[fork.pre_order()]) for fork in forks
    ]
    assert [height for *_, height in tree["branches"]] == pytest.approx(links[:, 2], abs=1e-4)


def test_it_goes_on_without_proportions(llot_inspect, fitted):
    with serving(llot_inspect.path, fitted, "--cell-batches", "nope") as server:
        types = server.ask("types")
        places = server.ask("points", side="spots", cells="labels:0,1")["partnerShare"]
    assert "nope" in types["problem"] and "tissue" not in types
    assert places.sum() == pytest.approx(1)


def test_a_large_tissue_is_sampled_until_one_zooms_in(llot, llot_inspect, tmp_path):
    llot("simulate", "--n-spots", 110000, "--n-cells", 16, "--n-genes", 8, "-o", ".", cwd=tmp_path)
    files = ["--spatial", "spatial.h5ad", "--cells", "cells.h5ad", "--method", "paper"]
    llot("fit", *files, "--iterations", 1, "--lambda1", 1, "-o", "store", cwd=tmp_path)
    with serving(llot_inspect.path, tmp_path / "store") as server:
        whole = server.ask("points", side="spots")
        middle = np.median(whole["x"])
        half = server.ask("points", side="spots", window=f"{FLAT},-1e9,-1e9,{middle},1e9")
    assert (whole["seen"], len(set(whole["items"]))) == (110000, 100000)
    assert len(half["items"]) == half["seen"] == pytest.approx(55000, rel=0.02)
    assert set(whole["items"][whole["x"] < middle]) < set(half["items"])


def test_the_umap_is_found_through_a_reference(llot, llot_inspect, simulated, tmp_path):
    cells = anndata.read_h5ad(simulated / "cells.h5ad")
    cells.obsm["X_umap"] = np.arange(1400.0).reshape(700, 2)
    cells.write_h5ad(tmp_path / "cells.h5ad")
    llot("reference", "--cells", "cells.h5ad", "-o", "atlas", cwd=tmp_path)
    llot(
        "fit",
        "--spatial",
        simulated / "spatial.h5ad",
        "--cells",
        "atlas",
        "-o",
        "store",
        cwd=tmp_path,
    )
    with serving(llot_inspect.path, tmp_path / "store") as server:
        assert list(-server.ask("points", side="cells")["y"]) == list(range(1, 1400, 2))
    cells[::-1].write_h5ad(tmp_path / "cells.h5ad")
    with serving(llot_inspect.path, tmp_path / "store") as server:
        assert "umap" not in server.ask("types")


def test_python_starts_and_ends_it(package, fitted, simulated):
    cells = anndata.read_h5ad(simulated / "cells.h5ad")
    cells.obsm["X_umap"] = np.arange(1400.0).reshape(700, 2)
    halves = pd.Series(np.where(np.arange(700) < 100, "few", "many"), cells.obs_names)
    store = package.open(fitted)
    with store.view(browser=False, labels=halves, cells=cells) as viewer:
        server = Server(None, viewer.url)
        assert f'<iframe src="{viewer.url}"' in viewer._repr_html_()
        types = server.ask("types")
        assert dict(zip(types["names"], types["counts"], strict=True)) == {"few": 100, "many": 600}
        assert list(server.ask("points", side="cells")["x"]) == list(range(0, 1400, 2))
    assert viewer._process.returncode == 0
    with pytest.raises(package.InputError, match="in their order"):
        store.view(browser=False, cells=cells[::-1].copy())
    with pytest.raises(package.UsageError, match="no option genes"):
        store.view(browser=False, genes="gene01")


def test_it_ends_with_a_python_that_is_killed(llot_inspect, root, fitted):
    script = "import llot, sys; print(llot.open(sys.argv[1]).view(browser=False).url); input()"
    library = next((llot_inspect.path.parents[1] / "lib").glob("libllot.*"))
    names = {"PYTHONPATH": str(root / "tools" / "python"), "LLOT_LIBRARY": str(library)}
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [sys.executable, "-u", "-c", script, fitted]
    with subprocess.Popen(command, env=os.environ | names, text=True, **pipes) as python:
        server = Server(None, python.stdout.readline().strip())
        assert json.loads(server.fetch(f"{server.home}/status").body)["summary"]["finished"]
        python.send_signal(signal.SIGKILL)
        # The viewer shares this pipe, so it ends only when the viewer has.
        assert python.communicate(timeout=PATIENCE) == ("", "")
