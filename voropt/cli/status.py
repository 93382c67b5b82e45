"""``voropt status``"""

from collections import Counter
from contextlib import suppress
from statistics import median

from voropt.cli.console import JsonFlag, print_json, say
from voropt.cli.studies import StudyArgument, open_study, study_folder
from voropt.cli.summary import counted, print_result, show_duration

REASONS_SHOWN = 5


def status(study: StudyArgument, as_json: JsonFlag = False) -> None:
    """Show how far a study is, and its best design. Safe while a run is going."""
    from problems import AnalysisError

    folder = study_folder(study)
    snapshot = open_study(folder)
    record, settings, result = snapshot.record, snapshot.settings, None
    with suppress(AnalysisError):
        result = snapshot.result()
    failed = [each for each in record.analyses if each.failure is not None and not each.imported]
    reasons = [str(each.failure).partition("\n")[0] for each in failed]
    imported = len(record.analyses) - record.spent
    if as_json:
        print_json(
            {
                "directory": snapshot.directory,
                "running": snapshot.live,
                "message": snapshot.message,
                "method": settings["method"],
                "budget": settings["budget"],
                "nfev": record.spent,
                "pending": len(record.pending),
                "imported": imported,
                "failures": [
                    {"number": each.number, "reason": reason, "folder": each.folder}
                    for each, reason in zip(failed, reasons, strict=True)
                ],
                "result": result and result.to_dict(),
            }
        )
        return
    say(f"{folder}: {snapshot.message}", "bold")
    parts = [counted(record.spent) + (f" of {settings['budget']}" if settings["budget"] else "")]
    others = {
        "failed": len(failed),
        "running or next" if snapshot.live else "waiting for a result": len(record.pending),
    }
    parts += [f"{count} {what}" for what, count in (others | {"imported": imported}).items() if count]
    times = [each.seconds for each in record.analyses if each.seconds is not None]
    typical = f"\nAn analysis takes about {show_duration(median(times))}." if times else ""
    say(f"{', '.join(parts)}, with method {settings['method']}.{typical}")
    latest = dict(zip(reasons, failed, strict=True))
    for reason, count in Counter(reasons).most_common(REASONS_SHOWN):
        place = f" (see {folder / str(latest[reason].folder)})" if latest[reason].folder else ""
        say(f"  {count} failed: {reason}{place}", "yellow")
    if len(latest) > REASONS_SHOWN:
        say(f"  and {len(latest) - REASONS_SHOWN} other reasons, which --json lists")
    say()
    if result is None:
        say("There is no result yet.")
    else:
        print_result(result)
        if remarks := result.message.removeprefix(snapshot.message).strip():
            say(f"\n{remarks}")
