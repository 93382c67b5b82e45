"""Sorting the samples about a focus into the regimes of a response that is the largest of several.

A search's samples are too few and too clustered for the sorting of a whole table. So each regime grows from
a *seed*: a sample, with probes so close beside it that they share its regime and give that regime's slopes.
Any other sample joins the regime that predicts it best, if that beats knowing only how steep the response is.
"""

from collections.abc import Sequence
from copy import copy
from itertools import compress, product
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, logsumexp, stdtr

from surrogate.core.arrays import Array, Indices, Mask
from surrogate.core.box import Box
from surrogate.voronoi.focused.blend import FocusedBlend
from surrogate.voronoi.focused.evidence import Choice, Evidence, Neighbourhood
from surrogate.voronoi.focused.hyperparameters import GRID, PRIOR, choose, refine
from surrogate.voronoi.focused.kernel import SETTINGS, Kernel
from surrogate.voronoi.focused.powers import Powers
from surrogate.voronoi.focused.warps import Warp, natural_warps

SHAPES = GRID[:5]  # the priors from linear to smooth. A wavy one would take in other regimes' samples
FAR, NOISE = 4, 5  # places among a prior's settings
LEAST_NOISE = 3e-8  # of the change over the length: about the root of the kernel's rounding
ROUNDING = 1e-13  # of a variance: what is left of it after so many conditionings
# The log odds, over an unknown regime's, at which a sample joins one: before seeds are merged, and after.
SURE_ODDS, LEAST_ODDS = 3.0, 1.5
EXPLAINED = 8.0  # the log odds of a regime's samples together, below which its slopes may be noise
EVIDENCE = 22.0  # in log likelihood. Smooth responses of few variables reach 10, and kinked ones hundreds
FOR_EACH_VARIABLE = 4.5  # likewise, if that is more: each separate fit tunes its weight and power for free
FEWEST_DIGITS = 20.0  # last digits that a seed's probes move: at a smooth minimum they show only rounding
CLEAR = 3.0  # standard errors, by which a sample lies beyond a regime or short of it
ONE_SIDED = 3  # times as many lie beyond it, where noise or a wave would put as many on each side
OVERSHOOT, MOST_PINS = 0.5, 6  # standard errors by which a regime may pass a sample; how many it is held to
NEEDLESS = 0.01  # of a regime's change from its seed, counting a hundredth of the length for the seed itself
ASTRAY = 0.3  # of the samples' spread: far more than any fit that the pins have held misses by


class Scales(NamedTuple):
    """The `level` of a response that matters most, or NaN; the `length` in the unit box over which a regime
    is expected to bend; and the unit of the response's last printed `digit`, or 0."""

    level: float
    length: float
    digit: float


class Sorting:
    """The regimes of y (N,) at x (N, n), of which y is the largest (`side` 1) or the least (-1).

    Each of the `seeds` lists a sample and then its probes.
    """

    def __init__(
        self, x: Array, y: Array, box: Box, focus: int, seeds: Sequence[Indices], side: int, scales: Scales
    ) -> None:
        self._x, self._y, self._box, self._side, self._level = x, y, box, side, scales.level
        self._distances = np.linalg.norm(box.unit(x) - box.unit(x[focus]), axis=1)
        self._free = ~np.isin(np.arange(len(y)), np.concatenate(seeds))
        nearest_first = sorted(seeds, key=lambda seed: self._distances[seed[0]])
        self._regimes = [_Regime(x, y, box, seed, scales) for seed in nearest_first]
        self._grow(SURE_ODDS)
        self._merge()
        self._grow(LEAST_ODDS)

    def _merge(self) -> None:
        """Two seeds share a regime if one's fit predicts the other's samples better than their own does."""
        apart, self._regimes = self._regimes, []
        for regime in apart:
            trials = [known.with_samples_of(regime) for known in self._regimes]
            if max((gain for gain, _ in trials), default=0.0) > 0:
                best = int(np.argmax([gain for gain, _ in trials]))
                self._regimes[best] = trials[best][1]
            else:
                self._regimes.append(regime)

    def _grow(self, least_odds: float) -> None:
        """The surest sample joins first, so that each sharpens the fit that judges the next."""
        while self._free.any():
            odds, densities = np.swapaxes([regime.appeal for regime in self._regimes], 0, 1)
            likeliest = densities.argmax(axis=0)
            odds = np.where(self._free, odds[likeliest, np.arange(len(self._y))], -np.inf)
            if odds[row := int(odds.argmax())] <= least_odds:
                break
            self._regimes[likeliest[row]].add(row)
            self._free[row] = False

    def shows_kink(self) -> bool:
        """Whether other samples lie beyond the nearest regime, and separate fits are far likelier."""
        regime = self._regimes[0]
        scores = self._side * np.delete(regime.likeliest(self._side)[2], regime.own)
        beyond, short = np.count_nonzero(scores > CLEAR), np.count_nonzero(scores < -CLEAR)
        if regime.is_blurred or regime.odds < EXPLAINED or beyond < ONE_SIDED * (short + 1):
            return False
        groups = [*(np.array(regime.own) for regime in self._regimes), np.flatnonzero(self._free)]
        gain = self._cost(np.arange(len(self._y))) - sum(map(self._cost, groups))
        return gain > max(EVIDENCE, FOR_EACH_VARIABLE * self._x.shape[1])

    def _cost(self, rows: Indices) -> float:
        """Minus the log density of these samples under their likeliest fit. The first may lie anywhere."""
        rows, anywhere = rows[np.argsort(self._distances[rows], kind="stable")], np.log(np.ptp(self._y))
        x, y, m = self._x[rows], self._y[rows, None], len(rows) - 1
        if m < 2 or np.ptp(y) == 0:
            return float(len(rows) * anywhere)
        choice = choose(x, y, self._box, np.array([self._level]), np.ones(1, bool))
        cost = Evidence(Neighbourhood(x, self._box), choice, y.T).cost[0]
        return float(anywhere + cost + m / 2 * np.log(np.pi * m) - gammaln(m / 2))

    def blends(self) -> tuple[list[tuple[Indices, FocusedBlend]], Array]:
        """Each regime's rows and blend. And how far (N,) each sample that none explains lies beyond them.

        A regime that still lies well beyond the response at the focus is no guide there, and is left out.
        So is one whose samples the others reach. A seed on a kink mixes their slopes, and makes such a one.
        """
        found = [regime.blend(self._side, self._distances, self._free) for regime in self._regimes]
        beyond = self._side * (np.array([blend.predict(self._x)[:, 0] for _, blend in found]) - self._y)
        focus = self._distances.argmin()
        spread = np.quantile(np.abs(self._y - self._y[focus]), 0.75)
        kept = beyond[:, focus] <= max(ASTRAY * spread, beyond[:, focus].min())
        for k in np.argsort([len(rows) for rows, _ in found], kind="stable"):
            rows, others = found[k][0], kept & (np.arange(len(kept)) != k)
            short = -beyond[others][:, rows].max(axis=0, initial=-np.inf)
            kept[k] &= (short > self._regimes[k].needless(rows)).any()
        return list(compress(found, kept)), self._free * np.maximum(-beyond[kept].max(axis=0), 0.0)


