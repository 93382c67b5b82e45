"""The rule by which a claim must survive an attempt to refute it, before it may end a run."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from optimizers.adaptive.filling import Offer
from optimizers.adaptive.iteration import Iteration
from optimizers.estimation.trials import TRIAL
from optimizers.method import Proposal, Stop


class ClaimingIteration(Iteration, ABC):
    """Of a study whose answer is a model's claim, and no analysed value."""

    @property
    @abstractmethod
    def is_ready(self) -> bool:
        """Whether the run could end, by the model's own account."""

    @abstractmethod
    def trial(self) -> Proposal | None:
        """The next trial, with its forecast as the note `TRIAL`; or None if no claim needs one."""

    @abstractmethod
    def conclusion(self) -> Stop | None:
        """The end of a run that is ready, if its claims are tested."""


@dataclass(frozen=True)
class Trials:
    """Trials take `most` of every so many analyses (`among`), and all of them once the model is ready.

    They are not saved up for the end, since a resumed run must choose what an unbroken one would, whatever
    its budget. Early ones also leave a budget with which to explain a surprise.
    """

    most: int = 0
    among: int = 2

    def __call__(self, iteration: ClaimingIteration) -> Offer | None:
        if not iteration.is_ready:
            lately = sum(TRIAL in entry.notes for entry in iteration.history[1 - self.among :])
            return iteration.trial() if lately < self.most else None
        awaited = any(TRIAL in proposal.notes for proposal in iteration.record.pending.values())
        return (None if awaited else iteration.conclusion()) or iteration.trial()
