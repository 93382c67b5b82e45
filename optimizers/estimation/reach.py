"""What must be said where scatter reaches past a bound, or into a region where analyses fail."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from optimizers.estimation.estimated import EstimatedProblem
from optimizers.estimation.figures import STEERING, Figure
from optimizers.findings import Finding
from optimizers.posterior.failing import FAILURE_MARGIN
from problems.arrays import Array
from problems.expressions.statistics import Statistic

NOTABLE = 1e-3  # of the parts: about what lies beyond three standard deviations


def reach_remarks(beliefs: EstimatedProblem, x: Array) -> Iterator[Finding]:
    problem, inputs = beliefs.problem, beliefs.inputs
    below, above = inputs.normal(x, np.array([problem.lower, problem.upper]))
    shares = (ndtr(below) + ndtr(-above)) * (problem.lower < problem.upper)[inputs.places]
    if past := {inputs.names[i]: shares[i] for i in np.flatnonzero(shares > NOTABLE)}:
        yield Finding("scatter-past-bounds", shares=past)
    if beliefs.has_failures:
        share = float(Figure(beliefs, x, Statistic("chance", FAILURE_MARGIN.steps), STEERING).value[0])
        if share > 1e-7:
            yield Finding("scatter-reaches-failures", share=share)
