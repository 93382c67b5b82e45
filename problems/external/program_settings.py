"""The settings of a `Program`, which are also the keys of a study file's [analysis] table."""

import codecs
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, PlainValidator, model_validator

from problems.errors import ProblemError, shorten
from problems.external.dakota import Dakota
from problems.external.folders import STDOUT
from problems.external.inputs import Transfer
from problems.external.queues.settings import Queue
from problems.external.readers import make_reader
from problems.external.readers.pattern import Sign
from problems.external.settings import AnyText, OneOrMore, PathText, Seconds, SettingError, Settings
from problems.external.template import BRACES


def _step(given: Any) -> str | list[str]:
    if isinstance(given, str):
        return given
    if isinstance(given, list | tuple) and not any(isinstance(word, list | Mapping) for word in given):
        return [str(word) for word in given]
    raise ProblemError(f"A step is a line of text or a list of arguments, not {shorten(repr(given))}.")


def _delimiters(given: Any) -> tuple[str, str]:
    match given.split() if isinstance(given, str) else given:
        case [str(opening), str(closing)] if opening.strip() and closing.strip():
            return opening, closing
    raise ProblemError(f"Give an opening and a closing mark, as in ['<<', '>>'], not {given!r}.")


def _encoding(name: str) -> str:
    try:
        "".encode(name).decode(name)
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise ProblemError(f"{name!r} is no encoding. Try 'utf-8', 'cp1252' or 'shift_jis'.") from None


class ProgramSettings(Settings):
    command: OneOrMore[Annotated[Any, PlainValidator(_step)]]
    templates: OneOrMore[Transfer] = []
    files: OneOrMore[Transfer] = []
    links: OneOrMore[Transfer] = []
    responses: dict[str, Annotated[Any, PlainValidator(make_reader)]] = {}
    output: PathText = STDOUT
    failure: OneOrMore[Sign] = []
    success: OneOrMore[Sign] = []
    exit_codes: OneOrMore[int] | None = None
    timeout: Seconds | None = None
    keep: Literal["all", "failed"] = "all"
    environment: dict[str, AnyText] = {}
    delimiters: Annotated[Any, PlainValidator(_delimiters)] = BRACES
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    dakota: Dakota | None = None
    queue: Queue | None = None
    remote: bool = False

    @model_validator(mode="after")
    def _check_abscissae(self) -> Self:
        for name in {reader.along for reader in self.responses.values()} & self.responses.keys():
            if getattr(self.responses[name], "take", "all") != "all":
                raise SettingError(("responses", name), "A curve lies along this, so give it take = 'all'.")
        return self

    hints = {
        "env": "Did you mean 'environment'?",
        "steps": "Give the steps as a list in command.",
        "program": "Did you mean 'command'?",
        "copy": "Did you mean 'files'?",
        "fail_if": "Did you mean 'failure'?",
        "shell": "Commands run without a shell. Write command = \"sh -c '...'\" if you need one.",
    }
