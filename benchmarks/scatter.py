"""Accuracy and interval coverage under scatter: python -m benchmarks.scatter [--seeds N] [CASE ...]

The truth comes from quasi-random sampling of the real model, with nothing of voropt's in it.
"""

import argparse
import time
from collections import Counter

import numpy as np
from scipy import optimize, stats

from benchmarks.scatter_cases import ALLOWED, FURTHER, PUBLISHED, RELIABLE, Reliable, Spread
from voropt import Problem, Real, minimize, propagate

FIGURES = ("chance(g < 0)", "expected(g)", "std(g)", "quantile(g, 0.01)")


def normal_points(dimension, power, seed=0):
    return stats.norm.ppf(stats.qmc.Sobol(dimension, rng=seed).random(2**power).clip(1e-12, 1 - 1e-12))


def values_at(distributions, z):
    levels = stats.norm.cdf(z).clip(1e-15, 1 - 1e-15)
    return [one.ppf(column) for one, column in zip(distributions, levels.T, strict=True)]


def true_chance(margin, dimension, power):
    """Half of the points are moved to the middle of a pilot sample's failures, and all are weighted."""
    pilot = 1.5 * normal_points(dimension, 15, seed=1)
    failures = pilot[margin(pilot) < 0]
    if not len(failures):
        return 0.0
    shift = np.average(failures, axis=0, weights=np.exp(-(failures**2).sum(axis=1) * (1 - 1.5**-2) / 2))
    z = 1.1 * normal_points(dimension, power)
    z[: len(z) // 2] += shift
    density = np.logaddexp(
        *(stats.norm.logpdf(z, centre, 1.1).sum(axis=1) for centre in (0, shift))
    ) - np.log(2)
    return np.mean((margin(z) < 0) * np.exp(stats.norm.logpdf(z).sum(axis=1) - density))


def true_figures(case: Spread):
    def margin(z):
        return case.margin(*values_at(case.inputs, z))

    g = margin(normal_points(len(case.inputs), 17 if case.chance else 20))
    return case.chance or true_chance(margin, len(case.inputs), 20), g.mean(), g.std(), np.quantile(g, 0.01)


def measure_spread(name, case: Spread, seeds, tally):
    truth, ratios, widths, own, start = true_figures(case), [], [], Counter(), time.process_time()
    variables = {f"x{i}": one for i, one in enumerate(case.inputs)}
    problem = Problem(lambda x: {"g": case.margin(*x.values())}, variables, constraints="g >= 0")
    for seed in range(seeds):
        found = propagate(problem, budget=case.budget, seed=seed)
        estimates = [found.estimate(figure) for figure in FIGURES]
        for figure, estimate, true in zip(FIGURES, estimates, truth, strict=True):
            own[figure, "given"] += not np.isnan(estimate.value)
            own[figure, "held"] += estimate.low <= true <= estimate.high and not np.isnan(estimate.value)
        ratios.append(estimates[0].value / truth[0])
        widths.append((estimates[0].high - estimates[0].low) / truth[0])
    tally += own
    misses = np.nan_to_num(np.abs(np.array(ratios) - 1), nan=np.inf)
    held = " | ".join(f"{own[figure, 'held']}/{own[figure, 'given']}" for figure in FIGURES)
    print(
        f"| `{name}` | {len(case.inputs)} | {truth[0]:.2e} | {case.budget} | "
        f"{(misses <= 0.1).sum()}/{seeds} | {100 * np.median(misses):.0f} % | "
        f"{100 * np.median(np.nan_to_num(widths, nan=np.inf)):.0f} % | {held} | "
        f"{(time.process_time() - start) / seeds:.1f} |",
        flush=True,
    )


def true_model(case: Reliable):
    """The expected objective and the margins' samples, as a function of the chosen values."""
    chosen = [name for name, v in case.variables.items() if isinstance(v, Real)]
    errors = {
        name: stats.norm(0, v.scatter.std if v.scatter else 1e-12) if name in chosen else v
        for name, v in case.variables.items()
    }
    usual = values_at(errors.values(), normal_points(len(errors), 18))

    def at(values, z=None):
        drawn = dict(zip(errors, usual if z is None else values_at(errors.values(), z), strict=True))
        cost, margins = case.model(**drawn | {n: drawn[n] + v for n, v in zip(chosen, values, strict=True)})
        return cost.mean(), np.reshape(margins, (-1, len(cost)))

    return chosen, at


def true_optimum(case: Reliable, chosen, at):
    start = np.array(case.start, float)
    scales = at(start)[1].std(axis=1)
    limits = {"type": "ineq", "fun": lambda u: np.quantile(at(u * start)[1], ALLOWED, axis=1) / scales}
    bounds = [
        (case.variables[n].lower / s, case.variables[n].upper / s) for n, s in zip(chosen, start, strict=True)
    ]
    return optimize.minimize(
        lambda u: at(u * start)[0],
        np.ones(len(start)),
        method="SLSQP",
        bounds=bounds,
        constraints=[limits] * bool(len(scales)),
        options={"eps": 1e-4, "ftol": 1e-5},
    ).fun


def measure_reliable(name, case: Reliable, seeds, tally):
    chosen, at = true_model(case)
    best, count = true_optimum(case, chosen, at), len(at(case.start)[1])

    def analysis(x):
        cost, margins = case.model(**x)
        return {"cost": cost} | {f"g{j}": margin for j, margin in enumerate(margins)}

    chances = [f"chance(g{j} < 0)" for j in range(count)]
    constraints = [f"{chance} <= {ALLOWED}" for chance in chances]
    problem = Problem(analysis, case.variables, minimize=case.objective, constraints=constraints)
    gaps, worst, own, start = [], [], Counter(), time.process_time()
    for seed in range(seeds):
        result = minimize(problem, budget=case.budget, seed=seed)
        x = [result.x[name] for name in chosen]
        true = [
            true_chance(lambda z, x=x, j=j: at(x, z)[1][j], len(case.variables), 17) for j in range(count)
        ]
        truths = dict(zip(chances, true, strict=True)) | {case.objective: (cost := at(x)[0])}
        for text, estimate in result.estimates.items():
            if not np.isnan(estimate.value) and truths[text]:
                own["optimum", "given"] += 1
                own["optimum", "held"] += estimate.low <= truths[text] <= estimate.high
        gaps.append(cost / best - 1 if result.feasible else np.inf)
        worst.append(max(true, default=0.0) / ALLOWED)
    tally += own
    solved = ((np.array(gaps) <= 0.005) & (np.array(worst) <= 1.25)).sum()
    print(
        f"| `{name}` | {best:.5g} | {case.budget} | {solved}/{seeds} | {100 * np.median(gaps):.2f} % | "
        f"{100 * max(gaps):.2f} % | {max(worst):.2f} | {own['optimum', 'held']}/{own['optimum', 'given']} | "
        f"{(time.process_time() - start) / seeds:.1f} |",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=[*PUBLISHED, *FURTHER, *RELIABLE])
    parser.add_argument("--seeds", type=int, default=10)
    given, spreads, tally = parser.parse_args(), PUBLISHED | FURTHER, Counter()
    print(
        "case, inputs, chance, budget, within 10 %, median error, median width, held/given:",
        *FIGURES,
        "CPU s",
    )
    for name in (name for name in given.cases if name not in RELIABLE):
        measure_spread(name, spreads[name], given.seeds, tally)
    print(
        "case, optimum, budget, solved, median excess, worst excess, worst chance / limit, held/given, CPU s"
    )
    for name in (name for name in given.cases if name in RELIABLE):
        measure_reliable(name, RELIABLE[name], given.seeds, tally)
    for figure in (figure for figure in (*FIGURES, "optimum") if tally[figure, "given"]):
        held, count = tally[figure, "held"], tally[figure, "given"]
        print(f"{figure}: {held} of {count} intervals hold, or {100 * held / count:.0f} %")


if __name__ == "__main__":
    main()
