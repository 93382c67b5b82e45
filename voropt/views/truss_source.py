"""Finding a study's truss, whose geometry the journal does not hold."""

import runpy
import sys
from pathlib import Path

from problems.benchmarks import benchmark
from problems.errors import ProblemError, suggestion
from problems.problem import Problem
from problems.structures import TrussAnalysis
from voropt.report.errors import ReportError


def find_truss(problem: Problem, given: TrussAnalysis | str | None) -> TrussAnalysis | None:
    """The one that is given, else the problem's own, else that of the benchmark whose name it has."""
    if given is None:
        analysis = problem.analysis or _benchmark_analysis(problem)
        return analysis if isinstance(analysis, TrussAnalysis) else None
    found = _load(given) if isinstance(given, str) else given
    found = found.analysis if isinstance(found, Problem) else found
    if not isinstance(found, TrussAnalysis):
        raise ReportError(f"{given!r} is neither a TrussAnalysis nor a Problem that has one.")
    return found


def _benchmark_analysis(problem: Problem) -> object:
    try:
        known = benchmark(problem.name)
    except ProblemError:
        return None
    return known.analysis if known.variables == problem.variables else None


def _load(text: str) -> object:
    file, _, name = text.rpartition(":")
    path = Path(file).expanduser()
    if not name.isidentifier() or path.suffix != ".py":
        raise ReportError(f"Name the file and the truss in it, as in 'model.py:truss', not {text!r}.")
    if not path.is_file():
        raise ReportError(f"{path} does not exist. Check the path.")
    sys.path.append(folder := str(path.absolute().parent))  # for the modules beside it
    try:
        names = runpy.run_path(str(path))
    except (Exception, SystemExit) as error:
        raise ReportError(f"{path} cannot be loaded: {type(error).__name__}: {error}") from None
    finally:
        sys.path.remove(folder)
    if name not in names:
        raise ReportError(f"{path} defines no {name!r}.{suggestion(name, names)}")
    return names[name]
