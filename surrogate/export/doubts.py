"""The places within a model's ranges where its table showed nothing, as `voropt predict` judges them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from surrogate.comparison import caveats
from surrogate.core import failed_parts
from surrogate.core.arrays import Array
from surrogate.core.blind_spots import LEVELS, TIE, BlindSpot
from surrogate.export.functions import clip, hypot, if_less, least, most
from surrogate.export.graph import Node, join
from surrogate.export.models.blind_spots import distance_into


class Doubt(NamedTuple):
    """`here` is 1 at a design that the `text` is true of, and else 0. Some are as good as `outside`."""

    text: str
    here: Node
    outside: bool


def doubts_of(
    model: Any, x: Node, names: Sequence[str], amounts: Sequence[str], held_out: Array
) -> list[Doubt]:
    """For the model's own columns x, which have these `names`. `held_out` (outputs,) may hold NaN.

    The columns that are not `amounts` are labels, between which no design can lie.
    """
    spots = [one for one in model._surveyed().spots if one.kind != LEVELS or names[one.columns[0]] in amounts]
    return [*_blind_spots(model, spots, x, names, held_out), *_failed_parts(model, x, names)]


def _blind_spots(
    model: Any, every: list[BlindSpot], x: Node, names: Sequence[str], held_out: Array
) -> Iterator[Doubt]:
    """As `caveats.is_misleading`. What lies beyond the ranges is outside already."""
    spreads = model.output_stds_
    notable = np.fmax(caveats.MISLEADING * held_out, caveats.NOTABLE * spreads)
    for kind, spots in caveats.by_kind(every):
        at = x if kind == TIE else clip(x, *model.input_ranges_)
        errors = reduce(hypot, (distance_into(spot, at) * spot.rates for spot in spots))
        here = most(if_less(notable, errors, spreads > 0, 0))
        if kind == TIE:
            tied = caveats.tied_inputs(spots[0], names, np.ptp(model.input_ranges_, axis=0))
            yield Doubt(f"{tied} do not move together, as they always did in the table", here, True)
        else:
            yield Doubt(f"the design lies {caveats.place(kind, spots, names)}", here, False)


def _failed_parts(model: Any, x: Node, names: Sequence[str]) -> list[Doubt]:
    """A file from Python may have anything under that key."""
    found = []
    with suppress(TypeError, ValueError, LookupError, AttributeError):
        for part in getattr(model, "metadata_", {}).get(failed_parts.KEY, []):
            sides = [
                if_less(sign * x[names.index(name)], sign * edge, 0, 1)
                for name, ends in part["bounds"].items()
                for sign, edge in zip((1, -1), ends, strict=True)
                if edge is not None
            ]
            runs, lack = failed_parts.describe(part), failed_parts.lack(part)
            text = f"the design lies among the {runs} that gave no {lack}"
            found.append(Doubt(text, least(join(sides)), True))
    return found
