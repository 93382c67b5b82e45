"""The three forms of an input: a code, a standard normal coordinate z, and a model's feature."""

import numpy as np

from problems.arrays import Array
from problems.problem import Problem
from problems.variables import Real, is_named

LEAST_POSITIVE = 1e-3  # of its lower bound: scatter takes a logarithmic variable no lower


class Inputs:
    """Of the n variables, the d at `places` scatter, each independently of the others."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        variables = list(problem.variables.values())
        self.names, self.scatters = list(problem.scatters), list(problem.scatters.values())
        self.places = np.flatnonzero([name in problem.scatters for name in problem.variables])
        self.dimension = len(self.places)
        self.stds = np.array([scatter.std for scatter in self.scatters])
        self._logarithmic = np.array([isinstance(v, Real) and v.log for v in variables])
        self._floor = np.where(self._logarithmic, LEAST_POSITIVE * problem.lower, -np.inf)
        self._numeric = np.flatnonzero([not is_named(variable) for variable in variables])
        names = [
            (i, code) for i, v in enumerate(variables) if is_named(v) for code in range(int(v.upper) + 1)
        ]
        self._name_column, self._name_code = np.array(names, int).reshape(-1, 2).T

    def offsets(self, z: Array) -> Array:
        """(P, n): how far the actual codes are from the nominal ones, for z (P, d)."""
        offsets = np.zeros((len(z), len(self._floor)))
        for place, scatter, column in zip(self.places, self.scatters, z.T, strict=True):
            offsets[:, place] = scatter.offsets(column)
        return offsets

    def actual(self, x: Array, z: Array) -> Array:
        """The codes (P, n) that the analysis gets, for the nominal design x."""
        return np.maximum(x + self.offsets(z), self._floor)

    def normal(self, x: Array, codes: Array) -> Array:
        """z (P, d) of actual codes (P, n)."""
        pairs = zip(self.scatters, (codes - x)[:, self.places].T, strict=True)
        return (
            np.array([scatter.normal(column) for scatter, column in pairs])
            .reshape(self.dimension, len(codes))
            .T
        )

    def features(self, codes: Array) -> Array:
        """Numbers, or their logarithms where the variable is logarithmic; and a 0 or 1 for each name."""
        if self._logarithmic.any():
            codes = np.maximum(codes, self._floor)
            codes[:, self._logarithmic] = np.log(codes[:, self._logarithmic])
        return np.hstack([codes[:, self._numeric], codes[:, self._name_column] == self._name_code])

    def features_of(self, response: str, codes: Array) -> Array:
        """For fitting. Those that the response's stage cannot feel are held, so a model leaves them out."""
        features, stage = self.features(codes), self.problem.stage_giving(response)
        if stage is None:
            return features
        felt = np.isin(list(self.problem.variables), self.problem.stages[stage].depends_on)
        held = np.where(felt[np.r_[self._numeric, self._name_column]], features, features[:1])
        return held if (held != held[:1]).any() else features

    def are_spanned_by(self, codes: Array) -> bool:
        """Whether analyses at these codes can show the effect of each scattering input.

        A model would take an input that never moved as having no effect, and be sure of it. So each must
        have moved, apart from the others, by about its standard deviation or more, and in enough analyses.
        """
        if len(codes) < 4:
            return False
        features = self.features(codes)
        if len(codes) < np.count_nonzero(np.ptp(features, axis=0)) + 3:
            return False
        moved = (codes - codes.mean(axis=0))[:, self.places] / self.stds
        levels = [len(np.unique(np.round(column, 1))) for column in moved.T]
        if ((moved != np.median(moved, axis=0)).sum(axis=0) < self.dimension + 2).any():
            return False
        return not levels or (min(levels) > 2 and np.linalg.svd(moved, compute_uv=False)[-1] >= 1.0)
