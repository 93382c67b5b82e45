"""The CPU time and the error of fits and predictions: ``python -m benchmarks.surrogate_costs [CHECKOUT]``.

With the folder of another checkout, such as that of a release, each case also runs there, turn about, and the
figures are ratios to its own. An error is the RMSE over the standard deviation, and an error under 0.005
counts as 0.005.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.stats import gmean
from threadpoolctl import threadpool_limits

from benchmarks.surrogate_awkward import awkward_sets
from benchmarks.surrogate_sets import RESPONSES, Split
from benchmarks.surrogate_unseen import unseen_sets
from surrogate import AutoRegressor, VoronoiRegressor

EQUAL_BELOW = 0.005
QUERIES = 20_000  # the time is in proportion, so this stands for a million
Row = tuple[float, list[float]]  # CPU seconds, and each output's error


def short_table(inputs: int, seed: int) -> Split:
    """89 rows of five outputs: a power law, two smooth ones, a measured one, and one with a kink."""
    rng = np.random.default_rng(seed)
    X = rng.uniform(1, 3, (589, inputs))
    a, b, c, d = X.T[:4]
    rest = X @ (rng.normal(size=inputs) * 0.7 ** np.arange(inputs))
    noise = rng.normal(size=(2, len(X)))
    outputs = [a * b**2 / c * np.exp(0.1 * rest + 0.02 * noise[0]), np.sin(a + b) * c + 0.3 * rest]
    outputs += [np.tanh(rest - rest.mean()) + d / a, rest + a * d + noise[1], np.maximum(a * b, 2 * c) + rest]
    Y = np.column_stack(outputs)
    return X[:89], Y[:89], X[89:], Y[89:]


def long_table(inputs: int, noise: float) -> Split:
    rng = np.random.default_rng(inputs)
    X = rng.uniform(1, 3, (16_000 + QUERIES, inputs))
    y = np.sin(3 * X[:, 0] * X[:, 1]) / X[:, 2] + np.cos(4 * X[:, 2:].mean(axis=1) + X[:, 0])
    y += noise * rng.normal(size=len(y))
    return X[:16_000], y[:16_000], X[16_000:], y[16_000:]


def errors(values: np.ndarray, actual: np.ndarray) -> list[float]:
    return np.atleast_1d(np.sqrt(np.mean((values - actual) ** 2, axis=0)) / actual.std(axis=0)).tolist()


def timed_fit(model: AutoRegressor | VoronoiRegressor, split: Split) -> Row:
    start = time.process_time()
    model.fit(*split[:2])
    return time.process_time() - start, errors(model.predict(split[2]), split[3])


def blends() -> Iterator[Row | None]:
    """None stands for a table in which regimes were found."""
    for data in (unseen_sets() | RESPONSES | awkward_sets()).values():
        for seed in range(3):
            row = timed_fit(model := VoronoiRegressor(), data.split(seed))
            yield None if getattr(model, "regimes_", None) else row


def short_fits() -> Iterator[Row]:
    for seed, inputs in enumerate((5, 12, 25)):
        yield timed_fit(AutoRegressor(), short_table(inputs, seed))


def long_predictions() -> Iterator[Row]:
    for inputs, noise in ((4, 0.0), (6, 0.1), (8, 0.0)):
        X, y, queries, actual = long_table(inputs, noise)
        model, start = AutoRegressor().fit(X, y), time.process_time()
        values = model.predict(queries)
        yield (time.process_time() - start) * 1e6 / QUERIES, errors(values, actual)


CASES = {
    "blend": ("Fitting the blend, where it finds one regime", blends),
    "short": ("Fitting auto to 89 rows of five outputs", short_fits),
    "long": ("Predicting a million rows with auto, from 16,000", long_predictions),
}


def measured(case: str, checkout: Path) -> list[Row | None]:
    command = [sys.executable, "-P", __file__, "--raw", "--cases", case]
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve())}
    return json.loads(subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout)


def report(title: str, runs: list[list[Row | None]]) -> None:
    rows = [[row for row in own if row] for own in zip(*runs, strict=True) if all(own)]
    seconds = np.array([[row[0] for row in own] for own in rows])
    error = np.hstack([[row[1] for row in own] for own in rows]).clip(EQUAL_BELOW)
    print(
        f"{title}: {seconds[:, 0].mean():.3g} CPU seconds and an error of {gmean(error[0]):.3g}, on average."
    )
    if len(runs) > 1:
        times, ratios = seconds[:, 0] / seconds[:, 1], error[0] / error[1]
        print(f"  Time over the other's: {seconds[:, 0].sum() / seconds[:, 1].sum():.2f} in all,", end=" ")
        print(f"median {np.median(times):.2f}, at worst {times.max():.2f}.")
        print(f"  Error over the other's: {gmean(ratios):.2f}, at worst {ratios.max():.2f}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", nargs="?", type=Path)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--raw", action="store_true", help="print this checkout's figures as JSON")
    given = parser.parse_args()
    for case in given.cases:
        title, run = CASES[case]
        if not given.raw:
            report(title, [measured(case, one) for one in (Path(__file__).parents[1], given.checkout) if one])
            continue
        with threadpool_limits(1):
            AutoRegressor().fit(*RESPONSES["Branin"].split(0)[:2])  # so that no time includes an import
            print(json.dumps(list(run())))


if __name__ == "__main__":
    main()
