"""Runs the examples, and writes the gallery's pictures and results.

    python docs/images/gallery.py [FOLDER]

It needs the examples' solvers and the extra `viz`, and takes about five minutes. The examples are copied to
FOLDER, if one is given, so that a second call resumes them and only draws.
"""

import re
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyvista as pv
from matplotlib.figure import Figure
from PIL import Image

import voropt
from voropt.studyfile.loading import load_study
from voropt.views.frd_mesh import read_frd_mesh

HERE = Path(__file__).parent
PAGE = HERE.parent / "gallery.md"
WIDTH = 800  # pixels, which is the site's column
ARM_LENGTH = 600  # mm, as in examples/calculix/mesh.inp


def start_and_best(result):
    analyses = {analysis.number: analysis for analysis in result.analyses}
    return analyses[1], analyses[result.number]


def folder_of(study, analysis):
    return Path(study.directory) / "analyses" / f"{analysis.number:04d}"


def draw_fields(figure, panels, meshes, name, titles, label):
    """Plane meshes, on one scale of colours."""
    top = max(mesh[name].max() for mesh in meshes)
    for axes, mesh, title in zip(panels, meshes, titles, strict=True):
        flat = mesh.triangulate()
        x, y, _ = flat.points.T
        drawn = axes.tripcolor(x, y, flat.regular_faces, flat[name], shading="gouraud", vmin=0, vmax=top)
        axes.set(aspect="equal", title=title)
        axes.set_axis_off()
    figure.colorbar(drawn, ax=panels, label=label, shrink=0.8, aspect=14)


def bracket(study, result):
    pair = start_and_best(result)
    read = (read_frd_mesh(folder_of(study, one) / "bracket.frd", "STRESS_Mises", None, True) for one in pair)
    meshes = [mesh.extract_surface(algorithm=None) for mesh, _ in read]
    masses = [2.7e-3 * one.responses["volume"] for one in pair]
    titles = [
        f"{which}: {mass:.0f} g, {one.x['t']:.0f} mm thick"
        for which, mass, one in zip(("Start", "Best"), masses, pair, strict=True)
    ]
    figure = Figure((8, 2.7), layout="constrained")
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    draw_fields(figure, panels, meshes, meshes[0].array_names[0], titles, "von Mises stress, MPa")
    return figure, f"the mass has fallen from {masses[0]:.0f} g to {masses[1]:.0f} g"


def arm(study, result):
    pair = start_and_best(result)
    figure = Figure((8, 2.2), layout="constrained")
    masses = [2.7e-6 * one.responses["volume"] for one in pair]
    panels = figure.subplots(1, 2, sharey=True)
    for axes, size, title in zip(panels, ("height", "width"), ("From the side", "From above"), strict=True):
        for one, look in zip(
            pair, ({"color": "0.8", "label": "Start"}, {"alpha": 0.7, "label": "Best"}), strict=True
        ):
            half = np.array([one.x[f"root_{size}"], one.x[f"tip_{size}"]]) / 2
            axes.fill_between([0, ARM_LENGTH], -half, half, **look)
        axes.set(aspect="equal", title=title, xlabel="mm")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    return figure, f"the mass has fallen from {masses[0]:.2f} kg to {masses[1]:.2f} kg"


def diffuser(study, result):
    pair, meshes = start_and_best(result), []
    for one in pair:
        (case := folder_of(study, one) / "case.foam").touch()
        reader = pv.OpenFOAMReader(case)
        reader.set_active_time_value(reader.time_values[-1])
        mesh = reader.read()["internalMesh"].slice("z")
        mesh["speed"] = np.linalg.norm(mesh.point_data["U"], axis=1)
        meshes.append(mesh)
    figure = Figure((8, 2.4), layout="constrained")
    panels = figure.subplots(2, 1, sharex=True, sharey=True)
    draw_fields(figure, panels, meshes, "speed", ("Start", "Best"), "speed over the inlet's")
    first, best = (one.responses["p_outlet"] - one.responses["p_inlet"] for one in pair)
    return figure, f"the recovered pressure has risen by {100 * (best / first - 1):.0f} %"


def circuit(study, result):
    time, measured = (np.asarray(result.problem.data[name]) for name in ("time", "measured"))
    figure = Figure((8, 2.6), layout="constrained")
    axes = figure.subplots()
    axes.plot(1e3 * time, measured, "o", color="0.4", markersize=4, label="Measured")
    axes.plot(1e3 * time, result.responses["voltage"], label="Fitted")
    axes.set(xlabel="time, ms", ylabel="voltage, V")
    axes.legend(frameon=False)
    return figure, f"the curve misses by {np.sqrt(result.fun / len(time)):.3f} V in the root mean square"


def welded_beam(study, result):
    return voropt.plot(result), f"the cost is ${result.fun:.3f}"


def arm_front(study, result):
    masses = result.front["fun[0]"]
    words = f"the front has {len(masses)} designs, from {masses.min():.1f} kg to {masses.max():.1f} kg"
    return voropt.plot(result), words


def amplifier(study, result):
    return voropt.plot(result), f"the power is {result.fun:.2f} mW"


def tolerance(study, result):
    found = voropt.propagate(study.problem, budget=20, directory=study.directory)
    chance = found.chances["any limit"]
    words = (
        f"the power is {result.fun:.2f} mW. `voropt propagate` then finds with {found.nfev} more analyses "
        f"that {100 * chance.value:.1f} % of the boards break a limit"
    ) + ", which is untested or rough" * bool(chance.note)
    return voropt.plot(study.directory, "scatter"), words


EXAMPLES = {
    "bracket/study.toml": bracket,
    "welded_beam/study.toml": welded_beam,
    "calculix/study.toml": arm,
    "calculix/front.toml": arm_front,
    "openfoam/study.toml": diffuser,
    "calibration/study.toml": circuit,
    "ngspice/study.toml": amplifier,
    "ngspice/tolerance.toml": tolerance,
}


def save(figure, path):
    figure.savefig(path, dpi=WIDTH / figure.get_figwidth(), facecolor="white")
    small = Image.open(path).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE, kmeans=1)
    small.save(path, optimize=True)


def main(folder):
    shutil.copytree(
        HERE.parents[1] / "examples", folder, ignore=shutil.ignore_patterns("*.study"), dirs_exist_ok=True
    )
    page = PAGE.read_text(encoding="utf-8")
    for file, draw in EXAMPLES.items():
        study = load_study(folder / file)
        result = voropt.minimize(study.problem, **study.run_keywords())
        figure, words = draw(study, result)
        picture = f"gallery/{draw.__name__.replace('_', '-')}.png"
        save(figure, HERE / picture)
        count = result.settings["budget"] if result.problem.statistics else result.nfev  # without propagate's
        sentence = f"After {count} analyses, {words}.{' The run has converged.' * result.converged}"
        page, found = re.subn(rf"(?<=\(images/{picture}\)\n\n).*", sentence, page)
        assert found == 1, picture
    PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
