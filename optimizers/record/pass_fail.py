"""Limits on responses that are only ever True or False, which have an edge but no slope toward it."""

import numpy as np

from optimizers.record.observations import Observations
from optimizers.record.record import Record
from problems.arrays import Array
from problems.constraints import Comparison


def are_flags(values: Array) -> Array:
    """Which columns of the values (N, R) have never been anything but 0 or 1."""
    return np.asarray((np.isin(values, (0, 1)) | ~np.isfinite(values)).all(axis=0))


def pass_fail_limits(record: Record) -> list[Comparison]:
    """Those that name only responses which have never been anything but 0 or 1.

    Such a response must be in no other formula, where it would stand for an amount.
    """
    problem = record.problem
    return [] if problem.is_estimated or not problem.has_objective else limits_on_flags(record.observations)


def is_flag(observations: Observations, name: str) -> bool:
    """Whether the response has only been 0 or 1. The mean of a noisy one is a chance, and has slopes."""
    return not observations.problem.is_noisy(name) and bool(are_flags(observations.values(name)).all())


def limits_on_flags(observations: Observations) -> list[Comparison]:
    """`pass_fail_limits`, in any kind of study."""
    problem = observations.problem
    flags = {name for name in problem.responses if observations.good and is_flag(observations, name)}
    limits = [one for one in problem.constraints if flags.issuperset(one.names)]
    amounts = {name for objective in problem.objectives for name in objective.names}
    amounts |= {name for one in problem.constraints if not flags.issuperset(one.names) for name in one.names}
    return [one for one in limits if amounts.isdisjoint(one.names)]
