"""Whether a table's inputs are too correlated for Sobol indices, which take them as independent."""

from collections.abc import Sequence

import numpy as np
from scipy.stats import f as fisher

from optimizers.findings import Finding
from surrogate.core.moments import InputMoments

TIED = 0.25  # of an input's variance, explained by the others: a correlation of 0.5
CHANCE = 0.01  # that independent inputs are called correlated


def correlation_doubts(moments: InputMoments | None, sources: Sequence[str]) -> list[Finding]:
    """Each column is regressed on those of the other inputs. `sources` names each column's input."""
    if moments is None:
        return [Finding("correlation-unknown")]
    correlation, tied = moments.correlation(), dict[str, float]()
    varying = np.flatnonzero(np.diag(moments.covariance) > 0).tolist()
    for column in varying:
        others = [j for j in varying if sources[j] != sources[column]]
        freedom = moments.rows - len(others) - 1
        if not others or freedom < 1:
            continue
        links = correlation[others, column]
        weights = np.linalg.lstsq(correlation[np.ix_(others, others)], links, rcond=1e-10)[0]
        explained = min(float(links @ weights), 1 - 1e-12)
        adjusted = 1 - (1 - explained) * (moments.rows - 1) / freedom
        chance = fisher.sf(explained / (1 - explained) * freedom / len(others), len(others), freedom)
        if adjusted > TIED and chance < CHANCE / len(varying):
            tied[sources[column]] = max(np.sqrt(adjusted), tied.get(sources[column], 0.0))
    if not tied:
        return []
    worst = sorted(tied, key=lambda name: -tied[name])
    return [Finding("inputs-correlated", correlations={name: tied[name] for name in worst})]
