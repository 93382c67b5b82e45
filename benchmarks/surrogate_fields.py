"""Curves of 2,500 outputs: principal components beside a kriging model for each output.

    python -m benchmarks.surrogate_fields

The separate models are fitted to every 125th output, and their time is scaled up to all.
Then come the simulated fields of the package `smithers`, beside SciPy's plain RBF.
"""

import time

import numpy as np
from scipy.interpolate import RBFInterpolator
from threadpoolctl import threadpool_limits

from surrogate import AutoRegressor, KrigingRegressor
from surrogate.core.arrays import to_unit

ROWS, OUTPUTS, STRIDE = 80, 2500, 125
SIMULATED = {"ElasticBlock": "mag(u)", "Graetz": None, "NavierStokes": "mag(v)"}


def ringing(a, b, c, d):
    t = np.linspace(0, 1, OUTPUTS)
    return (1 + a) * np.exp(-(1 + 2 * b) * t) * np.sin((5 + 4 * c) * t) + d * t**2 / (1 + b)


def moving_peak(a, b, c, d):
    ratio = np.linspace(0.5, 1.5, OUTPUTS) / np.sqrt((0.8 + 0.4 * a) / (1 + 0.2 * b))
    return (1 + d) / np.hypot(1 - ratio**2, (0.2 + 0.2 * c) * ratio)


def curves() -> None:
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


def simulated_fields() -> None:
    """Each figure is the RMSE of all nodes over their RMS spread, the mean of three splits."""
    from smithers import dataset

    print("\n| Field | SciPy's RBF | auto |\n|---|---|---|")
    for name, part in SIMULATED.items():
        data = getattr(dataset, f"{name}Dataset")()
        X, Y, errors = data.params, data.snapshots[part] if part else data.snapshots, []
        for seed in range(3):
            known, held = np.split(np.random.default_rng(seed).permutation(len(X)), [ROWS])
            rbf = RBFInterpolator(to_unit(X)[known], Y[known])(to_unit(X)[held])
            auto = AutoRegressor().fit(X[known], Y[known]).predict(X[held])
            squares = [np.mean((values - Y[held]) ** 2) for values in (rbf, auto)]
            errors.append(np.sqrt(np.array(squares) / Y[held].var(axis=0).mean()))
        print("| {} | {:.2g} | {:.2g} |".format(name, *np.mean(errors, axis=0)), flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        curves()
        simulated_fields()
