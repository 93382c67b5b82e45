"""From text to rows of cells, with the separator that makes the most sense of the first lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from problems.external.readers.column.names import by_place, cells_under
from problems.external.readers.column.rows import BLANKS, Line
from voropt.tables.cells import HEAD, Cell, Row, cleaned, has_number, is_number, within_limits
from voropt.tables.errors import TableError, check_size

SPACES = " "
_TAB_RUNS, _WIDE_GAPS = "\t\t", "  "  # aligned columns whose names or labels hold single spaces
_SEPARATORS = ("\t", ";", "|", ",", SPACES, _TAB_RUNS, _WIDE_GAPS)  # in order of preference
_TOKENS = {
    SPACES: re.compile(r'"([^"]*)"(?![^ \t])|([^ \t]+)'),
    _TAB_RUNS: re.compile(r'"([^"]*)"(?![^\t])|([^\t]+)'),
    _WIDE_GAPS: re.compile(r'"([^"]*)"(?![^ \t])|([^ \t]+(?: [^ \t]+)*)'),
}
_NAMED = {"tab": "\t", "\\t": "\t", "space": SPACES, "whitespace": SPACES, "comma": ",", "semicolon": ";"}
_DECLARED = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)
_DECORATION = re.compile(r"(?:```|~~~)\w*|(?=.*[-=_]{3})[-=_+|: \t]*")
_COMMENT = re.compile(r"\s*(?:#+(?![#,;]|N/?[AV]\b|[A-Z/0]+[!?])|[%!]+(?![,;])|//)\s*")
_RUN_LABEL = re.compile(r"#\d")
_SAMPLE_CHARACTERS = 1_000_000  # every separator is tried on them, so very wide lines are cut


def split_text(text: str, delimiter: str | None) -> tuple[list[Row], str]:
    """The rows that hold anything, and the separator between their cells."""
    check_size(text.count("\n"), 0)
    lines = ["" if _DECORATION.fullmatch(line.strip()) else line for line in text.split("\n")]
    if delimiter is not None:
        delimiter = _NAMED.get(delimiter.lower(), delimiter)
        if len(delimiter) != 1 or delimiter in '"\n\r':
            raise TableError("--delimiter takes one character, 'tab' or 'space'.")
    if declared := _DECLARED.fullmatch(lines[0]):
        delimiter, lines[0] = delimiter or declared[1], ""
    if delimiter is None:
        sample = [line for line in lines if line.strip()][:HEAD]
        sample = "\n".join(sample)[:_SAMPLE_CHARACTERS].split("\n")
        delimiter = max(_SEPARATORS, key=lambda separator: _merit(sample, separator))
    rows = within_limits(_rows(lines, delimiter))
    if delimiter in (SPACES, _WIDE_GAPS):
        rows = _with_aligned_names(rows, lines)
    return rows, SPACES if delimiter in _TOKENS else delimiter


def packed_text(rows: list[Row]) -> str | None:
    """The text of a CSV file that a spreadsheet, expecting another separator, kept whole in one column."""
    alone = [row for row in rows if isinstance(row.cells[0], str) and not any(row.cells[1:])]
    texts = {row.line: row.cells[0] for row in alone}
    if len(texts) < max(len(rows), 2) or is_number(first := str(rows[0].cells[0])):
        return None
    last = str(rows[-1].cells[0])
    if not any(mark in first and mark in last for mark in ",;\t") or ", " in first and is_number(last):
        return None
    return "\n".join(str(texts.get(line, "")) for line in range(1, rows[-1].line + 1))


def _merit(lines: list[str], separator: str) -> tuple[float, bool]:
    """How many numbers the separator sets free, doubled if a row of names is as wide as the data."""
    if separator not in _TOKENS and not any(separator in line for line in lines):
        return -1, False
    try:
        rows = list(_rows(lines, separator, whole=False))
    except TableError:
        return -1, False
    counts = [0 if row.comment else sum(map(has_number, row.cells)) for row in rows]
    widths = Counter(_widths(row) for row, count in zip(rows, counts, strict=True) if count)
    if not widths:
        return 0, separator not in _TOKENS and len(rows[-1].cells if rows else ()) > 1
    usual = widths.most_common(1)[0][0]
    first = next(i for i, count in enumerate(counts) if count and _widths(rows[i]) == usual)
    named = any(set(_widths(row)) & set(usual) for row in rows[:first])
    if usual[0] == 1 and not all(len(row.cells) == 1 for row in rows[first:] if not row.comment):
        named = False
    fitting = sum(count for row, count in zip(rows, counts, strict=True) if _widths(row)[1] <= usual[0])
    return fitting * (2 if named else 1), named


def _widths(row: Row) -> tuple[int, int]:
    return len(row.cells), max(i for i, cell in enumerate(row.cells, 1) if cell != "")


def _rows(lines: list[str], separator: str, whole: bool = True) -> Iterator[Row]:
    labelled = sum(bool(_COMMENT.match(line)) for line in lines) >= sum(map(bool, lines)) - 1
    labelled = labelled and sum(bool(_RUN_LABEL.match(line)) for line in lines) > 1
    source = enumerate(lines, 1)
    for number, line in source:
        mark = None if labelled else _COMMENT.match(line)  # runs may be labelled #1, #2, ...
        if mark and mark[0].strip() == "%" and separator not in _TOKENS and separator in line:
            mark = None  # a first column named "% carbon"
        if separator == "\t" and line.startswith("#\t") and number < len(lines):
            mark = None if line.count("\t") == lines[number].count("\t") else mark  # a first column named "#"
        line = line[mark.end() :] if mark else line
        if separator in _TOKENS:
            line = line.partition(" # ")[0] if line.lstrip()[:1] in tuple("+-.0123456789") else line
            texts = [inside or bare for inside, bare in _TOKENS[separator].findall(line)]
            texts = _with_units_attached(texts) if "[" in line or "(" in line else texts
        elif '"' not in line or mark and line.count('"') % 2:
            texts = line.split(separator)
        else:
            texts = _quoted_record(number, line, source, separator, whole)
        cells: list[Cell] = [cleaned(text) for text in texts]
        if any(cells):
            yield Row(number, cells, bool(mark))


def _quoted_record(
    number: int, line: str, source: Iterator[tuple[int, str]], separator: str, whole: bool
) -> list[str]:
    """One CSV record, which takes more lines from `source` while a quote is open."""
    unclosed = TableError(f'Line {number} opens a quote (") that never closes. Close or remove it.')

    def continued() -> Iterator[str]:
        yield line + "\n"
        yield from (following + "\n" for _, following in source)
        if whole:
            raise unclosed

    try:
        return next(csv.reader(continued(), delimiter=separator, skipinitialspace=True))
    except csv.Error:
        raise unclosed from None


def _with_units_attached(tokens: list[str]) -> list[str]:
    """``width [mm] mass [kg]`` is two names, but ``[mm] [kg]`` is two units."""
    names: list[str] = []
    for token in tokens:
        if token[:1] in ("[", "(") and names and names[-1][-1:] not in "])-" and not is_number(names[-1]):
            names[-1] += f" {token}"
        else:
            names.append(token)
    return names


def _with_aligned_names(rows: list[Row], lines: list[str]) -> list[Row]:
    """`rows`, where a row of words is split again if each of its names stands over one cell of the next."""
    for index, (row, below) in enumerate(pairwise(rows[:HEAD])):
        if any(map(is_number, row.cells)) or below.comment or not any(map(is_number, below.cells)):
            continue
        text, values = lines[row.line - 1], Line(lines[below.line - 1], BLANKS)
        if row.comment:
            text = text.lstrip("#%!/ ").rjust(len(text))
        names = by_place(text, values, alone=True) or []
        places = [cells_under(name.span, values) for name in names]
        fitting = places == [[j] for j in range(len(names))] and 2 < len(names) < len(row.cells)
        if fitting and len(below.cells) in (len(names), len(row.cells)):
            rows[index] = row._replace(cells=[cleaned(name.parts[0]) for name in names])
    return rows
