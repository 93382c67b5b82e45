"""The classical methods by name: the parts that each is assembled from, and the problems it refuses."""

from functools import partial
from typing import Any

from optimizers.classical.approximation import explicit, subproblem
from optimizers.classical.approximation.access import solve_access
from optimizers.classical.approximation.dual import DualSolver
from optimizers.classical.approximation.loop import ApproximationOptions, ForceOptions, approximate
from optimizers.classical.approximation.primal import solve_general, solve_linear
from optimizers.classical.augmented_lagrangian import LagrangianOptions, augmented_lagrangian
from optimizers.classical.descent import Algorithm, descend, first_start, require_real
from optimizers.classical.dorar.method import DorarOptions, dorar, resource_weights
from optimizers.classical.gradient_projection import ProjectionOptions, gradient_projection
from optimizers.classical.replay import Replay
from optimizers.classical.sqp import SqpOptions, sqp
from optimizers.classical.sumt.method import SumtOptions, require_interior, sumt
from optimizers.method import Context, Method
from problems.errors import ProblemError, shorten
from problems.formulation import Formulation


def _descents() -> dict[str, tuple[Algorithm, Any]]:
    """Each algorithm with its options. Made afresh, because a dual solver remembers its multipliers."""
    return {
        "slp": (partial(approximate, subproblem.linear, solve_linear), ApproximationOptions),
        "dual": (partial(approximate, subproblem.reciprocal, DualSolver()), ApproximationOptions),
        "conlin": (partial(approximate, subproblem.convex, DualSolver()), ApproximationOptions),
        "scp": (partial(approximate, subproblem.convex, solve_general), ApproximationOptions),
        "access": (partial(approximate, subproblem.reciprocal, solve_access), ApproximationOptions),
        "force": (partial(approximate, explicit.force, solve_general), ForceOptions),
        "partial": (partial(approximate, explicit.partial, solve_general), ApproximationOptions),
        "sqp": (sqp, SqpOptions),
        "augmented-lagrangian": (augmented_lagrangian, LagrangianOptions),
        "sumt": (sumt, SumtOptions),
        "gradient-projection": (gradient_projection, ProjectionOptions),
        "dorar": (dorar, DorarOptions),
    }


def build(name: str, context: Context) -> Method:
    """The named method. Raises ProblemError if the problem or the options do not suit it."""
    problem = context.problem
    if context.surrogate is not None:
        raise ProblemError(
            f"Method {name!r} takes no surrogate. Leave surrogate out, or use method 'voronoi' with it."
        )
    if name == "ga":
        from optimizers.classical.genetic import GeneticOptions, genetic  # spares the others DEAP's import

        return Replay(context, partial(genetic, context.read_options(GeneticOptions, name), context))
    algorithm, kind = _descents()[name]
    options = context.read_options(kind, name)
    require_real(problem, f"Method {name!r}")
    if getattr(options, "scaling_constant", None) is not None and not options.scaling:
        raise ProblemError("The option scaling_constant has no effect alone. Set the option scaling too.")
    if name == "sumt":
        known = Formulation(problem)
        require_interior(known, known.evaluate(first_start(context)[None])[1][0])
    if name == "dorar":
        resource_weights(problem)
        if equalities := [constraint.text for constraint in problem.constraints if constraint.equality]:
            raise ProblemError(
                f"Method 'dorar' cannot hold the equality {shorten(equalities[0])!r}. Use method 'sqp'."
            )
    return Replay(context, partial(descend, name, algorithm, options, context))
