"""``voropt status``"""

import time
from collections import Counter
from contextlib import suppress
from statistics import median
from typing import TYPE_CHECKING, Any

from voropt.cli.console import JsonFlag, print_json, print_table, say, say_findings
from voropt.cli.studies import StudyArgument, open_study, study_folder
from voropt.cli.summary import counted, print_result, print_tables, show_duration

if TYPE_CHECKING:
    from optimizers.results.snapshot import Snapshot

REASONS_SHOWN = 5  # these two keep the status to a screen; --json has the rest
ATTEMPTS_SHOWN = 30


def status(study: StudyArgument, as_json: JsonFlag = False) -> None:
    """Show how far a study is, and its best design. Safe while a run is going.

    It gives the commonest reasons for failure, each with a folder to look in. An unfinished analysis is
    queued, running, or to collect, which means that it has ended but no run has recorded it yet. No command
    that the study names is run, so a job in a site's own kind of queue shows as queued until it starts, or
    until a run asks the queue about it.
    """
    from optimizers.results.nothing import why_nothing
    from optimizers.results.spent import itemize, tabulate_spending
    from problems import AnalysisError

    folder = study_folder(study)
    snapshot = open_study(folder)
    record, settings, result = snapshot.record, snapshot.settings, None
    with suppress(AnalysisError):
        result = snapshot.result()
    failed = [each for each in record.observations.failed if not each.imported]
    reasons = [str(each.failure).partition("\n")[0] for each in failed]
    imported = sum(each.imported for each in record.analyses)
    withdrawn = [each.number for each in record.analyses if each.withdrawn]
    attempts = _attempts(snapshot)
    if as_json:
        print_json(
            {
                "directory": snapshot.directory,
                "running": snapshot.live,
                "message": snapshot.message,
                "findings": snapshot.findings,
                "method": settings["method"],
                "budget": settings["budget"],
                "nfev": record.spent,
                "cost": record.cost,
                "spending": [item.to_dict() for item in itemize(record)],
                "pending": len(record.pending),
                "attempts": attempts,
                "imported": imported,
                "withdrawn": withdrawn,
                "failures": [
                    {"number": each.number, "reason": reason, "folder": each.folder}
                    for each, reason in zip(failed, reasons, strict=True)
                ],
                "result": result,
            }
        )
        return
    process = settings["process"] or {}
    where = f" Its process is {process.get('pid')} on {process.get('host')}." if snapshot.live else ""
    say(f"{folder}: {snapshot.message}{where}", "bold")
    parts = [_spent(snapshot)]
    others = {
        "failed": len(failed),
        "withdrawn": len(withdrawn),
        **Counter(each["state"] for each in attempts),
        "running or next" if snapshot.live else "waiting for a result": len(
            record.pending.keys() - {each["number"] for each in attempts}
        ),
    }
    parts += [f"{count} {what}" for what, count in (others | {"imported": imported}).items() if count]
    times = [each.seconds for each in record.analyses if each.seconds is not None]
    typical = (
        f"\nAn analysis takes about {show_duration(median(times))}."
        if times and not record.problem.is_costed
        else ""
    )
    say(f"{', '.join(parts)}, with method {settings['method']}.{typical}")
    latest = dict(zip(reasons, failed, strict=True))
    for reason, count in Counter(reasons).most_common(REASONS_SHOWN):
        place = f" (see {folder / str(latest[reason].folder)})" if latest[reason].folder else ""
        say(f"  {count} failed: {reason}{place}", "yellow")
    if len(latest) > REASONS_SHOWN:
        say(f"  and {len(latest) - REASONS_SHOWN} other reasons, which --json lists")
    _print_attempts(attempts)
    say()
    if result is None:
        say(
            why_nothing(record).partition("\n")[0]
            if record.problem.is_costed and len(failed) < record.spent
            else "There is no result yet."
        )
        print_tables(tabulate_spending(record))
    else:
        print_result(result)
        say_findings(result.findings[len(snapshot.findings) :])  # the first line has given the others


def _spent(snapshot: "Snapshot") -> str:
    from optimizers.findings.wording import rounded
    from optimizers.record.spending import cost_unit

    record, budget = snapshot.record, snapshot.settings["budget"]
    of = f" of {budget}" if (budget or -1) >= record.cost else ""
    if not record.problem.is_costed:
        return counted(record.spent) + of
    return f"Cost {rounded(record.cost)}{of}, in {cost_unit(record.problem)}. {counted(record.spent)}"


def _attempts(snapshot: "Snapshot") -> list[dict[str, Any]]:
    """The pending analyses that are queued, running, or finished and waiting for a run to collect them.

    One in stages has a row for each stage that is.
    """
    from optimizers.record.folders import find_attempts, stage_of

    rows, record = [], snapshot.record
    for number, attempt in find_attempts(snapshot.directory, record.pending):
        stage = stage_of(attempt.folder) if record.problem.stages else None
        if (stage, number) not in record.runs.paid and attempt.is_worth_taking_up():
            start, end = attempt.start or {}, attempt.end or {}
            rows.append(
                {
                    "number": number,
                    **({"stage": stage} if stage else {}),
                    **(
                        {"level": record.pending[number].x[level]}
                        if (level := record.problem.fidelity)
                        else {}
                    ),
                    "state": "to collect" if end else "running" if start else "queued",
                    "job": attempt.job and attempt.job.id,
                    "host": start.get("host"),
                    "seconds": end.get("seconds", max(0.0, time.time() - start["time"]) if start else None),
                }
            )
    return rows


def _print_attempts(attempts: list[dict[str, Any]]) -> None:
    if not attempts:
        return
    headers = {"number": "analysis", **{key: key for key in ("stage", "level", "state", "job", "host")}}
    headers["seconds"] = "run time"
    keys = [key for key in headers if any(each.get(key) for each in attempts)]
    shown = [each | {"seconds": each["seconds"] and show_duration(each["seconds"])} for each in attempts]
    say()
    print_table(
        [headers[key] for key in keys],
        [[each.get(key) or "" for key in keys] for each in shown[:ATTEMPTS_SHOWN]],
    )
    if len(attempts) > ATTEMPTS_SHOWN:
        say(f"and {len(attempts) - ATTEMPTS_SHOWN} more, which --json lists")
