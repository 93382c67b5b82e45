"""Curves of 2,500 outputs: principal components beside a kriging model for each output.

    python -m benchmarks.surrogate_fields

The separate models are fitted to every 125th output, and their time is scaled up to all.
"""

import time

import numpy as np
from threadpoolctl import threadpool_limits

from surrogate import AutoRegressor, KrigingRegressor

ROWS, OUTPUTS, STRIDE = 80, 2500, 125


def ringing(a, b, c, d):
    t = np.linspace(0, 1, OUTPUTS)
    return (1 + a) * np.exp(-(1 + 2 * b) * t) * np.sin((5 + 4 * c) * t) + d * t**2 / (1 + b)


def moving_peak(a, b, c, d):
    ratio = np.linspace(0.5, 1.5, OUTPUTS) / np.sqrt((0.8 + 0.4 * a) / (1 + 0.2 * b))
    return (1 + d) / np.hypot(1 - ratio**2, (0.2 + 0.2 * c) * ratio)


def main() -> None:
    X, queries = np.split(np.random.default_rng(0).random((ROWS + 200, 4)), [ROWS])
    sampled = slice(STRIDE // 2, None, STRIDE)
    print("| Curve | Model | NRMSE | 95 % interval covers | CPU seconds |\n|---|---|---|---|---|")
    for curve in (ringing, moving_peak):
        Y, truth = curve(*X.T[:, :, None]), curve(*queries.T[:, :, None])[:, sampled]
        for name, model, separate in (
            ("kriging for each output", KrigingRegressor(), True),
            ("kriging", KrigingRegressor(), False),
            ("auto", AutoRegressor(), False),
        ):
            start = time.process_time()
            model.fit(X, Y[:, sampled] if separate else Y)
            seconds = (time.process_time() - start) * (STRIDE if separate else 1)
            values, stds = (p if separate else p[:, sampled] for p in model.predict(queries, return_std=True))
            error = np.sqrt(np.mean(((values - truth) / truth.std(axis=0)) ** 2))
            covered = np.mean(np.abs(values - truth) <= 1.96 * stds)
            print(f"| {curve.__name__} | {name} | {error:.2g} | {covered:.0%} | {seconds:.1f} |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
