"""Times the answers of `llot-inspect view` on 100,000 spots x 20,000 cells, without the drawing."""

import http.client
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from urllib.parse import urlsplit

from harness import BIN, MIB, Bench, inputs, main

SPOTS, CELLS, REPEATS = 100_000, 20_000, 5


def browse(bench: Bench, *settings: object) -> None:
    tissue = bench.tissue(SPOTS, CELLS, 100, 300)
    bench.fit(*inputs(tissue), "--labels", "cell_type", "--memory", "1G", *settings)
    spots, cells = SPOTS // bench.shrink, CELLS // bench.shrink
    bench.row("Store", bench.store_size())
    command = [BIN / "llot-inspect", "view", bench.store, "--no-browser", "-q", "--memory", "1G"]
    start = time.perf_counter()
    with subprocess.Popen(
        [*map(str, command), "--threads", str(bench.threads)], stdout=subprocess.PIPE, text=True
    ) as server:
        assert server.stdout
        address = urlsplit(server.stdout.readline().strip())
        connection = http.client.HTTPConnection(address.netloc)
        sizes = []

        def ask(query: str) -> float:
            began = time.perf_counter()
            connection.request("GET", f"{address.path}/{query}")
            response = connection.getresponse()
            body = response.read()
            assert response.status == 200, body
            sizes.append(len(body))
            return time.perf_counter() - began

        def row(work: str, seconds: float, target: float | None = None) -> None:
            met = None if target is None else seconds <= target
            bench.row(work, f"{seconds:.2g} s", f"{target:g} s" if target else "", met)

        def median(work: str, target: float, queries: Callable[[int], list[str]]) -> None:
            """Each repeat asks for something else, since the server remembers its last answer."""
            row(work, statistics.median(sum(map(ask, queries(k))) for k in range(REPEATS)), target)

        def window(k: int, rows: int, columns: int) -> list[str]:
            top, left = k * (spots - rows) // REPEATS, k * (cells - columns) // REPEATS
            ranges = f"rows={top},{top + rows}&columns={left},{left + columns}"
            return [f"matrix?size=256,256&{ranges}"]

        def selection(side: str, text: str) -> list[str]:
            return [f"points?side=spots&{side}={text}", f"details?side={side}&{side}={text}"]

        def lasso(k: int) -> str:
            return f"lasso:-1,1,0,0,0,0,1,0,0,{-k},0,1e9,1e9,0,1e9"  # Under the diagonal.

        try:
            for query in ("status", "layout", "points?side=spots&plain=true"):
                ask(query)
            row("First picture, from the command's start", time.perf_counter() - start, 2)
            row("The types' proportions, once", ask("types"))
            median("The whole matrix", 0.05, lambda k: window(k, spots, cells))
            median("256 × 256 entries", 0.05, lambda k: window(k, 256, 256))
            median("16 × 16 entries", 0.05, lambda k: window(k, 16, 16))
            median("A click on a spot", 1, lambda k: selection("spots", f"one:{k}"))
            median("A lasso around half of the spots", 1, lambda k: selection("spots", lasso(k)))
            median("A cell", 1, lambda k: selection("cells", f"one:{k}"))
            median("A type", 1, lambda k: selection("cells", f"labels:{k},{k + 1}"))
            median("A gene", 1, lambda k: [f"points?side=spots&gene={k}"])
            bench.row("Largest answer", f"{max(sizes) / MIB:.1f} MiB")
            status = Path(f"/proc/{server.pid}/status").read_text()
            peak = int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1024
            bench.row("Peak memory", f"{peak:.0f} MiB", "1 GiB", peak <= 1024)
        finally:
            server.terminate()


if __name__ == "__main__":
    parts = {"stored": browse, "recomputed": lambda bench: browse(bench, "--disk", 0)}
    sys.exit(main(__doc__, parts))
