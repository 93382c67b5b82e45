"""The kinds that qualify a study in stages or fidelities: its costs, its loops and its mesh."""

from typing import Any

from optimizers.findings.wording import caveat, counted, listed, note, rounded, warning
from problems.errors import percent, shorten

Rows = list[dict[str, Any]]
MOST_NAMED = 3  # responses or limits in one sentence; the figures and the report have them all


def _misstated(runs: Rows, slowest: str, seconds: float) -> str:
    parts = [
        f"{one['run']} takes {rounded(one['seconds'], 2)} s and not {rounded(one['stated'], 2)} s"
        for one in runs
    ]
    return (
        f"The stated costs do not fit the times. Beside {rounded(seconds, 2)} s for {slowest}, "
        f"{listed(parts, MOST_NAMED)}."
    )


def _where(sequences: Rows) -> str:
    numbers = list(dict.fromkeys(str(one["analysis"]) for one in sequences))
    nearest = "" if all(one["of_best"] for one in sequences) else ", the nearest with three levels"
    return f"at the design of analysis {listed(numbers, MOST_NAMED)}{nearest}"


def _sequence(one: dict[str, Any]) -> str:
    name, values = shorten(one["response"]), [f"{value:.5g}" for value in one["values"]]
    if one["state"] == "converging":
        return (
            f"{name} = {values[-1]} extrapolates to {one['extrapolated']:.5g}, with a grid convergence index "
            f"of {percent(one['index'])}"
        )
    return f"{name} {'oscillates' if one['state'] == 'oscillating' else 'goes'} through {', '.join(values)}"


def _converged(fidelity: str, sequences: Rows) -> str:
    worst = sequences[0]
    left = f"{percent(worst['index'])}, in {shorten(worst['response'])}"
    how = {
        "converging": f"the largest grid convergence index is {left}",
        "settled": "the last two levels agree",
    }
    said = how.get(worst["state"], f"the levels follow no trend, but differ by only {left}")
    return f"The results have converged in {fidelity}: {_where(sequences)}, {said}."


def _unconverged(fidelity: str, sequences: Rows) -> str:
    parts = listed(list(map(_sequence, sequences)), MOST_NAMED, "; ")
    return f"The results have not converged in {fidelity}: {_where(sequences)}, {parts}."


def _diverges(fidelity: str, sequences: Rows) -> str:
    parts = listed(list(map(_sequence, sequences)), MOST_NAMED, "; ")
    return f"the results approach no limit as {fidelity} is refined: {_where(sequences)}, {parts}."


def _breaks(fidelity: str, analysis: int, limits: Rows) -> str:
    parts = [
        f"{shorten(c['constraint'])} ({c['extrapolated']:.6g} in place of {c['value']:.6g})" for c in limits
    ]
    borrowed = "" if all(c["of_best"] for c in limits) else " as at the nearest design with three levels"
    return (
        f"with {fidelity} extrapolated beyond its true level{borrowed}, the design of analysis {analysis} "
        f"breaks {listed(parts, MOST_NAMED)}."
    )


def _grazes(fidelity: str, analysis: int, limits: Rows) -> str:
    return f"Still, {_breaks(fidelity, analysis, limits)}"


COSTED = {
    "costs-misstated": caveat(
        _misstated,
        "The method and the budget go by the stated costs, so give them in proportion to the times.",
    ),
    "all-ruled-out": caveat(
        lambda constraints: (
            "There is no result yet, because the designs were ruled out before every stage had run, by "
            f"{listed(list(map(shorten, constraints)), MOST_NAMED)}."
        ),
        "A condition may have to be relaxed.",
        "Relax the condition, widen the bounds or raise the budget.",
    ),
    "guess-on-bound": caveat(
        "The loop's guess {guess:short} is at the end of its range, {value:.6g}, which then acts as a limit.",
        "Widen that range, unless it is meant as one.",
    ),
    "guesses-free": caveat(
        "A loop's guess moves freely here ({inputs:names}), so what a variable does through the loop is left "
        "out. Only a design at which guess and output agree is a real one."
    ),
    "cheap-left-out": note(
        lambda count: (
            f"This rests on the true level alone, and leaves out {counted(count, 'cheap analysis')}."
        )
    ),
    "levels-identical": warning(
        "different levels of {fidelity:short} gave exactly the same responses.",
        "Check that the analysis uses {fidelity:short}: it may be running one level under every name.",
    ),
    "mesh-untested": note(
        "No design has been analysed at three levels of {fidelity:short}, so the true level's own error is "
        "not known.",
        "To estimate it, analyse a design at each level.",
    ),
    "mesh-converged": note(_converged),
    "mesh-unconverged": caveat(_unconverged, "Add a finer level, or leave a margin for that error."),
    "mesh-diverges": warning(
        _diverges,
        "Either the levels are too coarse to show a trend, or the value is singular, as a stress is at a "
        "sharp corner. Add a finer level, or read the value away from that point.",
    ),
    "mesh-grazes-limit": note(_grazes, "Tighten the limit if so little matters."),
    "mesh-breaks-limit": warning(_breaks, "Tighten the limit by that much, or add a finer level."),
}
