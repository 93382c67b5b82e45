"""A test, at no cost in analyses, of whether a run has really come to an optimum."""

import numpy as np

from optimizers.classical.evaluator import Evaluator
from optimizers.classical.point import Point
from optimizers.record.record import Record
from optimizers.search.projection import project

NEAR = 0.02  # of each variable's size: a gradient further from the best design says little about it
SLIGHT = 5e-3  # of the objective's scale: half a per cent is below what a design would be changed for
FLATTENED = 1e-2  # of the slope at the start: below it, the optimum is taken to lie away from all limits


def is_stationary(evaluator: Evaluator, start: Point, record: Record) -> bool:
    """Whether the last gradient was taken beside the record's best design, and promises next to nothing.

    The gain is judged against the objective's slope there. Where that vanishes, as it does away from all
    limits, the slope at the start stands in, but for no more than the objective's own size.
    """
    if not evaluator.iterates or (best := record.judge.best()) is None or start.slopes is None:
        return False
    last = evaluator.iterates[-1]
    first, slope = (
        np.linalg.norm(evaluator.slopes(p).f * evaluator.sizes(p.x)).item() for p in (start, last)
    )
    scale = max(slope, min(FLATTENED * first, max(abs(last.f), FLATTENED**3 * first)))
    gap = np.abs(record.problem.encode(best.analysis.x)[evaluator.free] - last.x)
    beside = (gap <= NEAR * evaluator.sizes(last.x)).all()
    return bool(beside and scale > 0 and promised_gain(evaluator, 1 / scale) <= SLIGHT)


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
