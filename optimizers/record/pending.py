"""The designs that are pending, indexed so that thousands cost no more each than a few."""

from collections.abc import Mapping
from typing import Any, Generic, TypeVar

import numpy as np

from optimizers.record.analysis import Proposal
from optimizers.record.rounding import rounding_slack
from problems.arrays import Array
from problems.problem import Problem
from problems.variables import Design

T = TypeVar("T")
FEW = 16  # points, which are compared along all the axes at once


class Points(Generic[T]):
    """A growing list of `items`, each at the codes of a design."""

    def __init__(self, dimension: int) -> None:
        self.items: list[T] = []
        self._room = np.empty((dimension, FEW))

    @property
    def codes(self) -> Array:
        return self._room[:, : len(self.items)].T

    def add(self, item: T, codes: Array) -> None:
        if len(self.items) == self._room.shape[1]:
            self._room = np.hstack([self._room, self._room])
        self._room[:, len(self.items)] = codes
        self.items.append(item)

    def within(self, codes: Array, slack: Array) -> Array:
        """The places of the items that differ by no more than `slack` along any axis, oldest first."""
        own = self.codes
        places = np.flatnonzero(np.abs(own[:, 0] - codes[0]) <= slack[0])
        for axis in range(1, len(codes)):
            if len(places) <= FEW:
                break
            places = places[np.abs(own[places, axis] - codes[axis]) <= slack[axis]]
        return places[(np.abs(own[places] - codes) <= slack).all(axis=1)]


class Pending(dict[int, Proposal]):
    """Proposals by number. Add them by assignment; what is removed leaves the indexes when they are read."""

    def __init__(self, problem: Problem, proposals: Mapping[int, Proposal] | None = None) -> None:
        self._problem = problem
        self._index()
        for number, proposal in (proposals or {}).items():
            self[number] = proposal

    def __reduce__(self) -> tuple[Any, ...]:
        return Pending, (self._problem, dict(self))

    def __setitem__(self, number: int, proposal: Proposal) -> None:
        super().__setitem__(number, proposal)
        self._enter(number, proposal)

    @property
    def codes(self) -> Array:
        """The designs' codes (P, n), in order."""
        if len(self._points.items) > len(self):
            self._index()
        return self._points.codes

    def number_of(self, x: Mapping[str, Any]) -> int | None:
        """The number under which exactly this design is pending, if it is."""
        entries = self._by_design.get(design_key(self._problem, x), ())
        return next((number for number, proposal in entries if self.get(number) is proposal), None)

    def answered_by(self, x: Design) -> int | None:
        """The nearest design of which x may be a rounded copy."""
        (slack, spans), codes, points = (
            rounding_slack(self._problem, x),
            self._problem.encode(x),
            self._points,
        )
        places = points.within(codes, slack)
        distances = (np.abs(points.codes[places] - codes) / np.where(spans, spans, 1.0)).sum(axis=1)
        entries = (points.items[place] for place in places[np.argsort(distances, kind="stable")])
        return next((number for number, proposal in entries if self.get(number) is proposal), None)

    def _index(self) -> None:
        self._by_design: dict[tuple[Any, ...], list[tuple[int, Proposal]]] = {}
        self._points = Points[tuple[int, Proposal]](len(self._problem.variables))
        for entry in self.items():
            self._enter(*entry)

    def _enter(self, number: int, proposal: Proposal) -> None:
        self._by_design.setdefault(design_key(self._problem, proposal.x), []).append((number, proposal))
        self._points.add((number, proposal), self._problem.encode(proposal.x))


def design_key(problem: Problem, x: Mapping[str, Any]) -> tuple[Any, ...]:
    x = problem.flattened(x)
    return tuple(x[name] for name in problem.variables)
