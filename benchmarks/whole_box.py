"""Exploring against one-shot designs, and Sobol indices' accuracy: ``python -m benchmarks.whole_box``.

An error is the RMSE over the standard deviation, at 4,096 points of the box. A cell is the median over seeds.
"""

import argparse
import time
import warnings

import numpy as np
import pandas as pd
from scipy.stats import gmean, qmc, sobol_indices, uniform

from benchmarks.whole_box_cases import DEVELOPMENT, HELD_OUT, Case
from optimizers.results.explored import largest_error
from surrogate import AutoRegressor
from voropt import minimize, sensitivity

BUDGET, LONG_TABLE = 50, 200
PEERS = ["SMT", "chaos"]


def smt(unit, y):
    from smt.surrogate_models import KRG

    model = KRG(corr="matern52", print_global=False)
    model.set_training_values(unit, y)
    model.train()
    return lambda points: model.predict_values(points)[:, 0]


def chaos(unit, y):
    """OpenTURNS' sparse polynomial chaos, with the degree whose corrected leave-one-out error is least."""
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    n, fits = unit.shape[1], []
    order = ot.HyperbolicAnisotropicEnumerateFunction(n, 0.75)
    basis = ot.OrthogonalProductPolynomialFactory([ot.LegendreFactory()] * n, order)
    selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
    for size in {order.getBasisSizeFromTotalDegree(degree) for degree in range(2, 13 if n <= 4 else 7)}:
        strategies = ot.FixedStrategy(basis, size), ot.LeastSquaresStrategy(selection)
        fit = ot.FunctionalChaosAlgorithm(
            unit, y[:, None], ot.JointDistribution([ot.Uniform(0, 1)] * n), *strategies
        )
        fit.run()
        fits.append(fit.getResult())
    best = min(fits, key=lambda fit: fit.getErrorHistory()[-1]).getMetaModel()
    return lambda points: np.ravel(best(points))


def true_indices(case: Case) -> np.ndarray:
    sides = [uniform(low, high - low) for low, high in case.bounds]
    found = sobol_indices(func=lambda X: case.response(X.T), n=2**16, dists=sides, rng=0)
    return np.r_[found.first_order, found.total_order]


def judge_indices(label: str, source, truth: np.ndarray) -> dict[str, float]:
    """The largest error of an index; the share of true ones that the intervals hold; whether it warned."""
    with warnings.catch_warnings(action="ignore"):
        found = sensitivity(source, responses="y")
    value, low, high = (np.r_[found[f"first{end}"], found[f"total{end}"]] for end in ("", "_low", "_high"))
    held = (low - 1e-3 <= truth) & (truth <= high + 1e-3)
    return {
        f"{label} miss": np.abs(value - truth).max(),
        f"{label} held": held.mean(),
        f"{label} warned": float(bool(found.attrs["warnings"])),
    }


def measure(case: Case, seed: int, truth: np.ndarray) -> dict[str, float]:
    n = len(case.bounds)
    points = qmc.Sobol(n, rng=99).random(4096)
    actual = case.response(case.scaled(points))

    def error(predicted: np.ndarray) -> float:
        return float(np.sqrt(np.mean((predicted - actual) ** 2)) / actual.std())

    def auto(X: np.ndarray) -> float:
        return error(AutoRegressor().fit(X, case.response(X)).predict(case.scaled(points)))

    def table(unit: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(case.scaled(unit)).add_prefix("x").assign(y=case.response(case.scaled(unit)))

    cube = qmc.LatinHypercube(n, optimization="random-cd", rng=seed).random(BUDGET)
    y = case.response(case.scaled(cube))
    row = {"SMT": error(smt(cube, y)(points)), "chaos": error(chaos(cube, y)(points))}
    start = time.process_time()
    result = minimize(case.problem(), method="explore", budget=BUDGET, seed=seed)
    row["seconds"] = time.process_time() - start
    row |= {"hypercube": auto(case.scaled(cube)), "explore": auto(result.history.iloc[:, :n].to_numpy())}
    row["estimate"] = largest_error(result.analyses[-1]) / row["explore"]
    row |= judge_indices("explored", result, truth) | judge_indices("short table", table(cube), truth)
    return row | judge_indices("long table", table(qmc.LatinHypercube(n, rng=seed).random(LONG_TABLE)), truth)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--suite", choices=["development", "held-out"], action="append")
    arguments = parser.parse_args()
    for suite in arguments.suite or ["development", "held-out"]:
        runs = []
        for name, case in (DEVELOPMENT if suite == "development" else HELD_OUT).items():
            truth = true_indices(case)
            runs += [{"case": name} | measure(case, seed, truth) for seed in range(arguments.seeds)]
        runs = pd.DataFrame(runs)
        medians = runs.groupby("case", sort=False).median()
        medians["ratio"] = medians["explore"] / medians[PEERS].min(axis=1)
        shown = [
            *PEERS,
            "hypercube",
            "explore",
            "ratio",
            "estimate",
            "seconds",
            *medians.filter(like=" miss"),
        ]
        print(f"\n{suite}\n{medians[shown].to_string(float_format='{:.2g}'.format)}")
        print(f"Geometric mean of explore over the best peer: {gmean(medians['ratio']):.2f}")
        print(
            f"And over our own model of the hypercube: {gmean(medians['explore'] / medians['hypercube']):.2f}"
        )
        print(
            f"Estimated over true error, in all runs: {runs.estimate.min():.2g} to {runs.estimate.max():.2g}"
        )
        for label in ("explored", "short table", "long table"):
            held, warned, miss = (runs[f"{label} {what}"] for what in ("held", "warned", "miss"))
            print(
                f"{label}: the intervals hold {held.mean():.1%} of the true indices; {warned.sum():.0f} of "
                f"{len(runs)} runs warn; the largest miss without a warning is {miss[warned == 0].max():.3f}"
            )


if __name__ == "__main__":
    main()
