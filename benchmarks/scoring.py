"""The score table: median analyses on each problem, and each method's summary over a suite."""

from collections.abc import Iterable, Sequence

import numpy as np

from .peers import PEERS
from .runs import Run


class Scores:
    """Runs grouped as `runs[label][problem]`. A miss counts as twice the budget."""

    def __init__(self, runs: Iterable[Run]) -> None:
        self.runs: dict[str, dict[str, list[Run]]] = {}
        for run in runs:
            self.runs.setdefault(run.label, {}).setdefault(run.problem, []).append(run)

    def of(self, label: str) -> list[Run]:
        return [run for runs in self.runs[label].values() for run in runs]

    def median(self, label: str, problem: str) -> float:
        return float(np.median([run.score or 2 * run.budget for run in self.runs[label][problem]]))

    def solved(self, label: str, within: float = np.inf) -> float:
        """The share of runs that reached the target in `within` analyses, each problem counting alike."""
        shares = [
            np.mean([run.score is not None and run.score <= within for run in runs])
            for runs in self.runs[label].values()
        ]
        return float(np.mean(shares))

    def ratios(self, label: str) -> dict[str, float]:
        """On each problem that a peer has run, the method's median over the best peer's."""
        return {
            problem: self.median(label, problem) / min(medians)
            for problem in self.runs[label]
            if (medians := [self.median(p, problem) for p in PEERS if problem in self.runs.get(p, {})])
        }

    def ratio(self, label: str) -> float:
        """The geometric mean of `ratios`: 1 is as good as always picking the right peer."""
        return _geometric_mean(list(self.ratios(label).values()))

    def typical(self, label: str) -> float:
        """The geometric mean of the medians, which compares suites that share their problems."""
        return _geometric_mean([self.median(label, problem) for problem in self.runs[label]])

    def cpu_ms(self, label: str) -> float:
        return 1e3 * float(np.mean([run.cpu_s / max(run.used, 1) for run in self.of(label)]))

    def cell(self, label: str, problem: str) -> str:
        """The median, or "-" unless most runs were solved; then the count solved, where only some were."""
        runs = self.runs[label].get(problem)
        if not runs:
            return ""
        solved = sum(run.score is not None for run in runs)
        median = f"{self.median(label, problem):.0f}" if 2 * solved > len(runs) else "-"
        return median if solved in (0, len(runs)) else f"{median} ({solved}/{len(runs)})"

    def table(self, problems: Sequence[str]) -> str:
        summaries = {
            "solved": lambda label: f"{self.solved(label):.0%}",
            "ratio": lambda label: f"{self.ratio(label):.2f}",
            "worst ratio": lambda label: f"{max(self.ratios(label).values(), default=np.nan):.2f}",
            "analyses, geometric mean": lambda label: f"{self.typical(label):.1f}",
            "CPU ms an analysis": lambda label: f"{self.cpu_ms(label):.3g}",
            "seeds": lambda label: str(len({run.seed for run in self.of(label)})),
        }
        if not any(label in PEERS for label in self.runs):
            del summaries["ratio"], summaries["worst ratio"]
        rows = [[problem, *(self.cell(label, problem) for label in self.runs)] for problem in problems]
        rows += [[f"**{name}**", *map(summary, self.runs)] for name, summary in summaries.items()]
        return markdown(["problem", *self.runs], rows)

    def remarks(self) -> list[str]:
        """What the table hides: crashes, and runs cut short."""
        lines = []
        for label in self.runs:
            if crashed := [run for run in self.of(label) if run.error]:
                first = crashed[0]
                where = f"first on {first.problem}, seed {first.seed}"
                lines.append(f"{label}: {len(crashed)} runs crashed, {where}: {first.error}")
            if capped := sum(run.capped for run in self.of(label)):
                lines.append(f"{label}: {capped} runs were stopped by the CPU cap, and count as misses.")
        return lines


def markdown(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    widths = [max(3, *map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = [header, ["-" * width for width in widths], *rows]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def _geometric_mean(values: Sequence[float]) -> float:
    return float(np.exp(np.mean(np.log(values)))) if values else np.nan
