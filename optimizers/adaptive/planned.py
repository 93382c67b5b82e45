"""The recipe for designs that were planned beforehand. It fits no model."""

from dataclasses import asdict

from optimizers.adaptive.filling import WAIT, Offer
from optimizers.adaptive.iteration import Iteration
from optimizers.adaptive.loop import AdaptiveMethod, Recipe
from optimizers.adaptive.options import NoOptions
from optimizers.findings import Finding
from optimizers.method import Context, Proposal, Stop
from optimizers.modelling.space import DesignSpace
from optimizers.record.plans import GRID


def next_planned(iteration: Iteration) -> Offer:
    """The plan's first design that has not been taken."""
    plan, record, cache = iteration.run.context.plan, iteration.record, iteration.run.cache
    assert plan is not None
    if "left" not in cache:
        cache["left"] = plan.remaining(record)
        grid = plan.grid and asdict(plan.grid)
        cache["notes"] = {GRID: grid} if grid and grid != iteration.latest(GRID) else {}
    for place, x in enumerate(cache["left"]):
        if record.may_propose(Proposal(x, plan.rule)):
            del cache["left"][place]
            return Proposal(x, plan.rule, cache.pop("notes", {}))
    repeats_wait = any(record.pending_number(x) is not None for x in cache["left"])
    return WAIT if repeats_wait else Stop([Finding("plan-done")])


def build(name: str, context: Context) -> AdaptiveMethod:
    recipe = Recipe(
        name,
        NoOptions,
        space=lambda context: DesignSpace(context.problem),
        initial=lambda *_: 1,
        opening=(next_planned,),
    )
    return AdaptiveMethod(recipe, context, NoOptions())
