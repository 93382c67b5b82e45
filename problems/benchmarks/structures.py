"""Structures. Units are inches and pounds, or kips for the truss."""

from math import hypot, pi, sqrt
from typing import Any

import numpy as np

from problems.benchmarks.published import published
from problems.problem import Problem
from problems.variables import Choice, Design


def analyse_beam(x: Design) -> dict[str, float]:
    weld, length, height, width = x["weld"], x["length"], x["height"], x["width"]
    load, span, young, rigidity = 6000, 14, 30e6, 12e6

    arm = (weld + height) / 2
    radius = hypot(length / 2, arm)
    throat = sqrt(2) * weld * length
    direct = load / throat
    twisting = load * (span + length / 2) * radius / (throat * (length**2 / 12 + arm**2))

    lateral, torsional = young * height * width**3 / 12, rigidity * height * width**3 / 3
    relief = 1 - height / (2 * span) * sqrt(lateral / torsional)
    return {
        "cost": 1.10471 * weld**2 * length + 0.04811 * height * width * (span + length),
        "shear": sqrt(direct**2 + direct * twisting * length / radius + twisting**2),
        "bending": 6 * load * span / (width * height**2),
        "deflection": 4 * load * span**3 / (young * width * height**3),
        "buckling": 4.013 * sqrt(lateral * torsional) / span**2 * relief,
    }


def welded_beam() -> Problem:
    """The cheapest bar, and its weld, that carry 6,000 lb (Ragsdell and Phillips, 1976)."""
    variables = {"weld": (0.1, 2), "length": (0.1, 10), "height": (0.1, 10), "width": (0.1, 2)}
    limits = [
        "shear <= 13600",
        "bending <= 30000",
        "weld <= width",
        "weld >= 0.125",
        "deflection <= 0.25",
        "buckling >= 6000",
    ]
    return published("welded_beam", analyse_beam, variables, limits, minimize="cost", optimum=2.380957)


def analyse_vessel(x: Design) -> dict[str, float]:
    shell, head, radius, length = x["shell"], x["head"], x["radius"], x["length"]
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    welding = shell**2 * (3.1661 * length + 19.84 * radius)
    return {"cost": material + welding, "volume": pi * radius**2 * (length + 4 * radius / 3)}


def _vessel(name: str, plate: Any, optimum: float) -> Problem:
    variables = {"shell": plate, "head": plate, "radius": (10, 200), "length": (10, 200)}
    limits = ["shell >= 0.0193 * radius", "head >= 0.00954 * radius", "volume >= 1296000"]
    return published(name, analyse_vessel, variables, limits, minimize="cost", optimum=optimum)


def pressure_vessel() -> Problem:
    """The cheapest air tank of 750 cubic feet (Sandgren, 1990), with plates of any thickness."""
    return _vessel("pressure_vessel", (0.0625, 6.1875), 5885.3328)


def pressure_vessel_discrete() -> Problem:
    """The same tank, with plates that come in sixteenths of an inch."""
    return _vessel("pressure_vessel_discrete", Choice(i / 16 for i in range(1, 100)), 6059.714)


_JOINTS = 360.0 * np.array([(2, 1), (2, 0), (1, 1), (1, 0), (0, 1), (0, 0)])  # the last two are on the wall
_BARS = np.array([(5, 3), (3, 1), (6, 4), (4, 2), (3, 4), (1, 2), (5, 4), (6, 3), (3, 2), (4, 1)]) - 1


def analyse_ten_bars(x: Design) -> dict[str, Any]:
    areas = np.array([x[f"area{i}"] for i in range(1, 11)])
    incidence = np.eye(6)[_BARS[:, 1]] - np.eye(6)[_BARS[:, 0]]
    spans = incidence @ _JOINTS
    lengths = np.hypot(*spans.T)
    strain = (incidence[:, :4, None] * spans[:, None, :]).reshape(10, 8) / lengths[:, None] ** 2
    stiffness = 1e4 * strain.T * (areas * lengths) @ strain
    moved = np.linalg.solve(stiffness, [0, 0, 0, -100, 0, 0, 0, -100])
    return {"weight": float(0.1 * lengths @ areas), "stress": 1e4 * strain @ moved, "deflection": moved[1::2]}


def ten_bar() -> Problem:
    """The lightest ten-bar cantilever truss. It has a second optimum, 5076.67."""
    variables = {f"area{i}": (0.1, 35) for i in range(1, 11)}
    limits = ["abs(stress) <= 25", "abs(deflection) <= 2"]
    return published("ten_bar", analyse_ten_bars, variables, limits, minimize="weight", optimum=5060.854)


PROBLEMS = (welded_beam, pressure_vessel, pressure_vessel_discrete, ten_bar)
