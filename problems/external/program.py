"""An external program as an analysis."""

import os
import uuid
import warnings
from collections.abc import Collection, Mapping, Sequence
from copy import copy, deepcopy
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from problems.array_variables import flattened
from problems.errors import AnalysisError, ProblemError
from problems.expressions import Expression
from problems.expressions.expression import Derived
from problems.external import handover, processes, scripts
from problems.external.attempts import unwatched, verdict
from problems.external.attempts.attempt import Attempt, make_fresh
from problems.external.attempts.running import Inherited, Resumable, await_end, launch
from problems.external.command import Step, find_helpers, provide_for_copies, refuse_scripts_in_links
from problems.external.complaints import find_complaint, quoting
from problems.external.errors import Lost, Obstacle
from problems.external.fingerprints import RESPONSE, hash_data, hash_path
from problems.external.folders import STDOUT, with_last_lines
from problems.external.formats import Format
from problems.external.inputs import Inputs, locate, stays_inside
from problems.external.outputs import read_outputs, remove_stale, result_files
from problems.external.planning import plan_steps
from problems.external.program_settings import ProgramSettings
from problems.external.rounding import Rounding
from problems.external.settings import SettingError
from problems.external.template import Placeholder, Template
from problems.stages import Role
from problems.variables import Design, Variable


