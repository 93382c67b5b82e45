"""`minimize`: a loop over `Study.ask` and `Study.tell`."""

import os
import time
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any, Never

from optimizers.arguments import check_problem
from optimizers.findings import Finding
from optimizers.progress import Monitor, Progress
from optimizers.record.folders import find_attempts
from optimizers.registry import ADAPTIVE, PLANNED, Factory, method_for, problem_for
from optimizers.results.result import Result
from optimizers.running.dispatcher import Dispatcher
from optimizers.running.interrupts import Interrupts
from optimizers.running.staging import StageDispatcher, dispatcher_for
from optimizers.study import Study, take_up_pending
from problems.errors import AnalysisError, ProblemError
from problems.problem import Problem
from problems.system import quote
from problems.variables import Design

# The defaults without a budget. A model needs more analyses for more variables, so each grows with them.
LEAST_BUDGET, BUDGET_PER_VARIABLE = 100, 20
# The cap only ends a classical method that never converges, so it is far above what one should need.
LEAST_CAP, CAP_PER_VARIABLE = 50_000, 1000


def minimize(
    problem: Problem,
    *unnamed: Never,
    method: str | Factory = "voronoi",
    budget: int | None = None,
    seed: int = 0,
    surrogate: Any = None,
    x0: Any = None,
    options: Mapping[str, Any] | None = None,
    directory: str | os.PathLike[str] | None = None,
    on_change: str | Mapping[str, Any] | None = None,
    earlier: Any = None,
    workers: int | None = None,
    executor: Any = None,
    isolate: bool = False,
    timeout: float | None = None,
    retries: int = 0,
    rerun_failed: bool = False,
    target: float | None = None,
    time_limit: float | None = None,
    callback: Callable[[Progress], Any] | None = None,
    designs: Any = None,
    reread: bool = False,
) -> Result:
    """Optimise `problem`, and return the best design that was analysed.

    Parameters
    ----------
    method, seed, surrogate, x0, options, designs, directory, on_change, rerun_failed, reread
        As for `Study`. With a `directory`, the same call resumes.
    budget
        The most analyses in all; with stages or fidelities, the most `Result.cost`.
        Without one, the adaptive methods get max(100, 20 n) for n variables,
        and "voronoi" stops sooner if it converges: its option ``patience`` then defaults to "auto".
        The other methods run until they converge, or for max(50000, 1000 n) analyses.
    earlier
        Analyses made elsewhere: a DataFrame, a `Result`, or a pair (designs, responses) of arrays.
        See `Study.import_analyses`.
    workers
        How many analyses run at once: by default 1, or as many as `executor` has workers. One worker
        calls the analysis in this process; several call it in processes of their own.
    executor
        A ``concurrent.futures.Executor``, a Dask client, or a Dask scheduler's address.
    isolate
        Call the analysis in a process of its own in any case, so that a crash fails only that analysis.
    timeout
        Seconds after which an analysis is killed, with its children, and fails. Implies `isolate`.
    retries
        How many more times a failing analysis is tried before it is recorded as failed.
    target, time_limit
        Start no more analyses once a feasible design is this good, or after this many seconds.
    callback
        Called with a `Progress` after each analysis. Returning True stops the run.

    Raises
    ------
    ProblemError
        For bad input, before any analysis; or after the first, if it lacks a response that is used.
    AnalysisError
        If no analysis succeeded.
    KeyboardInterrupt
        On Ctrl-C or SIGTERM, once the analyses on this machine are killed. Like any exception that
        ends a run under way, it has the best design so far, or None, as its attribute `result`.
    """
    check_problem(problem)
    if unnamed:
        raise ProblemError("Name every argument after the problem, as in minimize(problem, budget=60).")
    method = method_for(method, designs)
    problem = problem_for(method, problem)
    if target is not None and not problem.has_objective:
        raise ProblemError("A target needs an objective. To stop exploring, give the option 'accuracy'.")
    if target is not None and problem.has_front:
        raise ProblemError(
            "A target takes one objective. To say which part of the front interests you, limit the "
            "objectives by constraints, such as 'mass <= 12'."
        )
    n, cap = len(problem.variables), None
    if budget is None and method == "voronoi" and isinstance(options, Mapping | None):
        options = {"patience": "auto", **(options or {})}
    if budget is None and isinstance(method, str) and method in (*ADAPTIVE, *PLANNED):
        budget = max(LEAST_BUDGET, BUDGET_PER_VARIABLE * n)
    elif budget is None and designs is None:
        cap = max(LEAST_CAP, CAP_PER_VARIABLE * n)
    monitor = Monitor(callback, target, time_limit, cap)
    with (
        Interrupts(outlast_terminal=directory is not None) as interrupts,
        closing(
            dispatcher_for(problem, directory, workers, executor, isolate, timeout, retries)
        ) as dispatcher,
        Study(
            problem,
            method=method,
            budget=budget,
            seed=seed,
            surrogate=surrogate,
            x0=x0,
            options=options,
            directory=directory,
            on_change=on_change,
            rerun_failed=rerun_failed,
            designs=designs,
            reread=reread,
        ) as study,
    ):
        import_earlier(study, earlier)
        drive(study, dispatcher, monitor, interrupts)
        if not study.record.analyses:
            raise ProblemError(study.message)
        return replace(study.result(), stopped_by_failures=monitor.too_many_failures(study))


