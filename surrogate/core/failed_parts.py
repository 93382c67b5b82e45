"""The parts of a table's ranges in which most runs gave no value, so that a model has little to go by."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.special import bdtrc

from surrogate.core.arrays import Array, Mask
from surrogate.core.catalogue import listing
from surrogate.core.parts import alike_in_gaps

KEY = "failed_parts"  # in a saved model's metadata
# `bounds`, by input, each [above, up to] with None for no end; `failed` of its `rows`; and, unless those have
# no value at all, what they `lack`, and if that is only some `outputs`, their names.
Part = dict[str, Any]

MOST_CUTS = 3  # that bound one part, so that it can be read
MOST_LEAVES = 6  # enough for a slanted edge as three steps
MOST_WARNINGS = 4  # a curve that ends early has a part for each of its points
FEWEST_FAILED, MOSTLY = 4, 0.7  # of a part's rows
FALSE_ALARMS = 0.01  # the chance that failures which fall at random seem to form a part


def rows_used(Y: Array, outputs: Sequence[str]) -> str:
    """A sentence on the gaps in Y (N, outputs)."""
    counts = (~np.isnan(Y)).sum(axis=0)
    each = [
        f"{counts[j]:,} for {outputs[j]}" for j in np.argsort(counts, kind="stable") if counts[j] < len(Y)
    ]
    return f"Each output uses the rows that have it: of {len(Y):,}, {listing(each)}."


def of_gaps(X: Array, Y: Array, inputs: Sequence[str], outputs: Sequence[str]) -> list[Part]:
    """Where the gaps in Y (N, outputs) are not scattered. Outputs that lack the same part share it."""
    found: dict[str, tuple[Part, list[str]]] = {}
    for places, known in alike_in_gaps(Y):
        labels, rest = lacking_labels(X, ~known, inputs)
        others = X[rest], ~known[rest], inputs
        for part in labels + (failed_parts(*others) or beyond_the_rest(*others)):
            found.setdefault(repr(part["bounds"]), (part, []))[1].extend(outputs[j] for j in places)
    parts: list[Part] = [
        part | {"lack": f"value of {listing(own, 3)}", "outputs": own} for part, own in found.values()
    ]
    return sorted(parts, key=lambda part: -part["failed"])


def lacking_labels(X: Array, failed: Mask, inputs: Sequence[str]) -> tuple[list[Part], Mask]:
    """The labels that only `failed` rows have, however few they are, and the rows that have none of them.

    A category c has a column ``c=label`` of 0 and 1 for each label but the first, which has 0 in them all.
    """
    categories: dict[str, list[int]] = {}
    for j, name in enumerate(inputs):
        if "=" in name and np.isin(X[:, j], (0, 1)).all():
            categories.setdefault(name.partition("=")[0], []).append(j)
    labels: list[tuple[dict[str, Any], Mask]] = []
    for columns in categories.values():
        labels.append(({inputs[j]: [None, 0.5] for j in columns}, X[:, columns].sum(axis=1) == 0))
        labels += [({inputs[j]: [0.5, None]}, X[:, j] == 1) for j in columns]
    found, rest = [], np.ones(len(X), dtype=bool)
    for bounds, rows in labels:
        if (count := int(rows.sum())) and failed[rows].all():
            found.append({"bounds": bounds, "failed": count, "rows": count})
            rest &= ~rows
    return found, rest


def beyond_the_rest(
    X: Array, failed: Mask, inputs: Sequence[str], alarms: float = FALSE_ALARMS
) -> list[Part]:
    """The ends of the inputs' ranges that only `failed` rows reach, too many of them for chance.

    Unlike `failed_parts`, this finds something where most rows have failed, as most are cheap in a table of
    fidelities. Rows that fail at random show such an end with a chance of `alarms`. Beyond an input's only
    value, nothing is known whatever the chance.
    """
    found: list[Part] = []
    for name, column in zip(inputs, X.T, strict=True):
        ends = column[~failed].min(), column[~failed].max()
        for side, beyond in enumerate((column > ends[1], column < ends[0])):
            chance = np.prod(1 - beyond.sum() / (len(X) - np.arange((~failed).sum()))) * 2 * X.shape[1]
            if (count := int(beyond.sum())) and (chance < alarms or ends[0] == ends[1]):
                nearest = column[beyond].max() if side else column[beyond].min()
                bounds: list[float | None] = [None, None]
                bounds[side] = float(nearest + ends[1 - side]) / 2
                found.append({"bounds": {name: bounds}, "failed": count, "rows": count})
    return sorted(found, key=lambda part: -part["failed"])


def failed_parts(X: Array, failed: Mask, inputs: Sequence[str]) -> list[Part]:
    """The leaves of a small decision tree that hold too many `failed` rows for chance, the largest first."""
    if failed.sum() < FEWEST_FAILED:
        return []
    from sklearn.tree import DecisionTreeClassifier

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
        name, rank = inputs[column], int(tree.threshold[node])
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


def saved_parts(model: Any, inputs: Sequence[str]) -> list[Part]:
    """Those in a model's metadata. A file from Python may have none, or anything under that key."""
    parts = getattr(model, "metadata_", {}).get(KEY, [])
    try:
        return [part for part in parts if describe(part) and part["bounds"].keys() <= set(inputs)]
    except (TypeError, ValueError, LookupError, AttributeError):
        return []


def concerning(parts: list[Part], outputs: Sequence[str]) -> list[Part]:
    return [part for part in parts if not set(outputs).isdisjoint(part.get("outputs", outputs))]


def lack(part: Part) -> str:
    return str(part.get("lack", "value"))


def failure_warnings(parts: list[Part]) -> list[str]:
    warnings = []
    for what in dict.fromkeys(map(lack, parts)):
        where = ", and ".join(describe(part) for part in parts if lack(part) == what)
        more = ", and the design may not work at all" * (what == "value")
        warnings.append(f"There is no {what} for {where}. A prediction there is a guess{more}.")
    rest = [f"{len(warnings) - MOST_WARNINGS:,} more sets of outputs also lack a part of the ranges."]
    return warnings[:MOST_WARNINGS] + rest * (len(warnings) > MOST_WARNINGS)
