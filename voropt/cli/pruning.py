"""The policy ``keep = "best"``, which only a whole run can apply."""

import shutil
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
    """

    def __init__(self, directory: Path, estimates: bool, spares_start: bool = False) -> None:
        self._directory, self._estimates, self._spares_start = directory, estimates, spares_start
        self._kept: list[Analysis] = []
        self._leading: set[Analysis | None] = set()

    def __call__(self, progress: "Progress") -> None:
        from optimizers.record.analysis import SCATTER

        if progress.analysis.failure is None and not (
            self._spares_start and progress.analysis.rule == "start"
        ):
            self._kept.append(progress.analysis)
        self._leading = {progress.best, *progress.front}
        self._keep_only(self._leading | {a for a in self._kept if self._estimates and a.rule != SCATTER})

    def finish(self) -> None:
        self._keep_only(self._leading)

    def _keep_only(self, wanted: "set[Analysis | None]") -> None:
        for analysis in self._kept:
            if analysis not in wanted and analysis.folder:
                shutil.rmtree(self._directory / analysis.folder, ignore_errors=True)
        self._kept = [analysis for analysis in self._kept if analysis in wanted]
