"""The one view of the record as arrays, in which every method, report and command reads its analyses."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from enum import IntEnum
from functools import partial
from typing import NamedTuple

import numpy as np

from optimizers.record.analysis import AXIS, DIFFERENCE, FAILS, Analysis
from optimizers.record.penalties import BLUR, find_penalties, may_hold_penalties, one_variable_explains
from problems.arrays import Array
from problems.errors import ProblemError
from problems.problem import Problem

SETTLED_ROWS = 300  # from which looking at them all for each new one would cost more than a cheap analysis


class Status(IntEnum):
    """What became of an analysis. A later one can reveal a penalty, or show that one was a real value."""

    GOOD = 0
    FAILED = 1
    PENALTY = 2  # a response that the problem uses is a penalty, which counts as a failure
    INCOMPLETE = 3  # it lacks a stage or a response that is used now, or has a value that is no longer taken
    WITHDRAWN = 4  # by the user. It was paid for, and says nothing of its design


FAILURES = (Status.FAILED, Status.PENALTY)


class Penalty(NamedTuple):
    """A value that stands for a failure."""

    response: str
    value: float


class Observations:
    """One row for each of the `analyses`, in the order of their arrival. Repeats are rows like any other.

    The judge keeps it up to date: get it from `Record.observations`.

    Attributes
    ----------
    penalised : the analyses whose status is `PENALTY`, each with its first such value.
    lengths : the usual length of every response that any usable analysis returned.
    revision : counts the times that an analysis's status has changed since it arrived.
    """

    def __init__(self, problem: Problem, analyses: Sequence[Analysis], usable: Sequence[Analysis]) -> None:
        self.problem, self.analyses, self._usable = problem, analyses, usable
        self.penalised: dict[Analysis, Penalty] = {}
        self.lengths: dict[str, int] = {}
        self.revision = 0
        self._status: list[Status] = []  # without the penalties
        self._rows: list[int] = []  # of the usable analyses
        self._codes: list[Array] = []
        self._lengths: Counter[tuple[str, int]] = Counter()  # how often each response came with each length
        self._tables: dict[tuple[tuple[str, int], ...], _Table] = {}

    def refresh(self) -> None:
        """Take in the analyses that have arrived, which may change what the earlier ones mean."""
        if len(self._status) == len(self.analyses):
            return
        known, fresh = len(self._rows), set(self._usable[len(self._rows) :])
        for analysis in self.analyses[len(self._status) :]:
            if analysis in fresh:
                self._rows.append(len(self._status))
                self._lengths.update((name, np.size(value)) for name, value in analysis.responses.items())
            unusable = Status.INCOMPLETE if analysis.failure is None else Status.FAILED
            unusable = Status.WITHDRAWN if analysis.withdrawn else unusable
            self._status.append(Status.GOOD if analysis in fresh else unusable)
        if len(self._rows) > known:
            self.lengths = {name: length for (name, length), _ in reversed(self._lengths.most_common())}
            penalised = self.penalties(self.problem.responses)
            if self.problem.stages:  # such a row must keep its place among the samples, as a penalty does
                penalised = penalised | {
                    a: Penalty(a.notes[FAILS], np.nan) for a in self._usable if FAILS in a.notes
                }
            self.revision += penalised.keys() - fresh != self.penalised.keys()
            self.penalised = penalised

    def failure(self, analysis: Analysis) -> str | None:
        """Why the analysis counts as failed, or None if it does not."""
        if penalty := self.penalised.get(analysis):
            return f"{penalty.response} = {penalty.value:g} looks like a penalty."
        return analysis.failure

    @property
    def failed(self) -> list[Analysis]:
        """The analyses that count as failed, each with its reason as its `failure`."""
        return [replace(a, failure=reason) for a in self.analyses if (reason := self.failure(a)) is not None]

    @property
    def good(self) -> list[Analysis]:
        """The analyses that can be judged, and that a model can learn from."""
        return [analysis for analysis in self._usable if analysis not in self.penalised]

    @property
    def x(self) -> Array:
        """The designs' codes (N, n), with NaN for a design that today's variables cannot express."""
        for analysis in self.analyses[len(self._codes) :]:
            self._codes.append(np.full(len(self.problem.variables), np.nan))
            with suppress(ProblemError, KeyError):
                self._codes[-1] = self.problem.encode(analysis.x)
        return np.array(self._codes).reshape(-1, len(self.problem.variables))

    def placed(self, scattered: bool = False) -> Array:
        """Which rows (N,) have today's constants: any other belongs to another problem.

        With `scattered`, a constant that scatters may have any value.
        """
        problem, x = self.problem, self.x
        scatters = problem.scatters if scattered else {}
        free = (problem.lower < problem.upper) | [name in scatters for name in problem.variables]
        return np.asarray((np.isfinite(x) & (free | (x == problem.lower))).all(axis=1))

    def status(self, modelled: Iterable[str] = ()) -> Array:
        """Each row's `Status` (N,). A penalty in a `modelled` response counts, used or not."""
        status = np.array(self._status, int)
        if penalised := self.penalised | self.penalties(modelled):
            status[[analysis in penalised for analysis in self.analyses]] = Status.PENALTY
        return status

    def repeats_agree(self) -> bool:
        """Whether repeats have only ever given the same noisy responses again, as with a fixed seed."""
        y = self.values(*filter(self.problem.is_noisy, self.modelled))
        whole = (self.status() == Status.GOOD) & np.isfinite(y).all(axis=1)
        return bool(y.size) and repeats_agree(self.x[whole], y[whole])

    @property
    def responses(self) -> dict[str, int]:
        """The usual length of each response that half of the analyses returned, but for echoed variables."""
        echoes = {*self.problem.variables, *self.problem.array_sizes}
        common = (key for key, count in self._lengths.items() if 2 * count >= len(self._rows))
        return {name: length for name, length in common if name not in echoes}

    @property
    def modelled(self) -> tuple[str, ...]:
        """The responses that the problem uses; or if it uses none, all that it shows."""
        return self.problem.responses or tuple(self.problem.shown(self.responses))

    def values(self, *names: str) -> Array:
        """The responses' entries side by side (N, R). NaN stands for what is missing, or is a penalty.

        So it fills the row of any analysis that is not good, and a response that came at another length.
        """
        table = self._table(names)
        values = np.full((len(self._status), table.y.shape[1]), np.nan)
        values[self._rows] = table.y
        values[self.status(names) != Status.GOOD] = np.nan
        return values

    def penalties(self, names: Iterable[str]) -> dict[Analysis, Penalty]:
        """The analyses in which one of these responses is a penalty, each with the first such value."""
        table = self._table(names)
        if not table.unseen:
            return table.penalties
        suspects = np.flatnonzero(may_hold_penalties(table.largest, table.lesser))
        if not len(suspects):
            table.penalties = {}
        elif not table.follows_suit(suspects, self._usable):
            probes = np.array([AXIS in analysis.notes for analysis in self._usable])
            sweep = probes & (np.cumsum(probes) <= np.sum(self.problem.lower < self.problem.upper))
            differences = np.array([analysis.rule == DIFFERENCE for analysis in self._usable])
            may_be_real = partial(self._may_be_real, [table.names[column] for column in suspects])
            found = find_penalties(table.y[:, suspects], sweep, differences, may_be_real)
            table.settle(suspects, found, self._usable)
        table.unseen = 0
        return table.penalties

    def _may_be_real(self, names: list[str], column: int, marked: Array, near: bool) -> bool:
        """A value near the others is a penalty only if it does harm, as a penalty is meant to."""
        if one_variable_explains(self.x[self._rows], marked):
            return True
        problem, analysis, name = self.problem, self._usable[int(marked.argmax())], names[column]
        halved = analysis.responses | {name: analysis.responses[name] / 2}
        full, half = (
            np.r_[problem.signs * (one.funs or one.fun), [-check.margin for check in one.checks]]
            for one in (problem.assess(analysis.x, responses) for responses in (analysis.responses, halved))
        )
        return near and bool((full < half).any() or not (full > half).any())

    def _table(self, names: Iterable[str]) -> "_Table":
        layout = tuple((name, self.lengths.get(name, 0)) for name in names)
        if layout not in self._tables:
            self._tables[layout] = _Table(layout)
        self._tables[layout].extend(self._usable)
        return self._tables[layout]


