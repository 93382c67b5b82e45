"""A graph as the body of a function in C or JavaScript, whose statements differ in only a few words.

Each vector that has to be kept is filled by one loop over its entries i, and each sum is one loop. Whatever
only one loop needs is computed inside it. So a kernel's terms are never stored, and a blend skips the local
models whose weight is 0.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from surrogate.export.graph import ELEMENTWISE, REDUCTIONS, Node, ordered

_LONGEST = 100  # characters of an expression that is written into another, which keeps lines readable
_OPERATORS = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/"}
# A loop is known by the node that it computes, and by the part of that if it is a join.
Loop = tuple[Node, int]


class Language(NamedTuple):
    """Its words. Each of `functions` is the name of an operation's function, where that is not its own."""

    constant: str
    variable: str
    counter: str
    whole: str  # a format that turns a double into an index
    nan: str
    infinity: str
    functions: Mapping[str, str]


class Tables:
    """The constants of a file, which its functions share, by their names."""

    def __init__(self, prefix: str) -> None:
        self.prefix = prefix
        self.arrays: dict[str, np.ndarray] = {}
        self._names: dict[tuple[str, bytes], str] = {}

    def name(self, values: np.ndarray) -> str:
        key = values.dtype.str, values.tobytes()
        name = self._names.setdefault(key, f"{self.prefix}{len(self._names)}")
        self.arrays[name] = values.ravel()
        return name


