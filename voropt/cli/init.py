"""``voropt init``"""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from voropt.cli.console import JsonFlag, as_typed, print_json, say
from voropt.cli.exits import fail

_FILES = {
    "study.toml": "what to vary, what to minimise, and how to run the solver",
    "beam.inp": "the solver's input, with {{placeholders}}",
    "solver.py": "a stand-in for your solver",
}


def init(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new or empty folder.")],
    as_json: JsonFlag = False,
) -> None:
    """Write a small study that runs as it is."""
    if folder.exists() and (not folder.is_dir() or any(not p.name.startswith(".") for p in folder.iterdir())):
        fail(f"{folder} is not an empty folder, and nothing was written. Name a new one.")
    folder.mkdir(parents=True, exist_ok=True)
    for name in _FILES:
        (folder / name).write_bytes((files("voropt.cli") / "starter" / f"{name}.txt").read_bytes())
    if as_json:
        print_json({"study": folder / "study.toml", "files": [folder / name for name in _FILES]})
        return
    for name, purpose in _FILES.items():
        say(f"{str(folder / name):<{len(str(folder)) + 14}}{purpose}")
    study = as_typed(folder / "study.toml")
    say(f"\nTry one analysis, then optimise:\n  voropt check {study}\n  voropt run {study}")
