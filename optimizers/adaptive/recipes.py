"""The table of recipes: for each kind of study, its posterior, its rules, and the check that ends it.

The paper's three rules keep their meaning for every goal. Rule 1 analyses where the model says the answer
is, rule 2 the emptiest place, and rule 3 where doubt matters most.
"""

from dataclasses import replace

from optimizers.adaptive import classic, rules
from optimizers.adaptive.explore import rules as explore
from optimizers.adaptive.filling import LARGEST_LISTED_SPACE, about_start, hypercube_and_middle
from optimizers.adaptive.front import rules as front
from optimizers.adaptive.loop import AdaptiveMethod, Recipe
from optimizers.adaptive.options import (
    DescentOptions,
    EstimateOptions,
    ExploreOptions,
    FrontOptions,
    NoOptions,
)
from optimizers.adaptive.thrift.ladder import Ladder, needs_ladder
from optimizers.adaptive.thrift.stages import SparingStages
from optimizers.adaptive.trials import Trials
from optimizers.adaptive.uncertain import noisy, propagating, reliable
from optimizers.adaptive.voronoi import (
    choices,
    leaps,
    planner,
    roughness,
    seeding,
    stepping,
    sweeping,
    verification,
)
from optimizers.adaptive.voronoi.decision import Decision
from optimizers.method import Context, Method, Searching
from optimizers.modelling.models import fit_blend, fit_for_front
from optimizers.modelling.space import DesignSpace

# Once the best basin is finished these take turns. Rule 3 and the check get two, and the others one.
LOOK_ELSEWHERE = planner.InTurn(
    [
        leaps.leap_again,  # across failures that hold the best design back
        choices.try_names,
        rules.between,  # Rule 3: the greatest expected gain
        verification.verify,
        stepping.trend_step,  # over ripples, on a coarse model
        rules.between,
        planner.another_basin,  # Rule 1 again, from a sample that lies apart
        verification.verify,
        rules.sparse,  # Rule 2: the largest Voronoi cell
    ]
)

ONE_OBJECTIVE = Recipe(
    "voronoi",
    DescentOptions,
    space=lambda context: DesignSpace(context.problem, start=context.x0),
    initial=lambda _, n: n + 2,  # a plane, and one more design to show how far off it is
    plan=about_start,
    opening=(rules.start, planner.initial_designs),
    iteration=Decision,
    posterior=fit_blend,
    rules=(
        choices.name_if_due,  # once a basin is finished, every name gets a fair try
        roughness.measure,  # where short steps fail, three probes tell whether the solver is rough
        seeding.seed_regimes,  # where steps keep failing, n probes look for a kink and its regimes
        planner.descend,  # Rule 1: steps to the model's optimum in a trust region, until they gain nothing
        planner.check_if_due,  # probes that test the model at the best design, and may end the run
        LOOK_ELSEWHERE,  # the rest of the budget
    ),
    verdict=planner.verdict,
)

MANY_VARIABLES = replace(
    ONE_OBJECTIVE,
    initial=lambda *_: 1,
    opening=(rules.start, sweeping.require_gradients, sweeping.opening_sweep, planner.initial_designs),
    rules=(
        choices.name_if_due,
        planner.descend,
        planner.check_or_resume,
        planner.check_if_due,
        # The cells' vertices are dear to find, and lie in the corners. The fallback stands in for rule 2.
        planner.InTurn([leaps.leap_again, choices.try_names, verification.verify, planner.another_basin]),
    ),
    most_inputs=sweeping.MOST_WITH_GRADIENTS,
    instead=sweeping.INSTEAD,
)

FRONT = Recipe(
    "voronoi",
    FrontOptions,
    space=ONE_OBJECTIVE.space,
    initial=ONE_OBJECTIVE.initial,
    plan=hypercube_and_middle,
    opening=(rules.start, rules.initial_designs),
    iteration=front.FrontIteration,
    posterior=fit_for_front,
    rules=(front.stop_if_settled, front.sparse_if_fruitless, front.gap_if_misled, front.most_hypervolume),
    scope="with several objectives",
    most_inputs=60,
    instead="Make some constants, or use method 'ga'.",
)

