"""XFLR5's polars of a foil, which have names of two words, and two values that no name stands for."""

import re

from voropt.tables.cells import HEAD, Row
from voropt.tables.errors import TableError, counted
from voropt.tables.layout import Layout, plain_rows, squared

_HEADER = re.compile(r"\s*alpha\b.*\bTop Xtr\b", re.IGNORECASE)
_NAME = re.compile(r"(?:Top |Bot )?[^\s,;]+")


def read_xflr5(lines: list[str], notes: list[str]) -> Layout | None:
    headers = [i for i, line in enumerate(lines[:HEAD]) if _HEADER.match(line)]
    if len(headers) != 1 or not any("Calculated polar for" in line for line in lines[: headers[0]]):
        return None
    names = _NAME.findall(lines[headers[0]])
    separator = next((mark for mark in ";," if mark in lines[headers[0]]), None)
    rows = plain_rows(lines, headers[0] + 1, lambda line: line.strip(" ,;").split(separator), "--")
    if not rows:
        return None
    extra = len(rows[0].cells) - len(names)
    if extra > 0 and names[-2:] != ["Chinge", "XCp"] or "XCp" in names[:-1]:
        raise TableError(
            f"Line {headers[0] + 1} has {counted(len(names), 'name')}, but line {rows[0].line} has "
            f"{len(rows[0].cells)} values. Give each column one name, with XCp last."
        )
    if extra > 0:
        names[-1:-1] = [""] * extra
        notes.append(
            f"Took XCp from the last column, and left out the {extra} before it, which have no name."
        )
    layout = squared(names, rows, not separator, notes)
    named = [j for j, name in enumerate(names) if name]
    return Layout([names[j] for j in named], [Row(r.line, r.at(named)) for r in layout.rows])
