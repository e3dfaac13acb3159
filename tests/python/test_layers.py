"""The readers' folders include only those below them, as docs/architecture.md says."""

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