NOISE = Recipe(
    "voronoi",
    EstimateOptions,
    space=lambda context: DesignSpace(context.problem.known_part(), logarithmic=False),
    initial=lambda _, n: 2 * n + 4,  # twice a plane's worth, to tell the slopes from the noise
    plan=hypercube_and_middle,
    opening=(rules.start, noisy.initial_designs),
    iteration=noisy.NoisyIteration,
    rules=(
        noisy.repeat_outlier,
        noisy.stop_if_settled,
        noisy.first_repeat,
        noisy.optimum_in_turn,
        noisy.most_informative,
    ),
    scope="with statistics or noise",
    most_inputs=40,
    instead="Make some constants.",
)

SCATTER = replace(
    NOISE,
    initial=lambda _, n: n + 4,  # the fewest from which a statistic is estimated, and one to spare
    opening=(rules.start, reliable.first_nominal, reliable.initial_designs),
    iteration=reliable.ReliableIteration,
    rules=(reliable.optimum_if_it_pays, Trials(1, among=2), reliable.look_elsewhere, reliable.sharpen),
    fallback=reliable.planned,
)

PROPAGATE = Recipe(
    "propagate",
    propagating.Target,
    space=NOISE.space,
    initial=lambda *_: 1,  # it plans its own, over the scatter
    opening=(propagating.stop_at_budget, propagating.nominal, propagating.initial_designs),
    iteration=propagating.PropagatingIteration,
    rules=(Trials(2, among=3), propagating.sharpen, propagating.largest_gap),
    fallback=propagating.planned,
)

EXPLORE = Recipe(
    "explore",
    ExploreOptions,
    space=lambda context: DesignSpace(context.problem, logarithmic=False),
    initial=lambda _, n: 2 * n + 10,  # with fewer, the choice between kriging and a polynomial is a guess
    opening=(rules.start, explore.initial_designs),
    iteration=explore.ExploreIteration,
    rules=(Trials(), explore.least_error),
    most_inputs=60,
    instead="Make some constants, or use 'space-filling'.",
)

CLASSIC = Recipe(
    "voronoi-classic",
    classic.ClassicOptions,
    space=EXPLORE.space,
    initial=classic.count_initial,
    opening=(rules.start, classic.random_designs),
    iteration=classic.ClassicIteration,
    posterior=fit_blend,  # its iteration puts the published blend in this one's place
    rules=(classic.next_in_cycle, classic.conclude, classic.near),
    most_inputs=20,
    instead="Use 'voronoi', or 'sqp' if the analysis is cheap or gives gradients.",
)

SPACE_FILLING = Recipe(
    "space-filling",
    NoOptions,
    space=lambda context: DesignSpace(context.problem),
    initial=lambda c, n: max(min(c.budget or 10 * n, LARGEST_LISTED_SPACE) - (c.x0 is not None), 1),
    opening=(rules.fill_space,),
)


def build(name: str, context: Context) -> Method:
    """The named method, with the recipe that suits the problem."""
    if name == CLASSIC.name:
        classic.refuse_two_models(context)
    named = {recipe.name: recipe for recipe in (EXPLORE, CLASSIC, SPACE_FILLING)}
    if name in named or context.problem.is_estimated:
        return AdaptiveMethod(named.get(name) or default_recipe(context), context)
    return Ladder(_on_one_level, context) if needs_ladder(context.record) else _on_one_level(context)


def _on_one_level(context: Context, spares: bool = True) -> Searching:
    return SparingStages(_search, context) if context.problem.stages and spares else _search(context)


def _search(context: Context) -> AdaptiveMethod:
    return AdaptiveMethod(default_recipe(context), context)


def default_recipe(context: Context) -> Recipe:
    problem = context.problem
    if problem.is_estimated:
        return SCATTER if problem.statistics else NOISE
    if problem.has_front:
        return FRONT
    return MANY_VARIABLES if DesignSpace(problem).is_wide else ONE_OBJECTIVE
