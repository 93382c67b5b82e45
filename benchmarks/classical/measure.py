"""What these benchmarks share: when a problem counts as solved, running a bare loop, and tables."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from optimizers import minimize
from optimizers.classical.evaluator import Evaluator
from optimizers.classical.options import DifferenceOptions
from optimizers.classical.point import Point
from optimizers.record.analysis import Analysis
from optimizers.running.job import Job, run_job
from problems import Problem

SOLVED = 1e-3  # the objective's relative error, and the violation


def is_solved(problem: Problem, analysis: Analysis) -> bool:
    if analysis.failure is not None:
        return False
    assessment = problem.assess(analysis.x, analysis.responses)
    error = abs(assessment.fun - problem.optimum) / (abs(problem.optimum) or 1.0)
    return max(error, assessment.violation) <= SOLVED


def first_solved(problem: Problem, analyses: Iterable[Analysis]) -> int | None:
    """The analyses up to and including the first that solves the problem."""
    return next((count for count, one in enumerate(analyses, 1) if is_solved(problem, one)), None)


def analyses_to_solve(problem: Problem, judge: Problem | None = None, **keywords: Any) -> int | None:
    """Run `minimize` until an analysis solves `judge`, which is by default the problem itself."""
    judge = judge or problem
    result = minimize(problem, callback=lambda progress: is_solved(judge, progress.analysis), **keywords)
    return first_solved(judge, result.analyses)


class Bare:
    """An evaluator without a study, for peers and for tables that want a loop's own last point."""

    def __init__(self, problem: Problem, options: DifferenceOptions | None = None) -> None:
        self.problem = problem
        self.analyses: dict[tuple[float, ...], Analysis] = {}
        self.evaluator = Evaluator(problem, self._analyse, options or DifferenceOptions(), "")

    def start(self, x0: Sequence[float] | None = None) -> Point:
        return self.evaluator.point(self.problem.encode(self.problem.design(x0 or self.problem.x0)))

    def _analyse(self, designs: list[Mapping[str, float]], rule: str) -> list[Analysis | None]:
        for x in designs:
            if tuple(x.values()) not in self.analyses:
                outcome = run_job(self.problem, Job(number := len(self.analyses) + 1, x))
                self.analyses[tuple(x.values())] = Analysis(number, x, **vars(outcome))
        found = [self.analyses[tuple(x.values())] for x in designs]
        return [None if analysis.failure else analysis for analysis in found]


def print_table(title: str, columns: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Rows are printed as they come."""
    print(f"\n{title}\n\n| {' | '.join(map(str, columns))} |\n|{'---|' * len(columns)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
