"""Our methods behind ``scipy.optimize.minimize``."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from optimizers.loop import minimize
from optimizers.progress import Progress
from optimizers.registry import CLASSICAL
from optimizers.scipy.translation import translate, warn_ignored
from problems.errors import ProblemError, suggestion

RENAMED = {"maxiter": "budget", "maxfun": "budget", "maxfev": "budget", "f_target": "target", "rng": "seed"}
KEYWORDS = tuple(inspect.signature(minimize).parameters.keys() - {"problem", "unnamed", "x0", "callback"})
# The statuses; 99 is SciPy's own for a StopIteration.
SUCCESS, UNVERIFIED, INFEASIBLE, STOP_ITERATION = 0, 1, 2, 99


def scipy_method(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    **options: Any,
) -> Any:
    """Pass this as ``method=`` to ``scipy.optimize.minimize``. Every variable needs finite bounds.

    One analysis calls `fun` and every nonlinear constraint once. A ``LinearConstraint`` costs nothing,
    and the adaptive methods never break it. Only the gradient-based methods call `jac`. ``keep_feasible``
    is honoured for bounds and, but for those methods, for linear constraints. Elsewhere it gets a warning.

    The options are `minimize`'s keywords (``method``, ``seed``, ``workers``, ``directory``, ...) and:

    - ``maxfev``, ``maxfun`` or ``maxiter``: the budget, since an iteration is one analysis;
    - ``f_target`` for ``target``, and ``rng``, a whole number, for ``seed``;
    - ``catol``: the constraints' tolerance; ``integrality``: which variables are whole numbers.

    Others, ``tol`` and ``hess`` among them, are ignored with a warning, as in SciPy. The method ``explore``
    is refused, because it minimises nothing. `callback` gets the best design
    so far after each analysis, in either of SciPy's forms, and may raise StopIteration.

    Returns an ``OptimizeResult`` with x, fun, success (the run has converged, or reached its target), status
    (0; 1 for a feasible design that is not verified; 2 for nothing feasible; 99 for StopIteration), message,
    nfev, nit, maxcv, and `result`, our `Result`.
    """
    from scipy.optimize import OptimizeResult

    if options.get("method") == "explore":
        raise ProblemError("Method 'explore' minimises nothing. Use it through voropt's own `minimize`.")
    with_gradients = options.get("method") in CLASSICAL and options["method"] != "ga"
    tolerance, integrality = options.pop("catol", None), options.pop("integrality", None)
    problem = translate(fun, x0, args, jac, bounds, constraints, with_gradients, tolerance, integrality)
    if callback is not None and not callable(callback):
        raise ProblemError(f"callback must be a function, not {callback!r}.")
    stopped = False

    def report(progress: Progress) -> bool:
        nonlocal stopped
        if callback is not None and progress.best is not None and not stopped:
            x = problem.encode(progress.best.x)
            try:
                if _takes_result(callback):
                    callback(intermediate_result=OptimizeResult(x=x, fun=progress.fun, nfev=progress.count))
                else:
                    callback(x)
            except StopIteration:
                stopped = True
        return stopped

    keywords = _keywords(options | {"hess": hess, "hessp": hessp})
    result = minimize(problem, callback=report, **keywords)
    done = result.converged or (keywords.get("target") is not None and result.fun <= keywords["target"])
    status = INFEASIBLE if not result.feasible else SUCCESS if done else UNVERIFIED
    status = STOP_ITERATION if stopped else status
    return OptimizeResult(
        x=problem.encode(result.x),
        fun=result.fun,
        success=status == SUCCESS,
        status=status,
        message=result.message,
        nfev=result.nfev,
        nit=result.nfev,
        maxcv=float(np.max([0.0, *(abs(c.value - c.limit) for c in result.checks if c.margin < 0)])),
        result=result,
    )


def _keywords(options: dict[str, Any]) -> dict[str, Any]:
    keywords = {ours: options[theirs] for theirs, ours in RENAMED.items() if options.get(theirs) is not None}
    for name, value in options.items():
        if name in KEYWORDS:
            keywords[name] = value
        elif name not in RENAMED and value is not None and value is not False:
            warn_ignored(f"The option {name!r}", suggestion(name, [*KEYWORDS, *RENAMED]))
    return keywords


def _takes_result(callback: Callable[..., Any]) -> bool:
    try:
        return set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # a built-in without a signature
        return False
