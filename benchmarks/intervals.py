"""Whether 95 % prediction intervals hold, by the kind of table: ``python -m benchmarks.intervals``.

Each model is fitted to a table of each kind, for each response, and predicts new runs all over the table's
ranges. On a table of repeats, half of those runs are at its own designs. An interval has *held* if it covers
at least 85 % of them. If not, it is *withheld* if `voropt fit` or `voropt predict` would warn, and otherwise
*silently wrong*. A *false alarm* is a warning about the layout of a space-filling table.
"""

import argparse
import itertools
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.stats import qmc
from threadpoolctl import threadpool_limits

from benchmarks.scoring import markdown
from surrogate.comparison.caveats import empty_parts, table_caveats
from surrogate.comparison.dataset import from_frame
from surrogate.comparison.held_out import held_out_errors
from surrogate.core import failed_parts
from surrogate.core.catalogue import make_model
from voropt.tables import Table, accuracy
from voropt.tables.predictions import predict_table

QUERIES = 400
HOLDS = 0.85  # of the new runs: the share that one table's true 95 % interval covers varies about this much
Rng = np.random.Generator

# Of inputs that run from 1 to 3. Each takes two to four of them.
RESPONSES: dict[str, Callable[..., np.ndarray]] = {
    "sum of curves": lambda a, b, c: 10 * np.tanh(1.5 * a - 2.5) + 2 * np.exp(b) + 8 * np.sqrt(c - 0.98),
    "beam": lambda a, b, c: c**3 / (a * b**3) + 0.3 * c / (a * b),
    "fin": lambda a, b, c, d: d * np.sqrt(a * b) * np.tanh(c * np.sqrt(a / b) / 2),
    "wave": lambda a, b: np.sin(2 * a + b) + 0.3 * a * b,
    "resonance": lambda a, b, c: 1 / np.hypot(1 - a**2 / (2 + b), 0.2 * a * (1 + c / 2)),
    "two modes": lambda a, b, c: np.maximum(a * b, 1.5 * c + 1 / a),
    "bowl": lambda a, b, c, d: (a - 1.7) ** 2 + 0.5 * (b - 2.2) ** 4 + 0.4 * a * c + np.log(d + b),
    "switch": lambda a, b: b / (1 + np.exp(-5 * (a - 2.1))),
}


def space_filling(n: int, rng: Rng) -> np.ndarray:
    rows = n * int(rng.integers(10, 20))
    return qmc.LatinHypercube(n, rng=rng).random(rows) if rng.random() < 0.5 else rng.random((rows, n))


def factorial(n: int, rng: Rng) -> np.ndarray:
    """Full, with two to five levels of each input; or a face-centred composite design."""
    if rng.random() < 0.2:
        faces = 0.5 + 0.5 * np.vstack([np.eye(n), -np.eye(n), np.zeros(n)])
        return np.vstack([list(itertools.product([0, 1], repeat=n)), faces])
    counts = rng.integers(2, 6 if n < 4 else 4, n)
    return np.array(list(itertools.product(*(np.linspace(0, 1, count) for count in counts))))


def one_at_a_time(n: int, rng: Rng) -> np.ndarray:
    base, values = rng.choice([0.25, 0.5, 0.5, 0.75], n), np.linspace(0, 1, rng.choice([5, 9, 13]))
    return np.array([np.where(np.arange(n) == j, value, base) for j in range(n) for value in values])


def repeats(n: int, rng: Rng) -> np.ndarray:
    designs = qmc.LatinHypercube(n, rng=rng).random(n * int(rng.integers(4, 12)))
    return np.repeat(designs, rng.choice([2, 3, 5, 10]), axis=0)


def clusters(n: int, rng: Rng) -> np.ndarray:
    centres = qmc.LatinHypercube(n, rng=rng).random(int(rng.integers(4, 11)))
    rows = np.repeat(centres, 8, axis=0)
    return np.clip(rows + rng.choice([0.005, 0.02, 0.04]) * rng.normal(size=rows.shape), 0, 1)


def uneven(n: int, rng: Rng) -> np.ndarray:
    """As in a Monte Carlo table, each input has a bell or a long tail."""
    shapes = np.array([(6, 6), (1.2, 6), (2, 8)])[rng.integers(3, size=n)]
    rows = rng.beta(*shapes.T, (20 * n, n))
    return rows / rows.max(axis=0)


def partly_failed(n: int, rng: Rng) -> np.ndarray:
    """A space-filling table, whose runs beyond a plane across one or two inputs gave no value.

    A last column marks those.
    """
    rows = qmc.LatinHypercube(n, rng=rng).random(20 * n)
    along = rows[:, rng.permutation(n)[:2]] @ (rng.choice([-1, 1], 2) * [1, rng.choice([0.3, 1])])
    return np.column_stack([rows, along > np.quantile(along, rng.uniform(0.65, 0.85))])


