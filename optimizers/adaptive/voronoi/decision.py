"""One iteration of the search for one objective."""

from dataclasses import asdict
from functools import cached_property
from itertools import takewhile
from typing import Any

import numpy as np

from optimizers.adaptive.iteration import Iteration, Run
from optimizers.adaptive.optimum import Box, hold, polish_in, step_inside, survive_rounding
from optimizers.adaptive.rules import OPTIMUM
from optimizers.adaptive.voronoi.descent import (
    SAME_BASIN,
    STATE_VERSION,
    Descent,
    Resolution,
    Seed,
    Verification,
)
from optimizers.modelling.approximate import ApproximateProblem
from optimizers.modelling.kinks import JUMPS, KINKS
from optimizers.modelling.locality import least_gain, variation
from optimizers.record.analysis import GAIN, MARGINS
from optimizers.search.sqp import Solution

MARGIN = 4e-4  # of the objective's variation, the most that landing inside the limits may cost
MOST_DIAGNOSED = 200  # entries of y: each needs a pass over the formulas, and a place in the notes
SEEN_THROUGH = 0.4  # of the roughness: a fit to several analyses can see so small a gain
FURTHER = 0.4  # of a rough limit's margin: a step that aims just at it falls short half the time
MOST_FURTHER = 5.0  # times that: a step that lacks more was misled by the model, and not by luck
CORNER_MARGIN = 0.1  # of the gain, likewise: with less, few steps into a corner land inside all its regimes


class Decision(Iteration):
    """An iteration with the `state` of the descent and of the check, which its rules advance."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.jumps: dict[str, float] = self.latest(JUMPS, {})  # their size, by the name of an entry of y
        self.modeller.kinks = {} if self.jumps else self.latest(KINKS, {})
        self.margins: dict[str, float] = self.latest(MARGINS, {})
        self.modeller.is_rough = bool(self.jumps)

    def notes(self) -> dict[str, Any]:
        found = {KINKS: self.modeller.kinks, JUMPS: self.jumps, MARGINS: self.margins}
        notes = {"descent": asdict(self.state)} | {name: note for name, note in found.items() if note}
        is_level = self.state.centre is None and np.isfinite(self.incumbent)
        return notes | ({GAIN: 0.0} if is_level else {})

    @cached_property
    def state(self) -> Descent:
        goal, saved = self.goal(STATE_VERSION, self.options.accuracy), self.latest("descent", {})
        if saved.get("goal") != goal or saved["seen"] > len(self.record.analyses):
            return Descent(goal, seen=len(self.record.analyses))
        parts = {"check": Verification, "seed": Seed, "resolution": Resolution}
        state = Descent(**saved | {key: kind(**saved[key]) for key, kind in parts.items() if saved.get(key)})
        state.absorb(self.samples)
        return state

    def has_gradient(self, centre: int) -> bool:
        """Whether the model about the sample has every response's gradient there."""
        return self.modeller.has_gradients and self.samples.has_gradient(centre)

    def is_wide(self, centre: int) -> bool:
        """Whether there are so many slopes to learn there that the descent sweeps the variables."""
        return self.space.is_wide and not self.has_gradient(centre)

    @property
    def can_diagnose(self) -> bool:
        """Whether probes can look for kinks and roughness: few must do, and some variable must be real.

        Among names, the differences between them would pass for either.
        """
        space = self.space
        is_large = space.is_wide or self.samples.formulation.size > MOST_DIAGNOSED
        return not (is_large or self.modeller.has_gradients or space.discrete.all() or space.named.any())

    def leads(self, centre: int) -> bool:
        """Whether a descent from the sample is in the best design's basin."""
        apart = self.space.distances(self.samples.u[centre], self.samples.u[self.best])
        return bool(apart < max(SAME_BASIN / 2 * self.samples.local_length(centre), self.state.radius))

    def least_gain(self, centre: int) -> float:
        """The least gain near the sample that is worth an analysis."""
        hidden = SEEN_THROUGH * self.state.resolution.gain if self.state.resolution else 0.0
        return max(least_gain(self.samples, centre, self.options.accuracy), hidden)

    @property
    def accuracy(self) -> float:
        """The option, or what the solver's roughness allows."""
        return max(self.options.accuracy, self.state.resolution.accuracy if self.state.resolution else 0.0)

    def land(self, problem: ApproximateProblem, optimum: Solution, box: Box, centre: int) -> Solution:
        """x*, moved so far inside the modelled limits that its analysis is likely to be feasible.

        x* gets a quadratic of its own for that, so that far samples' quadratics do not blur it.
        """
        if self.jumps and optimum.feasible:
            return survive_rounding(
                problem, self._past_roughness(problem, optimum, box), box, self.known.landing
            )
        gain = max(self.incumbent - optimum.f, self.least_gain(centre))
        allowance = min(MARGIN * variation(self.samples, centre), gain / 2)
        if self.modeller.kinks and np.isfinite(gain):
            allowance = max(allowance, CORNER_MARGIN * gain)
        own = problem.with_site(optimum.u) if optimum.feasible else problem
        return survive_rounding(
            problem, step_inside(own, optimum, box, allowance, self.rng), box, self.known.landing
        )

    def _past_roughness(self, problem: ApproximateProblem, optimum: Solution, box: Box) -> Solution:
        """Each step in a row that lacked a limit's margin sends the next one farther inside that limit.

        It goes by how much was lacking, since a transect may underrate one limit's roughness several times.
        """
        samples, usual = self.samples, FURTHER * problem.formulation.margins
        steps = [k for k, a in enumerate(samples.analyses) if a.rule == OPTIMUM and MARGINS in a.notes]
        lacked = samples.g[list(takewhile(lambda k: not samples.feasible[k], reversed(steps)))]
        further = np.where(lacked > 0, np.clip(lacked, usual, MOST_FURTHER * usual), 0.0).sum(axis=0)
        margins = np.zeros(len(problem.exact))
        margins[: len(usual)] = usual + further
        inside = polish_in(problem, optimum.u, hold(box, optimum.u, self.space.discrete), margins)
        return inside if inside.feasible else optimum
