"""What a reader of a result must know about its feasibility and its units."""

import math
from collections.abc import Collection, Iterator, Mapping

from optimizers.findings import Finding
from optimizers.record.analysis import LISTED
from optimizers.record.judge import Verdict
from optimizers.record.record import Record
from optimizers.record.rounding import ASKED
from problems.assessment import Assessment
from problems.errors import suggestion
from problems.external.units import conversion
from problems.problem import Problem

NEARLY_MET = 1e-6  # of the quantity's typical size: about what six printed digits can hide
ROUNDED = 0.03  # of a limit: what rounding a few percentages to whole numbers can add up to
CHOSEN_BY_HAND = ("user", "imported", LISTED)


def feasibility_remarks(problem: Problem, assessment: Assessment) -> Iterator[Finding]:
    if not math.isfinite(assessment.fun):
        yield Finding("objective-undefined", objectives=len(problem.objectives))
        return
    broken = [
        {"constraint": c.constraint.text, "value": c.value, "unit": problem.units.of(c.constraint.quantity)}
        for c in sorted(assessment.checks, key=lambda check: check.margin)
        if not c.satisfied
    ]
    if broken:
        yield Finding("infeasible", broken=broken)
    # Where the units of a response decide its feasibility, the user must hear of it.
    for check in assessment.checks:
        if not check.limit and check.constraint.tolerance < check.violation <= NEARLY_MET * check.size:
            yield Finding(
                "nearly-met",
                constraint=check.constraint.text,
                violation=check.violation,
                share=check.violation / check.size,
                verdict="met" if check.satisfied else "broken",
            )
            break
    if equal := next((c for c in assessment.checks if c.constraint.strict and c.margin == 0), None):
        yield Finding("sides-equal", constraint=equal.constraint.text, value=equal.value)


def record_remarks(record: Record, best: Verdict) -> Iterator[Finding]:
    """What the answer leaves out: withdrawn analyses, and a better one that may only be rounded."""
    problem, judge = record.problem, record.judge
    if numbers := [analysis.number for analysis in record.analyses if analysis.withdrawn]:
        yield Finding("withdrawn", analyses=numbers)
    if problem.is_estimated or not problem.has_objective or not any(c.known for c in problem.constraints):
        return
    rivals = [problem.signs * (one.assessment.funs or one.assessment.fun) for one in judge.front() or [best]]
    near = []
    for analysis in record.observations.good:
        verdict = judge.verdict(analysis)
        if verdict and verdict.allowed and (analysis.rule in CHOSEN_BY_HAND or ASKED in analysis.notes):
            broken = [check for check in verdict.assessment.checks if not check.satisfied]
            own = problem.signs * (verdict.assessment.funs or verdict.assessment.fun)
            is_better = best.feasible and all((own < other).any() for other in rivals)
            if (
                is_better
                and broken
                and all(c.constraint.known and c.violation <= ROUNDED * c.size for c in broken)
            ):
                near.append((own[0], analysis.number, broken[0]))
    if near:
        _, number, check = min(near)
        figures = {"constraint": check.constraint.text, "value": check.value}
        yield Finding("better-but-rounded", analysis=number, **figures, tolerance=check.enough_tolerance)


def unit_remarks(
    problem: Problem, returned: Collection[str], printed: Mapping[str, str]
) -> Iterator[Finding]:
    """`returned` names the responses that came, and `printed` has the units that a program put after them."""
    known = {*problem.known_names, *returned}
    for name in problem.units:
        if name not in known and name.rpartition("[")[0] not in known:
            yield Finding(
                "unit-unused", name=name, hint=suggestion(name, known - problem.units.keys()).strip()
            )
    for name, unit in printed.items():
        if unit and (label := problem.units.of(name)) and conversion(unit, label) not in (None, 1):
            yield Finding("unit-mismatch", response=name, label=label, unit=unit)
