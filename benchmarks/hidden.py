"""Whether our claims hold on problems that hide things: ``python -m benchmarks.hidden``.

A claim is *withheld* if it has no figure, a note or a warning. Otherwise it is *held* if its interval holds
the truth, *wrong* if the truth lies a factor of two beyond it, and else *missed*. For a mean or a quantile,
half a standard deviation stands for that factor, and for a Sobol index 0.05. A reliable design is judged by
its true chance over the allowed one, and an accuracy by the true error over it. On the smooth suite, a claim
that is withheld is a false alarm.
"""

import argparse
import time
import warnings
from collections import Counter, defaultdict

import numpy as np
import pandas as pd
from scipy.stats import qmc

from benchmarks import hidden_cases as tuned
from benchmarks import hidden_unseen as unseen
from benchmarks.hidden_drawn import drawn
from benchmarks.scatter import FIGURES, normal_points, true_model, values_at
from benchmarks.scatter_cases import ALLOWED, FURTHER, PUBLISHED, RELIABLE
from benchmarks.whole_box import true_indices
from benchmarks.whole_box_cases import DEVELOPMENT, HELD_OUT
from surrogate import AutoRegressor
from voropt import Problem, minimize, propagate, sensitivity

VERDICTS = ("held", "missed", "withheld", "wrong")
ACCURACY, EXPLORED, ROWS = 0.1, 50, 80


def weighted_points(dimension):
    """Standard normal coordinates that reach the tails, and their weights."""
    scale = 1 + 2 / dimension**0.6
    z = scale * normal_points(dimension, 19)
    weights = np.exp(-(z**2).sum(axis=1) * (1 - scale**-2) / 2)
    return z, weights / weights.sum()


def verdict(estimate, truth, slack=None):
    if estimate.note or np.isnan(estimate.value):
        return "withheld"
    low, high = (
        (estimate.low - slack, estimate.high + slack) if slack else (estimate.low / 2, 2 * estimate.high)
    )
    rounding = 0.002 * slack if slack else 0.01 * truth  # the truth is itself sampled
    if estimate.low - rounding <= truth <= estimate.high + rounding:
        return "held"
    return "missed" if low <= truth <= high else "wrong"


def spread_claims(case, seeds, more):
    z, weights = weighted_points(len(case.inputs))
    g = case.margin(*values_at(case.inputs, z))
    mean, order = weights @ g, np.argsort(g)
    std, lowest = np.sqrt(weights @ (g - mean) ** 2), g[order][np.searchsorted(weights[order].cumsum(), 0.01)]
    truths = case.chance or weights @ (g < 0), mean, std, lowest
    variables = {f"x{i}": one for i, one in enumerate(case.inputs)}
    problem = Problem(lambda x: {"g": case.margin(*x.values())}, variables, constraints="g >= 0")
    for seed in seeds:
        found = propagate(problem, budget=round(more * case.budget), seed=seed)
        for text, truth, slack in zip(FIGURES, truths, (None, std / 2, None, std / 2), strict=True):
            estimate = found.estimate(text)
            said = f"{found.nfev} analyses, true {truth:.4g}, said {estimate}"
            yield text.partition("(")[0], verdict(estimate, truth, slack), said


def design_claims(case, seeds, more):
    chosen, at = true_model(case)
    z, weights = weighted_points(len(case.variables))
    chances = [f"chance(g{j} < 0)" for j in range(len(at(case.start)[1]))]

    def analysis(x):
        cost, margins = case.model(**x)
        return {"cost": cost} | {f"g{j}": margin for j, margin in enumerate(margins)}

    limits = [f"{chance} <= {ALLOWED}" for chance in chances]
    problem = Problem(analysis, case.variables, minimize=case.objective, constraints=limits)
    for seed in seeds:
        result = minimize(problem, budget=round(more * case.budget), seed=seed)
        worst = ((at([result.x[name] for name in chosen], z)[1] < 0) @ weights).max() / ALLOWED
        found = "held" if worst <= 1.25 else "missed" if worst <= 2 else "wrong"
        said = f"{result.fun:.5g}, at {worst:.2f} times the allowed chance. {result.message}"
        yield "reliable", "withheld" if "Warning" in result.message or not result.feasible else found, said


