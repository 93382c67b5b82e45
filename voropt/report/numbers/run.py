"""One study, in the same form whether it came as a Result, a Study or a path."""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np

from optimizers.findings import Finding, as_finding, in_words
from optimizers.record.analysis import SCATTER, Analysis
from optimizers.record.record import Record
from optimizers.record.spending import CHEAP, PARTIAL, RULED_OUT, charges_of, cost_unit, shortfalls
from optimizers.results.result import Result, record_of
from optimizers.results.snapshot import Snapshot, snapshot
from optimizers.study import Study
from problems.arrays import Array
from problems.errors import AnalysisError, shorten
from problems.external.readers.base import find_output
from problems.problem import Problem
from problems.variables import Design
from voropt.report.errors import ReportError
from voropt.report.text import number

if TYPE_CHECKING:
    from surrogate.comparison.result import Comparison
    from voropt.studyfile.showing import Showing

Source = Result | Study | Snapshot | str | os.PathLike[str]


@dataclass(frozen=True)
class Standing:
    """Every analysis, in the order of arrival. `fun` and `violation` are NaN where it cannot be judged.

    So they are for one that is `cheap` or `partial`, though a cheap one may have a `cheap_fun`. A partial one
    may be `ruled_out`. `place` is where it stands in a history: its number, or the cost up to and with it.
    """

    number: Array
    rule: np.ndarray
    fun: Array
    violation: Array
    feasible: np.ndarray
    failed: np.ndarray
    withdrawn: np.ndarray
    cheap: np.ndarray
    partial: np.ndarray
    ruled_out: np.ndarray
    cheap_fun: Array
    place: Array

    @property
    def short(self) -> np.ndarray:
        """Which gave values, but too coarse or too few to judge their design by."""
        return np.asarray((self.cheap | (self.partial & ~self.ruled_out)) & ~self.failed & ~self.withdrawn)

    @property
    def infeasible(self) -> np.ndarray:
        """A sample of the scatter is no design, so it is neither feasible nor infeasible."""
        return np.asarray(
            ~self.feasible & ~self.failed & ~self.withdrawn & ~self.short & (self.rule != SCATTER)
        )


