"""A table whose rows come from analyses of several fidelities: which level is true, and which are cheap."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.spatial import KDTree

from surrogate.comparison.categories import find_labels, label_positions
from surrogate.comparison.errors import ComparisonError
from surrogate.core.arrays import Array, Indices, Mask, to_unit
from surrogate.core.catalogue import listing

if TYPE_CHECKING:
    import pandas as pd

MOST_LEVELS = 8  # a column with more holds some amount of each design, such as its number of cells
CLEARLY_FEWER = 2 / 3  # of the next level's rows: failed runs alone could leave more than this
# Of each input's range, as three digits may leave it; and of the rows' spacing, so that few others are lost.
ROUNDED, OF_SPACING = 0.01, 0.1
_CHEAP_WORDS = re.compile(r"\b(coarse|coarsest|low|lo|lf|cheap|rough|fast|draft|quick)\b", re.IGNORECASE)
_TRUE_WORDS = re.compile(r"\b(fine|finest|high|hi|hf|true|truth|exact)\b", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class CheapRows:
    """The rows that are not at the `true` level of a `column`. X and Y are as in a `Dataset`.

    `levels` (rows,) holds places in `names`, in which the level with the most rows comes first.
    """

    column: str
    true: str
    names: list[str]
    levels: Indices
    X: Array
    Y: Array
    groups: Indices | None

    @property
    def truth(self) -> str:
        return f"{self.column}={self.true}"

    def apart_from(self, X: Array, groups: Indices | None) -> CheapRows:
        """Without the designs X and their `groups`: where a model is used, no cheap run has been made.

        Two solvers may print one design to different digits, so a design need not agree exactly.
        """
        cheap, held = np.split(to_unit(np.vstack([self.X, X])), [len(self.X)])
        reach = min(ROUNDED, OF_SPACING * len(cheap) ** (-1 / X.shape[1]))
        kept = KDTree(held).query(cheap, p=np.inf)[0] > reach
        if self.groups is not None and groups is not None:
            kept &= ~np.isin(self.groups, groups)
        return self.take(kept)

    def take(self, rows: Mask) -> CheapRows:
        groups = None if self.groups is None else self.groups[rows]
        return replace(self, levels=self.levels[rows], X=self.X[rows], Y=self.Y[rows], groups=groups)


def read_fidelity(given: Any, columns: Collection[str]) -> tuple[str, str | None]:
    """The column and any true level, from ``mesh``, ``mesh=fine`` or ``{"mesh": "fine"}``."""
    if isinstance(given, Mapping) and len(given) == 1:
        ((column, level),) = given.items()
        return str(column), None if level is None else str(level)
    if not isinstance(given, str):
        raise ComparisonError(
            'fidelity must name a column, as "mesh", or its true level too, as "mesh=fine".'
        )
    if given in columns or "=" not in given:
        return given, None
    column, _, level = given.rpartition("=")
    return column.strip(), level.strip()


def jump_in_words(output: str, truth: str) -> str:
    """For a model that takes a jump from the cheap rows. `truth` is as in ``mesh=fine``."""
    return (
        f"{output} jumps, and the model puts the jump where the cheap rows have it. At {truth} it may lie "
        "elsewhere, which the held-out error leaves out. Add true rows on both sides of it."
    )


def rank_levels(values: pd.Series, true: str | None, notes: list[str]) -> tuple[list[str], Indices]:
    """The levels, the true one last and the others by falling number of rows, and each row's place there."""
    import pandas as pd

    column, labels = values.name, find_labels(values)
    if not 2 <= len(labels) <= MOST_LEVELS:
        raise ComparisonError(
            f"A fidelity has 2 to {MOST_LEVELS} levels, but {column!r} has {len(labels):,}: "
            f"{listing(labels, 5)}. Name a column that holds each row's level, such as coarse or fine."
        )
    places = label_positions(values, labels).to_numpy(int)
    counts = np.bincount(places)
    order = np.argsort(-counts, kind="stable").tolist()
    tally = listing(f"{labels[k]} ({counts[k]:,} rows)" for k in order)
    if true is None:
        if doubt := _why_unclear([labels[k] for k in order], counts[order], values.dtype.kind in "fiu"):
            raise ComparisonError(
                f"It is not clear which level of {column!r} is the true one: {doubt}. There are {tally}. "
                f"Name it, as in {column}={labels[order[-1]]} or {column}={labels[order[0]]}."
            )
        said = (
            f"Took {labels[order[-1]]} as true, since it has the fewest rows; {column}=LEVEL names another."
        )
    elif np.isnan(place := label_positions(pd.Series([true]), labels)[0]):
        raise ComparisonError(f"{column!r} has no level {true!r}. There are {tally}.")
    else:
        order.append(order.pop(order.index(int(place))))
        said = f"The true one is {labels[order[-1]]}."
    notes.append(f"The levels of {column!r} are {tally}. {said} Errors are measured on its rows only.")
    return [labels[k] for k in order], np.argsort(order)[places]


def _why_unclear(labels: list[str], counts: Indices, numeric: bool) -> str | None:
    """Why the last of the `labels`, which has the fewest rows, may not be the truth."""
    *others, rarest = (label.replace("_", " ") for label in labels)
    if counts[-1] > CLEARLY_FEWER * counts[-2]:
        return "none has clearly the fewest rows"
    if numeric and min(map(float, others)) < float(rarest) < max(map(float, others)):
        return "the one with the fewest rows lies between others"
    outranked = any(map(_TRUE_WORDS.search, others)) and not _TRUE_WORDS.search(rarest)
    if outranked or _CHEAP_WORDS.search(rarest):
        return "the one with the fewest rows is not named as the best"
    return None
