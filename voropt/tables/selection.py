"""From the column names that a user types to the rows and columns that models are fitted to."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from optimizers.record.history import status_among
from optimizers.record.spending import costed_among
from surrogate.comparison.dataset import Dataset, from_frame
from surrogate.comparison.fidelity import read_fidelity
from voropt.tables.bookkeeping import bookkeeping_columns, failure_notes
from voropt.tables.cells import folded
from voropt.tables.errors import TableError, listing, quoted
from voropt.tables.outcomes import outcome_words
from voropt.tables.table import Table
from voropt.tables.units import without_unit

_POSITIONS = re.compile(r"(\d{1,5})-(\d{1,5})")


@dataclass(frozen=True)
class Roles:
    """What the user typed for each role. An entry may be several names with commas between them."""

    outputs: Sequence[str] = ()
    inputs: Sequence[str] = ()
    exclude: Sequence[str] = ()
    categories: Sequence[str] = ()
    groups: Sequence[str] = ()
    fidelity: str | None = None  # a column, or ``column=level``

    def names(self) -> list[str]:
        return [name.strip() for typed in (*self.outputs, *self.inputs) for name in typed.split(",")]


def select(table: Table, roles: Roles) -> Dataset:
    """The dataset, whose notes begin with the table's."""
    outputs, inputs, exclude, categories, groups = (
        find_columns(table, typed)
        for typed in (roles.outputs, roles.inputs, roles.exclude, roles.categories, roles.groups)
    )
    if not outputs:
        raise TableError(f"Name the columns to predict with --outputs. {table.describe_columns()}")
    notes, fidelity = list(table.notes), {}
    if roles.fidelity is not None:
        typed, true = read_fidelity(roles.fidelity, table.frame.columns)
        column = table.column(typed)
        # A level may be typed as the file has it, with a decimal comma.
        fidelity = {column: true.replace(",", ".") if true and table.is_numeric(column) else true}
    if not inputs and (status := [name for name in _status_columns(table) if name not in outputs]):
        notes.append(f"Left out {listing(map(quoted, status), 9)}: they describe a study's run.")
        exclude += status
    spoken_for = {*outputs, *exclude, *categories, *groups, *fidelity}
    if not inputs and (flags := [name for name in bookkeeping_columns(table) if name not in spoken_for]):
        notes.append(f"Left out {listing(map(quoted, flags), 9)}: bookkeeping, which is no part of a design.")
        exclude += flags
    notes += failure_notes(table, outputs)
    if roles.inputs:
        inputs = [name for name in inputs if name not in exclude]
    unused = set(table.frame.columns) - set(inputs) if roles.inputs else set(exclude)
    frame = table.frame.drop(columns=list(unused - {*outputs, *groups, *fidelity}))
    for name in [name for name, kind in frame.dtypes.items() if kind.kind != "f" or name in table.troubles]:
        if name in outputs and (words := outcome_words(table, name)) is not None:
            frame[name] = words
        elif name in outputs or (name in table.troubles and name not in (*categories, *groups, *fidelity)):
            frame[name] = _numbers(table, name, name not in outputs, name in inputs)
    asked = [name for name in categories if name in frame.columns]
    data = from_frame(
        frame, outputs, inputs if roles.inputs else None, groups, asked, unused, fidelity or None
    )
    if not roles.inputs:
        own = [name for name in data.inputs if name not in table.added]
        notes += _possible_results(list(frame.columns), own, outputs)
    return replace(data, notes=notes + data.notes)


def _numbers(table: Table, name: str, is_input: bool, named: bool) -> object:
    try:
        return table.numbers(name)
    except TableError as error:
        remedy = f" If the column holds labels, use --categories {quoted(name)}." * is_input
        remedy += f" Or leave it out with --exclude {quoted(name)}." * (is_input and not named)
        raise TableError(f"{error}{remedy}") from None


def find_columns(table: Table, typed: Sequence[str]) -> list[str]:
    found: list[str] = []
    for entry in typed:
        parts = [entry] if "," in entry and table.find(entry) else entry.split(",")
        for name in filter(None, map(str.strip, parts)):
            found += _expanded(table, name)
    return list(dict.fromkeys(found))


def _expanded(table: Table, name: str) -> list[str]:
    """One column; or ``stress`` for ``stress[0]``, ``stress[1]``, ...; or positions such as ``2-5``."""
    bare = {column: without_unit(column) for column in table.frame.columns}
    if name in bare or name in bare.values():
        return [table.column(name)]
    for spelt in (str, folded):
        entry = re.compile(re.escape(spelt(name)) + r"\[\d+\]")
        if entries := [column for column in bare if entry.fullmatch(spelt(bare[column]))]:
            return entries
    if (span := _POSITIONS.fullmatch(name)) and int(span[1]) <= int(span[2]):
        return [table.column(str(position)) for position in range(int(span[1]), int(span[2]) + 1)]
    return [table.column(name)]


def _status_columns(table: Table) -> list[str]:
    """What `voropt export` writes beside a study's variables and responses. The last of a name is its own."""
    last = {column.rstrip("_"): column for column in table.frame.columns}
    status = [last[name] for name in status_among(last)]
    return status and status + costed_among(table.frame.columns)


def _possible_results(columns: list[str], inputs: list[str], outputs: list[str]) -> list[str]:
    """Tables put results after inputs, and a result taken as an input flatters every model."""
    first = min(map(columns.index, outputs))
    after = [name for name in inputs if columns.index(name) > first]
    if not after or len(after) == len(inputs):
        return []
    return [
        f"Took {listing(map(quoted, after))} as input, although it stands after an output. "
        "If it is a result too, add it to --outputs or --exclude."
    ]
