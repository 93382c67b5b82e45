"""No graph is written unless it gives what its model does, so that a slip is an error and no wrong answer."""

from collections.abc import Sequence

import numpy as np

from surrogate.core.arrays import Array
from surrogate.export.errors import ExportError
from surrogate.export.graph import Node, evaluate

PROBES = 12  # designs at which to check; a graph of another model differs at nearly all
STD_SLACK = 1e-2  # of a standard error, which is the root of a small difference and so has few digits
_SLACK, _OF_JITTER = 1e-6, 100.0  # far above round-off, which is not what this has to catch


def check(node: Node, X: Array, expected: Array, names: Sequence[str], slack: Array | float = 0.0) -> None:
    """Raise ExportError unless the node has the `expected` values (Q, outputs) at X, give or take `slack`.

    The jitter is how far the graph moves when the design moves in its last digits. Whole numbers stay, since
    they may be categories.
    """
    ours, moved = (evaluate([node], at)[node] for at in (X, np.where(X % 1, X * (1 + 1e-15), X)))
    size = np.ptp(expected, axis=0) + 1e-6 * np.abs(expected).max(axis=0)
    slack = slack + _SLACK * size + _OF_JITTER * np.abs(moved - ours).max(axis=0)
    for j in np.flatnonzero(~(np.abs(ours - expected) <= slack).all(axis=0)):
        raise ExportError(
            f"The file would not give what the model does for {names[int(j)]}, so nothing was written. "
            "That is a fault in voropt. Until it is mended, fit another kind of model."
        )
