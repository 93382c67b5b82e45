"""Telling whether what a method noted in the journal was found for today's problem."""

import zlib

from problems.problem import Problem


def goal_of(problem: Problem, *settings: object) -> int:
    """A checksum of all that decides which design is best, and of the method's own `settings`."""
    constraints = [(constraint.text, constraint.tolerance) for constraint in problem.constraints]
    objectives = [objective.text for objective in problem.objectives], problem.signs.tolist()
    scatters = [scatter.to_data() for scatter in problem.scatters.values()]
    stated = settings, problem.variables, scatters, objectives, constraints, problem.noisy
    return zlib.crc32(b"".join(values.tobytes() for values in problem.data.values()) + repr(stated).encode())
