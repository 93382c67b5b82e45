"""A workbook of plain formulas: a sheet for one design, and a sheet for many.

Every formula is stored with its value, so that a preview, or a program that does not calculate, shows it.
"""

import io
import re
import unicodedata
import zipfile
from typing import Any

import numpy as np
from xlsxwriter import Workbook
from xlsxwriter.utility import xl_col_to_name

from surrogate.export.description import SIGNATURE, Description
from surrogate.export.errors import too_large
from surrogate.export.graph import evaluate, ordered
from surrogate.export.writers.cells import NUMBERS, Layout, Row
from surrogate.export.writers.text import distinct, one_line

MOST_COLUMNS = 16_384  # of a sheet
MOST_NUMBERS = 1_000_000  # they must fit a sheet's 1,048,576 rows, and more would take minutes to open
READY_ROWS = 5  # of the table: enough to show how it works. Each holds the whole model
_FIRST_INPUT = 5  # the row from 0 on the sheet Model
_LIKE_A_CELL = re.compile(r"[A-Z]{1,3}\d+|R|C|RC|TRUE|FALSE", re.IGNORECASE)
_OUTSIDE = "This design is outside what the model was fitted to, so these values are guesses."
_HOW = "Type in the shaded cells. For many designs, fill whole rows down on the sheet Table."
_INCOMPLETE = "Give every input a number, or one of its labels."
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 16},
    "note": {"font_color": "#57606A"},
    "heading": {"bold": True, "bottom": 1},
    "right heading": {"bold": True, "bottom": 1, "align": "right"},
    "input": {"bg_color": "#FFF8E8", "border": 1, "border_color": "#D8DEE4", "align": "right"},
    "unit": {"indent": 1},
    "unit heading": {"bold": True, "bottom": 1, "indent": 1},
    "flag": {"align": "right"},
    "alarm": {"bold": True, "font_color": "#B34700"},
    "outside": {"bg_color": "#B34700", "font_color": "#FFFFFF"},
}


