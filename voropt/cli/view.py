"""``voropt view``"""

from pathlib import Path
from typing import Annotated

import typer

from voropt.cli.console import JsonFlag, note, print_json, say
from voropt.cli.studies import StudyArgument, open_study


def view(
    study: StudyArgument,
    variables: Annotated[
        list[str] | None,
        typer.Option(
            "--variables",
            metavar="A,B[,C]",
            help="Two for a surface, three for isosurfaces. By default those that matter most.",
        ),
    ] = None,
    response: Annotated[
        str | None, typer.Option(metavar="NAME", help="A response or a formula. By default the objective.")
    ] = None,
    truss: Annotated[
        str | None,
        typer.Option(metavar="FILE.py:NAME", help="Draw this TrussAnalysis, or a Problem's. Runs the file."),
    ] = None,
    case: Annotated[
        int | None,
        typer.Option(metavar="N", help="A truss's load case or a .frd file's step, from 1."),
    ] = None,
    analysis: Annotated[
        int | None, typer.Option(metavar="N", help="Draw this analysis's mesh. By default the best one's.")
    ] = None,
    field: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The mesh's field, or a response that is read from one."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="A .png, or a .vtm for ParaView. Else a window."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Show a response surface, isosurfaces, a truss or an analysis's mesh in 3-D. Needs the extra `viz`."""
    snapshot = open_study(study)

    from voropt import views
    from voropt.report.numbers.run import open_run

    names = [
        name.strip()
        for typed in variables or ()
        for name in ([typed] if typed in snapshot.problem.variables else typed.split(","))
        if name.strip()
    ]
    if output is None and views.has_display():
        note("Opening a window. Drag to turn, scroll to zoom, and press q to close it.")
    written = views.view(
        open_run(snapshot, study),
        output,
        variables=names,
        response=response,
        truss=truss,
        case=case,
        analysis=analysis,
        field=field,
    )
    if as_json:
        print_json({"view": written})
    elif written is not None:
        say(f"Wrote {written}")
