"""The one loop of the adaptive methods: ask each rule in turn, and analyse the first design on offer."""

import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from optimizers.adaptive.filling import WAIT, Filler, Offer, Plan, hypercube
from optimizers.adaptive.iteration import Iteration, Rule, Run
from optimizers.adaptive.rules import emptiest
from optimizers.findings import Finding
from optimizers.method import Context, Proposal, Stop
from optimizers.modelling.modeller import Fit, Modeller
from optimizers.modelling.space import DesignSpace
from optimizers.numerics import computing
from optimizers.record.analysis import MODEL_FAILED
from problems.errors import ProblemError

# Designs in a row that may be chosen without a model. More samples can cure trouble with the numbers, but
# not a slip in a model's code.
BLIND_DESIGNS, BLIND_AFTER_A_SLIP = 10, 2
# Pending designs, beyond which more are only spread out. A model of fewer analyses than that has nothing left
# to say, and each of its designs would cost more than the last.
MOST_GUIDED = 200


@dataclass(frozen=True)
class Recipe:
    """What one kind of study puts into the loop. `recipes.py` has the table of them.

    Attributes
    ----------
    name, scope : the method's name, and when this recipe applies to it. Both are for messages.
    options : the dataclass of what the user may set.
    space : how the variables are spaced in the unit box.
    initial, plan : how many designs come before the first model, given the inputs that vary, and where.
    opening : the rules that need no model. While one of them makes an offer, no model is fitted.
    iteration : what the `rules` are given. It fits the posterior when one of them first asks for it.
    posterior : the fit that `surrogate=` would replace, or None where the method needs its own.
    rules : in the order in which they are asked. One of them is the check that ends a run.
    fallback : the rule for when none has an offer, or the model fails.
    verdict : what the check says of the best design if the run ends first.
    most_inputs, instead : the largest problem that it takes, and what to do with a larger one.
    """

    name: str
    options: type
    space: Callable[[Context], DesignSpace]
    initial: Callable[[Context, int], int]
    opening: Sequence[Rule]
    plan: Plan = hypercube
    iteration: type[Iteration] = Iteration
    posterior: Fit | None = None
    rules: Sequence[Rule] = ()
    fallback: Rule = emptiest
    verdict: Callable[[Any], Stop] | None = None
    scope: str = ""
    most_inputs: float = math.inf
    instead: str = ""


class AdaptiveMethod:
    """A function of the record and the seed alone: any state travels in the notes of its proposals."""

    def __init__(self, recipe: Recipe, context: Context, options: Any = None) -> None:
        options = options or context.read_options(recipe.options, recipe.name)
        problem, space = context.problem, recipe.space(context)
        subject = f"Method {recipe.name!r} {recipe.scope}".strip()
        if context.surrogate is not None and recipe.posterior is None:
            raise ProblemError(f"{subject} chooses its own models, or uses none. Leave out the surrogate.")
        held = (v.lower == v.upper for name, v in problem.variables.items() if name in problem.scatters)
        if (inputs := space.unknowns + sum(held) * bool(problem.statistics)) > recipe.most_inputs:
            raise ProblemError(
                f"{subject} takes at most {recipe.most_inputs} variables, and this problem has {inputs}"
                f"{' (k names count as k - 1)' if space.named.any() else ''}. {recipe.instead}"
            )
        initial = getattr(options, "initial", None) or recipe.initial(context, inputs)
        filler, raw = Filler(context, space, initial, recipe.plan), getattr(options, "raw_inputs", False)
        modeller = Modeller(filler.samples, recipe.posterior, context.surrogate, raw)
        self._recipe, self._run = recipe, Run(context, options, initial, filler, modeller)

    def propose(self) -> Proposal | Stop | None:
        recipe, iteration = self._recipe, self._recipe.iteration(self._run)
        with computing():
            offer = _first_offer(recipe.opening, iteration)
            if offer is None and len(iteration.record.pending) > max(
                MOST_GUIDED, len(iteration.record.usable)
            ):
                offer = recipe.fallback(iteration)
            if offer is None:
                try:
                    offer = _first_offer([*recipe.rules, recipe.fallback], iteration)
                    notes = iteration.notes()
                except Exception as error:
                    offer = _give_up(iteration, error) or recipe.fallback(iteration)
                    notes = {MODEL_FAILED: repr(error)}
                if isinstance(offer, Proposal):
                    offer = replace(offer, notes={**offer.notes, **notes})
        return None if offer is WAIT else offer

    def convergence(self) -> Stop | None:
        """What the check says of the best design, as the record stands. It analyses nothing."""
        if self._recipe.verdict is None:
            return None
        with suppress(Exception), computing():
            return self._recipe.verdict(self._recipe.iteration(self._run))
        return Stop(Finding("unchecked"))  # a model that fails has verified nothing


def _first_offer(rules: Iterable[Rule], iteration: Iteration) -> Offer | None:
    return next(filter(None, (rule(iteration) for rule in rules)), None)


def _give_up(iteration: Iteration, error: Exception) -> Stop | None:
    """Warn that the model has failed; or stop, if it keeps failing and the budget would go to guesses."""
    allowed = BLIND_DESIGNS if isinstance(error, ValueError | ArithmeticError) else BLIND_AFTER_A_SLIP
    if sum(MODEL_FAILED in entry.notes for entry in iteration.history[-allowed:]) == allowed:
        return Stop(Finding("model-broken", error=repr(error), count=allowed + 1))
    warnings.warn(Finding("model-failed", error=repr(error), count=1).plain, RuntimeWarning, stacklevel=3)
    return None
