"""The 10-, 25- and 72-bar trusses, in inches, kips and pounds, with gradients."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from problems.constraints import Constraint
from problems.problem import Problem
from problems.structures import Truss, TrussAnalysis

MODULUS = 10_000.0  # ksi, and the density in lb/in^3: the literature's aluminium
DENSITY = 0.1
TOLERANCE = 1e-3  # the violation that comparisons on these trusses allow

Groups = list[list[tuple[int, int]]]  # of members, each a pair of nodes


def _analysis(
    nodes: Any, groups: Groups, supports: Iterable[int], loads: Any, **reported: Any
) -> TrussAnalysis:
    """The members of each group share one variable, a1, a2, ..."""
    members = [member for group in groups for member in group]
    truss = Truss(nodes, members, supports=supports, loads=loads, modulus=MODULUS, density=DENSITY)
    return TrussAnalysis(truss, [f"a{k}" for k, group in enumerate(groups, 1) for _ in group], **reported)


def _read_groups(text: str) -> Groups:
    """Groups of members as the literature lists them, with nodes counted from 1."""
    pairs = [[member.split("-") for member in group.split()] for group in text.split(",")]
    return [[(int(first) - 1, int(second) - 1) for first, second in group] for group in pairs]


def ten_bar() -> TrussAnalysis:
    nodes = [(x, y) for x in (720, 360, 0) for y in (360, 0)]
    groups = _read_groups("5-3, 3-1, 6-4, 4-2, 3-4, 1-2, 5-4, 6-3, 3-2, 4-1")
    return _analysis(nodes, groups, [4, 5], {1: (0, -100), 3: (0, -100)})


def twenty_five_bar() -> TrussAnalysis:
    corners = [(-1, 1), (1, 1), (1, -1), (-1, -1)]
    nodes = [(-37.5, 0.0, 200), (37.5, 0.0, 200)]
    nodes += [(half * x, half * y, z) for half, z in ((37.5, 100), (100, 0)) for x, y in corners]
    groups = _read_groups(
        "1-2, 1-4 2-3 1-5 2-6, 2-5 2-4 1-3 1-6, 3-6 4-5, 3-4 5-6, "
        "3-10 6-7 4-9 5-8, 3-8 4-7 6-9 5-10, 3-7 4-8 5-9 6-10"
    )
    loads: list[dict[int, tuple[float, ...]]] = [
        {0: (0, 20, -5), 1: (0, -20, -5)},
        {0: (1, 10, -5), 1: (0, 10, -5), 2: (0.5, 0, 0), 5: (0.5, 0, 0)},
    ]
    return _analysis(nodes, groups, range(6, 10), loads)


def seventy_two_bar() -> TrussAnalysis:
    nodes = [(x, y, 60 * level) for level in range(5) for x, y in ((0, 0), (120, 0), (120, 120), (0, 120))]
    sides = [(corner, (corner + 1) % 4) for corner in range(4)]
    groups = []
    for low in range(0, 16, 4):
        high = low + 4
        groups += [
            [(low + a, high + a) for a in range(4)],
            [member for a, b in sides for member in ((low + a, high + b), (low + b, high + a))],
            [(high + a, high + b) for a, b in sides],
            [(high, high + 2), (high + 1, high + 3)],
        ]
    top = range(16, 20)
    loads = [{16: (5, 5, -5)}, dict.fromkeys(top, (0, 0, -5))]
    return _analysis(nodes, groups, range(4), loads, displacements=[(k, axis) for k in top for axis in "xy"])


@dataclass(frozen=True)
class Case:
    """A truss and its limits. `compression` gives each group's, where that differs from the tension's."""

    analysis: Callable[[], TrussAnalysis]
    optimum: float
    bounds: tuple[float, float]
    start: float
    tension: float = 25
    compression: tuple[float, ...] = ()
    displacement: float | None = None
    buckling: bool = False


_COMPRESSION_25 = (35.092, 11.590, 17.305, 35.092, 35.092, 6.759, 6.959, 11.082)
CASES = {
    "ten_bar_stress": Case(ten_bar, 1593.180909, (0.1, 50), 10),
    "ten_bar_displacement": Case(ten_bar, 5060.853660, (0.1, 50), 10, displacement=2),
    "twenty_five_bar": Case(twenty_five_bar, 545.1627102, (0.01, 5), 1, 40, _COMPRESSION_25, 0.35),
    "seventy_two_bar": Case(seventy_two_bar, 379.6148024, (0.1, 5), 1, displacement=0.25),
    "ten_bar_buckling": Case(ten_bar, 4165.664151, (0.1, 50), 10, buckling=True),
    "seventy_two_bar_buckling": Case(seventy_two_bar, 567.3786830, (0.1, 5), 1, buckling=True),
}


def sizing(name: str, *, forces: bool = True, tolerance: float | None = TOLERANCE) -> Problem:
    """The least weight of one of `CASES`. Stresses are ``force / [areas]``, or else the response."""
    case = CASES[name]
    analysis = case.analysis()
    stress = analysis.stress_formula if forces else "stress"
    compression = f"{-case.tension}"
    if case.compression:
        by_group = dict(zip(analysis.variables, case.compression, strict=True))
        compression = analysis.listed([-by_group[str(area)] for area in analysis.areas])
    lines = [f"{compression} <= {stress} <= {case.tension}"]
    if case.displacement:
        lines.append(f"-{case.displacement} <= displacement <= {case.displacement}")
    if case.buckling:
        euler = analysis.listed(-4 * MODULUS / analysis.truss.lengths**2)
        lines.append(f"{stress} >= {euler} * {analysis.listed(analysis.areas)}")
    return Problem(
        analysis,
        dict.fromkeys(analysis.variables, case.bounds),
        minimize=analysis.weight_formula,
        constraints=[Constraint(line, tolerance) for line in lines],
        x0=dict.fromkeys(analysis.variables, case.start),
        name=name,
        optimum=case.optimum,
    )
