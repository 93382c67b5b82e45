"""What must be said where scatter reaches past a bound, or into a region where analyses fail."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from optimizers.estimation.beliefs import Beliefs
from optimizers.estimation.failing import FAILURE_MARGIN
from optimizers.estimation.figures import STEERING, Figure
from problems.arrays import Array
from problems.errors import percent
from problems.expressions.statistics import Statistic

NOTABLE = 1e-3  # of the parts


def reach_remarks(beliefs: Beliefs, x: Array) -> Iterator[str]:
    problem, inputs = beliefs.problem, beliefs.inputs
    below, above = inputs.normal(x, np.array([problem.lower, problem.upper]))
    shares = (ndtr(below) + ndtr(-above)) * (problem.lower < problem.upper)[inputs.places]
    if past := [f"{inputs.names[i]} ({percent(shares[i])})" for i in np.flatnonzero(shares > NOTABLE)]:
        yield (
            f"Scatter takes some parts past a bound of {', '.join(past[:5])}{' and more' * (len(past) > 5)}. "
            "Bounds hold only for the nominal design: those parts are analysed and counted like any other."
        )
    if beliefs.has_failures:
        share = float(Figure(beliefs, x, Statistic("chance", FAILURE_MARGIN.steps), STEERING).value[0])
        if share > 1e-7:
            yield (
                f"The scatter seems to reach a region where analyses fail, for {percent(share)} of "
                "the parts. "
                "A chance's interval allows for those going either way, and other statistics leave them out."
            )
