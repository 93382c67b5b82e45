"""Choosing the view, and where it goes: to a file, or to a renderer in another process."""

import importlib.util
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from optimizers.arguments import whole_number
from optimizers.record.spending import level_in_words
from problems.structures import TrussAnalysis
from voropt.report.destination import check_destination, replace_file
from voropt.report.errors import ReportError
from voropt.report.numbers.axes import choose_axes
from voropt.report.numbers.landscape import Landscape
from voropt.report.numbers.run import Run, Source, open_run
from voropt.views.truss_source import find_truss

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


def view(
    source: Source | Run,
    path: str | os.PathLike[str] | None = None,
    *,
    variables: Sequence[str] | str = (),
    response: str | None = None,
    truss: TrussAnalysis | str | None = None,
    case: int | None = None,
    analysis: int | None = None,
    field: str | None = None,
) -> Path | None:
    """Show a study in a window, or save it to `path`: a ``.png``, or a ``.vtm`` for ParaView.

    Exported surfaces and volumes lie in the unit box. Their points carry the variables and the single-valued
    responses in real units. ``(shown)`` is the response in view, ``(level)`` is the same scaled from 0 to 1,
    and ``(excess)`` is positive where the design is infeasible.

    Parameters
    ----------
    source
        A `Result`, a `Study` or the path of a study.
    variables
        Two for a response surface, or three for isosurfaces. The others stay at the best design.
    response
        A response, a formula or a constraint's text. By default the objective.
    truss
        The truss to draw, or ``"file.py:name"``, for a study that was read from its folder. A truss problem
        shows its truss unless `variables` or `response` is given.
    case
        The truss's load case, from 1. By default each member shows its largest stress in any.
        Of a field in a .frd file, it is the step.
    analysis, field
        Draw this analysis's mesh, by default the best one's. `field` is a field's name, or a response that is
        read from one.
    """
    target = None if path is None else check_destination(path)
    if target is not None and target.suffix.lower() not in (".png", ".vtm"):
        raise ReportError(
            f"Cannot write {target.name}. End the name in .png for a picture, or .vtm for ParaView."
        )
    _require_pyvista()
    if target is None and not has_display():
        raise ReportError("There is no display to open a window on. Save a picture instead: -o view.png.")
    if analysis is None and field is None:
        scene = build_scene(open_run(source), variables, response, truss, case)
    elif variables or response is not None or truss is not None:
        raise ReportError("A view shows an analysis's mesh, a truss, or a response. Ask for one of them.")
    else:
        scene = _mesh_scene(open_run(source), analysis, field, case)
    if target is not None and target.suffix.lower() == ".vtm":
        scene.export(target)
    else:
        show(scene, target)
    return target


def build_scene(
    run: Run,
    variables: Sequence[str] | str = (),
    response: str | None = None,
    truss: TrussAnalysis | str | None = None,
    case: int | None = None,
) -> "Scene":
    from voropt.views.surface import surface_scene
    from voropt.views.truss import truss_scene
    from voropt.views.volume import volume_scene

    wants_response = bool(variables) or response is not None
    if wants_response and (truss is not None or case is not None):
        raise ReportError("A view shows a truss, or a response over variables. Ask for one of the two.")
    if not wants_response and (found := find_truss(run.problem, truss)):
        return truss_scene(run, found, case)
    if case is not None:
        raise ReportError("Only a truss has load cases. Name its model with --truss FILE.py:NAME.")
    landscape = Landscape(run)
    if len(landscape.axes) < 2:
        raise ReportError("A 3-D view needs two variables, and this study has one. See the report's slices.")
    count = 3 if len(landscape.axes) == 3 else 2
    axes = choose_axes(landscape.space, variables) or landscape.leading_axes(count)
    if len(axes) not in (2, 3):
        raise ReportError(f"Name two variables for a surface, or three for isosurfaces, not {len(axes)}.")
    return (surface_scene if len(axes) == 2 else volume_scene)(landscape, axes, landscape.quantity(response))


def _mesh_scene(run: Run, number: int | None, field: str | None, step: int | None) -> "Scene":
    from voropt.views.field import field_scene, find_field

    number = run.best.number if number is None else whole_number("The analysis", number, 1)
    analysis = next((analysis for analysis in run.record.analyses if analysis.number == number), None)
    if analysis is None:
        raise ReportError(
            f"Analysis {number} is not in the study, or has not finished. voropt export lists them."
        )
    found = find_field(run, analysis, field, None if step is None else whole_number("The case", step, 1))
    title, problem = f"{run.title}, analysis {number}", run.problem
    if not problem.is_true(analysis.x):
        title += f", at {level_in_words(problem, analysis.x[problem.fidelity or ''])}, NOT THE TRUE LEVEL"
    return field_scene(found, title)


def _require_pyvista() -> None:
    if importlib.util.find_spec("pyvista") is None:
        raise ReportError(
            "3-D views need pyvista. Install it with 'pip install pyvista', or voropt with its extra 'viz'."
        )


def has_display() -> bool:
    return sys.platform in ("win32", "darwin") or bool(os.environ.get("DISPLAY"))


def show(scene: "Scene", picture: Path | None) -> None:
    """Save a PNG, or open a window and wait until it is closed.

    It takes another process, because VTK crashes, and does not raise, where it finds no OpenGL.
    """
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
