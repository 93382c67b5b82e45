"""What a run has to say, as data. It is put into words last, by the table `KINDS`."""

from optimizers.findings.finding import KINDS, Finding, as_finding, in_words
from optimizers.findings.wording import Weight

__all__ = ["KINDS", "Finding", "Weight", "as_finding", "in_words"]
