"""Probes that a procedure asks for by name, and finds again in the record when it is replayed."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from optimizers.adaptive.iteration import Iteration
from optimizers.adaptive.rules import PROBE
from optimizers.method import Proposal
from problems.arrays import Array

Request = tuple[tuple[Any, ...], Array, Array]  # a probe's name, the point that it starts from, and its move

TRIES = (1.0, 0.7, 0.45)  # of the move, for a probe that fails or has been taken
ASTRAY = 0.2  # of the move: a probe that rounding or a formula moves farther measures another direction
ALIKE = 1e-9  # of the move: an earlier sample that lies no farther off its line serves in a probe's place


class Wanted(Exception):
    """An analysis is missing: the `proposal`, or if that is None one that is pending."""

    def __init__(self, proposal: Proposal | None) -> None:
        self.proposal = proposal


class Unmeasurable(Exception):
    """A probe cannot be had: it keeps failing, or cannot be placed."""


class Stencil:
    """The probes whose notes bear the `label`.

    Attributes
    ----------
    shared : what the first of them keeps for all.
    measures : noted with each new one. It is false of a probe that is meant to be a better design.
    """

    def __init__(self, iteration: Iteration, label: list[Any]) -> None:
        self._iteration, self._label, self.measures = iteration, label, True
        self._probes: dict[tuple[Any, ...], list[Any]] = defaultdict(list)
        self.shared: dict[str, Any] = {}
        for entry in iteration.history:
            if (notes := entry.notes.get("probe", {})).get("round") == label:
                self._probes[tuple(notes["key"])].append(entry)
                self.shared = self.shared or notes["shared"]
        self._is_begun = bool(self._probes)

    def analysed(self, requests: Sequence[Request], exactly: bool = True) -> list[tuple[int, float]]:
        """Each probe's sample, and the share of its move that it made. Raises `Wanted` while one is missing.

        The requests do not depend on each other, so a batch takes them together.
        """
        found = [self._find(request, exactly) for request in requests]
        if None in found:
            raise Wanted(None)
        return [own for own in found if own]

    def _find(self, request: Request, exactly: bool) -> tuple[int, float] | None:
        iteration, samples, (key, origin, move) = self._iteration, self._iteration.samples, request
        for entry in (own := self._probes[key]):
            if isinstance(entry, Proposal):
                return None
            if (row := samples.row_of(entry)) is not None and np.isfinite(samples.f[row]):
                return row, float((samples.u[row] - origin) @ move / (move @ move))
        if not own and (earlier := self._earlier(origin, move)):
            return earlier
        for share in TRIES[len(own) :]:
            for design, landed in iteration.landings([np.clip(origin + share * move, 0.0, 1.0)]):
                astray = np.abs(landed - origin - share * move).max() / np.abs(share * move).max()
                if astray < ASTRAY or (not exactly and (landed - origin) @ move > 0):
                    notes = {"round": self._label, "key": list(key), "measures": self.measures}
                    notes |= {} if self._is_begun else {"shared": self.shared}
                    raise Wanted(Proposal(design, PROBE, {"probe": notes}))
        raise Unmeasurable

    def _earlier(self, origin: Array, move: Array) -> tuple[int, float] | None:
        """A sample from before the first probe that lies along a move of one variable, about as far."""
        if np.count_nonzero(move) != 1:
            return None
        samples, axis = self._iteration.samples, int(np.abs(move).argmax())
        shares = (samples.u[: self.shared["known"], axis] - origin[axis]) / move[axis]
        for row in np.flatnonzero((shares > TRIES[-1]) & (shares < 1 + ASTRAY)).tolist():
            off = np.abs(samples.u[row] - origin - shares[row] * move).max()
            if off < ALIKE * abs(move[axis]) and np.isfinite(samples.f[row]):
                return row, float(shares[row])
        return None
