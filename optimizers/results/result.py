"""What a study found."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from optimizers.estimation.records import judged_record
from optimizers.findings import Finding, in_words
from optimizers.record.analysis import Analysis
from optimizers.record.json_data import strict_json
from optimizers.record.judge import Verdict
from optimizers.record.record import Record
from optimizers.results import display
from optimizers.results.explored import exploration_remarks
from optimizers.results.failing import advised, model_remarks, overruled_remarks, penalty_remarks
from optimizers.results.front import (
    far_ends,
    front_as_data,
    objectives_in_words,
    ordered_front,
    tabulate_front,
)
from optimizers.results.loops import loop_remarks
from optimizers.results.nothing import why_nothing
from optimizers.results.parameters import fitted_parameters
from optimizers.results.pickling import pack, unpack
from optimizers.results.predicted import prediction_remarks
from optimizers.results.randomness import noise_remarks
from optimizers.results.remarks import feasibility_remarks, record_remarks, unit_remarks
from optimizers.results.single_rows import row_remarks
from optimizers.results.spent import cost_remarks, spent_in_words, tabulate_spending
from problems.constraints import Check
from problems.errors import AnalysisError, shorten
from problems.problem import Problem
from problems.responses import Responses
from problems.slips import slips
from problems.variables import Design

if TYPE_CHECKING:
    import pandas as pd

    from optimizers.estimation.estimates import Estimate


@dataclass(frozen=True, eq=False, repr=False)
class Result(display.Shown):
    """The best design that was really analysed and lies within the bounds.

    If none is feasible it is the least violating one, and `message` names the constraints that block it.
    With several objectives it is the compromise: the design on the front whose worst objective, as a share of
    its range along the front, is least.

    Attributes
    ----------
    x, responses : the design, and what its analysis returned.
    fun : the objective, in its own sign when it is maximised. Several make a tuple, minimised ones first.
    fun_error : its standard error, where it is a statistic or the mean of a noisy response; else 0.
    estimates : for each such formula, by its text: its `value`, and a 95 % interval from `low` to `high`.
        A least-squares fit that has settled has one for each parameter, by its name.
    front : the rows of `history` that are feasible and that no other dominates. One objective leaves one.
    feasible, violation : whether every constraint holds within its tolerance, and the largest violation.
    nfev : the analyses paid for, failed ones and earlier runs' included, imported ones not.
    cost : what they cost, in whole analyses at the true fidelity. Without stages or fidelities it is `nfev`.
    converged : whether the method has checked that the design is a local optimum.
    message : why the study stopped, what is left unverified, and what to do about it.
    findings : the same as data. Each has a stable `kind`, its `figures`, and its words as `text`.
    stopped_by_failures : whether `minimize` gave up because too many analyses failed in a row.
    history : a DataFrame with one row an analysis.
    checks : for each constraint its `constraint.text`, `value`, `limit`, `margin`, `satisfied` and `active`.
    number : the best analysis's number, which is its label in `history`.
    problem, analyses : the problem that was solved, and the analyses behind `history`.
    settings : the run's method, options, surrogate (its repr), seed, budget, versions and starting time.
    """

    x: Design
    fun: Any
    responses: Responses
    feasible: bool
    violation: float
    nfev: int
    message: str
    checks: tuple[Check, ...]
    number: int
    problem: Problem
    analyses: tuple[Analysis, ...]
    settings: dict[str, Any]
    stopped_by_failures: bool = False
    converged: bool = False
    fun_error: Any = 0.0
    estimates: "Mapping[str, Estimate]" = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()
    cost: float = 0.0

    @cached_property
    def history(self) -> "pd.DataFrame":
        from optimizers.record.history import tabulate

        return tabulate(record_of(self))

    @property
    def front(self) -> "pd.DataFrame":
        if self.problem.has_front:
            return self.history.loc[[verdict.analysis.number for verdict in front_of(self)]]
        return self.history.loc[[self.number] if self.feasible and self.problem.has_best else []]

    def to_dict(self) -> dict[str, Any]:
        """The fields without the history, as data for strict JSON: what is not finite is None."""
        data: dict[str, Any] = {
            "x": self.x,
            "fun": self.fun,
            "responses": self.responses,
            "feasible": self.feasible,
            "violation": self.violation,
            "predicted": "predicted" in self.settings,
            "converged": self.converged,
            "nfev": self.nfev,
            "cost": self.cost,
            "message": self.message,
            "findings": self.findings,
            "number": self.number,
            "checks": [
                {"constraint": check.constraint.text}
                | {name: getattr(check, name) for name in ("satisfied", "active", "value", "limit", "margin")}
                for check in self.checks
            ],
        }
        if self.problem.is_estimated or self.estimates:
            data |= {"fun_error": self.fun_error, "estimates": self.estimates}
        if self.problem.has_front:
            data["objectives"] = [formula.text for formula in self.problem.objectives]
            data["front"] = front_as_data(self.problem, front_of(self))
        return dict(strict_json(data))

    def __reduce__(self) -> tuple[Any, ...]:
        return unpack, (Result, pack(vars(self), self.problem))

    def _shown(self) -> tuple[str, str, list[display.Table]]:
        count, tables = spent_in_words(self.problem, self.nfev, self.cost), tabulate_result(self)
        if not self.problem.has_best:
            return f"No objective ({count})", self.message, tables
        state = ("feasible" if self.feasible else "NOT FEASIBLE") + ", PREDICTED" * (
            "predicted" in self.settings
        )
        headline = "No objective" if self.problem.seeks_feasibility else fun_in_words(self)
        if front := front_of(self):
            headline = f"A front of {len(front)}, whose compromise has {headline}"
            tables.insert(0, tabulate_front(self.problem, front, self.number))
        return f"{headline} ({state}, {count})", self.message, tables


def fun_in_words(result: Result) -> str:
    """Such as "mass = 17.13 kg"."""
    problem = result.problem
    if problem.has_front:
        return objectives_in_words(problem, result.fun)
    value = display.with_error(result.fun, result.fun_error, problem.units.after(problem.objective))
    return f"{shorten(problem.objective.text, 60)} = {', '.join(value)}"


def tabulate_result(result: Result) -> list[display.Table]:
    """A response that is the objective or a limited quantity is shown as that, and not again."""
    problem = result.problem
    spending = [tabulate_spending(record_of(result))] if problem.is_costed and result.cost else []
    if not problem.has_best:
        return [display.tabulate_ranges(problem, result.analyses), *spending]
    shown = {problem.objective.bare_name, *(check.constraint.quantity.bare_name for check in result.checks)}
    values = problem.with_derived_values(result.x, result.responses)
    others = {name: value for name, value in problem.shown(values).items() if name not in shown}
    tables = (
        display.tabulate_design(problem, problem.flattened(result.x)),
        display.tabulate_checks(problem, result.checks),
        display.tabulate_estimates(problem, result.estimates),
        display.tabulate_responses(problem, others),
        *spending,
    )
    return [table for table in tables if table[1:]]


def record_of(result: Result) -> Record:
    return judged_record(result.problem, result.analyses)


def front_of(result: Result) -> list[Verdict]:
    return ordered_front(record_of(result)) if result.problem.has_front else []


def summarize(
    record: Record, ending: Iterable[Finding], settings: dict[str, Any], converged: bool = False
) -> Result:
    """The record's result, whose findings begin with `ending`. Raises AnalysisError if there is no design."""
    best = record.judge.best()
    if best is None:
        raise AnalysisError(why_nothing(record))
    problem, analysis, assessment = record.problem, best.analysis, best.assessment
    fields: dict[str, Any] = {
        "responses": {
            name: v if isinstance(v, float) else v.copy() for name, v in analysis.responses.items()
        },
        "fun_error": (0.0,) * len(assessment.funs) or 0.0,
        "findings": list(feasibility_remarks(problem, assessment)),
    }
    if problem.is_estimated:
        from optimizers.results.estimated import estimated_fields

        fields |= estimated_fields(record, best, fields["responses"])
    else:
        fields["estimates"], said = fitted_parameters(record, best)
        fields["findings"] += said
    found = list(ending)
    if any(finding.kind == "plan-done" for finding in found):  # a larger budget would add no design
        fields["findings"] = [
            Finding("plan-infeasible", **one.figures) if one.kind == "infeasible" else one
            for one in fields["findings"]
        ]
    found += list(exploration_remarks(record.analyses, settings.get("method"), found))
    if front := record.judge.front():
        found += [Finding("front-unverified")] * (not converged) + list(far_ends(problem, front))
    if basis := settings.get("predicted"):
        found += prediction_remarks(basis, best, problem.responses)
    found += [Finding("slip", text=slip) for slip in slips(problem, analysis.responses)]
    found += [*fields.pop("findings"), *penalty_remarks(record, settings), *overruled_remarks(record)]
    found += row_remarks(record, analysis)
    found += record_remarks(record, best)
    found += model_remarks(record) if all(finding.kind != "model-broken" for finding in found) else ()
    if not problem.is_estimated:
        found += [Finding("nominal-only")] * bool(problem.scatters) + list(noise_remarks(record, analysis))
    if problem.is_costed:
        from optimizers.results.levels import level_remarks

        found += [*loop_remarks(problem, best), *level_remarks(record, best), *cost_remarks(record)]
    if problem.units:
        found += unit_remarks(
            problem, {name for a in record.analyses for name in a.responses}, analysis.units
        )
    converged = converged and assessment.feasible
    findings = tuple(found) if converged else advised(found, record)
    return Result(
        x=problem.gathered(analysis.x),
        fun=(assessment.funs or assessment.fun) if problem.has_objective else math.nan,
        feasible=assessment.feasible,
        violation=assessment.violation,
        nfev=record.spent,
        cost=record.cost,
        message=in_words(findings),
        findings=findings,
        checks=assessment.checks,
        number=analysis.number,
        problem=problem,
        analyses=tuple(record.analyses),
        settings=dict(settings),
        converged=converged,
        **fields,
    )
