"""Turning a loop that calls for analyses into a method that proposes designs."""

import threading
import weakref
from collections import deque
from collections.abc import Callable
from queue import SimpleQueue

import numpy as np

from optimizers.findings import Finding
from optimizers.method import Context, Proposal, Stop
from optimizers.record.analysis import Analysis
from problems.variables import Design

RESERVE = 2  # analyses at the end of a budget that the last call may use


class _Closed(BaseException):
    """Unwinds the loop when the study ends."""


class Channel:
    """The loop's side of a `Replay`.

    Attributes
    ----------
    last_call : run once, just before the loop's requests would eat into the reserve of the budget.
    """

    def __init__(self, context: Context) -> None:
        self.last_call: Callable[[], object] | None = None
        self.requests: SimpleQueue[list[Proposal] | Stop | BaseException] = SimpleQueue()
        self._resume: SimpleQueue[None] = SimpleQueue()
        self._record, self._budget = context.record, context.budget
        self._believed: set[Analysis] = set()
        self._closed = False

    def analyse(self, designs: list[Design], rule: str) -> list[Analysis | None]:
        """The designs' analyses, or None for each failed or withdrawn one, once the record has them all."""
        self.check_open()
        if self.last_call is not None and self._needs_reserve(designs):
            call, self.last_call = self.last_call, None
            call()
        while missing := self._missing(designs):
            self.requests.put([Proposal(x, rule) for x in missing])
            self._resume.get()
            self.check_open()
        found = [self._record.find(x) for x in designs]
        found = [None if a is None or a.withdrawn or self._record.failure(a) else a for a in found]
        self._believed.update(filter(None, found))
        return found

    def was_misled(self) -> bool:
        """Whether a value that the loop was given has since turned out to be a penalty. Asking forgets it."""
        believed, self._believed = self._believed, set()
        return not believed.isdisjoint(self._record.observations.penalised)

    def check_open(self) -> None:
        if self._closed:
            raise _Closed

    def resume(self) -> None:
        self._resume.put(None)

    def close(self) -> None:
        self._closed = True
        self.resume()

    def _needs_reserve(self, designs: list[Design]) -> bool:
        if self._budget is None or not (missing := self._missing(designs)):
            return False
        return self._record.cost + len(missing) > self._budget - RESERVE

    def _missing(self, designs: list[Design]) -> list[Design]:
        return [x for x in designs if self._record.find(x) is None]


class Replay:
    """A `Method` made from `loop`, which gets analyses from a `Channel` and returns why it stopped.

    The loop has a thread of its own, so that it can sit inside SciPy's solvers, but it runs only
    while `propose` waits for it. It keeps no state in the journal: on resuming it starts afresh, and
    the record answers until the loop reaches a new design. The designs of one request, such as a
    gradient's differences, are handed out together and so run in parallel.
    """

    def __init__(self, context: Context, loop: Callable[[Channel], Stop]) -> None:
        self._record = context.record
        self._channel = Channel(context)
        self._thread = threading.Thread(target=_run, args=(loop, self._channel), daemon=True)
        self._unsent: deque[Proposal] = deque()
        self._awaited: deque[Proposal] = deque()
        self._end: Stop | BaseException | None = None
        self._running = False  # true after Ctrl-C, if the caller goes on asking
        weakref.finalize(self, self._channel.close)  # a study without a folder need not be closed

    def propose(self) -> Proposal | Stop | None:
        while self._end is None:
            while self._unsent:
                proposal = self._unsent.popleft()
                self._awaited.append(proposal)
                if not self._record.is_taken(proposal.x):
                    return proposal
            while self._awaited:
                x = self._awaited[0].x
                if self._record.find(x) is None:
                    return None if self._record.is_taken(x) else self._awaited[0]
                self._awaited.popleft()
            self._advance()
        if isinstance(self._end, BaseException):
            raise self._end
        return self._end

    def convergence(self) -> Stop:
        """Asked only before the loop has ended, or after a later analysis."""
        return Stop(Finding("method-unfinished"))

    def close(self) -> None:
        self._channel.close()
        if self._thread.is_alive() and not self._running:
            self._thread.join()

    def _advance(self) -> None:
        if not self._running:
            self._running = True
            if self._thread.ident is None:
                self._thread.start()
            else:
                self._channel.resume()
        request = self._channel.requests.get()
        self._running = False
        if isinstance(request, list):
            self._unsent.extend(request)
        else:
            self._end = request


def _run(loop: Callable[[Channel], Stop], channel: Channel) -> None:
    try:
        with np.errstate(all="ignore"):  # the loops test for what is not finite
            end = loop(channel)
            while channel.was_misled():  # it starts afresh, as on resuming, and avoids the penalty this time
                end = loop(channel)
            channel.requests.put(end)
    except BaseException as error:
        channel.requests.put(error)
