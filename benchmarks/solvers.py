"""Size the CalculiX and ngspice examples with our default method, egobox and COBYQA.

The score is the number of analyses until a feasible design is within 1 % or 0.1 % of the best that any run
found. Ours runs the study file as a user would, but without its starting design. The peers work in the unit
box, on the same logarithmic scales, and a catalogue's position is rounded for them. That gives them steps,
so the amplifier is also sized with its two catalogues made continuous.
"""

import argparse
import os
import shutil
import tempfile
import time
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from optimizers import minimize
from problems import Choice, Problem, Real
from voropt.studyfile.loading import load_study

from .peers import PEERS
from .suites import Case, Finished, Meter
from .suites.case import TOLERANCE

EXAMPLES = Path(__file__).parents[1] / "examples"
CASES = {
    "CalculiX arm": ("calculix", "ccx", False),
    "ngspice amplifier": ("ngspice", "ngspice", False),
    "ngspice amplifier, continuous": ("ngspice", "ngspice", True),
}
METHODS = ("voronoi", "egobox", "cobyqa")

Trace = list[float]  # each analysis's objective, or infinity if it is not feasible


def load(example: str, continuous: bool) -> Problem:
    problem = load_study(EXAMPLES / example).problem
    variables = {
        name: Real(v.lower, v.upper, log=True) if continuous and isinstance(v, Choice) else v
        for name, v in problem.variables.items()
    }
    constraints = [constraint.text for constraint in problem.constraints]
    return Problem(problem.analysis, variables, minimize=problem.objective.text, constraints=constraints)


def judged(problem: Problem, x: dict[str, Any], responses: Any) -> list[float]:
    """[f, g1, g2, ...], where each g is the excess over the size of its limit."""
    assessment = problem.assess(x, responses)
    return [assessment.fun, *(-check.margin for check in assessment.checks)]


def feasible_objective(values: list[float]) -> float:
    return values[0] if max(values[1:]) <= TOLERANCE else np.inf


def run_ours(problem: Problem, budget: int, seed: int) -> Trace:
    with tempfile.TemporaryDirectory() as folder:
        analyses = minimize(problem, budget=budget, seed=seed, directory=folder).analyses
    return [np.inf if a.failure else feasible_objective(judged(problem, a.x, a.responses)) for a in analyses]


def from_unit(variable: Any, u: float) -> Any:
    if isinstance(variable, Choice):
        return variable.values[min(int(u * len(variable.values)), len(variable.values) - 1)]
    if variable.log:
        return variable.decode(variable.lower * (variable.upper / variable.lower) ** u)
    return variable.decode(variable.lower + u * (variable.upper - variable.lower))


def run_peer(method: str, problem: Problem, budget: int, seed: int) -> Trace:
    free = {name: v for name, v in problem.variables.items() if v.lower != v.upper}
    constants = {name: v.decode(v.lower) for name, v in problem.variables.items() if name not in free}
    seen: dict[tuple[Any, ...], list[float]] = {}  # a design that rounds to an old one costs nothing

    def function(point: np.ndarray) -> list[float]:
        x = constants | {name: from_unit(v, u) for (name, v), u in zip(free.items(), point, strict=True)}
        if (key := tuple(x.values())) not in seen:
            seen[key] = judged(problem, x, problem.analysis(x))
        return seen[key]

    case = Case(method, np.zeros(len(free)), np.ones(len(free)), np.nan, function)
    vars(case)["n_constraints"] = len(problem.constraints)  # or the case would run an analysis to count them
    meter = _Counted(case, seen, budget)
    with suppress(Finished), warnings.catch_warnings(action="ignore"):
        PEERS[method](meter, seed)
    return [feasible_objective(values) for values in seen.values()]


class _Counted(Meter):
    """Ends a run after `analyses` distinct designs, or twice as many points."""

    def __init__(self, case: Case, seen: dict[Any, Any], analyses: int) -> None:
        super().__init__(case, 2 * analyses)
        self._seen, self._analyses = seen, analyses

    @property
    def done(self) -> bool:
        return len(self._seen) >= self._analyses or self.used >= self.budget


def analyses_to(traces: list[Trace], target: float) -> str:
    counts = [next((i for i, f in enumerate(trace, 1) if f <= target), np.inf) for trace in traces]
    typical = f"{median(counts):g}" if np.isfinite(median(counts)) else "-"
    return f"{typical} ({np.isfinite(counts).sum()}/{len(counts)})"


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.solvers", description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--budget", type=int, default=50)
    parser.add_argument("--methods", nargs="+", default=METHODS, choices=("voronoi", *PEERS))
    arguments = parser.parse_args(argv)
    os.environ["RAYON_NUM_THREADS"] = "1"  # egobox's pool, which threadpoolctl does not see
    print(f"Median analyses of {arguments.seeds} seeds (runs that got there). Budget {arguments.budget}.\n")
    print("| Problem | Best found | Method | To 1 % | To 0.1 % | Median final gap | Optimiser CPU s a run |")
    print("|---|---|---|---|---|---|---|")
    for title, (example, program, continuous) in CASES.items():
        if shutil.which(program) is None:
            print(f"| {title} | {program} is not installed | | | | | |")
            continue
        problem, traces, seconds = load(example, continuous), {}, {}
        for method in arguments.methods:
            start = time.process_time()
            with threadpool_limits(1):
                traces[method] = [
                    run_peer(method, problem, arguments.budget, seed)
                    if method in PEERS
                    else run_ours(problem, arguments.budget, seed)
                    for seed in range(arguments.seeds)
                ]
            seconds[method] = (time.process_time() - start) / arguments.seeds
        best = min(min(trace) for runs in traces.values() for trace in runs)
        for method, runs in traces.items():
            gap = median(min(trace) / best - 1 for trace in runs)
            cells = [
                title,
                f"{best:.5g}",
                method,
                analyses_to(runs, 1.01 * best),
                analyses_to(runs, 1.001 * best),
            ]
            cells += [f"{100 * gap:.2f} %" if np.isfinite(gap) else "none feasible", f"{seconds[method]:.1f}"]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
