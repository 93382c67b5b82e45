"""A truss as the analysis of a problem."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from problems.array_variables import flattened
from problems.arrays import Array
from problems.errors import ProblemError, suggestion
from problems.structures.truss import Truss, TrussSolution

RESPONSES = ("weight", "force", "stress", "displacement")


class TrussAnalysis:
    """Maps a design to a truss's weight, forces, stresses and displacements, with their gradients.

    The arrays run through the first load case, then the second, and so on. `solve` gives the
    geometry, areas and stresses of a design, for instance to draw it.

    Parameters
    ----------
    areas
        For each member, the name of the variable that is its area, or a fixed area.
    coordinates
        The variables that move nodes: ``{(node, "y"): "height"}``.
    members, displacements
        The members, and the (node, direction) pairs, to report. By default all members, and all
        directions that are not held.
    responses
        Which of ``weight``, ``force``, ``stress`` and ``displacement`` to return.
    gradients
        Whether to return gradients.
    """

    def __init__(
        self,
        truss: Truss,
        areas: Sequence[str | float],
        *,
        coordinates: Mapping[tuple[int, str], str] | None = None,
        members: Iterable[int] | None = None,
        displacements: Iterable[tuple[int, str]] | None = None,
        responses: Iterable[str] = RESPONSES,
        gradients: bool = True,
    ) -> None:
        count = len(truss.members)
        if isinstance(areas, str) or len(areas) != count:
            raise ProblemError(f"Give a variable's name, or a fixed area, for each of the {count} members.")
        self.truss, self.areas, self.gradients = truss, list(areas), gradients
        self.responses = (responses,) if isinstance(responses, str) else tuple(responses)
        for name in self.responses:
            if name not in RESPONSES:
                raise ProblemError(f"A truss has no response {name!r}.{suggestion(name, RESPONSES)}")
        self.members = list(range(count) if members is None else members)
        if not self.members or not set(self.members) <= set(range(count)):
            raise ProblemError(f"The members to report must be among 0 to {count - 1}.")
        self._coordinates = {truss.locate(*at, "A coordinate"): v for at, v in (coordinates or {}).items()}
        self._watched = truss.free
        if displacements is not None:
            places = [truss.locate(*at, "A displacement") for at in displacements]
            self._watched = np.array([node * len(truss.directions) + axis for node, axis in places], int)
        named = [area for area in self.areas if isinstance(area, str)]
        self.variables = tuple(dict.fromkeys([*named, *self._coordinates.values()]))

    def solve(self, x: Mapping[str, Any]) -> TrussSolution:
        """The truss of design `x`, solved: its ``nodes``, ``members``, ``areas``, ``stresses`` and more."""
        x = flattened(x)
        for name in self.variables:
            if name not in x:
                raise ProblemError(f"The truss uses {name!r}, which is no variable.{suggestion(name, x)}")
        nodes = self.truss.nodes.copy()
        for place, name in self._coordinates.items():
            nodes[place] = x[name]
        return self.truss.solve([x[area] if isinstance(area, str) else area for area in self.areas], nodes)

    def __call__(self, x: Mapping[str, Any]) -> dict[str, Any]:
        solution = self.solve(x)
        values = self._select(solution, ())
        if not self.gradients:
            return values
        slopes = self._select(solution.derivatives(*self._rates(list(x))), (len(x),))
        return {
            name: {"value": value, "gradient": dict(zip(x, slopes[name].T, strict=True))}
            for name, value in values.items()
        }

    def listed(self, per_member: Sequence[str | float] | Array) -> str:
        """Names or numbers, one for each member, as a formula's list that lines up with ``force``."""
        entries = [_term(per_member[member]) for member in self.members]
        return f"[{', '.join(entries * len(self.truss.loads))}]"

    @property
    def stress_formula(self) -> str:
        """``force / [areas]``: the stresses, written so that only the forces are approximated."""
        return f"force / {self.listed(self.areas)}"

    @property
    def weight_formula(self) -> str:
        """The weight as a sum over the areas. Where nodes move, it is the response ``weight``."""
        if self._coordinates:
            return "weight"
        factors: dict[str | float, float] = {}
        for area, factor in zip(self.areas, self.truss.density * self.truss.lengths, strict=True):
            factors[area] = factors.get(area, 0.0) + factor
        return " + ".join(f"{_term(factor)} * {_term(area)}" for area, factor in factors.items())

    def _select(self, source: Any, tail: tuple[int, ...]) -> dict[str, Any]:
        """The responses from a solution, or from its derivatives, whose last axis is `tail`."""
        by_direction = source.displacements.reshape(len(self.truss.loads), -1, *tail)
        everything = {
            "weight": source.weight,
            "force": source.forces[:, self.members].reshape(-1, *tail),
            "stress": source.stresses[:, self.members].reshape(-1, *tail),
            "displacement": by_direction[:, self._watched].reshape(-1, *tail),
        }
        return {name: everything[name] for name in self.responses}

    def _rates(self, names: list[str]) -> tuple[Array, Array | None]:
        column = {name: i for i, name in enumerate(names)}
        d_areas = np.zeros((len(self.areas), len(names)))
        for member, area in enumerate(self.areas):
            if isinstance(area, str):
                d_areas[member, column[area]] = 1.0
        if not self._coordinates:
            return d_areas, None
        d_nodes = np.zeros((*self.truss.nodes.shape, len(names)))
        for (node, axis), name in self._coordinates.items():
            d_nodes[node, axis, column[name]] = 1.0
        return d_areas, d_nodes


def _term(given: str | float) -> str:
    if not isinstance(given, str):
        return f"{given:.12g}"
    return given if given.isidentifier() else f"`{given}`"
