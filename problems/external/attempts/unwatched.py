"""Collecting a solver that finished after its keeper was killed, so that nobody saw its exit status.

Its output must then prove by itself that it is complete. Whatever is in doubt is run again.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from problems.errors import AnalysisError
from problems.external import folders, processes
from problems.external.attempts import verdict
from problems.external.attempts.attempt import Attempt
from problems.external.keeper.disk import PAGE
from problems.external.program_settings import ProgramSettings
from problems.external.readers.base import find_output
from problems.external.text import last_lines, sniff_encoding


def read_if_complete(attempt: Attempt, given: ProgramSettings, number: int, read: Callable[[], Any]) -> Any:
    """The responses, or None unless a ``success`` pattern shows that the last step came to its end."""
    folder, last_step = attempt.folder, attempt.last_step
    # After a reboot, any of the files may have lost what was not yet on the disk.
    if last_step is None or processes.orphans(folder) or psutil.boot_time() > (attempt.start or {})["time"]:
        return None
    with suppress(AnalysisError, OSError, ValueError):
        folders.refuse_full_disk(folder)
        verdict.excuse(attempt)
        failed = any(sign.find(folder, attempt.logs, given.encoding) is not None for sign in given.failure)
        if failed or any(sign.find(folder, attempt.logs, given.encoding) is None for sign in given.success):
            return None
        responses = read()
        origins = getattr(responses, "origins", {"": ("", "")})
        searched = {find_output(folder, reader.file) for reader in given.responses.values()}
        searched |= {folder / given.dakota.file_names(number)[1]} if given.dakota else set()
        printed = [text for name, (_, text) in origins.items() if name not in given.responses]
        sources = searched | ({find_output(folder, given.output)} if printed and not given.dakota else set())
        if not all(map(_ends_whole, sources)):
            return None
        for sign in given.success:
            for path in [find_output(folder, sign.file)] if sign.file else filter(Path.exists, attempt.logs):
                if (after := _lines_after(sign.regex, path, given.encoding)) is None:
                    continue
                before = last_step["sizes"].get(path.relative_to(folder).as_posix(), 0)
                is_last_steps = not before or (path.stat().st_size > before and not after)
                is_newest = all(each.stat().st_mtime_ns <= path.stat().st_mtime_ns for each in sources)
                is_followed = path in searched or any(
                    text[:100] in line for text in printed for line in after
                )
                if is_last_steps and is_newest and not (after and is_followed):
                    return responses
    return None


def _lines_after(pattern: str, path: Path, encoding: str | None) -> list[str] | None:
    """What follows the pattern, or None unless it is among the file's last lines."""
    lines = last_lines(path, encoding=encoding)
    found = [index for index, line in enumerate(lines) if re.search(pattern, line)]
    return lines[found[-1] + 1 :] if found else None


def _ends_whole(path: Path) -> bool:
    """Text must end a line, or JSON. Of a binary file, only a buffer that was never flushed can be seen."""
    with path.open("rb") as file:
        encoding, size = sniff_encoding(file.read(512)), path.stat().st_size
        file.seek(max(0, size - PAGE))
        tail = file.read()
    is_binary = encoding == "utf-8" and b"\0" in tail
    return size % PAGE != 0 and (is_binary or tail.endswith(("\n".encode(encoding), b"}")))
