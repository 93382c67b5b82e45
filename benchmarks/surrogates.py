"""Accuracy, fitting time and interval coverage of the surrogates, beside other libraries' models.

    python -m benchmarks.surrogates [--group unseen|tuning] [--tables FOLDER] [--splits 3]

The defaults were tuned on the group "tuning" and never on "unseen". FOLDER adds to the first the public
tables below, which are not distributed with voropt. The last three need a header line.

- b777_engine_inputs.dat, b777_engine_outputs.dat: the SMT authors, BSD-3, in smt/examples/b777_engine/.
- yacht_hydrodynamics.data: Gerritsma, Onnink and Versluis (1981); UCI, doi:10.24432/C5XG7R.
- concrete.csv: I-Cheng Yeh (1998); UCI, doi:10.24432/C5PK67.
- servo.csv, whose last column is named rise: Karl Ulrich (1986); UCI.
"""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import gmean
from threadpoolctl import threadpool_limits

from benchmarks.surrogate_awkward import awkward_sets
from benchmarks.surrogate_peers import PEERS, Peer
from benchmarks.surrogate_sets import RESPONSES, Response, Table, public_tables
from benchmarks.surrogate_unseen import unseen_sets
from surrogate.core.base import UncertainSurrogate
from surrogate.core.catalogue import make_model

OURS = ("auto", "kriging", "voronoi", "rbf", "polynomial")
EQUAL_BELOW = 1e-3


def measure(data: Response | Table, seed: int) -> list[dict]:
    X, y, held_X, held_y = data.split(seed)
    models = {name: make_model(name) for name in OURS}
    models |= {name: Peer(name, data.noisy) for name in PEERS}
    rows = []
    for name, model in models.items():
        start = time.process_time()
        try:
            model.fit(X, y)
        except np.linalg.LinAlgError:  # SciPy's RBF, on some tables of categories
            continue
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
    error, seconds, coverage = table("error").clip(lower=EQUAL_BELOW), table("seconds"), table("coverage")
    shape = results.groupby("set", sort=False)[["rows", "inputs"]].first()
    best = error[list(PEERS)].min(axis=1)
    ratios = error.div(best, axis=0)
    print_table(
        "The best peer's RMSE over the standard deviation, and ours over the best peer's; mean of splits",
        {
            "Set (rows x inputs)": [f"{name} ({N} x {n})" for name, N, n in shape.itertuples()]
            + ["geometric mean"],
            "Best peer": [*error[list(PEERS)].idxmin(axis=1), ""],
            "Its error": [*best.map("{:#.2g}".format), ""],
            **{name: [f"{r:.2f}" for r in (*ratios[name], gmean(ratios[name]))] for name in OURS},
        },
    )
    names = [*OURS, *PEERS]
    covers = coverage.agg(["median", "min"]).reindex(columns=names).map("{:.0%}".format, na_action="ignore")
    print_table(
        "Over all sets",
        {
            "Model": names,
            "Error over the best peer's": [f"{gmean(ratios[name].dropna()):.2f}" for name in names],
            "CPU seconds to fit": [f"{seconds[name].mean():.2f}" for name in names],
            "95 % interval covers": covers.loc["median"].fillna(""),
            "On the worst set": covers.loc["min"].fillna(""),
        },
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--group", choices=("unseen", "tuning"), default="unseen")
    parser.add_argument("--tables", type=Path, metavar="FOLDER")
    parser.add_argument("--splits", type=int, default=3)
    parser.add_argument("--only", nargs="+", metavar="SET", help="run only these sets")
    arguments = parser.parse_args()
    if arguments.group == "unseen":
        sets = unseen_sets()
    else:
        sets = (public_tables(arguments.tables) if arguments.tables else {}) | RESPONSES | awkward_sets()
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
