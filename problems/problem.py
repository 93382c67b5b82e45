"""What is designed: variables, an analysis, objectives and constraints."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence, Set
from contextlib import nullcontext, suppress
from copy import copy
from typing import Any, TypeVar

import numpy as np

from problems.arguments import Goals, read_design, read_noisy, read_objectives, require_scatter
from problems.array_variables import flattened, gathered, scalar_variables
from problems.arrays import Array
from problems.assessment import Assessment, assess, one_number
from problems.constraints import Constraint, hidden_by_constant, read_constraints
from problems.errors import ProblemError, shorten, suggestion
from problems.expressions import Expression
from problems.expressions.data import Data, read_data
from problems.expressions.derived import read_derived
from problems.expressions.expression import Derived
from problems.expressions.operations import CONSTANTS
from problems.expressions.statistics import Statistic, split_statistics
from problems.fidelity import Fidelity, find_fidelity
from problems.scatter import Scatter
from problems.stages import Link, Stage, Staged, implied_constraints, link_stages
from problems.units import Units, check_unit
from problems.variables import Design, Real, as_variable, is_named, is_switch

DEFAULT_OBJECTIVE = "objective"
T = TypeVar("T")


class Problem:
    """An optimisation problem.

    Parameters
    ----------
    analysis
        Maps a design (a dict of the variables' values) to a dict of responses, or to one number.
        None when the caller runs the analyses, through `Study.ask` and `Study.tell`.
        Or a dict of `Stage`, by name, for an analysis whose parts can be run on their own.
    variables
        By name: a (lower, upper) pair, `Real`, `Integer` or `Choice`. Any of them may be an array.
        One may be a `Fidelity`.
        The attribute `variables` then holds its entries, as ``t[0]``, ``t[1]``, ...
        A SciPy distribution is an input that nobody chooses. Formulas may then use the statistics
        ``expected``, ``std``, ``quantile`` and ``chance``, as they may if a `Real` has scatter.
    minimize, maximize
        The objective, a formula of responses and variables. Without either, the response
        ``objective`` is minimised, which is what an analysis that returns one number gives.
        If there are constraints and the analysis returns no such response, any feasible design will do.
        Lists, or both arguments, give two to five objectives, whose trade-off is then sought.
    constraints
        Comparisons of formulas, as text or as `Constraint`.
    x0
        A starting design, by name or in the variables' order.
    noisy
        True if the same design gives different responses each time, or a list of the responses that do.
        A formula then means their means, and designs may be analysed more than once.
    data
        Lists of numbers by name, such as a measured curve, for formulas to use.
    derived
        Formulas by name, for other formulas, templates, units and tables: ``{"mass": "2.7e-3 * volume"}``.
    units
        Labels for screens and reports, by the name of a variable, a response or data: ``{"t": "mm"}``.
        An array's unit covers its entries. Nothing is converted.
    name, optimum
        A title, and the best objective known, where there is one.
    """

    def __init__(
        self,
        analysis: Callable[[Design], Any] | Mapping[str, Stage] | None,
        variables: Mapping[str, Any],
        *,
        minimize: Goals = None,
        maximize: Goals = None,
        constraints: Iterable[str | Constraint] | str = (),
        x0: Mapping[str, Any] | Sequence[Any] | Array | None = None,
        name: str = "",
        optimum: float | None = None,
        noisy: bool | str | Sequence[str] = False,
        data: Mapping[str, Any] | None = None,
        units: Mapping[str, str] | None = None,
        derived: Mapping[str, str | float] | None = None,
    ) -> None:
        is_staged = isinstance(analysis, Mapping) and not callable(analysis)
        if analysis is not None and not callable(analysis) and not is_staged:
            raise ProblemError(
                f"The analysis must be a function of the design, not {shorten(repr(analysis))}."
            )
        if not isinstance(variables, Mapping) or not variables:
            raise ProblemError("Give the variables as a dict with at least one entry: {'width': (0.1, 2.0)}.")
        self.name = name
        self.optimum = optimum
        declared = {key: as_variable(key, given) for key, given in variables.items()}
        self.variables = scalar_variables(declared)
        self._arrays = {key: variable.size for key, variable in declared.items() if variable.size}
        self.lower = np.array([variable.lower for variable in self.variables.values()], float)
        self.upper = np.array([variable.upper for variable in self.variables.values()], float)
        self.data = read_data(data, {*declared, *self.variables, *CONSTANTS})
        self.derived = read_derived(
            derived, self.variables, self.data, {*declared, *self.variables, *CONSTANTS}
        )
        self.fidelity = find_fidelity(self.variables)
        self.stages = link_stages(analysis, self) if isinstance(analysis, Mapping) and is_staged else {}
        self.use(Staged(self.stages, self._arrays) if self.stages else analysis)
        if minimize is None and maximize is None and DEFAULT_OBJECTIVE in self.derived:
            minimize = DEFAULT_OBJECTIVE
        goals = [(self.bound(f), sign) for f, sign in read_objectives(minimize, maximize)]
        # sign * objective is minimised. Of several objectives, these two are the first one's.
        self.objective, self.sign = goals[0] if goals else (Expression(DEFAULT_OBJECTIVE), 1.0)
        self._further = goals[1:]
        self.has_objective, self._objective_given = True, bool(goals)
        self.constraints = read_constraints(constraints, self.variables, self.data, self.derived)
        for implied in implied_constraints(self.stages, self):
            self.constraints += (implied,) * all(implied.text != c.text for c in self.constraints)
        formulas = self.formulas
        self._constants = {name for formula in formulas for name in formula.constants}
        self._indexed = {name for f in formulas for name in f.written_names if name not in f.names}
        for key in self._constants & self.variables.keys():
            raise hidden_by_constant(key)
        used = dict.fromkeys(name for formula in formulas for name in formula.names)
        self.responses = tuple(key for key in used if key not in self.variables)
        given = self.named_responses or ()
        for key in self.responses if self.stages else ():
            if key not in given and (goals or key != DEFAULT_OBJECTIVE):
                raise ProblemError(
                    f"The problem uses {key!r}, which is neither a variable nor a stage's output."
                    f"{suggestion(key, [*given, *self.variables, *self.derived])}"
                )
        for key in (*used, *(name for formula in self.derived.values() for name in formula.names)):
            if key in self.variables and is_named(self.variables[key]) and not is_switch(self.variables[key]):
                raise ProblemError(
                    f"{key!r} is a choice among names, so a formula cannot use it. "
                    "Return the property that you need from the analysis."
                )
        for formula in self.objectives:
            if self.variables.keys() >= set(formula.names):
                one_number(formula, dict(zip(self.variables, self.upper, strict=True)))
        self._noisy = read_noisy(noisy, self.responses, self.variables, self.stages)
        require_scatter(formulas, bool(self.scatters), bool(self._noisy))
        self.x0 = None if x0 is None else self.design(x0, "The starting design")
        self.units = self.checked_units({} if units is None else units)

    # A problem that an earlier release pickled has none of these.
    _further: Sequence[tuple[Expression, float]] = ()
    _arrays: Mapping[str, int] = {}
    fidelity: str | None = None  # the name of the variable that is one
    stages: Mapping[str, Link] = {}
    data: Data = {}
    derived: Derived = {}
    units = Units()
    _named: tuple[str, ...] | None = None
    _noisy: bool | tuple[str, ...] = False
    _indexed: Set[str] = frozenset()
    _stated: "Problem | None" = None  # itself before an analysis returned no objective
    _objective_optional = False
    seeks_feasibility = False  # whether any feasible design will do

    def use(self, analysis: Any) -> None:
        """Take `analysis` as its own. One with templates is told the derived values that they may name."""
        tell = getattr(analysis, "with_derived", None)
        self.analysis: Callable[[Design], Any] | None = (
            tell(self.derived) if tell and self.derived else analysis
        )

    def bound(self, formula: Expression) -> Expression:
        """The formula in terms of the scalar variables and the responses alone."""
        return formula.over(self.variables, self.data, self.derived)

    def with_derived_values(self, x: Mapping[str, Any], responses: Mapping[str, Any]) -> dict[str, Any]:
        """One analysis's responses, and the derived values that follow from them. A plain number is none."""
        found, values = dict(responses), {**responses, **self.flattened(x)}
        for name, formula in self.derived.items():
            if formula.names and not formula.has_statistics:
                with suppress(ProblemError):  # it lacks a response, of which `slips` tells
                    found[name] = formula(values)
        return found

    @property
    def array_sizes(self) -> Mapping[str, int]:
        """The number of entries of each array variable."""
        return self._arrays

    @property
    def named_responses(self) -> tuple[str, ...] | None:
        """Those that a program was set up to give. None for an analysis that returns nothing by chance."""
        return getattr(self.analysis, "named_responses", None) if self._named is None else self._named

    @property
    def known_names(self) -> list[str]:
        """All that can be given a unit, as far as that is known before an analysis."""
        formulas = [*self.objectives, *(constraint.quantity for constraint in self.constraints)]
        declared = [*self.variables, *self._arrays, *self.data, *self.responses, *self.derived]
        declared += [name for formula in self.derived.values() for name in formula.names]
        return [*declared, *(self.named_responses or ()), *(formula.text for formula in formulas)]

    def checked_units(self, given: Any, blame: Callable[[str], Any] = nullcontext) -> Units:
        """A user's units, over those that the analysis converts its responses to.

        Each is checked within ``blame(name)``, by which a study file names its line.
        """
        if not isinstance(given, Mapping):
            raise ProblemError(f"Give units by name, as in {{'width': 'mm'}}, not {shorten(repr(given))}.")
        every = getattr(self.analysis, "all_responses", None)
        known = [*self.known_names, *(every or ())]
        for name in given:
            with blame(name):
                check_unit(name, given, known, complete=every is not None)
        units = {name: unit.strip() for name, unit in given.items()}
        return Units(getattr(self.analysis, "converted_units", {}) | units)

    def shown(self, responses: Mapping[str, T]) -> dict[str, T]:
        """Without what a program's log happened to print, unless the study uses and names nothing else."""
        if (named := self.named_responses) is None:
            return dict(responses)
        wanted = {*named, *self.responses, *self.units, *(key.rpartition("[")[0] for key in self.units)}
        wanted |= {*self.derived, *(name for formula in self.derived.values() for name in formula.names)}
        return {key: value for key, value in responses.items() if key in wanted} or dict(responses)

    def naming(self, responses: Iterable[str]) -> "Problem":
        """A copy that also shows these of a program's responses."""
        problem = copy(self)
        problem._named = (*(self.named_responses or ()), *responses)
        return problem

    @property
    def noisy(self) -> bool | tuple[str, ...]:
        """Whether every response is noisy, or the names of those that are."""
        return self._noisy

    def is_noisy(self, response: str) -> bool:
        return self._noisy if isinstance(self._noisy, bool) else response in self._noisy

    @property
    def scatters(self) -> dict[str, Scatter]:
        """Of the inputs that scatter, by name."""
        return {name: v.scatter for name, v in self.variables.items() if isinstance(v, Real) and v.scatter}

    @property
    def statistics(self) -> tuple[Statistic, ...]:
        """Those in the objectives and constraints."""
        found = (s for f in self.formulas if f.has_statistics for s in split_statistics(f)[1])
        return tuple(dict.fromkeys(found))

    @property
    def formulas(self) -> list[Expression]:
        """The objectives, and both sides of each constraint."""
        return [*self.objectives, *(side for c in self.constraints for side in (c.quantity, c.limit))]

    @property
    def varying(self) -> list[str]:
        """The variables whose values differ between analyses, because they are free or scatter."""
        scatters = self.scatters
        return [name for name, v in self.variables.items() if v.lower != v.upper or name in scatters]

    def unused(self, analysed: Collection[str]) -> list[str]:
        """Those of `varying` that are in no formula, nor among the names that the analysis takes."""
        used = {*analysed, *(name for formula in self.formulas for name in formula.names)}
        return [name for name in self.varying if name not in used]

    @property
    def is_estimated(self) -> bool:
        """Whether a design is judged by estimates from all the analyses, and not by its own alone."""
        return bool(self._noisy or self.statistics)

    @property
    def objectives(self) -> tuple[Expression, ...]:
        """Every objective, the minimised ones first."""
        return self.objective, *(formula for formula, _ in self._further)

    @property
    def signs(self) -> Array:
        return np.array([self.sign, *(sign for _, sign in self._further)])

    @property
    def has_front(self) -> bool:
        """Whether there are several objectives."""
        return bool(self._further)

    @property
    def has_best(self) -> bool:
        """Whether some designs are better than others, by an objective or by being feasible."""
        return self.has_objective or self.seeks_feasibility

    @property
    def objective_names(self) -> tuple[str, ...]:
        """The variables and responses that the objectives use."""
        return tuple(name for formula in self.objectives for name in formula.names)

    def __repr__(self) -> str:
        goal = ", ".join(
            f"{'minimize' if sign > 0 else 'maximize'} {shorten(formula.text, 40)}"
            for formula, sign in zip(self.objectives, self.signs, strict=True)
        )
        goal = goal if self.has_objective else "no objective"
        counts = f"{len(self.variables)} variables, {len(self.constraints)} constraints"
        return f"<Problem {self.name + ': ' if self.name else ''}{goal}; {counts}>"

    def without_default_objective(self) -> "Problem":
        """Itself if it was given an objective. Else a copy with none, whose `objective` is the constant 0."""
        if self._objective_given or not self.has_objective:
            return self
        problem = copy(self)
        problem.objective, problem.has_objective = Expression("0"), False
        limited = {name for constraint in self.constraints for name in constraint.names}
        problem.responses = tuple(name for name in self.responses if name in limited)
        return problem

    def for_feasibility(self) -> "Problem":
        """A copy that any feasible design solves, unless it was given an objective or no constraints."""
        if self._objective_given or not self.constraints or self.seeks_feasibility:
            return self
        problem = copy(self.without_default_objective())
        problem.seeks_feasibility = True
        return problem

    def with_optional_objective(self) -> "Problem":
        """A copy that `as_shown_by` leaves without an objective, if an analysis returns no default one."""
        problem = copy(self)
        problem._objective_optional = True
        return problem

    def until_objective_shows(self) -> "Problem":
        """A copy without the default objective, which `as_shown_by` restores if an analysis returns it."""
        if (problem := self.without_default_objective()) is not self:
            problem._stated = self
        return problem

    def known_part(self) -> "Problem":
        """A copy with only what needs no analysis: the variables, and the constraints on them alone."""
        problem = copy(self)
        problem.objective, problem._further, problem.responses = Expression("0"), (), ()
        problem.constraints = tuple(c for c in self.constraints if c.known)
        problem._noisy = False
        return problem

    def as_shown_by(self, responses: Mapping[str, Any]) -> "Problem":
        """The problem once its analysis has returned `responses`, which may lack the default objective."""
        responses = dict.fromkeys(self.named_responses or ()) if self.stages else responses
        if self._stated and DEFAULT_OBJECTIVE in responses:
            return self._stated
        lacking = self.has_objective and DEFAULT_OBJECTIVE not in responses
        # Constraints on the variables alone only say where to sample.
        only_samples = self._objective_optional and all(c.known for c in self.constraints)
        problem = self.for_feasibility() if lacking and not only_samples else self
        if lacking and self._objective_optional:
            problem = problem.without_default_objective()
        if problem is not self:
            problem._stated = self
        return problem

    @property
    def levels(self) -> Fidelity | None:
        """The variable that is a fidelity."""
        variable = self.variables.get(self.fidelity or "")
        return variable if isinstance(variable, Fidelity) else None

    @property
    def is_costed(self) -> bool:
        """Whether its analyses differ in cost."""
        return bool(self.stages or self.fidelity)

    def is_true(self, x: Mapping[str, Any]) -> bool:
        """Whether the design is at the true fidelity, as it is where there is no other."""
        return self.levels is None or self.levels.contains(x.get(self.fidelity or ""))

    def at_truth(self, x: Mapping[str, Any]) -> Design:
        """The same design at the true fidelity, if it is at one of the levels."""
        levels, name = self.levels, self.fidelity or ""
        return {**x, name: levels.values[0]} if levels and x.get(name) in levels.levels else dict(x)

    def cost_of(self, x: Mapping[str, Any], stages: Iterable[str] | None = None) -> float:
        """Of running these `stages` on the design, or all, in whole analyses at the true fidelity."""
        share = self.levels.share(x.get(self.fidelity or "")) if self.levels else 1.0
        if not self.stages:
            return share
        links = [self.stages[name] for name in (self.stages if stages is None else stages)]
        paid = sum(link.given.cost * (share if self.fidelity in link.depends_on else 1.0) for link in links)
        return paid / sum(link.given.cost for link in self.stages.values())

    def stage_giving(self, response: str) -> str | None:
        return next((stage for stage, link in self.stages.items() if response in link.responses), None)

    def needed_of(self, stage: str) -> tuple[str, ...]:
        """Those of a stage's responses that a formula or another stage uses."""
        used = {*self.responses, *(name for link in self.stages.values() for name in link.fed)}
        return tuple(name for name in self.stages[stage].responses if name in used)

    def without(self, responses: Set[str]) -> "Problem":
        """A copy that leaves out the formulas which need these responses. Its objective may then be 0."""
        if not responses:
            return self
        problem = copy(self)
        problem.constraints = tuple(c for c in self.constraints if responses.isdisjoint(c.names))
        if not responses.isdisjoint(self.objective_names):
            problem.objective, problem._further = Expression("0"), ()
        problem.responses = tuple(name for name in self.responses if name not in responses)
        return problem

    def of_stage(self, stage: str) -> "Problem":
        """A copy for running one stage and reading its outputs, under their declared names."""
        link, problem, needed = self.stages[stage], copy(self), self.needed_of(stage)
        problem.analysis, problem.stages, problem._stated = link.given.analysis, {}, None
        only = len(link.outputs) == 1  # which a plain number then stands for
        problem.responses = tuple(name for name, own in link.outputs.items() if only or own in needed)
        problem._arrays = {name: n for name, n in self._arrays.items() if name in (link.given.inputs or ())}
        problem.has_objective = problem._objective_given = True
        return problem

    def gathered(self, x: Mapping[str, Any]) -> Design:
        """A copy of the design as the analysis gets it, with each array variable whole."""
        return gathered(x, self._arrays)

    def flattened(self, x: Mapping[str, Any]) -> Mapping[str, Any]:
        """The design by the names in `variables`, with each array variable's entries apart."""
        return flattened(x, self._arrays) if self._arrays.keys() & x.keys() else x

    def design(self, given: Any, what: str = "The design", *, within_bounds: bool = True) -> Design:
        """Check a user's design, by name or in order, and return it as a dict of plain values."""
        return read_design(given, self.variables, self._arrays, what, within_bounds)

    def encode(self, x: Mapping[str, Any]) -> Array:
        """The design's codes, in the variables' order."""
        x = self.flattened(x)
        return np.array([variable.encode(x[key]) for key, variable in self.variables.items()])

    def decode(self, codes: Array) -> Design:
        """The allowed design nearest to `codes`, with the values that the analysis would really get."""
        pairs = zip(self.variables.items(), codes, strict=True)
        return self.snap({key: variable.decode(code) for (key, variable), code in pairs})

    def snap(self, x: Design) -> Design:
        """Round `x` as the analysis will, if it has a ``snap(x, variables)`` method (a template does)."""
        snap = getattr(self.analysis, "snap", None)
        return x if snap is None else snap(x, self.variables)

    def contains(self, x: Mapping[str, Any]) -> bool:
        """Whether every value is one that its variable allows."""
        x = self.flattened(x)
        return all(key in x and variable.contains(x[key]) for key, variable in self.variables.items())

    def admits(self, x: Mapping[str, Any]) -> bool:
        """Whether x may be analysed: as `contains`, but an input that scatters may have any value."""
        x, scatters = self.flattened(x), self.scatters
        return all(key in x and (key in scatters or v.contains(x[key])) for key, v in self.variables.items())

    def assess(self, x: Mapping[str, Any], responses: Mapping[str, Any]) -> Assessment:
        """Evaluate the objective and the constraints on one analysis, which leaves any statistic NaN."""
        for key in self.responses:
            if key not in responses:
                raise ProblemError(
                    f"The problem uses {key!r}, which is no variable, and the analysis did not return it. "
                    f"It returned: {shorten(', '.join(responses), 400) or 'nothing'}."
                    f"{suggestion(key, [*responses, *self.variables, *self.derived])}"
                )
        for key in (self._indexed & responses.keys()) - self._arrays.keys():
            other = "the data" if key in self.data else f"the variables {key}[i]"
            raise ProblemError(f"In a formula, {key!r} may be the response or {other}. Rename one.")
        values = {**responses, **self.flattened(x)}
        for key in self._constants & values.keys():
            if not np.allclose(values.pop(key), CONSTANTS[key], rtol=1e-3):  # a solver may well echo it
                raise hidden_by_constant(key)
        return assess(self.objectives, self.constraints, values)
