"""A cheap level's analyses, corrected by the true ones so that a search can take them for the truth."""

from dataclasses import replace
from typing import Any

import numpy as np

from optimizers.modelling.assumed import filled, shaped_like
from optimizers.modelling.correction import Correction
from optimizers.modelling.locality import within_reach
from optimizers.modelling.models import fit_blend
from optimizers.modelling.samples import Samples
from optimizers.modelling.space import DesignSpace
from optimizers.modelling.staged import columns_of
from optimizers.posterior.base import Posterior
from optimizers.record.analysis import Analysis
from optimizers.record.pass_fail import are_flags
from optimizers.record.record import Record
from problems.arrays import Array
from problems.responses import Responses

SPAN = 0.1  # of the box: slopes are taken over this distance, so that curvature counts at an optimum too
INSIDE = 0.3  # errors of the correction: a front's designs get no second try, so they keep inside the limits
JUDGED_BY = 4  # true analyses. Later ones crowd about the optimum, where any level's slopes are all error
ALIKE = 0.25  # of a response's spread over the box: levels that differ by less agree, whatever their slopes
MOST_PAIRS = 60  # the nearest, which a few dozen variables need


class Levels:
    """`cheap` and `true` are views of the record, and the cheap one's designs are stated as true ones.

    `models` keeps the fits of the cheap level from one proposal to the next.

    Attributes
    ----------
    true, cheap : their samples.
    corrected : the view of the cheap analyses as corrected, and of the true ones that have no cheap twin.
    disagreement : how much the levels' difference varies over how much the response does, for the median
        response. It is 0 while there are too few true analyses to tell.
    """

    def __init__(self, space: DesignSpace, cheap: Record, true: Record, models: dict[Any, Posterior]) -> None:
        self._models = models
        self.corrected = cheap = filled(cheap)
        self.cheap, self.true = Samples(space, cheap), Samples(space, filled(true))
        self.disagreement = 0.0
        self.cheap.refresh()
        self.true.refresh()
        if self.true.good.any() and self.cheap.good.any() and self.true.y.shape[1] == self.cheap.y.shape[1]:
            self._correct()
        else:
            self.corrected = self._view({})

    def _correct(self) -> None:
        cheap, true, space = self.cheap, self.true, self.cheap.space
        centre = true.u[true.ranking()[0] if true.allowed.any() else true.good.argmax()]
        rows = np.flatnonzero(true.good)
        rows = rows[np.argsort(space.distances(true.u[rows], centre), kind="stable")[:MOST_PAIRS]]
        # Later cheap analyses are left out, so that the values stand still for the search that makes them.
        last = max(analysis.number for analysis in true.record.analyses)
        known = cheap.good & np.array([analysis.number < last for analysis in cheap.analyses])
        known = known if known.sum() >= space.unknowns + 2 else cheap.good
        nearest = int(np.where(known, space.distances(cheap.u, centre), np.inf).argmin())
        if (key := (cheap.analyses[nearest].number, int(known.sum()))) not in self._models:
            self._models[key] = fit_blend(cheap, nearest, within_reach(cheap, nearest, SPAN, known), False)
        model = self._models[key]

        def predicted(u: Array) -> Array:
            with np.errstate(all="ignore"):
                return model.mean(space.inputs(space.codes(u)))

        u, paired = true.u[rows], predicted(true.u[rows])
        for place, row in enumerate(rows.tolist()):
            twin = cheap.record.find(true.analyses[row].x)
            if twin and (own := cheap.row_of(twin)) is not None and cheap.good[own]:
                paired[place] = cheap.y[own]
        steps = SPAN * np.eye(space.dimension)
        changes = [
            predicted(np.clip(centre + side * steps, 0, 1)) - predicted(centre[None]) for side in (1, -1)
        ]
        slopes = np.nan_to_num(np.abs(changes).max(axis=0).T / SPAN, posinf=0.0)
        paired = np.where(np.isfinite(paired), paired, true.y[rows])
        correction = Correction(u, paired, true.y[rows], slopes, self._dependence())
        if len(rows) > 1 and cheap.y.size:
            first = np.argsort(rows)[:JUDGED_BY]
            spread = np.abs(cheap.y[cheap.good][: space.dimension + 2] - paired[first[0]])
            is_off = np.abs(true.y[rows] - paired)[first].max(axis=0) > ALIKE * np.median(spread, axis=0)
            ratios = _disagreement(u[first], paired[first], true.y[rows][first], slopes)
            self.disagreement = float(np.median(ratios * is_off))
        good, names = np.flatnonzero(cheap.good), space.problem.responses
        y, errors = correction(cheap.u[good], cheap.y[good])
        formulation, worse = cheap.formulation, np.zeros(cheap.formulation.size)
        direct = (formulation.column >= 0) & ~formulation.equality
        np.add.at(worse, formulation.column[direct], np.sign(formulation.slope[direct]))
        y += INSIDE * np.sign(worse) * errors * space.problem.has_front
        y = np.where(are_flags(np.vstack([cheap.y, true.y])), y > 0.5, y)
        analyses = (cheap.analyses[row] for row in good.tolist())
        self.corrected = self._view(
            {a: a.responses | shaped_like(a, names, own) for a, own in zip(analyses, y, strict=True)}
        )

    def _view(self, responses: dict[Analysis, Responses]) -> Record:
        """What the true level has shown of a design, a failure too, stands in the place of a correction."""
        cheap, true = self.cheap.record, self.true.record
        rows = [
            replace(twin, number=a.number, rule=a.rule, notes=a.notes)
            if (twin := true.find(a.x))
            else replace(
                a, responses=responses.get(a, a.responses), gradients={} if responses else a.gradients
            )
            for a in cheap.analyses
        ]
        alone = [replace(a, rule="user", notes={}) for a in true.analyses if not cheap.is_taken(a.x)]
        view = cheap.view([*alone, *rows], cheap.pending)
        view.sized_by, view.is_corrected = cheap if alone else None, bool(true.analyses)
        # Each true analysis moves every value, so what the search had found must be found again.
        view.revised = max([view.revised, *(a.number for a in true.analyses)])
        return view

    def _dependence(self) -> Array:
        """(R, n): which variables each response can depend on."""
        formulation, space = self.true.formulation, self.true.space
        depends, names = (
            np.ones((formulation.size, space.dimension), bool),
            np.array(list(space.problem.variables)),
        )
        for link in space.problem.stages.values():
            depends[columns_of(formulation, link.responses)] = np.isin(names[space.free], link.depends_on)
        return depends


def _disagreement(u: Array, cheap: Array, true: Array, slopes: Array) -> Array:
    a, b = cheap - cheap.mean(axis=0), true - true.mean(axis=0)
    with np.errstate(all="ignore"):
        factor = np.clip(np.nan_to_num((a * b).sum(axis=0) / (a * a).sum(axis=0), nan=1.0), 1 / 3, 3)
        expected = np.sqrt(slopes**2 @ u.var(axis=0)) * factor
        return np.nan_to_num((b - factor * a).std(axis=0) / np.maximum(b.std(axis=0), expected))
