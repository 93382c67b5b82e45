"""An analysis in stages: what each takes, gives and costs, and the order that follows from that."""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, field, replace
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any, Protocol

from problems.array_variables import entry_names, flattened, gathered
from problems.constraints import Comparison, read_constraints
from problems.errors import AnalysisError, ProblemError, shorten, suggestion
from problems.expressions.data import Data
from problems.expressions.expression import Derived
from problems.external.handover import sealed_files
from problems.variables import Design, Variable, is_continuous, read_finite

OUTPUT = "_output"  # after a guess's name, it names the response that the guess must agree with
STAGE = "stage "  # begins the label of what belongs to one stage in a fingerprint
OUTPUTS = "list of outputs"  # a label in a stage's fingerprint


class StageError(ProblemError):
    """A mistake in one `stage`, under the `key` of its `Stage`. A study file finds the line by those."""

    def __init__(self, stage: str, key: str, reason: str) -> None:
        super().__init__(stage, key, reason)
        self.stage, self.key, self.reason = stage, key, reason

    def __str__(self) -> str:
        return f"Stage {self.stage!r}: {self.reason}"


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
        program the names in its placeholders. With Dakota's files they are both.
    outputs
        The responses that it gives; by default a program's named responses. One that has a variable's name
        closes a loop: the variable is its guess, and the result is the response ``<name>_output``.
    cost
        What a run costs at the true fidelity, in any unit that all the stages share.
    only_if
        A comparison of variables and other stages' outputs. Where it is false, the stage is not run and the
        design is infeasible.
    takes
        For a program: by the name of another stage, the files, folders or wildcards to copy from its folder.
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
class Role:
    """What a program is told of its stage: the outputs that it is `fed` and its own, and files by name."""

    fed: tuple[str, ...]
    outputs: tuple[str, ...]
    takes: tuple[str, ...]
    gives: tuple[str, ...]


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

    def __init__(self, links: Mapping[str, Link], arrays: Mapping[str, int]) -> None:
        self.links, self._arrays = links, arrays
        self.named_responses = self.all_responses = tuple(r for k in links.values() for r in k.responses)
        self.converted_units = {
            link.outputs[name]: unit
            for link in links.values()
            for name, unit in getattr(link.given.analysis, "converted_units", {}).items()
            if name in link.outputs
        }

    def __call__(self, x: Design) -> dict[str, Any]:
        """The responses of each stage that its ``only_if`` allows. Programs run in temporary folders."""
        responses: dict[str, Any] = {}
        done: dict[str, Path] = {}
        scratch = (getattr(link.given.analysis, "_scratch", None) for link in self.links.values())
        with tempfile.TemporaryDirectory("", "voropt-", next(filter(None, scratch), None), True) as root:
            for stage, link in self.links.items():
                values = responses | flattened(x, self._arrays)
                if link.after <= done.keys() and all(c.check(values).satisfied for c in link.conditions):
                    done[stage] = Path(root, stage)
                    responses |= _declared(stage, link, self.run(stage, values, done))
        return responses

    def inputs(self, stage: str, values: Mapping[str, Any]) -> Design:
        """What the stage is given, out of the scalar variables and the other stages' responses."""
        link = self.links[stage]
        whole = {name: size for name, size in self._arrays.items() if name in (link.given.inputs or ())}
        return gathered({name: values[name] for name in (*link.variables, *link.fed)}, whole)

    def run(self, stage: str, values: Mapping[str, Any], folders: Mapping[str, Path]) -> Any:
        """What one stage returns, outside any study. `folders` has its own, and those that it takes from."""
        given, files = self.links[stage].given, dict[str, Path]()
        analysis: Any = given.analysis
        if analysis is None:
            raise StageError(stage, "analysis", "it has no analysis to run. Give it one.")
        if not hasattr(analysis, "run_in"):
            return analysis(self.inputs(stage, values))
        for other, names in given.takes.items():
            if (found := sealed_files(folders[other], names)) is None:
                raise AnalysisError(f"The files of stage {other} are gone from {folders[other]}.")
            files |= found
        analysis = analysis.taking(files) if files else analysis
        return analysis.run_in(self.inputs(stage, values), folders[stage], 1)

    @property
    def fingerprint(self) -> dict[str, str]:
        found: dict[str, str] = {}
        for name, link in self.links.items():
            own = dict(getattr(link.given.analysis, "fingerprint", None) or {})
            own["list of inputs"] = repr((sorted(link.given.inputs or ()), sorted(link.given.takes.items())))
            own[OUTPUTS] = repr(sorted(link.outputs))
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


def own_label(label: str) -> str:
    """The label as it would be if its stage were the whole analysis."""
    return label.partition(": ")[2] if stage_in(label) else label


def is_by_hand(analysis: Any) -> bool:
    """Whether the caller has to run it, or one of its stages."""
    links = analysis.links.values() if isinstance(analysis, Staged) else ()
    return analysis is None or any(link.given.analysis is None for link in links)


