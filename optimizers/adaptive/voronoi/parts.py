"""The parts from which the default method is assembled. An ablation swaps one of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from optimizers.adaptive.filling import Plan, hypercube_and_middle
from optimizers.adaptive.optimum import Explorer, evolve
from optimizers.adaptive.voronoi.merit import forecast
from optimizers.modelling.approximate import ApproximateProblem
from optimizers.modelling.modeller import FitModel
from optimizers.modelling.models import fit_blend
from optimizers.modelling.space import DesignSpace
from optimizers.search.sqp import Solution


@dataclass(frozen=True)
class Parts:
    """The defaults make `method="voronoi"`.

    space : how the variables are spaced in the unit box.
    plan : the designs that are analysed before the first model.
    model : fits the responses, unless the user gives a surrogate.
    explorer : finds the start for SQP on the approximate problem.
    own_cell : whether x* gets a quadratic of its own, so that far samples' quadratics do not blur it.
    poising : whether the samples must span a trust region before it shrinks.
    margin : the share of the objective's variation that may be spent on landing inside the constraints.
    forecast : the merit by which a step is judged once it has been analysed.
    moves : what happens, in this order, once the best basin is finished.
    """

    space: Callable[..., DesignSpace] = DesignSpace
    plan: Plan = hypercube_and_middle
    model: FitModel = fit_blend
    explorer: Explorer = evolve
    own_cell: bool = True
    poising: bool = True
    margin: float = 4e-4
    forecast: Callable[[ApproximateProblem, Solution, int], dict[str, Any]] = forecast
    moves: tuple[str, ...] = (
        "leap",
        "name",
        "between",
        "verify",
        "name",
        "trend",
        "between",
        "basin",
        "verify",
        "name",
        "trend",
        "between",
        "name",
        "sparse",
        "verify",
        "basin",
    )


PARTS = Parts()
