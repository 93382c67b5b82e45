"""How a table's inputs are spread, and what its layout keeps Sobol indices from showing."""

from collections.abc import Mapping

import numpy as np
from scipy.special import chdtrc

from optimizers.findings import Finding
from optimizers.modelling.whole_box.spread import Spread, input_box
from problems.arrays import Array
from problems.variables import Real, Variable, is_named
from surrogate.core.layout import find_layout
from surrogate.core.moments import InputMoments

CHANCE = 0.005  # that some input of an even table is called uneven
LEAST_UNEVEN = 0.3  # the counts' standard deviation over their mean: a few failed runs leave less


def table_spread(variables: Mapping[str, Variable], X: Array) -> tuple[Spread, list[Finding]]:
    """X (N, m) holds the rows as `encoded` codes. An input that is clearly uneven keeps its own spread."""
    layout = find_layout(input_box(list(variables.values())).unit(X))
    if (
        len({sweep.column for sweep in layout.sweeps}) > 1
    ):  # one input, swept for each label, is no such table
        return Spread(variables), [Finding("inputs-swept")]
    designs, columns, start = X[np.unique(layout.designs, return_index=True)[1]], {}, 0
    for name, variable in variables.items():
        width = max(int(variable.upper), 1) if is_named(variable) else 1
        codes = designs[:, start : start + width] @ np.arange(1.0, width + 1)
        has_levels = is_named(variable) or start in layout.levels
        if start in layout.uneven or (has_levels and _are_unequal(codes, CHANCE / len(variables))):
            columns[name] = np.sort(codes)
        start += width
    found = [Finding("inputs-as-tabled", inputs=list(columns))] * bool(columns)
    return Spread(variables, columns), found + [Finding("rows-clustered")] * (layout.clusters is not None)


def uneven_doubts(
    variables: Mapping[str, Variable], moments: InputMoments | None, sources: list[str]
) -> list[Finding]:
    """For a model, which keeps only its samples' moments. `sources` names each column's input.

    The test is Neyman's. Samples that crowd toward both ends, as a factorial's do, still cover the range.
    """
    if moments is None:
        return []
    offset = moments.mean - 0.5
    bell = np.minimum(6 * (np.diag(moments.covariance) + offset**2) - 0.5, 0.0)
    chances = chdtrc(2, moments.rows * (12 * offset**2 + 5 * bell**2))
    plain = {name for name, v in variables.items() if isinstance(v, Real) and not v.log and v.lower < v.upper}
    uneven = [n for n, p in zip(sources, chances, strict=True) if n in plain and p < CHANCE / len(plain)]
    return [Finding("inputs-uneven", inputs=uneven)] * bool(uneven)


def _are_unequal(codes: Array, chance: float) -> bool:
    """Whether some levels have clearly more rows than others, by Pearson's test."""
    counts = np.unique(codes, return_counts=True)[1]
    unevenness = counts.std() / counts.mean()
    return bool(unevenness > LEAST_UNEVEN and chdtrc(len(counts) - 1, len(codes) * unevenness**2) < chance)
