"""Keeping the approximate problem up to date as the record grows."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from optimizers.modelling.approximate import ApproximateProblem
from optimizers.modelling.kinks import Kinks
from optimizers.modelling.locality import thinned, within_reach
from optimizers.modelling.models import fit_blend, fit_regressor
from optimizers.modelling.samples import Samples
from optimizers.posterior.base import Posterior
from problems.arrays import Array

FINEST = 0.3  # of the radius: the spacing of a trend's samples, which leaves a few across the region
SAME_MESH = 0.004  # of the local length: nearer designs may share their roughness, and so hide it

# Given the samples, the one to focus on, the rows to use, and whether to use gradients.
Fit = Callable[[Samples, int, Array, bool], Posterior]


class Modeller:
    """Fits `surrogate` if there is one, and else calls `fit`. A fit is kept until an analysis arrives."""

    def __init__(self, samples: Samples, fit: Fit | None, surrogate: Any, raw_inputs: bool) -> None:
        self.samples, self._fit, self._takes_gradients = samples, fit or fit_blend, True
        self._fitted: dict[tuple[Any, ...], Posterior] = {}
        self._analyses = 0
        # What the rules have found out about the responses.
        self.kinks: Kinks = {}
        self.is_rough = False
        self._earlier: tuple[tuple[Any, ...], Posterior] | None = None
        if surrogate is not None:
            from optimizers.posterior.regressor import check_regressor, takes_gradients

            check_regressor(surrogate)
            self._takes_gradients = takes_gradients(surrogate)
            self._fit = partial(fit_regressor, surrogate, raw_inputs)

    @property
    def is_default(self) -> bool:
        return self._fit is fit_blend

    @property
    def has_gradients(self) -> bool:
        """Whether some sample has every response's gradient, and the model can use it."""
        samples = self.samples
        return self._takes_gradients and any(map(samples.has_gradient, range(len(samples))))

    def about(self, focus: int, radius: float = np.inf, caution: int = 0) -> ApproximateProblem:
        """The problem for steps of `radius` from one sample, which by default reach the whole box.

        `caution` counts the steps that have lately failed, and keeps the next farther from the failures.
        """
        samples, unknowns = self.samples, self.samples.space.unknowns
        if self._analyses != len(samples.record.analyses):
            self._fitted, self._analyses = {}, len(samples.record.analyses)
        # The fit to gradients sees only a few samples, so a wide view does without them where it can.
        can_do_without = len(samples) >= unknowns + 2 and not samples.space.is_wide
        gradients = bool(samples.analyses[focus].gradients) and not (np.isinf(radius) and can_do_without)
        rows = within_reach(samples, focus, np.inf if gradients else radius)
        if self.is_rough:
            rows = thinned(samples, focus, rows, SAME_MESH * samples.local_length(focus))
        kinks = self.kinks if self.is_default and np.isfinite(radius) and not gradients else {}
        key = focus, len(rows), gradients, *kinks
        if key not in self._fitted:
            fit = partial(fit_blend, samples, kinks=kinks) if kinks else self._model
            self._fitted[key] = fit(focus, rows, gradients)
        return ApproximateProblem(samples, self._fitted[key], samples.u[focus], caution)

    def as_of(self, known: int, focus: int, radius: float) -> ApproximateProblem:
        """The problem as the first `known` samples gave it. It is kept while later ones arrive."""
        if self._earlier is None or self._earlier[0] != (known, focus, radius):
            rows = within_reach(self.samples, focus, radius, np.arange(len(self.samples)) < known)
            self._earlier = (known, focus, radius), self._model(focus, rows, False)
        return ApproximateProblem(self.samples, self._earlier[1], self.samples.u[focus])

    def trend(self, focus: int, radius: float) -> ApproximateProblem:
        """The problem for steps of `radius`, without the detail that is much finer than they are."""
        rows = within_reach(self.samples, focus, radius)
        return self.among(thinned(self.samples, focus, rows, FINEST * radius), focus)

    def among(self, rows: Array, focus: int) -> ApproximateProblem:
        """The problem as these rows alone give it."""
        return ApproximateProblem(self.samples, self._model(focus, rows, False), self.samples.u[focus])

    def _model(self, focus: int, rows: Array, gradients: bool) -> Posterior:
        fit = self._fit if self.samples.formulation.size else fit_blend  # which can model nothing at all
        return fit(self.samples, focus, rows, gradients)
