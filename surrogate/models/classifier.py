"""The model of an output that is pass or fail: the probability that it is 1."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, minimize
from scipy.special import expit

from surrogate.core.arrays import Array, Indices, blocks
from surrogate.core.base import UncertainSurrogate
from surrogate.core.plain_data import PlainData
from surrogate.core.training_set import TrainingSet
from surrogate.core.transforms import InterveningVariables, variable_candidates
from surrogate.gaussian_process.algebra import factorise, inverse_factor
from surrogate.gaussian_process.kernels import KERNELS
from surrogate.gaussian_process.signs import Weights, given_signs
from surrogate.models.transformed import QUERY_BLOCK

KERNEL = "matern52"
SEARCH_ROWS = 150  # the most on which the evidence is searched: each step costs their cube
MOST_CENTRES = 150  # a saved model holds their square in numbers
SEARCH_STEPS = 20
JITTER = 1e-6  # far below the probit's own noise, and it keeps the features' matrix well conditioned
HEAD_START = 1.0  # of scatter, in log evidence: the wider prior's peak gains about so much by fitting noise
PROBIT = (1.5976, 0.070566)  # Phi(z) = expit(a z + b z^3) within 1.4e-4, which every export can compute
SUREST = 5.0  # deviates: no table bears out a probability nearer to 0 or 1


class Prior(NamedTuple):
    """The medians of a length and of the `sizes` a and b, and their logarithmic spreads."""

    length: float
    sizes: tuple[float, float]
    length_spread: float
    size_spread: float


# Beside a noise of 1, a size of 10 is a nearly sharp edge. Scatter shows little more than a gentle trend.
SHARP, SCATTERED = Prior(0.6, (10.0, 10.0), 1.0, 1.5), Prior(0.6, (2.0, 1.0), 0.5, 0.75)


@dataclass(frozen=True, eq=False)
class Hidden(PlainData):
    """The belief in the hidden function: its mean is f . `weights`, and its variance `rest` + f' `form` f.

    The terms f are 1, u - 1/2, and the kernel between u and each of the `centres`. `rest` includes the noise.
    """

    variables: InterveningVariables
    centres: Array
    lengths: Array
    weights: Array
    form: Array
    rest: float

    def probability(self, X: Array) -> Array:
        return _probit(self._deviates(self._terms(self.variables.forward(X))[0])[0])[0]

    def gradient(self, X: Array) -> Array:
        terms, pull = self._terms(self.variables.forward(X))
        z, spread = self._deviates(terms)
        by_term = (self.weights - (z / spread)[:, None] * (terms @ self.form)) / spread[:, None]
        first = 1 + X.shape[1]
        by_unit = by_term[:, 1:first] + pull(by_term[:, first:]) / self.lengths
        return _probit(z)[1][:, None] * by_unit * self.variables.derivative(X)

    def _terms(self, U: Array) -> tuple[Array, Any]:
        kernel, pull = KERNELS[KERNEL](U / self.lengths, self.centres / self.lengths)
        return np.hstack([_plane(U), kernel]), pull

    def _deviates(self, terms: Array) -> tuple[Array, Array]:
        spread = np.sqrt(np.maximum(self.rest + ((terms @ self.form) * terms).sum(axis=1), 1.0))
        return terms @ self.weights / spread, spread


@dataclass(eq=False, repr=False)
class Classifier(UncertainSurrogate):
    """A Gaussian-process classifier of outputs that hold 0 and 1. It predicts the probability p of a 1.

    A row is 1 where h(u) + e > 0. The noise e is standard normal, and the hidden function h has the kernel

        a^2 (1 + (u - 1/2) . (u' - 1/2)) + b^2 matern52((u - u') / lengths),

    so p = Phi(mean / sqrt(1 + variance)) (Rasmussen and Williams, 2006, section 3.6). The lengths, a, b and
    the variables u are those of the greatest evidence. Large a and b give the sharp edge of a simulation,
    and small ones the scatter of a test. Each case has its own prior. The standard error is that of a new
    outcome, sqrt(p (1 - p)).
    """

    _reducible = False
    label: ClassVar[str] = "classifier"

    def _fit(self, samples: TrainingSet) -> None:
        self._hidden = [_fit_hidden(*_each_row(samples, shares)) for shares in samples.Y.T]

    def _predict(self, X: Array) -> Array:
        parts = (X[rows] for rows in blocks(len(X), QUERY_BLOCK))
        return np.vstack([np.column_stack([own.probability(part) for own in self._hidden]) for part in parts])

    def _predict_gradient(self, X: Array) -> Array:
        return np.stack([own.gradient(X) for own in self._hidden], axis=1)

    def _predict_with_std(self, X: Array) -> tuple[Array, Array]:
        p = self._predict(X)
        return p, np.sqrt(p * (1 - p))

    def _probabilities(self) -> Any:
        return np.ones(self.n_outputs_, dtype=bool)

    def _get_state(self) -> dict[str, Any]:
        return {"hidden": self._hidden}

    def _set_state(self, state: dict[str, Any]) -> None:
        self._hidden = [Hidden.from_data(own) for own in state["hidden"]]


def _each_row(samples: TrainingSet, shares: Array) -> tuple[Array, Array]:
    """The inputs and the signs of the rows before their repeats were merged into `shares` of 1s."""
    ones = np.rint(shares * samples.counts).astype(int)
    counts = np.r_[ones, samples.counts - ones]
    signs = np.repeat([1.0, -1.0], len(shares))
    return np.repeat(np.vstack([samples.X] * 2), counts, axis=0), np.repeat(signs, counts)


def _fit_hidden(X: Array, signs: Array) -> Hidden:
    rows = _balanced(signs, SEARCH_ROWS)
    candidates = variable_candidates(X)[:2]  # as they are, and their logarithms
    cost, variables, theta = _likeliest(candidates, X[rows], signs[rows], SHARP)
    if (theta[-2:] < np.log(SHARP.sizes)).all():
        rival = _likeliest(candidates, X[rows], signs[rows], SCATTERED)
        if rival[0] < cost + HEAD_START:
            _, variables, theta = rival
    U = variables.forward(X)
    hidden = _conditioned(variables, U, signs, theta, np.unique(U[rows], axis=0))
    if len(rows) == len(signs):
        return hidden
    # The edge is drawn by the rows beside it, so those become the centres and settle the parameters.
    doubtful = np.argsort(np.abs(hidden.probability(X) - (signs > 0)), kind="stable")[::-1]
    rows = np.r_[rows[: MOST_CENTRES // 3], doubtful[: 2 * MOST_CENTRES // 3]]
    centres = np.unique(U[rows], axis=0)
    sharper = [theta + np.r_[np.zeros(len(theta) - 2), step, step] for step in np.log([1, 3, 9])]
    theta = min(sharper, key=lambda own: _belief(U, signs, own, centres)[0].cost)
    return _conditioned(variables, U, signs, theta, centres)


def _likeliest(
    candidates: list[InterveningVariables], X: Array, signs: Array, prior: Prior
) -> tuple[float, InterveningVariables, Array]:
    """The least cost, and the variables and the theta that have it."""
    searches = [_Evidence(variables.forward(X), signs, prior) for variables in candidates]
    best = int(np.argmin([search(search.start)[0] for search in searches]))
    found = searches[best].search()
    return found.fun, candidates[best], found.x


def _balanced(signs: Array, count: int) -> Indices:
    """At most `count` rows, taken from the two sides in turn, so that a rare side is not missed."""
    order, turns = np.random.default_rng(0).permutation(len(signs)), np.empty(len(signs))
    for side in (signs[order] > 0, signs[order] < 0):
        turns[side] = np.arange(side.sum())
    return order[np.argsort(turns, kind="stable")[:count]]


def _plane(U: Array) -> Array:
    return np.column_stack([np.ones(len(U)), U - 0.5])


def _probit(z: Array) -> tuple[Array, Array]:
    """The probability at z deviates, and its slope."""
    inside = np.clip(z, -SUREST, SUREST)
    p = expit(inside * (PROBIT[0] + PROBIT[1] * inside**2))
    return p, p * (1 - p) * (PROBIT[0] + 3 * PROBIT[1] * inside**2) * (z == inside)


def _belief(U: Array, signs: Array, theta: Array, centres: Array) -> tuple[Weights, Array]:
    """Of standard normal weights, and the matrix that turns a `Hidden`'s terms into their features."""
    lengths, (flat, bent), first = np.exp(theta[:-2]), np.exp(theta[-2:]), 1 + U.shape[1]
    among, cross = (KERNELS[KERNEL](own / lengths, centres / lengths)[0] for own in (centres, U))
    to_features = flat * np.eye(first + len(centres))
    to_features[first:, first:] = bent * inverse_factor(factorise(among, JITTER))
    return given_signs(signs[:, None] * (np.hstack([_plane(U), cross]) @ to_features.T), 1.0), to_features


