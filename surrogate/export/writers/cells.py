"""A graph as the formulas of one row of a sheet, which can therefore be filled down.

A vector that has to be kept takes a cell for each entry. Everything else is written into the formulas that
use it. There are no array formulas, and no functions but those that every spreadsheet program has.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from xlsxwriter.utility import xl_col_to_name

from surrogate.core.arrays import Array
from surrogate.export.graph import ELEMENTWISE, REDUCTIONS, Node, half_inverses, ordered

NUMBERS = "Numbers"  # the sheet of constants
# Operations in a formula. A cell's 8,192 characters and 64 nested functions are then out of reach.
_MOST_OPERATIONS = 60
_CHEAP = 4  # operations that are repeated rather than given columns, of which a sheet has only 16,384
_OPERATORS = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/"}
_FUNCTIONS = {"minimum": "MIN", "maximum": "MAX", "log": "LN", "least": "MIN", "most": "MAX"}
_FUNCTIONS |= {name: name.upper() for name in ("abs", "sqrt", "exp", "sin", "sum")}


class Row(NamedTuple):
    """Where formulas go: the row's `number` from 1, and the places from 0 of its first input and its work."""

    number: int
    inputs: int
    work: int


class Layout:
    """Which cell of a row holds what.

    Attributes
    ----------
    starts : the first cell of each node that is kept, counted from the start of the work.
    width : the number of cells of work.
    tables : the matrices for the sheet of constants, each with the row from 0 at which it starts.
    """

    def __init__(self, outputs: Sequence[Node]) -> None:
        nodes = ordered(outputs)
        uses = Counter([*outputs, *(argument for node in nodes for argument in node.arguments)])
        in_ranges = {argument for node in nodes for argument in _ranges(node)}
        repeated = {
            a for node in nodes for a in node.arguments if a.size < node.size and node.operation != "join"
        }
        self.starts: dict[Node, int] = {}
        self.width, self.tables = 0, dict[tuple[bytes, int], tuple[int, Array]]()
        self._height, self._rows = 0, dict[Node, int]()
        operations: Counter[Node] = Counter()
        for node in (node for node in nodes if node.arguments):
            inner = [operations[argument] for argument in node.arguments]
            if node.operation == "join" or (node.operation == "take" and not _ranges(node)):
                count = max(inner)  # these only say which entry is meant
            else:
                count = 1 + sum(inner)
            shared = uses[node] > 1 or node in repeated
            # An operation has up to four arguments, none of which may be large unless it is in a cell.
            if node in in_ranges or count > _MOST_OPERATIONS // 4 or (shared and _is_dear(node, count)):
                self.starts[node], self.width = self.width, self.width + node.size
            else:
                operations[node] = count

    def work(self, row: Row) -> Iterator[tuple[Node, int, str]]:
        """Each cell of work, in order: its node, which entry of that it is, and its formula."""
        return ((node, i, self._formula(node, i, row)) for node in self.starts for i in range(node.size))

    def entry(self, node: Node, i: int, row: Row) -> str:
        i = i if node.size > 1 else 0
        if node.operation == "constant":
            return self._number(node, i)
        if node.operation == "input" or node in self.starts:
            return self._cell(node, i, row)
        return self._formula(node, i, row)

    def _formula(self, node: Node, i: int, row: Row) -> str:
        first, *others = node.arguments
        match node.operation:
            case "join":
                for part in node.arguments:
                    if i < part.size:
                        return self.entry(part, i, row)
                    i -= part.size
            case "take" if others[0].operation == "constant":
                return self.entry(first, int(others[0].data[i]), row)
            case "take":
                return f"INDEX({self._range(first, row)},{self.entry(others[0], i, row)}+1)"
            case "product":
                return f"SUMPRODUCT({self._matrix_row(node, i)},{self._range(first, row)})"
            case "distances":
                return f"SUMPRODUCT(({self._matrix_row(node, i)}-{self._range(first, row)})^2)"
            case "depths":
                rates, nearer = (
                    self._matrix_row(node, i),
                    f"({self._cell(first, i, row)}-{self._range(first, row)})",
                )
                return f"MIN(1,SUMPRODUCT(MAX({nearer}*{rates}+0.5*({rates}>0))))"
            case "average":
                return f"SUMPRODUCT({self._range(first, row)},{self._range(others[0], row)})"
            case name if name in REDUCTIONS:
                return f"{_FUNCTIONS[name]}({self._range(first, row)})"
        given = [self.entry(argument, i, row) for argument in node.arguments]
        if node.operation in _OPERATORS:
            return f"({given[0]}{_OPERATORS[node.operation]}{given[1]})"
        if node.operation == "if_less":
            return "IF({}<{},{},{})".format(*given)
        return f"{_FUNCTIONS[node.operation]}({','.join(given)})"

    def _cell(self, node: Node, i: int, row: Row) -> str:
        start = row.inputs if node.operation == "input" else row.work + self.starts[node]
        return f"{xl_col_to_name(start + i)}{row.number}"

    def _range(self, node: Node, row: Row) -> str:
        if node.operation != "constant":
            return f"{self._cell(node, 0, row)}:{self._cell(node, node.size - 1, row)}"
        top = self._top(node)
        return f"{NUMBERS}!$A${top + 1}:$A${top + node.size}"

    def _number(self, node: Node, i: int) -> str:
        """A formula keeps only 15 digits of a number, so a longer one goes into a cell."""
        if np.isnan(value := float(node.data[i])):
            return "NA()"
        if float(text := f"{value:.15G}") == value:
            return f"({text})" if text.startswith("-") else text
        return f"{NUMBERS}!$A${self._top(node) + i + 1}"

    def _matrix_row(self, node: Node, i: int) -> str:
        number, width = (
            self._top(node) + i + 1,
            node.size if node.operation == "depths" else node.data.shape[1],
        )
        return f"{NUMBERS}!$A${number}:${xl_col_to_name(width - 1)}${number}"

    def _top(self, node: Node) -> int:
        """The row at which the node's constants start. A vector is a column, which may be far the longer."""
        if node not in self._rows:
            table = (
                half_inverses(node.data)
                if node.operation == "depths"
                else node.data.reshape(len(node.data), -1)
            )
            if (key := (table.tobytes(), len(table))) not in self.tables:
                self.tables[key] = self._height, table
                self._height += len(table)
            self._rows[node] = self.tables[key][0]
        return self._rows[node]


def _ranges(node: Node) -> Sequence[Node]:
    """The arguments that the node reads as ranges of cells."""
    if node.operation == "take":
        return () if node.arguments[1].operation == "constant" else node.arguments[:1]
    return () if node.operation in ELEMENTWISE or node.operation == "join" else node.arguments


def _is_dear(node: Node, operations: int) -> bool:
    return operations > (_CHEAP if node.size > 1 else 0) or node.operation in (
        "product",
        "distances",
        "depths",
    )
