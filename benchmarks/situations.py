"""The default method in the situations that real problems bring: ``python -m benchmarks.situations``."""

import argparse
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from optimizers import Study, minimize
from problems import Choice, Integer, Problem, Real, benchmark

BUDGET = 100


@dataclass(frozen=True)
class Situation:
    """`problem` is solved by a feasible design within `gap` of its optimum, `batch` designs at a time."""

    problem: Callable[[], Problem]
    gap: float = 1e-3
    batch: int = 1
    earlier: Callable[[], Problem] | None = None  # studied first; its analyses are imported


def cylinder(x: dict[str, Any]) -> dict[str, float]:
    r, h = x["r"], x["h"]
    return {"area": 2 * math.pi * r * (r + h), "volume": math.pi * r * r * h}


def can(constraint: str, **settings: Any) -> Problem:
    """The least surface that holds a litre."""
    settings = settings or {"minimize": "area", "optimum": 553.5810446}
    return Problem(cylinder, {"r": (1, 20), "h": (1, 40)}, constraints=[constraint], **settings)


def needle() -> Problem:
    """The feasible region is a ball that holds two millionths of the box."""

    def analyse(x: dict[str, Any]) -> dict[str, float]:
        point = np.array(list(x.values()))
        return {
            "cost": 1 + point.sum(),
            "miss": math.hypot(0.1, np.linalg.norm(point - [0.7, 0.2, 0.4, 0.85])),
        }

    limit = f"miss <= {math.hypot(0.1, 0.025)}"
    return Problem(analyse, dict.fromkeys("abcd", (0, 1)), minimize="cost", constraints=[limit], optimum=3.1)


def cliff() -> Problem:
    """The analysis fails beyond a plane, and the optimum lies on that plane."""

    def analyse(x: dict[str, Any]) -> float:
        return math.nan if x["a"] + x["b"] > 1.2 else 1 + (x["a"] - 0.9) ** 2 + (x["b"] - 0.7) ** 2

    return Problem(analyse, dict.fromkeys("ab", (0, 1)), optimum=1.08)


def beam(constraints: Callable[[str], str] = str, analysis: Any = None, **settings: Any) -> Problem:
    base = benchmark("welded_beam")
    return Problem(
        analysis or base.analysis,
        base.variables,
        minimize=base.objective.text,
        constraints=[constraints(constraint.text) for constraint in base.constraints],
        **{"optimum": base.optimum} | settings,
    )


def fragile_beam() -> Problem:
    """A third of the box fails, and so does one design in ten anywhere."""
    analyse = benchmark("welded_beam").analysis

    def fragile(x: dict[str, Any]) -> Any:
        first, *others = x.values()
        return None if first > 0.8 or hash((first, *others)) % 10 == 0 else analyse(x)

    return beam(analysis=fragile)


MATERIALS = {
    "steel": (7850, 210e9, 250e6),
    "aluminium": (2700, 70e9, 160e6),
    "titanium": (4430, 114e9, 800e6),
}


def joists() -> Problem:
    """A material by name, a whole number of joists, a catalogue of widths and a free depth."""

    def analyse(x: dict[str, Any]) -> dict[str, float]:
        density, modulus, strength = MATERIALS[x["material"]]
        width, depth = x["count"] * x["width"], x["depth"]
        return {
            "mass": 2 * density * width * depth + 1.5 * x["count"],
            "use": 6e4 / (width * depth**2) / strength,
            "sag": 4e4 / (modulus * width * depth**3),
        }

    def lightest(material: str, count: int, width: float) -> float:
        _, modulus, strength = MATERIALS[material]
        depth = max((6e4 / (count * width * strength)) ** 0.5, (4e6 / (count * width * modulus)) ** (1 / 3))
        design = {"material": material, "count": count, "width": width, "depth": depth}
        return analyse(design)["mass"] if depth <= 0.12 else math.inf

    widths = [0.004, 0.006, 0.01, 0.016]
    return Problem(
        analyse,
        {
            "material": Choice(MATERIALS.keys()),
            "count": Integer(1, 8),
            "width": Choice(widths),
            "depth": (0.02, 0.12),
        },
        minimize="mass",
        constraints=["use <= 1", "sag <= 0.01"],
        optimum=min(
            lightest(m, count, width) for m in MATERIALS for count in range(1, 9) for width in widths
        ),
    )


