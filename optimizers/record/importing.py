"""Analyses that were made elsewhere, from a table or from arrays."""

import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import isfinite
from numbers import Real as Number
from typing import Any

import numpy as np

from optimizers.record.analysis import WITHDRAWN, Analysis
from optimizers.record.outcome import Outcome, failed, read_outcome
from optimizers.record.record import Record
from optimizers.record.spending import costed_among
from optimizers.record.stage_runs import failed_stage, failure_of, stages_shown
from problems.array_variables import flattened
from problems.errors import ProblemError, shorten, suggestion
from problems.problem import Problem
from problems.truths import read_truth
from problems.variables import is_named, is_switch

Columns = dict[str, list[Any]]
Row = tuple[dict[str, Any], Outcome]

STATUS = ("fun", "feasible", "violation", "imported", "seconds", "number")  # numbers in a history
_ENTRY = re.compile(r"(.+)\[(\d+)\]")


def new_analyses(record: Record, data: Any, responses: Any, first_number: int) -> list[Analysis]:
    """The rows that the record lacks, all checked before any is kept. See `Study.import_analyses`."""
    problem = record.problem
    rows = _record_rows(problem, data) if isinstance(data, Record) else table_rows(problem, data, responses)
    trial = Record(problem, record.analyses)  # the record as it would become
    old = len(trial.analyses)
    left_out = differing = 0
    unmatched: dict[tuple[Any, ...], list[Analysis]] = {}  # so that importing again adds nothing
    for analysis in record.analyses:
        if problem.noisy or analysis.withdrawn:
            unmatched.setdefault(record.key(analysis.x), []).append(analysis.withdrawn or analysis)
    for row, (values, outcome) in enumerate(rows, 1):
        place = f"Row {row} of the earlier analyses"
        if outcome.failure == WITHDRAWN:
            continue
        if problem.fidelity and problem.fidelity not in values:
            raise ProblemError(
                f"The earlier analyses do not say at which {problem.fidelity} they were made. Give them a "
                f"column {problem.fidelity!r}, so that no cheap one passes for the truth."
            )
        true = problem.at_truth(values)
        unnamed = any(
            is_named(v) and not v.contains(true[n]) for n, v in problem.variables.items() if n in true
        )
        x = None if unnamed else problem.design(values, place, within_bounds=False)
        if x is None or not trial.can_encode(x):
            left_out += 1
            continue
        twins = unmatched.get(trial.key(x), [])
        if twin := next((a for a in twins if _agree(a, outcome, problem, 1e-9)), None):
            if problem.noisy:
                twins.remove(twin)
            continue
        if not problem.noisy and (known := trial.find(x)) is not None and not known.withdrawn:
            differs = outcome.failure is None and not _agree(known, outcome, problem, 1e-3)
            if trial.is_partial(known) and not differs and _goes_further(problem, known, outcome):
                outcome = replace(outcome, responses=outcome.responses | known.responses)
            elif not (differs and trial.failure(known)):  # only a result takes the place of a failure
                differing += differs
                continue
        if outcome.failure is None and not trial.usable:
            trial.restate(problem := problem.as_shown_by(outcome.responses))
        number = first_number + len(trial.analyses) - old
        analysis = _in_stages(problem, Analysis(number, x, rule="imported", imported=True, **vars(outcome)))
        if analysis.failure is None and not analysis.stages:
            if reason := trial.mismatch(outcome.responses):
                raise ProblemError(f"{place}: {reason}")
            if not trial.usable:
                problem.assess(x, outcome.responses)
        trial.add(analysis)
    if left_out:
        warnings.warn(
            f"{left_out} earlier analyses are left out: they have a name that is not among a choice's, or a "
            "logarithmic variable that is not above 0.",
            stacklevel=3,
        )
    if differing:
        warnings.warn(
            f"{differing} earlier analyses are left out: they repeat a design with other responses. If the "
            "analysis is random, declare the problem noisy, and every repeat will count. If a row corrects "
            "a recorded analysis, drop that one first.",
            stacklevel=3,
        )
    return trial.analyses[old:]


