"""The last check on a point: that it is a new design, and keeps the known constraints."""

import numpy as np

from optimizers.adaptive.optimum import hold
from optimizers.modelling.space import DesignSpace
from optimizers.record.record import Record
from optimizers.search.sqp import Linearization, polish
from problems.arrays import Array
from problems.formulation import Formulation
from problems.variables import Design

# A template's number format may round a design back out, so the margin grows until it stays in.
_REPAIR_MARGINS = (0.0, 1e-6, 1e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2)
_ROUNDING = 1e-14  # of a limit: a design may be outside by no more than its formula's own error


class KnownConstraints:
    """Turns points into designs that may be analysed."""

    def __init__(self, space: DesignSpace, record: Record) -> None:
        self.space = space
        self.record = record
        self.formulation = Formulation(space.problem)

    def admit(self, u: Array) -> Design | None:
        """The design at u, or the nearest that keeps the known constraints; None if it is not new."""
        design = self.repair(u)
        taken = design is None or any(map(self.record.is_taken, (design, self.record.as_told(design))))
        return None if taken else design

    def landing(self, u: Array) -> Array:
        """The point that would really be analysed for u, after any repair and rounding."""
        return self.space.locate(self.record.as_told(self.repair(u) or self.space.design(u)))

    def repair(self, u: Array) -> Design | None:
        design, tolerable = self.space.design(u), None
        if not self.formulation.constraints or self.keeps(design, strictly=True):
            return design
        for margin in _REPAIR_MARGINS:
            if self.keeps(design):
                tolerable = design
            nearest = self._project(u, margin)
            design = self.space.design(nearest)
            if self.keeps(design, strictly=True):
                return design
            if self.violation(nearest[None])[0] > 1e-3:
                break
        return tolerable

    def keeps(self, design: Design, strictly: bool = False) -> bool:
        """Whether the known constraints hold: within tolerance, or `strictly` for the inequalities."""
        known = self.formulation
        g = known.evaluate(self.space.problem.encode(design)[None])[1][0]
        allowed = np.where(
            known.equality | (not strictly), known.tolerance, np.minimum(known.tolerance, _ROUNDING)
        )
        return bool((known.violations(g) <= allowed).all())

    def violation(self, u: Array, equalities: bool = True) -> Array:
        """The largest violation (B,) of a known constraint at each of the points u."""
        violations = self.formulation.violations(self.formulation.evaluate(self.space.codes(u))[1])
        return violations[:, equalities | ~self.formulation.equality].max(axis=1, initial=0.0)

    def _project(self, target: Array, margin: float) -> Array:
        """The nearest point that keeps the known constraints: relaxed, then with discrete values fixed."""
        space, known = self.space, self.formulation

        def linearize(u: Array) -> Linearization:
            x = space.codes(u)
            _, g, _, slopes = known.evaluate_with_slopes(x, np.empty(0), np.empty((0, len(x))))
            distance = np.sqrt(((u - target) ** 2).sum() + 0.01)
            return distance, g, (u - target) / distance, space.slopes_by_unit(slopes, x)

        u = target
        for fixed in (space.named, space.discrete)[: 1 + space.discrete.any()]:
            u = np.where(fixed, space.round(u), u)
            u = polish(
                linearize,
                u,
                hold(space.whole, u, fixed),
                known.equality,
                np.zeros_like(known.equality),
                margin,
            ).u
        return u
