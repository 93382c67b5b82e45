"""What differs between Linux, macOS and Windows.

A keeper uses this too, so it imports only the standard library.

A *tree* is a process, its *leader*, with all that it starts, even once the leader is gone. On POSIX that is a
session or a process group, and on Windows a job object.
"""

import ctypes
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

if sys.platform == "win32":
    from problems import job_objects

T = TypeVar("T")

WINDOWS = sys.platform == "win32"
# What a file manager leaves in any folder that it shows.
LITTER = {"darwin": (".DS_Store",), "win32": ("Thumbs.db", "desktop.ini")}.get(sys.platform, ())
SCRIPT_ADVICE = (
    "name its interpreter before it, as in 'python solver.py'"
    if WINDOWS
    else "check its #! line, and that its line ends are not Windows'"
)
SHARING_SECONDS = 3.0  # for a reader or a virus scanner to let go of a file

_PR_SET_CHILD_SUBREAPER = 36
_PROGRAMS = (".com", ".exe", ".bat", ".cmd")  # in the order in which cmd tries them
_ASKED_TO_END = [getattr(signal, name) for name in ("SIGTERM", "SIGINT", "SIGHUP") if hasattr(signal, name)]
# Windows' exit statuses, from ntstatus.h.
_INTERRUPTED = {
    0xC000013A: "was ended by Ctrl-C or a closed console",
    0x40010004: "was ended by a shutdown",
    0xC000026B: "could not start during a shutdown",
}
_NOT_LOADED = {
    0xC0000135: "could not start, because a DLL is missing",
    0xC0000138: "could not start, because a DLL has the wrong version",
    0xC0000139: "could not start, because a DLL has the wrong version",
    0xC000007B: "could not start, because a DLL is damaged or made for another processor",
    0xC0000142: "could not start, because a DLL failed to initialise",
}
_CRASHED = {0xC0000005: "crashed with an access violation", 0xC00000FD: "crashed with a stack overflow"}


def start_tree(words: Sequence[str], in_batch_job: bool = False, **options: Any) -> "subprocess.Popen[Any]":
    """Start the leader of a tree, which outlives this process and which Ctrl-C does not reach.

    PBS counts, suspends and kills a job's processes by their session, so in a job the tree is only a group.
    """
    options.setdefault("stdin", subprocess.DEVNULL)
    if sys.platform == "win32":
        return job_objects.start(_windows_command(words), **options)
    if in_batch_job or "PBS_JOBID" in os.environ:
        return subprocess.Popen(words, process_group=0, **options)
    return subprocess.Popen(words, start_new_session=True, **options)


def lead_tree() -> None:
    """Make this process the leader of a tree, as if `start_tree` had started it."""
    if sys.platform == "win32":
        job_objects.enter()
    elif "PBS_JOBID" in os.environ:
        os.setpgid(0, 0)
    else:
        os.setsid()


def in_tree(leader: int, pids: Iterable[int]) -> list[int]:
    """Those of the processes that belong to the leader's tree."""
    if sys.platform == "win32":
        return job_objects.members(leader)
    found = []
    for pid in pids:
        with suppress(OSError):
            if leader in (os.getsid(pid), os.getpgid(pid)):
                found.append(pid)
    return found


def become_keeper() -> bool:
    """Prepare this process to run solvers that nobody watches. True if it will inherit their orphans."""
    if sys.platform == "win32":
        job_objects.silence_error_dialogs()
    with suppress(OSError, AttributeError):
        return sys.platform == "linux" and ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0) == 0
    return False


def was_asked_to_end(status: object) -> bool:
    """Whether an exit status is that of a process which Ctrl-C or a shutdown ended."""
    if not isinstance(status, int):
        return False
    # A shell adds 128 to its child's signal.
    signalled = not WINDOWS and (-status in _ASKED_TO_END or status - 128 in _ASKED_TO_END)
    return signalled or status % 2**32 in _INTERRUPTED


def was_killed(status: int) -> bool:
    """Whether a process was itself ended from outside, where a shell's status may only pass that on."""
    return status < 0 or status % 2**32 in _INTERRUPTED


def could_not_load(status: object) -> bool:
    """Whether an exit status says that the program never ran, for want of a library."""
    return isinstance(status, int) and status % 2**32 in _NOT_LOADED