def _conditioned(
    variables: InterveningVariables, U: Array, signs: Array, theta: Array, centres: Array
) -> Hidden:
    """By Nystrom's method. What the centres do not explain of the kernel stays in the variance."""
    found, to_features = _belief(U, signs, theta, centres)
    left, explained = found.root @ to_features, to_features[1 + U.shape[1] :]
    form, rest = left.T @ left - explained.T @ explained, 1 + float(np.exp(2 * theta[-1]))
    return Hidden(variables, centres, np.exp(theta[:-2]), found.mean @ to_features, form, rest)


class _Evidence:
    """Minus the log posterior of theta = log(lengths, a, b), and its gradient.

    That of the log evidence is tr((alpha alpha' - (K + T^-1)^-1) dK) / 2, with the sites' precisions T.
    """

    def __init__(self, U: Array, signs: Array, prior: Prior = SHARP) -> None:
        self._U, self._signs, self._sites = U, signs, None
        n = U.shape[1]
        self.start = np.log([*[prior.length * np.sqrt(n)] * n, *prior.sizes])
        self._spreads = np.repeat([prior.length_spread, prior.size_spread], [n, 2])

    def search(self) -> OptimizeResult:
        bounds = self.start[:, None] + np.outer(self._spreads, [-3, 3])
        options = {"maxfun": SEARCH_STEPS, "maxls": 4, "ftol": 2e-3}
        return minimize(self, self.start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)

    def __call__(self, theta: Array) -> tuple[float, Array]:
        scaled, (flat, bent) = self._U / np.exp(theta[:-2]), np.exp(theta[-2:])
        (kernel, pull), plane = KERNELS[KERNEL](scaled, scaled), _plane(self._U)
        features = np.hstack([flat * plane, bent * factorise(kernel, JITTER)])
        found = given_signs(self._signs[:, None] * features, 1.0, self._sites)
        self._sites = tau, nu = found.sites  # type: ignore[assignment]
        alpha = self._signs * nu - tau * (features @ found.mean)
        white = tau[:, None] * features @ found.root.T
        by_kernel = np.diag(tau) - white @ white.T - np.outer(alpha, alpha)
        by_length = -(bent**2) * (pull(by_kernel) * scaled).sum(axis=0)
        by_size = flat**2 * np.sum(plane * (by_kernel @ plane)), bent**2 * np.sum(by_kernel * kernel)
        offsets = (theta - self.start) / self._spreads
        return found.cost + offsets @ offsets / 2, np.r_[by_length, by_size] + offsets / self._spreads
