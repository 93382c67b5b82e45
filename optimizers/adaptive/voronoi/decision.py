"""One iteration of the search for one objective."""

from dataclasses import asdict
from functools import cached_property
from typing import Any

from optimizers.adaptive.iteration import Iteration
from optimizers.adaptive.optimum import Box, step_inside, survive_rounding
from optimizers.adaptive.voronoi.descent import STATE_VERSION, Descent, Verification
from optimizers.modelling.approximate import ApproximateProblem
from optimizers.modelling.locality import least_gain, variation
from optimizers.search.sqp import Solution

MARGIN = 4e-4  # of the objective's variation, the most that landing inside the limits may cost


class Decision(Iteration):
    """An iteration with the `state` of the descent and of the check, which its rules advance."""

    def notes(self) -> dict[str, Any]:
        return {"descent": asdict(self.state)}

    @cached_property
    def state(self) -> Descent:
        goal, saved = self.goal(STATE_VERSION, self.options.accuracy), self.latest("descent", {})
        if saved.get("goal") != goal or saved["seen"] > len(self.record.analyses):
            return Descent(goal, seen=len(self.record.analyses))
        state = Descent(**saved | {"check": Verification(**saved["check"])})
        state.absorb(self.samples)
        return state

    def has_gradient(self, centre: int) -> bool:
        """Whether the model about the sample has every response's gradient there."""
        return self.modeller.has_gradients and self.samples.has_gradient(centre)

    def is_wide(self, centre: int) -> bool:
        """Whether there are so many slopes to learn there that the descent sweeps the variables."""
        return self.space.is_wide and not self.has_gradient(centre)

    def least_gain(self, centre: int) -> float:
        """The least gain near the sample that is worth an analysis."""
        return least_gain(self.samples, centre, self.options.accuracy)

    def land(self, problem: ApproximateProblem, optimum: Solution, box: Box, centre: int) -> Solution:
        """x*, moved so far inside the modelled limits that its analysis is likely to be feasible.

        x* gets a quadratic of its own for that, so that far samples' quadratics do not blur it.
        """
        gain = max(self.incumbent - optimum.f, self.least_gain(centre))
        allowance = min(MARGIN * variation(self.samples, centre), gain / 2)
        own = problem.with_site(optimum.u) if optimum.feasible else problem
        return survive_rounding(
            problem, step_inside(own, optimum, box, allowance, self.rng), box, self.known.landing
        )
