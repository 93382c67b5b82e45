"""From what the user calls a study to its file, and to the folder that holds its state."""

from pathlib import Path

from optimizers.record.journal.lines import FILE_NAME as JOURNAL
from problems.errors import ProblemError
from problems.external.inputs import resolve_path, similar_file
from voropt.studyfile.document import read_document

SUFFIX = ".study"


def is_study(path: Path) -> bool:
    """Whether `path` is meant as a study, rather than as a table or a model."""
    return path.is_dir() or path.suffix.lower() in (".toml", SUFFIX)


def find_file(study: Path) -> Path:
    """The study file that `study` stands for: itself, the one in its folder, or the one beside its state."""
    if study.is_file():
        return study
    if not study.exists():
        if (named := Path(f"{study}.toml")).is_file():
            return named
        hint = similar_file(study) or " Check the path, or start with 'voropt init FOLDER'."
        raise ProblemError(f"{study} does not exist.{hint}")
    if study.suffix == SUFFIX and study.with_suffix(".toml").is_file():
        return study.with_suffix(".toml")
    files = sorted(path for path in study.glob("*.toml") if path.name != "pyproject.toml")
    if len(files) == 1 or study / "study.toml" in files:
        return files[0] if len(files) == 1 else study / "study.toml"
    if files:
        raise ProblemError(f"{study} holds several study files. Name one: {', '.join(map(str, files))}.")
    raise ProblemError(
        f"{study} holds no study file. Name the .toml file, or start with 'voropt init FOLDER'."
    )


def state_folder(file: Path, directory: str | None) -> Path:
    """Where the study file keeps its state, given its `directory` key."""
    return file.with_suffix(SUFFIX) if directory is None else resolve_path(file.parent, directory)


def find_state(study: Path) -> Path:
    """The folder with the journal of `study`. The study file may be half edited, or gone."""
    if (study / JOURNAL).is_file():
        return study
    if study.name == JOURNAL and study.is_file():
        return study.parent
    file = find_file(study)
    try:
        directory = read_document(file).data.get("directory")
    except ProblemError:
        if not (state_folder(file, None) / JOURNAL).is_file():
            raise
        directory = None
    folder = state_folder(file, directory.replace("\\", "/") if isinstance(directory, str) else None)
    if not (folder / JOURNAL).is_file():
        raise ProblemError(
            f"{file} has not been run: there is no journal in {folder}. Start it with 'voropt run {file}', "
            "or name the folder that --directory gave it."
        )
    return folder
