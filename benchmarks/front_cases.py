"""Problems with several objectives: eight from pymoo, and four of our own in very different units."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from optimizers.record.front import extent, hypervolume, undominated
from problems import Problem

FEASIBLE = 1e-4
# Each front's best and worst values, and its hypervolume, from long runs of NSGA-II.
OPEN = {
    "bnh": ((0.0, 4.0), (136.0, 50.0), 1.025331),
    "tnk": ((0.04187243, 0.0432876), (1.038355, 1.038383), 0.518026),
    "osy": ((-273.7774, 4.001015), (-41.65214, 75.98047), 0.968034),
    "truss2d": ((0.004013748, 8432.74), (0.05244623, 99936.6), 1.068766),
    "welded_beam": ((2.602277, 0.00043904), (37.27149, 0.01079159), 1.118533),
    "carside": ((23.61101, 3.585251, 10.6109), (42.76666, 3.999992, 12.51895), 0.854595),
    "zdt3": ((0.0, -0.773369), (0.8518429, 1.0), 0.727435),
    "dtlz2": ((0.0, 0.0, 0.0), (1.010051, 1.016774, 1.020017), 0.824870),
}
SIZES = {"zdt3": {"n_var": 5}, "dtlz2": {"n_var": 5, "n_obj": 3}}


@dataclass(frozen=True)
class FrontCase:
    """`evaluate(x)` gives the objectives f, all minimised, and the constraints g <= 0."""

    evaluate: Callable
    lower: np.ndarray
    upper: np.ndarray
    ideal: Sequence[float]
    nadir: Sequence[float]
    volume: float

    def problem(self) -> Problem:
        def analysis(design):
            f, g = self.evaluate(np.array(list(design.values())))
            return {f"f{k}": v for k, v in enumerate(f)} | {f"g{j}": v for j, v in enumerate(g)}

        return Problem(
            analysis,
            {f"x{i}": pair for i, pair in enumerate(zip(self.lower, self.upper, strict=True))},
            minimize=[f"f{k}" for k in range(len(self.ideal))],
            constraints=[f"g{j} <= 0" for j in range(len(self.evaluate(self.upper)[1]))],
        )


def open_cases() -> dict[str, FrontCase]:
    from pymoo.problems import get_problem

    found = {name: get_problem(name, **SIZES.get(name, {})) for name in OPEN}
    return {
        name: FrontCase(partial(one.evaluate, return_values_of=["F", "G"]), one.xl, one.xu, *OPEN[name])
        for name, one in found.items()
    }


def girder(x):
    """An I-beam: mass in kg against sag in m, under a limit on stress."""
    height, width, web, flange = x
    area = 2 * width * flange + web * (height - 2 * flange)
    inertia = (width * height**3 - (width - web) * (height - 2 * flange) ** 3) / 12
    stress = 3e5 * height / 2 / inertia + 2e4 * 3 / (flange * width**2)
    return np.array([7850 * 2 * area, 6e5 * 8 / (48 * 2.1e11 * inertia)]), np.array([stress / 1.6e8 - 1])


def heat_sink(x):
    """Fins: resistance in K/W, fan power in W and volume in cubic metres."""
    height, thickness, gap, speed, length = x
    fins, film = 0.1 / (thickness + gap), 3.9 * np.sqrt(speed / length) * np.tanh(gap / 2e-3)
    m = np.sqrt(2 * film / (200 * thickness))
    resistance = 1 / (2 * fins * film * length * np.tanh(m * height) / m) + 1 / (
        2400 * speed * fins * gap * height
    )
    drop = 2.2e-4 * length * speed / gap**2 + 0.9 * speed**2
    power = drop * speed * fins * gap * height
    return np.array([resistance, power, fins * thickness * height * length]), np.array(
        [resistance - 1, power - 2]
    )


def absorber(x):
    """A tuned mass: the added mass in g against the worst amplification over a band, which has kinks."""
    share, tuning, damping = x[..., None]
    r = np.linspace(0.7, 1.3, 41)
    coupling = tuning**2 + 2j * damping * tuning * r
    response = 1 / np.abs(1 - r**2 + 0.02j * r - share * r**2 * coupling / (coupling - r**2))
    return np.array([4e5 * x[0], response.max(axis=-1)]), np.empty((0, *x.shape[1:]))


def reactor(x):
    """Two reactions in series: the yield lost, against the time in seconds and the heating in J."""
    heat, time, catalyst = x
    first, second = catalyst * 2e4 * np.exp(-5500 / heat), np.sqrt(catalyst) * 3e6 * np.exp(-8200 / heat)
    gained = first / (second - first) * (np.exp(-first * time) - np.exp(-second * time))
    f = [1 - gained, time + 200 * catalyst, 4.2e6 * (heat - 290) * (1 + time / 9000)]
    return np.array(f), np.array([0.4 - gained])


OWN = {
    girder: ([0.12, 0.1, 0.009, 0.009], [0.8, 0.5, 0.05, 0.05]),
    heat_sink: ([0.01, 3e-4, 1e-3, 0.5, 0.03], [0.06, 3e-3, 8e-3, 6.0, 0.15]),
    absorber: ([0.01, 0.7, 0.02], [0.2, 1.1, 0.4]),
    reactor: ([310.0, 60.0, 0.2], [420.0, 3600.0, 3.0]),
}


def own_cases() -> dict[str, FrontCase]:
    return {function.__name__: _with_reference(function, *np.array(box)) for function, box in OWN.items()}


def _with_reference(function: Callable, lower: np.ndarray, upper: np.ndarray) -> FrontCase:
    """The reference front comes from 200,000 evaluations, each round scattered about the last one's front."""
    rng = np.random.default_rng(0)
    x = rng.uniform(lower, upper, (5000, len(lower)))
    for reach in np.geomspace(0.3, 0.003, 40):
        f, g = function(x.T)
        feasible = (g <= 0).all(axis=0)
        kept = undominated(f.T[feasible])
        x, front = x[feasible][kept], f.T[feasible][kept]
        moved = rng.choice(x, 5000) + reach * (upper - lower) * rng.standard_normal((5000, len(lower)))
        x = np.vstack([x, np.clip(moved, lower, upper)])
    return FrontCase(
        function, lower, upper, front.min(axis=0), front.max(axis=0), hypervolume(front, *extent(front))
    )


SUITES = {"open": open_cases, "own": own_cases}
