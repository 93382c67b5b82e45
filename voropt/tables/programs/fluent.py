"""Fluent's report files and XY plots, whose names stand in a Scheme list."""

import re

from voropt.tables.cells import Row
from voropt.tables.layout import Layout, plain_rows, squared

_NAMES = re.compile(r'\((?:labels )?"[^"]*"(?: +"[^"]*")+ *\)\s*$')
_CURVE = re.compile(r'\(\(xy/key/label "(.*)"\)')


def read_fluent(lines: list[str], notes: list[str]) -> Layout | None:
    start = next((number for number, line in enumerate(lines[:5], 1) if _NAMES.match(line)), 0)
    if not start:
        return None
    names = re.findall(r'"([^"]*)"', lines[start - 1])
    curves = {number: label[1] for number, line in enumerate(lines, 1) if (label := _CURVE.match(line))}
    numbers = ["" if line.startswith(("(", ")", '"')) else line for line in lines]
    layout = squared(names, plain_rows(numbers, start, str.split, "#"), True, notes)
    if len(curves) < 2:
        return layout
    rows, curve = [], ""
    for before, row in zip([Row(0, []), *layout.rows], layout.rows, strict=False):
        curve = next((curves[n] for n in range(row.line, before.line, -1) if n in curves), curve)
        rows.append(Row(row.line, [*row.cells, curve]))
    notes.append(f"Read {len(curves)} curves, which the added column 'curve' tells apart.")
    return Layout([*names, "curve"], rows, added=["curve"])
