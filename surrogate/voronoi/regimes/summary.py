"""What to tell the user of a response's regimes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from surrogate.core.arrays import Array
from surrogate.voronoi.regimes.blend import RegimeBlend
from surrogate.voronoi.regimes.joins import BOUNDARY
from surrogate.voronoi.regimes.sorting import STRAY

_NOTABLE = 0.15  # of the changes of regime that the strongest input makes; a fit's errors make fewer
_MOST_NAMED = 6  # inputs in a sentence


class Regimes(NamedTuple):
    """The `rows` in each regime, the `strays` in none, the kinds of `joins`, and the `deciding` inputs."""

    rows: list[int]
    strays: int
    joins: list[str]
    deciding: list[int]

    @property
    def jumps(self) -> bool:
        return BOUNDARY in self.joins

    def sentence(self, output: str, inputs: Sequence[str]) -> str:
        rows = _listed([f"{count:,}" for count in sorted(self.rows, reverse=True)])
        joins = _listed([f"a {kind}" for kind in dict.fromkeys(self.joins)])
        text = f"{output} has {len(self.rows)} regimes, of {rows} rows, joined by {joins}."
        if names := [inputs[i] for i in self.deciding]:
            more = [f"{len(names) - _MOST_NAMED} more"] * (len(names) > _MOST_NAMED)
            text += f" The regime depends on {_listed(names[:_MOST_NAMED] + more)}."
        if self.jumps:
            text += (
                " Near a boundary a prediction can be off by the whole jump, which held-out rows may miss."
            )
        if self.strays:
            text += f" {self.strays:,} more {'rows fit' if self.strays > 1 else 'row fits'} none of them."
        return text


def summarise(model: RegimeBlend, columns: Sequence[int]) -> Regimes:
    """`columns` are the places of the model's inputs among the user's."""
    settings, labels = model.settings, model.labels
    rows = [int((labels == k).sum()) for k in range(len(settings.regimes))]
    kinds = [join.kind for join in settings.joins]
    return Regimes(rows, int((labels == STRAY).sum()), kinds, [int(columns[i]) for i in settings.deciding])


def deciding_inputs(model: RegimeBlend, sites: Array) -> tuple[int, ...]:
    """Those that often change a site's regime when they alone move halfway round their range of ranks."""
    count, n = sites.shape
    moved = np.tile(sites, (n + 1, 1, 1))
    for i, order in enumerate(np.argsort(sites, axis=0, kind="stable").T):
        moved[i, order, i] = np.roll(sites[order, i], count // 2)
    regimes = model.joined(moved.reshape(-1, n)).shares.argmax(axis=1).reshape(n + 1, count)
    changes = (regimes[:-1] != regimes[-1]).sum(axis=1)
    return tuple(int(i) for i in np.argsort(-changes, kind="stable") if changes[i] > _NOTABLE * changes.max())


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
