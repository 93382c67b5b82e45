"""What an analysis's folder starts with: filled templates, copies and links."""

import glob
import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from pydantic import Field

from problems.errors import ProblemError, suggestion
from problems.external.fingerprints import hash_path, hash_text
from problems.external.settings import PathText, SettingError, Settings
from problems.external.template import Delimiters, Template
from problems.external.text import decode_exactly

MAX_TEMPLATE_BYTES = 256 * 2**20  # a template is held in memory, and filled for every analysis


class Transfer(Settings):
    """A file, folder or wildcard beside the study, and its name in the analysis's folder if that differs."""

    source: PathText = Field(alias="from")
    to: PathText | None = None

    shorthand = "from"


def resolve_path(base: Path, name: str) -> Path:
    """`name` relative to `base`, or to the home folder if it starts with ``~/``."""
    return Path(name).expanduser() if name.startswith("~/") else base / name


def find_path(base: Path, name: str) -> Path:
    """The existing file or folder `name`, relative to `base`."""
    path = resolve_path(base, name)
    if not path.exists():
        raise ProblemError(f"{name} does not exist.{similar_file(path) or f' Paths are relative to {base}.'}")
    return path


def similar_file(path: Path) -> str:
    """A suggestion for a path that does not exist, from the names beside it."""
    return suggestion(path.name, os.listdir(path.parent) if path.parent.is_dir() else [])  # noqa: PTH208


def _overlap(one: str, other: str) -> bool:
    return PurePosixPath(one).is_relative_to(other) or PurePosixPath(other).is_relative_to(one)


def stays_inside(name: str) -> bool:
    """Whether a path is relative and never leaves its folder."""
    return not PureWindowsPath(name).anchor and not name.startswith("~") and ".." not in name.split("/")


def locate(transfers: Sequence[Transfer], base: Path, key: str) -> dict[str, Path]:
    """Each source, by its name in the analysis's folder. `key` is the setting's name, for messages."""
    found: dict[str, Path] = {}
    for index, transfer in enumerate(transfers):
        try:
            for name, target in _targets(transfer, base):
                source = Path(os.path.abspath(find_path(base, name)))  # noqa: PTH100  (a link keeps its name)
                if source.resolve() in (base, *base.parents):
                    raise ProblemError(
                        f"{name} holds the study itself. List the files that the program needs."
                    )
                if not stays_inside(target) or target == ".":
                    raise ProblemError(f"{target} is not inside the analysis's folder. Give a relative name.")
                if found.setdefault(target, source) != source:
                    raise ProblemError(f"Two files would be named {target}. Rename one with from and to.")
        except ProblemError as error:
            raise SettingError((key, index), str(error)) from None
    return found


def _targets(transfer: Transfer, base: Path) -> Iterator[tuple[str, str]]:
    """Each source's name, and its target. `to` is a folder if it is ".", ends in "/", or gets several."""
    names, to = list(_expand(transfer, base)), transfer.to
    if to and PurePosixPath(to) == PurePosixPath() and names == [transfer.source]:
        folder = find_path(base, transfer.source)
        if folder.is_dir() and folder.resolve() not in (base, *base.parents):
            names = [f"{transfer.source}/{entry.name}" for entry in sorted(folder.iterdir())]
    into = to and (len(names) > 1 or to.endswith("/") or to == ".")
    for name in names:
        own = Path(os.path.abspath(resolve_path(base, name))).name  # noqa: PTH100
        target = f"{to}/{own}" if into else to or (name if stays_inside(name) else own)
        yield name, str(PurePosixPath(target))


def _expand(transfer: Transfer, base: Path) -> Iterator[str]:
    matches = [] if (base / transfer.source).exists() else glob.glob(transfer.source, root_dir=base)  # noqa: PTH207
    names = [Path(name).as_posix() for name in sorted(matches) if not name.endswith(".study")]
    yield from names or [transfer.source]


