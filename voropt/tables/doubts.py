"""The rows to be predicted that lie within a model's ranges, but where its table showed nothing."""

from typing import Any

import numpy as np
import pandas as pd

from surrogate.comparison import caveats
from surrogate.core import failed_parts
from surrogate.core.arrays import Mask, blocks, rms
from surrogate.core.blind_spots import TIE
from voropt.tables.accuracy import rmse_of, saved_errors
from voropt.tables.errors import counted, line_listing

BLOCK_ELEMENTS = 2_000_000  # errors held at once, since a field has thousands of outputs


def doubt_rows(model: Any, X: pd.DataFrame, outputs: list[str], warnings: list[str]) -> Mask:
    """Warn of the complete rows X in blind spots, and mark those that are as good as outside the ranges.

    Those break a tie between inputs, or lie where the runs failed.
    """
    outside = np.zeros(len(X), dtype=bool)
    if X.empty:
        return outside
    names, points, held_out = list(X.columns), X.to_numpy(), rmse_of(saved_errors(model), outputs)
    within = np.clip(points, *model.input_ranges_)  # what lies beyond has a warning of its own
    for kind, spots in caveats.by_kind(model._surveyed().spots):
        at = points if kind == TIE else within
        doubted = np.concatenate(
            [
                caveats.is_misleading(
                    caveats.combined_errors(spots, at[block]), held_out, model.output_stds_
                ).any(axis=1)
                for block in blocks(len(X), BLOCK_ELEMENTS // len(outputs))
            ]
        )
        if not doubted.any():
            continue
        rows, lines = f"{doubted.sum():,} of {counted(len(X), 'row')}", line_listing(X.index[doubted])
        if kind == TIE:
            tied = caveats.tied_inputs(spots[0], names, np.ptp(model.input_ranges_, axis=0))
            warnings.append(
                f"Extrapolating on {rows}: {tied} always moved together in the model's table, "
                f"but do not on {lines}."
            )
            outside |= doubted
            continue
        some = at[doubted][: caveats.PROBES]
        each = caveats.combined_errors(spots, some)
        where = caveats.place(kind, [spot for spot in spots if spot.distances(some).any()], names)
        serious = caveats.is_misleading(each.max(axis=0), held_out, model.output_stds_)
        size = caveats.how_large(rms(each), serious, outputs, model.output_stds_)
        warnings.append(
            f"On {rows} the design lies {where}, where the model was never tested: {lines}. {size}"
        )
    guesses = []
    for part in failed_parts.saved_parts(model, names):
        inside = np.ones(len(X), dtype=bool)
        for name, (low, high) in part["bounds"].items():
            inside &= (
                X[name].between(-np.inf if low is None else low, np.inf if high is None else high).to_numpy()
            )
        if inside.any():
            guesses.append(
                f"The model's table has no {failed_parts.lack(part)} for {failed_parts.describe(part)}, "
                f"so it only guesses on {line_listing(X.index[inside])}."
            )
        outside |= inside
    warnings += guesses[: failed_parts.MOST_WARNINGS]
    return outside