def link_stages(stages: Mapping[str, Stage], problem: Names) -> dict[str, Link]:
    """The stages in an order in which they can run, the cheapest first. Raises ProblemError if none can."""
    if not stages:
        raise ProblemError("Give at least one stage, as in {'static': Stage(static, outputs=['stress'])}.")
    for name, stage in stages.items():
        _check_stage(name, stage, stages)
    takes = {name: _read_takes(name, stages) for name in stages}
    stages = {name: _spelt_out(name, stage, takes, problem) for name, stage in stages.items()}
    outputs = {name: _responses(name, stage, problem) for name, stage in stages.items()}
    givers: dict[str, str] = {}
    for name, own in outputs.items():
        for output, response in own.items():
            if (rival := givers.setdefault(response, name)) != name:
                reason = f"stages {rival!r} and {name!r} both give {output!r}. Rename one output."
                raise StageError(name, "outputs", reason)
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


def refuse_conditions(links: Mapping[str, Link], who: str) -> None:
    for name in (name for name, link in links.items() if link.conditions):
        raise ProblemError(
            f"{who} needs every response of every design, which the only_if of stage {name!r} would "
            "withhold. Move that comparison to the constraints."
        )


def refuse_scattered_loops(links: Mapping[str, Link], scatters: Iterable[str], used: Iterable[str]) -> None:
    """A loop is closed only at the nominal design, so a statistic of the `used` names must not rest on one.

    Each part would keep the nominal guess, and what scatter does through the loop would be left out.
    """
    reach = {name: link.depends_on for link in links.values() for name in link.responses}

    def bears(causes: Iterable[str], name: str) -> bool:
        return any(
            cause in (key, key.rpartition("[")[0]) for key in reach.get(name, [name]) for cause in causes
        )

    loops, moved = guesses(links), list[str]()
    for _ in loops:  # one loop may move the next
        moved = [guess for guess, output in loops.items() if bears([*scatters, *moved], output)]
    for guess in (guess for name in used for guess in moved if bears([guess], name)):
        raise ProblemError(
            f"Scatter reaches the loop of {guess!r}, which is closed only at the nominal design, so its "
            "statistics would be wrong. Make the loop one stage that iterates until it has converged."
        )


def with_fed_noise(links: Mapping[str, Link], noisy: Iterable[str]) -> list[str]:
    """The `noisy` responses, and those of every stage that is fed one, or takes a noisy stage's files."""
    names, stages = set(noisy), set[str]()
    for stage, link in links.items():
        is_fed = not (names.isdisjoint(link.fed) and stages.isdisjoint(link.given.takes))
        names.update(link.responses if is_fed else ())
        if is_fed or not names.isdisjoint(link.responses):
            stages.add(stage)
    return sorted(names)


def implied_constraints(links: Mapping[str, Link], problem: Names) -> list[Comparison]:
    """Each ``only_if``, and for each loop that its guess and its output agree."""
    loops = [f"{new} == {old}" for old, new in guesses(links).items()]
    conditions = (condition for link in links.values() for condition in link.conditions)
    return [*conditions, *read_constraints(loops, problem.variables)]


@contextmanager
def _about(stage: str, key: str) -> Iterator[None]:
    try:
        yield
    except ProblemError as error:
        raise StageError(stage, key, str(error)) from None


def _declared(stage: str, link: Link, output: Any) -> dict[str, Any]:
    """The stage's responses among what it returned, without their gradients."""
    output = output._asdict() if hasattr(output, "_asdict") else output
    if not hasattr(output, "keys") or set(output.keys()) == {"value", "gradient"}:
        output = dict.fromkeys(link.outputs, output) if len(link.outputs) == 1 else {}
    for name in (name for name in link.outputs if name not in output):
        raise AnalysisError(f"Stage {stage} did not return {name!r}.")
    found = {new: output[name] for name, new in link.outputs.items()}
    return {name: value["value"] if isinstance(value, Mapping) else value for name, value in found.items()}


def _check_stage(name: Any, stage: Any, stages: Mapping[str, Any]) -> None:
    # It names a folder too, on systems that ignore case as well.
    if not (isinstance(name, str) and name.isascii() and name.replace("-", "_").isidentifier()):
        raise StageError(name, "", "A stage's name is a word of letters, digits, _ and -. Rename it.")
    if twin := next((k for k in stages if k != name and str(k).lower() == name.lower()), None):
        raise StageError(name, "", f"stages {name!r} and {twin!r} would share a folder. Rename one.")
    if not isinstance(stage, Stage):
        raise StageError(name, "", f"give Stage(function, outputs=[...]), not {shorten(repr(stage))}.")
    if stage.analysis is not None and not callable(stage.analysis):
        reason = f"its analysis must be a function or a program, not {shorten(repr(stage.analysis))}."
        raise StageError(name, "", reason)
    with _about(name, "cost"):
        if (cost := read_finite(stage.cost, "its cost")) <= 0:
            raise ProblemError(f"its cost must be above 0, not {cost:g}. Give roughly how long it takes.")
    with _about(name, "timeout"):
        if stage.timeout is not None and read_finite(stage.timeout, "its timeout") <= 0:
            raise ProblemError("its timeout must be a number of seconds above 0.")


