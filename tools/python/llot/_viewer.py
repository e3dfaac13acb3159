"""The viewer, which runs as `llot-inspect view` in a process of its own."""

import atexit
import contextlib
import html
import json
import os
import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from anndata import AnnData

from ._errors import BY_STATUS, InputError, LlotError
from ._images import slides_in, write_slides
from ._native import library
from ._options import command_line, scratch_folder

_STATUS_OF_KIND = {"usage": 1, "input": 2, "store": 3, "io": 4, "resources": 5}


def _find_program() -> str:
    """A wheel has it beside the library, and a build or an installation one folder up."""
    folder = Path(library._name).parent
    places = [folder / "bin", folder.parent / "bin"] if folder.parts else []
    found = shutil.which("llot-inspect", path=os.pathsep.join(map(str, places)))
    if not (found := found or shutil.which("llot-inspect")):
        raise LlotError("the viewer needs the program llot-inspect; put it on the PATH")
    return found


def _write_umap(cells: AnnData, path: Path) -> Path:
    if "X_umap" not in cells.obsm:
        raise InputError("cells has no obsm['X_umap']; leave it out, or run scanpy.tl.umap")
    umap = np.asarray(cells.obsm["X_umap"])
    AnnData(umap, obs=cells.obs[[]], obsm={"X_umap": umap}).write_h5ad(path)
    return path


class Viewer:
    """A running viewer, at `url`. It lasts until it is closed or Python ends, and shows in a
    notebook as a cell's result."""

    def __init__(
        self, store: Path, options: Mapping[str, Any], spatial: Any, work_dir: Any, browser: bool
    ) -> None:
        with contextlib.ExitStack() as stack:
            folder = stack.enter_context(scratch_folder(work_dir))
            given = dict(options)
            if isinstance(given.get("cells"), AnnData):
                given["cells"] = _write_umap(given["cells"], folder / "umap.h5ad")
            if spatial and given.get("image") is None and (slides := slides_in(spatial.uns)):
                given["image"] = folder / "spatial.h5ad"
                write_slides(given["image"], slides, spatial.obsm.get("spatial"), with_images=True)
            command = [_find_program(), "view", "--json", "--quiet"]
            command += [] if browser else ["--no-browser"]
            # In a session of its own, it outlives the interruption of a notebook's cell.
            self._process = subprocess.Popen(
                [*command, *command_line(given, folder), "--", store],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**os.environ, "LLOT_VIEW_UNTIL_EOF": "1"},
                start_new_session=True,
            )
            stack.enter_context(self._process)
            stack.callback(self._process.terminate)
            line = self._process.stdout.readline() if self._process.stdout else b""
            answer = json.loads(line or '{"error": "llot-inspect view ended without an address"}')
            if "url" not in answer:
                status = _STATUS_OF_KIND.get(answer.get("error_kind"), 0)
                raise BY_STATUS.get(status, LlotError)(answer["error"])
            self.url: str = answer["url"]
            self._cleanup = stack.pop_all()
        atexit.register(self.close)

    def wait(self) -> None:
        """Keeps a script from ending, and the viewer with it, until Ctrl+C."""
        with contextlib.suppress(KeyboardInterrupt), self:
            self._process.wait()

    def close(self) -> None:
        """Ends the viewer."""
        atexit.unregister(self.close)
        self._cleanup.close()

    def __enter__(self) -> "Viewer":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<llot.Viewer {self.url}>"

    def _repr_html_(self) -> str:
        url = html.escape(self.url)
        return (
            f'<iframe src="{url}" title="llot viewer" width="100%" height="720"></iframe>'
            f'<a href="{url}" target="_blank" rel="noreferrer">Open the viewer in a tab</a>'
        )
