"""The method that only spreads designs over the box."""

from dataclasses import dataclass

from optimizers.adaptive.filling import LARGEST_LISTED_SPACE, Filler
from optimizers.method import Context, Proposal, Stop
from optimizers.modelling.space import DesignSpace
from problems.errors import ProblemError


@dataclass(frozen=True)
class FillingOptions:
    """The method has no options."""


class SpaceFilling:
    """A Latin hypercube as large as the budget. If the budget grows, the emptiest places come next."""

    def __init__(self, context: Context) -> None:
        context.read_options(FillingOptions, "space-filling")
        if context.surrogate is not None:
            raise ProblemError("Method 'space-filling' uses no surrogate. Leave it out, or use 'voronoi'.")
        space = DesignSpace(context.problem)
        count = min(context.budget or 10 * space.dimension, LARGEST_LISTED_SPACE) - (context.x0 is not None)
        self._filler = Filler(context, space, max(count, 1))
        self._has_others = any(a.notes.get("hypercube") != count for a in context.record.analyses)
        self._notes = {"hypercube": count}

    def propose(self) -> Proposal | Stop:
        filler = self._filler
        found = filler.start() or (filler.emptiest("initial") if self._has_others else filler.initial())
        return Proposal(found.x, found.rule, self._notes) if isinstance(found, Proposal) else found