def write(description: Description, stem: str) -> tuple[bytes, list[str]]:
    layout = Layout([description.value, description.outside])
    _check_size(description, layout)
    data = io.BytesIO()
    with Workbook(data, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        book.set_properties({"title": one_line(stem), "comments": one_line(description.origin)})
        sheets = _Sheets(book, description, layout)
        sheets.model(stem)
        sheets.table()
        sheets.work_and_numbers()
    with zipfile.ZipFile(data, "a") as archive:
        archive.comment = SIGNATURE.encode()
    return data.getvalue(), []


def defined_names(description: Description) -> list[str]:
    """Of the inputs, the outputs and the flag. ``width [mm]`` gives ``width``, and ``t1`` gives ``t1_``."""
    names = []
    for one in description.quantities:
        bare = re.sub(rf"\s*[\[(]{re.escape(one.unit)}[\])]$", "", one.name) if one.unit else one.name
        letters = (
            c if c.isalpha() or c in "0123456789" else "_" for c in unicodedata.normalize("NFKC", bare)
        )
        name = re.sub("_+", "_", "".join(letters)).strip("_")[:200]
        # Excel takes a name that starts like the cell R1C1 for that, whatever follows.
        starts_badly = not name[:1].isalpha() or re.match(r"[RC]\d|RC\d", name, re.IGNORECASE)
        names.append("_" + name if starts_badly else name + "_" * bool(_LIKE_A_CELL.fullmatch(name)))
    return distinct([*names, "outside"], ignore_case=True)


def _check_size(description: Description, layout: Layout) -> None:
    columns = 2 * len(description.inputs) + layout.width + len(description.outputs) + 2
    nodes = ordered([description.value])
    tables = {
        (node.data.tobytes(), node.size**2 if node.operation == "depths" else node.data.size)
        for node in nodes
    }
    if columns > MOST_COLUMNS:
        need = f"one prediction takes {columns:,} columns, and a sheet has {MOST_COLUMNS:,}"
    elif (count := sum(size for _, size in tables)) > MOST_NUMBERS:
        need = f"it takes {count:,} cells of constants, and the limit is {MOST_NUMBERS:,}"
    else:
        return
    raise too_large("a workbook", need, ".c, .fmu or .onnx")


class _Sheets:
    """Text is always written as a string, so that a name such as ``=1+1`` is never taken for a formula."""

    def __init__(self, book: Any, description: Description, layout: Layout) -> None:
        self.book, self.description, self.layout = book, description, layout
        self.styles = {name: book.add_format(style) for name, style in _STYLES.items()}
        self.front, self.many, self.work, self.numbers, self.labels = (
            book.add_worksheet(name) for name in ("Model", "Table", "Work", NUMBERS, "Labels")
        )
        self.start = np.array([one.start for one in description.inputs])
        graph = evaluate([description.value, description.outside], self.start[None])
        self.values = {node: values[0] for node, values in graph.items()}
        self.names = defined_names(description)

    def model(self, title: str) -> None:
        sheet, styles, description = self.front, self.styles, self.description
        n, count = len(description.inputs), len(description.outputs)
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        longest = max(len(one.name) for one in description.quantities)
        for column, width in enumerate([min(max(longest + 2, 14), 50), 16, 10, 15, 15, 3, 22]):
            sheet.set_column(column, column, width)
        sheet.write_string(0, 0, one_line(title), styles["title"])
        sheet.write_string(1, 0, one_line(description.origin), styles["note"])
        sheet.write_string(2, 0, _HOW, styles["note"])
        self._headings(_FIRST_INPUT - 1, "Input", "Value", "Unit", "Valid from", "to", "", "Name in formulas")
        for i, one in enumerate(description.inputs):
            at = _FIRST_INPUT + i
            self._named_row(at, one.name, one.unit, self.names[i])
            self._input(sheet, i, at, 1, at)
            if not one.labels:
                sheet.write_row(at, 3, [one.low, one.high], self._digits(one.high - one.low or one.high))
        top = _FIRST_INPUT + n + 2
        self._headings(
            top - 1, "Output", "Prediction", "Unit", "Held-out RMSE", "Quality", "", "Name in formulas"
        )
        typed = [f"Model!$B${_FIRST_INPUT + i + 1}" for i in range(n)]
        for j, (formula, value) in enumerate(self._calculation(self.work, 0, typed, 0)):
            self.work.write_formula(0, n + self.layout.width + 1 + j, formula, None, value)
            result = f"=Work!{xl_col_to_name(n + self.layout.width + 1 + j)}1"
            sheet.write_formula(
                top + j, 1, result, self._digits(value, bold=True) if j < count else styles["flag"], value
            )
        for j, output in enumerate(description.outputs):
            self._named_row(top + j, output.name, output.unit, self.names[n + j])
            error = "unknown" if output.error is None else float(f"{output.error:.3g}")
            sheet.write(top + j, 3, error, styles["flag"])
            sheet.write_string(top + j, 4, one_line(output.quality), styles["flag"])
        self._named_row(top + count, "outside", "", self.names[-1])
        flag = f"B{top + count + 1}"
        alarm = f'=IF(ISERROR({flag}),"{_INCOMPLETE}",IF({flag},"{_OUTSIDE}",""))'
        sheet.write_formula(top - 2, 0, alarm, styles["alarm"], "")
        for k, note in enumerate(description.notes):
            sheet.write_string(top + count + 2 + k, 0, one_line(note), styles["alarm"])

    def table(self) -> None:
        """The work lies hidden between the inputs and the outputs, so that filling down takes it along."""
        sheet, description = self.many, self.description
        n, count = len(description.inputs), len(description.outputs)
        first_output = 2 * n + self.layout.width + 1
        headings = (
            [one.name for one in description.inputs],
            [*(one.name for one in description.outputs), "outside"],
        )
        for start, names in zip((0, first_output), headings, strict=True):
            for column, name in enumerate(names, start):
                sheet.write_string(0, column, one_line(name), self.styles["right heading"])
                sheet.set_column(column, column, min(max(len(name) + 2, 13), 40))
        sheet.set_column(n, first_output - 1, None, None, {"hidden": True})
        sheet.freeze_panes(1, 0)
        shown = [*map(self._digits, self.values[description.value]), self.styles["flag"]]
        for at in range(1, READY_ROWS + 1):
            for i in range(n):
                self._input(sheet, i, at, i, at if at < READY_ROWS else MOST_NUMBERS)
            typed = [f"{xl_col_to_name(i)}{at + 1}" for i in range(n)]
            for j, (formula, value) in enumerate(self._calculation(sheet, at, typed, n)):
                sheet.write_formula(at, first_output + j, formula, shown[j], value)
        flag = f"${xl_col_to_name(first_output + count)}2"
        rule = {"type": "formula", "criteria": f"={flag}=TRUE", "format": self.styles["outside"]}
        sheet.conditional_format(1, first_output, MOST_NUMBERS, first_output + count, rule)

    def work_and_numbers(self) -> None:
        for top, table in self.layout.tables.values():
            for at, row in enumerate(table.tolist(), top):
                self.numbers.write_row(at, 0, row)
        for i, one in enumerate(self.description.inputs):
            for k, label in enumerate(one.labels):
                self.labels.write_string(k, i, one_line(label))
        for sheet in (self.work, self.numbers, self.labels):
            sheet.hide()

    def _calculation(self, sheet: Any, at: int, typed: list[str], first: int) -> list[tuple[str, Any]]:
        """Write the work in row `at` from the column `first`. Gives the outputs' formulas, and the flag's.

        A blank cell would count as 0, so an input that is no number is an error, and so is missing work.
        """
        layout, description, n = self.layout, self.description, len(typed)
        row = Row(at + 1, first, first + n)
        for i, (cell, one) in enumerate(zip(typed, description.inputs, strict=True)):
            formula = f"=IF(ISNUMBER({cell}),{cell},NA())"
            if one.labels:  # MATCH would take * and ? for wildcards
                labels = self._labels(i)
                index = f'SUMPRODUCT(EXACT({cell}&"",{labels})*ROW({labels}))'
                formula = f"=IF({index}>0,{index}-1,{formula[1:] if self._takes_index(i) else 'NA()'})"
            sheet.write_formula(at, first + i, formula, None, self.start[i])
        for column, (node, i, formula) in enumerate(layout.work(row), row.work):
            value = self.values[node][i]
            sheet.write_formula(at, column, f"={formula}", None, value if np.isfinite(value) else "#N/A")
        inputs = f"{xl_col_to_name(first)}{at + 1}:{xl_col_to_name(first + n - 1)}{at + 1}"
        sheet.write_formula(at, row.work + layout.width, f"=COUNT({inputs})", None, n)
        ready = f"{xl_col_to_name(row.work + layout.width)}{at + 1}={n}"
        outputs = enumerate(self.values[description.value].tolist())
        results: list[tuple[str, Any]] = [
            (layout.entry(description.value, j, row), value) for j, value in outputs
        ]
        results.append((f"{layout.entry(description.outside, 0, row)}>0", False))
        return [(f"=IF({ready},{formula},NA())", value) for formula, value in results]

    def _labels(self, i: int) -> str:
        column = xl_col_to_name(i)
        return f"Labels!${column}$1:${column}${len(self.description.inputs[i].labels)}"

    def _takes_index(self, i: int) -> bool:
        """Among labels such as 2 and 316L, the number 1 is more likely a slip than an index."""
        return not any(re.fullmatch(r"[-+.\d]+", label) for label in self.description.inputs[i].labels)

    def _input(self, sheet: Any, i: int, at: int, column: int, last: int) -> None:
        """Input i's cell in the row `at`, with its checks down to the row `last`."""
        one, style = self.description.inputs[i], self.styles["input"]
        if one.labels:
            sheet.write_string(at, column, one_line(one.labels[0]), style)
            choice = {"validate": "list", "source": f"={self._labels(i)}", "error_type": "warning"}
            sheet.data_validation(at, column, last, column, choice)
            return
        sheet.write_number(at, column, one.start, style)
        cell, slack = f"{xl_col_to_name(column)}{at + 1}", one.slack
        beyond = f"=AND(ISNUMBER({cell}),OR({cell}<{one.low - slack:.15G},{cell}>{one.high + slack:.15G}))"
        rule = {"type": "formula", "criteria": beyond, "format": self.styles["outside"]}
        sheet.conditional_format(at, column, last, column, rule)

    def _digits(self, size: float, bold: bool = False) -> Any:
        """A format that shows five digits of a number of this size. No model has more to offer."""
        places = 4 - int(np.floor(np.log10(abs(size)))) if size and np.isfinite(size) else 4
        pattern = f"0.{'0' * places}".rstrip(".") if -4 < places < 9 else "0.0000E+00"
        return self.book.add_format({"num_format": pattern, "bold": bold})

    def _headings(self, at: int, *texts: str) -> None:
        for column, text in enumerate(texts):
            self.front.write_string(
                at,
                column,
                text,
                self.styles[{0: "heading", 2: "unit heading", 6: "heading"}.get(column, "right heading")],
            )

    def _named_row(self, at: int, name: str, unit: str, defined: str) -> None:
        self.front.write_string(at, 0, one_line(name))
        self.front.write_string(at, 2, one_line(unit), self.styles["unit"])
        self.front.write_string(at, 6, defined, self.styles["note"])
        self.book.define_name(defined, f"=Model!$B${at + 1}")
