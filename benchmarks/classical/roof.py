"""A family of space trusses of any size, in which every member has its own area."""

from problems import Constraint, Problem
from problems.structures import Truss, TrussAnalysis

BAY = 120.0


def roof(bays: int) -> Problem:
    """A square double-layer grid of 8 bays^2 members, held along its edge, under a uniform load.

    Stresses are limited to 25 ksi, and the sag of each lower node to 1/150 of the span. The depth and
    the load follow the span, so that the areas are alike at every size.
    """
    top = {(i, j): (i * BAY, j * BAY, bays * BAY / 8) for i in range(bays + 1) for j in range(bays + 1)}
    low = {
        (i + 0.5, j + 0.5): ((i + 0.5) * BAY, (j + 0.5) * BAY, 0.0) for i in range(bays) for j in range(bays)
    }
    number = {place: k for k, place in enumerate([*top, *low])}
    steps = [(1, 0), (0, 1), (0.5, 0.5), (0.5, -0.5)]
    members = [
        (number[i, j], number[i + a, j + b]) for i, j in number for a, b in steps if (i + a, j + b) in number
    ]
    edge = [number[place] for place in top if {0, bays} & set(place)]
    truss = Truss(
        [*top.values(), *low.values()],
        members,
        supports=dict.fromkeys(edge, "z") | {number[0, 0]: "xyz", number[bays, 0]: "yz"},
        loads={number[place]: (0, 0, -80 / bays) for place in top},
        modulus=10_000,
        density=0.1,
    )
    names = [f"a{k}" for k in range(len(members))]
    sags = [(number[place], "z") for place in low]
    analysis = TrussAnalysis(truss, names, displacements=sags, responses=["stress", "displacement"])
    lines = ["-25 <= stress <= 25", f"displacement >= {-bays * BAY / 150}"]
    return Problem(
        analysis,
        dict.fromkeys(names, (0.1, 5)),
        minimize=analysis.weight_formula,
        constraints=[Constraint(line, 1e-3) for line in lines],
        x0=[2.0] * len(names),
        name=f"roof of {len(names)} members",
    )
