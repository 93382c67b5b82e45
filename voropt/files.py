"""Writing a file so that no reader sees half of it."""

import os
from pathlib import Path

from problems.system import patiently


def write_whole(target: Path, data: bytes) -> None:
    """An old file gives way only to a complete one. A device or a pipe is written to as it is."""
    if target.exists() and not target.is_file():
        target.write_bytes(data)
        return
    real = target.resolve()
    partial = real.with_name(f".{real.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(data)
        patiently(lambda: partial.replace(real))
    finally:
        partial.unlink(missing_ok=True)
