"""A run's progress on standard error: a live line on a terminal, and plain lines in a log."""

import time
from typing import TYPE_CHECKING, Self

from rich.console import RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table

from voropt.cli.console import err, note, safe_text
from voropt.cli.summary import counted, show_duration

if TYPE_CHECKING:
    from optimizers import Progress
    from problems import Problem

EVERY_LINE_UP_TO = 300  # analyses in one run; after that, a log gets a line every few seconds
SECONDS_BETWEEN_LINES = 5.0  # so that a cheap analysis does not flood the log
BAR_FROM_WIDTH = 100  # columns; a narrower terminal gets a short bar, to leave room for the status


class Display:
    """Call it with each `Progress`, inside a ``with`` block."""

    def __init__(self, problem: "Problem", time_limit: float | None, quiet: bool) -> None:
        objective = problem.objective.text if len(problem.objective.text) <= 20 else "objective"
        predicted = "predicted " if hasattr(problem.analysis, "predicted") else ""
        predicted = predicted or "estimated " * (problem.is_estimated and _is_estimated(problem))
        self._objective = predicted + objective if problem.has_objective else ""
        self._problem, self._predicted = problem, predicted
        self._time_limit, self._quiet = time_limit, quiet
        self._latest: Progress | None = None
        self._started = self._written = time.monotonic()
        self._gain: float | None = None
        self._earlier: float | None = None  # the cost of earlier runs
        self._reasons: set[str] = set()
        self._live = None
        if err.is_interactive and not quiet:
            self._live = Live(console=err, get_renderable=self._render, transient=True, redirect_stdout=False)

    def __enter__(self) -> Self:
        if self._live is not None:
            self._live.start(refresh=True)
        return self

    def __exit__(self, *_: object) -> None:
        if self._live is not None:
            self._live.stop()

    def __call__(self, progress: "Progress") -> None:
        from optimizers.record.analysis import GAIN
        from optimizers.record.spending import level_in_words

        self._latest, analysis = progress, progress.analysis
        if self._earlier is None:
            runs = [stage for stage, run in analysis.stages.items() if run["number"] == analysis.number]
            self._earlier = progress.cost - self._problem.cost_of(
                analysis.x, runs if analysis.stages else None
            )
        self._gain = analysis.notes.get(GAIN, self._gain)
        if self._quiet:
            return
        if analysis.failure is not None:
            reason, _, details = analysis.failure.partition("\n")
            level = self._problem.fidelity
            at = f" at {level_in_words(self._problem, analysis.x[level])}" if level else ""
            note(f"Analysis {analysis.number} failed{at}: {reason}", "yellow")
            if details and not self._reasons:
                note(details, "dim")
            self._reasons.add(reason)
        if self._live is not None:
            if analysis in progress.front and self._problem.is_estimated:
                note(f"Analysis {analysis.number} joins the front")
            elif analysis in progress.front:
                funs = self._problem.assess(analysis.x, analysis.responses).funs
                note(f"Analysis {analysis.number} joins the front: {self._values(funs)}")
            elif progress.best is analysis and self._objective:
                note(
                    f"Analysis {analysis.number}: {self._best(progress)}", "" if progress.feasible else "dim"
                )
        elif (
            progress.finished <= EVERY_LINE_UP_TO or time.monotonic() - self._written > SECONDS_BETWEEN_LINES
        ):
            self._written = time.monotonic()
            note(self._status(progress))

    def _values(self, funs: tuple[float, ...]) -> str:
        from optimizers.results.front import objectives_in_words

        return self._predicted + objectives_in_words(self._problem, funs, 20, 5)

    def _best(self, progress: "Progress") -> str:
        import numpy as np

        if progress.fun is None or (self._problem.is_estimated and np.isnan(progress.fun).any()):
            return "no result yet"
        text = (
            self._values(progress.fun)
            if self._problem.has_front
            else f"{self._objective} = {progress.fun:.7g}{self._problem.units.after(self._problem.objective)}"
        )
        return text + ("" if progress.feasible else " (not feasible)")

    def _status(self, progress: "Progress") -> str:
        from optimizers.findings.wording import rounded
        from optimizers.results.explored import largest_error
        from problems.errors import percent

        count = f"{progress.count}/{progress.budget}" if progress.budget else f"{progress.count} analyses"
        if self._problem.is_costed:
            of = f"/{progress.budget}" if progress.budget else ""
            count = f"cost {rounded(progress.cost)}{of}, {counted(progress.count)}"
        parts = [count]
        if progress.front:
            parts.append(f"{len(progress.front)} on the front, compromise {self._best(progress)}")
        elif self._problem.seeks_feasibility and progress.violation is not None:
            parts.append("feasible" if progress.feasible else f"least violation {progress.violation:.3g}")
        elif self._objective:
            parts.append(("" if progress.fun is None else "best ") + self._best(progress))
        if self._gain is not None:
            unit = self._problem.units.after(self._problem.objective)
            parts.append(f"expected gain {self._gain:g}{unit}" if self._gain else "no gain expected nearby")
        if (error := largest_error(progress.analysis)) is not None:
            parts.append(f"model error about {percent(error)}")
        parts += [f"{progress.failures} failed"]
        limits = [] if self._time_limit is None else [self._time_limit]
        if progress.budget and (spent := self._spent(progress)) > 0:
            limits.append(progress.elapsed * (1 + (progress.budget - progress.cost) / spent))
        if limits and (left := min(limits) - (time.monotonic() - self._started)) >= 1:
            parts.append(f"at most {show_duration(left)} left")  # the method may stop sooner
        return ", ".join(parts)

    def _spent(self, progress: "Progress") -> float:
        """In this run alone."""
        return progress.cost - (self._earlier or 0.0) if self._problem.is_costed else progress.finished

    def _render(self) -> RenderableType:
        progress = self._latest
        minutes, seconds = divmod(int(time.monotonic() - self._started), 60)
        cells: list[RenderableType] = [safe_text(f"{minutes // 60}:{minutes % 60:02}:{seconds:02}", "dim")]
        if progress is not None and progress.budget:
            cells.append(
                ProgressBar(progress.budget, progress.cost, 20 if err.width >= BAR_FROM_WIDTH else 8)
            )
        cells.append(
            safe_text("Waiting for the first analysis" if progress is None else self._status(progress))
        )
        line = Table.grid(padding=(0, 1))
        line.add_row(*cells)
        return line


def _is_estimated(problem: "Problem") -> bool:
    """Whether an objective is a statistic, or uses a noisy response."""
    noisy = any(problem.is_noisy(name) for name in problem.objective_names if name in problem.responses)
    return noisy or any(formula.has_statistics for formula in problem.objectives)
