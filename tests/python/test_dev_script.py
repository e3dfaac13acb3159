"""How tools/dev.sh installs packages, against stand-ins for id, sudo and apt-get."""

import os
import shutil
import subprocess

import pytest

pytestmark = pytest.mark.skipif(
    not os.path.exists("/etc/debian_version"), reason="only Debian's relatives install packages"
)

SCRIPT = """set -euo pipefail
source "$1"
package_table() { printf '%s\\n' 'build here has_program id' 'build absent has_program absent'; }
require_packages build"""


@pytest.mark.parametrize(
    ("user", "refuses", "status", "calls"),
    [
        (0, "", 0, ["update", "absent"]),
        (1000, "", 0, ["sudo", "sudo", "update", "sudo", "absent"]),
        (1000, "update", 0, ["sudo", "sudo", "update", "sudo", "absent"]),
        (1000, "absent", 1, ["sudo", "sudo", "update", "sudo", "absent"]),
        (1000, "sudo", 1, ["sudo"]),
    ],
)
def test_missing_packages_are_installed_or_named(root, tmp_path, user, refuses, status, calls):
    stand_ins = {
        "id": f"echo {user}",
        "sudo": f'echo sudo >>log; [ sudo != "{refuses}" ] && exec "$@"',
        "apt-get": f'for last; do :; done; echo "$last" >>log; [ "$last" != "{refuses}" ]',
    }
    for name, body in stand_ins.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)
    for name in ("bash", "cat", "env", "true"):
        (tmp_path / name).symlink_to(shutil.which(name))
    result = subprocess.run(
        ["bash", "-c", SCRIPT, "bash", root / "tools" / "packages.sh"],
        cwd=tmp_path,
        env={"PATH": str(tmp_path)},  # The real programs are out of reach.
        capture_output=True,
        text=True,
        check=False,
    )
    assert (result.returncode, (tmp_path / "log").read_text().split()) == (status, calls)
    assert ("could not be installed:\n  absent\n" in result.stderr) == (status == 1)
