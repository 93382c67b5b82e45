"""An analysis in stages: what each takes, gives and costs, and the order that follows from that."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import Any, Protocol

from problems.array_variables import entry_names, gathered
from problems.constraints import Comparison, read_constraints
from problems.errors import ProblemError, about, shorten, suggestion
from problems.expressions.data import Data
from problems.expressions.expression import Derived
from problems.variables import Design, Variable, is_continuous, read_finite

OUTPUT = "_output"  # after a guess's name, it names the response that the guess must agree with
STAGE = "stage "  # begins the label of what belongs to one stage in a fingerprint


class Names(Protocol):
    """What a problem has named by the time that it links its stages."""

    variables: dict[str, Variable]
    data: Data
    derived: Derived

    @property
    def array_sizes(self) -> Mapping[str, int]: ...


@dataclass(frozen=True)
class Stage:
    """One part of an analysis. Give a `Problem` a dict of them, by name, in place of its analysis.

    Parameters
    ----------
    analysis
        A function of a dict that holds only the `inputs`, or a `Program`. None if the caller runs it.
    inputs
        Names of variables, and of other stages' outputs. By default they are all the variables, or for a
        program the names in its placeholders.
    outputs
        The responses that it gives; by default a program's named responses. One that has a variable's name
        closes a loop: the variable is its guess, and the result is the response ``<name>_output``.
    cost
        What a run costs at the true fidelity, in any unit that all the stages share.
    only_if
        A comparison of variables and other stages' outputs. Where it is false, the stage is not run and the
        design is infeasible.
    takes
        For a program: by the name of another stage, the files to copy from that stage's folder.
    timeout
        Seconds after which a run is killed and fails, in place of the study's own limit.
    """

    analysis: Callable[[Design], Any] | None
    inputs: Sequence[str] | None = None
    outputs: Sequence[str] | None = None
    _: KW_ONLY
    cost: float = 1
    only_if: str | None = None
    takes: Mapping[str, Sequence[str]] = field(default_factory=dict)
    timeout: float | None = None


@dataclass(frozen=True)
class Link:
    """A stage's place in its problem.

    Attributes
    ----------
    given : the stage, with its inputs and outputs spelt out.
    variables : the scalar variables that it is given.
    fed : the other stages' outputs that it is given, each with the name of that stage.
    outputs : the response that each of its outputs becomes.
    conditions : the comparisons of its ``only_if``.
    after : the stages that must have been run first, however indirectly.
    upstream : those of them on which its outputs depend, which a mere condition's do not.
    depends_on : the scalar variables on which its outputs depend, directly or through `upstream`.
    """

    given: Stage
    variables: tuple[str, ...]
    fed: Mapping[str, str]
    outputs: Mapping[str, str]
    conditions: tuple[Comparison, ...]
    after: frozenset[str]
    upstream: frozenset[str]
    depends_on: tuple[str, ...]

    @property
    def responses(self) -> tuple[str, ...]:
        return tuple(self.outputs.values())


class Staged:
    """What the stages' own analyses have to say of the whole. A study runs them one by one."""

    def __init__(self, links: Mapping[str, Link]) -> None:
        self.links = links
        self.named_responses = self.all_responses = tuple(r for k in links.values() for r in k.responses)
        self.converted_units = {
            link.outputs[name]: unit
            for link in links.values()
            for name, unit in getattr(link.given.analysis, "converted_units", {}).items()
            if name in link.outputs
        }

    def __call__(self, x: Design) -> Any:
        raise ProblemError("An analysis in stages is run by a study. Use minimize(problem, designs=[x]).")

    @property
    def fingerprint(self) -> dict[str, str]:
        found: dict[str, str] = {}
        for name, link in self.links.items():
            own = dict(getattr(link.given.analysis, "fingerprint", None) or {})
            own["list of inputs"] = repr((sorted(link.given.inputs or ()), sorted(link.given.takes.items())))
            own["list of outputs"] = repr(sorted(link.outputs))
            found |= {f"{STAGE}{name}: {label}": value for label, value in own.items()}
        return found

    def snap(self, x: Design, variables: Mapping[str, Variable]) -> Design:
        for link in self.links.values():
            if snap := getattr(link.given.analysis, "snap", None):
                own = {name: variables[name] for name in link.variables}
                x = x | snap({name: x[name] for name in own}, own)
        return x


