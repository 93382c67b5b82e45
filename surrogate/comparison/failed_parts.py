"""The parts of a table's ranges in which most runs gave no value, so that a model has little to go by."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import bdtrc

from surrogate.comparison.dataset import Dataset

KEY = "failed_parts"  # in a saved model's metadata
Part = dict[str, Any]  # `bounds`, by input, each [above, up to] with None for no end; `failed` of its `rows`

MOST_CUTS = 3  # that bound one part, so that it can be read
MOST_LEAVES = 6  # enough for a slanted edge as three steps
FEWEST_FAILED, MOSTLY = 4, 0.7  # of a part's rows
FALSE_ALARMS = 0.01  # the chance that failures which fall at random seem to form a part


def failed_parts(data: Dataset) -> list[Part]:
    """The leaves of a small decision tree that hold too many failed rows for chance, the largest first."""
    if data.failed is None or len(data.failed) < FEWEST_FAILED:
        return []
    from sklearn.tree import DecisionTreeClassifier

    X = np.vstack([data.X.to_numpy(), data.failed.to_numpy()])
    failed = np.arange(len(X)) >= len(data.X)
    # By rank, since the tree works in single precision.
    values, ranks = zip(*(np.unique(column, return_inverse=True) for column in X.T), strict=True)
    grower = DecisionTreeClassifier(
        criterion="entropy", max_depth=MOST_CUTS, max_leaf_nodes=MOST_LEAVES, random_state=0
    )
    tree = grower.fit(np.transpose(ranks), failed).tree_

    def walk(node: int, bounds: dict[str, list[float | None]], cuts: int) -> Iterator[Part]:
        rows = int(tree.n_node_samples[node])
        count, column = round(tree.value[node, 0, 1] * rows), tree.feature[node]
        if column < 0:
            # Each cut was picked from all the inputs, and at one of about log(rows) independent places.
            chance = bdtrc(count - 1, rows, failed.mean()) * (2 * X.shape[1] * np.log(len(X))) ** cuts
            if count >= max(FEWEST_FAILED, MOSTLY * rows) and chance < FALSE_ALARMS:
                yield {"bounds": bounds, "failed": count, "rows": rows}
            return
        name, rank = data.X.columns[column], int(tree.threshold[node])
        edge, (low, high) = float(values[column][rank : rank + 2].mean()), bounds.get(name, (None, None))
        yield from walk(tree.children_left[node], bounds | {name: [low, edge]}, cuts + 1)
        yield from walk(tree.children_right[node], bounds | {name: [edge, high]}, cuts + 1)

    return sorted(walk(0, {}, 0), key=lambda part: -part["failed"])


def describe(part: Part) -> str:
    """As in ``12 of 13 runs with a > 2.4 and b < 1.5``."""
    sides = [
        _side(name, sign, edge)
        for name, ends in part["bounds"].items()
        for sign, edge in zip("><", ends, strict=True)
        if edge is not None
    ]
    return f"{part['failed']:,} of {part['rows']:,} runs with {' and '.join(sides)}"


def _side(name: str, sign: str, edge: float) -> str:
    if "=" in name and edge == 0.5:  # a label's column of 0 and 1
        return name.replace("=", " = " if sign == ">" else " other than ", 1)
    return f"{name} {sign} {edge:.4g}"


def failure_warnings(parts: list[Part]) -> list[str]:
    if not parts:
        return []
    where = ", and ".join(map(describe, parts))
    return [
        f"There is no value for {where}. A prediction there is a guess, and the design may not work at all."
    ]
