"""A study's analyses as a table, with its variables as inputs and its responses as outputs."""

from dataclasses import replace

from optimizers.record.history import tabulate
from optimizers.record.record import Record
from voropt.tables.errors import TableError, counted
from voropt.tables.selection import Roles
from voropt.tables.table import Table


def study_table(record: Record, source: str, roles: Roles) -> tuple[Table, Roles]:
    """The table, and `roles` with what the user left open filled in."""
    if not record.usable:
        raise TableError(f"{source} has no successful analysis yet. Run it with `voropt run`.")
    history = tabulate(Record(record.problem, record.usable))
    frame = history.iloc[:, : -len(history.attrs["status"])].rename_axis("analysis")
    variables = list(record.problem.variables)
    responses = list(frame.columns[len(variables) :])
    returned = {name: None for analysis in record.usable for name in analysis.responses}
    chatter = returned.keys() - record.problem.shown(returned).keys()
    responses = [name for name in responses if not {name, name.rpartition("[")[0]} & chatter]
    notes = []
    if unusable := len(record.analyses) - len(record.usable):
        notes.append(f"Left out {unusable} of {counted(len(record.analyses), 'row')}: failed or incomplete.")
    complete = [name for name in responses if frame[name].notna().all()]
    if not roles.outputs and len(complete) < len(responses):
        notes.append(
            f"Left out {counted(len(responses) - len(complete), 'response')} that some analyses lack."
        )
    roles = replace(roles, inputs=roles.inputs or variables, outputs=roles.outputs or complete)
    return Table(frame, source, notes), roles
