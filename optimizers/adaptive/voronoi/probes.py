"""A round of probes, which tests the model beside the best design.

One probe is analysed along each variable, a distance h away. With L = f + multipliers . g, the round passes
if the model foretold both

- the changes in L, to within a fifth of the changes in its terms: it has the right shape at this scale;
- the slopes of L, to within 3 sqrt(accuracy) of the objective's gentler slopes: it hides no valley.
  That is not asked at a vertex of the limits and bounds.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from optimizers.adaptive.optimum import hold, polish_in
from optimizers.adaptive.rules import PROBE
from optimizers.adaptive.voronoi.corners import ON_WALL, corner_steps, weights_at
from optimizers.adaptive.voronoi.decision import Decision
from optimizers.adaptive.voronoi.poisedness import both_sides
from optimizers.method import Proposal
from optimizers.modelling.approximate import ApproximateProblem
from optimizers.modelling.locality import GENTLE, NEARLY_MET, variation
from optimizers.modelling.samples import Samples
from optimizers.search.sqp import Solution
from problems.arrays import Array

SHRINK = 6.0  # of h after two rounds: a smooth model's error falls that many times, and a kink's does not
SHAPE_ERROR = 0.2  # a kink or noise gives errors as large as the changes themselves
SLOPE_ERROR = 3.0  # a slope of s hides a gain of about s^2, hence the root of the accuracy
REGION = 5.0  # in h, for which the model is fitted
CORNER = 60.0  # least gains, for a probe into a regime: the error allowed in its slope is then about one
PAST_ROUGHNESS = 1.5  # roots of the accuracy: a slope that roughness hides at that distance is worth no more
LUCK = 2 * 2**0.5  # times the roughness: two standard deviations of a difference between two designs
SHARP = 0.05  # the least angle between limits at a vertex: a sharper wedge is a valley
LONG = 0.15  # of the local length: the probe of a variable that seemed to do nothing


class Round:
    """The round that the decision's check has come to. Its probes are found again by their notes.

    Attributes
    ----------
    h : the probes' distance. Two rounds probe opposite sides, and then it shrinks.
    fine : the axes that can move by so little.
    """

    def __init__(self, decision: Decision) -> None:
        self.decision, self.samples, check = decision, decision.samples, decision.state.check
        self._u = np.clip(self.samples.u[decision.best], 0.0, 1.0)
        self._length, self._second = self.samples.local_length(decision.best), check.level % 2
        self._blur = decision.state.resolution.gain if decision.state.resolution else 0.0
        shrunk = 2 * decision.options.accuracy**0.5 / SHRINK ** (check.level // 2)
        past_roughness = (
            bool(self._blur) * PAST_ROUGHNESS * decision.accuracy**0.5 * 0.7 ** (check.level // 2)
        )
        self.h = max(shrunk, past_roughness) * self._length
        self.fine = ~decision.space.named & (decision.space.steps(self._u) < self.h / 2)
        self._label = [decision.state.goal, check.round]
        self._probes = [e for e in decision.history if e.notes.get("probe", {}).get("round") == self._label]

    @property
    def problem(self) -> ApproximateProblem:
        return self.decision.modeller.about(self.decision.best, REGION * self.h)

    @property
    def _opening(self) -> dict[str, Any] | None:
        """In many variables, the first probe's notes: its model and multipliers serve the whole round."""
        wide = self.decision.is_wide(self.decision.best)
        return self._probes[0].notes["probe"] if wide and self._probes else None

    @property
    def _tested(self) -> ApproximateProblem:
        if opening := self._opening:
            return self.decision.modeller.as_of(opening["known"], opening["from"], REGION * self.h)
        return self.problem

    @cached_property
    def optimum(self) -> Solution:
        """The model's, beside the best design. It has the multipliers."""
        space = self.decision.space
        box = hold(space.region(self._u, REGION * self.h), self._u, space.discrete)
        return polish_in(self._tested, self._u, box)

    @property
    def origin(self) -> int:
        """The sample that most probes were made from, so that they can be used again. One is not worth it."""
        rows = [probe.notes["probe"]["from"] for probe in self._probes]
        return max(rows, key=rows.count) if len(rows) > 2 else self.decision.best

    @property
    def is_interior(self) -> bool:
        """Whether the probes have no gradients, and move only real variables that nothing holds."""
        decision, u, samples = self.decision, self._u[self.fine], self.samples
        if not decision.is_wide(decision.best) or (self.fine & decision.space.discrete).any():
            return False
        room = samples.g[decision.best] < -NEARLY_MET * samples.g_scale
        return bool(room.all() and not samples.formulation.equality.any() and ((u > 0) & (u < 1)).all())

    @property
    def pending(self) -> bool:
        return any(isinstance(probe, Proposal) for probe in self._probes)

    @property
    def blocked(self) -> bool:
        """Whether every probe of some variable failed."""
        worked = {probe.notes["probe"]["axis"] for probe in self._probes if self._terms(probe) is not None}
        return any(probe.notes["probe"]["axis"] not in worked for probe in self._probes)

    @property
    def stepped(self) -> bool:
        """Whether some variable changed nothing at first, and something from farther off."""
        seen = [
            (p.notes["probe"]["axis"], t.any()) for p in self._probes if (t := self._terms(p)) is not None
        ]
        return any((axis, True) in seen for axis, changed in seen if not changed)

    def next_probe(self) -> Proposal | None:
        """A variable is probed again if its probe failed, and from farther off if that changed nothing."""
        decision, by_axis = self.decision, defaultdict(list)
        for probe in self._probes:
            by_axis[probe.notes["probe"]["axis"]].append(probe)
        plain = self._directions()
        for axis, direction in enumerate([*plain, *self._into_regimes()]):
            own = by_axis[axis]
            seen = [terms for probe in own if (terms := self._terms(probe)) is not None]
            if (
                any(isinstance(p, Proposal) for p in own)
                or any(map(np.any, seen))
                or len(own) >= 2 + bool(seen)
            ):
                continue
            points = self._points(direction, LONG * self._length if seen else self.h, axis < len(plain))
            for design, landed in decision.landings(points):
                if np.abs(landed - self._u).max() > self.h * np.abs(direction).max() / 10:
                    notes = {"round": self._label, "axis": axis, "from": decision.best}
                    return Proposal(design, PROBE, {"probe": notes | self._forecast(landed)})
        return None

    def errors(self) -> tuple[float, float] | None:
        """The errors of shape and of slope, over what is allowed. None if no probe changed anything."""
        samples, best, found = self.samples, self.decision.best, []
        for probe in self._probes:
            if not isinstance(probe, Proposal) and (terms := self._terms(probe)) is not None:
                notes = probe.notes["probe"]
                length = samples.space.distances(samples.space.locate(probe.x), samples.u[notes["from"]])
                off = [abs(terms.sum() - notes["change"])]
                if (exact := by_gradients(samples, notes["from"], samples.row_of(probe))) is not None:
                    off.append(abs(terms.sum() - exact[0] - exact[1:][notes["rows"]] @ notes["multipliers"]))
                found.append((off[0], min(off), np.abs(terms).sum(), length))
        misses, unexplained, changes, lengths = np.reshape(found, (-1, 4)).T
        if not changes.any():
            return None
        misses, unexplained = np.maximum(np.array([misses, unexplained]) - LUCK * self._blur, 0.0)
        slope = max(variation(samples, best, GENTLE) / self._length, (changes / lengths).max())
        shape_error = np.linalg.norm(unexplained / lengths) / np.linalg.norm(changes / lengths) / SHAPE_ERROR
        slope_error = (misses / lengths).max() / (SLOPE_ERROR * self.decision.accuracy**0.5 * slope)
        shape, valley = np.nan_to_num([shape_error, slope_error], nan=1e300).tolist()
        return shape, 0.0 if shape <= 1 < valley and self._is_vertex() else valley

    def _is_vertex(self) -> bool:
        """Whether limits and bounds pin every variable, by the model that has seen the probes.

        A valley needs a free direction, so slopes that were foretold only roughly then need no second round.
        """
        if self.decision.space.is_wide or self.decision.modeller.kinks or not self.optimum.feasible:
            return False
        u, multipliers = self.optimum.u, self.optimum.multipliers
        free = self.fine & (np.abs(u - 0.5) < 0.5 - ON_WALL)
        normals = self.problem.linearize(u)[3][multipliers != 0][:, free]
        normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
        rank = np.linalg.matrix_rank(normals, SHARP) if normals.size else 0
        return bool(rank == free.sum() and np.abs(u - self._u).max() < self.h)

    def worst(self) -> int | None:
        """The sample of the probe that was foretold worst."""
        seen = [
            (abs(t.sum() - p.notes["probe"]["change"]), p)
            for p in self._probes
            if not isinstance(p, Proposal) and (t := self._terms(p)) is not None
        ]
        return self.samples.row_of(max(seen, key=lambda pair: pair[0])[1]) if seen else None

    def _directions(self) -> Array:
        """One probe is enough to test a gradient. It leads inward, so that no wall cuts it short."""
        decision, u = self.decision, self._u
        if self.fine.any() and decision.has_gradient(decision.best):
            return (self.fine * np.where(u < 0.5, 1.0, -1.0) * decision.rng.uniform(0.3, 1.0, len(u)))[None]
        return np.eye(len(u))[self.fine]

    def _into_regimes(self) -> list[Array]:
        if not self.decision.modeller.kinks:
            return []
        axes, gain = self.fine & ~self.decision.space.discrete, self.decision.least_gain(self.decision.best)
        tolerance = self.samples.formulation.tolerance  # a probe within it would pass for a better design
        gain = max(CORNER * gain, 6 * np.abs(self.optimum.multipliers[: len(tolerance)]) @ tolerance)
        steps = corner_steps(self._tested, self.optimum, axes, self.h, gain)
        return [step / self.h for step in steps]

    def _points(self, direction: Array, distance: float, either_way: bool) -> Iterator[Array]:
        """Longer steps follow the first, in case a number format rounds it away."""
        for reach in (distance, 0.6 * distance, *(distance * 3.0 ** np.arange(1, 9))):
            if reach <= max(distance, LONG * self._length):
                if either_way:
                    yield from both_sides(self._tested, self._u, reach * direction)[:: 1 - 2 * self._second]
                else:  # the second round's are shorter, so that they are new
                    yield np.clip(self._u + reach * direction / (1 + self._second), 0.0, 1.0)

    def _forecast(self, landed: Array) -> dict[str, Any]:
        """The multipliers at the best design, and the change in L that the model foretells, as plain data."""
        problem, u, known = self._tested, self._u, len(self.samples)
        if opening := self._opening:
            rows, known = np.array(opening["rows"], int), opening["known"]
            multipliers = np.array(opening["multipliers"])
        else:
            multipliers = weights_at(problem, self.optimum, landed)[: len(problem.formulation.owner)]
            rows = np.flatnonzero(np.isfinite(multipliers) & (multipliers != 0))
            multipliers = multipliers[rows]
        x = problem.space.codes(np.array([u, landed]))
        f, g = problem.formulation.evaluate(x, problem.responses(x))
        change = np.nan_to_num(np.diff(f + g[:, rows] @ multipliers)[0])
        return {"rows": rows, "multipliers": multipliers, "change": change, "known": known}

    def _terms(self, probe: Any) -> Array | None:
        """The changes in the terms of L that a probe showed, if it has succeeded."""
        samples, notes = self.samples, probe.notes["probe"]
        row = None if isinstance(probe, Proposal) else samples.row_of(probe)
        if row is None or not np.isfinite(samples.f[row]):
            return None
        by_limit = (samples.g[row] - samples.g[notes["from"]])[notes["rows"]] * notes["multipliers"]
        return np.r_[samples.f[row] - samples.f[notes["from"]], by_limit]


def by_gradients(samples: Samples, start: int, end: int | None) -> Array | None:
    """The changes (1 + J,) in f and g between two samples by the trapezoid rule, if both have gradients.

    At an optimum a change is all curvature, which a model of few samples misses at any distance. The
    gradients still show whether the responses are smooth.
    """
    if end is None or not (samples.has_gradient(start) and samples.has_gradient(end)):
        return None
    ends = []
    for row in (start, end):
        slopes = samples.space.slopes_by_code(samples.gradients(row))
        ends.append(
            np.vstack(samples.formulation.evaluate_with_slopes(samples.x[row], samples.y[row], slopes)[2:])
        )
    return np.mean(ends, axis=0) @ (samples.x[end] - samples.x[start])
