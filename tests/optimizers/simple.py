"""A cheap method and problem, so that the engine is tested apart from any real method."""

import time

import numpy as np
import psutil

from optimizers.method import Proposal, Stop
from problems import Problem


class Wander:
    """Steps at random from the best design, so a proposal depends on the record's values and notes."""

    def __init__(self, context):
        self.context = context

    def propose(self):
        problem, record = self.context.problem, self.context.record
        random = np.random.default_rng([self.context.seed, len(record.analyses) + len(record.pending)])
        if self.context.x0 and not record.is_taken(self.context.x0):
            return Proposal(self.context.x0, "start")
        for _ in range(200):
            codes = random.uniform(problem.lower - 0.2, problem.upper + 0.2)
            step = 0.999 * record.analyses[-1].notes.get("step", (1.0,))[0] if record.analyses else 1.0
            if record.usable:
                best = min(record.usable, key=lambda a: problem.assess(a.x, a.responses).fun)
                codes = step * codes + (1 - step) * problem.encode(best.x)
            if not record.is_taken(x := problem.decode(codes)):
                return Proposal(x, "wander", {"step": (np.float64(step),)})
        return Stop("Every design is taken.")


def listed(*designs):
    """A method that proposes these designs in order."""

    class Listed:
        def __init__(self, context):
            self.context = context

        def propose(self):
            free = (
                x for x in map(self.context.problem.design, designs) if not self.context.record.is_taken(x)
            )
            return next((Proposal(x, "listed") for x in free), Stop("The list is used up."))

    return Listed


def bowl(x):
    return {"mass": (x["a"] - 1) ** 2 + x["b"] ** 2, "stress": 10 - x["a"] - x["b"]}


def make(analysis=bowl, variables=None, **changes):
    settings = {"minimize": "mass", "constraints": ["stress <= 9"]} | changes
    return Problem(analysis, variables or {"a": (0, 4), "b": (0, 4)}, **settings)


def counted(analysis=bowl):
    def wrapper(x):
        wrapper.calls.append(dict(x))
        return analysis(x)

    wrapper.calls = []
    return wrapper


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "The condition never came true."
        time.sleep(0.005)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def lines(path):
    return path.read_text().splitlines() if path.exists() else []


def append(path, text):
    with path.open("a") as file:
        file.write(f"{text}\n")
