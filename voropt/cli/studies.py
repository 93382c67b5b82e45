"""The STUDY argument, which is a study file or the folder that holds its state, and the options of a run."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from voropt.cli.console import note

if TYPE_CHECKING:
    from optimizers.results.snapshot import Snapshot

StudyArgument = Annotated[
    Path, typer.Argument(metavar="STUDY", help="A study file, or its folder.", show_default=False)
]
OnChange = Annotated[
    str | None,
    typer.Option(help="keep or discard the old analyses, if the variables or the analysis changed."),
]
Workers = Annotated[int | None, typer.Option(help="How many analyses run at once.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]


def is_study(path: Path) -> bool:
    """Whether `path` is meant as a study, rather than as a table."""
    from voropt.studyfile import location

    return location.is_study(path)


def study_folder(study: Path) -> Path:
    """The folder that holds the state of STUDY. Raises ProblemError if the study has not run."""
    from voropt.studyfile.location import find_state

    return find_state(study)


def open_study(study: Path) -> "Snapshot":
    """A read-only snapshot of STUDY as it last ran. Safe while a run is going."""
    from optimizers import snapshot

    found = snapshot(study_folder(study))
    note_predictions(found.settings.get("predicted"))
    return found


def note_predictions(basis: Mapping[str, Any] | None) -> None:
    """Say so, if a study's responses come from saved models."""
    if basis:
        note(f"Note: every response is predicted by {', '.join(basis['files'])}, not analysed.", "yellow")
