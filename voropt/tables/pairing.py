"""One table from two files: the inputs, and the outputs of the same samples."""

from dataclasses import replace

import numpy as np
import pandas as pd

from surrogate.comparison.dataset import ROW_NUMBER
from voropt.tables.bookkeeping import bookkeeping_columns
from voropt.tables.errors import TableError, counted, listing, quoted
from voropt.tables.selection import Roles, find_columns
from voropt.tables.table import Table

_ROUNDING = 1e-3  # relative: how far a value that both files hold may differ, if one has only four digits


def pair(inputs: Table, outputs: Table, roles: Roles) -> tuple[Table, Roles]:
    """The rows side by side, under the lines of `inputs`, and `roles` with the outputs filled in.

    Rows go by their order, or by a row number that both files have. Any other shared column must agree.
    """
    if not outputs.has_header:
        names = {name: name.replace("column", "output") for name in outputs.frame.columns}
        troubles = {names[name]: text for name, text in outputs.troubles.items()}
        outputs = replace(outputs, frame=outputs.frame.rename(columns=names), troubles=troubles)
    shared = inputs.match(outputs.frame.columns)
    # Names that differ in letter case alone, as t and T, are other quantities unless the values agree.
    shared = {a: b for a, b in shared.items() if a == b or len(a) > 1}
    notes = [f"{table.source}: {note}" for table in (inputs, outputs) for note in table.notes]
    right = _in_order(inputs, outputs, shared, notes)
    for name, own in shared.items():
        _require_agreement(inputs.frame[own], right[name], f"{inputs.source} and {outputs.source}")
    results = [name for name in right.columns if name not in shared]
    aside = [*bookkeeping_columns(outputs), *filter(ROW_NUMBER.fullmatch, results)]
    numeric = [name for name in results if outputs.holds_numbers(name) and name not in aside]
    wanted = find_columns(outputs, roles.outputs) or numeric
    if not wanted:
        raise TableError(f"{outputs.source} has no column of numbers that {inputs.source} lacks.")
    table = Table(
        pd.concat([inputs.frame, right[results]], axis=1),
        f"{inputs.source} with {outputs.source}",
        notes,
        True,
        inputs.troubles | {name: f"In {outputs.source}: {text}" for name, text in outputs.troubles.items()},
        inputs.codes,
        inputs.aliases | outputs.aliases,
        inputs.added,
    )
    excluded = find_columns(table, roles.exclude)
    wanted = [shared.get(name, name) for name in wanted if roles.outputs or name not in excluded]
    others = [name for name in results if name not in wanted]
    return table, replace(roles, outputs=wanted, exclude=[*excluded, *others])


def _in_order(inputs: Table, outputs: Table, shared: dict[str, str], notes: list[str]) -> pd.DataFrame:
    left, right = inputs.frame, outputs.frame
    for name, own in shared.items():
        if ROW_NUMBER.fullmatch(name) and left[own].is_unique and right[name].is_unique:
            if len(unknown := right[name][~right[name].isin(left[own])]):
                raise TableError(
                    f"{outputs.source}: Line {unknown.index[0]} has a {quoted(name)} that {inputs.source} "
                    "lacks. Check that the files belong together."
                )
            notes.append(f"Matched the rows of the two files by {quoted(name)}.")
            return right.set_index(name, drop=False).reindex(left[own]).set_axis(left.index)
    if len(left) != len(right):
        raise TableError(
            f"{inputs.source} has {counted(len(left), 'row')}, but {outputs.source} has {len(right):,}. Give "
            "each sample a row in both, with NaN for a failed one, or add a column 'id' to both."
        )
    return right.set_axis(left.index)


def _require_agreement(left: pd.Series, right: pd.Series, sources: str) -> None:
    if left.dtype.kind == right.dtype.kind == "f":
        same = np.isclose(left, right, rtol=0 if ROW_NUMBER.fullmatch(str(left.name)) else _ROUNDING, atol=0)
    else:
        same = (left.astype(str) == right.astype(str)).to_numpy()
    if len(lines := left.index[~same & (left.notna() & right.notna()).to_numpy()]):
        raise TableError(
            f"{sources} both have {quoted(left.name)}, and differ in it at line {listing(lines, 3)} of the "
            "first. Put their rows in the same order, or rename the column in one of them."
        )
