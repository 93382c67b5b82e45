"""How right the report's costs of limits and its error bands are: ``python -m benchmarks.report_accuracy``.

A cost is compared with re-solving on the true function, with the limit moved a little either way.
"""

import argparse
import zlib
from collections import Counter
from copy import copy
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize as scipy_minimize

from optimizers import Result, minimize
from optimizers.modelling.limit_costs import find_costs
from problems import benchmark
from problems.responses import read_responses
from voropt.report import ReportError
from voropt.report.numbers.landscape import Landscape
from voropt.report.numbers.run import open_run
from voropt.report.numbers.slices import slice_along

PROBLEMS = (
    "welded_beam", "hirokawa_2d", "pressure_vessel", "spring", "speed_reducer", "gramacy",
    "g04", "g06", "g07", "g09", "g24", "ten_bar", "ten_bar_stress",
)  # fmt: skip
# The budget, times one more than the number of variables; and the roughness, as a share of each response.
RUNS = ((3, 0.0), (6, 0.0), (10, 0.002))


def roughened(problem, roughness: float):
    """As if each design had a mesh of its own."""

    def analysis(x):
        rng = np.random.default_rng(zlib.crc32(problem.encode(x).tobytes()))
        responses = read_responses(problem, problem.analysis(x))[0]
        return {name: v * (1 + roughness * rng.normal(size=np.shape(v))) for name, v in responses.items()}

    rough = copy(problem)
    rough.analysis = analysis
    return rough if roughness else problem


def analyse(problem, codes):
    x = dict(zip(problem.variables, map(float, codes), strict=True))
    return x | read_responses(problem, problem.analysis(x))[0]


def resolve(result: Result, limit: str = "", raised: float = 0.0, start=None):
    """The true optimum near the result, as objective and codes, with one constraint or bound raised."""
    problem = result.problem
    start = problem.encode(result.x) if start is None else start
    scale = np.maximum(np.abs(start), 0.01 * (problem.upper - problem.lower))
    lower, upper = (
        getattr(problem, side) + [raised * (limit == f"{side} bound of {name}") for name in problem.variables]
        for side in ("lower", "upper")
    )

    def slack(v, constraint):
        values = analyse(problem, v * scale)
        value, bound = np.atleast_1d(constraint.quantity(values), constraint.limit(values))
        size = np.where(bound == 0, 1.0, np.abs(bound))
        return constraint.sign * (bound + raised * (constraint.text == limit) - value) / size

    size = problem.sign * (abs(result.fun) or 1.0)
    found = scipy_minimize(
        lambda v: problem.objective(analyse(problem, v * scale)) / size,
        start / scale,
        jac="3-point",
        method="SLSQP",
        bounds=list(zip(lower / scale, upper / scale, strict=True)),
        constraints=[
            {"type": "eq" if c.equality else "ineq", "fun": slack, "args": (c,)} for c in problem.constraints
        ],
        options={"ftol": 1e-12, "maxiter": 200},
    )
    return found.fun * size, found.x * scale


def true_rate(result: Result, limit: str, value: float, loosens: int) -> float:
    """The objective's change for each unit, when the limit is relaxed a little."""
    step = (loosens or 1) * 1e-4 * (abs(value) or 1.0)
    fun, codes = resolve(result)
    return (resolve(result, limit, step, codes)[0] - fun) / step


def band_coverage(landscape: Landscape) -> float:
    """The share of the true values along the slices that lie within the bands."""
    scalars = [name for name in landscape.responses if np.size(landscape.run.best.responses[name]) == 1]
    held = []
    for axis in landscape.axes:
        one = slice_along(landscape, axis, [landscape.quantity(name) for name in scalars])
        points = landscape.section([axis], axis.unit(one.codes)[:, None])
        truth = [analyse(landscape.problem, codes) for codes in points]
        for name, curve in zip(scalars, one.curves, strict=True):
            true = np.array([values[name] for values in truth])
            unseen = 1e-4 * np.abs(true)  # far thinner than a drawn line
            held += list((curve.low - unseen <= true) & (true <= curve.high + unseen))
    return float(np.mean(held))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--verbose", action="store_true", help="list each rate that is over 10 %% off")
    arguments = parser.parse_args()
    print(
        "| Budget | Roughness | Runs priced | Agreed | Median error | Worst | Rough | In their interval",
        "| Not known | In the bands |",
    )
    print("|---" * 10 + "|")
    for factor, roughness in RUNS:
        counts, errors, coverage = Counter(), [], []
        for name in PROBLEMS:
            for seed in range(arguments.seeds):
                problem = benchmark(name)
                result = minimize(
                    roughened(problem, roughness), budget=factor * (len(problem.variables) + 1), seed=seed
                )
                result = replace(result, problem=problem)
                landscape = Landscape(open_run(result))
                coverage.append(band_coverage(landscape))
                try:
                    costs = find_costs(landscape)
                except ReportError:
                    continue
                counts.update(runs=1, withheld=sum(not cost.known for cost in costs))
                for cost in (cost for cost in costs if cost.known):
                    truth = true_rate(result, cost.limit, cost.value, cost.loosens)
                    if not cost.trusted:
                        counts.update(rough=1, held=int(cost.low <= truth <= cost.high))
                        continue
                    negligible = 1e-4 * abs(result.fun) / (abs(cost.value) or 1.0)
                    errors.append(abs(cost.rate - truth) / max(abs(truth), negligible))
                    if arguments.verbose and errors[-1] > 0.1:
                        print(f"{name}, seed {seed}: {cost}, true rate {truth:.3g}")
        runs = f"{counts['runs']} of {len(coverage)}"
        quality = f"{np.median(errors):.2%} | {max(errors):.0%}"
        print(
            f"| {factor}(n+1) | {roughness:.1%} | {runs} | {len(errors)} | {quality} | {counts['rough']}",
            f"| {counts['held']} | {counts['withheld']} | {np.mean(coverage):.0%} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
