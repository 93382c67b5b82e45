"""What a reader of a result must know about its feasibility and its units."""

import math
from collections.abc import Collection, Iterator, Mapping

from optimizers.findings import Finding
from problems.assessment import Assessment
from problems.errors import suggestion
from problems.external.units import conversion
from problems.problem import Problem

NEARLY_MET = 1e-6  # of the quantity's typical size: about what six printed digits can hide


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
