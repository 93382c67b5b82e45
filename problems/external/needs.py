"""The user's files that a program's steps need beyond those that are listed."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path

from problems.errors import shorten
from problems.external import scripts
from problems.external.command import Step
from problems.external.inputs import Inputs
from problems.external.settings import SettingError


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
            name = Path(os.path.relpath(path, base))
            if name.parts and name.parts[0] != ".." and not name.parts[0].endswith(".study"):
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
