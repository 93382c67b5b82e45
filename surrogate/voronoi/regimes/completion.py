"""Continuing each regime to the sites of the others, so that every regime has a value in every cell."""

import numpy as np

from surrogate.core.arrays import Array, Indices, Mask
from surrogate.voronoi.regimes.boundary import Boundary
from surrogate.voronoi.regimes.joins import BOUNDARY, Chain
from surrogate.voronoi.regimes.settings import RegimeSettings

_MOST_PINS, _MOST_SITES_TO_PIN = 8, 1000  # each pin costs a fit, and in a longer table the cells are small
_FEWEST_SITES = 2  # of a regime, without which its kernel fit has no scale


class Completion:
    """Every regime's value at every site: `Z` (N, K) in its transformed units, with the errors `stds`.

    At its own sites a regime has the samples, or if it smooths, its fit to them. Their errors are those of
    leaving each out, which the blend takes for the error halfway between sites.
    """

    def __init__(self, settings: RegimeSettings, X: Array, y: Array, labels: Indices) -> None:
        self._settings, self._X, self._y = settings, X, y
        self._own = labels[:, None] == np.arange(len(settings.regimes))
        if self._own.sum(axis=0).min() < _FEWEST_SITES:
            raise ValueError("The table has too few rows in one of the regimes of settings. Leave those out.")
        self._known, self._given = self._own.copy(), settings.transformed(y[:, None])
        self.Z, self.stds = np.empty((2, *self._own.shape))
        for k in range(self._own.shape[1]):
            self.stds[:, k] = self._continue(k)

    @property
    def F(self) -> Array:
        """Z in the response's units."""
        return self._raw(self.Z)

    def sides(self, k: int) -> tuple[Mask, Mask]:
        """The sites (N,) that join k concerns, and which of those are the first side's."""
        concerned = self._own[:, k:].any(axis=1)
        return concerned, self._own[concerned, k]

    def reconciled(self) -> Chain:
        """Fit the boundaries, and mend the regimes that win at another's site by a maximum or a minimum.

        The worst such site is pinned just on the losing side, and the regime is fitted again, which mostly
        mends its other trespasses too.
        """
        chain = self._chain()
        kinks = np.array([join.kind != BOUNDARY for join in chain.joins])
        mendable = self._own.any(axis=1)[:, None] & np.r_[kinks, kinks[-1]]
        for _ in range(_MOST_PINS * (len(self._X) <= _MOST_SITES_TO_PIN)):
            truth, trespass = self._truth(), self._trespasses(chain, self.Z) & mendable & ~self._known
            excess = np.where(trespass, (self.Z - truth) / self.stds, 0)
            site, k = np.unravel_index(abs(excess).argmax(), excess.shape)
            if not (worst := excess[site, k]):
                break
            # Nearly the mean of the normal distribution, once it is cut off at the truth.
            self._given[site, k] = truth[site, k] - np.sign(worst) * self.stds[site, k] / (1.25 + abs(worst))
            self._known[site, k] = True
            self._continue(int(k))
        return chain

    def shifts(self, chain: Chain) -> Array:
        """What to add to Z, so that the `chain` gives every site its own regime's value, or a stray's own."""
        Z, truth = self.Z, self._truth()
        for _ in self._settings.regimes:
            Z = np.where(self._trespasses(chain, Z), truth, Z)
        return Z - self.Z

    def _chain(self) -> Chain:
        boundaries: list[Boundary | None] = [None] * len(self._settings.joins)
        for k, join in enumerate(self._settings.joins):
            if join.kind == BOUNDARY:
                concerned, first = self.sides(k)
                features = join.features(self._X, self.Z)[concerned]
                rows = join.form.nearest(features, first)
                boundaries[k] = join.form.fit(features[rows], first[rows])[0]
        return Chain(self._settings.joins, boundaries)

    def _trespasses(self, chain: Chain, Z: Array) -> Mask:
        """Where (N, K) a regime has a share in a site that is not its own."""
        return (chain(self._X, self._raw(Z), Z, self.stds).shares > 0) & ~self._own

    def _truth(self) -> Array:
        """What (N, K) the model should give at each site, in each regime's units."""
        values = np.where(self._own.any(axis=1), (self.F * self._own).sum(axis=1), self._y)
        return self._settings.transformed(values[:, None])

    def _raw(self, Z: Array) -> Array:
        regimes = self._settings.regimes
        return np.column_stack([one.transform.inverse(z) for one, z in zip(regimes, Z.T, strict=True)])

    def _continue(self, k: int) -> Array:
        regime, own = self._settings.regimes[k], self._own[:, k]
        _, std, self.Z[:, k], _ = regime.continued(self._X, self._given[:, k], self._known[:, k], self._y)
        if self._settings.blend.outputs[k].mode == "interpolate":
            self.Z[own, k] = self._given[own, k]
        return std
