"""``voropt drop``"""

from contextlib import suppress
from typing import Annotated

import typer

from voropt.cli.by_hand import command
from voropt.cli.console import JsonFlag, note, print_json, say, say_findings
from voropt.cli.studies import StudyArgument, open_study, study_folder
from voropt.cli.summary import counted, print_result


def drop(
    study: StudyArgument,
    numbers: Annotated[
        list[int], typer.Argument(metavar="NUMBER...", help="The analyses' numbers.", show_default=False)
    ],
    undo: Annotated[bool, typer.Option("--undo", help="Bring them back.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Withdraw bad analyses, so that no result or model uses them. The journal keeps them."""
    from optimizers.record.journal.journal import Journal
    from problems import AnalysisError

    journal = Journal(folder := study_folder(study))
    try:
        changed = [analysis.number for analysis in journal.withdraw(numbers, undo)]
    finally:
        journal.close(())
    snapshot, result = open_study(folder), None
    with suppress(AnalysisError):
        result = snapshot.result()
    if as_json:
        print_json({"restored" if undo else "withdrawn": changed, "result": result})
        return
    others = f" The others were {'not' if undo else 'already'} withdrawn." * (
        len(changed) < len(set(numbers))
    )
    say(f"{'Brought back' if undo else 'Withdrew'} {counted(len(changed))}.{others}", "bold")
    if result is not None:
        say()
        print_result(result)
        say_findings(result.findings)
    if changed and not undo:
        note(f"To bring back: {command('drop', study, *changed, '--undo')}", "dim")
