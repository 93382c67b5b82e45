"""Published problems with known optima, by name."""

from collections.abc import Callable

from problems.benchmarks import constrained, machines, structures, unconstrained
from problems.errors import ProblemError, shorten, suggestion
from problems.problem import Problem

BUILDERS: dict[str, Callable[[], Problem]] = {
    build.__name__: build
    for family in (structures, machines, constrained, unconstrained)
    for build in family.PROBLEMS
}


def benchmark(name: str) -> Problem:
    """A published test problem, such as ``"welded_beam"``. Its `optimum` is the best objective known.

    If the name is unknown, the error lists all the names.
    """
    if isinstance(name, str) and name in BUILDERS:
        return BUILDERS[name]()

    from problems.benchmarks import classical

    problem = classical.find(name) if isinstance(name, str) else None
    if problem is None:
        names = [*BUILDERS, *classical.NAMES]
        raise ProblemError(
            f"There is no benchmark {shorten(repr(name))}.{suggestion(name, names)} "
            f"The benchmarks are: {', '.join(names)}."
        )
    return problem
