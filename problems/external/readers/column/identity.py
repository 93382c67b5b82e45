"""Whether two headings in a file belong to one table."""

import re

from problems.errors import shorten
from problems.external.readers.column.headings import SPACED_OUT, Heading
from problems.external.readers.column.table import Table

_NUMBER = re.compile(r"(?<![^\W\d])[-+]?\d[\d.]*(?:[eE][-+]?\d+)?")


def is_same(old: Table, new: Table) -> bool:
    """Whether a table is the next page or the next time step of another."""
    if not (old.heading and new.heading):
        return len(old.latest.cells) == len(new.first.cells) and not new.heading
    if _wording(old.heading) != _wording(new.heading):
        return False
    titles = old.heading.title, new.heading.title
    if not titles[1]:
        new.heading.title = titles[0]
    if not titles[1] or _without_numbers(titles[0]) == _without_numbers(titles[1]):
        return True
    return " for set " in new.heading.text or (
        old.goes_on(new.first, evenly=True) and not SPACED_OUT.search(titles[1])
    )


def two_tables(one: Table, other: Table) -> ValueError:
    return ValueError(
        f"two tables have this column, {_describe(one)} and {_describe(other)}. "
        "Choose one with after, a regex for its title, or leave one out with until"
    )


def _wording(heading: Heading) -> list[str]:
    return _without_numbers(
        " ".join([heading.text, *(part for name in heading.names for part in name.parts)])
    )


def _without_numbers(text: str) -> list[str]:
    return _NUMBER.sub("", text).split()


def _describe(table: Table) -> str:
    heading = table.heading
    words = heading and " ".join((heading.text if " for set " in heading.text else heading.title).split())
    return f"at line {table.line}" + (f" ({shorten(words, 60)!r})" if words else "")