def describe_exit(status: int) -> str:
    if words := (_INTERRUPTED | _NOT_LOADED | _CRASHED).get(status % 2**32):
        return f"{words} (status 0x{status % 2**32:08X})"
    with suppress(ValueError):
        return f"was killed by {signal.Signals(-status).name}"
    return f"exited with status {status}" if status < 2**31 else f"exited with status 0x{status:08X}"


def patiently(action: Callable[[], T]) -> T:
    """Windows refuses to replace, rename or remove what another process has open. Try for a while."""
    deadline = time.monotonic() + SHARING_SECONDS
    while WINDOWS and time.monotonic() < deadline:
        with suppress(PermissionError):
            return action()
        time.sleep(0.02)
    return action()


def sync(descriptor: int) -> None:
    """Put a file on the disk. On macOS, fsync alone leaves it in the drive's cache."""
    os.fsync(descriptor)
    if sys.platform == "darwin":
        import fcntl

        with suppress(OSError):  # network drives lack it
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


def sync_file(path: Path) -> None:
    """Windows syncs only a file that is open for writing."""
    with path.open("r+b" if WINDOWS else "rb") as file:
        sync(file.fileno())


def relative(path: str | Path, base: Path) -> Path:
    """The way from `base` to `path`, or the whole path if that is on another drive."""
    try:
        return Path(os.path.relpath(path, base))
    except ValueError:
        return Path(path)


def program_names(name: str) -> list[str]:
    """The files that could run under this name. On Windows, `solver` may be solver.exe or solver.bat."""
    suffixes = _PROGRAMS if WINDOWS and not can_run(Path(name)) else ()
    return [*(name + suffix for suffix in suffixes), name]


def as_program(path: Path) -> Path:
    return Path(next(filter(os.path.isfile, program_names(str(path))), path))


def can_run(path: Path) -> bool:
    """Windows has no right to execute, and goes by the name."""
    return path.suffix.lower() in _PROGRAMS if WINDOWS else os.access(path, os.X_OK)


def how_to_run(name: str) -> str:
    return (
        f"If it is a script, {SCRIPT_ADVICE}."
        if WINDOWS
        else f"Run 'chmod +x {name}', or name its interpreter."
    )


def which(name: str, search_path: str | None) -> str | None:
    """The program on the path. Windows comes with a `python` that only offers to install Python."""
    found = shutil.which(name, path=search_path)
    is_offer = found and name.startswith("python") and Path(found).parent.name == "WindowsApps"
    return None if is_offer else found


def split(line: str) -> list[str]:
    """A command's words. On Windows a backslash belongs to a path, and escapes nothing."""
    return shlex.split(line.replace("\\", "\\\\") if WINDOWS else line)


def quote(word: object) -> str:
    """A word as the user would type it, in a POSIX shell or else in cmd and PowerShell."""
    if not WINDOWS:
        return shlex.quote(str(word))
    return str(word) if re.fullmatch(r"[\w.:\\/=+~-]+", str(word)) else _in_quotes(str(word))


def join(words: Iterable[object]) -> str:
    return " ".join(map(quote, words))


def _in_quotes(word: str) -> str:
    """As a Windows program splits its command line, where backslashes escape only before a quote."""
    return '"' + re.sub(r'(\\*)("|$)', lambda found: 2 * found[1] + 2 * found[2], word) + '"'


def _windows_command(words: Sequence[str]) -> str | list[str]:
    """cmd reads a batch file's arguments as commands, so that ``a&b`` would run b. Keep each one a word."""
    program = as_program(Path(words[0]))
    if program.suffix.lower() not in (".bat", ".cmd"):
        return [str(program) if program.is_absolute() else words[0], *words[1:]]
    for word in words[1:]:
        if re.search(r'["\r\n]|%.+%', word):
            raise OSError(22, f"A batch file cannot be given {word!r}. Pass that in a template", words[0])
    marked = [f'"{word}"' if re.search(r"^$|[\s&|<>^()]", word) else word for word in words[1:]]
    line = " ".join([f'"{program.absolute()}"', *marked])
    return f'"{os.environ.get("COMSPEC", "cmd.exe")}" /d /s /c "{line}"'
