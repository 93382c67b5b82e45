"""Fills reference/commands.md with every command's help, in place of the line ``<!-- commands -->``."""

import inspect
from typing import Any

from typer.main import get_command

from voropt.cli.app import app as voropt

MARK = "<!-- commands -->"


def commands() -> dict[str, Any]:
    return get_command(voropt).commands


def is_option(parameter: Any) -> bool:
    return parameter.param_type_name == "option"


def spelling(parameter: Any) -> str:
    if not is_option(parameter):
        name = parameter.metavar or parameter.name.upper()
        return name if parameter.required else f"[{name}]"
    value = "" if parameter.is_flag else f" {parameter.metavar or 'VALUE'}"
    return ", ".join(parameter.opts) + value


def row(parameter: Any) -> str:
    has_default = parameter.default is not None and not isinstance(parameter.default, bool)
    default = f" The default is {parameter.default}." if has_default else ""
    cells = (f"`{spelling(parameter)}`", parameter.help + default)
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |\n"


def section(name: str, command: Any) -> str:
    arguments = " ".join(spelling(each) for each in command.params if not is_option(each))
    return (
        f"## {name}\n\n```sh\nvoropt {name} {arguments}\n```\n\n{inspect.cleandoc(command.help)}\n\n"
        f"| Argument or option | Meaning |\n|---|---|\n{''.join(map(row, command.params))}\n"
    )


def sections() -> str:
    return "".join(section(*each) for each in commands().items())


def fill(app: Any, page: str, source: list[str]) -> None:
    if MARK in source[0]:
        source[0] = source[0].replace(MARK, sections())


def setup(app: Any) -> None:
    app.connect("source-read", fill)