KINDS = {
    "space-filling": space_filling,
    "factorial": factorial,
    "one at a time": one_at_a_time,
    "repeats": repeats,
    "clusters": clusters,
    "uneven": uneven,
    "partly failed": partly_failed,
}


def trial(kind: str, response: str, model_name: str, seed: int) -> dict[str, float]:
    formula = RESPONSES[response]
    n = formula.__code__.co_argcount
    rng = np.random.default_rng([seed, list(KINDS).index(kind), list(RESPONSES).index(response)])
    X, failed = np.hsplit(KINDS[kind](n, rng), [n])
    X = 1 + 2 * X
    new = rng.uniform(X.min(axis=0), X.max(axis=0), (QUERIES, n))
    if kind == "repeats":
        new[::2] = rng.choice(X, QUERIES // 2)
    y = formula(*np.vstack([X, new]).T)
    if kind == "repeats":  # scatter that is constant, or in proportion to the value
        sizes = np.abs(y) / 2 if rng.random() < 0.5 else y.std()
        y = y + rng.choice([0.03, 0.1, 0.2]) * sizes * rng.normal(size=len(y))
    names, (y, actual) = list("abcd"[:n]), np.split(y, [len(X)])
    if kind == "space-filling":  # a few runs fail in any table, for no reason that it shows
        failed = rng.random((len(X), 1)) < rng.choice([0, 0.1])
    data = from_frame(pd.DataFrame(X, columns=names).assign(y=np.where(failed.any(axis=1), np.nan, y)), ["y"])
    model, parts = make_model(model_name).fit(data.X, data.Y), empty_parts(data)
    errors = held_out_errors(model, data, 0)
    model.metadata_ = {accuracy.KEY: errors, failed_parts.KEY: parts}
    predicted = predict_table(model, Table(pd.DataFrame(new, columns=names), "new"), with_std=True)
    caveats = table_caveats(model._surveyed(), data, accuracy.rmse_of(errors, ["y"]))
    warnings = [text for text in predicted.warnings + caveats.warnings if " is outside " not in text]
    misses, stds = (predicted.frame["y"] - actual).abs(), predicted.frame["y_std"]
    return {
        "covered": float(np.mean(misses <= 1.96 * stds)),
        "width": float(np.sqrt(np.mean(stds**2) / np.mean(misses**2))),
        "warned": bool(warnings),
        "alarm": bool(parts or set(warnings) - set(accuracy.accuracy_warnings(errors))),
    }


def false_alarms() -> tuple[int, int]:
    """Of space-filling tables of many sizes, how many are given any blind spot at all; and their number."""
    found = []
    for n, per_input, seed in itertools.product((1, 2, 3, 5, 8, 12, 20), (3, 5, 10, 30), range(5)):
        rng = np.random.default_rng([n, per_input, seed])
        for sampler in (qmc.LatinHypercube(n, rng=rng).random, qmc.Halton(n, rng=rng).random, None):
            X = sampler(n * per_input) if sampler else rng.random((n * per_input, n))
            found.append(bool(make_model("mean").fit(X, X.sum(axis=1))._surveyed().spots))
    return sum(found), len(found)


def summary(trials: pd.DataFrame) -> list[str]:
    held = trials["covered"] >= HOLDS
    counts = len(trials), held.sum(), (~held & trials["warned"]).sum(), (~held & ~trials["warned"]).sum()
    shares = f"{trials['covered'].mean():.0%}", f"{trials['width'].median():.1f}"
    return [*map(str, counts), *shares, str(trials["alarm"].sum())]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", nargs="+", default=["auto", "kriging", "voronoi"])
    parser.add_argument("--kinds", nargs="+", default=list(KINDS), choices=KINDS)
    parser.add_argument("--seeds", nargs="+", type=int, default=[12, 13], help="those under 12 were tuned on")
    given, rows = parser.parse_args(), []
    with threadpool_limits(1):
        for kind in given.kinds:
            cases = itertools.product(RESPONSES, given.models, given.seeds)
            rows.append([kind, *summary(pd.DataFrame([trial(kind, *case) for case in cases]))])
    headers = ["Table", "Fits", "Held", "Withheld", "Silently wrong", "New runs covered"]
    print(markdown([*headers, "Stated error over true", "Warnings of the layout"], rows))
    print("A blind spot was found in {} of {} more space-filling tables.".format(*false_alarms()))


if __name__ == "__main__":
    main()
