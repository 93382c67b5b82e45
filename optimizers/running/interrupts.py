"""Ctrl-C and requests to terminate, as one exception that never lands in the middle of a write."""

import errno
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self


class Interrupts:
    """While entered, SIGINT, SIGTERM, SIGHUP and Ctrl-Break raise KeyboardInterrupt, but not in `deferred`.

    A signal that the program handles or ignores itself (as under ``nohup``) is left alone, and so
    are all of them outside the main thread. With `outlast_terminal`, SIGHUP only shows in `hung_up`.
    """

    def __init__(self, outlast_terminal: bool = False) -> None:
        self._outlast_terminal = outlast_terminal
        self._got_sighup = self._terminal_closed = False
        self._replaced: dict[int, Any] = {}
        self._deferring = False
        self._held: int | None = None
        self._raised: int | None = None

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
                number = getattr(signal, name, None)
                if number and signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                    self._replaced[number] = signal.signal(number, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._replaced.items():
            signal.signal(number, handler)

    def hung_up(self) -> bool:
        """Whether SIGHUP came as a request to stop, and not because the terminal was closed."""
        self._terminal_closed |= mute_closed_terminal()
        return self._got_sighup and not self._terminal_closed

    def raise_if_swallowed(self) -> None:
        """Raise again what was raised before: a finaliser or a library may have caught it and gone on."""
        if self._raised is not None:
            self._handle(self._raised)

    @contextmanager
    def deferred(self) -> Iterator[None]:
        self._deferring = True
        try:
            yield
        finally:
            self._deferring = False
        held, self._held = self._held, None
        if held is not None:
            self._handle(held)

    def _handle(self, number: int, _frame: object = None) -> None:
        if self._outlast_terminal and signal.Signals(number).name == "SIGHUP":
            self._got_sighup = True
            self.hung_up()
        elif self._deferring:
            self._held = number
        else:
            self._raised = number
            raise KeyboardInterrupt(*([] if number == signal.SIGINT else [signal.Signals(number).name]))


def mute_closed_terminal() -> bool:
    """Point a closed terminal's standard streams at nothing, so that printing is no error. True if any."""
    closed = []
    for descriptor in (0, 1, 2):
        try:
            os.get_terminal_size(descriptor)
        except OSError as error:
            closed += [descriptor] * (error.errno in (errno.EIO, errno.ENXIO))  # Linux, macOS
    for descriptor in closed:
        mute(descriptor)
    return bool(closed)


def mute(descriptor: int) -> None:
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, descriptor)
    os.close(nothing)
