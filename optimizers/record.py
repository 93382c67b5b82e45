"""The one record of analyses, which every method reads."""

from collections.abc import Mapping
from typing import Any

from optimizers.analysis import Analysis
from optimizers.method import Proposal
from problems.problem import Problem


class Record:
    """Analyses in the order of their arrival, and the designs that are still pending.

    Methods only read it. The lists only grow, so a method may cache what it derives from them.

    Attributes
    ----------
    analyses : every analysis, failed and imported ones too. Some may lie outside today's bounds.
    usable : those that a model can learn from: they have every response that the problem uses, at
        the same length, and a design that `Problem.encode` takes.
    pending : proposals that were handed out and not yet answered, by number.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.analyses: list[Analysis] = []
        self.usable: list[Analysis] = []
        self.pending: dict[int, Proposal] = {}
        self._by_design: dict[tuple[Any, ...], Analysis] = {}

    @property
    def spent(self) -> int:
        """Analyses that count against the budget."""
        return sum(not analysis.imported for analysis in self.analyses)

    def find(self, x: Mapping[str, Any]) -> Analysis | None:
        """The analysis of exactly this design, if there is one."""
        return self._by_design.get(self._key(x))

    def is_taken(self, x: Mapping[str, Any]) -> bool:
        """Whether the design was analysed, failed, was imported or is pending."""
        key = self._key(x)
        return key in self._by_design or any(self._key(p.x) == key for p in self.pending.values())

    def add(self, analysis: Analysis) -> None:
        self.pending.pop(analysis.number, None)
        self.analyses.append(analysis)
        self._by_design[self._key(analysis.x)] = analysis
        if analysis.failure is None and all(name in analysis.responses for name in self.problem.responses):
            self.usable.append(analysis)

    def _key(self, x: Mapping[str, Any]) -> tuple[Any, ...]:
        return tuple(x[name] for name in self.problem.variables)
