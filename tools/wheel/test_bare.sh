#!/usr/bin/env bash
# test_bare.sh FOLDER WHEEL: bootstraps a Debian with only Python in FOLDER/bare, installs the wheel
# there and runs check.py on the heart of $LLOT_SHARED, or else on a simulated tissue. Needs root.
set -euo pipefail
root=$(realpath "$1")/bare wheel=$(realpath "$2") pip=$(realpath "$1")/venv/bin/pip
cd "$(dirname "${BASH_SOURCE[0]}")/../.."
# shellcheck source=tools/packages.sh
source tools/packages.sh
# shellcheck source=tools/debian.sh
source tools/debian.sh

# The system's own files are only unpacked, which needs no mounts, and leaves out even a shell.
if [[ ! -x $root/usr/bin/python3 ]]; then
    rm -rf "$root"
    mmdebstrap --quiet --variant=extract --include=python3,libstdc++6 \
        --setup-hook="mkdir -p $root/tmp" bookworm "$root" "deb $(debian_mirror) bookworm main"
fi

# The bare system has no network, so the wheels are fetched outside and pip goes in with them.
rm -rf "$root/test"
mkdir -p "$root"/{proc,test/wheels}
"$pip" download --quiet --disable-pip-version-check --dest "$root/test/wheels" --only-binary :all: \
    --python-version 3.11 --platform "manylinux_2_28_$(uname -m)" \
    --platform "manylinux2014_$(uname -m)" pip "$wheel"
cp tools/wheel/check.py "$root/test"
heart=${LLOT_SHARED:-../shared}/data/heart
if [[ -d $heart ]]; then
    cp -r "$heart" "$root/test"
else
    echo "Skipped the heart: there is no $heart. A simulated tissue stands in." >&2
fi

# The system has no network but a loopback of its own, which the viewer needs.
inside() {
    unshare --net sh -c 'ip link set lo up && exec "$@"' sh \
        env -i HOME=/test PATH=/test/.local/bin "$(command -v unshare)" --mount-proc \
        --root="$root" --wd=/test "$@"
}
pip_wheel=$(basename "$root"/test/wheels/pip-*.whl)
inside /usr/bin/python3 "wheels/$pip_wheel/pip" install --quiet --user --break-system-packages \
    --root-user-action ignore --no-compile --no-index --find-links wheels llot
inside /usr/bin/python3 check.py heart
echo "The pictures and the report are in $root/test." >&2
