"""The experiments of Hirokawa and Fujita (2006): both problems, the three ablations, and SQP.

As in the paper, a run is judged by the true values at its tentative optimum x*, which costs it nothing.
Its error there is the larger of the relative gap to the optimum and the violation.
"""

import argparse
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from optimizers import Study
from problems import Problem
from problems.benchmarks import benchmark

from .scoring import markdown
from .suites import load

CLOSE = 1e-2
ABLATIONS = {
    "linear local models": {"degree": 1},
    "x* itself for rule 1": {"near": "optimum"},
    "no rule 3": {"between": False},
}


@dataclass(frozen=True)
class Experiment:
    """`checkpoints` are the counts of analyses after which x* is judged."""

    problem: str
    budget: int
    seeds: int
    checkpoints: tuple[int, ...]
    variants: dict[str, dict[str, Any]]


LOGS = {"log_responses": True}
EXPERIMENTS = [
    Experiment("hirokawa_2d", 43, 20, (18, 30, 41), {"as published": {}} | ABLATIONS),
    Experiment(
        "welded_beam",
        200,
        10,
        (99, 150, 198),
        {"as published": {}, "logarithms": LOGS}
        | {f"logarithms, {name}": LOGS | options for name, options in ABLATIONS.items()},
    ),
]


def error_at(problem: Problem, x: dict[str, float]) -> float:
    verdict = problem.assess(x, problem.analysis(x))
    return max(abs(verdict.fun / problem.optimum - 1), verdict.violation)


def classic_run(experiment: Experiment, options: dict[str, Any], seed: int) -> tuple[list[float], float]:
    """The error of x* at each checkpoint, and the gap of the answer (infinite if it is not feasible)."""
    problem = benchmark(experiment.problem)
    options = options | {"settled": 0}  # so that every variant spends the whole budget
    study = Study(problem, method="voronoi-classic", budget=experiment.budget, seed=seed, options=options)
    while designs := study.ask():
        study.tell(designs[0], problem.analysis(designs[0]))
    # The design after a checkpoint carries the x* of the analyses up to it, in the unit box.
    stars = [np.array(study.record.analyses[count].notes["star"]) for count in experiment.checkpoints]
    designs = [problem.decode(problem.lower + star * (problem.upper - problem.lower)) for star in stars]
    result = study.result()
    gap = abs(result.fun / problem.optimum - 1) if result.feasible else np.inf
    return [error_at(problem, x) for x in designs], gap


def sqp_run(name: str, seed: int) -> tuple[bool, int]:
    """Whether SLSQP with finite differences ends at the global optimum, and the analyses that it took."""
    case, analysed = load("open")[name], {}

    def analyse(u: np.ndarray) -> np.ndarray:
        return analysed.setdefault(u.tobytes(), case.function(case.from_unit(u)))

    end = minimize(
        lambda u: analyse(u)[0],
        np.random.default_rng(seed).random(case.n_variables),
        method="SLSQP",
        bounds=[(0, 1)] * case.n_variables,
        constraints={"type": "ineq", "fun": lambda u: -analyse(u)[1:]},
    ).x
    f, *g = analyse(end)
    return bool(max(abs(f / case.best - 1), *g) <= CLOSE), len(analysed)


def report(experiment: Experiment, seeds: int) -> None:
    rows = []
    for name, options in experiment.variants.items():
        start = time.process_time()
        runs = [classic_run(experiment, options, seed) for seed in range(seeds)]
        errors, gaps = (np.array(part) for part in zip(*runs, strict=True))
        cells = [f"{np.sum(column <= CLOSE)} ({np.median(column):.0e})" for column in [*errors.T, gaps]]
        rows.append([name, *cells, f"{(time.process_time() - start) / seeds:.1f}"])
    header = ["variant", *(f"x* at {n}" for n in experiment.checkpoints), f"answer at {experiment.budget}"]
    print(f"\n## {experiment.problem}\n\nRuns of {seeds} within 1 %, and their median error.\n")
    print(markdown([*header, "CPU s a run"], rows))

    found, counts = np.array([sqp_run(experiment.problem, seed) for seed in range(seeds)]).T
    cost = f", in a median of {np.median(counts[found > 0]):.0f} analyses" if found.any() else ""
    print(f"\nSQP from a random start finds the global optimum in {found.sum()} of {seeds} runs{cost}.")


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument("--problem", choices=[experiment.problem for experiment in EXPERIMENTS])
    parser.add_argument("--seeds", type=int, help="default: 20 in two variables, 10 for the beam")
    arguments = parser.parse_args(argv)
    if arguments.seeds is not None and arguments.seeds < 1:
        parser.error("--seeds must be 1 or more")
    with threadpool_limits(1):
        for experiment in EXPERIMENTS:
            if arguments.problem in (None, experiment.problem):
                report(experiment, arguments.seeds or experiment.seeds)


if __name__ == "__main__":
    main()