def repeats_agree(x: Array, y: Array) -> bool:
    """Whether some of the designs x (N, n) were repeated, and always gave the same y (N, ...)."""
    return len(np.unique(np.column_stack([x, y]), axis=0)) == len(np.unique(x, axis=0)) < len(x)


def varies(values: Array) -> bool:
    """Whether some column changes by more than round-off."""
    return bool((np.ptp(values, axis=0) > 1e-12 * np.abs(values).max(axis=0)).any())


class _Table:
    """Some responses y (rows, R) of the usable analyses. A new row costs the same however many there are.

    `largest` and `lesser` (R,) are magnitudes that show where a penalty may be. `penalties` holds those
    of all the rows but the last `unseen`.
    """

    def __init__(self, layout: tuple[tuple[str, int], ...]) -> None:
        self._layout = layout
        self.names = [name for name, length in layout for _ in range(length)]
        self.y = self._room = np.empty((0, len(self.names)))
        self.largest, self.lesser = np.zeros((2, len(self.names)))
        self.penalties: dict[Analysis, Penalty] = {}
        self.unseen = 0
        self._ordinary: dict[int, tuple[float, float]] = {}  # the range of a column's other values

    def extend(self, analyses: Sequence[Analysis]) -> None:
        old = len(self.y)
        if len(analyses) == old:
            return
        if len(analyses) > len(self._room):
            self._room = np.vstack([self.y, np.empty((len(analyses), len(self.names)))])
        self.y, self.unseen = self._room[: len(analyses)], self.unseen + len(analyses) - old
        for row, analysis in zip(self.y[old:], analyses[old:], strict=True):
            start = 0
            for name, length in self._layout:
                value = analysis.responses.get(name, np.nan)
                row[start : start + length] = value if np.size(value) == length else np.nan
                start += length
        sizes = np.vstack([self.largest, self.lesser, np.abs(self.y[old:])])
        self.largest = np.fmax.reduce(sizes, axis=0)
        self.lesser = np.where(sizes < (1 - BLUR) * self.largest, sizes, 0.0).max(axis=0)

    def settle(self, columns: Array, found: Array, analyses: Sequence[Analysis]) -> None:
        """Take the penalties that were `found` (rows, columns) by a look at all the rows."""
        rows, y = np.flatnonzero(found.any(axis=1)), np.where(found, np.nan, self.y[:, columns])
        self.penalties = {
            analyses[row]: Penalty(self.names[column], float(self.y[row, column]))
            for row, column in zip(rows.tolist(), columns[found[rows].argmax(axis=1)], strict=True)
        }
        low, high = np.fmin.reduce(y), np.fmax.reduce(y)
        ends = zip(low + BLUR * np.abs(low), high - BLUR * np.abs(high), strict=True)
        self._ordinary = dict(zip(columns.tolist(), ends, strict=True))

    def follows_suit(self, columns: Array, analyses: Sequence[Analysis]) -> bool:
        """Take a last row that holds only ordinary values or a known penalty, and say whether it did."""
        if self.unseen > 1 or len(self.y) < SETTLED_ROWS or self._ordinary.keys() != set(columns.tolist()):
            return False
        row = self.y[-1]
        odd = [Penalty(self.names[k], row[k]) for k, (a, b) in self._ordinary.items() if not a < row[k] < b]
        if odd and odd[0] in self.penalties.values():
            self.penalties = self.penalties | {analyses[-1]: odd[0]}
        return not odd or analyses[-1] in self.penalties
