"""Ways in which an attempt comes to nothing without the design being to blame.

To a direct caller they are failures like any other. A run treats each in its own way.
"""

import errno

from problems.errors import AnalysisError

NOT_AWAITED = "The command returned before its job had finished"  # begins a failure that ends a new study

# What the machine refuses to every design alike.
SYSTEM_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EIO, errno.ESTALE, errno.EMFILE, errno.ENFILE)


class Obstacle(AnalysisError):
    """Something would stop any design, such as a missing input. The run stops, and the design stays open."""


class Lost(AnalysisError):
    """The attempt vanished, as in a shutdown. It is started again, and if that recurs the run stops."""


class Signalled(Lost):
    """The solver was asked from outside to end. Only if that recurs is it taken for the design's failure."""
