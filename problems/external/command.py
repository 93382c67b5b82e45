"""A command's steps, and the user's files that they need beyond those that are listed.

A step is split into arguments without a shell, so that a value always stays one argument.
"""

import os
import re
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from problems import system
from problems.errors import ProblemError, shorten, suggestion
from problems.external import scripts
from problems.external.inputs import Inputs, resolve_path, stays_inside
from problems.external.settings import SettingError
from problems.external.template import Delimiters, Template

_NO_SHELL = "Commands run without a shell. Give a list of steps, or put the line in a script and run that."
_OPTION = re.compile(r"-|/\w$|call$")  # between an interpreter and its script, as in cmd /c call run.bat


def split_step(text: str, delimiters: Delimiters) -> tuple[list[str], dict[str, str]]:
    """The arguments, and the files after ``<``, ``>`` and ``2>``.

    Quotes group words, a placeholder may hold blanks, and a backslash is an ordinary character.
    """
    placeholder = f"{re.escape(delimiters[0])}.*?{re.escape(delimiters[1])}"
    piece = re.compile(rf"""({placeholder})|"([^"]*)"|'([^']*)'|([^\s"'<>|&;])""")
    token = re.compile(rf"(?P<operator>2>&1|2>)|(?P<word>(?:{piece.pattern})+)|(?P<other>&&|\|\||>>|\S)")
    arguments: list[str] = []
    redirections: dict[str, str] = {}
    operator = ""
    if "\n" in text.strip():
        raise ProblemError(f"The command has several lines. {_NO_SHELL}")
    if re.search(r"[\b\f\r\t]", text.strip()):
        raise ProblemError(f"{shorten(text)!r} holds a control character. Write / between a path's folders.")
    for found in token.finditer(text):
        if found["word"] is not None:
            word = piece.sub(lambda part: part[part.lastindex or 0], found[0])
            if operator:
                redirections[operator], operator = word, ""
            else:
                arguments.append(word)
        elif found[0] in ("'", '"'):
            raise ProblemError(f"A quote is not closed in {shorten(text)!r}. Close it.")
        elif operator or found[0] not in ("<", ">", "2>", "2>&1"):
            raise ProblemError(f"{found[0]!r} in {shorten(text)!r}: {_NO_SHELL}")
        elif found[0] == "2>&1":
            redirections["2>&1"] = ""
        else:
            operator = found[0]
    if operator:
        raise ProblemError(f"{operator!r} in {shorten(text)!r} names no file. Add one.")
    return arguments, redirections


