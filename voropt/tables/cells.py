"""What one cell may mean, before its column and the rest of the table have had their say."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from typing import NamedTuple

from problems.external.numbers import parse_number
from voropt.tables.errors import check_size
from voropt.tables.units import split_unit

Cell = str | float  # a workbook knows its numbers; a text file holds only text

HEAD = 200  # lines that show a file's separator, or which program wrote it; more would only take longer
SAMPLE_ROWS = 300  # that show which columns hold numbers, even below a long preamble


class Row(NamedTuple):
    line: int
    cells: list[Cell]
    comment: bool = False

    @property
    def texts(self) -> list[str]:
        return [label(cell) for cell in self.cells]

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]

    def at(self, columns: Iterable[int]) -> list[Cell]:
        """Its cells in those of the columns that it reaches."""
        return [self.cells[j] for j in columns if j < len(self.cells)]


class Readings(NamedTuple):
    """A cell's value with a decimal point and with a decimal comma; None where that gives no number."""

    point: float | None
    comma: float | None


NO_NUMBER = Readings(None, None)
_LONGEST_NUMBER = 400  # characters: the largest float, written out in full, has 309 digits
_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:([, '’])\d{3}(?:\1\d{3})*|(?:,\d\d)+,\d{3})(?:\.\d*)?", re.ASCII),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([. '’])\d{3}(?:\1\d{3})*(?:,\d*)?", re.ASCII),
}
_NO_LABEL = re.compile(r"|n/a|#n/a|nan|null|<na>|#[a-z/0]+[!?]|#{3,}|\*{3,}|err:\d+", re.IGNORECASE)
_NO_VALUE = re.compile(
    r"[-–—?./]+|n\.?a\.?|n\.d\.|none|missing|tbd|fail(ed|ure)?|err(or)?|crash(ed)?|diverged|time(d )?out|#nv"
    r"|[-+]?(nan(\(ind\))?|inf|infinity|∞|1\.#(inf|ind|qnan)\d*)",
    re.IGNORECASE,
)
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f\u200b\u200e\u200f\u202a-\u202e]")
_BETWEEN_WORDS = re.compile(r"[\s_]|(?<=\w)-(?=\w)")
_ACCOUNTING = re.compile(r"\((\d[\d.,]+)\)|(\d[\d.,]*)-")  # negative: (12.5) or 12.5-
_FORMULA_GUARD = re.compile(r"'(?='*\s*[-=+@])")


def within_limits(rows: Iterable[Row]) -> list[Row]:
    """The rows, which are given up as soon as they are too many or too wide."""
    kept, cells = [], 0
    for row in rows:
        cells += len(row.cells) or 1
        check_size(cells, len(row.cells))
        kept.append(row)
    return kept


def cleaned(text: str) -> str:
    """Without padding, invisible characters, or the apostrophe that keeps a spreadsheet from running it."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    text = text.strip()
    return text[1:] if _FORMULA_GUARD.match(text) else text


def typed_cell(value: object) -> Cell:
    """A value from a file that knows its types."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else cleaned(str(value))


def folded(text: str) -> str:
    """The form in which two spellings of a name or a label are equal."""
    return _BETWEEN_WORDS.sub("", unicodedata.normalize("NFKC", text).casefold()).rstrip(".")


def label(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(float(cell)).removesuffix(".0")


def readings(cell: Cell) -> Readings:
    """``1.5`` -> (1.5, None); ``1,5`` -> (None, 1.5); ``1,234`` -> (1234, 1.234); ``12`` -> (12, 12)."""
    if not isinstance(cell, str):
        return Readings(cell, cell)
    if not cell or len(cell) > _LONGEST_NUMBER:
        return NO_NUMBER
    if _PLAIN.fullmatch(cell) and cell[-4:-3] != ".":
        value = float(cell)
        return Readings(value, None if "." in cell else value)
    if not cell.isascii():
        if any(unicodedata.category(character) == "No" for character in cell):
            return NO_NUMBER  # normalising would turn 10² into 102
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    if negative := _ACCOUNTING.fullmatch(cell):
        cell = "-" + (negative[1] or negative[2])
    if not (cell[-1].isdigit() or cell[-1] in ".,"):
        return NO_NUMBER
    return Readings(_read(cell, "."), _read(cell, ","))


def _read(text: str, mark: str) -> float | None:
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(f"[^-+0-9{mark}]", "", text)
    elif mark == "," and ("." in text or text[0] == "," or text[-1] == ","):
        return None
    try:
        return parse_number(text.replace(mark, "."))
    except ValueError:
        return None


def is_number(cell: Cell) -> bool:
    return readings(cell) != NO_NUMBER


def has_number(cell: Cell) -> bool:
    """Whether the cell is a number, with or without a unit."""
    return is_number(cell) or is_number(split_unit(str(cell))[0])


def is_no_label(cell: Cell) -> bool:
    """Whether the cell is empty in any column. Among labels, ``none`` and ``-`` are labels too."""
    return isinstance(cell, str) and bool(_NO_LABEL.fullmatch(cell))


def is_no_value(cell: Cell, missing: Collection[str] = ()) -> bool:
    """Whether the cell stands for a missing value in a column of numbers."""
    return label(cell) in missing or is_no_label(cell) or bool(_NO_VALUE.fullmatch(str(cell)))