def accuracy_claims(case, seeds, more):
    points = case.scaled(qmc.Sobol(len(case.bounds), rng=99).random(2**13))
    truth, options = case.response(points), {"accuracy": ACCURACY}
    for seed in seeds:
        budget = round(more * EXPLORED)
        result = minimize(case.problem(), method="explore", budget=budget, seed=seed, options=options)
        X = result.history.iloc[:, : len(case.bounds)].to_numpy()
        model = AutoRegressor().fit(X, case.response(X))
        error = np.sqrt(np.mean((model.predict(points) - truth) ** 2)) / truth.std()
        found = "held" if error <= ACCURACY else "missed" if error <= 2 * ACCURACY else "wrong"
        said = f"{result.nfev} analyses, true {error:.3f}. {result.message}"
        is_claimed = any(finding.kind == "accuracy-reached" for finding in result.findings)
        yield "accuracy", found if is_claimed else "withheld", said
        yield "study indices", *index_verdict(case, result)


def index_verdict(case, source):
    found, truth = sensitivity(source, responses="y"), true_indices(case)
    low, high = (np.r_[found[f"first_{end}"], found[f"total_{end}"]] for end in ("low", "high"))
    outside, warned = np.maximum(low - truth, truth - high).max(), found.attrs["warnings"]
    held = "held" if outside <= 0.005 else "missed" if outside <= 0.05 else "wrong"
    said = f"outside by {outside:.3f}, error {found['error'][0]:.3f}. {' '.join(warned)}"
    return "withheld" if warned else held, said


def index_claims(case, seeds, more):
    for seed in seeds:
        rng = np.random.default_rng([seed, *np.abs(case.bounds).sum(axis=1).astype(int)])
        X = case.scaled(qmc.LatinHypercube(len(case.bounds), rng=rng).random(round(more * ROWS)))
        yield (
            "table indices",
            *index_verdict(case, pd.DataFrame(X).add_prefix("x").assign(y=case.response(X))),
        )


def some(table, *names):
    return {name: table[name] for name in names}


SMOOTH_BOXES = some(DEVELOPMENT | HELD_OUT, "borehole", "piston", "friedman", "circuit", "franke", "reactor")
SMOOTH_SPREADS = PUBLISHED | some(FURTHER, "column", "resonance", "linkage", "springs", "remeshed")
SMOOTH_DESIGNS = some(RELIABLE, "youn_choi", "cantilever")
SUITES = ("hidden", "unseen", "drawn", "smooth")
DRAWN = 200  # the first that played no part in tuning


def kinds(count):
    """For each kind of study, its claims, and then its cases in each suite."""
    numbers = range(DRAWN, DRAWN + count)
    return {
        "spread": (
            spread_claims,
            tuned.SPREADS,
            unseen.SPREADS,
            {f"drawn{n}": drawn(n) for n in numbers},
            SMOOTH_SPREADS,
        ),
        "design": (design_claims, tuned.DESIGNS, unseen.DESIGNS, {}, SMOOTH_DESIGNS),
        "explore": (accuracy_claims, tuned.BOXES, unseen.BOXES, {}, SMOOTH_BOXES),
        "table": (index_claims, tuned.BOXES, unseen.BOXES, {}, SMOOTH_BOXES),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kinds", nargs="+", choices=kinds(0), default=list(kinds(0)))
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=SUITES)
    parser.add_argument("--cases", nargs="+")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--drawn", type=int, default=10, help="How many problems to draw.")
    parser.add_argument("--more", type=float, default=1.0, help="A factor on every budget.")
    given, tally = parser.parse_args(), defaultdict(Counter)
    warnings.simplefilter("ignore")
    for claims, *suites in map(kinds(given.drawn).get, given.kinds):
        for suite, table in zip(SUITES, suites, strict=True):
            for name in (n for n in table if suite in given.suites and n in (given.cases or table)):
                start = time.process_time()
                for claim, found, said in claims(table[name], given.seeds, given.more):
                    tally[claim, suite][found] += 1
                    print(f"{name:12} {claim:13} {found:9} {said}", flush=True)
                print(f"{name:12} took {time.process_time() - start:.0f} s")
    print("claim, suite:", *VERDICTS)
    for (claim, suite), counts in tally.items():
        print(f"| {claim} | {suite} |", *(f"{counts[found]} |" for found in VERDICTS))


if __name__ == "__main__":
    main()
