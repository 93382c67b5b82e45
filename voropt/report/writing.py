"""Writing a report to its file."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from voropt.report.destination import beside, check_destination, replace_file
from voropt.report.errors import ReportError
from voropt.report.numbers.run import Run, Source, is_comparison, open_run
from voropt.report.page.study import study_page

if TYPE_CHECKING:
    import pandas as pd

    from surrogate.comparison.result import Comparison

_NO_FOLDER = "There is no study folder to write beside. Give the report's path, such as 'report.html'."


def write_report(
    source: "Source | Run | Comparison",
    path: str | os.PathLike[str] | None = None,
    *,
    title: str | None = None,
    images: Sequence[str] | str | None = None,
) -> Path:
    """Write one self-contained HTML file, and return its path.

    `source` is a `Result`, a `Study`, the path of a study, or a comparison. Without `path`, the report
    of ``beam.study`` is ``beam-report.html``, beside it. `images` are files in each analysis's folder, to be
    shown for the start and the best design. By default they are those under the study file's [report].
    """
    if is_comparison(source):
        if path is None:
            raise ReportError(_NO_FOLDER)
        return write_comparison_report(source, path, title=title)
    run = open_run(source)  # type: ignore[arg-type]
    if images is not None:
        from voropt.studyfile.schema import ReportSettings

        run = replace(run, images=ReportSettings.read({"images": images}).images)
    if path is None:
        if run.directory is None:
            raise ReportError(_NO_FOLDER)
        path = beside(run.directory, "report.html")
    target = _html_destination(path)
    replace_file(target, study_page(run, title or run.title, target.absolute().parent).encode())
    return target


def write_comparison_report(
    comparison: "Comparison",
    path: str | os.PathLike[str],
    *,
    curves: "pd.DataFrame | None" = None,
    title: str | None = None,
) -> Path:
    """As `write_report`, given what ``comparison.learning_curves()`` returned. Else that is computed."""
    from voropt.report.page.comparison import comparison_page

    target = _html_destination(path)
    curves = comparison.learning_curves() if curves is None else curves
    replace_file(target, comparison_page(comparison, curves, title or "Surrogates compared").encode())
    return target


def _html_destination(path: str | os.PathLike[str]) -> Path:
    target = check_destination(path)
    if target.is_file() and target.suffix.lower() not in (".html", ".htm"):
        raise ReportError(f"{target} exists and is not an HTML file. Give a name such as report.html.")
    return target