class Step:
    """One program with its arguments. It runs in the analysis's folder.

    The program, and a script that is its first argument, are used where they lie beside the study unless
    the folder is given a file of that name. `sources` lists those, by the argument's position. A script that
    changes to its own folder would work among the user's files there, so its `copies` run instead.
    """

    def __init__(
        self, given: str | Sequence[str], delimiters: Delimiters, base: Path, provided: Callable[[str], bool]
    ) -> None:
        words, files = split_step(given, delimiters) if isinstance(given, str) else (list(given), {})
        if not words or not words[0] or any("\0" in word for word in words):
            raise ProblemError("A step is empty or holds a null character. Name a program.")
        self.name = words[0].replace("\\", "/")
        self.arguments = [Template(word, "the command", delimiters) for word in [self.name, *words[1:]]]
        self.redirections = {key: Template(name, "the command", delimiters) for key, name in files.items()}
        self.in_folder = any(map(provided, system.program_names(self.name)))
        self.sources: dict[int, Path] = {}
        script = next((i for i, word in enumerate(words) if i and word.lower().endswith(scripts.SUFFIXES)), 0)
        is_first = all(map(_OPTION.match, words[1:script])) or words[script - 1].lower() == "-file"
        for index in {0, script if is_first else 0}:
            name = words[index].replace("\\", "/")
            path = resolve_path(base, name) if index else system.as_program(resolve_path(base, name))
            runs = index or "/" in name or system.can_run(path)
            if runs and not (provided(name) if index else self.in_folder) and path.is_file():
                self.sources[index] = path
        relative = {index: system.relative(path, base) for index, path in self.sources.items()}
        self.copies = {
            index: path.as_posix()
            for index, path in relative.items()
            if stays_inside(path.as_posix()) and scripts.goes_to_own_folder(self.sources[index])
        }
        self.script = words[script] if script and not provided(words[script]) else None

    def as_written(self) -> tuple[list[str], dict[str, str]]:
        """The arguments and the redirections, with their placeholders."""
        return [word.text for word in self.arguments], {key: t.text for key, t in self.redirections.items()}

    def check(self, base: Path, search_path: str | None, first: bool) -> None:
        """Raise ProblemError if the step cannot start. An earlier step may build what a later one runs."""
        if first and self.script and self.script == self.arguments[1].text and 1 not in self.sources:
            program = Path(self.name).stem.rstrip("0123456789.")
            if program in ("python", "sh", "bash", "perl") and not self.arguments[1].placeholders:
                hint = suggestion(self.script, [entry.name for entry in base.iterdir()])
                raise ProblemError(f"The script {self.script} does not exist in {base}.{hint}")
        if self.in_folder or self.arguments[0].placeholders or _on_path(self.name, search_path):
            return
        if (base / self.name).is_file() or 0 in self.sources:
            if not system.can_run(self.sources.get(0, base / self.name)):
                raise ProblemError(f"{self.name} is not executable. {system.how_to_run(self.name)}")
        elif first or "/" not in self.name or not stays_inside(self.name):
            raise ProblemError(
                f"The program {self.name!r} is neither on the PATH nor in {base}. "
                "Install it, or give its full path (in quotes if that has blanks)."
            )

    def fill(self, x: Mapping[str, Any], search_path: str | None) -> list[str]:
        """The arguments, to run in the analysis's folder. With an empty `search_path`, nothing is sought."""
        filled = [argument.words(x) for argument in self.arguments]
        for index, path in self.sources.items():
            filled[index] = [f".{os.sep}{Path(self.copies[index])}" if index in self.copies else str(path)]
        words = [word for argument in filled for word in argument]
        if 0 not in self.sources and (self.in_folder or "/" in words[0]):
            words[0] = words[0] if Path(words[0]).is_absolute() else f"./{Path(words[0]).as_posix()}"
        elif 0 not in self.sources and search_path != "":
            words[0] = _on_path(words[0], search_path) or words[0]
        return words


def _on_path(name: str, search_path: str | None) -> str | None:
    found = None if "/" in name else system.which(name, search_path)
    if found is None and name in ("python", "python3"):
        return sys.executable  # many systems have only one of the two names
    return found and str(Path(found).absolute())


def find_helpers(steps: Sequence[Step], inputs: Inputs, base: Path, python_path: str) -> list[Path]:
    """What the scripts that run where they lie import or call, unless it is listed anyway."""
    folders = [Path(name) for name in python_path.split(os.pathsep) if Path(name).is_absolute()]
    found = scripts.helpers([path for step in steps for path in step.sources.values()], [base, *folders])
    listed = [*inputs.files.values(), *inputs.links.values()]
    return [path for path in found if not any(map(path.is_relative_to, listed))]


def provide_for_copies(steps: Sequence[Step], inputs: Inputs, base: Path) -> None:
    """Give the folder each script that runs as a copy, and what that expects to find beside itself."""
    for script in (step.sources[index] for step in steps for index in step.copies):
        called = [script, *scripts.helpers([script], [base])]
        named = [path for each in called for path in scripts.named_beside(each, [base])]
        for path in [*called, *(path for path in named if not scripts.writes_to(script, path.name))]:
            name = system.relative(path, base)
            if name.parts and stays_inside(name.as_posix()) and not name.parts[0].endswith(".study"):
                inputs.imply(name.as_posix(), path)
        if data := [name for name, path in inputs.implied.items() if path in named and path not in called]:
            warnings.warn(
                f"{script.name} changes to its own folder, so a copy of it runs in each analysis's, with "
                f"copies of what it names: {shorten(', '.join(data), 200)}. List its inputs under files, so "
                "that changes to them are noticed, and remove old results.",
                stacklevel=1,
            )


def refuse_scripts_in_links(steps: Sequence[Step], inputs: Inputs) -> None:
    for word in (Path(argument.text) for step in steps for argument in step.arguments[:2]):
        for link, source in inputs.links.items():
            if Path(link) in word.parents and scripts.goes_to_own_folder(source / word.relative_to(link)):
                raise SettingError(
                    ("links",),
                    f"{word} changes to its own folder, so every analysis would run in your {link}. "
                    "List that under files, which are copied.",
                )
