"""The objective, the violation and the rule of every analysis."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from problems.arrays import Array
from voropt.report.errors import ReportError
from voropt.report.figures import style
from voropt.report.numbers.run import Run


@style.styled
def draw_convergence(run: Run) -> Figure:
    seen = run.standing
    if not len(seen.number):
        raise ReportError("No analysis has finished yet.")
    marks = style.rule_marks(seen.rule)
    broken = ~seen.feasible & (seen.violation > 0) & np.isfinite(seen.violation)
    ranked = run.problem.has_objective and np.isfinite(seen.fun).any()
    heights = {"objective": 2.8 * ranked, "violation": 1.1 * broken.any()}
    heights = {name: height for name, height in heights.items() if height} | {"rule": 0.2 * len(marks) + 0.1}
    figure = style.Picture((style.WIDTH, sum(heights.values()) + 1.1), layout="constrained")
    grid = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=list(heights.values()))
    panels = dict(zip(heights, grid[:, 0], strict=True))
    size = float(np.clip(3000 / len(seen.number), 7, 30))
    edge = max(size / 30, 0.5)

    def scatter(panel: Axes, values: Array, shown: np.ndarray) -> None:
        for rule, (colour, marker) in marks.items():
            for hollow, face in ((True, "white"), (False, colour)):
                if (rows := shown & (seen.rule == rule) & (seen.infeasible == hollow)).any():
                    look: dict[str, Any] = {"marker": marker, "facecolors": face, "edgecolors": colour}
                    panel.scatter(seen.number[rows], values[rows], size, lw=edge, zorder=3, **look)

    entries: dict[str, Artist] = {
        "feasible": style.key(style.INK, "o"),
        "infeasible (hollow)": style.key(style.INK, "o", markerfacecolor="white"),
    }
    if "objective" in panels:
        entries |= _objective(run, panels["objective"])
        low, high = panels["objective"].get_ylim()
        scatter(panels["objective"], seen.fun, (seen.fun >= low) & (seen.fun <= high))
    if "violation" in panels:
        panel = panels["violation"]
        panel.set(yscale="log", ylabel="violation")
        panel.set_ylim(seen.violation[broken].min() / 4, seen.violation[broken].max() * 4)
        scatter(panel, seen.violation, broken)
        style.number_ticks(panel.yaxis, 3)

    strip, places = panels["rule"], np.array([list(marks).index(rule) for rule in seen.rule], float)
    scatter(strip, places, ~seen.failed)
    if seen.failed.any():
        strip.scatter(
            seen.number[seen.failed], places[seen.failed], 30, style.VERMILION, marker="x", zorder=4
        )
        entries["failed"] = style.key(style.VERMILION, "x", markeredgewidth=1.5)
    names = [f"{style.label(rule, 24)} ({(seen.rule == rule).sum():,})" for rule in marks]
    strip.set_yticks(range(len(marks)), names)
    strip.set(ylim=(len(marks) - 0.4, -0.6), xlabel="analysis", xlim=(0, 1.01 * seen.number.max() + 1))
    strip.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    for panel in panels.values():
        panel.grid(axis="y")
    style.legend_above(figure, entries)
    return figure


def _objective(run: Run, panel: Axes) -> dict[str, Artist]:
    """The best so far, on a scale that a few wild designs do not flatten."""
    seen, sign = run.standing, run.problem.sign
    entries: dict[str, Artist] = {}
    order = np.argsort(seen.number)
    so_far = sign * np.fmin.accumulate(np.where(seen.feasible, sign * seen.fun, np.nan)[order])
    if seen.feasible.any():
        panel.step(seen.number[order], so_far, where="post", color=style.INK, linewidth=1.2, zorder=4)
        entries["best feasible so far"] = style.key(style.INK, line="-")
    known = seen.fun[np.isfinite(seen.fun)]
    centre = run.result.fun if run.result and np.isfinite(run.result.fun) else float(np.median(known))
    telling = seen.fun[seen.feasible] if seen.feasible.sum() >= 3 else known
    reach = max(3 * np.quantile(np.abs(telling - centre), 0.9), 0.1 * abs(centre)) or np.inf
    kept = np.r_[centre, known[np.abs(known - centre) <= reach]]
    if kept.min() > 0 and telling.max() > 20 * telling.min() > 0:
        floor = telling.min() / 10
        panel.set(yscale="log", ylim=np.exp(style.padded(np.log(known[known > floor]))))
    else:
        panel.set_ylim(style.padded(kept))
    low, high = panel.get_ylim()
    for beyond, edge, marker in ((seen.fun > high, high, 6), (seen.fun < low, low, 7)):
        if beyond.any():
            panel.plot(
                seen.number[beyond], [edge] * beyond.sum(), ls="", marker=marker, c=style.GREY, clip_on=False
            )
            entries["off the scale"] = style.key(style.GREY, marker)
    if run.result is not None:
        style.mark_best(panel, run.result.number, run.result.fun)
        entries[run.best_label] = style.best_key()
    panel.set_ylabel(style.label(run.objective_label, 36, 2, run.objective_unit))
    style.number_ticks(panel.yaxis, 6)
    return entries
