"""Time, memory and error of VoronoiRegressor on growing tables, beside SciPy's local RBF.

Run as `python -m benchmarks.voronoi_scaling`. Each measurement has a fresh process and one thread, so its
peak memory is its own. Times are CPU seconds, the least of the repeats.
"""

import argparse
import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
import psutil
from scipy.interpolate import RBFInterpolator
from threadpoolctl import threadpool_limits

from surrogate import VoronoiRegressor


class Measurement(NamedTuple):
    fit_seconds: float
    predict_seconds: float
    megabytes: float
    error: float

    @property
    def seconds(self) -> float:
        return self.fit_seconds + self.predict_seconds


def response(X: np.ndarray) -> np.ndarray:
    """Smooth, coupled, and equally dependent on every input, so that no input can be ignored."""
    return np.sin(3 * X).sum(axis=1) + np.cos(2 * X.sum(axis=1))


def peak_megabytes() -> float:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 1e6
    import resource

    return (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    )


def measure(model: str, rows: int, inputs: int, queries: int) -> Measurement:
    rng = np.random.default_rng(0)
    Q, X = rng.random((queries, inputs)), rng.random((rows, inputs))
    y, truth = response(X), response(Q)
    with threadpool_limits(1):
        start = time.process_time()
        predict = VoronoiRegressor().fit(X, y).predict if model == "voronoi" else RBFInterpolator(X, y, 50)
        fitted = time.process_time()
        predicted = predict(Q)
        end = time.process_time()
    error = np.sqrt(np.mean((predicted - truth) ** 2)) / truth.std()
    return Measurement(fitted - start, end - fitted, peak_megabytes(), error)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[2000, 5000, 10_000, 20_000])
    parser.add_argument("--inputs", type=int, default=5)
    parser.add_argument("--queries", type=int, default=10_000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    print("| Rows | Fit, s | Predict, s | RBF, s | Time ratio | Peak MB | RBF peak MB | Error | RBF error |")
    print("|---" * 9 + "|")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for rows in arguments.rows:
            runs: dict[str, list[Measurement]] = {"voronoi": [], "rbf": []}
            for model in [*runs] * arguments.repeats:
                runs[model].append(
                    pool.submit(measure, model, rows, arguments.inputs, arguments.queries).result()
                )
            ours, peer = (min(repeats, key=lambda run: run.seconds) for repeats in runs.values())
            print(
                f"| {rows:,} | {ours.fit_seconds:.2f} | {ours.predict_seconds:.2f} | {peer.seconds:.2f} "
                f"| {ours.seconds / peer.seconds:.1f} | {ours.megabytes:.0f} | {peer.megabytes:.0f} "
                f"| {ours.error:.4f} | {peer.error:.4f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
