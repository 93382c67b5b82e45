"""The search's own surrogate, fitted about the best design."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from optimizers.modelling.models import fit_blends
from optimizers.modelling.samples import Samples
from optimizers.modelling.space import DesignSpace
from optimizers.record.analysis import Analysis
from optimizers.record.record import Record
from problems.arrays import Array
from problems.problem import Problem
from voropt.report.errors import ReportError

MOST_UNUSED_ENTRIES = 300
_FLOATS_AT_ONCE = 10_000_000


class Fit:
    """Responses y (R,) as functions of the codes x, most accurate about the point `centre` of the unit box.

    `columns` says where each response lies in y. Raises ReportError if the analyses are too few.
    """

    def __init__(
        self,
        space: DesignSpace,
        analyses: Iterable[Analysis],
        centre: Array,
        columns: dict[str, slice] | None = None,
        least: int | None = None,
    ) -> None:
        record = Record(space.problem)
        for analysis in analyses:
            record.add(analysis)
        self.space, self.centre = space, centre
        self.samples = samples = Samples(space, record)
        samples.refresh()
        self.columns = samples.formulation.columns if columns is None else columns
        self.size = samples.formulation.size
        least = max(3, space.dimension + 1) if least is None else least
        focus = int(np.linalg.norm(samples.u - centre, axis=1).argmin()) if len(samples) else 0
        if not len(samples) or (len(samples) < least and not samples.has_gradient(focus).all()):
            raise ReportError(
                f"A surrogate of this problem needs at least {least} successful analyses, "
                f"and there {'is' if len(samples) == 1 else 'are'} {len(samples)}."
            )
        try:
            with np.errstate(all="ignore"):
                self.model = fit_blends(samples, focus)
        except np.linalg.LinAlgError as error:
            raise ReportError(f"No surrogate could be fitted to these analyses ({error}).") from None

    def without(self, rows: Sequence[int] | np.ndarray) -> "Fit":
        """The fit that the other samples give."""
        dropped = {self.samples.analyses[row] for row in rows}
        kept = (a for a in self.samples.record.analyses if a not in dropped)
        return Fit(self.space, kept, self.centre, self.columns, least=2)

    def predict(self, x: Array) -> Array:
        """(B, R) for codes x (B, n)."""
        with np.errstate(all="ignore"):
            return np.concatenate([self.model.predict(part) for part in self._batches(x)])

    def draw(self, x: Array, deviates: Array) -> Array:
        """(S, B, R): the responses at `deviates` (S, R) standard errors from the estimate."""
        with np.errstate(all="ignore"):
            return np.concatenate([self.model.draw(part, deviates) for part in self._batches(x)], axis=1)

    def _batches(self, x: Array) -> list[Array]:
        inputs = self.space.inputs(x)
        each = (self.size + 1) * (inputs.shape[1] ** 2 + 500)
        return np.array_split(inputs, min(len(x), 1 + len(x) * each // _FLOATS_AT_ONCE))


def fit_unused(record: Record, best: Analysis, centre: Array) -> Fit | None:
    """A fit of the responses that no formula uses, smallest first, up to `MOST_UNUSED_ENTRIES` in all.

    `Samples` holds only what a problem uses, so they are joined into the one response of a stand-in.
    """
    problem = record.problem
    columns: dict[str, slice] = {}
    total = 0
    for name, value in sorted(best.responses.items(), key=lambda item: np.size(item[1])):
        unused = name not in problem.responses and name not in problem.variables
        if unused and total + np.size(value) <= MOST_UNUSED_ENTRIES:
            columns[name] = slice(total, total := total + np.size(value))
    if not columns:
        return None
    joined = "y" * (1 + max(len(name) for name in ("", *problem.variables) if set(name) <= {"y"}))
    sizes = {name: place.stop - place.start for name, place in columns.items()}

    def join(analysis: Analysis) -> Analysis:
        slopes: dict[str, float | Array] = {
            variable: np.hstack(
                [
                    analysis.gradients.get(name, {}).get(variable, np.full(k, np.nan))
                    for name, k in sizes.items()
                ]
            )
            for variable in (problem.variables if analysis.gradients.keys() & sizes.keys() else ())
        }
        values = np.hstack([analysis.responses[name] for name in sizes])
        return replace(analysis, responses={joined: values}, gradients={joined: slopes} if slopes else {})

    complete = [
        join(a)
        for a in record.usable
        if all(np.size(a.responses.get(name, ())) == k for name, k in sizes.items())
    ]
    space = DesignSpace(Problem(None, problem.variables, minimize=f"sum({joined})"))
    try:
        return Fit(space, complete, centre, columns)
    except ReportError:
        return None