class Program(Resumable):
    """Runs a command in a fresh folder for each design, and reads the responses from its output.

    ``Program("ccx -i beam", templates=["beam.inp"], responses={"tip": {"file": "beam.dat", "regex": ...}})``

    Parameters
    ----------
    command
        One line, or a list of steps, each a line or a list of arguments. There is no shell.
    base
        The folder that paths are relative to.
    **settings
        The keys of a study file's [analysis] table: `templates`, `files`, `links`, `output`, `failure`,
        `success`, `exit_codes`, `timeout`, `keep`, `environment`, `delimiters`, `encoding`, `dakota`,
        `queue` and `remote`; and `responses`, as in its [responses] table. See docs/programs.md.

    Raises ProblemError at once for a missing file or program, or a bad setting.
    """

    _role: Role | None = None  # if it is a stage
    _taken: Mapping[str, Path] = {}

    def __init__(
        self, command: str | Sequence[str | Sequence[str]], *, base: str | Path = ".", **settings: Any
    ) -> None:
        super().__init__()
        self.base = Path(base).resolve()
        self.settings: ProgramSettings = ProgramSettings.read({"command": command, **settings})
        given = self.settings
        sources = [locate(getattr(given, key), self.base, key) for key in ("templates", "files", "links")]
        self._inputs = Inputs(sources[0], sources[1], sources[2], given.delimiters, given.encoding)
        self._environment = {
            name: Template(text, f"environment.{name}", given.delimiters)
            for name, text in given.environment.items()
        }
        self._queue = given.queue.commands(self.base) if given.queue else None
        self._scratch = self.base if self._queue else None  # a job's node has a temporary folder of its own
        self._steps = self._read_steps()
        refuse_scripts_in_links(self._steps, self._inputs)
        provide_for_copies(self._steps, self._inputs, self.base)
        python_path = given.environment.get("PYTHONPATH", "")
        self._helpers = find_helpers(self._steps, self._inputs, self.base, python_path)
        self._needs = [*sources[1].values(), *sources[2].values(), *self._helpers]
        self._needs += [path for step in self._steps for path in step.sources.values()]
        texts = [template for template, _, _ in self._inputs.templates.values()]
        texts += [text for step in self._steps for text in [*step.arguments, *step.redirections.values()]]
        texts += self._environment.values()
        self._texts = texts
        self._derived: dict[str, str] = {}  # hashes of the formulas that the placeholders name
        self._variables: dict[str, Variable] = {}
        self._rounding = Rounding(self.placeholders)

    def __repr__(self) -> str:
        return f"<Program {', '.join(step.name for step in self._steps)}>"

    @property
    def placeholders(self) -> list[Placeholder]:
        return [each for text in self._texts for each in text.placeholders]

    def with_derived(self, derived: Derived) -> "Program":
        """Itself, unless its placeholders name some of these. Then a copy, as problems may share it."""
        if not (
            used := derived.keys() & {name for each in self.placeholders for name in each.expression.names}
        ):
            return self
        program = deepcopy(self)
        for text in program._texts:
            text.define(derived)
        for name in sorted(used):
            steps = [np.array(step.what).tolist() for step in derived[name].steps]
            program._derived[f"derived value {name}"] = hash_data(steps)
        program._variables = {}
        vars(program).pop("fingerprint", None)
        return program

    def input_names(self, variables: Collection[str]) -> list[str]:
        """What it would see of a design: the names in its placeholders, and in Dakota's file all of these."""
        written = (name for each in self.placeholders for name in each.over(variables).expression.names)
        return list(dict.fromkeys([*(variables if self.settings.dakota else ()), *written]))

    def in_role(self, role: Role) -> "Program":
        """A copy to serve as a stage."""
        for name in role.takes:
            if not stays_inside(name) or not Path(name).parts:
                raise ProblemError(f"it takes {name!r}. Name a file within the other stage's folder.")
            if rival := self._inputs.rival_of(name):
                raise ProblemError(f"it takes {name}, but has a {rival} of its own. Leave out one of them.")
            if Path(name).as_posix() in result_files(self.settings, 1):
                raise ProblemError(
                    f"it takes {name}, and reads its own results from that too, so old ones could pass for "
                    "new. Have it write another file, or read them in the stage that writes this one."
                )
        program = copy(self)
        program._role, program._variables, program._identity = role, {}, uuid.uuid4().hex
        return program

    def taking(self, files: Mapping[str, Path]) -> "Program":
        """A copy for one run, whose folder also gets these files of other stages."""
        program = copy(self)
        program._taken = files
        return program

    @property
    def named_responses(self) -> tuple[str, ...]:
        """Those with a reader or in Dakota's list. Any other is a line that the program happened to print."""
        return (*(self.settings.dakota.responses if self.settings.dakota else ()), *self.settings.responses)

    @property
    def all_responses(self) -> tuple[str, ...] | None:
        """None unless they are known before it has run."""
        return self.named_responses if self.settings.dakota else None

    @property
    def converted_units(self) -> dict[str, str]:
        """The units that readers convert to. A reader's formula may make another of it."""
        readers = ((name, reader.model_dump()) for name, reader in self.settings.responses.items())
        return {name: own["unit"] for name, own in readers if own.get("unit") and not own.get("formula")}

    def prepare(self, variables: Mapping[str, Variable]) -> None:
        """Check the placeholders against a problem's variables, and remember their kinds."""
        fed = self._role.fed if self._role else ()
        for placeholder in self.placeholders:
            placeholder.check(variables, fed)
        placeholders = [placeholder.over(variables) for placeholder in self.placeholders]
        placeholders = [each for each in placeholders if variables.keys() >= set(each.expression.names)]
        rounding = Rounding(placeholders)
        rounding.check(variables)
        if self.settings.dakota:
            self.settings.dakota.check([*variables, *fed])
            in_file = [Placeholder(Expression(f"`{name}`"), Format.parse(".15e"), "") for name in variables]
            rounding = Rounding(placeholders + in_file)
        self._rounding, self._variables = rounding, dict(variables)

    def snap(self, x: Design, variables: Mapping[str, Variable]) -> Design:
        """The design as the program will read it, after the formats have rounded it."""
        if variables != self._variables:
            self.prepare(variables)
        return self._rounding.apply(x, variables)

    @cached_property
    def fingerprint(self) -> dict[str, str]:
        """Hashes of all that decides the responses, by a label that says what each is."""
        given = self.settings
        hashes = self._inputs.fingerprint() | self._derived
        hashes["command"] = hash_data([step.as_written() for step in self._steps])
        for step in self._steps:
            hashes |= {f"program {path.name}": hash_path(path) for path in step.sources.values()}
        hashes |= scripts.helper_hashes(self._helpers, self.base)
        if given.queue and given.queue.setup:
            hashes["the queue's setup"] = hash_data(given.queue.setup)
        for name, reader in given.responses.items():
            hashes[RESPONSE + name] = hash_data(reader.model_dump(exclude_defaults=True))
        others = {"output", "failure", "success", "environment", "dakota"}
        dumped = given.model_dump(include=others, exclude_defaults=True)
        return hashes | {key: hash_data(value) for key, value in dumped.items()}

    def read(self, x: Design, folder: Path, number: int) -> Any:
        """Read the responses from a folder in which the program has run."""
        if self._role and not self._role.outputs:
            return {}
        x = flattened(x)
        if (
            self._role and not self.settings.dakota
        ):  # a declared output is no echo, though it has a guess's name
            x = {name: value for name, value in x.items() if name not in self._role.outputs}
        return read_outputs(self.settings, folder, number, x, self._variables)

    def reread(self, x: Design, folder: Path, number: int, has_failed: bool) -> Any:
        """As `read`, for a recorded analysis. One that has failed counts only if its solver ended well."""
        try:
            if not has_failed:
                return self.read(x, folder, number)
            responses = self._read_if_sound(Attempt(folder, passive=True), x, number)
            if self._role:
                handover.seal(folder, self._role.gives)
            return responses
        except (Lost, Obstacle, OSError) as error:
            raise AnalysisError(str(error)) from None

    def _read_steps(self) -> list[Step]:
        given, steps = self.settings, []
        try:
            for index, text in enumerate(given.command or [""]):
                steps.append(Step(text, given.delimiters, self.base, self._inputs.provides))
                if not given.remote and not given.queue:
                    steps[-1].check(self.base, given.environment.get("PATH"), first=index == 0)
        except ProblemError as error:
            words = len(given.command) > 1 and len(str(given.command[0]).split()) == 1
            hint = " Each item of a list is a step: write one program with its arguments as one line."
            raise SettingError(("command",), f"{error}{hint if words else ''}") from None
        return steps

    def _start(self, x: Design, folder: Path, number: int, timeout: float | None, env: Inherited) -> Any:
        if self._role and self._role.takes and not self._taken:
            raise Obstacle(f"It has to start again, and {self._role.takes[0]} must first be written again.")
        with processes.Supervisor(self._identity, folder) as supervisor:
            try:
                verdict.refuse_missing(path for path in self._needs if not path.exists())
                folder = make_fresh(folder)
                plan = self._prepare_folder(x, folder, number) | {"timeout": timeout}
                keeper = launch(folder, plan, supervisor, env)
            except OSError as error:
                if error.errno in verdict.FULL:
                    raise
                raise Obstacle(f"Its folder cannot be prepared: {error}.") from None
            await_end(attempt := Attempt(folder), supervisor, keeper)
            return self._collect(attempt, x, number)

    def _prepare_folder(self, x: Design, folder: Path, number: int) -> dict[str, Any]:
        """Write the inputs, and return the plan for the keeper."""
        plan: dict[str, Any] = {"x": x, "queue": self._queue}
        x = flattened(x)  # another stage may have given an array
        self._inputs.write(x, folder, self._taken)
        made = set(self._role.gives if self._role else ()) - {
            *self._inputs.files,
            *self._inputs.links,
            *self._taken,
        }
        remove_stale(folder, (result_files(self.settings, number) | made) - self._inputs.templates.keys())
        (folder / STDOUT).touch()
        environment, path = {"PWD": str(folder), "VOROPT_ANALYSIS": str(number)}, []
        if dakota := self.settings.dakota:
            parameters, results = dakota.file_names(number)
            text = dakota.parameters(x, self._variables, number, self._steps[0].name)
            (folder / parameters).parent.mkdir(parents=True, exist_ok=True)
            (folder / parameters).write_text(text, encoding="utf-8")
            environment |= {"DAKOTA_PARAMETERS_FILE": parameters, "DAKOTA_RESULTS_FILE": results}
            # As in Dakota, a driver finds its helpers in the work directory and beside the study.
            path = [str(folder), str(self.base)]
        environment |= {name: text.fill(x) for name, text in self._environment.items()}
        search_path = environment.get("PATH") or os.pathsep.join([*path, os.environ.get("PATH", os.defpath)])
        plan |= {"environment": environment, "path": path, "needs": [str(source) for source in self._needs]}
        return plan | plan_steps(self._steps, self.settings, x, number, search_path)

    def _collect(self, attempt: Attempt, x: Design, number: int) -> Any:
        encoding = self.settings.encoding
        try:
            responses = self._read_if_sound(attempt, x, number)
            if self._role:
                handover.seal(attempt.folder, self._role.gives)
        except AnalysisError as error:
            verdict.excuse(attempt)
            reason = quoting(str(error), find_complaint(attempt.outputs(), encoding, or_last_error=True))
            raise type(error)(with_last_lines(reason + self._left_behind(), attempt.logs, encoding)) from None
        if (attempt.end or {}).get("left_running") == "escaped":
            warnings.warn(
                "The command left a process running in its folder. If that is the solver, its results were "
                "read too early: make the command wait for it.",
                stacklevel=1,
            )
        if (
            self.settings.keep == "failed"
            and attempt.end is not None
            and not (self._role and self._role.gives)
        ):
            attempt.mark_disposable()
        return responses

    def _read_if_sound(self, attempt: Attempt, x: Design, number: int) -> Any:
        given = self.settings
        if attempt.end is None:
            read = partial(self.read, x, attempt.folder, number)
            if (responses := unwatched.read_if_complete(attempt, given, number, read)) is not None:
                warnings.warn(
                    f"The process that watched analysis {number} was killed, so the solver's exit status is "
                    "unknown. Its result is used, because its output ends with the success pattern.",
                    stacklevel=1,
                )
                return responses
        end = verdict.require_own_end(attempt)
        failure = verdict.exit_failure(attempt, end) if end["how"] == "failed" else None
        if failure is None or type(failure) is AnalysisError:  # the user's pattern says more than a status
            for sign in given.failure:
                if (line := sign.find(attempt.folder, attempt.logs, given.encoding)) is not None:
                    raise AnalysisError(f"Found the failure pattern {sign}: {line}")
        if failure is not None:
            raise failure
        try:
            for sign in given.success:
                if sign.find(attempt.folder, attempt.logs, given.encoding) is None:
                    raise AnalysisError(f"Did not find the success pattern {sign}.")
            return self.read(x, attempt.folder, number)
        except AnalysisError as error:
            raise verdict.explain_no_output(attempt, error) from None

    def _left_behind(self) -> str:
        """A hint for the commonest mistake: the command names a file that the folder was not given."""
        for step in self._steps:
            texts = [word for index, word in enumerate(step.arguments) if index and index not in step.sources]
            for name in (text.text for text in [*texts, *step.redirections.values()]):
                beside = not Path(name).is_absolute() and os.path.isfile(self.base / name)  # noqa: PTH113
                if beside and not self._inputs.provides(name) and name not in self._taken:
                    return (
                        f"\n{name} is not copied to the analysis's folder. If it is needed, list it in files."
                    )
        return ""
