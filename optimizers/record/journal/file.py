"""The journal's file, which is appended to only while it is as this process left it."""

import os
from contextlib import suppress
from io import FileIO
from pathlib import Path

from optimizers.errors import JournalError
from problems.system import sync


def size_of(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


class JournalFile:
    """`size` is the file's size when it was read, and `length` that without a torn last line, which goes."""

    def __init__(self, path: Path, size: int, length: int) -> None:
        self._path, self._length = path, size
        try:
            self._file = FileIO(path, "a+")
            try:
                self._verify()
                if size > length:
                    self._file.truncate(length)
                self._length = length
                self._file.seek(max(0, length - 1))
                self.ends_a_line = self._file.read(1) == b"\n"
            except BaseException:
                self._file.close()
                raise
        except OSError as error:
            raise self._unwritable(error) from None

    def append(self, data: bytes) -> None:
        """Write all of `data` and sync it, or leave the file as it was."""
        file, rest = self._file, memoryview(data)
        try:
            self._verify()
            while rest:
                rest = rest[file.write(rest) :]
            sync(file.fileno())
        except OSError as error:
            with suppress(OSError):  # only our own bytes are ever taken back
                if os.fstat(file.fileno()).st_size == self._length + len(data) - len(rest):
                    file.truncate(self._length)
            raise self._unwritable(error) from None
        self._length += len(data)
        self._verify()

    def close(self) -> None:
        self._file.close()

    def _verify(self) -> None:
        ours = os.fstat(self._file.fileno())
        if not self._path.exists() or not os.path.samestat(ours, self._path.stat()):
            what = f"was replaced, moved or deleted during the run{self._rescue()}"
        elif ours.st_size != self._length:
            what = "was written to by another process, perhaps a second run"
        else:
            return
        raise JournalError(
            f"{self._path} {what}. Nothing was erased. Make sure that no other run, editor or program that "
            "syncs files is at work on it, then run again to resume."
        )

    def _rescue(self) -> str:
        """Save the lines that only our open file still holds."""
        saved = self._path.with_name(f"journal-displaced-{os.getpid()}.jsonl")
        with suppress(OSError):
            self._file.seek(0)
            ours = self._file.readall()
            if not self._path.exists() or not self._path.read_bytes().startswith(ours):
                saved.write_bytes(ours)
                return f", and lacks lines now. The whole journal is in {saved.name}: rename that to use it"
        return ""

    def _unwritable(self, error: OSError) -> JournalError:
        return JournalError(
            f"Cannot write to {self._path}: {error.strerror}. The analyses recorded so far are safe. "
            "Free some disk space or check the permissions, then run again to resume."
        )
