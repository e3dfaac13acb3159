"""Folders include only those below them, as docs/architecture.md says."""

import graphlib
import re

import pytest

BELOW = {
    "formats": {"llot", "base", "storage"},
    "import": {"llot", "base", "storage", "pipeline", "dataset", "formats"},
}


@pytest.mark.parametrize("folder", BELOW)
def test_includes_point_downward(root, folder):
    text = "".join(path.read_text() for path in (root / "src" / folder).rglob("*.[ch]"))
    included = set(re.findall(r'#include "([^/"]*)', text))
    assert "base" in included and included <= BELOW[folder] | {folder}


@pytest.mark.parametrize("within", ["", "methods"])
def test_no_folders_include_each_other_in_a_circle(root, within):
    """Among the folders of src, and among one of those and its own."""
    depth = 2 if within else 1
    includes = {}
    for path in (root / "src" / within).rglob("*.[ch]"):
        own = path.parent.relative_to(root / "src").parts[:depth]
        for included in re.findall(r'#include "(.*)/', path.read_text()):
            includes.setdefault(own, set()).update({tuple(included.split("/")[:depth])} - {own})
    assert len(list(graphlib.TopologicalSorter(includes).static_order())) > len(includes) > 1
