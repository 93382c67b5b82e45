"""Ctrl-C and requests to terminate, as one exception that never lands in the middle of a write."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self


class Interrupts:
    """While entered, SIGINT, SIGTERM and SIGHUP raise KeyboardInterrupt, except within `deferred`.

    A signal that the program handles or ignores itself (as under ``nohup``) is left alone, and so
    are all of them outside the main thread.
    """

    def __init__(self) -> None:
        self._replaced: dict[int, Any] = {}
        self._deferring = False
        self._held: int | None = None

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for name in ("SIGINT", "SIGTERM", "SIGHUP"):
                number = getattr(signal, name, None)
                if number and signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                    self._replaced[number] = signal.signal(number, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._replaced.items():
            signal.signal(number, handler)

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
        if self._deferring:
            self._held = number
        else:
            raise KeyboardInterrupt(*([] if number == signal.SIGINT else [signal.Signals(number).name]))
