"""``voropt cancel``"""

from voropt.cli.console import JsonFlag, print_json, say
from voropt.cli.studies import StudyArgument, study_folder
from voropt.cli.summary import counted


def cancel(study: StudyArgument, as_json: JsonFlag = False) -> None:
    """End the jobs and solvers that a run left behind. Their designs stay open.

    Each job is cancelled by the queue's command that the study had when the job was submitted. Finished
    results are kept. Stop a run that is still going first.
    """
    from optimizers.record.folders import find_attempts, numbers_with_folders
    from optimizers.record.journal.lock import take_lock

    folder = study_folder(study)
    lock = take_lock(folder)  # a live run would only start them again
    try:
        attempts = find_attempts(folder, numbers_with_folders(folder), passive=False)
        ended = sorted({number for number, attempt in attempts if attempt.abandon()})
    finally:
        lock.release()
    if as_json:
        print_json({"cancelled": ended})
    else:
        say(f"Cancelled {counted(len(ended))}." if ended else "Nothing is queued or running.")
