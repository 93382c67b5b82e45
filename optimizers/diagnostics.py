"""Two tools that look at one design: a check of supplied gradients, and Sugimoto's scale factors."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from optimizers.arguments import check_problem, finite_number
from optimizers.classical.descent import first_start, require_real
from optimizers.classical.evaluator import Evaluator
from optimizers.classical.options import DifferenceOptions
from optimizers.classical.point import Point
from optimizers.classical.replay import Channel, Replay
from optimizers.classical.scaling import Factors, sugimoto
from optimizers.loop import minimize
from optimizers.method import Context, Stop
from problems.arrays import real_array
from problems.errors import ProblemError
from problems.problem import Problem
from problems.variables import Design

Finding = TypeVar("Finding")

SMALL = 1e-3  # a derivative with less effect than this, beside its entry's largest, is judged by that
NOISE = 1e-6  # of the response's largest entry: a smaller effect is lost in a solver's round-off
LISTED = 10  # derivatives in the text; `derivatives` has them all


@dataclass(frozen=True)
class Derivative:
    """A response's derivative by one variable, at the `entry` that agrees least. None for a scalar."""

    response: str
    entry: int | None
    variable: str
    supplied: float
    estimated: float
    error: float
    ok: bool


@dataclass(frozen=True)
class GradientCheck:
    """True if every supplied derivative agrees with central differences.

    `derivatives` are sorted, worst first. `missing` holds the (response, variable) pairs not supplied.
    """

    x: Design
    derivatives: tuple[Derivative, ...]
    missing: tuple[tuple[str, str], ...]

    @property
    def ok(self) -> bool:
        return all(derivative.ok for derivative in self.derivatives)

    def __bool__(self) -> bool:
        return self.ok

    def to_dict(self) -> dict[str, Any]:
        derivatives = [asdict(derivative) for derivative in self.derivatives]
        missing = [list(pair) for pair in self.missing]
        return {"ok": self.ok, "x": dict(self.x), "derivatives": derivatives, "missing": missing}

    def __str__(self) -> str:
        wrong, count = [one for one in self.derivatives if not one.ok], len(self.derivatives)
        lines = [f"All {count} supplied derivatives agree with finite differences."]
        if wrong:
            lines = [f"{len(wrong)} of {count} supplied derivatives disagree with finite differences:"]
        for one in wrong[:LISTED]:
            name = one.response if one.entry is None else f"{one.response}[{one.entry}]"
            numbers = f"supplied {one.supplied:.6g}, found {one.estimated:.6g}"
            lines.append(f"  {name} by {one.variable}: {numbers}")
        if self.missing:
            lines.append(f"{len(self.missing)} more are not supplied, and would be found by differences.")
        return "\n".join(lines)


def check_gradients(
    problem: Problem, x: Any = None, *, tolerance: float = 1e-3, step: float | None = None, **running: Any
) -> GradientCheck:
    """Compare the gradients that the analysis returns at `x` with central differences.

    It takes up to 2 n + 1 analyses. `x` is by default the problem's x0, or the middle of the box.
    `tolerance` is relative, and is widened for responses that show few digits. `step` is relative to
    each variable's size. Other keywords, such as `workers` or `timeout`, go to `minimize`.
    """
    _require_positive(tolerance=tolerance, step=step)

    def compare(evaluator: Evaluator, point: Point) -> GradientCheck:
        if np.isnan(evaluator.supplied(point)).all():
            raise ProblemError(
                "The analysis returns no gradient of a response that the problem uses, so there is nothing "
                "to check. Return a response as {'value': v, 'gradient': {variable: derivative}}."
            )
        return _compare(evaluator, point, tolerance)

    return _at_design(problem, x, DifferenceOptions("central", step), compare, running)


