"""What a reader of a result must know about its feasibility."""

import math
from collections.abc import Iterator

from problems.assessment import Assessment
from problems.errors import shorten
from problems.problem import Problem

MAY_BREAK = "Within its 95 % interval, this design may break"
BLOCKERS_NAMED = 5
NEARLY_MET = 1e-6  # of the quantity's typical size


def remarks(problem: Problem, assessment: Assessment) -> Iterator[str]:
    if not math.isfinite(assessment.fun):
        which = "an" if assessment.funs else "the"
        yield (
            f"No design is feasible: {which} objective is undefined at every one analysed. Check its formula."
        )
        return
    broken = sorted((check for check in assessment.checks if not check.satisfied), key=lambda c: c.margin)
    if broken:
        named = [
            f"{shorten(c.constraint.text)} (value {c.value:.6g}{problem.units.after(c.constraint.quantity)})"
            for c in broken[:BLOCKERS_NAMED]
        ]
        more = f" and {len(broken) - len(named)} more" if len(broken) > len(named) else ""
        yield (
            f"No feasible design was found. The least violating one breaks {', '.join(named)}{more}. "
            "Relax a limit, widen the bounds or raise the budget."
        )
    # Where the units of a response decide its feasibility, the user must hear of it.
    doubtful = (
        c
        for c in assessment.checks
        if not c.limit and c.constraint.tolerance < c.violation and c.violation <= NEARLY_MET * c.size
    )
    if check := next(doubtful, None):
        yield (
            f"{shorten(check.constraint.text)} is missed by {check.violation:.2g}, which is "
            f"{check.violation / check.size:.1g} of its typical size, and counts as "
            f"{'met' if check.satisfied else 'broken'}. To decide otherwise, give it a tolerance."
        )
    if check := next((c for c in assessment.checks if c.constraint.strict and c.margin == 0), None):
        yield (
            f"Both sides of {shorten(check.constraint.text)} are {check.value:.6g}. A comparison is strict "
            "only between integers and catalogues, so move the limit if equality will not do."
        )


def nominal_remarks(problem: Problem) -> Iterator[str]:
    if problem.scatters:
        yield (
            "No formula holds a statistic, so this is the nominal design, without its scatter. "
            "To see how often a part would break a limit, propagate it."
        )
