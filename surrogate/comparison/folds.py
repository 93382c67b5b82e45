"""Dealing rows into folds, so that no model is tested on a row that it has in effect seen."""

import numpy as np

from surrogate.comparison.errors import ComparisonError
from surrogate.core.arrays import Array, Indices
from surrogate.core.layout import distinct_designs, find_twins, linked

MIN_DISTINCT_ROWS = 5  # one for each of the usual five folds


def find_blocks(X: Array, groups: Indices | None, notes: list[str]) -> Indices:
    """A number for each row, shared by rows with the same inputs or the same group, and so on in a chain."""
    distinct, _, designs = distinct_designs(X)
    count = len(distinct)
    if count < MIN_DISTINCT_ROWS:
        raise ComparisonError(
            f"A comparison needs at least {MIN_DISTINCT_ROWS} rows with different inputs, and there "
            f"{'is' if count == 1 else 'are'} {count}. Add samples: ten for each input is a fair start."
        )
    if count < len(X):
        notes.append(f"{len(X):,} rows hold {count:,} distinct designs; repeats stay in one fold.")
    if groups is None and (groups := find_twins(X)) is not None:
        notes.append("Many rows all but repeat another, as finite differences do, so they are grouped.")
    if groups is None:
        return designs
    groups = np.unique(groups, return_inverse=True)[1]
    joined_up = linked(designs, count + groups, count + groups.max() + 1)
    blocks = np.unique(joined_up[designs], return_inverse=True)[1]
    if blocks.max() == 0:
        cause = "All rows are in one group" if groups.max() == 0 else "The groups all share designs"
        raise ComparisonError(f"{cause}, so none can be held out. Group by other columns, or not at all.")
    joined = " (those that share a design count as one)" if blocks.max() < groups.max() else ""
    notes.append(f"Each of {blocks.max() + 1:,} groups stays in one fold{joined}.")
    return blocks


def deal(blocks: Indices, folds: int, seed: int, notes: list[str]) -> Indices:
    """Each row's fold: the blocks go in random order, any very large ones first, to the emptiest fold."""
    sizes = np.bincount(blocks)
    if folds > len(sizes):
        notes.append(f"Used {len(sizes)} folds, not {folds}: there are no more groups or distinct rows.")
        folds = len(sizes)
    order = np.random.default_rng(seed).permutation(len(sizes))
    order = order[np.argsort(-(4 * folds * sizes[order] // len(blocks)), kind="stable")]
    filled, fold_of_block = np.zeros(folds), np.empty(len(sizes), dtype=np.intp)
    for block in order:
        fold_of_block[block] = emptiest = filled.argmin()
        filled[emptiest] += sizes[block]
    return fold_of_block[blocks]


def answered(y: Array, folds: Indices) -> tuple[Indices, Indices]:
    """The rows that have the output y (N,), and their folds, numbered again so that none is empty."""
    rows = np.flatnonzero(~np.isnan(y))
    return rows, np.unique(folds[rows], return_inverse=True)[1]
