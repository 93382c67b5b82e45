"""Problems, runs and analyses as the journal's plain data, and back."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import numpy as np

from optimizers.record.analysis import Analysis, Proposal
from optimizers.record.journal.lines import Event
from optimizers.record.journal.lock import this_process
from optimizers.record.json_data import describe
from problems.constraints import Constraint
from problems.expressions import Expression
from problems.fidelity import Fidelity
from problems.problem import Problem
from problems.scatter import Scatter
from problems.stages import Stage, link_stages
from problems.units import Units
from problems.variables import Choice, Design, Integer, Random, Real, Variable, is_switch

_DETAILS = {"failure": str, "rule": str, "notes": dict, "imported": bool, "seconds": float}
_DETAILS |= {"folder": str, "traceback": str, "units": dict, "revised": int, "stages": dict}


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def run_event(problem: Problem, x0: Design | None, settings: Mapping[str, Any]) -> Event:
    """What is needed to show a run without its study file, and to tell whether it is alive."""
    return {"event": "run", **settings, "problem": write_problem(problem, x0), "process": this_process()}


def write_problem(problem: Problem, x0: Design | None) -> dict[str, Any]:
    return {
        "name": str(problem.name),
        "variables": {name: _write_variable(variable) for name, variable in problem.variables.items()},
        **_write_objectives(problem),
        "constraints": [
            {"text": c.text, "tolerance": None if c.unsized else c.tolerance} for c in problem.constraints
        ],
        "x0": x0,
        "optimum": describe(problem.optimum),
    } | _write_forms(problem)


def _write_forms(problem: Problem) -> dict[str, Any]:
    forms: dict[str, Any] = {} if problem.has_objective else {"has_objective": False}
    forms |= {"seeks_feasibility": True} if problem.seeks_feasibility else {}
    forms |= {"noisy": problem.noisy} if problem.noisy else {}
    forms |= {"data": dict(problem.data)} if problem.data else {}
    forms |= {"derived": {n: f.text for n, f in problem.derived.items()}} if problem.derived else {}
    stages = {name: _write_stage(link.given) for name, link in problem.stages.items()}
    forms |= {"stages": stages} if stages else {}
    forms |= {"units": dict(problem.units)} if problem.units else {}
    forms |= {} if problem.named_responses is None else {"named_responses": problem.named_responses}
    return forms | ({"arrays": dict(problem.array_sizes)} if problem.array_sizes else {})


def needs_format_3(problem: Problem) -> bool:
    """Whether a reader of format 2 would misread the problem."""
    return (
        problem.has_front
        or problem.seeks_feasibility
        or any(map(is_switch, problem.variables.values()))
        or bool(problem.array_sizes)
        or any(formula.steps != Expression(formula.text).steps for formula in problem.formulas)
    )


def needs_format_5(problem: Problem) -> bool:
    """Whether a reader of format 4 would misread the problem."""
    stepped = any(isinstance(v, Real) and v.step for v in problem.variables.values())
    return bool(problem.derived) or stepped or problem.is_costed


def _write_stage(stage: Stage) -> dict[str, Any]:
    return {
        key: value
        for key in ("inputs", "outputs", "cost", "only_if", "takes")
        if (value := getattr(stage, key)) is not None
    }


def _write_objectives(problem: Problem) -> dict[str, Any]:
    goals: dict[str, list[str]] = {}
    for formula, sign in zip(problem.objectives, problem.signs, strict=True):
        goals.setdefault("minimize" if sign > 0 else "maximize", []).append(formula.text)
    return {key: texts if problem.has_front else texts[0] for key, texts in goals.items()}


def read_problem(data: Mapping[str, Any]) -> Problem:
    has_objective = data.get("has_objective", True)
    problem = Problem(
        None,
        {name: _read_variable(given) for name, given in data["variables"].items()},
        minimize=data.get("minimize") if has_objective else None,
        maximize=data.get("maximize"),
        constraints=[Constraint(c["text"], c["tolerance"]) for c in data["constraints"]],
        x0=data["x0"],
        name=data["name"],
        optimum=data["optimum"],
        noisy=data.get("noisy", False),
        data=data.get("data"),
        derived=data.get("derived"),
    )
    problem._arrays = {str(name): int(size) for name, size in data.get("arrays", {}).items()}
    if "stages" in data:  # once the arrays are known. The constraints that stages imply are among the others
        problem.stages = link_stages(
            {name: Stage(None, **own) for name, own in data["stages"].items()}, problem
        )
    problem.units = Units({str(name): str(unit) for name, unit in data.get("units", {}).items()})
    if "named_responses" in data:
        problem = problem.naming(map(str, data["named_responses"]))
    if data.get("seeks_feasibility"):
        return problem.for_feasibility()
    return problem if has_objective else problem.without_default_objective()


def proposal_event(number: int, proposal: Proposal) -> Event:
    event = {"event": "proposal", "number": number, "x": proposal.x, "rule": proposal.rule}
    return event | ({"notes": proposal.notes} if proposal.notes else {})


def analysis_event(analysis: Analysis) -> Event:
    event = {"event": "analysis", "number": analysis.number, "time": now(), "x": analysis.x}
    fields = {name: getattr(analysis, name) for name in ("responses", "gradients", *_DETAILS)}
    return event | {name: value for name, value in fields.items() if value}


def stage_event(stage: str, run: Analysis) -> Event:
    return analysis_event(run) | {"event": "stage", "stage": stage}


def revision_event(analysis: Analysis) -> Event:
    """One that is withdrawn is written as it was, with its own `revised` under the key ``withdrawn``."""
    event = analysis_event(analysis.withdrawn or analysis) | {"event": "revision", "x": analysis.x}
    return event | ({"withdrawn": analysis.revised} if analysis.withdrawn else {})


def read_revision(event: Event) -> Analysis:
    analysis = read_analysis(event)
    return analysis.as_withdrawn(int(event["withdrawn"])) if "withdrawn" in event else analysis


def read_analysis(event: Event) -> Analysis:
    """Raises KeyError, TypeError, ValueError or AttributeError if the event is not one."""
    return Analysis(
        number=int(event["number"]),
        x=read_design(event["x"]),
        responses=_read_numbers(event.get("responses", {})),
        gradients={name: _read_numbers(slopes) for name, slopes in event.get("gradients", {}).items()},
        **{name: kind(event[name]) for name, kind in _DETAILS.items() if event.get(name) is not None},
    )


def read_design(data: Mapping[str, Any]) -> Design:
    return {name: v if isinstance(v, int | str) else float(v) for name, v in data.items()}


def _read_numbers(data: Mapping[str, Any]) -> dict[str, Any]:
    return {name: np.array(v, float) if isinstance(v, list) else float(v) for name, v in data.items()}


def _write_variable(variable: Variable) -> dict[str, Any]:
    if isinstance(variable, Fidelity):
        return {"fidelity": list(variable.levels), "cost": list(variable.cost)}
    if isinstance(variable, Choice):
        return {"choice": list(variable.values)}
    if isinstance(variable, Integer):
        return {"integer": [variable.lower, variable.upper]}
    scatter = {"scatter": variable.scatter.to_data()} if variable.scatter else {}
    step = {"step": variable.step} if variable.step else {}
    if isinstance(variable, Random):
        return {"random": variable.lower} | scatter
    return {"real": [variable.lower, variable.upper], "log": bool(variable.log)} | scatter | step


def _read_variable(data: Mapping[str, Any]) -> Variable:
    if "fidelity" in data:
        return Fidelity(data["fidelity"], data["cost"])
    if "choice" in data:
        return Choice(data["choice"])
    if "integer" in data:
        return Integer(*data["integer"])
    scatter = Scatter.from_data(data["scatter"]) if "scatter" in data else None
    if "random" in data:
        return Random(data["random"], data["random"], scatter=scatter)
    lower, upper = data["real"]
    return Real(lower, upper, log=data["log"], scatter=scatter, step=data.get("step"))
