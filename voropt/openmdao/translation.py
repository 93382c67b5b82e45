"""A driver's design variables, objectives and constraints as a `Problem`.

Values keep the units that they were declared in, and are not scaled. voropt's methods need no scaling, a
report then shows physical numbers, and a changed `ref` keeps every analysis. So a scaling has two effects: a
negative one maximises an objective, and that of a constraint sets its tolerance.
"""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from problems.arrays import Array
from problems.constraints import EQUALITY_TOLERANCE, INEQUALITY_TOLERANCE, Constraint
from problems.errors import ProblemError
from problems.expressions.operations import OPERATIONS
from problems.problem import Problem
from problems.variables import Design, Integer, Real, Variable

NO_BOUND = 1e20  # from which OpenMDAO's users, and its older releases, mean that there is none
Meta = Mapping[str, Any]  # what OpenMDAO keeps of a design variable or a response


def response_names(driver: Any) -> dict[str, str]:
    """Ours for each of OpenMDAO's. One that is also a design variable's gets an underscore after it."""
    return {name: name + "_" * (name in driver._designvars) for name in (*driver._objs, *driver._cons)}


def as_problem(driver: Any, analysis: Callable[[Design], Any]) -> Problem:
    names, start = response_names(driver), driver.get_design_var_values(driver_scaling=False)
    variables = {
        name: _variable(name, meta, np.size(start[name])) for name, meta in driver._designvars.items()
    }
    goals: dict[bool, list[str]] = {True: [], False: []}
    for name, meta in driver._objs.items():
        scalers = _entries(meta["total_scaler"], 1.0, meta["size"])
        for formula, scaler in zip(_formulas(names[name], meta["size"]), scalers, strict=True):
            goals[bool(scaler > 0)].append(formula)
    limits = [limit for name, meta in driver._cons.items() for limit in _constraints(names[name], meta)]
    declared = {**driver._objs, **driver._cons}
    units = {names[name]: _unit(driver, meta) for name, meta in declared.items()}
    units |= {name: _unit(driver, meta) for name, meta in driver._designvars.items()}
    problem = Problem(
        analysis,
        variables,
        minimize=goals[True] or None,
        maximize=goals[False] or None,
        constraints=limits,
        units=units,
    )
    # Moved into the bounds. OpenMDAO has warned of that, or raised, as the driver's options ask.
    problem.x0 = problem.decode(np.concatenate([np.ravel(start[name]) for name in variables]))
    return problem


def fingerprint(driver: Any) -> dict[str, str]:
    """What the analyses rest on, as far as OpenMDAO knows it, so that a resumed run notices a change."""
    model, found = driver._problem().model, {}
    for name, meta in {**driver._objs, **driver._cons, **driver._designvars}.items():
        places = None if meta["indices"] is None else meta["indices"].as_array().tolist()
        found[f"the units or indices of {name!r}"] = _digest([_unit(driver, meta), places])
    # An unconnected input's source has only a running number, so the input's own name stands for it.
    inputs = {
        source: name for name, source in model._conn_global_abs_in2out.items() if "_auto_ivc." in source
    }
    for source, about in (
        model._var_allprocs_abs2meta["output"] | model._var_allprocs_discrete["output"]
    ).items():
        if "openmdao:indep_var" not in about["tags"]:
            continue
        discrete = source in model._discrete_outputs
        value = np.array(model._discrete_outputs[source] if discrete else model._outputs[source]).ravel()
        for meta in driver._designvars.values():
            if meta["source"] == source:
                value[slice(None) if meta["indices"] is None else meta["indices"].as_array()] = 0
        if value.dtype != object:  # whose text may hold an address, which differs in every run
            found[f"the input {inputs.get(source, source)!r}"] = _digest(value.tolist())
    return found


def _digest(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def _entries(given: Any, default: float, size: int) -> Array:
    return np.broadcast_to(np.ravel(default if given is None else given), size).astype(float)


def _unit(driver: Any, meta: Meta) -> str:
    source = driver._problem().model._var_allprocs_abs2meta["output"].get(meta["source"], {})
    return meta["units"] or source.get("units") or ""


def _formulas(name: str, size: int) -> list[str]:
    written = name if name.isidentifier() and name not in OPERATIONS else f"`{name}`"
    return [written] if size == 1 else [f"{written}[{i}]" for i in range(size)]


def _variable(name: str, meta: Meta, size: int) -> Variable:
    lower, upper = _entries(meta["lower"], -np.inf, size), _entries(meta["upper"], np.inf, size)
    if not (np.abs([lower, upper]) < NO_BOUND).all():
        raise ProblemError(
            f"The design variable {name!r} lacks a bound, and voropt searches a box. Give add_design_var a "
            "lower and an upper bound: the widest values that make sense."
        )
    kind, ends = (
        (Integer, [np.ceil(lower).astype(int), np.floor(upper).astype(int)])
        if meta["discrete"]
        else (Real, [lower, upper])
    )
    return kind(*(end.item() if size == 1 else end.tolist() for end in ends))


def _constraints(name: str, meta: Meta) -> Iterator[Constraint]:
    """One for the whole array where its entries are limited alike, and else one for each entry."""
    size = meta["size"]
    lower, upper = _entries(meta["lower"], -np.inf, size), _entries(meta["upper"], np.inf, size)
    if meta["equals"] is not None:
        lower = upper = _entries(meta["equals"], np.nan, size)
    rows = np.column_stack([lower, upper, np.abs(_entries(meta["total_scaler"], np.nan, size))]).tolist()
    alike = len(set(map(repr, rows))) == 1
    for formula, (low, high, scaler) in zip(_formulas(name, 1 if alike else size), rows, strict=False):
        for relation, limit in [("==", low)] if low == high else [(">=", low), ("<=", high)]:
            if abs(limit) < NO_BOUND:
                yield Constraint(f"{formula} {relation} {limit!r}", _tolerance(relation, limit, scaler))


def _tolerance(relation: str, limit: float, scaler: float) -> float | None:
    """The usual one, in the scaled units. It is relative to a limit other than 0, and never looser there."""
    if np.isnan(scaler):
        return None
    usual = EQUALITY_TOLERANCE if relation == "==" else INEQUALITY_TOLERANCE
    return usual * min(1 / (scaler * abs(limit)), 1.0) if limit else usual / scaler
