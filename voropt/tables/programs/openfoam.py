"""What OpenFOAM's function objects write: vectors in brackets, and probes whose names are numbers."""

from problems.external.readers.column.headings import find_heading
from problems.external.readers.column.rows import BLANKS, Line
from voropt.tables.cells import HEAD
from voropt.tables.layout import Layout, plain_rows, squared


def read_openfoam(lines: list[str], notes: list[str]) -> Layout | None:
    start = next((i for i, line in enumerate(lines[:HEAD]) if line.lstrip()[:1].isdigit()), 0)
    above, row = lines[:start], Line(lines[start])
    probes = any(line.startswith("# Probe ") for line in above)
    if row.delimiter not in (BLANKS, "\t") or not row.is_row(False) or not (probes or max(row.groups) > 1):
        return None
    if any(line[:1] != "#" and Line(line).is_row(False) for line in above):
        return None
    heading = find_heading(above, Line(row.text, BLANKS))
    names = None
    if heading and all(name.index is not None for name in heading.names):
        names = [" ".join(name.parts) for name in heading.names]
        names = ["Time", *(f"probe {name}" for name in names[1:])] if probes else names
    elif above:
        notes.append("No comment has a name for each column, so the columns go by position.")
    return squared(names, plain_rows(lines, start, lambda line: Line(line, BLANKS).cells, "#"), True, notes)