def scale_factors(
    source: Problem | ArrayLike,
    x: Any = None,
    *,
    gradient: ArrayLike | None = None,
    constant: float | None = None,
    **running: Any,
) -> Factors:
    """Sugimoto's factors for the variables, the constraints and the objective, at the design `x`.

    `source` is a `Problem`, which is then analysed, or the constraints' Jacobian (J, N) with the
    objective's `gradient` (N,). `constant` is the scaled gradient's length, by default N J. A problem's
    constraints are its rows as `Formulation` orders them, each relative to its limit. Other keywords
    go to `minimize`.
    """
    _require_positive(constant=constant)
    if isinstance(source, Problem):
        if source.has_front:
            raise ProblemError("Scale factors take one objective. Give a problem with only one of them.")

        def balance(evaluator: Evaluator, point: Point) -> Factors:
            slopes, variables = evaluator.slopes(point), np.ones(len(evaluator.problem.variables))
            found = sugimoto(slopes.f, slopes.g, evaluator.sizes(point.x), constant)
            variables[evaluator.free] = found.variables
            return Factors(variables, found.constraints, found.objective, found.sweeps)

        return _at_design(source, x, DifferenceOptions(), balance, running)
    mistake = ProblemError(
        "Give a Problem, or a finite Jacobian of shape (J, N), with any gradient= or x= of length N."
    )
    try:
        dg = real_array(source)
        df = np.zeros(dg.shape[1]) if gradient is None else real_array(gradient)
        sizes = np.ones(len(df)) if x is None else np.abs(real_array(x))
    except (TypeError, ValueError, IndexError):
        raise mistake from None
    shaped = dg.ndim == 2 and dg.size and df.shape == sizes.shape == dg.shape[1:]
    if running or not shaped or not all(np.isfinite(array).all() for array in (dg, df, sizes)):
        raise mistake
    return sugimoto(df, dg, np.where(sizes == 0, 1.0, sizes), constant)


def _require_positive(**numbers: float | None) -> None:
    for name, given in numbers.items():
        if (number := finite_number(name, given)) is not None and number <= 0:
            raise ProblemError(f"{name} must be above 0, not {given!r}.")


def _at_design(
    problem: Problem,
    x: Any,
    options: DifferenceOptions,
    inspect: Callable[[Evaluator, Point], Finding],
    running: dict[str, Any],
) -> Finding:
    """Run `inspect` as a method, so that its analyses get folders, workers and time-outs like any other."""
    check_problem(problem)
    if problem.is_estimated:
        raise ProblemError(
            "Differences need a repeatable analysis and plain formulas. Leave out the statistics "
            "and the noise."
        )
    require_real(problem, "A derivative", "Make it a constant for this check.")
    if not (problem.lower < problem.upper).any():
        raise ProblemError(
            "Every variable is constant, so there are no derivatives. Widen a variable's bounds."
        )
    findings: list[Finding] = []

    def derivatives(context: Context) -> Replay:
        def loop(channel: Channel) -> Stop:
            evaluator = Evaluator(context.problem, channel.analyse, options, "start")
            x = first_start(context)[evaluator.free]
            if (point := evaluator.point(x)) is not None:
                findings.append(inspect(evaluator, point))
            channel.analyse([evaluator.design(x)], "start")
            return Stop("The derivatives are found.")

        return Replay(context, loop)

    minimize(problem, method=derivatives, x0=x, **running)
    if not findings:
        raise ProblemError(
            "The derivatives could not be found at this design. Give another x, or more budget."
        )
    return findings[0]


def _compare(evaluator: Evaluator, point: Point, tolerance: float) -> GradientCheck:
    """With s the variable's size, the error is |supplied - estimated| s over the larger of the two effects
    |derivative| s, or over a floor. It passes within the tolerance, the truncation and the rounding.
    """
    supplied, sizes = evaluator.supplied(point), evaluator.differences.sizes(point.x)
    columns = np.flatnonzero(~np.isnan(supplied).all(axis=0))
    step = evaluator.differences.relative_step(point)
    estimated = np.zeros(supplied.shape)
    estimated[:, columns] = evaluator.differences.estimate(point, columns)
    names = np.array(list(evaluator.problem.variables))[evaluator.free].tolist()
    derivatives, missing = [], []
    for response, rows in evaluator.formulation.columns.items():
        effect = np.fmax(np.abs(supplied[rows]), np.abs(estimated[rows])) * sizes
        floor = SMALL * effect.max(axis=1, keepdims=True) + NOISE * np.abs(point.y[rows]).max()
        gap = np.abs(supplied[rows] - estimated[rows]) * sizes
        scale = np.maximum(np.maximum(effect, floor), np.finfo(float).tiny)
        rounding = evaluator.differences.rounding(response) * np.abs(point.y[rows, None]) / step
        excess = (gap - rounding) / scale - tolerance - 2 * step  # one-sided at a bound, hence the step
        errors = gap / scale
        for i, variable in enumerate(names):
            if np.isnan(gap[0, i]):
                missing.append((response, variable))
                continue
            k = int(np.argmax(excess[:, i]))
            given, found, error = (float(each[k, i]) for each in (supplied[rows], estimated[rows], errors))
            entry, ok = k if len(gap) > 1 else None, bool(excess[k, i] <= 0)
            derivatives.append(Derivative(response, entry, variable, given, found, error, ok))
    derivatives.sort(key=lambda one: (one.ok, -one.error))
    return GradientCheck(evaluator.design(point.x), tuple(derivatives), tuple(missing))