class _Regime:
    """Gaussian processes for one regime under H priors and powers, and W transforms, all at once.

    Slopes alone cannot choose among them, so each prediction is their mean, weighted by the evidence so far.
    Each is conditioned a sample at a time, and with its scale integrated out predicts by Student's t.

    `appeal` (2, N) holds each sample's log odds of belonging, and the log density of its value.
    """

    def __init__(self, x: Array, y: Array, box: Box, seed: Indices, scales: Scales) -> None:
        self._x, self._y, self._box, (level, length, digit) = x, y, box, scales
        first, powers = int(seed[0]), Powers(np.vstack([x[seed[0]], x]), box)
        options = list(product(PRIOR.powers if powers.positive.any() else ((1.0, 0.0),), SHAPES))
        self._powers, costs = np.transpose([power for power, _ in options])
        self._u = box.unit(x) / length
        self._apart = np.linalg.norm(self._u - self._u[first], axis=1)
        self._steepness = np.linalg.norm((y[seed[1:]] - y[first]) / self._apart[seed[1:]]) + 1e-100
        self.is_blurred = np.abs(y[seed] - y[first]).max() < FEWEST_DIGITS * digit
        self._settings = np.array([settings for _, settings in options])
        self._settings[:, NOISE] = 2 * np.log(max(digit / self._steepness, LEAST_NOISE))
        kernel = Kernel(np.exp(self._settings))
        z = powers.at(x, powers.exponents(np.repeat(self._powers[:, None], x.shape[1], axis=1)))
        z = z * np.where(powers.positive, x[first], 1.0) / (box.slope(x[first]) * length)
        total = kernel.terms(z, z).total
        self._covariance = total - total[:, [first]] - total[:, :, [first]]
        self._noise = (kernel.far * self._apart**6 + kernel.noise)[:, 0] + ROUNDING * kernel.diagonal(z)

        self._warps, usable = natural_warps(y, y[first], level)
        by_row = self._warps.by_row()
        self._log_stretch = np.log(by_row.stretch(y))
        self._misses = np.tile(by_row.forward(y) - by_row.forward(y[[first]]), (len(options), 1, 1))
        self._squares = np.full(self._misses.shape[:2], 1e-200)
        self._evidence = np.where(usable, -costs[:, None], -np.inf)
        self.odds, self._gained, self._sown = 0.0, 0.0, len(seed)
        self.own, self._beside = [first], np.full(len(y), y[first])
        for row in seed[1:]:
            self._condition(row)
        self._predict()

    def add(self, row: int) -> None:
        self._evidence = self._evidence + self._densities[:, :, row]
        self.odds, self._gained = self.odds + self.appeal[0, row], self._gained + self.appeal[1, row]
        self._condition(row)
        self._predict()

    def with_samples_of(self, other: "_Regime") -> tuple[float, "_Regime"]:
        """What one regime for both gains in log likelihood, and that regime."""
        both = copy(self)
        for row in other.own[: other._sown]:
            both.add(row)
        gain = both.odds - self.odds
        if gain > 0:
            before = both._gained
            for row in other.own[other._sown :]:
                both.add(row)
            gain += both._gained - before - other._gained
        return gain, both

    def needless(self, rows: Indices) -> Array:
        """How far other regimes may fall short at these of its rows, for it to add nothing to them."""
        return (
            NEEDLESS * self._steepness * (np.linalg.norm(self._u[rows] - self._u[self.own[0]], axis=1) + 0.01)
        )

    def likeliest(self, side: int) -> tuple[int, int, Array]:
        """The prior and the transform, given that no sample lies short of the regime; and their t (N,)."""
        scores = side * np.delete(self._scores, self.own, axis=2)
        evidence = self._evidence + np.log(stdtr(len(self.own) - 1, scores) + 1e-12).sum(axis=2)
        prior, warp = map(int, np.unravel_index(evidence.argmax(), evidence.shape))
        return prior, warp, self._scores[prior, warp]

    def blend(self, side: int, distances: Array, free: Mask) -> tuple[Indices, FocusedBlend]:
        """Under the likeliest prior, about the own sample that is nearest the focus.

        A regime cannot lie beyond the response. Where it would, it is pinned to a sample that is `free`.
        At another regime's sample it is pinned as far short of it, since to touch it would make a corner.
        For the same reason, the whole blend is drawn back by its standard error at the focus.
        """
        for pins in range(MOST_PINS + 1):
            prior, warp, scores = self.likeliest(side)
            beyond = np.setdiff1d(np.flatnonzero(side * scores < -OVERSHOOT), self.own)
            if not len(beyond) or pins == MOST_PINS:
                break
            if not free[row := beyond[distances[beyond].argmin()]]:
                self._revise(row, Warp(*(part[warp] for part in self._warps)), self._misses[prior, warp, row])
            self.add(row)
        rows = np.array(self.own)[np.argsort(distances[self.own], kind="stable")]
        x, y, n = self._x[rows], self._y[rows], self._x.shape[1]
        pole, width = (part[[warp]] for part in self._warps)
        choice = Choice.on_grid(self._settings[[prior]], self._powers[[prior]], n, pole, np.zeros(1), width)
        # A blend measures distances by its samples' spread, and these priors by the length.
        log_square = np.log(((self._u[rows] - self._u[rows[0]]) ** 2).sum(axis=1).mean())
        choice.vector[:, SETTINGS : SETTINGS + n] = log_square
        choice.vector[:, FAR] += 3 * log_square
        if np.ptp(y) > 0:
            choice.vector[:] = refine(Neighbourhood(x, self._box), choice, y[None], PRIOR)
        blend = FocusedBlend(x, y[:, None], self._box, choice)
        return rows, blend.shifted(-side * blend.belief(self._x[[distances.argmin()]])[1][0])

    @property
    def _variances(self) -> Array:
        return np.maximum(np.einsum("hii->hi", self._covariance), 0.0) + self._noise

    def _revise(self, row: int, warp: Warp, change: float) -> None:
        """Take the sample to have another value, which differs by `change` under the transform `warp`."""
        old, self._y = self._y[row], self._y.copy()
        self._y[row] = warp.inverse(warp.forward(old) + change)
        self._misses = self._misses.copy()
        self._misses[:, :, row] += self._warps.forward(self._y[row]) - self._warps.forward(old)
        self._predict()

    def _condition(self, row: int) -> None:
        variance, column = self._variances[:, [row]], self._covariance[:, row]
        miss, gains = self._misses[:, :, [row]], (column / variance)[:, None]
        self._squares = self._squares + miss[..., 0] ** 2 / variance
        self._misses = self._misses - miss * gains
        self._covariance = self._covariance - column[:, :, None] * gains
        apart = np.linalg.norm(self._u - self._u[row], axis=1)
        self._beside = np.where(apart < self._apart, self._y[row], self._beside)
        self._apart = np.minimum(apart, self._apart)
        self.own = [*self.own, int(row)]

    def _predict(self) -> None:
        """An unknown regime's value is taken as Cauchy about the nearest own sample's."""
        freedom = len(self.own) - 1
        errors = np.sqrt(self._squares[..., None] / freedom * self._variances[:, None])
        self._scores = self._misses / errors
        constant = gammaln((freedom + 1) / 2) - gammaln(freedom / 2) - np.log(freedom * np.pi) / 2
        tails = (freedom + 1) / 2 * np.log1p(self._scores**2 / freedom)
        self._densities = constant - np.log(errors) - tails - self._log_stretch
        weights = (self._evidence - logsumexp(self._evidence))[..., None]
        density = logsumexp(weights + self._densities, axis=(0, 1))
        spread = self._steepness * np.maximum(self._apart, 1e-12)
        unknown = -np.log(np.pi * (spread + (self._y - self._beside) ** 2 / spread))
        self.appeal = np.array([density - unknown, density])
