"""Trouble with a study, as opposed to its problem or one of its analyses."""

from collections.abc import Sequence

from problems.errors import ProblemError


class JournalError(ProblemError):
    """A study's folder cannot be used: it is in use, damaged, too new or full."""


class ChangedError(JournalError):
    """The variables or the analysis changed since the last run. `changes` lists how, in words.

    `may_reread` if only the way in which responses are read has changed. If only some `stages` are
    affected, discarding sets only their results aside.
    """

    def __init__(
        self, message: str, changes: Sequence[str] = (), may_reread: bool = False, stages: Sequence[str] = ()
    ) -> None:
        super().__init__(message)
        self.changes, self.may_reread, self.stages = tuple(changes), may_reread, tuple(stages)


class NoFigureError(ValueError):
    """The analyses do not support what was asked of them. It is made from a finding, or plain text."""


class ExecutorError(ProblemError):
    """The workers cannot run analyses. No design is to blame, so none is recorded as failed."""
