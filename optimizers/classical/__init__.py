"""The classical methods, over the same record of analyses as the adaptive ones.

Each is a plain loop that asks an `Evaluator` for values and slopes. `Replay` turns it into a `Method`.
"""

from optimizers.classical.catalogue import build

__all__ = ["build"]
