"""Models of many cheap and few true rows, beside SMT's multi-fidelity kriging.

    python -m benchmarks.fidelity_tables [--seeds 3] [--first-seed 10] [--no-peer]

The pairs are those of the package mf2 (van Rijn and Schmitt, 2020). Each is also run with cheap rows that
mislead, being those of other designs. A table has 20 cheap rows for each input, and 2 n + 3 true rows for n
inputs, which are not nested. The errors are medians of the NRMSE at new designs, and `covered` is the share
of those that lie within 1.96 standard errors. The constants were chosen on seeds 0 to 2.
"""

import argparse
import time
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.stats import qmc

from surrogate.comparison.dataset import from_frame
from surrogate.comparison.fitting import fit_dataset
from surrogate.core.arrays import Array
from surrogate.core.catalogue import make_model

Rows = tuple[Array, Array]
Predict = Callable[[Array], tuple[Array, Array]]  # values and standard errors


def ours(cheap: Rows, true: Rows) -> Predict:
    table = pd.DataFrame(np.vstack([cheap[0], true[0]])).add_prefix("x")
    inputs = list(table.columns)
    table = table.assign(y=np.r_[cheap[1], true[1]], level=["low"] * len(cheap[1]) + ["high"] * len(true[1]))
    model = fit_dataset(make_model("kriging"), from_frame(table, ["y"], fidelity="level"), 0)
    return lambda X: model.predict(pd.DataFrame(X, columns=inputs), return_std=True)


def alone(cheap: Rows, true: Rows) -> Predict:
    model = make_model("kriging").fit(*true)
    return lambda X: model.predict(X, return_std=True)


def smt(cheap: Rows, true: Rows) -> Predict:
    """MFK needs nested rows, so it is also given the cheap values at the true designs."""
    from smt.applications.mfk import MFK

    model = MFK(theta0=[1.0] * true[0].shape[1], print_global=False, hyper_opt="Cobyla")
    model.set_training_values(*cheap, name=0)
    model.set_training_values(*true)
    with warnings.catch_warnings(action="ignore"):
        model.train()
    return lambda X: (model.predict_values(X).ravel(), np.sqrt(np.abs(model.predict_variances(X))).ravel())


def trial(pair, misleading: bool, seed: int, fit: Callable[[Rows, Rows], Predict]) -> dict[str, float]:
    n, low, high = pair.ndim, pair.l_bound, pair.u_bound
    rng = np.random.default_rng(seed)
    many, few, new = (
        qmc.scale(qmc.LatinHypercube(n, rng=rng).random(rows), low, high) for rows in (20 * n, 2 * n + 3, 500)
    )
    many = np.vstack([many, few]) if fit is smt else many
    # Mirrored and shifted within the box, so that no symmetry of the function survives.
    others = low + (high - low) * ((1.3 - np.roll((many - low) / (high - low), 1, axis=1)) % 1)
    start = time.process_time()
    predict = fit((many, np.ravel(pair.low(others if misleading else many))), (few, np.ravel(pair.high(few))))
    seconds, (values, stds), actual = time.process_time() - start, predict(new), np.ravel(pair.high(new))
    misses = np.abs(values - actual)
    nrmse = max(np.sqrt(np.mean(misses**2)) / actual.std(), 1e-6)
    return {"nrmse": nrmse, "covered": np.mean(misses <= 1.96 * stds), "seconds": seconds}


def main() -> None:
    import mf2

    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=10)
    parser.add_argument("--no-peer", action="store_true")
    given = parser.parse_args()
    results = pd.DataFrame(
        {"misleading": misleading, "pair": pair.name, "seed": seed, "model": fit.__name__}
        | trial(pair, misleading, seed, fit)
        for misleading in (False, True)
        for pair in mf2.bi_fidelity_functions
        for seed in range(given.first_seed, given.first_seed + given.seeds)
        for fit in (ours, alone, smt)[: 3 - given.no_peer]
    )
    for misleading, own in results.groupby("misleading"):
        print("\nCheap rows that mislead" if misleading else "The pairs as published")
        print(own.pivot_table("nrmse", "pair", "model", "median").to_string(float_format="{:.2g}".format))
        errors = own.pivot_table("nrmse", ["pair", "seed"], "model")
        ratios = errors.div(errors["alone"], axis=0)
        summary = own.groupby("model")[["covered", "seconds"]].mean()
        summary["over alone"], summary["worst"] = np.exp(np.log(ratios).mean()), ratios.max()
        print(summary.to_string(float_format="{:.3g}".format))


if __name__ == "__main__":
    main()
