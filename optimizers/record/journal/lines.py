"""The journal's text: one JSON object a line, each ending in a checksum of what stands before it."""

import json
import os
import re
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from optimizers.errors import JournalError
from optimizers.record.json_data import jsonable

FILE_NAME = "journal.jsonl"
FORMAT = 5
# A journal has the lowest format that no older release misreads: 2 for predictions, 3 for several objectives,
# 4 for scatter or noise, 5 for revised analyses, steps or derived values.
HEADERS = {version: b'{"journal": "voropt", "format": %d}\n' % version for version in range(1, FORMAT + 1)}
HEADER = HEADERS[1]
MAX_LINE = 256 * 2**20  # bytes; a line is read whole, so a damaged file must not fill the memory

_CHECKSUM = re.compile(rb', "crc": "([0-9a-f]{8})"\}')
_CHECKSUM_LENGTH = len(', "crc": "01234567"}')

Event = dict[str, Any]


def encode(event: Mapping[str, Any]) -> bytes:
    body = json.dumps(event, default=jsonable).encode()[:-1]
    if len(body) + _CHECKSUM_LENGTH >= MAX_LINE:
        raise JournalError(f"One analysis takes over {MAX_LINE >> 20} MiB to record. Return fewer numbers.")
    return b'%s, "crc": "%08x"}\n' % (body, zlib.crc32(body))


def decode(line: bytes) -> Event | None:
    """The line's event, or None if it is not as it was written."""
    line = line.strip()
    body, match = line[:-_CHECKSUM_LENGTH], _CHECKSUM.fullmatch(line[-_CHECKSUM_LENGTH:])
    if match is None or int(match[1], 16) != zlib.crc32(body):
        return None
    return _object(body + b"}")


class Reader:
    """Iterates over (line number, event), and never writes.

    A last line that a crash tore, or that a live run is still writing, is passed over. Afterwards
    `length` is the number of bytes before it.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.length = 0

    def __iter__(self) -> Iterator[tuple[int, Event]]:
        try:
            with self.path.open("rb") as file:
                header = file.readline(4096)
                torn = header.rstrip(b"\0")
                if not header.endswith(b"\n") and any(known.startswith(torn) for known in HEADERS.values()):
                    return
                self._check_header(header)
                self.length = len(header)
                for number, line in enumerate(iter(lambda: file.readline(MAX_LINE), b""), 2):
                    event = decode(line)
                    if event is not None:
                        yield number, event
                    elif line.strip():
                        # After a power cut, a block that never reached the disk reads as zeros.
                        unfinished = not line.endswith(b"\n") and len(line) < MAX_LINE
                        if unfinished or (_has_hole(line) and not file.read(1)):
                            return
                        raise self.damage(number, "it is not as it was written")
                    self.length += len(line)
                    if not line.endswith(b"\n"):
                        return
        except OSError as error:
            raise JournalError(f"Cannot read {self.path}: {error.strerror}.") from None

    def damage(self, number: int, what: str) -> JournalError:
        return JournalError(
            f"Line {number} of {self.path} is damaged: {what}. Nothing was changed. Restore the file from a "
            "backup, or copy it and delete that line, which loses only what the line held."
        )

    def _check_header(self, line: bytes) -> None:
        header = _object(line) or {}
        version = header.get("format")
        if header.get("journal") != "voropt" or type(version) is not int or version < 1:
            raise JournalError(
                f"{self.path} is damaged at line 1, or is no voropt journal. Nothing was changed. "
                "If it was edited, save it as UTF-8. "
                f"Or choose another folder, or restore that line: {HEADER.decode().strip()}"
            )
        if version > FORMAT:
            raise JournalError(
                f"{self.path} has format {version}, and this voropt reads up to format {FORMAT}. "
                "Nothing was changed. Upgrade to a newer voropt."
            )


def raise_format(path: Path, version: int) -> None:
    """Overwrite the one digit of a lower format, which no crash can tear."""
    try:
        with path.open("r+b") as file:
            found = re.search(rb'"format"\s*:\s*(\d)', file.readline(4096))
            if found and int(found[1]) < version:
                file.seek(found.start(1))
                file.write(b"%d" % version)
                file.flush()
                os.fsync(file.fileno())
    except OSError as error:
        raise JournalError(f"Cannot write {path}: {error.strerror}.") from None


def _has_hole(line: bytes) -> bool:
    """Whether the line has zeros, and is not several whole lines that they run together."""
    return b"\0" in line and len(_CHECKSUM.findall(line)) <= 1


def _object(text: bytes) -> Event | None:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None
