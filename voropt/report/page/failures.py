"""Failed analyses, grouped by their reason."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from optimizers.record.analysis import Analysis
from voropt.report.numbers.run import Run
from voropt.report.text import number

MOST_GROUPS = 20
MOST_LISTED = 200  # of one group
MOST_CHARACTERS = 3000
_NUMBER = re.compile(r"(?<![\w.])[-+]?\d+(?:\.\d*)?(?:[eEdD][-+]?\d+)?")
_STATUS = re.compile(r"(?:status|code|signal) -?\d+")


@dataclass(frozen=True)
class Failed:
    """`link` leads from the report to `folder`, if that is still there."""

    number: int
    design: str
    folder: str
    link: str


@dataclass(frozen=True)
class Group:
    """`headline` and `detail` are those of the first failure."""

    headline: str
    detail: str
    count: int
    listed: list[Failed]


def group_failures(run: Run, report_folder: Path) -> list[Group]:
    """Largest first. Reasons match if their first lines differ only in numbers, exit statuses aside."""
    groups: dict[tuple[str, ...], list[Analysis]] = {}
    for analysis in run.record.analyses:
        if analysis.failure is not None:
            headline = _headline(analysis)
            groups.setdefault((_NUMBER.sub("#", headline), *_STATUS.findall(headline)), []).append(analysis)
    return [
        Group(
            _headline(same[0]),
            _detail(same[0]),
            len(same),
            [_list(run, a, report_folder) for a in same[:MOST_LISTED]],
        )
        for same in sorted(groups.values(), key=len, reverse=True)[:MOST_GROUPS]
    ]


def _headline(analysis: Analysis) -> str:
    line = (analysis.failure or "").strip().partition("\n")[0] or "No reason was given."
    return line if len(line) <= 300 else line[:300] + "…"


def _detail(analysis: Analysis) -> str:
    text = (analysis.traceback or (analysis.failure or "").strip().partition("\n")[2]).strip("\n")
    return text if len(text) <= MOST_CHARACTERS else "…" + text[-MOST_CHARACTERS:]


def _list(run: Run, analysis: Analysis, report_folder: Path) -> Failed:
    design = ", ".join(
        f"{name} = {number(value, 4)}{run.problem.units.after(name)}"
        for name, value in list(analysis.x.items())[:8]
    )
    more = ", …" * (len(analysis.x) > 8)
    return Failed(analysis.number, design + more, *locate_folder(run, analysis, report_folder))


def locate_folder(run: Run, analysis: Analysis, report_folder: Path) -> tuple[str, str]:
    """The analysis's folder as it is shown, and a link to it from the report if it is still there."""
    folder, link = analysis.folder or "", ""
    if folder and run.directory is not None:
        place = run.directory / folder
        folder = Path(run.directory.name, folder).as_posix()
        if os.path.isdir(place) and place.drive == report_folder.drive:  # noqa: PTH112 (it never raises)
            link = f"./{quote(os.fsencode(Path(os.path.relpath(place, report_folder)).as_posix()))}/"
    return folder, link
