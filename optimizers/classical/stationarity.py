"""A test, at no cost in analyses, of whether a run has really come to an optimum."""

from optimizers.classical.evaluator import Evaluator
from optimizers.classical.projection import project


def promised_gain(evaluator: Evaluator, objective_factor: float) -> float:
    """The fall of the scaled f that a projected steepest step promises at the last gradient.

    It is 0 where the Karush-Kuhn-Tucker conditions hold. The step is about as long as the variables' sizes.
    """
    point = evaluator.iterates[-1]
    slopes, sizes = evaluator.slopes(point), evaluator.sizes(point.x)
    df = objective_factor * slopes.f * sizes
    lower, upper = (evaluator.lower - point.x) / sizes, (evaluator.upper - point.x) / sizes
    found = project(-len(df) * df, point.g, slopes.g * sizes, evaluator.formulation.equality, lower, upper)
    return 0.0 if found is None else float(-df @ found[0])
