"""The ``voropt`` command and its list of subcommands."""

from collections.abc import Callable
from typing import Annotated

import typer

import voropt
from voropt.cli.ask import ask
from voropt.cli.cancel import cancel
from voropt.cli.check import check
from voropt.cli.compare import compare
from voropt.cli.drop import drop
from voropt.cli.exits import guarded
from voropt.cli.export import export
from voropt.cli.fit import fit
from voropt.cli.init import init
from voropt.cli.predict import predict
from voropt.cli.propagate import propagate
from voropt.cli.report import report
from voropt.cli.run import run
from voropt.cli.sensitivity import sensitivity
from voropt.cli.status import status
from voropt.cli.table_options import TableCommand, with_groups
from voropt.cli.tell import tell
from voropt.cli.view import view
from voropt.cli.whatif import whatif

COMMANDS: dict[str, list[Callable[..., None]]] = {
    "Studies": [init, check, run, propagate, status, cancel, drop, export, report, whatif, view],
    "Analyses by hand": [ask, tell],
    "Surrogates": [compare, fit, predict, sensitivity],
}

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode="markdown"
)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"voropt {voropt.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Optimise designs whose every analysis is expensive. Start with `voropt init demo`."""


for panel, commands in COMMANDS.items():
    for command in commands:
        kind = TableCommand if command in (compare, fit, sensitivity) else None
        app.command(cls=kind, rich_help_panel=panel)(guarded(with_groups(command)))
