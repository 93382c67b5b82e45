"""The test problems of the classical methods' papers, and the standard trusses."""

import re
from collections.abc import Callable
from functools import partial

from problems.benchmarks.classical import cho_park, resources, stand_ins, trusses
from problems.problem import Problem

_BUILDERS: dict[str, Callable[[], Problem]] = {
    "portal_frame": stand_ins.portal_frame,
    "shape_truss": stand_ins.shape_truss,
    **{name: partial(trusses.sizing, name) for name in trusses.CASES},
    **{f"dorar_n{n}": partial(resources.square_roots, n) for n in (2, 5, 10, 20, 30, 40, 500)},
    "dorar_upper": resources.upper_constraint,
    "cho_park_1": cho_park.wood,
    "cho_park_2": cho_park.two_optima,
    "cho_park_3": cho_park.ridge,
    "cho_park_4": cho_park.spring,
}
NAMES = tuple(_BUILDERS)


def find(name: str) -> Problem | None:
    """The problem of that name, or None. Besides `NAMES`, ``dorar_n<n>`` exists for any n."""
    if size := re.fullmatch(r"dorar_n([1-9][0-9]{0,8})", name):
        return resources.square_roots(int(size[1]))
    return _BUILDERS[name]() if name in _BUILDERS else None
