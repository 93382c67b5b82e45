"""``voropt whatif``"""

from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

import typer

from voropt.cli.console import JsonFlag, err, note, print_json, say
from voropt.cli.exits import fail
from voropt.cli.export import StudyOrModel, is_model
from voropt.cli.studies import study_folder
from voropt.cli.table_options import check_destination


def whatif(
    source: StudyOrModel,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="By default NAME-whatif.html, beside the source."
        ),
    ] = None,
    watch: Annotated[
        bool, typer.Option("--watch", help="Keep the page current until the run ends, or until Ctrl-C.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Write a page with a slider for each variable, on which the predictions follow. It works offline."""
    from voropt.report.destination import beside
    from voropt.whatif import writing

    if is_model(source):
        output = output or source.with_name(f"{source.stem}-whatif.html")
    else:
        source = study_folder(source)
        output = output or beside(source, "whatif.html")
    check_destination(output, "-o", source)
    if output.suffix.lower() not in (".html", ".htm"):
        fail(f"The page is an HTML file. Give -o a name such as {output.stem}.html.")
    if watch:
        with suppress(KeyboardInterrupt), closing(writing.watch(source, output)) as versions:
            for k, news in enumerate(versions):
                if not k:
                    note(f"Open {output.resolve().as_uri()}, which reloads itself. Ctrl-C stops watching.")
                note(f"The page shows {news.rstrip('.')}.")
        if not output.exists():
            raise KeyboardInterrupt
    else:
        with err.status("Modelling, and writing the page"):
            writing.write_page(source, output)
    print_json({"page": str(output)}) if as_json else say(f"Wrote {output}")
