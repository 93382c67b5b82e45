"""SciPy's forms of bounds and constraints as a `Problem`."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from problems.arrays import real_array
from problems.constraints import Constraint, read_constraints
from problems.errors import AnalysisError, ProblemError, shorten, suggestion
from problems.problem import DEFAULT_OBJECTIVE, Problem
from problems.variables import Design, Integer, as_variable


@dataclass(frozen=True)
class _Function:
    """One of the user's functions. It gives one response, or one an entry if their limits differ."""

    names: tuple[str, ...]
    fun: Callable[..., Any]
    jac: Any = None
    args: tuple[Any, ...] = ()

    def responses(self, x: Design, with_gradients: bool) -> dict[str, Any]:
        point = np.array(list(x.values()), float)
        returned = self.fun(point.copy(), *self.args)
        value, slopes = returned if self.jac is True else (returned, None)
        value = real_array(value).ravel()
        if len(self.names) > 1 and len(value) != len(self.names):
            raise AnalysisError(
                f"A constraint has {len(self.names)} limits, but returned {len(value)} values."
            )
        rows: list[Any] = list(range(len(value))) if len(self.names) > 1 else [slice(None)]
        if not (with_gradients and (self.jac is True or callable(self.jac))):
            return {name: value[row] for name, row in zip(self.names, rows, strict=True)}
        slopes = slopes if self.jac is True else self.jac(point, *self.args)
        slopes = _dense(slopes).reshape(len(value), len(x))
        return {
            name: {"value": value[row], "gradient": dict(zip(x, slopes[row].T, strict=True))}
            for name, row in zip(self.names, rows, strict=True)
        }


class _Kept(Constraint):
    """An inequality outside which the user's functions are never called."""


def warn_ignored(what: str, remedy: str) -> None:
    from scipy.optimize import OptimizeWarning

    warnings.warn(f"{what} is ignored.{remedy}", OptimizeWarning, stacklevel=5)  # SciPy's caller


def _unheeded(given: Any, with_gradients: bool) -> Iterator[tuple[str, str]]:
    """The settings of a constraint that have no effect here, each with what to do instead."""
    if isinstance(given, Mapping):
        keys = ("type", "fun", "jac", "args")
        yield from ((key, suggestion(key, keys)) for key in given if key not in keys)
        return
    if np.any(getattr(given, "keep_feasible", False)):
        if not hasattr(given, "A"):
            yield "keep_feasible", " Only an analysis shows if it holds. Return NaN where fun is undefined."
        elif with_gradients:
            yield "keep_feasible", " A gradient-based method steps across limits. Use method 'voronoi'."
    if callable(getattr(given, "hess", None)):
        yield "hess", ""
    if getattr(given, "jac", None) in ("3-point", "cs"):
        yield "jac", " For central differences, give the option options={'differences': 'central'}."
    for flag in ("finite_diff_rel_step", "finite_diff_jac_sparsity"):
        if getattr(given, flag, None) is not None:
            yield flag, ""


def translate(
    fun: Callable[..., Any],
    x0: Any,
    args: Any,
    jac: Any,
    bounds: Any,
    constraints: Any,
    with_gradients: bool,
    tolerance: float | None,
    integrality: Any,
) -> Problem:
    """The variables are x0, x1, ..., and constraint k gives the response ck, or ck_0, ck_1, ..."""
    start = real_array(x0).ravel()
    variables = _variables(bounds, len(start), integrality)
    if jac is not None and getattr(jac, "__self__", None) is fun and hasattr(fun, "fun"):
        fun, jac = fun.fun, True  # SciPy's cache for jac=True holds one point, which threads would fight over
    functions = [_Function((DEFAULT_OBJECTIVE,), fun, jac, _as_args(args))]
    limits: list[Constraint] = []
    single = isinstance(constraints, Mapping) or not isinstance(constraints, Iterable)
    for k, given in enumerate([] if constraints is None else [constraints] if single else constraints):
        for flag, remedy in _unheeded(given, with_gradients):
            warn_ignored(f"The {flag!r} of constraint {k}", remedy)
        if hasattr(given, "A"):
            limits += _linear(given, k, list(variables), tolerance, may_keep=not with_gradients)
        else:
            function, texts = _nonlinear(given, k)
            functions += [function] if texts else []
            limits += [Constraint(text, tolerance) for text in texts]
    kept = read_constraints([limit for limit in limits if isinstance(limit, _Kept)], variables)

    def analysis(x: Design) -> dict[str, Any]:
        for broken in (limit for limit in kept if not limit.check(x).satisfied):
            raise AnalysisError(f"It breaks {shorten(broken.text)}, which has keep_feasible.")
        return {name: v for f in functions for name, v in f.responses(x, with_gradients).items()}

    problem = Problem(analysis, variables, constraints=limits)
    if not np.isfinite(start).all():
        raise ProblemError("x0 must hold finite numbers.")
    problem.x0 = problem.decode(start)  # moved into the bounds, as SciPy's own methods do
    return problem