class Body:
    """The `lines` that compute each of the `targets` from the array x, into the array of that name.

    `work` holds the size of each array that they need besides, and `called` the operations that they call
    as functions. Those that no language has are: dot(table, start, v, n), gap(table, start, v, n), which is a
    squared distance, and depths(sites, count, n, squared, result).
    """

    def __init__(self, targets: Mapping[str, Node], language: Language, tables: Tables) -> None:
        self.lines: list[str] = []
        self.work: dict[str, int] = {}
        self.called: set[str] = set()
        self._language, self._tables = language, tables
        # Copying to a target is one more join, of one part. Its data tell two targets of one node apart.
        copies = {
            Node("join", node.size, [node], np.array([k])): name
            for k, (name, node) in enumerate(targets.items())
        }
        nodes = ordered(copies)
        self._names = {node: "x" for node in nodes if node.operation == "input"} | copies
        self._count, self._free = 0, defaultdict[int, list[str]](list)
        kept, self._members = _schedule(nodes, copies)
        last_reader = {read: node for node in kept for read in self._reads(node)}
        for node in kept:
            self._compute(node)
            for read in self._reads(node):
                if last_reader[read] == node and self._names.get(read) in self.work:
                    self._free[read.size].append(self._names[read])

    def _reads(self, node: Node) -> dict[Node, None]:
        inside = [member for part in range(len(node.arguments)) for member in self._members[node, part]]
        return dict.fromkeys(argument for one in (node, *inside) for argument in one.arguments)

    def _compute(self, node: Node) -> None:
        language, operation = self._language, node.operation
        if operation in REDUCTIONS or operation == "average":
            name = self._names[node] = self._new("s")
            first = {"least": language.infinity, "most": f"-{language.infinity}"}.get(operation, "0.0")
            self.lines.append(f"{language.variable} {name} = {first};")
            lines, entry = self._inside((node, 0), node.arguments[-1])
            if operation == "average":
                weight = self._entry(node.arguments[0], {})
                lines = [f"if (!({weight} > 0.0)) continue;", *lines, f"{name} += {weight} * {entry};"]
            elif operation == "sum":
                lines.append(f"{name} += {entry};")
            else:
                lines.append(
                    f"{name} = {self._call('minimum' if operation == 'least' else 'maximum', name, entry)};"
                )
            self._loop(node.arguments[0].size, lines)
        elif operation == "depths":
            sites, (count, n) = self._tables.name(node.data), node.data.shape
            given = sites, str(count), str(n), self._whole(node.arguments[0]), self._array(node)
            self.lines.append(f"{self._call('depths', *given)};")
        elif operation == "join":
            name, start = self._array(node), 0
            for k, part in enumerate(node.arguments):
                lines, entry = self._inside((node, k), part)
                place = str(start) if part.size == 1 else f"{start} + i" if start else "i"
                self._loop(part.size, [*lines, f"{name}[{place}] = {entry};"])
                start += part.size
        elif node.size == 1:
            formula, self._names[node] = self._formula(node, {}), self._new("s")
            self.lines.append(f"{language.constant} {self._names[node]} = {formula};")
        else:
            lines, known = self._locals((node, 0), node.arguments)
            formula = self._formula(node, known)
            self._loop(node.size, [*lines, f"{self._array(node)}[i] = {formula};"])

    def _loop(self, size: int, lines: list[str]) -> None:
        if size == 1:
            self.lines += lines
        else:
            opening = f"for ({self._language.counter} i = 0; i < {size}; i++) {{"
            self.lines += [opening, *(f"    {line}" for line in lines), "}"]

    def _inside(self, loop: Loop, wanted: Node) -> tuple[list[str], str]:
        lines, known = self._locals(loop, [wanted])
        return lines, self._entry(wanted, known)

    def _locals(self, loop: Loop, wanted: Sequence[Node]) -> tuple[list[str], dict[Node, str]]:
        """The lines that open a loop, and the text for entry i of each node that is computed in it."""
        lines, known, members = [], dict[Node, str](), self._members[loop]
        uses = Counter([*wanted, *(argument for member in members for argument in member.arguments)])
        for member in members:
            known[member] = formula = self._formula(member, known)
            if uses[member] > 1 or len(formula) > _LONGEST:
                known[member] = self._new("e")
                lines.append(f"{self._language.constant} {known[member]} = {formula};")
        return lines, known

    def _entry(self, node: Node, known: Mapping[Node, str]) -> str:
        if node in known:
            return known[node]
        if (number := node.number) is not None:
            return _literal(number, self._language)
        return self._whole(node) + ("[i]" if node.size > 1 else "[0]" * (node.operation == "input"))

    def _whole(self, node: Node) -> str:
        return self._tables.name(node.data) if node.operation == "constant" else self._names[node]

    def _formula(self, node: Node, known: Mapping[Node, str]) -> str:
        """Entry i of the node, from its arguments."""
        first, i = node.arguments[0], "i" if node.size > 1 else "0"
        if node.operation == "take":
            return f"{self._whole(first)}[{self._place(node.arguments[1], known)}]"
        if node.operation == "distances":
            n = node.data.shape[1]
            return self._call("gap", self._tables.name(node.data), f"{i} * {n}", self._whole(first), str(n))
        if node.operation == "product":
            rows, n = node.data.shape
            if rows <= n and rows > 1 and not np.triu(node.data, (lead := n - rows + 1)).any():
                # Half of a triangular matrix is zeros. Row i has lead + i other entries.
                table = self._tables.name(node.data[np.tril_indices(rows, lead - 1, n)])
                return self._call(
                    "dot", table, f"i * (i + {2 * lead - 1}) / 2", self._whole(first), f"i + {lead}"
                )
            return self._call("dot", self._tables.name(node.data), f"{i} * {n}", self._whole(first), str(n))
        given = [self._entry(argument, known) for argument in node.arguments]
        if node.operation in _OPERATORS:
            return f"({given[0]} {_OPERATORS[node.operation]} {given[1]})"
        if node.operation == "if_less":
            return "({} < {} ? {} : {})".format(*given)
        return self._call(node.operation, *given)

    def _place(self, places: Node, known: Mapping[Node, str]) -> str:
        if places.operation != "constant":
            return self._language.whole.format(self._entry(places, known))
        at = places.data.astype(np.int32)
        if places.number is not None:
            return str(at[0])
        return f"{at[0]} + i" if (np.diff(at) == 1).all() else f"{self._tables.name(at)}[i]"

    def _call(self, operation: str, *given: str) -> str:
        self.called.add(operation)
        return f"{self._language.functions.get(operation, operation)}({', '.join(given)})"

    def _array(self, node: Node) -> str:
        """Where the node is kept. An array that nothing reads any more is used again, to spare stack."""
        if node not in self._names:
            free = self._free[node.size]
            self._names[node] = free.pop() if free else self._new("v")
            self.work[self._names[node]] = node.size
        return self._names[node]

    def _new(self, letter: str) -> str:
        self._count += 1
        return f"{letter}{self._count}"


def _literal(number: float, language: Language) -> str:
    text = language.nan if np.isnan(number) else repr(float(number)).replace("inf", language.infinity)
    return f"({text})" if text.startswith("-") else text


def _schedule(nodes: list[Node], targets: Mapping[Node, str]) -> tuple[list[Node], dict[Loop, list[Node]]]:
    """The nodes that are kept, in order, and the others by the one loop that needs them."""
    needed_whole, needed_in = set(targets), defaultdict[Node, set[Loop]](set)
    kept, members = list[Node](), defaultdict[Loop, list[Node]](list)
    for node in reversed(nodes):
        if not node.arguments:
            continue
        by_entry = node.operation in ELEMENTWISE or node.operation in ("take", "product", "distances")
        if by_entry and node.size > 1 and node not in needed_whole and len(needed_in[node]) == 1:
            (loop,) = needed_in[node]
            members[loop].append(node)
        else:
            loop = node, 0
            kept.append(node)
        for k, argument in enumerate(node.arguments):
            if k == 0 and node.operation in ("take", "product", "distances", "depths", "average"):
                needed_whole.add(argument)
            else:
                needed_in[argument].add((node, k) if node.operation == "join" else loop)
    for own in members.values():
        own.reverse()
    return kept[::-1], members
