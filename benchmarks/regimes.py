"""What regimes gain on tables with kinks and jumps, and cost on the rest: ``python -m benchmarks.regimes``.

Each figure is an RMSE over the response's standard deviation, the median over the splits. A ratio is a
geometric mean, in which an error under 0.005 counts as 0.005, so that one exact fit cannot decide it.
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import gmean
from threadpoolctl import threadpool_limits

from benchmarks.regime_cases import DEVELOPMENT, HELD_OUT
from benchmarks.scoring import markdown
from benchmarks.surrogate_awkward import awkward_sets
from benchmarks.surrogate_sets import RESPONSES, Response, Table
from benchmarks.surrogate_unseen import unseen_sets
from surrogate import KrigingRegressor, VoronoiRegressor

EQUAL_BELOW = 0.005
MODELS: dict[str, Callable[[], Any]] = {
    "kriging": KrigingRegressor,
    "one blend": lambda: VoronoiRegressor(max_regimes=1),
    "regimes": VoronoiRegressor,
}
GROUPS = {
    "held-out": lambda: HELD_OUT,
    "development": lambda: DEVELOPMENT,
    "others": lambda: unseen_sets() | RESPONSES | awkward_sets(),
}


def measure(data: Response | Table, seed: int) -> dict[str, float]:
    X, y, held_X, held_y = data.split(seed)
    row = {}
    for name, make in MODELS.items():
        start = time.process_time()
        model = make().fit(X, y)
        row[f"{name} seconds"] = time.process_time() - start
        values, stds = model.predict(held_X, return_std=True)
        row[name] = np.sqrt(np.mean((values - held_y) ** 2)) / held_y.std()
    found = len(model.regimes_[0].rows) if model.regimes_ else 1
    return row | {"found": found, "covers": np.mean(np.abs(values - held_y) <= 1.96 * stds)}


def report(results: pd.DataFrame) -> None:
    sets = results.groupby("set", sort=False)
    errors = sets[list(MODELS)].median()
    rows = [
        [name, *(f"{error:.2g}" for error in errors.loc[name]), " ".join(map(str, own["found"]))]
        + [f"{own['covers'].mean():.0%}"]
        for name, own in sets
    ]
    print(markdown(["Response", *MODELS, "Regimes found", "95 % interval covers"], rows))
    floored = errors.clip(lower=EQUAL_BELOW)
    for rival in ("kriging", "one blend"):
        ratios = floored["regimes"] / floored[rival]
        print(f"Error over that of {rival}: {gmean(ratios):.2f}, and at worst {ratios.max():.2f}.")
    for words, own in (("one regime", results["found"] == 1), ("several", results["found"] > 1)):
        if own.any():
            ratio = results.loc[own, "regimes seconds"].sum() / results.loc[own, "one blend seconds"].sum()
            print(f"CPU time over that of one blend, in {own.sum()} fits that found {words}: {ratio:.2f}.")


def draw(path: Path) -> None:
    """A response with a kink and a jump, beside the two models of it."""
    from matplotlib.figure import Figure

    def response(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.where(a + 0.5 * b > 1.05, 1.7 - 0.4 * b, np.maximum(np.sin(2 * a), 1.3 * b**2 + 0.1))

    X, y = Response(response, [(0, 1)] * 2, 80).split(0)[:2]
    A, B = np.meshgrid(*[np.linspace(0, 1, 300)] * 2)
    truth, figure = response(A, B), Figure(figsize=(10, 3.5), layout="constrained")
    panels = {"The response, and its 80 rows": truth}
    for name in ("kriging", "regimes"):
        values = MODELS[name]().fit(X, y).predict(np.column_stack([A.ravel(), B.ravel()])).reshape(A.shape)
        label = "Regimes" if name == "regimes" else "Kriging"
        panels[f"{label}: mean error {np.abs(values - truth).mean():.3f}"] = values
    for axes, (title, values) in zip(figure.subplots(1, 3, sharey=True), panels.items(), strict=True):
        filled = axes.contourf(A, B, values, np.linspace(0.1, 1.7, 17), extend="both")
        axes.plot(*X.T, "o", color="white", markeredgecolor="black", markersize=3, markeredgewidth=0.5)
        axes.set(xlabel="a", aspect="equal")
        axes.set_title(title, fontsize=10)
    figure.axes[0].set_ylabel("b")
    figure.colorbar(filled, ax=figure.axes, shrink=0.85)
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--group", choices=GROUPS, default="held-out")
    parser.add_argument("--splits", type=int, default=3)
    parser.add_argument("--picture", type=Path, metavar="FILE", help="draw the manual's picture instead")
    arguments = parser.parse_args()
    if arguments.picture:
        draw(arguments.picture)
        return
    with threadpool_limits(1):
        measure(Response(np.abs, [(-1, 2)], rows=30), 0)  # so that no model's time includes an import
        sets = GROUPS[arguments.group]().items()
        rows = [
            measure(data, seed) | {"set": name} for name, data in sets for seed in range(arguments.splits)
        ]
    report(pd.DataFrame(rows))


if __name__ == "__main__":
    main()
