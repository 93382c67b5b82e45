"""The arguments and options that the commands on tables share."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from inspect import Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from voropt.cli.exits import fail
from voropt.cli.studies import is_study, open_study

if TYPE_CHECKING:
    import pandas as pd

    from surrogate.comparison.dataset import Dataset

WRITTEN = (".csv", ".tsv", ".xlsx")
BESIDE_THE_TABLE = "<beside the table>"
_COLUMNS, _READING = "Columns", "Reading the table (detected unless given)"


def _option(kind: Any, panel: str, metavar: str, text: str) -> Any:
    option = typer.Option(metavar=metavar, help=text, rich_help_panel=panel, show_default=False)
    return Annotated[kind | None, option]


def _names(text: str) -> Any:
    return _option(list[str], _COLUMNS, "A,B", text)


def _checked_seed(seed: int) -> int:
    if not 0 <= seed < 2**32:
        raise typer.BadParameter(f"give a whole number from 0 to {2**32 - 1}.")
    return seed


Given = dict[str, Any]  # the options of a group that the user gave
TableOutput = Annotated[
    Path | None, typer.Option("--output", "-o", help="A .csv, .tsv or .xlsx file; else standard output.")
]
TableOrStudy = Annotated[
    Path,
    typer.Argument(
        metavar="TABLE", help="A table as text, a workbook or Parquet; or a study.", show_default=False
    ),
]
Results = Annotated[
    Path | None,
    typer.Argument(
        metavar="OUTPUTS",
        help="A second table, if the outputs have a file of their own.",
        show_default=False,
    ),
]
Groups = Annotated[
    list[str] | None,
    typer.Option(
        metavar="A,B",
        help="Hold out together the rows that agree in these columns.",
        rich_help_panel=_COLUMNS,
    ),
]
Fidelity = Annotated[
    str | None,
    typer.Option(
        metavar="COLUMN",
        help="It tells cheap rows from true ones. The rarest level is true, unless named: mesh=fine.",
        rich_help_panel=_COLUMNS,
    ),
]
Seed = Annotated[
    int, typer.Option(callback=_checked_seed, metavar="N", help="The seed of all random choices.")
]
# A command's parameter that has one of these names stands for that group of options.
_GROUPS = {
    "columns": {
        "outputs": _names("What to predict, by name or position. A study's default: every response."),
        "inputs": _names("Default: the other columns."),
        "exclude": _names("Columns that are not inputs."),
        "categories": _names("Inputs that hold labels, not amounts."),
    },
    "reading": {
        "header": _option(int, _READING, "LINE", "The line of the names; 0 for none."),
        "delimiter": _option(str, _READING, "CHAR", "The separator: a character, tab or space."),
        "decimal": _option(str, _READING, "MARK", "The decimal mark: point or comma."),
        "encoding": _option(str, _READING, "NAME", "The code page, such as cp1251."),
        "sheet": _option(str, _READING, "NAME", "The sheet of a workbook."),
        "missing": _option(list[str], _READING, "TEXT", "A cell that means 'no value'. Repeatable."),
    },
}


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each group's options. The command gets those that were given, as a dict under its name."""

    @wraps(command)
    def run(**given: Any) -> None:
        for group in _GROUPS.keys() & own.keys():
            values = {name: given.pop(name) for name in _GROUPS[group]}
            given[group] = {name: value for name, value in values.items() if value is not None}
        command(**given)

    own, shown = signature(command).parameters, []
    for parameter in own.values():
        group = _GROUPS.get(parameter.name, {})
        options = [
            parameter.replace(name=name, annotation=kind, default=None) for name, kind in group.items()
        ]
        shown += options or [parameter]
    vars(run)["__signature__"] = Signature(shown)
    return run


class TableCommand(TyperCommand):
    """Lets `--report` stand without a file, and explains ``--outputs a b``."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        args = list(args)
        if "--report" in args:
            after = args.index("--report") + 1
            if after == len(args) or args[after].startswith("-"):
                args.insert(after, BESIDE_THE_TABLE)
        ctx.allow_extra_args = True
        if extra := super().parse_args(ctx, args):
            _refuse_extra(ctx.params["results"] if _is_stray(ctx.params.get("results")) else extra[0])
        if _is_stray(ctx.params.get("results")):
            _refuse_extra(ctx.params["results"], " It is no file of outputs either.")
        return extra


def _is_stray(results: str | Path | None) -> bool:
    return results is not None and str(results) != "-" and not Path(results).exists()


def _refuse_extra(word: object, remark: str = "") -> None:
    fail(
        f"{str(word)!r} is one argument too many.{remark} Put commas between names "
        '(--outputs mass,stress), and quotes around a name with spaces (--outputs "max stress").'
    )


def load_dataset(path: Path, results: Path | None, columns: Given, reading: Given) -> "Dataset":
    """The data of TABLE, which may be a study. Its notes are for the caller to show."""
    from voropt.tables import read_table
    from voropt.tables.analyses import study_table, with_declarations
    from voropt.tables.selection import Roles, select

    roles = Roles(**columns)
    if results is not None:
        from voropt.tables.pairing import pair

        if is_study(path) or is_study(results):
            fail("A study holds its own outputs. Give one study, or two tables.")
        inputs, outputs = replace(roles, outputs=()).names(), replace(roles, inputs=()).names()
        tables = read_table(path, expect=inputs, **reading), read_table(results, expect=outputs, **reading)
        return select(*pair(*tables, roles))
    if is_study(path):
        from voropt.cli.differences import with_differences_grouped

        record = open_study(path).record
        data = with_declarations(select(*study_table(record, str(path), roles)), record)
        return with_differences_grouped(data, record)
    return select(read_table(path, expect=roles.names(), **reading), roles)


def check_destination(path: Path, option: str, *sources: Path) -> None:
    """Refuse, before the work is done, a file that cannot be written or that the command is reading."""
    if path.is_dir():
        fail(f"{path} is a folder. Give {option} the name of a file.")
    if not path.absolute().parent.is_dir():
        fail(f"The folder {path.parent} does not exist. Create it, or give {option} another path.")
    if path.exists() and any(source.exists() and path.samefile(source) for source in sources):
        fail(f"{path} is being read, and would be overwritten. Give {option} another name.")


def save_table(frame: "pd.DataFrame", path: Path) -> None:
    """Write the table, unless the file that is there holds anything that a person may have typed."""
    from voropt.tables import TableError, read_table, write_table
    from voropt.tables.replacing import beside_the_table, is_expendable, not_in, require_closed

    require_closed(path)
    if not is_expendable(path):
        try:
            old = read_table(path, expect=list(map(str, frame.columns)))
            lost = [*beside_the_table(path, old), *not_in(frame, old)]
        except TableError:
            lost = ["something other than such a table"]
        if lost:
            what = ", ".join(lost[:3])
            fail(f"{path} holds {what}, which would be lost. Give -o another name, or delete it.")
    write_table(frame, path)
