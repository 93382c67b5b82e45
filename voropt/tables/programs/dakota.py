"""Dakota's tabular data where a string holds a blank, which Dakota does not quote."""

import re

from voropt.tables.cells import is_no_value, is_number
from voropt.tables.layout import Layout, plain_rows, squared


def read_dakota(lines: list[str], notes: list[str]) -> Layout | None:
    if not lines[0].startswith("%eval_id "):
        return None
    names = lines[0][1:].split()
    if all(len(line.split()) <= len(names) for line in lines):
        return None
    labelled = 1 + (names[1:2] == ["interface"])
    rows = plain_rows(lines, 1, lambda line: _cells(line, len(names), labelled), "%")
    return squared(names, rows, True, notes)


def _cells(line: str, width: int, labelled: int) -> list[str]:
    """By blanks, by wider gaps, or with each run of words as one string: whichever gives `width` cells."""
    tokens = line.split()
    joined = tokens[:labelled]
    for before, token in zip(["0", *tokens[labelled:]], tokens[labelled:], strict=False):
        if any(is_number(each) or is_no_value(each) for each in (before, token)):
            joined.append(token)
        else:
            joined[-1] += f" {token}"
    return next((c for c in (tokens, re.split(r"\s{2,}", line.strip()), joined) if len(c) == width), tokens)
