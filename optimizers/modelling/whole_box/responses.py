"""Every response that the analyses return, whether a formula uses it or not."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from optimizers.findings import Finding
from optimizers.penalties import find_penalties
from optimizers.record.analysis import Analysis
from problems.arrays import Array
from problems.errors import ProblemError, shorten, suggestion


def gather(analyses: Sequence[Analysis], names: Sequence[str] | None = None) -> dict[str, Array]:
    """(analyses, entries) for each response, with NaN where an analysis lacks it at its usual length.

    By default: those that at least half of the analyses returned, but for echoes of the variables.
    """
    counts = Counter((name, np.size(value)) for a in analyses for name, value in a.responses.items())
    usual = {name: size for (name, size), _ in reversed(counts.most_common())}
    for name in names or ():
        if name not in usual:
            raise ProblemError(
                f"No analysis has returned the response {name!r}.{suggestion(name, usual)} "
                f"They returned: {shorten(', '.join(usual), 400)}."
            )
    if not names:
        common = (name for (name, _), count in counts.items() if 2 * count >= len(analyses))
        names = [name for name in common if name not in analyses[0].x]
    gathered = {name: np.full((len(analyses), usual[name]), np.nan) for name in names}
    for name, values in gathered.items():
        for row, analysis in zip(values, analyses, strict=True):
            if np.size(value := analysis.responses.get(name, ())) == len(row):
                row[:] = value
    return gathered


def varies(values: Array) -> bool:
    """Whether some column changes by more than round-off."""
    return bool((np.ptp(values, axis=0) > 1e-12 * np.abs(values).max(axis=0)).any())


def without_penalties(responses: Mapping[str, Array]) -> tuple[dict[str, Array], dict[str, Finding]]:
    """The responses (N, entries) with NaN in each row that holds a penalty; and a finding for each."""
    cleaned, said = {}, {}
    for name, values in responses.items():
        with np.errstate(invalid="ignore"):
            found = find_penalties(values)
        rows = np.asarray(found.any(axis=1) & ~found.any(axis=1).all())
        cleaned[name] = np.where(rows[:, None], np.nan, values)
        if rows.any():
            said[name] = Finding(
                "penalty", response=name, value=values[found][0], analysis=None, count=rows.sum()
            )
    return cleaned, said
