"""Accuracy, fitting time and interval coverage of the surrogates, beside SMT's kriging and SciPy's RBF.

    python -m benchmarks.surrogates [--tables FOLDER] [--splits 3]

FOLDER holds the public tables that docs/surrogates.md lists; without it only the analytic responses run.
"""

from __future__ import annotations

import argparse
import sys
import time
import warnings
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import RBFInterpolator
from scipy.stats import gmean
from threadpoolctl import threadpool_limits

from benchmarks.surrogate_sets import RESPONSES, Response, Table, public_tables
from surrogate.core.base import UncertainSurrogate
from surrogate.core.catalogue import make_model

OURS = ("auto", "kriging", "voronoi", "rbf", "polynomial")
SMT_KERNELS = {"SMT Matern": "matern52", "SMT Gauss": "squar_exp"}
CUBIC = "SciPy cubic"
EQUAL_BELOW = 1e-3


class Peer:
    """A peer's model, on inputs scaled to the unit box. SMT is told which sets are noisy."""

    def __init__(self, name: str, noisy: bool) -> None:
        self.name, self.noisy = name, noisy

    def fit(self, X: np.ndarray, y: np.ndarray) -> None:
        self.low, self.span = X.min(axis=0), np.ptp(X, axis=0)
        unit = (X - self.low) / self.span
        if self.name == CUBIC:
            self.evaluate = RBFInterpolator(unit, y, kernel="cubic")
            return
        from smt.surrogate_models import KRG

        model = KRG(corr=SMT_KERNELS[self.name], eval_noise=self.noisy, print_global=False)
        model.set_training_values(unit, y)
        with warnings.catch_warnings(action="ignore"):
            model.train()
        self.evaluate = model.predict_values

    def predict(self, X: np.ndarray) -> np.ndarray:
        return self.evaluate((X - self.low) / self.span).ravel()


def measure(data: Response | Table, seed: int) -> list[dict]:
    X, y, held_X, held_y = data.split(seed)
    models = {name: make_model(name) for name in (*OURS, "mean")}
    models |= {name: Peer(name, data.noisy) for name in (*SMT_KERNELS, CUBIC)}
    rows = []
    for name, model in models.items():
        start = time.process_time()
        model.fit(X, y)
        seconds = time.process_time() - start
        misses = np.abs(model.predict(held_X) - held_y)
        row = {"model": name, "seconds": seconds, "error": np.sqrt(np.mean(misses**2)) / held_y.std()}
        if isinstance(model, UncertainSurrogate):
            row["coverage"] = np.mean(misses <= 1.96 * model.predict(held_X, return_std=True)[1])
        rows.append(row | {"rows": len(X), "inputs": X.shape[1]})
    return rows


def print_table(title: str, columns: dict[str, Iterable[str]]) -> None:
    print(f"\n{title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")
    for cells in zip(*columns.values(), strict=True):
        print(f"| {' | '.join(cells)} |")


def report(results: pd.DataFrame) -> None:
    table = partial(results.pivot_table, index="set", columns="model", sort=False)
    error, seconds, coverage = table("error"), table("seconds"), table("coverage")
    shape = results.groupby("set", sort=False)[["rows", "inputs"]].first()
    floored = error.clip(lower=EQUAL_BELOW)
    ratio = floored["auto"] / floored[[*SMT_KERNELS, CUBIC]].min(axis=1)
    print_table(
        "RMSE over the standard deviation of the held-out rows, mean of the splits",
        {
            "Set (rows x inputs)": [f"{name} ({N} x {n})" for name, N, n in shape.itertuples()]
            + ["geometric mean"],
            **{
                name: [f"{e:#.2g}" for e in (*error[name], gmean(error[name]))]
                for name in (*OURS, *SMT_KERNELS, CUBIC)
            },
            "auto / best peer": [f"{r:.2f}" for r in (*ratio, gmean(ratio))],
        },
    )
    faster = seconds[list(SMT_KERNELS)].min(axis=1) / seconds["kriging"]
    print_table(
        "CPU seconds to fit, and the share of held-out rows within 1.96 standard errors",
        {
            "Set": error.index,
            **{f"{name}, s": seconds[name].map("{:.2f}".format) for name in (*OURS[:3], *SMT_KERNELS)},
            "quicker SMT / kriging": faster.map("{:.1f}".format),
            **{f"{name} covers": coverage[name].map("{:.1%}".format) for name in OURS[:3]},
        },
    )
    print(f"\nVoronoi's error over the mean's: at most {(error['voronoi'] / error['mean']).max():.2f}.")
    print(f"Over the cubic RBF's: {gmean(error['voronoi'] / error[CUBIC]):.2f} in the geometric mean.")
    splits = results.groupby("model")["coverage"]
    for name in OURS[:3]:
        print(f"Coverage of {name} on single splits: {splits.min()[name]:.0%} to {splits.max()[name]:.0%}.")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--tables", type=Path, metavar="FOLDER")
    parser.add_argument("--splits", type=int, default=3)
    parser.add_argument("--only", nargs="+", metavar="SET", help="run only these sets")
    arguments = parser.parse_args()
    sets = (public_tables(arguments.tables) if arguments.tables else {}) | RESPONSES
    if unknown := set(arguments.only or ()) - set(sets):
        parser.error(f"no set {', '.join(unknown)}; choose from {', '.join(sets)}")
    rows = []
    with threadpool_limits(1):
        measure(Response(np.sin, [(0, 3)], rows=12), 0)  # so that no model's time includes an import
        for name in arguments.only or sets:
            print(name, file=sys.stderr)
            rows += [
                row | {"set": name} for seed in range(arguments.splits) for row in measure(sets[name], seed)
            ]
    report(pd.DataFrame(rows))


if __name__ == "__main__":
    main()