def _variables(bounds: Any, n: int, integrality: Any) -> dict[str, Any]:
    if bounds is None:
        raise ProblemError(
            "This method searches a box. Give bounds=[(lower, upper), ...] for every variable."
        )
    try:
        pairs = np.column_stack([bounds.lb, bounds.ub]) if hasattr(bounds, "lb") else list(bounds)
        pairs = np.broadcast_to(real_array(pairs), (n, 2))
        whole = np.broadcast_to(False if integrality is None else integrality, n)
    except (TypeError, ValueError):
        raise ProblemError(
            f"x0 has {n} entries, so give {n} (lower, upper) pairs as bounds (and {n} integrality flags)."
        ) from None
    if open_ended := [str(i) for i in range(n) if not np.isfinite(pairs[i]).all()]:
        raise ProblemError(
            f"Every variable needs finite bounds, which x[{shorten(', '.join(open_ended))}] lacks. "
            "Give the widest values that make sense."
        )
    given = [
        Integer(math.ceil(a), math.floor(b)) if whole[i] else (a, b)
        for i, (a, b) in enumerate(pairs.tolist())
    ]
    return {f"x{i}": as_variable(f"x{i}", variable) for i, variable in enumerate(given)}


def _linear(
    given: Any, k: int, names: list[str], tolerance: float | None, may_keep: bool
) -> list[Constraint]:
    """As in SciPy, keep_feasible is given for each row, and means nothing for an equality."""
    matrix = np.atleast_2d(_dense(given.A))
    if matrix.shape[1] != len(names) or not np.isfinite(matrix).all():
        raise ProblemError(f"The matrix of constraint {k} must have {len(names)} columns of finite numbers.")
    limits, keeps = [], np.broadcast_to(getattr(given, "keep_feasible", False), len(matrix))
    for row, lower, upper, keep in zip(matrix.tolist(), given.lb, given.ub, keeps, strict=True):
        formula = " + ".join(f"{a!r} * {name}" for a, name in zip(row, names, strict=True) if a)
        for text in _comparisons(formula or f"0 * {names[0]}", lower, upper, k):
            limits.append(
                _Kept(text, 0.0) if keep and may_keep and lower < upper else Constraint(text, tolerance)
            )
    return limits


def _nonlinear(given: Any, k: int) -> tuple[_Function, list[str]]:
    if isinstance(given, Mapping):
        kind = str(given.get("type")).lower()
        if kind not in ("eq", "ineq") or not callable(given.get("fun")):
            raise ProblemError(f"Constraint {k} needs 'type', which is 'eq' or 'ineq', and a function 'fun'.")
        function = _Function((f"c{k}",), given["fun"], given.get("jac"), _as_args(given.get("args", ())))
        return function, _comparisons(f"c{k}", 0.0, 0.0 if kind == "eq" else math.inf, k)
    if not all(hasattr(given, name) for name in ("fun", "lb", "ub")):
        raise ProblemError(
            f"Constraint {k} must be a dict, a LinearConstraint or a NonlinearConstraint, "
            f"not {shorten(repr(given))}."
        )
    lower, upper = real_array(given.lb).ravel(), real_array(given.ub).ravel()
    try:
        limits = np.column_stack(np.broadcast_arrays(lower, upper))
    except ValueError:
        raise ProblemError(f"The lb and ub of constraint {k} differ in length.") from None
    names = (f"c{k}",) if len(limits) == 1 else tuple(f"c{k}_{i}" for i in range(len(limits)))
    texts = [t for name, (lb, ub) in zip(names, limits, strict=True) for t in _comparisons(name, lb, ub, k)]
    return _Function(names, given.fun, given.jac), texts


def _comparisons(formula: str, lower: float, upper: float, k: int) -> list[str]:
    lower, upper = real_array([lower, upper])
    if not lower <= upper or lower == math.inf or upper == -math.inf:
        raise ProblemError(f"No value lies between the limits {lower} and {upper} of constraint {k}.")
    sides = [("==", lower)] if lower == upper else [(">=", lower), ("<=", upper)]
    return [f"{formula} {relation} {float(limit)!r}" for relation, limit in sides if math.isfinite(limit)]


def _as_args(args: Any) -> tuple[Any, ...]:
    return tuple(args) if isinstance(args, tuple | list) else (args,)


def _dense(matrix: Any) -> Any:
    return real_array(matrix.toarray() if hasattr(matrix, "toarray") else matrix)
