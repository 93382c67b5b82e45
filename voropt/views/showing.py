"""Rendering in another process, because VTK crashes, and does not raise, where it finds no OpenGL."""

import importlib.util
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from voropt.report.destination import replace_file
from voropt.report.errors import ReportError

if TYPE_CHECKING:
    from voropt.views.scene import Scene

_RENDERER = Path(__file__).with_name("renderer.py")
_NO_GL = (
    "The view could not be drawn, most likely because OpenGL is missing. On Debian or Ubuntu, run "
    "'apt-get install libegl1 libgl1-mesa-dri' (or libosmesa6); elsewhere, install Mesa or a driver. "
    "Exporting for ParaView, with -o view.vtm, needs no OpenGL."
)


_NO_WINDOW = (
    "No window could be opened. Check DISPLAY, and that OpenGL is installed (on Debian or Ubuntu, libgl1 "
    "and libgl1-mesa-dri). Or save a picture instead: -o view.png."
)


def require_pyvista() -> None:
    if importlib.util.find_spec("pyvista") is None:
        raise ReportError(
            "3-D views need pyvista. Install it with 'pip install pyvista', or voropt with its extra 'viz'."
        )


def has_display() -> bool:
    return sys.platform in ("win32", "darwin") or bool(os.environ.get("DISPLAY"))


def show(scene: "Scene", picture: Path | None) -> None:
    """Save a PNG, or open a window and wait until it is closed."""
    with tempfile.TemporaryDirectory(prefix="voropt-view-") as name:
        folder = Path(name)
        scene.save(folder)
        made = folder / "view.png"
        # -P keeps our own modules, which lie beside the script, off its path.
        command = [sys.executable, "-P", str(_RENDERER), name, *([str(made)] if picture else [])]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace", cwd=folder)
        if done.returncode or (picture and not made.is_file()):
            said = done.stderr.strip().splitlines()[-1:]
            advice = _NO_GL if picture else _NO_WINDOW
            raise ReportError(advice + "".join(f"\nThe renderer said: {line[-300:]}" for line in said))
        if picture:
            replace_file(picture, made.read_bytes())
