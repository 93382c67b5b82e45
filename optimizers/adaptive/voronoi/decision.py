"""One decision of the default method."""

from optimizers.adaptive.filling import Filler
from optimizers.adaptive.iteration import Iteration
from optimizers.adaptive.optimum import Box, step_inside, survive_rounding
from optimizers.adaptive.voronoi.descent import Descent
from optimizers.adaptive.voronoi.parts import Parts
from optimizers.modelling.approximate import ApproximateProblem
from optimizers.modelling.locality import least_gain, variation
from optimizers.modelling.modeller import Modeller
from optimizers.search.sqp import Solution


class Decision(Iteration):
    """An iteration, with the method's parts, its accuracy, and the `state` that the decision advances."""

    def __init__(
        self, filler: Filler, modeller: Modeller, parts: Parts, accuracy: float, state: Descent
    ) -> None:
        super().__init__(filler, modeller, parts.explorer)
        self.parts, self.accuracy, self.state = parts, accuracy, state

    def has_gradient(self, centre: int) -> bool:
        """Whether the model about the sample has every response's gradient there."""
        return self.modeller.has_gradients and bool(self.samples.has_gradient(centre).all())

    def is_wide(self, centre: int) -> bool:
        """Whether there are so many slopes to learn there that the descent sweeps the variables."""
        return self.space.is_wide and not self.has_gradient(centre)

    def least_gain(self, centre: int) -> float:
        """The least gain near the sample that is worth an analysis."""
        return least_gain(self.samples, centre, self.accuracy)

    def land(self, problem: ApproximateProblem, optimum: Solution, box: Box, centre: int) -> Solution:
        """x*, moved so far inside the modelled limits that its analysis is likely to be feasible."""
        gain = max(self.incumbent - optimum.f, self.least_gain(centre))
        allowance = min(self.parts.margin * variation(self.samples, centre), gain / 2)
        own = problem.with_site(optimum.u) if self.parts.own_cell and optimum.feasible else problem
        return survive_rounding(
            problem, step_inside(own, optimum, box, allowance, self.rng), box, self.known.landing
        )