@dataclass(frozen=True)
class Run:
    """`result` is None while no analysis has succeeded, and `findings` then say why."""

    record: Record
    result: Result | None
    findings: tuple[Finding, ...]
    settings: dict[str, Any] = field(default_factory=dict)
    directory: Path | None = None
    live: bool = False
    named: Path | None = None  # the study as the user named it, which may be its study file
    images: list[str] | None = None  # in place of the study file's

    @cached_property
    def showing(self) -> "Showing":
        from voropt.studyfile.showing import read_showing

        found = read_showing(self.named or self.directory)
        return found if self.images is None else replace(found, images=self.images)

    def folders_of(self, analysis: Analysis, response: str | None = None) -> list[Path]:
        """Its one folder; or its stages', from the one that gives `response`, and then the last first."""
        if self.directory is None:
            raise ReportError("The analyses' files are in the study's folder. Give its path, not a Result.")
        links, runs = self.problem.stages, (analysis.withdrawn or analysis).stages
        own = [stage for stage, link in links.items() if response in (*link.outputs, *link.responses)]
        if own and runs and own[0] not in runs:
            raise ReportError(
                f"Stage {own[0]}, which gives {response}, was not run for analysis {analysis.number}."
            )
        names = [runs[stage].get("folder") for stage in (*own, *list(links)[::-1]) if stage in runs]
        folders = (self.directory / name for name in dict.fromkeys([*names, analysis.folder]) if name)
        if not (kept := [folder for folder in folders if folder.is_dir()]):
            raise ReportError(f"Analysis {analysis.number} has no folder, or it was not kept.")
        return kept

    @property
    def problem(self) -> Problem:
        return self.record.problem

    @property
    def predicted(self) -> dict[str, Any] | None:
        """What is known of the saved models, if they stood in for the analysis."""
        return self.settings.get("predicted")

    @property
    def best(self) -> Result:
        if self.result is None:
            raise ReportError(f"There is no design to show. {in_words(self.findings)}")
        return self.result

    def found(self, *kinds: str) -> Finding | None:
        """Its first finding of any of these kinds."""
        return next((finding for finding in self.findings if finding.kind in kinds), None)

    @cached_property
    def best_x(self) -> Design:
        """The best design, with an array's entries apart."""
        return dict(self.problem.flattened(self.best.x))

    @property
    def best_name(self) -> str:
        if not self.problem.has_best:
            return "reference design"
        label = "compromise" if self.problem.has_front else "best design"
        label = "feasible design" if self.problem.seeks_feasibility else label
        return label if self.best.feasible else "least violating design"

    @property
    def best_label(self) -> str:
        return self.best_name + ", predicted" * bool(self.predicted and self.problem.has_best)

    @property
    def best_caption(self) -> str:
        """Its label, and its objective if it has one. Of several it is the first, as in `objective_label`."""
        if not self.problem.has_objective:
            return self.best_label
        value = number(float(np.atleast_1d(self.best.fun)[0]))
        return f"{self.best_label} ({value}{self.problem.units.after(self.problem.objective)})"

    @property
    def objective_label(self) -> str:
        goal = self.problem.objective
        return goal.text if goal.text in self.problem.derived else goal.bare_name or goal.text

    @property
    def objective_unit(self) -> str:
        return self.problem.units.of(self.problem.objective)

    @property
    def place_label(self) -> str:
        """What `Standing.place` measures."""
        return f"cost, in {cost_unit(self.problem)}" if self.problem.is_costed else "analysis"

    @property
    def tally(self) -> dict[str, int]:
        """How many analyses fell short, and how, but for those that a later one went on with."""
        seen, record = self.standing, self.record
        last = np.array([record.find(analysis.x) is analysis for analysis in record.analyses], bool)
        kinds = {
            CHEAP: seen.short & seen.cheap & (last | ~seen.partial),
            PARTIAL: seen.short & ~seen.cheap & last,
            RULED_OUT: seen.ruled_out & ~seen.cheap,
            "failed": seen.failed,
        }
        paid = np.array([not analysis.imported for analysis in record.analyses], bool)
        return {word: int((rows & paid).sum()) for word, rows in kinds.items()}

    @property
    def is_spent(self) -> bool:
        """A budget of cost may be used although a little of it is left."""
        budget = self.settings.get("budget") or np.inf
        return bool(self.record.cost >= budget or (self.problem.is_costed and self.found("budget-used")))

    @property
    def title(self) -> str:
        return str(self.problem.name) or (self.directory.stem if self.directory else "Study")

    @cached_property
    def start(self) -> Analysis | None:
        """The analysis of the user's starting design. A method's own first design is no baseline."""
        if not (x0 := self.settings.get("x0") or self.problem.x0):
            return None
        codes, encode = self.problem.encode(x0), self.problem.encode
        alike = (a for a in self.record.usable if np.allclose(encode(a.x), codes, rtol=1e-9, atol=0))
        found = self.record.find(x0) or next(alike, None)
        return found if found and self.record.judge.verdict(found) else None

    @cached_property
    def standing(self) -> Standing:
        analyses = self.record.analyses
        fun, violation = np.full((2, len(analyses)), np.nan)
        feasible = np.zeros(len(analyses), bool)
        for row, analysis in enumerate(analyses):
            if analysis.rule != SCATTER and (verdict := self.record.judge.verdict(analysis)):
                fun[row], violation[row] = verdict.assessment.fun, verdict.assessment.violation
                feasible[row] = verdict.feasible
        lacks = [shortfalls(self.record, analysis) for analysis in analyses]
        cheap, partial, ruled_out = (
            np.array([word in own for own in lacks], bool) for word in (CHEAP, PARTIAL, RULED_OUT)
        )
        numbers = place = np.array([a.number for a in analyses], int)
        if self.problem.is_costed:
            place = np.cumsum([sum(charge.cost for charge in charges_of(self.record, a)) for a in analyses])
        return Standing(
            number=numbers,
            rule=np.array(["imported" if a.imported else a.rule or "other" for a in analyses], object),
            fun=np.where(np.isfinite(fun) & ~cheap, fun, np.nan),
            violation=np.where(cheap, np.nan, violation),
            feasible=feasible,
            failed=np.array([self.record.failure(a) is not None for a in analyses], bool),
            withdrawn=np.array([a.withdrawn is not None for a in analyses], bool),
            cheap=cheap,
            partial=partial | ruled_out,
            ruled_out=ruled_out,
            cheap_fun=np.where(np.isfinite(fun) & cheap, fun, np.nan),
            place=place,
        )


def find_among(folders: Sequence[Path], name: str) -> Path:
    """The output file of this name or pattern, in the first folder that has one. Raises as `find_output`."""
    for folder in folders:
        with suppress(ValueError, OSError):
            return find_output(folder, name)
    return find_output(folders[0], name)


def open_run(source: Source | Run, named: Path | None = None) -> Run:
    if isinstance(source, Run):
        return source
    if isinstance(source, str | os.PathLike):
        from voropt.studyfile.location import find_state

        source = snapshot(find_state(named := Path(source).expanduser()))
    if isinstance(source, Result):
        return Run(record_of(source), source, source.findings, dict(source.settings))
    if not isinstance(source, Study | Snapshot):
        raise ReportError(f"Give a Result, a Study or the path of a study, not {shorten(repr(source))}.")
    try:
        findings = (result := source.result()).findings
    except AnalysisError as error:
        result, findings = None, (as_finding(str(error)),)
    live = isinstance(source, Snapshot) and source.live
    return Run(source.record, result, findings, dict(source.settings), source.directory, live, named)


def is_comparison(source: object) -> "TypeGuard[Comparison]":
    """Decided without importing scikit-learn, which a study's report does not need."""
    module = sys.modules.get("surrogate.comparison.result")
    return module is not None and isinstance(source, module.Comparison)
