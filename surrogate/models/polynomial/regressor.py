"""PolynomialRegressor: the classical response surface, or a sparse one where that predicts better."""

from dataclasses import dataclass
from functools import partial
from math import comb

import numpy as np

from surrogate.core.arrays import Array
from surrogate.core.calibration import ROUND_OFF, relative_error
from surrogate.core.training_set import TrainingSet, subsample
from surrogate.core.transforms import response_candidates, variable_candidates
from surrogate.models.leave_one_out import PREFERENCE, choose, restrained
from surrogate.models.polynomial.ridge import RidgeSystem
from surrogate.models.polynomial.sparse import sparse_fit
from surrogate.models.polynomial.terms import MAX_TERMS, Polynomial
from surrogate.models.swings import probes, swing
from surrogate.models.transformed import OutputFit, TransformedSurrogate

MAX_AUTO_DEGREE = 6  # higher degrees are left to the sparse fit, which needs far fewer terms for them
MAX_AUTO_TERMS = 500  # each candidate degree and set of variables costs an SVD of this width
RIDGES = np.array([0, *np.logspace(-7, 1, 9)])  # from plain least squares to nearly the mean
SEARCH_ROWS = 2000  # four for each of the most terms; the winner then gets every row
FEWEST_TO_SELECT = 12  # on fewer rows, some few of hundreds of terms fit by luck


@dataclass(kw_only=True, eq=False, repr=False)
class PolynomialRegressor(TransformedSurrogate):
    """A least-squares polynomial, with all cross terms or with the few that matter.

    Settings left at "auto" are chosen for each output by leave-one-out error. While `degree` and `ridge` are
    both "auto" and there is no focus, a sparse polynomial of up to degree 12 competes with the full ones.

    degree: "auto" (1 to 6, as far as the samples carry) or a whole number; 0 predicts the mean.
    ridge: "auto", or the weight of the penalty on the coefficients; 0 is plain least squares.
    variables: "auto", "linear", "log" or "reciprocal", for the positive inputs together.
    response_transform: "auto", "none", "log", "sqrt" or "asinh".
    max_samples: a longer table is subsampled to this many rows, with a note.
    """

    degree: int | str = "auto"
    ridge: float | str = "auto"
    variables: str = "auto"
    response_transform: str = "auto"
    max_samples: int = 20000

    _function_type = Polynomial

    def _check_settings(self) -> None:
        self._check_number("degree", 0, "auto", whole=True)
        self._check_number("ridge", 0, "auto")

    def _is_quick(self) -> bool:
        return self.degree == 0 and self.response_transform == "auto"

    def _row_limit(self, samples: TrainingSet) -> int:
        if samples.focus is None:
            return self.max_samples
        n, degree = samples.X.shape[1], 2 if self.degree == "auto" else int(self.degree)
        return min(self.max_samples, 2 * comb(n + degree, n))

    def _fit_outputs(self, samples: TrainingSet) -> list[tuple[OutputFit, Array]]:
        N, n = samples.X.shape
        if self.degree == "auto":
            most = min(3 * N, MAX_AUTO_TERMS)
            degrees = [d for d in range(1, MAX_AUTO_DEGREE + 1) if d == 1 or comb(n + d, n) <= most]
        elif comb(n + int(self.degree), n) <= MAX_TERMS:
            degrees = [int(self.degree)]
        else:
            raise ValueError(
                f"Degree {self.degree} in {n} inputs has more than {MAX_TERMS} terms. Lower the degree."
            )
        ridges = RIDGES if self.ridge == "auto" else np.array([float(self.ridge)])
        if self.ridge == "auto" and n + 1 >= N:
            ridges = RIDGES[:1]  # no row is spare, so leaving one out cannot choose a ridge
        transform = "none" if self._is_quick() else self.response_transform  # the mean is that of y itself
        build = partial(RidgeSystem, ridges=ridges)
        full = choose(samples, build, degrees, self.variables, transform, SEARCH_ROWS)
        if self.degree != "auto" or self.ridge != "auto" or samples.focus is not None:
            return full
        return [self._sparse_if_better(samples, y, *fit) for y, fit in zip(samples.Y.T, full, strict=True)]

    def _sparse_if_better(
        self, samples: TrainingSet, y: Array, fit: OutputFit, residuals: Array
    ) -> tuple[OutputFit, Array]:
        """Select terms in the plainest variables and transform, and in those that the full fit chose."""
        if len(y) < FEWEST_TO_SELECT or relative_error(residuals, y) <= ROUND_OFF:
            return fit, residuals
        plain_variables = variable_candidates(samples.X, self.variables)[0]
        plain_transform = response_candidates(y, self.response_transform)[0]
        forms = [(plain_variables, plain_transform)]
        if fit.transform.kind != plain_transform.kind or (fit.variables.power != plain_variables.power).any():
            forms.append((fit.variables, response_candidates(y, fit.transform.kind)[0]))
        rows = subsample(samples, SEARCH_ROWS)
        for variables, transform in forms:
            z = transform.forward(y)
            polynomial, misses = sparse_fit(variables.forward(samples.X), z, rows)
            own = y - transform.inverse(z - misses)
            error = float(relative_error(own, y))
            error += swing(polynomial.value(variables.forward(probes(samples.X))), z, error)
            if error < PREFERENCE * relative_error(residuals, y):
                fit, residuals = OutputFit(variables, restrained(transform, y, own), polynomial), own
        return fit, residuals