def stage_in(label: str) -> str | None:
    """The stage to which a label of a fingerprint belongs, if it belongs to one."""
    return label.removeprefix(STAGE).partition(":")[0] if label.startswith(STAGE) else None


def link_stages(stages: Mapping[str, Stage], problem: Names) -> dict[str, Link]:
    """The stages in an order in which they can run, the cheapest first. Raises ProblemError if none can."""
    if not stages:
        raise ProblemError("Give at least one stage, as in {'static': Stage(static, outputs=['stress'])}.")
    stages = {name: _spelt_out(name, stage, stages, problem) for name, stage in stages.items()}
    outputs = {name: _responses(name, stage, problem) for name, stage in stages.items()}
    givers: dict[str, str] = {}
    for name, own in outputs.items():
        for output, response in own.items():
            if (rival := givers.setdefault(response, name)) != name:
                raise ProblemError(f"Stages {rival!r} and {name!r} both give {output!r}. Rename one output.")
    parts = {name: _wiring(name, stage, givers, problem) for name, stage in stages.items()}
    feeders = {name: {*fed.values(), *stages[name].takes} for name, (_, fed, _) in parts.items()}
    before = {
        name: feeders[name] | {givers[key] for c in conditions for key in c.names if key in givers}
        for name, (_, _, conditions) in parts.items()
    }
    links: dict[str, Link] = {}
    for name in _in_order(before, stages):
        variables, fed, conditions = parts[name]
        after = frozenset(before[name]).union(*(links[other].after for other in before[name]))
        upstream = frozenset(feeders[name]).union(*(links[other].upstream for other in feeders[name]))
        reached = {*variables, *(key for other in upstream for key in links[other].variables)}
        depends_on = tuple(key for key in problem.variables if key in reached)
        links[name] = Link(
            stages[name], variables, fed, outputs[name], conditions, after, upstream, depends_on
        )
    return links


def guesses(links: Mapping[str, Link]) -> dict[str, str]:
    """The name of each loop's guess, with that of the response that it must agree with."""
    return {old: new for link in links.values() for old, new in link.outputs.items() if old != new}


def closes_loop(links: Mapping[str, Link], constraint: Comparison) -> bool:
    return constraint.equality and guesses(links).get(constraint.limit.text) == constraint.quantity.text


def implied_constraints(links: Mapping[str, Link], problem: Names) -> list[Comparison]:
    """Each ``only_if``, and for each loop that its guess and its output agree."""
    loops = [f"{new} == {old}" for old, new in guesses(links).items()]
    conditions = (condition for link in links.values() for condition in link.conditions)
    return [*conditions, *read_constraints(loops, problem.variables)]


def _spelt_out(name: Any, stage: Any, stages: Mapping[str, Any], problem: Names) -> Stage:
    # It names a folder too, on systems that ignore case as well.
    if not (isinstance(name, str) and name.isascii() and name.replace("-", "_").isidentifier()):
        raise ProblemError(f"A stage's name is a word of letters, digits, _ and -, not {name!r}.")
    if twin := next((k for k in stages if k != name and str(k).lower() == name.lower()), None):
        raise ProblemError(f"Stages {name!r} and {twin!r} would share a folder. Rename one.")
    with about(f"Stage {name!r}"):
        if not isinstance(stage, Stage):
            raise ProblemError(f"give Stage(function, outputs=[...]), not {shorten(repr(stage))}.")
        analysis: Any = stage.analysis
        if analysis is not None and not callable(analysis):
            raise ProblemError(
                f"its analysis must be a function or a program, not {shorten(repr(analysis))}."
            )
        if problem.derived and hasattr(analysis, "with_derived"):
            analysis = analysis.with_derived(problem.derived)
        if (cost := read_finite(stage.cost, "its cost")) <= 0:
            raise ProblemError(f"its cost must be above 0, not {cost:g}. Give roughly how long it takes.")
        if stage.timeout is not None and read_finite(stage.timeout, "its timeout") <= 0:
            raise ProblemError("its timeout must be a number of seconds above 0.")
        inputs = getattr(analysis, "input_names", None) if stage.inputs is None else stage.inputs
        inputs = gathered(dict.fromkeys(problem.variables), problem.array_sizes) if inputs is None else inputs
        outputs = getattr(analysis, "named_responses", None) if stage.outputs is None else stage.outputs
        gives_files = any(name in (getattr(other, "takes", None) or ()) for other in stages.values())
        if not (outputs := _names(outputs or (), "outputs")) and not gives_files:
            raise ProblemError("it has no outputs. Name the responses that it gives, as in outputs=['mass'].")
        takes = _read_takes(stage.takes, analysis, stages)
    inputs = _names(inputs, "inputs")
    return Stage(
        analysis, inputs, outputs, cost=cost, only_if=stage.only_if, takes=takes, timeout=stage.timeout
    )


