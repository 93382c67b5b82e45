"""A study's formulas as graphs, and the numbers that the page shows of each design."""

from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any

import numpy as np

from problems.constraints import Comparison
from problems.expressions.expression import Expression
from problems.expressions.operations import CONSTANTS
from surrogate.export.functions import if_less, least, most, total
from surrogate.export.graph import Node, apply, as_node, design, join, take
from voropt.whatif.subject import Subject

_RENAMED = {"+": "add", "-": "subtract", "*": "multiply", "/": "divide", "**": "power", "pow": "power"}
_RENAMED |= {"asin": "arcsin", "acos": "arccos", "atan": "arctan", "atan2": "arctan2", "round": "rint"}
_COMPOSED: dict[str, Callable[..., Node]] = {
    "negate": lambda a: -a,
    "list": lambda *parts: join(parts),
    "index": lambda array, place: array[[int(place.number)]],
    "radians": lambda a: a * (np.pi / 180),
    "degrees": lambda a: a * (180 / np.pi),
    "sum": total,
    "mean": lambda a: total(a) / a.size,
    "min": lambda *given: reduce(partial(apply, "minimum"), given) if given[1:] else least(*given),
    "max": lambda *given: reduce(partial(apply, "maximum"), given) if given[1:] else most(*given),
}


def graph_of(formula: Expression, values: Mapping[str, Node]) -> Node:
    stack: list[Node] = []
    for kind, what, count in formula.steps:
        if kind == "apply":
            stack[-count:] = [_COMPOSED.get(what, partial(apply, _RENAMED.get(what, what)))(*stack[-count:])]
        elif kind == "name":
            stack.append(values[what] if what in values else as_node(CONSTANTS[what]))
        else:
            stack.append(as_node(np.array(what)))
    return stack[0]


def measures(subject: Subject) -> tuple[list[dict[str, Any]], Node]:
    """The objectives, the limited quantities and the responses, and their graph.

    That takes the design's codes and then the responses' entries. It gives each measure, then each limit's
    value, and then each limit's `Comparison.excess`. An array stands as its largest and its least entry.
    """
    count, units = len(subject.variables), subject.units
    given = design(count + subject.band.value.size)
    values = {name: given[i] for i, name in enumerate(subject.variables)}
    values |= {one.name: given[count + np.array(one.entries)] for one in subject.responses}
    listed: list[tuple[dict[str, Any], Node]] = []
    for formula, sign in subject.objectives:
        about = {"kind": "objective", "label": formula.text, "unit": units.of(formula), "sign": sign}
        listed.append((about | {"uses": formula.names}, graph_of(formula, values)))
    sides = [_worst_entry(limit, values) for limit, _ in subject.limits]
    for (limit, tolerance), (quantity, _, _) in zip(subject.limits, sides, strict=True):
        about = {"kind": "limit", "label": limit.text, "unit": units.of(limit.quantity), "uses": limit.names}
        about |= {"quantity": limit.quantity.text, "equality": limit.equality, "tolerance": tolerance}
        listed.append((about, quantity))
    for one in subject.responses:
        about, whole = {"kind": "response", "unit": units.of(one.name), "uses": [one.name]}, values[one.name]
        about["spread"] = subject.spreads.get(one.name)
        ends = (
            {one.name: whole}
            if whole.size == 1
            else {f"max({one.name})": most(whole), f"min({one.name})": least(whole)}
        )
        listed += [(about | {"label": label}, node) for label, node in ends.items()]
    results = [*(node for _, node in listed), *(side[1] for side in sides), *(side[2] for side in sides)]
    return [about for about, _ in listed], join(results)


def _worst_entry(limit: Comparison, values: Mapping[str, Node]) -> tuple[Node, Node, Node]:
    """The quantity, the limit and the excess there, as in `Comparison.compare`."""
    quantity, bound = graph_of(limit.quantity, values), graph_of(limit.limit, values)
    size = if_less(0, abs(bound), abs(bound), 1)
    excess = (limit.sign * (quantity - bound) + limit.gap) / size + limit.relative_gap
    # An undefined entry is the worst of all.
    badness = if_less(excess, np.inf, abs(excess) if limit.equality else excess, np.inf)
    worst = least(if_less(badness, most(badness), excess.size - 1, np.arange(excess.size)))
    return take(quantity, worst), take(bound, worst), take(excess, worst)
