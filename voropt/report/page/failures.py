"""Failed analyses, grouped by their reason."""

import os
import re
from pathlib import Path
from typing import Any
from urllib.parse import quote

from optimizers.record.analysis import Analysis
from voropt.report.numbers.run import Run
from voropt.report.text import number

MOST_GROUPS = 20  # these three bound the size of the file; `voropt export` has every failure
MOST_LISTED = 200  # of one group
MOST_CHARACTERS = 3000
_NUMBER = re.compile(r"(?<![\w.])[-+]?\d+(?:\.\d*)?(?:[eEdD][-+]?\d+)?")
_STATUS = re.compile(r"(?:status|code|signal) -?\d+")


def group_failures(run: Run, report_folder: Path) -> list[dict[str, Any]]:
    """Largest first. Reasons match if their first lines differ only in numbers, exit statuses aside.

    A group's `headline` and `detail` are those of its first failure.
    """
    groups: dict[tuple[str, ...], list[Analysis]] = {}
    for analysis in run.record.observations.failed:
        headline = _headline(analysis)
        groups.setdefault((_NUMBER.sub("#", headline), *_STATUS.findall(headline)), []).append(analysis)
    return [
        {"headline": _headline(same[0]), "detail": _detail(same[0]), "count": len(same)}
        | {"listed": [_list(run, analysis, report_folder) for analysis in same[:MOST_LISTED]]}
        for same in sorted(groups.values(), key=len, reverse=True)[:MOST_GROUPS]
    ]


def _headline(analysis: Analysis) -> str:
    line = (analysis.failure or "").strip().partition("\n")[0] or "No reason was given."
    return line if len(line) <= 300 else line[:300] + "…"


def _detail(analysis: Analysis) -> str:
    text = (analysis.traceback or (analysis.failure or "").strip().partition("\n")[2]).strip("\n")
    return text if len(text) <= MOST_CHARACTERS else "…" + text[-MOST_CHARACTERS:]


def _list(run: Run, analysis: Analysis, report_folder: Path) -> dict[str, Any]:
    values = [f"{name} = {number(v, 4)}{run.problem.units.after(name)}" for name, v in analysis.x.items()]
    design = ", ".join(values[:8]) + ", …" * (len(values) > 8)
    return {"number": analysis.number, "design": design} | locate_folder(run, analysis, report_folder)


def locate_folder(run: Run, analysis: Analysis, report_folder: Path) -> dict[str, Any]:
    """The analysis's folder as it is shown, and a link to it from the report if it is still there."""
    folder, link = analysis.folder or "", ""
    if folder and run.directory is not None:
        place = run.directory / folder
        folder = Path(run.directory.name, folder).as_posix()
        if os.path.isdir(place) and place.drive == report_folder.drive:  # noqa: PTH112 (it never raises)
            link = f"./{quote(os.fsencode(Path(os.path.relpath(place, report_folder)).as_posix()))}/"
    return {"folder": folder, "link": link}