class Inputs:
    """Templates are read once, here. Copies and links are made from the sources at each analysis."""

    def __init__(
        self,
        templates: Mapping[str, Path],
        files: Mapping[str, Path],
        links: Mapping[str, Path],
        delimiters: Delimiters,
        encoding: str | None,
    ) -> None:
        self.files, self.links = dict(files), dict(links)
        self.implied: dict[str, Path] = {}  # copies that the user did not list
        self.templates: dict[str, tuple[Template, str, int]] = {}
        for name, path in templates.items():
            if not path.is_file() or path.stat().st_size > MAX_TEMPLATE_BYTES:
                raise SettingError(
                    ("templates",),
                    f"{path.name} must be a file of at most {MAX_TEMPLATE_BYTES >> 20} MB. "
                    "List what has no placeholders under files.",
                )
            text, used = decode_exactly(path.read_bytes(), encoding)
            self.templates[name] = Template(text, path.name, delimiters), used, path.stat().st_mode
        for link in links:
            for name in [*templates, *files, *(other for other in links if other != link)]:
                if _overlap(name, link):
                    reason = f"The link {link} overlaps {name}. List it under files, which are copied."
                    raise SettingError(("links",), reason)

    def provides(self, name: str) -> bool:
        """Whether the folder will hold `name` before the first step runs."""
        path = PurePosixPath(name)
        return str(path) in self.templates or any(
            path.is_relative_to(target) and (source / path.relative_to(target)).exists()
            for target, source in (self.files | self.links).items()
        )

    def imply(self, name: str, source: Path) -> None:
        """Copy `source` too, beneath what is listed, unless a link has its place."""
        if not any(_overlap(name, link) for link in self.links) and not self.provides(name):
            self.implied[name] = source

    def fingerprint(self) -> dict[str, str]:
        hashes = {f"file {name}": hash_path(path) for name, path in (self.files | self.links).items()}
        return hashes | {f"template {name}": hash_text(t.text) for name, (t, _, _) in self.templates.items()}

    def rival_of(self, name: str) -> str | None:
        """What is listed, and would have the place of a file of this name."""
        links = (link for link in self.links if _overlap(name, link))
        return str(PurePosixPath(name)) if self.provides(name) else next(links, None)

    def write(self, x: Mapping[str, Any], folder: Path, taken: Mapping[str, Path]) -> None:
        """`taken` are other stages' files. What is listed goes before them."""
        taken = {name: source for name, source in taken.items() if not self.rival_of(name)}
        for name in [*self.implied, *taken, *self.files, *self.links, *self.templates]:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        for name, source in self.implied.items():
            if not folder.is_relative_to(source.resolve()):
                _copy(source, folder / name)
        for name, source in taken.items():
            shutil.copyfile(source, folder / name)  # which raises if it has just gone
            (folder / name).chmod(source.stat().st_mode | 0o600)
        for name, source in self.files.items():
            if folder.is_relative_to(source.resolve()):
                raise ProblemError(f"The study's folder is inside {name}, which is copied. Move it out.")
            _copy(source, folder / name)
        for name, source in self.links.items():
            try:
                (folder / name).symlink_to(source, target_is_directory=source.is_dir())
            except OSError:  # Windows grants links only to some users
                _copy(source, folder / name)
        for name, (template, encoding, mode) in self.templates.items():
            try:
                (folder / name).write_bytes(template.fill(x).encode(encoding))
            except UnicodeEncodeError as error:
                raise ProblemError(
                    f"{name} is in {encoding}, which has no {error.object[error.start]!r}. Save it as UTF-8."
                ) from None
            (folder / name).chmod(mode | 0o600)


def _copy(source: Path, target: Path) -> None:
    """Copy with the right to execute, and writable even if the source is not, so it can be removed."""
    if source.is_dir():
        target.mkdir(exist_ok=True)
        for entry in source.iterdir():
            _copy(entry, target / entry.name)
    elif source.is_file():
        shutil.copyfile(source, target)
        target.chmod(source.stat().st_mode | 0o600)
