"""What changed since the last run, and whether its analyses still hold."""

from collections.abc import Callable, Mapping
from typing import Any

from optimizers.errors import ChangedError, JournalError
from optimizers.record.journal.lines import Event
from optimizers.record.journal.replay import Replay
from problems.errors import ProblemError, about, shorten
from problems.external.fingerprints import HELPER
from problems.problem import Problem


def settle_changes(
    past: Replay, problem: Problem, on_change: str | Mapping[str, Any] | None, unrecorded: Callable[[], int]
) -> Event:
    """The new run's ``fingerprint`` and, after a change, its ``changes``, ``earlier`` and ``added``.

    Raises ChangedError if there is a change, there are results to lose, and the user has not spoken.
    `unrecorded` counts the pending analyses that have finished or are under way.
    """
    before = dict((past.run or {}).get("fingerprint") or {})
    now = {str(label): str(v) for label, v in (getattr(problem.analysis, "fingerprint", None) or {}).items()}
    fields: Event = {"fingerprint": now or before}  # a caller without the analysis changes nothing
    if past.problem is None:
        return fields
    if past.analyses and ("predicted" in (past.run or {})) != hasattr(problem.analysis, "predicted"):
        held = "a model's predictions" if "predicted" in (past.run or {}) else "real analyses"
        raise JournalError(
            f"This study's folder holds {held}, and analyses and predictions are never mixed. "
            "Give the study another directory, or copy its study file to another name."
        )
    added = [name for name in problem.variables if name not in past.problem.variables]
    removed = [name for name in past.problem.variables if name not in problem.variables]
    changes = [f"variable {name!r} was added" for name in added]
    changes += [f"variable {name!r} was removed" for name in removed]
    for label in before | now if before and now else ():
        # Release 0.1 hashed no helpers. And one comes or goes with an edit to a script, which shows anyway.
        if label.startswith(HELPER) and (label not in before or label not in now):
            continue
        if before.get(label) != now.get(label):
            how = "was added" if label not in before else "was removed" if label not in now else "changed"
            changes.append(f"{label} {how}")
    if not changes:
        return fields
    fields["changes"] = changes
    # If nothing ever worked, the change is the repair, and the failures say nothing about the designs.
    under_way = unrecorded() if on_change is None else 0
    never_worked = not under_way and all(analysis.failure for analysis in past.analyses)
    if on_change == "discard" or (on_change is None and never_worked):
        return fields | {"earlier": "discard"}
    if on_change is None:
        raise ChangedError(_question(changes, len(past.analyses) + under_way, bool(removed)), changes)
    values = problem.flattened(on_change) if isinstance(on_change, Mapping) else {}
    return fields | {"earlier": "keep", "added": {name: _old_value(problem, name, values) for name in added}}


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
