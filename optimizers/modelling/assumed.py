"""The record as a search in stages sees it: a skipped stage's responses are assumed to be as predicted."""

from dataclasses import replace
from typing import Any

import numpy as np

from optimizers.modelling.space import DesignSpace
from optimizers.modelling.staged import StageModels
from optimizers.record.analysis import ASSUMED, FAILS, Analysis
from optimizers.record.pass_fail import are_flags
from optimizers.record.record import Record
from problems.variables import Design


def filled(record: Record) -> Record:
    """A view with one row for each design, which keeps the place and the notes of its first analysis.

    A row has the results of every run on its inputs, whichever design asked for it. Its note `ASSUMED` names
    the stages whose responses are predictions. Formulas that need a stage with no result yet are left out.
    """
    problem = record.problem
    if not problem.stages:
        return record
    rows: dict[tuple[Any, ...], Analysis] = {}
    for analysis in record.analyses:
        first = rows.setdefault(key := record.key(analysis.x), analysis)
        if first.withdrawn or not (analysis.stages or analysis.withdrawn):
            rows[key] = analysis
    analyses = [_as_it_stands(record, analysis) for analysis in rows.values()]
    unknown = {name for stage in problem.stages for name in _predict(record, stage, analyses)}
    pending = {number: p for number, p in record.pending.items() if record.key(p.x) not in rows}
    return record.view(analyses, pending, problem.without(unknown))


def _as_it_stands(record: Record, analysis: Analysis) -> Analysis:
    if not record.is_partial(analysis):
        return analysis
    now = record.runs.analysis(analysis.number, analysis)
    if failed := record.runs.standing(analysis.x, analysis.number).failed:
        kept = {stage: run for stage, run in now.stages.items() if "failure" not in run}
        now = replace(analysis, responses=now.responses, stages=kept, notes={**analysis.notes, FAILS: failed})
    return replace(now, imported=analysis.imported, revised=analysis.revised)


def _predict(record: Record, stage: str, analyses: list[Analysis]) -> list[str]:
    """Fill the stage's responses in where they are missing. Returns their names if that cannot be done."""
    problem = record.problem
    names = [name for name in problem.stages[stage].responses if name in problem.responses]
    space, observations = DesignSpace(problem), record.observations
    placed = {
        a.number for a, is_placed in zip(record.analyses, observations.placed(), strict=True) if is_placed
    }
    rows = [k for k, a in enumerate(analyses) if a.number in placed and not (a.failure or a.withdrawn)]
    lacking = [k for k in rows if analyses[k].stages and stage not in analyses[k].stages]
    if not names or not lacking:
        return []
    latest = {run.number: order for order, run in enumerate(record.runs.of_stage(stage))}
    known = [analyses[k] for k in rows if analyses[k].responses.keys() >= set(names)]
    known = [a for a in known if not any(record.failure(row) for row in [record.find(a.x)] if row)]
    if not known:
        return names
    both = [*known, *(analyses[k] for k in lacking)]
    inputs, every = space.inputs(np.array([problem.encode(a.x) for a in both])), np.arange(len(both))
    y = np.array([np.hstack([a.responses[name] for name in names]) for a in known])
    # The latest run was made where the search is now.
    focus = int(np.argmax([latest.get(a.stages.get(stage, {}).get("number", 0), -1) for a in known]))
    models = StageModels(record, space, both, inputs, inputs[focus], every, every)
    with np.errstate(all="ignore"):
        predicted = models.predict(stage, y, every < len(known))[len(known) :]
    predicted = np.where(np.isfinite(predicted), predicted, y[focus])
    predicted = np.where(are_flags(y), predicted > 0.5, predicted)
    for k, values in zip(lacking, predicted, strict=True):
        old = analyses[k]
        notes = {**old.notes, ASSUMED: [*old.notes.get(ASSUMED, ()), stage]}
        notes |= (
            {FAILS: stage} if any(run.failure for run in nearest_runs(record, space, stage, old.x, 1)) else {}
        )
        analyses[k] = replace(
            old, responses=old.responses | shaped_like(known[0], names, values), notes=notes
        )
    return []


def nearest_runs(record: Record, space: DesignSpace, stage: str, x: Design, count: int) -> list[Analysis]:
    """The stage's runs whose variables lie nearest to those of x; or any one, if none has failed."""
    runs = [run for run in record.runs.of_stage(stage) if record.can_encode(run.x)]
    if not any(run.failure for run in runs):
        return runs[:1]
    used = space.inputs_of(space.problem.stages[stage].depends_on)
    codes = np.array([space.problem.encode(design) for design in (x, *(run.x for run in runs))])
    points = space.input_box.unit(space.inputs(codes))[:, used]
    return [
        runs[k] for k in np.argsort(np.linalg.norm(points[1:] - points[0], axis=1), kind="stable")[:count]
    ]


def shaped_like(sample: Analysis, names: Any, values: Any) -> dict[str, Any]:
    """These responses from their entries side by side, with the lengths that they have in the `sample`."""
    ends = np.cumsum([np.size(sample.responses[name]) for name in names])
    parts = zip(names, np.split(np.asarray(values), ends[:-1]), strict=True)
    return {name: part if np.ndim(sample.responses[name]) else float(part[0]) for name, part in parts}
