"""`VoroptDriver`, which runs `minimize` on an OpenMDAO model."""

import inspect
from typing import Any

import numpy as np
from openmdao.core.analysis_error import AnalysisError as ModelFailure
from openmdao.core.driver import Driver, RecordingDebugging
from openmdao.utils.om_warnings import DriverWarning, issue_warning

from optimizers.loop import minimize
from optimizers.results.result import Result, record_of
from problems.arrays import Array
from problems.errors import AnalysisError, ProblemError, suggestion
from problems.problem import Problem
from problems.variables import Design
from voropt.openmdao.translation import as_problem, fingerprint, response_names

# These would run an analysis in another process, to which a model that has been set up cannot be sent.
_ELSEWHERE = ("workers", "executor", "isolate", "timeout")
_KEYWORDS = {
    name: parameter.default
    for name, parameter in inspect.signature(minimize).parameters.items()
    if parameter.kind is parameter.KEYWORD_ONLY
}
# Of a response's size: a solver that starts from another state differs by far less.
REPEATABLE = 1e-3


class _Fault(BaseException):
    """Carries an error in the model's code past `minimize`, which would record it as the design's failure."""


class VoroptDriver(Driver):
    """Optimises a model with `minimize`, and leaves the model at the best design.

    Its options are the keywords of `minimize`, but for those that run analyses in other processes, and
    `gradients`. With ``gradients=True``, each analysis also computes the total derivatives.

    Attributes
    ----------
    voropt_result : the `Result` of the last run, or None before one.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__()
        for name in options.keys() - set(self.options):
            hint = (
                suggestion(name, list(self.options)) or " It takes the keywords of minimize, such as budget."
            )
            raise ProblemError(f"VoroptDriver has no option {name!r}.{hint}")
        self.options.update(options)
        kinds = ("inequality", "equality", "two_sided")
        for feature in ("optimization", "multiple_objectives", *(f"{kind}_constraints" for kind in kinds)):
            self.supports[feature] = True
        self.supports["distributed_design_vars"] = False
        self.voropt_result: Result | None = None

    def _declare_options(self) -> None:
        for name, default in _KEYWORDS.items():
            recordable = name not in ("surrogate", "earlier", "executor", "callback")
            self.options.declare(name, default, desc="As for voropt.minimize.", recordable=recordable)
        self.options.declare("gradients", False, types=bool, desc="Give voropt the total derivatives too.")

    def _get_name(self) -> str:
        return "Voropt"

    def _setup_driver(self, problem: Any) -> None:
        self.supports["gradients"] = self.options["gradients"]
        super()._setup_driver(problem)

    def run(self) -> bool:
        """True if it failed, as OpenMDAO has it: no feasible design was checked, or reached the target."""
        self.result.reset()
        self.iter_count, self.voropt_result = 0, None
        self._total_jac: Any = None
        self._check_for_missing_objective()
        self._check_for_invalid_desvar_values()
        keywords = self._keywords()
        analysis = _Analysis(self)
        problem = as_problem(self, analysis)
        try:
            result = self.voropt_result = minimize(problem, **keywords)
        except _Fault as fault:
            self.voropt_result = getattr(fault, "result", None)
            raise fault.args[0] from None
        except KeyboardInterrupt as interruption:
            self.voropt_result = getattr(interruption, "result", None)
            raise
        doubts = [finding.text for finding in result.findings if finding.weight == "warning"]
        stale = _leave_at_best(analysis, problem, result)
        for doubt in [*doubts, *stale] if result.feasible else [f"No design is feasible. {result.message}"]:
            issue_warning(doubt, category=DriverWarning)
        reached = (target := keywords["target"]) is not None and problem.sign * (result.fun - target) <= 0
        return bool(stale) or not (result.feasible and (result.converged or reached))

    def _keywords(self) -> dict[str, Any]:
        if self._problem().comm.size > 1:
            raise ProblemError("VoroptDriver does not run under MPI. Run the script as one process.")
        for name in _ELSEWHERE:
            if self.options[name] not in (_KEYWORDS[name], 1 if name == "workers" else None):
                raise ProblemError(
                    f"VoroptDriver runs the model in this process, so it cannot take {name}. Leave that "
                    "out, or give minimize a function that sets the model up and runs it."
                )
        return {name: self.options[name] for name in _KEYWORDS}


class _Analysis:
    """Runs the driver's model at a design, and records that as one of the driver's iterations."""

    def __init__(self, driver: VoroptDriver) -> None:
        self.driver, self.model, self.names = driver, driver._problem().model, response_names(driver)
        self.fingerprint = fingerprint(driver)
        self.last: Design | None = None  # the design at which the model stands, if it ran there
        self._sound: Array = self.model._outputs.asarray(copy=True)

    def __call__(self, x: Design) -> dict[str, Any]:
        try:
            values = self.values(x)
            if not self.driver.options["gradients"] or self.last is None:
                return values
            return self._with_gradients(values)
        except ModelFailure as failure:
            raise AnalysisError(str(failure) or "The model raised AnalysisError.") from None
        except Exception as error:
            raise _Fault(error) from error

    def values(self, x: Design) -> dict[str, Any]:
        """After a failure the solvers start from the last sound state, or one NaN would spoil the rest."""
        driver, model = self.driver, self.model
        if self.last is None:
            model._outputs.set_val(self._sound)
        self.last = None
        for name, value in x.items():
            driver._set_design_var(name, np.array(value))
        try:
            with RecordingDebugging(driver._get_name(), driver.iter_count, driver):
                driver._run_solve_nonlinear()
        finally:
            driver.iter_count += 1
        values = driver.get_objective_values(driver_scaling=False)
        values |= driver.get_constraint_values(driver_scaling=False)
        if all(np.isfinite(value).all() for value in values.values()):
            self.last, self._sound = x, model._outputs.asarray(copy=True)
        return {self.names[name]: np.array(value, float) for name, value in values.items()}

    def _with_gradients(self, values: dict[str, Any]) -> dict[str, Any]:
        """A design whose derivatives fail still gives its values."""
        driver, first = self.driver, self.driver._total_jac is None
        continuous = [name for name, meta in driver._designvars.items() if not meta["discrete"]]
        try:
            totals = driver._compute_totals(list(self.names), continuous, "dict", driver_scaling=False)
        except ModelFailure:
            return values
        if first and not self.model._owns_approx_jac:  # a component that declares no partials gives zeros
            driver._total_jac.check_total_jac(raise_error=False, tol=0.0)
        return {
            ours: {
                "value": values[ours],
                "gradient": {name: np.array(by) for name, by in totals[theirs].items()},
            }
            for theirs, ours in self.names.items()
        }


def _leave_at_best(analysis: _Analysis, problem: Problem, result: Result) -> list[str]:
    """Run the model at the best design, unless it stands there. Gives a warning if its responses differ.

    Putting its vectors back would save this run, but not restore what its components keep elsewhere.
    """
    best = problem.gathered(problem.flattened(result.x))
    if analysis.last is not None and np.array_equal(problem.encode(analysis.last), problem.encode(best)):
        return []
    good = record_of(result).observations.good
    for name, now in analysis.values(best).items():
        before = np.ravel(result.responses.get(name, now))
        # An active constraint may be 0 there, so its size is taken from the other designs too.
        usual = np.mean([np.abs(one.responses.get(name, 0.0)).max() for one in good])
        size = max(np.abs(before).max(), REPEATABLE * usual)
        if not np.abs(now - before).max() <= REPEATABLE * size:
            return [
                f"At the best design the model now gives another {name} than was recorded. If the model has "
                "been edited, run again with another directory. If not, tighten its solvers' tolerances."
            ]
    return []
