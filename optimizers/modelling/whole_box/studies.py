"""The sensitivities of a study's responses, over its variables' bounds."""

from collections.abc import Collection, Sequence

import numpy as np

from optimizers.errors import NoFigureError
from optimizers.findings import Finding
from optimizers.modelling.evidence import analysed, depends_on, evidence
from optimizers.modelling.samples import Samples
from optimizers.modelling.space import DesignSpace
from optimizers.modelling.staged import columns_of
from optimizers.modelling.whole_box.fitting import PROBES, of_samples
from optimizers.modelling.whole_box.sensitivities import Effort, Sensitivities, leading
from optimizers.modelling.whole_box.spread import Spread, encoded, even_codes
from optimizers.record.record import Record
from problems.arrays import Array
from problems.errors import shorten, suggestion
from problems.formulation import Formulation
from surrogate.gaussian_process.boundary import FailureBoundary

MOST_ENTRIES = 10  # a longer array is summed up by its extremes, unless it is named
NOTABLE = 0.05  # of the box, or of the analyses: less moves no index by more than its usual interval


def of_record(
    record: Record, names: Sequence[str], effort: Effort, hidden: Collection[str] = ()
) -> Sensitivities:
    """Of the named responses. By default: the objective, those in use, and the others but the `hidden`."""
    problem, record = record.problem, evidence(record)
    samples, observations = Samples(DesignSpace(problem), record), record.observations
    samples.refresh()
    if not samples.good.any():
        raise NoFigureError("No analysis has succeeded, so there is nothing to model.")
    gathered = {name: analysed(record, name)[samples.rows] for name in observations.responses}
    columns, default = _columns(samples, gathered, hidden)
    chosen, notes = (_named(names, columns), []) if names else leading(default, effort)
    X = encoded(list(problem.variables.values()), samples.x)
    inputs = {part: depends_on(problem, name) for name, y in gathered.items() for part in _parts(name, y)}
    found = of_samples(Spread(problem.variables), X, {name: columns[name] for name in chosen}, effort, inputs)
    found.remarks += notes
    found.units = problem.units

    if held := [
        name for name in problem.scatters if problem.variables[name].lower == problem.variables[name].upper
    ]:
        found.remarks.append(Finding("inputs-held", inputs=held))

    if cheap := sum(not problem.is_true(analysis.x) for analysis in record.analyses):
        found.remarks.append(Finding("cheap-left-out", count=cheap))

    known = Formulation(problem)
    codes = even_codes(problem.variables.values(), PROBES, np.random.default_rng(0))
    if (barred := 1 - known.feasible(known.evaluate(codes)[1]).mean()) > NOTABLE:
        found.remarks.append(Finding("inputs-constrained", share=barred))
    found.remarks += [
        Finding("indices-past-penalty", **penalty._asdict())
        for name, values in gathered.items()
        if name in problem.responses or not _parts(name, values).keys().isdisjoint(chosen)
        for penalty in list(observations.penalties([name]).values())[:1]
    ]
    if _failing_share(samples, codes) > NOTABLE:
        found.remarks.append(Finding("indices-past-failures", count=len(samples.failed)))
    return found


def _failing_share(samples: Samples, codes: Array) -> float:
    """Of the analyses, or of the box that the codes fill if that is more: a method avoids what fails."""
    if not len(samples.failed):
        return 0.0
    good = samples.u[samples.good]
    failing = FailureBoundary(good, samples.failed, good.mean(axis=0))(samples.space.unit(codes)) > 0
    return max(len(samples.failed) / len(samples), float(failing.mean()))


def _columns(
    samples: Samples, gathered: dict[str, Array], hidden: Collection[str]
) -> tuple[dict[str, Array], list[str]]:
    """Every column (N,) that may be asked for, and those that are given unasked."""
    problem = samples.space.problem
    columns: dict[str, Array] = {}
    objectives = samples.f[:, None]
    if problem.has_front:
        objectives = samples.formulation.objectives(samples.x, samples.y)
    for formula, column in zip(problem.objectives, (problem.signs * objectives).T, strict=True):
        if problem.has_objective and formula.bare_name is None:
            used = [name for name in formula.names if name in problem.responses]
            is_known = samples.measured[:, columns_of(samples.formulation, used)].all(axis=1)
            columns[formula.text] = np.where(is_known, column, np.nan)
    default = list(columns)
    hidden = {*hidden, *gathered.keys() - problem.shown(gathered).keys()}
    for name in sorted(gathered, key=lambda name: [*problem.responses, name].index(name)):
        columns |= (parts := _parts(name, gathered[name]))
        size = gathered[name].shape[1]
        if name not in hidden:
            default += list(parts)[:size] if size <= MOST_ENTRIES else list(parts)[size:]
    return columns, list(dict.fromkeys(default))


def _parts(name: str, values: Array) -> dict[str, Array]:
    """The columns of a response (N, entries): itself, or an array's entries and then its extremes."""
    if values.shape[1] == 1:
        return {name: values[:, 0]}
    entries = {f"{name}[{i}]": entry for i, entry in enumerate(values.T)}
    return entries | {f"max({name})": values.max(axis=1), f"min({name})": values.min(axis=1)}


def _named(names: Sequence[str], columns: Collection[str]) -> list[str]:
    return list(dict.fromkeys(column for name in names for column in expand(name, columns)))


def expand(name: str, columns: Collection[str]) -> list[str]:
    """The column of this name, or all the entries of an array."""
    found = (
        [name] if name in columns else [c for c in columns if c.startswith(f"{name}[") and c.endswith("]")]
    )
    if not found:
        hint = suggestion(name, columns) or f" There are {shorten(', '.join(columns), 300)}."
        raise NoFigureError(f"There is no response {name!r}.{hint}")
    return found
