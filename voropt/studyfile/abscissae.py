"""A table or a saved model holds a curve's values, but not the abscissae at which they were read.

Only the user can know those. The key ``abscissae`` is their word for it, as a hash, so that it lapses when
the study's abscissae change.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from problems.errors import ProblemError
from problems.external.fingerprints import hash_data
from problems.problem import Problem

Lists = list[Sequence[float]]


def read_at(responses: Mapping[str, Any], problem: Problem) -> Lists:
    """The ``at`` of each curve in use, among the entries of [responses]."""
    entries = (responses.get(name) for name in sorted(problem.responses))
    return [entry["at"] for entry in entries if isinstance(entry, Mapping) and "at" in entry]


def listed_beside(problem: Problem, sizes: Collection[int]) -> Lists:
    """The data that no formula uses, and that are as long as one of a model's curves."""
    spare = sorted(problem.data.keys() - {name for f in problem.formulas for name in f.data_names})
    return [problem.data[name].tolist() for name in spare if len(problem.data[name]) in set(sizes) - {1}]


def require_abscissae(wanted: Lists, given: str | None, source: str, setting: str) -> None:
    """`source` names the files that hold the curves, and `setting` shows the key in place of ``{}``."""
    stamp = hash_data([[f"{value:.9g}" for value in values] for values in wanted])[:8]
    if not wanted or given == stamp:
        return
    first = wanted[0]
    cause = "A table or a model does not record its curves' abscissae"
    if given:
        cause = "The study's abscissae have changed since they were confirmed"
    line = setting.replace("{}", f'abscissae = "{stamp}"')
    raise ProblemError(
        f"{cause}, and others would give a wrong fit. If the curves of {source} were read at the study's "
        f"own, {len(first)} from {min(first):g} to {max(first):g}, write {line}"
    )
