"""From a program's attempt that is over to its responses, or to the error that says who is to blame."""

import warnings
from collections.abc import Callable
from typing import Any

from problems.errors import AnalysisError
from problems.external.attempts import verdict
from problems.external.attempts.attempt import Attempt
from problems.external.complaints import find_complaint, quoting
from problems.external.folders import with_last_lines
from problems.external.outputs import check_signs
from problems.external.program_settings import ProgramSettings


def collect(
    attempt: Attempt, given: ProgramSettings, read: Callable[[], Any], hint: Callable[[], str]
) -> Any:
    """`read` gives the responses, and `hint` what to add to a failure's reason."""
    try:
        responses = _read_if_sound(attempt, given, read)
    except AnalysisError as error:
        verdict.excuse(attempt)
        reason = quoting(str(error), find_complaint(attempt.outputs(), given.encoding, or_last_error=True))
        raise type(error)(
            with_last_lines(reason + hint(), verdict.logs_of(attempt), given.encoding)
        ) from None
    if (attempt.end or {}).get("left_running") == "escaped":
        warnings.warn(
            "The command left a process running in its folder. If that is the solver, its results were "
            "read too early: make the command wait for it.",
            stacklevel=1,
        )
    if given.keep == "failed":
        attempt.mark_disposable()
    return responses


def _read_if_sound(attempt: Attempt, given: ProgramSettings, read: Callable[[], Any]) -> Any:
    end, logs = verdict.require_own_end(attempt), verdict.logs_of(attempt)
    failure = verdict.exit_failure(attempt, end) if end["how"] == "failed" else None
    if failure is None or type(failure) is AnalysisError:  # the user's pattern says more than a status
        check_signs(given.failure, [], attempt.folder, logs, given.encoding)
    if failure is not None:
        raise failure
    try:
        check_signs([], given.success, attempt.folder, logs, given.encoding)
        return read()
    except AnalysisError as error:
        raise verdict.explain_no_output(attempt, error) from None
