"""What other programs write beside inputs and outputs: flags, the designs' numbers, and marks of failure."""

import re
from collections.abc import Sequence

import numpy as np

from surrogate.comparison.pass_fail import read_outcomes
from voropt.tables.cells import folded
from voropt.tables.errors import line_listing, quoted
from voropt.tables.table import Table

_FLAGS = re.compile(
    r"(is)?feasible|feasibility|pareto(optimal|design)?|duplicates?|(design)?status|retain(ed(data)?)?"
)
_NUMBERS = re.compile(r"#|id|name|design(id|no|number|point)?|updateorder")
_SUCCESS = re.compile(r"succe(ss|eded|ssful)|ok|done|complete|completed|finished|converged|uptodate|passed")
_STAND_INS = re.compile(r"-1|-?9{3,}(\.9+)?|-99")


def bookkeeping_columns(table: Table) -> list[str]:
    """The verdicts of optiSLang or Workbench on each design, and its number, which may look like 0.12."""
    columns = list(table.frame.columns)
    flags = [
        name
        for name in columns
        if _FLAGS.fullmatch(folded(name))
        and (not table.is_numeric(name) or table.frame[name].dropna().isin([0, 1]).all())
    ]
    if [folded(name) for name in flags] == ["status"] and not _succeeded(table, flags[0]).any():
        flags = []  # it may be a category of the user's own
    if not flags and not table.aliases:
        return []
    numbers = [name for name in columns if name not in table.aliases and _NUMBERS.fullmatch(folded(name))]
    return [name for name in columns if name in flags or name in numbers]


def failure_notes(table: Table, outputs: Sequence[str]) -> list[str]:
    """Point out rows that hold numbers, and yet look like failed analyses."""
    outputs = [name for name in outputs if table.is_numeric(name)]
    values = table.frame[outputs].dropna()
    if values.empty:
        return []
    notes = []
    for name in table.frame.columns:
        if folded(name) not in ("status", "designstatus") or not (good := _succeeded(table, name)).any():
            continue
        if len(lines := values.index.intersection(table.frame.index[~good])):
            notes.append(
                f"{quoted(name)} shows no success on {line_listing(lines)}, which were used all the same. "
                "Delete their results if they do not hold."
            )
    table_of = values.to_numpy()
    if all(read_outcomes(table.frame[name]) for name in outputs):  # a 0 among 1s is then a result
        return notes
    for mark in dict.fromkeys([table_of[:, 0].min(), table_of[:, 0].max()]):
        marked = (table_of == mark).all(axis=1)
        if marked.any() and not marked.all() and _is_stand_in(mark, table_of[~marked], int(marked.sum())):
            notes.append(
                f"Every output is {mark:.15g} on {line_listing(values.index[marked])}. If that marks a "
                f"failed analysis, leave such rows out with --missing {mark:.15g}"
            )
    return notes


def _succeeded(table: Table, name: str) -> np.ndarray:
    return np.array([bool(_SUCCESS.fullmatch(folded(str(cell)))) for cell in table.frame[name]])


def _is_stand_in(mark: float, others: np.ndarray, rows: int) -> bool:
    """Whether the value lies apart from the `others`, and is a usual mark or fills several rows."""
    low, high = others.min(axis=0), others.max(axis=0)
    gaps = np.maximum(low - mark, mark - high)
    far = (gaps > high - low).any()
    if (gaps <= 0).all():
        return False
    if _STAND_INS.fullmatch(f"{mark:.15g}") or abs(mark) >= 1e10:
        return bool(far or mark < 0 and (low >= 0).any())
    return rows > 1 and bool(far or others.shape[1] > 1 and (gaps > 0).all())