def _in_stages(problem: Problem, analysis: Analysis) -> Analysis:
    """With its `stages`, if it has only some or one has failed. Otherwise it stands as a whole."""
    stage, reason = failed_stage(analysis.failure or "")
    is_whole = analysis.responses.keys() >= set(problem.responses) if not analysis.failure else stage is None
    if not problem.stages or is_whole or stage not in (None, *problem.stages):
        return analysis
    shown = stages_shown(problem, analysis)
    stages: dict[str, dict[str, Any]] = {
        name: {"number": analysis.number} | ({"failure": reason} if name == stage else {})
        for name in problem.stages
        if name in shown or name == stage
    }
    if not stages:
        return replace(analysis, failure="It has no stage's outputs in full.")
    return replace(analysis, stages=stages, failure=failure_of(stages))


def _goes_further(problem: Problem, known: Analysis, outcome: Outcome) -> bool:
    """Whether a row has a failure or a stage that the design's partial analysis has not."""
    shown = stages_shown(problem, replace(known, responses=outcome.responses | known.responses))
    return outcome.failure is not None or not known.stages.keys() >= set(shown)


def _agree(known: Analysis, outcome: Outcome, problem: Problem, tolerance: float) -> bool:
    if known.failure is not None or outcome.failure is not None:
        return known.failure is not None and outcome.failure is not None
    shared = known.responses.keys() & outcome.responses.keys()
    names = shared if problem.stages else problem.responses or shared
    pairs = [(known.responses.get(name, ()), outcome.responses.get(name, ())) for name in names]
    return all(np.shape(a) == np.shape(b) and np.allclose(a, b, rtol=tolerance, atol=0) for a, b in pairs)


def _record_rows(problem: Problem, earlier: Record) -> Iterator[Row]:
    for analysis in (analysis for analysis in earlier.analyses if not analysis.withdrawn):
        outcome = Outcome(analysis.responses, analysis.gradients, analysis.failure, analysis.traceback)
        yield analysis.x, replace(outcome, seconds=analysis.seconds)


def table_rows(problem: Problem, data: Any, responses: Any) -> Iterator[Row]:
    if responses is None and not hasattr(data, "keys") and not _is_records(data):
        raise ProblemError(
            "Give earlier analyses as a DataFrame, a dict of columns, or a pair (designs, responses) of "
            f"arrays, not {shorten(repr(data))}."
        )
    columns = read_columns(data, tuple(problem.variables), "designs")
    if responses is not None:
        columns = read_columns(responses, problem.responses, "responses") | columns
    if len(lengths := {len(column) for column in columns.values()}) > 1:
        raise ProblemError(f"The columns of the earlier analyses differ in length: {sorted(lengths)}.")
    if not any(lengths):
        return
    status = (*STATUS, "front") if "fun[0]" in columns else STATUS
    columns = _join_entries(split_arrays(columns, problem), problem)
    problem = problem.as_shown_by(columns)
    free = [name for name, variable in problem.variables.items() if variable.lower != variable.upper]
    free += problem.scatters  # a table that does not say what they were cannot be taken as nominal
    outputs = [name for link in problem.stages.values() for name in link.responses]
    # With stages, a table may have the responses of only some.
    for name in (*free, *(() if any(name in columns for name in outputs) else problem.responses)):
        if name not in columns:
            raise ProblemError(
                f"The earlier analyses have no column {name!r}.{suggestion(name, columns)} "
                f"They have: {shorten(', '.join(columns), 400)}."
            )
    # A history's own columns describe another run's problem; they are no responses.
    is_history = {"rule", "failure", "violation"} <= columns.keys()
    ignored = {name for name in columns if is_history and name.rstrip("_") in status} - set(problem.responses)
    ignored |= problem.derived.keys() | {*costed_among(columns) * is_history} - set(problem.responses)
    for row, cells in enumerate(zip(*columns.values(), strict=True), 1):
        values = dict(zip(columns, cells, strict=True))
        output = {
            name: v for name, v in values.items() if name not in problem.variables and name not in ignored
        }
        for name in problem.responses:
            if isinstance(output.get(name), str):
                raise ProblemError(
                    f"Row {row} of the earlier analyses has the text {shorten(output[name])!r} for {name!r}. "
                    "Give numbers, and NaN for a failure."
                )
        outcome, reason = read_outcome(problem, output), values.get("failure")
        if problem.stages:
            outcome = _of_stages(problem, {name: output[name] for name in outputs if name in output}, reason)
        elif outcome.failure is not None:
            failure = failed(reason).failure if isinstance(reason, str) and reason else outcome.failure
            outcome = Outcome(outcome.responses | _given_entries(output, outcome), failure=failure)
        yield {name: values[name] for name in problem.variables if name in values}, outcome