def _read_takes(given: Any, analysis: Any, stages: Mapping[str, Any]) -> dict[str, tuple[str, ...]]:
    if not isinstance(given, Mapping):
        raise ProblemError("give takes by stage, as in takes={'meshing': ['mesh.inp']}.")
    for other in given:
        if other not in stages:
            raise ProblemError(
                f"it takes files from {other!r}, which is no stage.{suggestion(other, stages)}"
            )
        for party in (analysis, getattr(stages[other], "analysis", None)):
            if party is not None and not hasattr(party, "run_in"):
                raise ProblemError(
                    f"it takes files from {other!r}, but a function has no folder. Make both programs, "
                    "or pass the values as inputs."
                )
    return {other: _names(files, "files") for other, files in given.items()}


def _names(given: Any, what: str) -> tuple[str, ...]:
    names = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if not all(isinstance(name, str) for name in names):
        raise ProblemError(f"A stage's {what} are a list of names, not {shorten(repr(given))}.")
    return tuple(dict.fromkeys(names))


def _responses(name: str, stage: Stage, problem: Names) -> dict[str, str]:
    responses = {}
    for output in stage.outputs or ():
        guesses = [problem.variables[key] for key in _scalars(output, problem)]
        if any(not is_continuous(guess) or guess.lower == guess.upper for guess in guesses):
            raise ProblemError(
                f"Stage {name!r} gives {output!r}, so that variable is its guess in a loop, and must be real "
                "with a range. If the stage only echoes it, leave it out of the outputs."
            )
        responses[output] = response = output + OUTPUT * bool(guesses)
        if _scalars(response, problem) or response in problem.derived or response in problem.data:
            raise ProblemError(f"Stage {name!r} gives {response!r}, which names something else. Rename one.")
    return responses


def _wiring(
    name: str, stage: Stage, givers: Mapping[str, str], problem: Names
) -> tuple[tuple[str, ...], dict[str, str], tuple[Comparison, ...]]:
    """Its `variables`, `fed` and `conditions`, as in `Link`."""
    variables: list[str] = []
    with about(f"Stage {name!r}"):
        conditions = read_constraints(stage.only_if, problem.variables, problem.data, problem.derived)
        for key in (*(stage.inputs or ()), *(key for c in conditions for key in c.names)):
            if key not in givers and not _scalars(key, problem):
                raise ProblemError(
                    f"it uses {key!r}, which is neither a variable nor a stage's output."
                    f"{suggestion(key, [*problem.variables, *problem.array_sizes, *givers])}"
                )
    for key in stage.inputs or ():
        variables += _scalars(key, problem)
    fed = {key: givers[key] for key in stage.inputs or () if key in givers}
    return tuple(dict.fromkeys(variables)), fed, conditions


def _scalars(name: str, problem: Names) -> list[str]:
    """The scalar variables that go by this name, which may be an array's."""
    size = problem.array_sizes.get(name)
    return list(entry_names(name, size)) if size else [name] * (name in problem.variables)


def _in_order(before: Mapping[str, set[str]], stages: Mapping[str, Stage]) -> list[str]:
    try:
        TopologicalSorter({name: sorted(own) for name, own in before.items()}).prepare()
    except CycleError as error:
        raise ProblemError(
            f"The stages wait for each other: {' -> '.join(error.args[1])}. To close such a loop, add a "
            "variable with the name and the likely range of an output in it, which is then its guess."
        ) from None
    order: list[str] = []
    while free := [name for name in stages if name not in order and before[name] <= set(order)]:
        order.append(min(free, key=lambda name: stages[name].cost))
    return order