def _read_takes(name: str, stages: Mapping[str, Stage]) -> dict[str, tuple[str, ...]]:
    with _about(name, "takes"):
        if not isinstance(given := stages[name].takes, Mapping):
            raise ProblemError("give takes by stage, as in takes={'meshing': ['mesh.inp']}.")
        for other in given:
            if other not in stages:
                raise ProblemError(
                    f"it takes files from {other!r}, which is no stage.{suggestion(other, stages)}"
                )
            for party in (stages[name].analysis, stages[other].analysis):
                if party is not None and not hasattr(party, "in_role"):
                    raise ProblemError(
                        f"it takes files from {other!r}, but a function has no folder. Make both programs, "
                        "or pass the values as inputs."
                    )
        takes = {other: _names(files, "files") for other, files in given.items()}
        files = [file for own in takes.values() for file in own]
        if twice := next((file for file in files if files.count(file) > 1), None):
            raise ProblemError(f"it takes {twice} from two stages. Have one of them write another name.")
    return takes


def _spelt_out(
    name: str, stage: Stage, takes: Mapping[str, Mapping[str, tuple[str, ...]]], problem: Names
) -> Stage:
    analysis: Any = stage.analysis
    with _about(name, "inputs"):
        if problem.derived and hasattr(analysis, "with_derived"):
            analysis = analysis.with_derived(problem.derived)
        inputs = _read_inputs(stage, analysis, problem)
    with _about(name, "outputs"):
        outputs = getattr(analysis, "named_responses", None) if stage.outputs is None else stage.outputs
        outputs = _names(() if outputs is None else outputs, "outputs")
        if not outputs and not any(name in own for own in takes.values()):
            raise ProblemError("it has no outputs. Name the responses that it gives, as in outputs=['mass'].")
        every = getattr(analysis, "all_responses", None) or outputs
        for output in (output for output in outputs if output not in every):
            raise ProblemError(f"its driver has no response {output!r}.{suggestion(output, every)}")
    if hasattr(analysis, "in_role"):
        fed = tuple(key for key in inputs if not _scalars(key, problem))
        taken = tuple(file for own in takes[name].values() for file in own)
        gives = tuple(file for own in takes.values() for file in own.get(name, ()))
        with _about(name, "takes"):
            analysis = analysis.in_role(Role(fed, outputs, taken, gives))
    return replace(
        stage, analysis=analysis, inputs=inputs, outputs=outputs, cost=float(stage.cost), takes=takes[name]
    )


def _read_inputs(stage: Stage, analysis: Any, problem: Names) -> tuple[str, ...]:
    is_program = hasattr(analysis, "in_role")
    if stage.inputs is not None:
        inputs = _names(stage.inputs, "inputs")
        covered = {*inputs, *(key for name in inputs for key in _scalars(name, problem))}
        for each in analysis.placeholders if is_program else ():
            for key in (key for key in each.over(problem.variables).expression.names if key not in covered):
                raise ProblemError(f"it uses {key!r} in {each.place}. Add that to its inputs.")
        return inputs
    is_known = is_program and (analysis.placeholders or stage.takes)
    seen = analysis.input_names(problem.variables) if is_known else list(problem.variables)
    whole = {name: n for name, n in problem.array_sizes.items() if set(entry_names(name, n)) <= set(seen)}
    return tuple(gathered(dict.fromkeys(seen), whole))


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
            raise StageError(
                name,
                "outputs",
                f"it gives {output!r}, so that variable is its guess in a loop, and must be real with a "
                "range. If the stage only echoes it, leave it out of the outputs.",
            )
        responses[output] = response = output + OUTPUT * bool(guesses)
        if _scalars(response, problem) or response in problem.derived or response in problem.data:
            raise StageError(
                name, "outputs", f"it gives {response!r}, which names something else. Rename one."
            )
    return responses


def _wiring(
    name: str, stage: Stage, givers: Mapping[str, str], problem: Names
) -> tuple[tuple[str, ...], dict[str, str], tuple[Comparison, ...]]:
    """Its `variables`, `fed` and `conditions`, as in `Link`."""
    variables: list[str] = []
    with _about(name, "only_if"):
        conditions = read_constraints(stage.only_if, problem.variables, problem.data, problem.derived)
    used = dict.fromkeys(stage.inputs or (), "inputs") | {k: "only_if" for c in conditions for k in c.names}
    for key, where in used.items():
        if key not in givers and not _scalars(key, problem):
            texts = getattr(stage.analysis, "placeholders", ())
            place = next((f" in {each.place}" for each in texts if key in each.expression.names), "")
            raise StageError(
                name,
                where,
                f"it uses {key!r}{place}, which is neither a variable nor a stage's output."
                f"{suggestion(key, [*problem.variables, *problem.array_sizes, *givers])}",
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
        raise StageError(
            error.args[1][0],
            "inputs",
            f"the stages wait for each other: {' -> '.join(error.args[1])}. To close such a loop, add a "
            "variable with the name and the likely range of an output in it, which is then its guess.",
        ) from None
    order: list[str] = []
    while free := [name for name in stages if name not in order and before[name] <= set(order)]:
        order.append(min(free, key=lambda name: stages[name].cost))
    return order
