"""An external program as an analysis."""

import os
import shutil
import tempfile
import uuid
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from problems.array_variables import flattened
from problems.errors import ProblemError
from problems.expressions import Expression
from problems.external import needs, processes, scripts
from problems.external.attempts import verdict
from problems.external.attempts.attempt import Attempt, make_fresh
from problems.external.attempts.resuming import take_up
from problems.external.attempts.running import await_end, launch
from problems.external.collecting import collect
from problems.external.command import Step
from problems.external.errors import Obstacle
from problems.external.fingerprints import hash_data, hash_path
from problems.external.folders import STDOUT
from problems.external.formats import Format
from problems.external.inputs import Inputs, locate
from problems.external.outputs import read_outputs, remove_stale
from problems.external.planning import plan_steps
from problems.external.program_settings import ProgramSettings
from problems.external.rounding import Rounding
from problems.external.settings import SettingError
from problems.external.template import Placeholder, Template
from problems.variables import Design, Variable


class Program:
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
        `queue` and `remote`; and `responses`, as in its [responses] table. See docs/study-file.md.

    Raises ProblemError at once for a missing file or program, or a bad setting.
    """

    def __init__(
        self, command: str | Sequence[str | Sequence[str]], *, base: str | Path = ".", **settings: Any
    ) -> None:
        self.base = Path(base).resolve()
        self.settings = given = ProgramSettings.read({"command": command, **settings})
        sources = [locate(getattr(given, key), self.base, key) for key in ("templates", "files", "links")]
        self._inputs = Inputs(sources[0], sources[1], sources[2], given.delimiters, given.encoding)
        self._environment = {
            name: Template(text, f"environment.{name}", given.delimiters)
            for name, text in given.environment.items()
        }
        self._queue = given.queue and given.queue.commands(self.base)
        self._steps = self._read_steps()
        needs.refuse_scripts_in_links(self._steps, self._inputs)
        needs.provide_for_copies(self._steps, self._inputs, self.base)
        python_path = given.environment.get("PYTHONPATH", "")
        self._helpers = needs.find_helpers(self._steps, self._inputs, self.base, python_path)
        self._needs = [*sources[1].values(), *sources[2].values(), *self._helpers]
        self._needs += [path for step in self._steps for path in step.sources.values()]
        texts = [template for template, _, _ in self._inputs.templates.values()]
        texts += [text for step in self._steps for text in [*step.arguments, *step.redirections.values()]]
        self.placeholders = [
            each for text in [*texts, *self._environment.values()] for each in text.placeholders
        ]
        self._variables: dict[str, Variable] = {}
        self._rounding = Rounding(self.placeholders)
        self._identity = uuid.uuid4().hex  # shared by pickled copies, so that any of them can terminate

    def __repr__(self) -> str:
        return f"<Program {', '.join(step.name for step in self._steps)}>"

    def __call__(self, x: Design) -> Any:
        """Analyse one design in a temporary folder."""
        shared = self.base if self._queue else None  # a job's node has a temporary folder of its own
        with tempfile.TemporaryDirectory(prefix="voropt-", dir=shared, ignore_cleanup_errors=True) as folder:
            return self.run_in(x, Path(folder), 1)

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
        readers = {name: reader.model_dump() for name, reader in self.settings.responses.items()}
        return {
            name: own["unit"] for name, own in readers.items() if own.get("unit") and not own.get("formula")
        }

    def prepare(self, variables: Mapping[str, Variable]) -> None:
        """Check the placeholders against a problem's variables, and remember their kinds."""
        for placeholder in self.placeholders:
            placeholder.check(variables)
        placeholders = [placeholder.over(variables) for placeholder in self.placeholders]
        rounding = Rounding(placeholders)
        rounding.check(variables)
        if self.settings.dakota:
            self.settings.dakota.check(variables)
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
        hashes = self._inputs.fingerprint()
        hashes["command"] = hash_data(
            [
                [
                    [word.text for word in step.arguments],
                    {key: t.text for key, t in step.redirections.items()},
                ]
                for step in self._steps
            ]
        )
        for step in self._steps:
            hashes |= {f"program {path.name}": hash_path(path) for path in step.sources.values()}
        hashes |= scripts.helper_hashes(self._helpers, self.base)
        if given.queue and given.queue.setup:
            hashes["the queue's setup"] = hash_data(given.queue.setup)
        for name, reader in given.responses.items():
            hashes[f"response {name}"] = hash_data(reader.model_dump(exclude_defaults=True))
        others = {"output", "failure", "success", "environment", "dakota"}
        return hashes | {
            key: hash_data(value)
            for key, value in given.model_dump(include=others, exclude_defaults=True).items()
        }

    def run_in(self, x: Design, folder: str | Path, number: int) -> Any:
        """Analyse one design in `folder`, which is made afresh. A failure raises AnalysisError."""
        folder = Path(folder).resolve()
        try:
            responses = self._start(flattened(x), folder, number, None, {})
        except KeyboardInterrupt:  # nobody will come back for it, so even a job is ended
            Attempt(folder).abandon()
            raise
        if self.settings.keep == "failed":
            shutil.rmtree(folder, ignore_errors=True)
        return responses

    def _resume_in(
        self, x: Design, folder: Path, number: int, timeout: float | None, inherited: Mapping[str, str | None]
    ) -> Any:
        """As `run_in`, but an attempt that is there already is taken up. See `optimizers.running.job`."""
        return take_up(
            x,
            folder,
            self._identity,
            collect=lambda attempt: self._collect(attempt, x, number),
            start=lambda: self._start(x, folder, number, timeout, inherited),
        )

    def read(self, x: Design, folder: Path, number: int) -> Any:
        """Read the responses from a folder in which the program has run."""
        return read_outputs(self.settings, folder, number, flattened(x), self._variables)

    def terminate(self) -> None:
        """End the analyses that are running in this process, with all their children."""
        processes.terminate(self._identity)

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

    def _start(
        self, x: Design, folder: Path, number: int, timeout: float | None, inherited: Mapping[str, str | None]
    ) -> Any:
        x = {name: value.item() if hasattr(value, "item") else value for name, value in x.items()}
        with processes.Supervisor(self._identity, folder) as supervisor:
            try:
                verdict.refuse_missing(path for path in self._needs if not path.exists())
                folder = make_fresh(folder)
                plan = self._prepare_folder(x, folder, number)
                plan["timeout"] = min(filter(None, [timeout, self.settings.timeout]), default=None)
                keeper = launch(folder, plan, supervisor, inherited)
            except OSError as error:
                if error.errno in verdict.FULL:
                    raise
                raise Obstacle(f"Its folder cannot be prepared: {error}.") from None
            await_end(attempt := Attempt(folder), supervisor, keeper)
        return self._collect(attempt, x, number)

    def _prepare_folder(self, x: Design, folder: Path, number: int) -> dict[str, Any]:
        """Write the inputs, and return the plan for the keeper."""
        self._inputs.write(x, folder)
        remove_stale(self.settings, folder, number, self._inputs.templates)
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
        plan: dict[str, Any] = {"x": x, "environment": environment, "path": path, "queue": self._queue}
        plan["needs"] = [str(source) for source in self._needs]
        return plan | plan_steps(self._steps, self.settings, x, number, search_path)

    def _collect(self, attempt: Attempt, x: Design, number: int) -> Any:
        return collect(
            attempt, self.settings, lambda: self.read(x, attempt.folder, number), self._left_behind
        )

    def _left_behind(self) -> str:
        """A hint for the commonest mistake: the command names a file that the folder was not given."""
        for step in self._steps:
            texts = [word for index, word in enumerate(step.arguments) if index and index not in step.sources]
            for name in (text.text for text in [*texts, *step.redirections.values()]):
                beside = not Path(name).is_absolute() and os.path.isfile(self.base / name)  # noqa: PTH113
                if beside and not self._inputs.provides(name):
                    return (
                        f"\n{name} is not copied to the analysis's folder. If it is needed, list it in files."
                    )
        return ""
