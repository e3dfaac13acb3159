#!/usr/bin/env python3
"""Measures the figures of docs/accuracy.md, and prints them as Markdown tables.

Runs the llot in $LLOT_BIN (default: build/bin) on the public data under $LLOT_SHARED (default:
../shared). Needs numpy, scipy, pandas and anndata.
"""

import argparse
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import accuracy_genes
import accuracy_model
import accuracy_places
from accuracy_common import DATA, LLOT, Table, markdown
from harness import ROOT

PAGE = ROOT / "docs" / "accuracy.md"

# A study gets a directory to work in.
Study = Callable[[Path], Table]
STUDIES: dict[str, Study] = {
    "genes": accuracy_genes.genes,
    "more-genes": accuracy_model.more_genes,
    "agreement": accuracy_model.agreement,
    "changes": accuracy_model.changes,
    "empty-bins": accuracy_model.empty_bins,
    "foresight": accuracy_genes.foresight,
    "stripes": accuracy_genes.stripes,
    "places": accuracy_places.places,
    "swamping": accuracy_places.swamping,
    "thirds": accuracy_places.thirds,
    "warnings": accuracy_places.warnings,
    "sampling": accuracy_places.sampling,
}


def update_page(name: str, table: str, path: Path = PAGE) -> None:
    """Replaces the table that follows the study's marker."""
    marker = f"<!-- {name} -->\n"
    pattern = re.escape(marker) + r"(\|.*\n)*"
    page, found = re.subn(pattern, lambda _: marker + table, path.read_text(encoding="utf-8"))
    if not found:
        sys.exit(f"{path} has no line {marker}")
    path.write_text(page, encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=STUDIES, help="run these studies alone")
    parser.add_argument("--write", action="store_true", help="also put the tables into the page")
    arguments = parser.parse_args()
    if not LLOT.is_file():
        sys.exit(f"there is no {LLOT}: run tools/dev.sh build, or set LLOT_BIN")
    with tempfile.TemporaryDirectory(prefix="llot-accuracy-") as work:
        for name in arguments.only or STUDIES:
            if not DATA.is_dir():
                print(f"{name}: skipped, no data in {DATA}; set LLOT_SHARED", file=sys.stderr)
                continue
            table = markdown(STUDIES[name](Path(work)))
            print(f"## {name}\n\n{table}", flush=True)
            if arguments.write:
                update_page(name, table)


if __name__ == "__main__":
    main()
