"""The boundary at a jump: a polynomial that is positive on one side, and how far it can be trusted."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement
from math import comb
from typing import Self

import numpy as np

from surrogate.core.arrays import Array, Indices, Mask
from surrogate.core.plain_data import PlainData
from surrogate.gaussian_process.signs import given_signs

_BLURS = (1e-3, 0.03, 0.15)  # in spreads of a feature: the boundary is sharp, or no polynomial quite fits it
_CURVATURES = (0.15, 0.7)  # the prior size of each degree's terms over the last's: gently bent, or closed
_MOST_TERMS = 60  # more could not be fitted to the few sites that lie next to a boundary
_MOST_DEGREE = 4
_MOST_SITES, _REFINEMENTS = 200, 2  # of a long table, so many are added to the fit at a time, so many times
_CONSTANT = 1e-3  # a feature with less spread tells nothing. Each is scaled so that the table spans about 1
_CHOICE = 1.0  # the log evidence that a curve or a blur must gain
_RAMP = (0.5, 2.0)  # standard errors from the boundary within which the two sides may be mixed


@dataclass(frozen=True, eq=False)
class Boundary(PlainData):
    """h = `weights` . terms, where each term is a product of the scaled (features - `centre`) / `spread`.

    A row of `terms` (T, degree) lists its factors, counted from 1, with 0 for none. The weights are normal,
    with the covariance `root`' `root`. The *margin* t is h over its standard error, to which `blur` adds.
    The first side's chance is Phi(t). Its share of the prediction rises smoothly from 0 at t = -`ramp` to 1
    at `ramp`, which is about the margin of the nearest site.
    """

    centre: Array
    spread: Array
    terms: Indices
    weights: Array
    root: Array
    blur: float
    ramp: float

    def margin(self, features: Array) -> Array:
        """t (Q,) at `features` (Q, F)."""
        terms = self._factors(features).prod(axis=2)
        return terms @ self.weights / np.sqrt(((terms @ self.root.T) ** 2).sum(axis=1) + self.blur**2)

    def share(self, margin: Array) -> Array:
        return (1 + np.sin(np.pi / 2 * np.clip(margin / self.ramp, -1, 1))) / 2

    def share_gradient(self, features: Array) -> Array:
        """Of the share, by the features (Q, F)."""
        factors, margin = self._factors(features), self.margin(features)
        white = factors.prod(axis=2) @ self.root.T
        error = np.sqrt((white**2).sum(axis=1) + self.blur**2)[:, None]
        by_term = (self.weights - margin[:, None] * (white @ self.root) / error) / error
        by_feature = np.zeros((len(features), 1 + len(self.centre)))
        for place, chosen in enumerate(self.terms.T):
            others = np.delete(factors, place, axis=2).prod(axis=2)
            by_feature += (by_term * others) @ np.eye(by_feature.shape[1])[chosen]
        rise = np.where(abs(margin) < self.ramp, np.cos(np.pi / 2 * margin / self.ramp), 0.0)
        return (np.pi / 4 / self.ramp * rise)[:, None] * by_feature[:, 1:] / self.spread

    def _factors(self, features: Array) -> Array:
        return np.column_stack([np.ones(len(features)), (features - self.centre) / self.spread])[
            :, self.terms
        ]


@dataclass(frozen=True)
class Form(PlainData):
    """A polynomial of some `degree` in the features `columns`, before its weights are known."""

    columns: tuple[int, ...]
    degree: int = 1
    curvature: float = 0.0
    blur: float = _BLURS[0]

    def fit(self, features: Array, first: Mask) -> tuple[Boundary, float]:
        """The boundary between the sites (N, F) that are `first` and the rest, and minus its log evidence."""
        centre, spread = features.mean(axis=0), features.std(axis=0)
        spread[spread <= _CONSTANT] = 1.0
        terms = np.array(list(combinations_with_replacement([0, *np.add(self.columns, 1)], self.degree)))
        degrees = (terms > 0).sum(axis=1)
        sizes = self.curvature ** np.maximum(degrees - 1, 0) / np.sqrt(np.bincount(degrees)[degrees])
        design = np.column_stack([np.ones(len(first)), (features - centre) / spread])[:, terms].prod(axis=2)
        signed = np.where(first, 1.0, -1.0)[:, None] * design
        weights, root, cost, _ = given_signs(signed * sizes, self.blur)
        # Sites that no such polynomial separates keep the sweeps from settling, and their evidence is void.
        cost = cost if (signed * sizes @ weights).min() > -4 * self.blur else np.inf
        weights, root = weights * sizes, root * sizes
        margins = signed @ weights / np.sqrt(((signed @ root.T) ** 2).sum(axis=1) + self.blur**2)
        ramp = float(np.clip(margins.min(), *_RAMP))
        return Boundary(centre, spread, terms, weights, root, self.blur, ramp), cost

    def nearest(self, features: Array, first: Mask) -> Indices:
        """The rows that place the boundary: of a long table, some from all over and those next to it."""
        rows = _spread(first)
        for _ in range(_REFINEMENTS * (len(rows) < len(first))):
            margins = np.where(first, 1, -1) * self.fit(features[rows], first[rows])[0].margin(features)
            rows = np.union1d(rows, np.argsort(margins)[:_MOST_SITES])
        return rows

    def neighbours(self, pool: tuple[int, ...]) -> Iterator[Self]:
        """The forms that differ by one feature of the `pool`, or in their shape."""
        kind = type(self)
        for column in pool:
            if columns := tuple(sorted(set(self.columns) ^ {column})):
                yield kind(columns, self.degree, self.curvature, self.blur)
        for blur in _BLURS:
            yield kind(self.columns, self.degree, self.curvature, blur)
        for blur in {_BLURS[0], self.blur}:
            yield kind(self.columns, 1, 0.0, blur)
            for degree in range(max(self.degree - 1, 2), min(self.degree + 1, _MOST_DEGREE) + 1):
                yield from (kind(self.columns, degree, curvature, blur) for curvature in _CURVATURES)


def choose_form(features: Array, first: Mask, pool: tuple[int, ...]) -> tuple[Form, float]:
    """The form of greatest evidence whose features come from the `pool`, and its cost."""

    def climbed(rows: Indices, starts: list[Form]) -> tuple[Form, float]:
        @cache
        def cost(form: Form) -> float:
            if form.degree > 1 and comb(len(form.columns) + form.degree, form.degree) > _MOST_TERMS:
                return np.inf
            choices = (form.degree - 1) + (form.blur > _BLURS[0])
            return form.fit(features[rows], first[rows])[1] + _CHOICE * choices

        form = min(starts, key=cost)
        while cost(better := min(form.neighbours(pool), key=cost)) < cost(form):
            form = better
        return form, cost(form)

    form, cost = climbed(
        _spread(first), [Form(pool, blur=_BLURS[-1]), Form(pool), Form(pool, 2, _CURVATURES[-1])]
    )
    if len(first) > 2 * _MOST_SITES:
        form, cost = climbed(form.nearest(features, first), [form])
    return form, cost


def _spread(first: Mask) -> Indices:
    """Up to `_MOST_SITES` rows of each side, from all over the table."""
    if len(first) <= 2 * _MOST_SITES:
        return np.arange(len(first))
    rng = np.random.default_rng(0)
    return np.concatenate([rng.permutation(np.flatnonzero(side))[:_MOST_SITES] for side in (first, ~first)])
