"""What a page is about, in the same form for a study and for a saved model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from problems.arrays import Array
from problems.constraints import Comparison
from problems.expressions.expression import Expression
from problems.units import Units
from problems.variables import Variable
from surrogate.export.graph import Node

MOST_NUMBERS = 2_000_000  # about 21 MB of page, which most mail servers still carry


class Band(NamedTuple):
    """Graphs of the design's codes: the responses' entries, and the ends of their 90 % intervals."""

    value: Node
    low: Node
    high: Node


class Response(NamedTuple):
    """Its `entries` among all the responses', and how well it is modelled: a `grade`, and a `remark`."""

    name: str
    entries: Sequence[int]
    grade: str = ""
    remark: str = ""
    has_band: bool = True


class Analysed(NamedTuple):
    """One analysis, by codes x and the responses' entries y, which are NaN where it gave none."""

    number: int
    status: str  # feasible, infeasible, failed, or unjudged
    x: Array
    y: Array


@dataclass
class Subject:
    """`start` holds the codes of the design at which the page opens, which is called `start_name`.

    `limits` pairs each comparison with its tolerance. `front` lists the numbers of its analyses in order.
    `spreads` says how much each response varies, if there are no analyses to show it. Each of the `doubts`
    is a sentence, and a graph that is 1 where it is true.
    """

    title: str
    variables: Mapping[str, Variable]
    units: Units
    start: Array
    start_name: str
    responses: list[Response]
    band: Band
    objectives: list[tuple[Expression, float]] = field(default_factory=list)
    limits: list[tuple[Comparison, float]] = field(default_factory=list)
    analyses: list[Analysed] = field(default_factory=list)
    front: list[int] = field(default_factory=list)
    spreads: dict[str, float] = field(default_factory=dict)
    doubts: list[tuple[str, Node]] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    truth: str = "analysed"  # the word for where the values in `analyses` came from
