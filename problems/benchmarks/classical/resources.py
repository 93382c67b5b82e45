"""The problems of Miki, Hiroyasu, Oguri and Ikeda's paper on DORAR, written as known formulas."""

from problems.errors import ProblemError
from problems.problem import Problem
from problems.variables import Design

MOST_RESOURCES = 10_000  # the formula of more would be too long to parse


def _total(x: Design) -> dict[str, float]:
    return {"total": sum(x.values())}


def square_roots(n: int) -> Problem:
    """The least sum of R_i with sum sqrt(R_i / i) >= 5 n, where the paper prints 0 for 5 n.

    With H = sum 1/i the optimum is R_i = (5 n / H)^2 / i. The paper has no upper bounds, and these
    are at least four times any R_i there.
    """
    if n > MOST_RESOURCES:
        raise ProblemError(f"dorar_n{n} is too large. The most is dorar_n{MOST_RESOURCES}.")
    numbers = range(1, n + 1)
    names = [f"R{i}" for i in numbers]
    listed = f"[{', '.join(names)}]"
    return Problem(
        _total,
        dict.fromkeys(names, (0, 100 * n**2)),
        minimize=f"sum({listed})",
        constraints=f"sum(sqrt({listed} / {list(numbers)})) >= {5 * n}",
        x0=[25 * n] * n,
        name=f"dorar_n{n}",
        optimum=25 * n**2 / sum(1 / i for i in numbers),
    )


def upper_constraint() -> Problem:
    """Two resources, with a constraint that limits the first from above."""
    return Problem(
        _total,
        {"R1": (0, 100), "R2": (0, 200)},
        minimize="R1 + R2",
        constraints=["sqrt(R1) + sqrt(R2 / 2) >= 10", "R1^2 <= R2"],
        x0=[5, 150],
        name="dorar_upper",
        optimum=104.4160206,
    )
