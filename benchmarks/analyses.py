"""Count the analyses that our methods and their peers need to come within 0.1 % of an optimum.

Runs are kept in one file a suite and used again, so an interrupted benchmark resumes. After changing a
method, name it in --fresh. Peers that have runs on file are always shown, and the ratio is to the best.
"""

import argparse
import json
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from . import suites
from .peers import PEERS
from .profiles import draw_profiles
from .runs import RESULTS, Job, Run, append_run, key, perform, read_runs
from .scoring import Scores

OUR_SEEDS = 20
PEER_SEEDS = {"slsqp": 10, "cobyla": 10, "cobyqa": 10, "cobyqa-once": 1, "egobox": 3}


def seed_range(text: str) -> range:
    """Read "5" as five seeds from 0, and "5-9" as seeds 5 to 9."""
    first, dash, last = text.partition("-")
    seeds = range(int(first), int(last) + 1) if dash else range(int(first))
    if not seeds:
        raise ValueError(text)
    return seeds


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.analyses", description=__doc__)
    add = parser.add_argument
    add("--suite", nargs="+", default=["open"], choices=suites.NAMES)
    add(
        "--methods",
        nargs="*",
        default=["voronoi", "slsqp", "cobyla", "cobyqa", "egobox"],
        help="ours or peers (default: %(default)s)",
    )
    add("--problems", nargs="+", help="only these")
    add("--seeds", type=seed_range, help=f"a count, or FIRST-LAST (default: {OUR_SEEDS}; peers {PEER_SEEDS})")
    add("--options", nargs="+", type=json.loads, default=[{}], help="JSON for our methods, a column each")
    add("--tag", help="added to the labels of our methods, to keep versions apart")
    add("--beside", nargs="+", default=[], metavar="LABEL", help="also show these columns from the file")
    add("--fresh", nargs="+", default=[], metavar="METHOD", help="run these again, whatever is on file")
    add("--cpu-cap", type=float, default=float("inf"), metavar="SECONDS", help="stop a run that takes longer")
    add("--jobs", type=int, default=1, help="processes")
    add("--results", type=Path, default=RESULTS, help="folder for runs and profiles")
    arguments = parser.parse_args(argv)
    known = [name for suite in arguments.suite for name in suites.load(suite)]
    if unknown := set(arguments.problems or []) - set(known):
        parser.error(f"no problem {', '.join(sorted(unknown))}; choose from {', '.join(known)}")
    if not all(isinstance(options, dict) for options in arguments.options):
        parser.error("""--options takes JSON objects, such as '{"rule3": false}'""")
    return arguments


def plan(arguments: argparse.Namespace, suite: str, problems: Sequence[str]) -> list[Job]:
    """Every run asked for, ordered by seed so that a partial benchmark covers all problems."""
    jobs = []
    for method in arguments.methods:
        seeds = arguments.seeds or range(PEER_SEEDS.get(method, OUR_SEEDS))
        for options in [{}] if method in PEERS else arguments.options:
            tags = [arguments.tag] if arguments.tag and method not in PEERS else []
            label = " ".join([method, *tags, *(f"{name}={options[name]}" for name in sorted(options))])
            jobs += [
                Job(suite, label, problem, seed, method, options, arguments.cpu_cap)
                for problem in problems
                for seed in seeds
            ]
    return sorted(jobs, key=lambda job: job.seed)


def perform_all(jobs: Sequence[Job], processes: int) -> Iterator[Run]:
    if processes <= 1:
        yield from map(perform, jobs)
        return
    with ProcessPoolExecutor(processes, mp_context=get_context("spawn")) as pool:
        yield from pool.map(perform, jobs)


def benchmark(arguments: argparse.Namespace, suite: str) -> None:
    problems = [name for name in suites.load(suite) if name in (arguments.problems or [name])]
    path = arguments.results / f"{suite}.jsonl"
    runs, jobs = read_runs(path), plan(arguments, suite, problems)
    missing = [job for job in jobs if key(job) not in runs or job.method in arguments.fresh]
    for count, run in enumerate(perform_all(missing, arguments.jobs), 1):
        runs[key(run)] = run
        append_run(path, run)
        if sys.stderr.isatty():
            print(f"\r{suite}: {count} of {len(missing)} runs", end="", file=sys.stderr, flush=True)

    others = [label for label in [*arguments.beside, *PEERS] if label not in {job.label for job in jobs}]
    beside = [run for label in others for run in runs.values() if run.label == label]
    scores = Scores(run for run in [*(runs[key(job)] for job in jobs), *beside] if run.problem in problems)
    if scores.runs:
        print(f"\n## {suite}\n", scores.table(problems), "", *scores.remarks(), sep="\n")
        draw_profiles(scores, f"{suite} suite, {len(problems)} problems", path.with_suffix(".png"))
        print(f"Data profiles: {path.with_suffix('.png')}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> None:
    arguments = parse(argv)
    for suite in arguments.suite:
        benchmark(arguments, suite)


if __name__ == "__main__":
    main()
