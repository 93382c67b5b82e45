"""How regimes are joined: y = join_0(f_0, join_1(f_1, ...)), each by a maximum, a minimum or a boundary."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from surrogate.core.arrays import Array, Indices
from surrogate.core.calibration import NORMAL_95
from surrogate.core.plain_data import PlainData
from surrogate.core.transforms import InterveningVariables
from surrogate.voronoi.regimes.boundary import Boundary, Form
from surrogate.voronoi.regimes.sorting import Opinion, Votes

SIDES = {"maximum": 1, "minimum": -1}
BOUNDARY = "boundary"


@dataclass(frozen=True, eq=False)
class Join(PlainData):
    """Of one regime with all that come after it.

    A boundary's features are the `variables`, and then the regimes' transformed values, since a switch often
    comes when a response reaches a threshold.
    """

    kind: str
    variables: InterveningVariables
    form: Form = Form(())

    def __post_init__(self) -> None:
        if self.kind not in (*SIDES, BOUNDARY):
            raise ValueError(f"unknown join {self.kind!r}")

    def features(self, X: Array, Z: Array) -> Array:
        return np.column_stack([self.variables.forward(X), Z])


class Joined(NamedTuple):
    """At Q points: the `value` (Q,), its `std` (Q,), and each regime's `shares` of it (Q, K)."""

    value: Array
    std: Array
    shares: Array


class Chain:
    """The `joins`, each with its fitted boundary or None. It acts on the regimes' values F and Z (Q, K).

    F is in the response's units, and Z in each regime's transformed ones.
    """

    def __init__(self, joins: Sequence[Join], boundaries: Sequence[Boundary | None]) -> None:
        self.joins, self.boundaries = joins, boundaries
        if [join.kind == BOUNDARY for join in joins] != [one is not None for one in boundaries]:
            raise ValueError("its boundaries do not match its joins")

    def __call__(self, X: Array, F: Array, Z: Array, stds: Array) -> Joined:
        """At a kink, the error reaches as far as the loser's interval does.

        At a boundary it is the root mean square over the two sides, by their chances.
        """
        value, std, shares = F[:, -1], stds[:, -1], np.ones_like(F)
        for k in reversed(range(len(self.joins))):
            sides, errors = np.array([F[:, k], value]), np.array([stds[:, k], std])
            if (boundary := self.boundaries[k]) is None:
                share = SIDES[self.joins[k].kind] * (sides[0] - sides[1]) > 0
                value = np.where(share, *sides)
                std = (errors - abs(sides - value) / NORMAL_95).max(axis=0)
            else:
                margin = boundary.margin(self.joins[k].features(X, Z))
                share = boundary.share(margin)
                value = share * sides[0] + (1 - share) * sides[1]
                std = np.sqrt((ndtr([margin, -margin]) * (errors**2 + (sides - value) ** 2)).sum(axis=0))
            shares[:, k] = share
            shares[:, k + 1 :] *= 1 - shares[:, [k]]
        return Joined(value, std, shares)

    def gradient(self, X: Array, F: Array, Z: Array, by_F: Array, by_Z: Array) -> Array:
        """(Q, n), from the gradients (Q, K, n) of F and Z."""
        value, gradient, n = F[:, -1], by_F[:, -1], X.shape[1]
        for k in reversed(range(len(self.joins))):
            join, gap, by_share = self.joins[k], F[:, k] - value, 0.0
            if (boundary := self.boundaries[k]) is None:
                share = 1.0 * (SIDES[join.kind] * gap > 0)
            else:
                features = join.features(X, Z)
                share, by = boundary.share(boundary.margin(features)), boundary.share_gradient(features)
                by_share = by[:, :n] * join.variables.derivative(X) + np.einsum("qk,qkn->qn", by[:, n:], by_Z)
            gradient = gradient + share[:, None] * (by_F[:, k] - gradient) + gap[:, None] * by_share
            value = value + share * gap
        return gradient


class Plan(NamedTuple):
    """An order of the regimes and the kinds of their joins, with its cost and its opinion of the sites."""

    order: tuple[int, ...]
    kinds: tuple[str, ...]
    cost: float
    opinion: Opinion


def plan_joins(labels: Indices, opinions: Sequence[Opinion], votes: Votes, kinds: Sequence[str]) -> Plan:
    """The likeliest chain of these `kinds` of join. A boundary is judged by the sites' votes."""

    @cache
    def best(regimes: frozenset[int]) -> Plan:
        if len(regimes) == 1:
            return Plan(tuple(regimes), (), 0.0, opinions[min(regimes)])
        plans = [prepended(k, kind, best(regimes - {k})) for k in sorted(regimes) for kind in kinds]
        return min(plans, key=lambda plan: plan.cost)

    def prepended(k: int, kind: str, rest: Plan) -> Plan:
        own = np.array([labels == k, np.isin(labels, rest.order)])
        pair = opinions[k], rest.opinion
        if kind == BOUNDARY:
            costs = votes.costs(own)
            first = costs[0] < costs[1]
        else:
            costs = np.array([one.cost_of_lying(SIDES[kind]) for one in pair[::-1]])
            first = SIDES[kind] * (pair[0].excess * pair[0].std - pair[1].excess * pair[1].std) < 0
        opinion = Opinion(
            0.0, *(np.where(first, *parts) for parts in zip(pair[0][1:], pair[1][1:], strict=True))
        )
        return Plan((k, *rest.order), (kind, *rest.kinds), rest.cost + costs[own].sum(), opinion)

    return best(frozenset(range(len(opinions))))
