"""The objective, the violation and the rule of every analysis, by its number or by the cost so far."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from optimizers.record.spending import charges_of
from optimizers.results.spent import Item, itemize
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
    ranked = run.problem.has_objective and np.isfinite([seen.fun, seen.cheap_fun]).any()
    items = itemize(run.record)
    heights = {
        "objective": 2.8 * ranked,
        "violation": 1.1 * broken.any(),
        "runs": 0.2 * len(items) + 0.1 * bool(items),
    }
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
                    panel.scatter(seen.place[rows], values[rows], size, lw=edge, zorder=3, **look)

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

    if items:
        _runs(run, panels["runs"], items)

    strip, places = panels["rule"], np.array([list(marks).index(rule) for rule in seen.rule], float)
    scatter(strip, places, ~seen.failed & ~seen.short & ~seen.ruled_out)
    for text, rows, colour, marker in (
        ("cheap", seen.short & seen.cheap, style.FAINT, "."),
        ("partial", seen.short & ~seen.cheap, style.GREY, "|"),
        ("ruled out", seen.ruled_out & ~seen.cheap, style.VERMILION, "1"),
    ):
        if rows.any():
            strip.scatter(seen.place[rows], places[rows], 30, colour, marker=marker, lw=0.9, zorder=2)
            entries[text] = style.key(colour, marker)
    if seen.failed.any():
        strip.scatter(seen.place[seen.failed], places[seen.failed], 30, style.VERMILION, marker="x", zorder=4)
        entries["failed"] = style.key(style.VERMILION, "x", markeredgewidth=1.5)
    names = [f"{style.label(rule, 24)} ({(seen.rule == rule).sum():,})" for rule in marks]
    strip.set_yticks(range(len(marks)), names)
    strip.set(ylim=(len(marks) - 0.4, -0.6), xlabel=run.place_label)
    if run.problem.is_costed:  # where imported analyses stand at 0
        strip.set_xlim(np.array([-0.01, 1.02]) * (seen.place.max() or 1.0))
    else:
        strip.set_xlim(0, 1.01 * seen.place.max() + 1)
    strip.xaxis.set_major_locator(MaxNLocator(integer=not run.problem.is_costed, steps=[1, 2, 5, 10]))
    for panel in panels.values():
        panel.grid(axis="y")
    style.legend_above(figure, entries, 6 if len(entries) <= 6 else 5)
    return figure


def _runs(run: Run, panel: Axes, items: list[Item]) -> None:
    """A bar for each run, as wide as its cost, in the row of its stage and level."""
    paid = [charge for analysis in run.record.analyses for charge in charges_of(run.record, analysis)]
    starts = np.cumsum([0.0, *(charge.cost for charge in paid)])
    for row, item in enumerate(items):
        own = [(start, one) for start, one in zip(starts, paid, strict=False) if one.source == item.source]
        colour = style.BLUE if item.source.is_true(run.problem) else style.FAINT
        colours = [style.VERMILION if one.failure else colour for _, one in own]
        gap = 0.002 * starts[-1]  # parts neighbours, and is the least width that shows
        bars = [(start, max(one.cost - gap, gap)) for start, one in own]
        panel.broken_barh(bars, (row - 0.3, 0.6), facecolors=colours, zorder=3)
    panel.set_yticks(range(len(items)), [f"{style.label(item.label, 30)} ({item.runs:,})" for item in items])
    panel.set_ylim(len(items) - 0.4, -0.6)


def _objective(run: Run, panel: Axes) -> dict[str, Artist]:
    """The best so far, on a scale that a few wild designs do not flatten."""
    seen, sign = run.standing, run.problem.sign
    entries: dict[str, Artist] = {}
    order = np.argsort(seen.place, kind="stable")
    so_far = sign * np.fmin.accumulate(np.where(seen.feasible, sign * seen.fun, np.nan)[order])
    if seen.feasible.any():
        panel.step(seen.place[order], so_far, where="post", color=style.INK, linewidth=1.2, zorder=4)
        entries["best feasible so far"] = style.key(style.INK, line="-")
    every = np.fmin(seen.fun, seen.cheap_fun)
    known = every[np.isfinite(every)]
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
    if seen.cheap.any():
        panel.plot(seen.place, seen.cheap_fun, ".", color=style.FAINT, zorder=2)
    for beyond, edge, marker in ((seen.fun > high, high, 6), (seen.fun < low, low, 7)):
        if beyond.any():
            panel.plot(
                seen.place[beyond], [edge] * beyond.sum(), ls="", marker=marker, c=style.GREY, clip_on=False
            )
            entries["off the scale"] = style.key(style.GREY, marker)
    if run.result is not None:
        style.mark_best(panel, seen.place[seen.number == run.result.number][0], run.result.fun)
        entries[run.best_label] = style.best_key()
    panel.set_ylabel(style.label(run.objective_label, 36, 2, run.objective_unit))
    style.number_ticks(panel.yaxis, 6)
    return entries
