"""The tables that a study file names: measurements, a warm start's analyses, and a list of designs."""

import math
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from optimizers.record.listing import listed_designs
from problems.arrays import Array
from problems.errors import ProblemError, shorten, suggestion
from problems.expressions.data import Data, read_data
from problems.external.inputs import find_path, resolve_path
from problems.external.settings import SettingError
from problems.external.units import conversion
from problems.problem import Problem
from problems.variables import Design
from voropt.studyfile.abscissae import Lists, require_abscissae
from voropt.studyfile.schema import DataColumn, TableFile, WarmStart, at

if TYPE_CHECKING:
    from voropt.tables.table import Table

_OPTION = re.compile(
    r"--(header|delimiter|decimal|encoding|sheet|missing)\b"
    r"(?: ('[^']*'|point|comma|gbk|cp\d+|-?\d[\d.e+]*\b))?"
)


def load_data(entries: Mapping[str, Any], base: Path, taken: Any, units: Mapping[str, Any]) -> Data:
    """A row with a gap in one of a table's named columns is left out of them all, so that they match."""
    found = dict(entries)
    tables: dict[tuple[Path, str | None], dict[str, DataColumn]] = defaultdict(dict)
    for name, entry in entries.items():
        if isinstance(entry, DataColumn):
            tables[resolve_path(base, entry.file).resolve(), entry.sheet][name] = entry
    for group in tables.values():
        first, wanted = next(iter(group)), [entry.column for entry in group.values()]
        settings = _shared_settings(group)
        with at("data", first), opened_table(settings, base, first, expect=wanted) as table:
            columns = np.array([_scaled(table, name, each, units.get(name)) for name, each in group.items()])
            complete = ~np.isnan(columns).any(axis=0)
            for entry, column in zip(group.values(), columns, strict=True):
                if np.isnan(column).all():
                    raise ProblemError(f"Column {entry.column!r} of {entry.file} holds no numbers.")
            if not complete.all():
                lines = shorten(", ".join(map(str, table.frame.index[~complete])), 100)
                table.notes.append(f"These lines have a gap, and are left out: {lines}.")
        found |= zip(group, columns[:, complete], strict=True)
    for name, values in found.items():
        with at("data", name):
            found |= read_data({name: values}, taken)
    return found


def _shared_settings(group: Mapping[str, DataColumn]) -> DataColumn:
    """The table is read once, so a key that says how is needed in only one of its entries."""
    given: dict[str, Any] = {}
    for name, entry in group.items():
        for key in entry.model_fields_set & {"header", "delimiter", "decimal", "encoding"}:
            if given.setdefault(key, getattr(entry, key)) != getattr(entry, key):
                raise SettingError(("data", name, key), f"Give all columns of one table the same {key}.")
    given["missing"] = [mark for entry in group.values() for mark in entry.missing]
    return next(iter(group.values())).model_copy(update=given)


def _scaled(table: "Table", name: str, entry: DataColumn, label: Any) -> Array:
    """The column's numbers, with NaN for a gap. The scale must lead from its unit to that of its `label`."""
    column = table.column(entry.column)
    if isinstance(label, str) and (stated := table.other_unit(column, name, label)):
        factor = conversion(stated, label)
        if not math.isclose(abs(entry.scale), factor) if factor else abs(entry.scale) == 1:
            remedy = f"scale = {factor:g}" if factor else "a scale, or write both units alike"
            raise ProblemError(
                f"{entry.file} has {column!r} in {stated!r}, but [units] has {name!r} in {label!r}. "
                f"Give it {remedy}."
            )
    return table.numbers(column).to_numpy() * entry.scale


def with_abscissae(
    responses: Mapping[str, Any], data: Data, place: tuple[str, ...] = ("responses",)
) -> dict[str, Any]:
    """The [responses] table, with the numbers in place of each ``at`` that names data."""
    filled = dict(responses)
    for name, entry in responses.items():
        if isinstance(entry, Mapping) and isinstance(key := entry.get("at"), str):
            if key not in data:
                hint = suggestion(key, data) or " Add it to the [data] table."
                raise SettingError((*place, name, "at"), f"There is no data {key!r}.{hint}")
            filled[name] = {**entry, "at": data[key].tolist()}
    return filled


def read_warm_start(settings: WarmStart, base: Path, problem: Problem, abscissae: Lists) -> dict[str, Any]:
    """The columns of the variables and of the responses in use, under the problem's names.

    Where no objective says which responses matter, every other column of numbers is one.
    """
    from voropt.tables.designs import further_responses, names_to_read, problem_columns

    with opened_table(settings, base, "warm_start", **names_to_read(problem)) as table:
        columns, others = problem_columns(table, problem)
        if not problem.has_objective:
            columns |= further_responses(table, others, problem.units)
        _remark_on_blanks(table, [cells for name, cells in columns.items() if name not in problem.variables])
        if problem.stages and (reasons := table.find("failure", others)):  # a gap alone is a stage not run
            columns["failure"] = table.frame[reasons].tolist()
    setting = f'warm_start = {{ file = "{settings.file}", {{}} }}'
    require_abscissae(abscissae, settings.abscissae, settings.file, setting)
    return columns


def read_designs(settings: TableFile, base: Path, problem: Problem) -> list[Design]:
    """The user's own list. Any results in the table are not read."""
    from voropt.tables.designs import names_to_read, variable_column

    names = names_to_read(problem) | {"expect": list(problem.variables)}
    with opened_table(settings, base, "designs", **names) as table:
        found = table.match(problem.variables)
        columns = {name: variable_column(table, column, name, problem) for name, column in found.items()}
        columns |= {
            c: table.frame[c].tolist() for c in table.frame.columns if c not in (*found.values(), *found)
        }
        places = [f"Line {line} of {settings.file}" for line in table.frame.index]
        return listed_designs(problem, columns, problem.x0, places)


def _remark_on_blanks(table: "Table", results: list[list[float]]) -> None:
    from voropt.tables.errors import line_listing

    blank = np.isnan(results).all(axis=0) if results else np.zeros(len(table.frame), bool)
    if reasons := table.find("failure"):
        blank &= table.frame[reasons].isna().to_numpy()
    if blank.all():
        raise ProblemError(
            f"{table.source} holds no result. To have its designs analysed, remove warm_start, and give the "
            "file to voropt run after --designs."
        )
    if blank.any():
        table.notes.append(
            f"There is no result on {line_listing(table.frame.index[blank])}, which counts as a failure. "
            "If it is only late, it will be taken once it is filled in."
        )


@contextmanager
def opened_table(settings: TableFile, base: Path, key: str, **names: Any) -> Iterator["Table"]:
    """The table that a study file names under `key`. Its notes become warnings."""
    from voropt.tables import TableError, read_table

    def with_keys(text: str) -> str:
        """The reader advises a command's options, which a study file writes beside the file's name."""
        text, count = _OPTION.subn(_as_key, text)
        return text + f' Such a key goes beside file, as in {key} = {{ file = "...", header = 2 }}.' * bool(
            count
        )

    reading = settings.model_dump(include=TableFile.model_fields.keys() - {"file"})
    try:
        yield (table := read_table(find_path(base, settings.file), **names, **reading))
    except TableError as error:
        raise ProblemError(with_keys(str(error))) from None
    for remark in table.notes:
        warnings.warn(f"{settings.file}: {with_keys(remark)}", stacklevel=1)


def _as_key(option: re.Match[str]) -> str:
    key, value = option.groups()
    if value is None:
        return f"key {key}"
    return f"{key} = {value}" if key == "header" or value[0] == "'" else f'{key} = "{value}"'
