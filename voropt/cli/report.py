"""``voropt report``"""

from pathlib import Path
from typing import Annotated

import typer

from voropt.cli.console import JsonFlag, err, print_json, say
from voropt.cli.studies import StudyArgument, open_study


def report(
    study: StudyArgument,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="By default NAME-report.html, beside the study."),
    ] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The report's heading.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write the result as one HTML file that works offline. Safe while a run is going."""
    snapshot = open_study(study)

    from voropt.report import write_report
    from voropt.report.numbers.run import open_run

    with err.status(f"Modelling {len(snapshot.record.analyses):,} analyses, and drawing the report"):
        path = write_report(open_run(snapshot, study), output, title=title)
    if as_json:
        print_json({"report": str(path)})
    else:
        say(f"Wrote {path}")
