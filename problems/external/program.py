"""An external program as an analysis."""

import os
import shutil
import subprocess
import tempfile
import uuid
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import Any

from problems.errors import AnalysisError, ProblemError
from problems.expressions import Expression
from problems.external import processes
from problems.external.command import Step
from problems.external.fingerprints import hash_data, hash_path
from problems.external.folders import STDERR, STDOUT, make_fresh, refuse_full_disk, with_last_lines
from problems.external.formats import Format
from problems.external.inputs import Inputs, locate
from problems.external.outputs import check_signs, read_outputs, remove_stale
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
        `success`, `exit_codes`, `timeout`, `keep`, `environment`, `delimiters`, `encoding`, `dakota` and
        `remote`; and `responses`, as in its [responses] table. See docs/study-file.md.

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
        self._steps = self._read_steps()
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
        with tempfile.TemporaryDirectory(prefix="voropt-", ignore_cleanup_errors=True) as folder:
            return self.run_in(x, Path(folder), 1)

    def prepare(self, variables: Mapping[str, Variable]) -> None:
        """Check the placeholders against a problem's variables, and remember their kinds."""
        for placeholder in self.placeholders:
            placeholder.check(variables)
        rounding = Rounding(self.placeholders)
        rounding.check(variables)
        if self.settings.dakota:
            self.settings.dakota.check(variables)
            in_file = [Placeholder(Expression(f"`{name}`"), Format.parse(".15e"), "") for name in variables]
            rounding = Rounding(self.placeholders + in_file)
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
        for name, reader in given.responses.items():
            hashes[f"response {name}"] = hash_data(reader.model_dump(exclude_defaults=True))
        others = {"output", "failure", "success", "environment", "dakota"}
        return hashes | {
            key: hash_data(value)
            for key, value in given.model_dump(include=others, exclude_defaults=True).items()
        }

    def run_in(self, x: Design, folder: str | Path, number: int) -> Any:
        """Analyse one design in `folder`, which is made afresh. A failure raises AnalysisError."""
        folder = make_fresh(Path(folder))
        x = {name: value.item() if hasattr(value, "item") else value for name, value in x.items()}
        logs = [folder / STDOUT, folder / STDERR]
        try:
            with processes.Supervisor(self._identity, folder) as supervisor:
                self._inputs.write(x, folder)
                remove_stale(self.settings, folder, number, self._inputs.templates)
                (folder / STDOUT).touch()
                environment = self._make_environment(x, folder, number)
                supervisor.start_clock(self.settings.timeout)
                for step in self._steps:
                    self._run_step(step, x, number, environment, supervisor, logs)
            given = self.settings
            check_signs(given.failure, given.success, folder, logs, given.encoding)
            responses = self.read(x, folder, number)
        except AnalysisError as error:
            refuse_full_disk(folder)
            raise with_last_lines(f"{error}{self._left_behind()}", logs, self.settings.encoding) from None
        if self.settings.keep == "failed":
            shutil.rmtree(folder, ignore_errors=True)
        return responses

    def read(self, x: Design, folder: Path, number: int) -> Any:
        """Read the responses from a folder in which the program has run."""
        return read_outputs(self.settings, folder, number, x, self._variables)

    def terminate(self) -> None:
        """End the analyses that are running in this process, with all their children."""
        processes.terminate(self._identity)

    def _read_steps(self) -> list[Step]:
        given, steps = self.settings, []
        try:
            for index, text in enumerate(given.command or [""]):
                steps.append(Step(text, given.delimiters, self.base, self._inputs.provides))
                if not given.remote:
                    steps[-1].check(self.base, given.environment.get("PATH"), first=index == 0)
        except ProblemError as error:
            words = len(given.command) > 1 and len(str(given.command[0]).split()) == 1
            hint = " Each item of a list is a step: write one program with its arguments as one line."
            raise SettingError(("command",), f"{error}{hint if words else ''}") from None
        return steps

    def _make_environment(self, x: Design, folder: Path, number: int) -> dict[str, str]:
        """The steps' environment. For a Dakota driver, this also writes the file that it names."""
        environment = {**os.environ, "PWD": str(folder), "VOROPT_ANALYSIS": str(number)}
        if dakota := self.settings.dakota:
            parameters, results = dakota.file_names(number)
            text = dakota.parameters(x, self._variables, number, self._steps[0].name)
            (folder / parameters).parent.mkdir(parents=True, exist_ok=True)
            (folder / parameters).write_text(text, encoding="utf-8")
            environment |= {"DAKOTA_PARAMETERS_FILE": parameters, "DAKOTA_RESULTS_FILE": results}
            # As in Dakota, a driver finds its helpers in the work directory and beside the study.
            environment["PATH"] = os.pathsep.join([str(folder), str(self.base), environment.get("PATH", "")])
        return environment | {name: text.fill(x) for name, text in self._environment.items()}

    def _run_step(
        self,
        step: Step,
        x: Design,
        number: int,
        environment: dict[str, str],
        supervisor: processes.Supervisor,
        logs: list[Path],
    ) -> None:
        given, folder = self.settings, supervisor.folder
        words = step.fill(x, folder, environment.get("PATH"))
        words = given.dakota.arguments(words, number) if given.dakota else words
        named = {key: folder / name.fill(x) for key, name in step.redirections.items()}
        out, err = named.get(">", folder / STDOUT), named.get("2>", folder / STDERR)
        logs += [log for log in (out, err) if log not in logs]
        with ExitStack() as files:
            stdout = files.enter_context(out.open("wb" if ">" in named else "ab"))
            stderr = files.enter_context(err.open("wb" if "2>" in named else "ab"))
            try:
                process = supervisor.start(
                    words,
                    cwd=folder,
                    env=environment,
                    stdin=files.enter_context(named["<"].open("rb")) if "<" in named else subprocess.DEVNULL,
                    stdout=stdout,
                    stderr=stdout if "2>&1" in named else stderr,
                )
            except OSError as error:
                raise AnalysisError(_cannot_start(step.name, words[0], error)) from None
        status = supervisor.wait(process)
        usual = 0 <= status < 255 if given.dakota else status == 0  # Dakota ignores other statuses too
        if not (usual if given.exit_codes is None else status in given.exit_codes):
            check_signs(given.failure, [], folder, logs, given.encoding)  # the solver's own words say more
            raise AnalysisError(f"{step.name} {processes.describe_exit(status)}.")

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


def _cannot_start(name: str, path: str, error: OSError) -> str:
    is_file = error.filename == path and Path(path).is_file()
    hint = (
        " If it is a script, check its #! line, and that its line ends are not Windows'." if is_file else ""
    )
    return f"{name} could not be started: {error.strerror}: {error.filename}.{hint}"
