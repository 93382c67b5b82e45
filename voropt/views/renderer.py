"""Draws a saved scene: ``python renderer.py FOLDER [PNG]``. It imports none of our packages."""

import json
import sys
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pyvista as pv

PANEL = 0.78  # the share of the width that the picture takes; the legend has the rest
INK = "#1f2328"
_WINDOWLESS = ("EGL", "OSOpenGL")  # what VTK falls back on, silently, if the display does not answer
FONT = str(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"))  # VTK's own is only Latin


def main(folder: Path, picture: str | None) -> None:
    plan = json.loads((folder / "scene.json").read_text(encoding="utf-8"))
    plotter = pv.Plotter(off_screen=picture is not None, window_size=plan["size"], title="voropt")
    if picture is None and any(kind in plotter.render_window.GetClassName() for kind in _WINDOWLESS):
        sys.exit("The display cannot be opened.")
    plotter.set_background("white")
    scale = plan["scale"]
    colours = pv.LookupTable(cmap=scale["colours"], scalar_range=tuple(scale["limits"]))
    for index, look in enumerate(plan["looks"].values()):
        tinted = {"cmap": colours} if "scalars" in look else {}
        plotter.add_mesh(pv.read(folder / f"{index}.vtp"), show_scalar_bar=False, **tinted, **look)
    for group in plan["labels"]:
        for point, text in zip(group["points"], group["texts"], strict=True):
            label = pv.Label(_plain(text), position=point, size=group["size"])
            _set_font(label.prop, group["size"], group["align"])
            plotter.add_actor(label)
    _write(plotter, plan["title"], 0.015, 0.965, 24)
    _write(plotter, plan["caption"], 0.015, 0.925, 15, "#57606a")
    for row, (symbol, text, colour) in enumerate(plan["legend"]):
        _write(plotter, symbol, PANEL + 0.01, 0.87 - 0.03 * row, 19, colour, "center")
        _write(plotter, text, PANEL + 0.025, 0.87 - 0.03 * row, 16)
    _colour_bar(plotter, colours, scale)
    _aim(plotter, plan)
    if picture is None:
        plotter.show()
    else:
        plotter.screenshot(picture)
    plotter.close()


def _plain(text: str) -> str:
    """VTK takes dollars for mathematics, and bars for columns."""
    return text.replace("$", "\N{FULLWIDTH DOLLAR SIGN}" if text.count("$") > 1 else "$").replace("|", "¦")


def _set_font(font: Any, size: int, align: str, colour: str = INK) -> None:
    font.set_font_file(FONT)
    font.font_size, font.color = size, colour
    font.justification_horizontal, font.justification_vertical = align, "center"


def _write(
    plotter: Any, text: str, x: float, y: float, size: int, colour: str = INK, align: str = "left"
) -> None:
    actor = plotter.add_text(_plain(text), position=(x, y), viewport=True)
    _set_font(actor.prop, size, align, colour)


def _colour_bar(plotter: Any, colours: Any, scale: dict[str, Any]) -> None:
    bottom, height, (low, high) = 0.05, 0.3, scale["limits"]
    place = {"position_x": PANEL + 0.005, "position_y": bottom, "width": 0.018, "height": height}
    mapper = pv.DataSetMapper()
    mapper.lookup_table = colours
    bar = plotter.add_scalar_bar("", mapper=mapper, n_labels=0, vertical=True, **place)
    bar.SetBarRatio(1.0)
    bar.SetTextPad(0)
    _write(plotter, scale["title"], PANEL + 0.005, bottom + height + 0.03, 16)
    for value, text in scale["ticks"]:
        _write(plotter, text, PANEL + 0.03, bottom + height * (value - low) / (high - low), 15)


def _aim(plotter: Any, plan: dict[str, Any]) -> None:
    """Fit the meshes and labels into the part of the window that the text leaves free."""
    corners = np.array(np.meshgrid(*np.reshape(plotter.bounds, (3, 2)))).reshape(3, -1).T
    points = np.vstack([corners, *(group["points"] for group in plan["labels"] if group["points"])])
    eye = np.array(plan["eye"]) / np.linalg.norm(plan["eye"])
    right = np.cross((0, 1, 0) if plan["flat"] else (0, 0, 1), eye)
    frame = np.array([right / np.linalg.norm(right), np.cross(eye, right) / np.linalg.norm(right), eye])
    seen = points @ frame.T
    middle, (width, height, _) = (seen.min(axis=0) + seen.max(axis=0)) / 2 @ frame, np.ptp(seen, axis=0)
    plotter.enable_parallel_projection()
    plotter.camera_position = [middle + 4 * np.ptp(seen) * eye, middle, frame[1]]
    plotter.camera.parallel_scale = max(height / 0.84, width / (0.84 * PANEL * np.divide(*plan["size"]))) / 2
    plotter.camera.SetWindowCenter(1 - PANEL, 0.09)
    plotter.reset_camera_clipping_range()


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2] if len(sys.argv) > 2 else None)