def lattice() -> Problem:
    """Four integers: 194,481 designs."""

    def analyse(x: dict[str, Any]) -> dict[str, float]:
        a, b, c, d = x.values()
        return {
            "f": 10 + (a - 3.3) ** 2 + 2 * (b + a - 1.1) ** 2 + math.cosh((c - 6) / 3) + (d + 4) ** 2,
            "g": c - d,
        }

    variables = dict.fromkeys("abcd", Integer(-10, 10))
    best = analyse({"a": 3, "b": -2, "c": 4, "d": -4})["f"]
    return Problem(analyse, variables, minimize="f", constraints=["g <= 8"], optimum=best)


def corner() -> Problem:
    """The optimum is on the bounds of a logarithmic variable, beside a constant and a constant response."""
    return Problem(
        lambda x: {"f": x["scale"] * (1 + x["gap"] + (x["a"] - 0.3) ** 2), "flat": 1.0},
        {"gap": Real(1e-4, 0.2, log=True), "a": (-1, 1), "scale": (2, 2)},
        minimize="f",
        constraints=["flat <= 2"],
        optimum=2.0002,
    )


SITUATIONS = {
    "welded beam, named responses and known constraints": Situation(beam),
    "the same, from a starting design": Situation(lambda: beam(x0=[0.4, 6.0, 9.0, 0.5])),
    "the same, 4 at a time (rounds)": Situation(beam, batch=4),
    "the same, after a study with a 10 % higher shear limit": Situation(
        beam, earlier=lambda: beam(lambda text: text.replace("13600", "15000"))
    ),
    "the same, a third of the box and 1 design in 10 failing": Situation(fragile_beam),
    "spring": Situation(lambda: benchmark("spring")),
    "spring, 4 at a time (rounds)": Situation(lambda: benchmark("spring"), batch=4),
    "optimum on the edge of a failing region": Situation(cliff),
    "analysed equality": Situation(lambda: can("volume == 1000")),
    "known equality": Situation(lambda: can("pi * r^2 * h == 1000")),
    "maximize": Situation(lambda: can("area <= 553.5810446", maximize="volume", optimum=1000.0)),
    "feasible region of 2e-6 of the box": Situation(needle),
    "optimum on a bound, with constants": Situation(corner),
    "pressure vessel, plates in steps (0.5 %)": Situation(
        lambda: benchmark("pressure_vessel_discrete"), 5e-3
    ),
    "names, integers, a catalogue and a real": Situation(joists),
    "integers only": Situation(lattice),
}


def rounds_to_solve(situation: Situation, seed: int, budget: int = BUDGET) -> float:
    """Rounds of analyses until the situation is solved, or infinity."""
    problem = situation.problem()
    study = Study(problem, seed=seed, budget=budget)
    if situation.earlier:
        study.import_analyses(minimize(situation.earlier(), budget=25, seed=seed))
    rounds = 0
    while designs := study.ask(situation.batch):
        rounds += 1
        for x in designs:
            analysis = study.tell(x, problem.analysis(x))
            if analysis.failure is None:
                found = problem.assess(x, analysis.responses)
                gap = problem.sign * (found.fun - problem.optimum) / abs(problem.optimum)
                if found.feasible and gap <= situation.gap:
                    return rounds
    return math.inf


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    seeds = range(parser.parse_args().seeds)
    print("| Situation | Median | Worst | Solved |\n|---|---|---|---|")
    for name, situation in SITUATIONS.items():
        counts = np.array([rounds_to_solve(situation, seed) for seed in seeds])
        solved = np.isfinite(counts)
        worst = f"{counts.max():.0f}" if solved.all() else "-"
        print(f"| {name} | {np.median(counts):g} | {worst} | {solved.sum()}/{len(seeds)} |", flush=True)


if __name__ == "__main__":
    main()
