"""Which of the rows above the data names the columns."""

import re
from collections import Counter
from collections.abc import Sequence

from problems.external.units import is_unit
from voropt.tables.cells import SAMPLE_ROWS, Row, folded, is_no_value, is_number, label
from voropt.tables.errors import TableError, counted, listing, quoted
from voropt.tables.units import stem

# As in "Version: 6.2" or "TITLE = ...".
_SETTING = re.compile(r"^[^\W\d][\w.]*(?: \w+)?(?: ?:| =|=\W)(?:\s|$)")


def is_unit_row(row: Row) -> bool:
    """Whether most cells are units. The only number among units is 1."""
    texts = [text for text in row.texts if text]
    if any(is_number(text) and text != "1" for text in texts) or set(texts) == {"1"}:
        return False
    return 2 * sum(map(is_unit, texts)) > len(texts)


def choose_header(
    above: list[Row],
    body: list[Row],
    numeric: list[int],
    expect: Sequence[str],
    spaced: bool,
    notes: list[str],
) -> tuple[list[str] | None, list[Row]]:
    """The names, or None, and the other rows of `above`. A first row of `body` that is names is removed."""
    sample = body[:SAMPLE_ROWS]
    counts = Counter(j for row in sample for j, cell in enumerate(row.cells) if cell != "")
    used = [j for j in sorted(counts) if 2 * counts[j] > len(sample)] or sorted(counts)
    widest = max(len(row.cells) for row in sample)
    above = [_with_corner(row, sample) for row in above]
    candidates = [row for row in above if _covers(row, used, widest, spaced)]
    wanted = {folded(stem(name)) for name in expect}
    if not candidates:
        return _names_among_data(above, body, numeric, len(used), wanted), above

    def merit(row: Row) -> tuple[int, ...]:
        texts = [folded(stem(text)) for text in row.texts if text]
        return len(wanted & set(texts)), not is_unit_row(row), not row.comment, len(set(texts)), row.line

    chosen = max(candidates, key=merit)
    if all(map(is_unit_row, candidates)):
        chosen = max(candidates, key=lambda row: (merit(row)[0], -row.line))  # such as m, s, T over kg, m, K
    if any(merit(row)[:-1] == merit(chosen)[:-1] for row in candidates if row is not chosen):
        notes.append(f"Took the names from line {chosen.line}; --header LINE takes them from another.")
    position = above.index(chosen)
    names = chosen.texts
    if position and above[position - 1].line == chosen.line - 1 and not above[position - 1].comment:
        names = _with_groups(names, above[position - 1])
    return names, [row for row in above if row is not chosen]


def _with_corner(row: Row, sample: list[Row]) -> Row:
    """R, and pandas when it prints, write no name above the row numbers."""
    numbers = [label(other.cells[0]) for other in sample]
    counting = numbers in ([str(i + first) for i in range(len(sample))] for first in (0, 1))
    if counting and len(sample) > 1 and all(len(other.cells) == len(row.cells) + 1 for other in sample):
        return row._replace(cells=["", *row.cells]) if len(row.cells) > 1 else row
    return row


def _covers(row: Row, used: list[int], widest: int, spaced: bool) -> bool:
    """Whether the row has a word over most columns in use, and is about as wide as they are."""
    words = [cell for cell in row.at(used) if cell != "" and not is_number(cell)]
    if (row.comment or spaced) and _SETTING.search(" ".join(map(label, row.cells[:3]))):
        return False
    if len(row.cells) <= used[-1] or ((row.comment or spaced) and len(row.cells) > widest):
        return False
    if len(words) == len(row.filled) == 1 and len(used) == 2:
        return row.cells[0] == ""  # a title, unless it leaves the corner free
    return 2 * len(words) > len(used)


def _with_groups(names: list[str], groups: Row) -> list[str]:
    """Fill blank names and tell repeated ones apart from the row above: ``inlet p``, ``outlet p``."""
    if len(groups.filled) < 2:
        return names
    counts, group, result = Counter(names), "", []
    for j, name in enumerate(names):
        own = label(groups.cells[j]) if j < len(groups.cells) else ""
        group = own or group
        result.append(own if not name else f"{group} {name}".strip() if counts[name] > 1 else name)
    return result


def _names_among_data(
    above: list[Row], body: list[Row], numeric: list[int], width: int, wanted: set[str]
) -> list[str] | None:
    """No row of words fits the columns. Make sure that the table really has no names."""
    first, texts = body[0], body[0].texts
    either = f"Use --header {first.line} if it names the columns, or --header 0 if it is data."
    if len(body) > 1 and len(texts) > 2 and texts == ["", *map(str, range(len(texts) - 1))]:
        return body.pop(0).texts
    whole = all(label(row.cells[0]).lstrip("-").isdigit() for row in body[:SAMPLE_ROWS])
    if len(texts) > 1 and texts == list(map(str, range(len(texts)))) and not whole:
        raise TableError(f"Line {first.line} only counts the columns: {listing(texts, 4)}. {either}")
    words = [texts[j] for j in numeric if j < len(texts) and texts[j][:1].isalpha()]
    if words := [word for word in words if not is_no_value(word)]:
        raise TableError(f"Line {first.line} holds numbers and also {quoted(words[0])}. {either}")
    for last in reversed(above):
        count = len(last.filled)
        adjoins = last.line == first.line - 1 and not last.comment and count > 1
        if not (adjoins or wanted & {folded(label(cell)) for cell in last.cells if not is_number(cell)}):
            continue
        raise TableError(
            f"Line {last.line} has {counted(count, 'name')}, but line {first.line} has "
            f"{counted(width, 'value')}. Give each column one name, name the separator with --delimiter, "
            "or use --header 0 if the table has no names."
        )
    return None
