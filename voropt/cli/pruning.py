"""The policy ``keep = "best"``, which only a whole run can apply."""

import shutil
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from optimizers import Progress
    from optimizers.record.analysis import Analysis


class Pruner:
    """Removes the folder of each of this run's successful analyses as soon as another is better.

    With several objectives, that is once another dominates it.
    """

    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._kept: list[Analysis] = []

    def __call__(self, progress: "Progress") -> None:
        if progress.analysis.failure is None:
            self._kept.append(progress.analysis)
        leading = {progress.best, *progress.front}
        for analysis in self._kept:
            if analysis not in leading and analysis.folder:
                shutil.rmtree(self._directory / analysis.folder, ignore_errors=True)
        self._kept = [analysis for analysis in self._kept if analysis in leading]
