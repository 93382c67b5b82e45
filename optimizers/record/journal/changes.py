"""What changed since the last run, and whether its analyses still hold."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from optimizers.errors import ChangedError, JournalError
from optimizers.record.journal.lines import Event
from optimizers.record.journal.replay import Replay
from optimizers.record.rereading import can_reread
from problems.errors import ProblemError, about, shorten
from problems.external.fingerprints import HELPER, RESPONSE
from problems.problem import Problem
from problems.stages import OUTPUTS, own_label, stage_in


class Changes:
    """What differs between the last run and `problem`.

    Attributes
    ----------
    texts : each difference, in words.
    readers : the responses that are read in another way, or no longer, or for the first time.
    stages : if only stages were edited, those and the ones that they feed.
    only_readers : whether there are such and no others, so that the kept folders can answer for them.
    """

    def __init__(self, past: Replay, problem: Problem) -> None:
        self._past, self._problem = past, problem
        before = dict((past.run or {}).get("fingerprint") or {})
        now = {
            str(label): str(v) for label, v in (getattr(problem.analysis, "fingerprint", None) or {}).items()
        }
        absent = {name for name, link in problem.stages.items() if link.given.analysis is None}
        now = {label: value for label, value in before.items() if stage_in(label) in absent} | now
        self._fingerprint = now or before  # a caller without the analysis changes nothing
        old = problem.variables if past.problem is None else past.problem.variables
        self._added = [name for name in problem.variables if name not in old]
        self._removed = [name for name in old if name not in problem.variables]
        self.texts = [f"variable {name!r} was added" for name in self._added]
        self.texts += [f"variable {name!r} was removed" for name in self._removed]
        self.readers: list[str] = []
        edited: list[str | None] = [None] * len(self.texts)
        labels = [label for label in before | now if before and now and before.get(label) != now.get(label)]
        for label in labels:
            # Release 0.1 hashed no helpers, and one comes or goes with a script's edit, which shows anyway.
            if own_label(label).startswith(HELPER) and (label not in before or label not in now):
                continue
            if own_label(label) == OUTPUTS and self._follows_readers(stage_in(label) or "", labels):
                continue
            how = "was added" if label not in before else "was removed" if label not in now else "changed"
            self.texts.append(f"{label} {how}")
            edited.append(stage_in(label))
            if response := self._reread_by(label):
                self.readers.append(response)
        links = past.problem.stages if past.problem and None not in edited else {}
        self.stages = [name for name, link in links.items() if not {name, *link.upstream}.isdisjoint(edited)]
        self._only_stages = bool(links and problem.stages)
        self.only_readers = 0 < len(self.readers) == len(self.texts)

    def _outputs(self, stage: str) -> tuple[Mapping[str, str], Mapping[str, str]] | None:
        """As they were and as they are, if both runs have this stage."""
        old, new = (self._past.problem or self._problem).stages, self._problem.stages
        return (old[stage].outputs, new[stage].outputs) if stage in old and stage in new else None

    def _follows_readers(self, stage: str, labels: list[str]) -> bool:
        """Whether the stage's outputs have come and gone only with readers that did."""
        outputs, own = (
            self._outputs(stage),
            {own_label(label) for label in labels if stage_in(label) == stage},
        )
        return outputs is not None and all(RESPONSE + name in own for name in {*outputs[0]} ^ {*outputs[1]})

    def _reread_by(self, label: str) -> str | None:
        """The response whose reader has this label, if a folder can answer for it and no run rests on it."""
        name, stage = own_label(label).removeprefix(RESPONSE), stage_in(label)
        if not own_label(label).startswith(RESPONSE):
            return None
        if stage is None:
            return name if can_reread(self._problem) and not self._problem.stages else None
        if (outputs := self._outputs(stage)) is None or not can_reread(self._problem.of_stage(stage)):
            return None
        response = {**outputs[0], **outputs[1]}.get(name, name)
        return None if any(response in link.fed for link in self._problem.stages.values()) else response

    def settle(self, on_change: str | Mapping[str, Any] | None, directory: Path) -> Event:
        """The new run's ``fingerprint`` and, after a change, its ``changes``, ``earlier`` and ``added``.

        Raises ChangedError if there is a change, there are results to lose, and the user has not spoken.
        """
        past, problem, changes = self._past, self._problem, self.texts
        fields: Event = {"fingerprint": self._fingerprint}
        if past.analyses and ("predicted" in (past.run or {})) != hasattr(problem.analysis, "predicted"):
            held = "a model's predictions" if "predicted" in (past.run or {}) else "real analyses"
            raise JournalError(
                f"This study's folder holds {held}, and analyses and predictions are never mixed. "
                "Give the study another directory, or copy its study file to another name."
            )
        if not changes:
            return fields
        fields["changes"] = changes
        # If nothing ever worked, the change is the repair, and the failures say nothing about the designs.
        begun = {run.number for run in past.runs.values() if run.number in past.pending and not run.failure}
        under_way = len({*past.unrecorded(directory), *begun}) if on_change is None else 0
        never_worked = not under_way and all(analysis.failure for analysis in past.analyses)
        if self._only_stages:
            results = [run for a in past.analyses for name, run in a.stages.items() if name in self.stages]
            has_worked = any("failure" not in run for run in results)
            has_worked = has_worked or on_change is None and bool(past.unrecorded(directory, self.stages))
            has_worked = has_worked or any(
                name in self.stages and not run.failure for (name, _), run in past.runs.items()
            )
            if on_change == "discard" or (
                on_change is None and not has_worked and all((a.withdrawn or a).stages for a in past.analyses)
            ):
                return fields | {"earlier": "keep", "set_aside": self.stages}
        if on_change == "discard" or (on_change is None and never_worked):
            return fields | {"earlier": "discard"}
        if on_change is None:
            question = _question(changes, len(past.analyses) + under_way, bool(self._removed))
            stages = self.stages if self._only_stages else []
            question += f" Only the results of {' and '.join(stages)} would be set aside." * bool(stages)
            offer = " Or reread=True reads the responses again from the folders that are kept."
            raise ChangedError(question + offer * self.only_readers, changes, self.only_readers, stages)
        values = problem.flattened(on_change) if isinstance(on_change, Mapping) else {}
        added = {name: _old_value(problem, name, values) for name in self._added}
        return fields | {"earlier": "keep", "added": added}


def _question(changes: list[str], count: int, removed: bool) -> str:
    warning = " A removed variable's values are ignored: to fix one, give it equal bounds." if removed else ""
    return (
        f"Since the last run, {shorten(', '.join(changes), 600)}. Say whether the {count} earlier analyses "
        "still hold: on_change='keep' uses them, and on_change='discard' starts afresh and leaves them in "
        f"the journal.{warning}"
    )


def _old_value(problem: Problem, name: str, values: Mapping[str, Any]) -> Any:
    variable = problem.variables[name]
    if name in values:
        with about(f"on_change, variable {name!r}"):
            code = variable.encode(values[name])
        allowed = variable.decode(code)
        return allowed if variable.encode(allowed) == code else code
    if variable.lower == variable.upper:
        return variable.decode(variable.lower)
    raise ProblemError(
        f"The earlier analyses have no value for the new variable {name!r}. To keep them, run once with it "
        f"fixed at the value that they had (equal bounds), or pass on_change={{{name!r}: value}}. "
        f'In a study file, that is on_change = {{ "{name}" = value }}.'
    )
