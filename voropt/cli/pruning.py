"""The policy ``keep = "best"``, which only a whole run can apply."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from optimizers import Progress
    from optimizers.record.analysis import Analysis


class Pruner:
    """Removes the folder of each of this run's successful analyses as soon as another is better.

    With several objectives, that is once another dominates it. Where designs are judged by `estimates`, a
    later analysis may put any of them first again, so their folders stay until `finish`.
    It `spares_start` for a report that is to show that design's images.

    `stages` says of each whether it is pruned. No folder goes that a leading or a failed analysis
    shares. An analysis that skipped some may yet be completed, so its folders too stay until `finish`.
    """

    def __init__(
        self,
        directory: Path,
        estimates: bool,
        spares_start: bool = False,
        stages: Mapping[str, bool] | None = None,
    ) -> None:
        self._stages = stages or {}
        self._spared: set[str] = set()
        self._directory, self._estimates, self._spares_start = directory, estimates, spares_start
        self._kept: list[Analysis] = []
        self._leading: set[Analysis | None] = set()

    def __call__(self, progress: "Progress") -> None:
        from optimizers.record.analysis import SCATTER

        analysis = progress.analysis
        if analysis.failure is None and not (self._spares_start and analysis.rule == "start"):
            self._kept.append(analysis)
        else:
            self._spared |= self._folders(analysis)
        self._leading = {progress.best, *progress.front}
        whole = [a.x for a in self._kept if len(a.stages) == len(self._stages)] if self._stages else []
        open_ = {a for a in self._kept if self._stages and a.x not in whole}
        self._keep_only(
            self._leading | open_ | {a for a in self._kept if self._estimates and a.rule != SCATTER}
        )

    def finish(self) -> None:
        self._keep_only(self._leading)

    def _keep_only(self, wanted: "set[Analysis | None]") -> None:
        needed = self._spared.union(*(self._folders(analysis) for analysis in wanted if analysis))
        for analysis in (analysis for analysis in self._kept if analysis not in wanted):
            for folder in self._folders(analysis) - needed:
                shutil.rmtree(self._directory / folder, ignore_errors=True)
        self._kept = [analysis for analysis in self._kept if analysis in wanted]

    def _folders(self, analysis: "Analysis") -> set[str]:
        runs = [run.get("folder") for stage, run in analysis.stages.items() if self._stages.get(stage)]
        return set(filter(None, runs if self._stages else [analysis.folder]))