def _of_stages(problem: Problem, output: Mapping[str, Any], reason: Any) -> Outcome:
    """A gap is a stage that was not run, unless the row has a reason for a failure or no value at all."""
    responses = read_outcome(problem.known_part().without_default_objective(), output).responses
    has_gaps = not responses.keys() >= set(problem.responses)
    if isinstance(reason, str) and reason and (has_gaps or failed_stage(reason)[0]):
        return replace(failed(reason), responses=responses)
    return Outcome(responses) if responses else failed("It has no finite response.")


def _given_entries(output: Mapping[str, Any], outcome: Outcome) -> dict[str, Any]:
    """The numbers of each array that has gaps, under the names of their columns."""
    gapped = {name: v for name, v in output.items() if isinstance(v, list) and name not in outcome.responses}
    return {name: float(v) for name, v in flattened(gapped).items() if isinstance(v, Number) and isfinite(v)}


def split_arrays(columns: Columns, problem: Problem) -> Columns:
    """Give each entry of an array variable a column, and read a switch's column as True and False."""
    for name in problem.array_sizes.keys() & columns.keys():
        rows = [problem.flattened({name: cell}) for cell in columns.pop(name)]
        columns |= {entry: [row[entry] for row in rows] for entry in rows[0]}
    for name in columns.keys() & problem.variables.keys():
        if is_switch(problem.variables[name]):
            columns[name] = [cell if (truth := read_truth(cell)) is None else truth for cell in columns[name]]
    return columns


def _is_records(data: Any) -> bool:
    return isinstance(data, list | tuple) and all(isinstance(row, Mapping) for row in data)


def read_columns(data: Any, names: tuple[str, ...], what: str, whose: str = "earlier") -> Columns:
    """Columns by name. Those of a bare array are `names`, in order."""
    table = "earlier analyses" if whose == "earlier" else f"{whose} {what}"
    if _is_records(data):
        return {str(key): [row.get(key) for row in data] for key in {k: 0 for row in data for k in row}}
    if hasattr(data, "keys") and np.ndim(data) != 1:  # a Series has keys, but is one column
        keys = list(data.keys())
        if len(set(keys)) < len(keys):
            raise ProblemError(f"Two columns of the {table} have the same name. Rename or drop one.")
        if not all(np.iterable(data[key]) and not isinstance(data[key], str) for key in keys):
            raise ProblemError(f"Each column of the {table} must be a list, with one value a row.")
        return {str(key): list(data[key]) for key in keys}
    array: Any = np.ma.asarray(data, object).filled(np.nan)
    if len(names) == 1 and array.ndim in (1, 2) and (what == "responses" or array.ndim == 1):
        return {
            names[0]: [cell if isinstance(cell, Number) else np.ma.array(cell).tolist() for cell in array]
        }
    if array.ndim != 2 or array.shape[1] != len(names):
        raise ProblemError(
            f"The {whose} {what} have shape {array.shape}. Give one row an analysis, with these columns: "
            f"{shorten(', '.join(names), 400)}."
        )
    return {name: list(column) for name, column in zip(names, array.T, strict=True)}


def _join_entries(columns: Columns, problem: Problem) -> Columns:
    """Turn the columns ``name[0]``, ``name[1]``, ... into one column of lists."""
    joined: Columns = {}
    entries: dict[str, dict[int, list[Any]]] = {}
    for name, column in columns.items():
        match = _ENTRY.fullmatch(name)
        if match and match[1] not in columns and name not in (*problem.variables, *problem.responses):
            entries.setdefault(match[1], {})[int(match[2])] = column
        else:
            joined[name] = column
    for name, parts in entries.items():
        if name in problem.responses and max(parts) >= len(parts):
            warnings.warn(
                f"The columns of {name!r} are not numbered 0 to {len(parts) - 1}. They are taken in their "
                f"order, so in a formula {name}[0] is the column {name}[{min(parts)}].",
                stacklevel=1,
            )
        joined[name] = [list(cells) for cells in zip(*(parts[i] for i in sorted(parts)), strict=True)]
    return joined
