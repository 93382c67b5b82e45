"""The parts of a report on stages and fidelities: where the cost went, the levels, and the loops."""

import math
from typing import Any

import numpy as np

from optimizers.findings.wording import rounded
from optimizers.modelling.richardson import CONVERGING, DIVERGING, OSCILLATING
from optimizers.record.spending import cost_unit, level_in_words
from optimizers.results.levels import CONVERGED, Agreement, Levels, Refinement
from optimizers.results.loops import loops_among
from optimizers.results.spent import itemize, misstated, stated_seconds, what_varies
from problems.problem import Problem
from voropt.report.figures.levels import draw_agreement, draw_refinement
from voropt.report.numbers.run import Run
from voropt.report.text import number, percent

_TRENDS = ((0.9, "good"), (0.5, "fair"), (-np.inf, "poor"))  # by the correlation; 0.9 explains four fifths


def describe_costed(run: Run) -> dict[str, Any] | None:
    """None unless the analyses differ in cost."""
    problem = run.problem
    if not problem.is_costed:
        return None
    best = run.result if problem.has_best else None
    return {
        "spending": _spending(run),
        "levels": _levels(run) if problem.fidelity else None,
        "loops": loops_among(problem, best.checks) if best else [],
    }


def _spending(run: Run) -> dict[str, Any]:
    items = itemize(run.record)
    stated, wrong = stated_seconds(items), misstated(items)
    rows = [
        {"item": item, "each": rounded(item.each), "cost": rounded(item.cost), "misstated": item in wrong}
        | {"share": item.cost / run.record.cost}
        | {"stated": rounded(stated[item.source]) if item.source in stated else ""}
        | {"measured": rounded(item.seconds) if item.seconds else ""}
        for item in items
    ]
    return {
        "what": what_varies(run.problem),
        "unit": cost_unit(run.problem),
        "rows": rows,
        "timed": bool(stated),
    }


def _levels(run: Run) -> dict[str, Any]:
    problem, levels, best = run.problem, Levels(run.record), run.record.judge.best()
    assert problem.levels
    agreements = levels.agreements()
    refinements = levels.refinements(best.analysis) if best and not run.found("levels-identical") else []
    return {
        "truth": level_in_words(problem, problem.levels.truth),
        "agreements": [_agreement(problem, one) for one in agreements],
        "parity": draw_agreement(problem, agreements) if agreements else None,
        "refinements": [_refinement(problem, one) for one in refinements],
        "refined": draw_refinement(problem, refinements) if refinements else None,
        "can_refine": levels.can_refine,
        "are_counts": levels.are_counts,
        "converged": CONVERGED,
    }


def _agreement(problem: Problem, one: Agreement) -> dict[str, Any]:
    differences, correlation = np.round(one.differences, 6), one.correlation
    ends = (percent(end, 2, signed=True) for end in (differences.min(), differences.max()))
    return {
        "response": problem.units.label(one.response),
        "level": number(one.level),
        "designs": len(differences),
        "typical": percent(float(np.median(differences)), 2, signed=True),
        "range": " to ".join(dict.fromkeys(ends)),
        "correlation": "" if math.isnan(correlation) else f"{correlation:.3f}",
        "grade": next((word for least, word in _TRENDS if correlation >= least), ""),
    }


def _refinement(problem: Problem, one: Refinement) -> dict[str, Any]:
    verdict = {OSCILLATING: "oscillates", DIVERGING: "diverges"}.get(one.state, "not converged")
    index = percent(round(one.index, 6), 2)
    return {
        "one": one,
        "label": problem.units.label(one.response, one.label),
        "order": number(one.order, 3) if one.state == CONVERGING else "",
        "extrapolated": number(one.extrapolated, 5) if one.state == CONVERGING else "",
        "index": index if one.state == CONVERGING else f"spread {index}" if one.index else "no change",
        "verdict": "converged" if one.has_converged else verdict,
        "grade": "good" if one.has_converged else "poor" if one.state == DIVERGING else "fair",
    }