def import_earlier(study: Study, earlier: Any) -> None:
    if earlier is not None:
        study.import_analyses(*(earlier if isinstance(earlier, tuple) and len(earlier) == 2 else [earlier]))


def drive(
    study: Study, dispatcher: Dispatcher | StageDispatcher, monitor: Monitor, interrupts: Interrupts
) -> None:
    """Run the study's analyses until something ends it. After an error, keep all that had finished."""
    try:
        _run(study, dispatcher, monitor, interrupts)
    except BaseException as error:
        with interrupts.deferred():
            _salvage(study, dispatcher, error)
        raise


def _run(
    study: Study, dispatcher: Dispatcher | StageDispatcher, monitor: Monitor, interrupts: Interrupts
) -> None:
    """Keep the workers fed, one design at a time, so that each proposal knows all that has finished."""
    ready: list[Design] = []
    may_ask, asking_seconds = True, 0.0
    take_up_pending(study, dispatcher.take_up)
    while True:
        interrupts.raise_if_swallowed()
        hung_up = interrupts.hung_up()
        reason = monitor.reason_to_stop(study)
        if not (reason or hung_up) and ready and (study.problem.stages or dispatcher.has_room()):
            x = dict(study.problem.flattened(ready.pop()))
            dispatcher.start(study.record.pending_number(x) or 0, x)
        elif not (reason or hung_up or ready) and may_ask and dispatcher.wants_design(asking_seconds):
            start = time.perf_counter()
            ready = study.ask()
            may_ask, asking_seconds = bool(ready), (asking_seconds + time.perf_counter() - start) / 2
        elif not dispatcher.running and hung_up:
            raise KeyboardInterrupt("SIGHUP")
        elif not dispatcher.running:
            study.findings = [*([reason] if reason else study.findings), *filter(None, [monitor.doubt])]
            return
        else:
            dispatcher.wait()
        while True:
            with interrupts.deferred():
                if (finished := dispatcher.take()) is None:
                    break
                analysis = study.tell(*finished)
                dispatcher.tidy(study.record)
            if analysis.number not in study.record.pending:  # as it is between its stages
                monitor.observe(study, analysis, dispatcher.running)
                may_ask = True


def _salvage(study: Study, dispatcher: Dispatcher | StageDispatcher, error: BaseException) -> None:
    """Record what had succeeded, and hang the result on the exception.

    Only the user's request ends the solvers. After an error they run on, for the next run to take up.
    """
    interrupted = isinstance(error, KeyboardInterrupt)
    for finished in dispatcher.abort(spare=isinstance(error, Exception)):
        with suppress(ProblemError):  # the first error is the one to report
            study.tell(*finished)
    dispatcher.tidy(study.record)
    attempts = find_attempts(study.directory, study.record.pending) if study.directory else ()
    if going := len({number for number, attempt in attempts if attempt.state() in ("queued", "running")}):
        error.add_note(
            f"{going} analys{'is is' if going == 1 else 'es are'} still queued or running, for the next "
            f"run to take up. To give up on that work: voropt cancel {quote(study.directory)}"
        )
    study.findings = [Finding("interrupted") if interrupted else Finding("run-error", error=str(error))]
    result = None
    with suppress(AnalysisError, ProblemError):
        result = study.result()
    vars(error)["result"] = result
    if interrupted and study.directory is not None:
        error.add_note(f"Every finished analysis is kept in {study.directory}. Run the same again to resume.")
    elif interrupted and result is not None:
        error.add_note(
            "The best design so far is this exception's `result`: at a prompt, sys.last_value.result."
        )
