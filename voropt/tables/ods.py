"""What must be known of an ods workbook before calamine reads it, and that calamine does not tell."""

from typing import IO
from xml.etree.ElementTree import iterparse

from voropt.tables.errors import check_size, unsaved_formula

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


def check_ods(content: IO[bytes]) -> None:
    """Refuse formulas that have no values, and a few bytes that repeat a cell past the limit of size."""
    line = column = width = computed = 0
    filled, unsaved = False, None
    for _, element in iterparse(content):
        if element.tag in (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell"):
            column += int(element.get(f"{_TABLE}number-columns-repeated", 1))
            has_value = element.get(_TYPE) is not None or len(element) > 0
            if has_value:
                filled, width = True, max(width, column)
            if formula := element.get(f"{_TABLE}formula"):
                computed += has_value
                unsaved = unsaved or (line + 1, formula.removeprefix("of:"))
        elif element.tag == f"{_TABLE}table-row":
            line += int(element.get(f"{_TABLE}number-rows-repeated", 1))
            check_size(filled * line * width, width)
            column, filled = 0, False
            element.clear()
        elif element.tag == f"{_TABLE}table":
            line = width = 0
    if unsaved and not computed:
        raise unsaved_formula(*unsaved)
