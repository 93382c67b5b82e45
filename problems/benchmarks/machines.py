"""Machine elements."""

from math import sqrt

from problems.benchmarks.published import published
from problems.problem import Problem
from problems.variables import Design


def analyse_spring(x: Design) -> dict[str, float]:
    wire, coil, turns = x["wire"], x["coil"], x["turns"]
    bore = (coil - wire) or 1e-290  # Wahl's factor has a pole where the coil closes up
    return {
        "weight": (turns + 2) * coil * wire**2,
        "deflection": 0.5 * coil**3 * turns / (71785 * wire**4),
        "shear": 80e3 * (coil * (4 * coil - wire) / (12566 * wire**3 * bore) + 1 / (5108 * wire**2)),
        "surge": 14045 * wire / (coil**2 * turns),
    }


def spring() -> Problem:
    """The lightest coil spring (Arora, 1989), in inches, psi and Hz."""
    variables = {"wire": (0.05, 2), "coil": (0.25, 1.3), "turns": (2, 15)}
    limits = ["deflection >= 0.5", "shear <= 80000", "surge >= 100", "wire + coil <= 1.5"]
    return published("spring", analyse_spring, variables, limits, minimize="weight", optimum=0.01266523)


def analyse_reducer(x: Design) -> dict[str, float]:
    face, module, teeth = x["face"], x["module"], x["teeth"]
    pitch = module * teeth
    responses = {
        "weight": 0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934),
        "tooth_bending": 27 / (face * module * pitch),
        "tooth_contact": 397.5 / (face * pitch**2),
    }
    for i, torsion in [(1, 16.9e6), (2, 157.5e6)]:
        span, shaft = x[f"span{i}"], x[f"shaft{i}"]
        responses["weight"] += shaft**2 * (7.4777 * shaft + 0.7854 * span - 1.508 * face)
        responses[f"deflection{i}"] = 1.93 * span**3 / (pitch * shaft**4)
        responses[f"stress{i}"] = sqrt((745 * span / pitch) ** 2 + torsion) / (0.1 * shaft**3)
    return responses


def speed_reducer() -> Problem:
    """The lightest gearbox (Golinski, 1970). Tooth stresses and deflections are shares of their limits."""
    variables = {
        "face": (2.6, 3.6),
        "module": (0.7, 0.8),
        "teeth": (17, 28),
        "span1": (7.3, 8.3),
        "span2": (7.3, 8.3),
        "shaft1": (2.9, 3.9),
        "shaft2": (5, 5.5),
    }
    limits = [
        "tooth_bending <= 1",
        "tooth_contact <= 1",
        "deflection1 <= 1",
        "deflection2 <= 1",
        "stress1 <= 1100",
        "stress2 <= 850",
        "module * teeth <= 40",
        "5 * module <= face <= 12 * module",
        "1.5 * shaft1 + 1.9 <= span1",
        "1.1 * shaft2 + 1.9 <= span2",
    ]
    return published(
        "speed_reducer", analyse_reducer, variables, limits, minimize="weight", optimum=2994.4711
    )


PROBLEMS = (spring, speed_reducer)
