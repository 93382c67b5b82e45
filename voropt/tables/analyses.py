"""A study's analyses as a table, with its variables as inputs and its responses as outputs."""

from dataclasses import replace

import pandas as pd

from optimizers.estimation.records import judged_record
from optimizers.record.history import tabulate
from optimizers.record.record import Record
from problems.variables import Real, is_named
from surrogate.comparison.categories import encode, find_labels
from surrogate.comparison.dataset import Dataset
from surrogate.comparison.folds import MIN_DISTINCT_ROWS
from voropt.tables.errors import TableError, counted, quoted
from voropt.tables.selection import Roles
from voropt.tables.table import Table


def study_table(record: Record, source: str, roles: Roles) -> tuple[Table, Roles]:
    """The table, and `roles` with what the user left open filled in."""
    observations = record.observations
    if not (good := observations.good):
        raise TableError(f"{source} has no successful analysis yet. Run it with `voropt run`.")
    history = tabulate(judged_record(record.problem, good))
    frame = history.iloc[:, : -len(history.attrs["status"])].rename_axis("analysis").copy()
    variables = list(record.problem.variables)
    responses = list(frame.columns[len(variables) :])
    returned = observations.lengths
    chatter = returned.keys() - record.problem.shown(returned).keys()
    responses = [name for name in responses if not {name, name.rpartition("[")[0]} & chatter]
    notes = []
    gone = ", or withdrawn" * any(analysis.withdrawn for analysis in record.analyses)
    if unusable := len(record.analyses) - len(good):
        notes.append(
            f"Left out {unusable} of {counted(len(record.analyses), 'row')}: failed or incomplete{gone}."
        )
    for name in (name for name in variables if is_named(record.problem.variables[name])):
        if merged := sorted({*map(str, frame[name])} - {*find_labels(frame[name])}):
            notes.append(
                f"A model cannot tell {quoted(merged[0])} from another value of {quoted(name)}, as it goes "
                "neither by letter case nor by how a number is written. Do not rely on it for either."
            )
    for name in returned.keys() - chatter:  # a penalty in a response that no formula uses is a missing value
        if numbers := [analysis.number for analysis in observations.penalties([name])]:
            columns = [column for column in responses if name in (column, column.rpartition("[")[0])]
            frame.loc[frame.index.isin(numbers), columns] = float("nan")
    # A few values are more likely a remark of the solver's than a result, and could not be tested.
    complete = [name for name in responses if frame[name].count() >= min(len(frame), MIN_DISTINCT_ROWS)]
    if not roles.outputs and len(complete) < len(responses):
        lacking = counted(len(responses) - len(complete), "response")
        notes.append(f"Left out {lacking} that nearly all analyses lack, or give as a penalty.")
    if (levels := record.problem.levels) and frame[level := str(record.problem.fidelity)].nunique() > 1:
        is_open = roles.fidelity is None and level not in Roles(inputs=roles.inputs).names()
        if is_open or roles.fidelity == level:  # the study says which level is true, however many rows it has
            roles = replace(roles, fidelity=f"{level}={levels.truth}")
    roles = replace(roles, inputs=roles.inputs or variables, outputs=roles.outputs or complete)
    return Table(frame, source, notes), roles


def with_declarations(data: Dataset, record: Record) -> Dataset:
    """What a study knows beyond its table: which variables are discrete, and where analyses failed."""
    variables = record.problem.variables
    discrete = [
        name for name, kind in variables.items() if not isinstance(kind, Real) or getattr(kind, "step", None)
    ]
    if not set(data.inputs) <= set(variables):
        return replace(data, discrete=discrete)
    designs = pd.DataFrame([dict(analysis.x) for analysis in record.observations.failed], columns=data.inputs)
    failed = pd.concat([data.failed, encode(designs, data.categories).dropna()])
    return replace(data, discrete=discrete, failed=failed)
