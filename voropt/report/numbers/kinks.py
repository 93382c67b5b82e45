"""Where a response changes from one regime to another, within a section through the best design."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from problems.arrays import Array
from voropt.report.numbers.landscape import Landscape

SHARP = 0.1  # of the slope: a smaller turn within the section may be two fits of one regime that bends


def kinks_among(landscape: Landscape, x: Array) -> Iterator[tuple[str, Array]]:
    """For each two regimes that meet among the codes x (B, n): the response's name, and their difference.

    That (B,) is 0 on the kink, and NaN where a third regime wins.
    """
    fit, space = landscape.approximate, landscape.space
    for column, values in fit.posterior.regimes(space.inputs(x)).items():
        name = next(name for name, place in fit.formulation.columns.items() if column < place.stop)
        winner = values.argmax(axis=0)
        for pair in map(list, combinations(np.unique(winner), 2)):
            lead = np.where(np.isin(winner, pair), values[pair[0]] - values[pair[1]], np.nan)
            there = fit.branches(space.unit(x[np.nanargmin(np.abs(lead))]))
            slopes = next(own.slopes[pair] for own in there if own.column == column)
            turn = (slopes[0] - slopes[1])[np.ptp(x[:, space.free], axis=0) > 0]
            if np.linalg.norm(turn) > SHARP * np.linalg.norm(slopes, axis=1).max():
                yield name, lead
