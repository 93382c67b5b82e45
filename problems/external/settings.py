"""Checking a table of settings, with messages that name the place and the likely fix."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from problems.errors import ProblemError, shorten, suggestion

T = TypeVar("T")


def _as_list(given: Any) -> Any:
    return list(given) if isinstance(given, list | tuple) else [given]


def _pattern(text: str) -> str:
    if "\b" in text:
        raise ProblemError(r"In double quotes, \b is a backspace. Put the pattern in single quotes.")
    try:
        re.compile(text)
    except (re.error, RecursionError, OverflowError) as error:
        raise ProblemError(
            f"'{shorten(text)}' is no regular expression: {error}. "
            "Put a backslash before any of ( ) [ ] * + ? that stands for itself."
        ) from None
    return text


def _seconds(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    found = re.fullmatch(r"\s*(\d+(?:\.\d*)?)\s*(s|m|min|h|d|)\s*", given)
    if not found:
        raise ProblemError(f"{shorten(given)!r} is no duration. Give seconds, or '90s', '15min', '8h', '2d'.")
    return float(found[1]) * {"m": 60, "min": 60, "h": 3600, "d": 86400}.get(found[2], 1)


def _portable(path: Any) -> Any:
    text = path.__fspath__() if hasattr(path, "__fspath__") else path
    if isinstance(text, str) and re.search(r"[\x00-\x1f]", text):
        raise ProblemError(f"The path {text!r} holds a control character. Write / between its folders.")
    return text.replace("\\", "/") if isinstance(text, str) else text


OneOrMore = Annotated[list[T], BeforeValidator(_as_list)]
Pattern = Annotated[str, Field(min_length=1), AfterValidator(_pattern)]
Seconds = Annotated[float, Field(gt=0, allow_inf_nan=False), BeforeValidator(_seconds)]
PathText = Annotated[str, Field(min_length=1), BeforeValidator(_portable)]
AnyText = Annotated[str, BeforeValidator(str)]  # a number will do too
Finite = Annotated[float, Field(allow_inf_nan=False)]


class SettingError(ProblemError):
    """A mistake at `place`, the keys that lead to it from the outermost table."""

    def __init__(self, place: tuple[str | int, ...], reason: str) -> None:
        super().__init__(place, reason)
        self.place, self.reason = place, reason

    def __str__(self) -> str:
        path = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in self.place)
        return f"{path[1:]}: {self.reason}" if path else self.reason

    @classmethod
    def within(cls, place: tuple[str | int, ...], error: Exception) -> "SettingError":
        """The same mistake, seen from further out."""
        if isinstance(error, cls):
            return cls(place + error.place, error.reason)
        return cls(place, str(error))


class Settings(BaseModel):
    """A table with known keys. `hints` answers the wrong keys that people are likely to try.

    If it has a `shorthand`, a bare value stands for a table with that one key.
    """

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, defer_build=True)
    hints: ClassVar[Mapping[str, str]] = {}
    shorthand: ClassVar[str] = ""

    @classmethod
    def read(cls, given: Any) -> Self:
        """Check `given`, or raise SettingError for its first mistake."""
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise _explain(error.errors()[0]) from None

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            if cls.shorthand:
                return {cls.shorthand: given}
            raise SettingError((), f"Give a table of keys and values, not {shorten(repr(given))}.")
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        for key in given:
            if key not in keys:
                hint = f" {cls.hints[key]}" if key in cls.hints else suggestion(key, keys)
                raise SettingError((key,), "Unknown key." + (hint or f" The keys are: {', '.join(keys)}."))
        return dict(given)


def _explain(error: Any) -> SettingError:
    place, given = tuple(error["loc"]), error["input"]
    if error["type"] == "value_error":
        return SettingError.within(place, error["ctx"]["error"])
    if error["type"] == "missing":
        return SettingError(place, "This key is needed. Add it.")
    message = error["msg"].replace("Input should be", "It must be").replace("a valid ", "a ")
    message = message.replace("a integer", "a whole number").replace("a string", "text in quotes")
    message = message.replace("a boolean", "true or false").replace("a dictionary", "a table")
    hint = ""
    if error["type"] == "literal_error":
        hint = suggestion(str(given), re.findall("'(.*?)'", error["ctx"]["expected"]))
    elif isinstance(given, str) and re.fullmatch(r"[-+.\deE]+|true|false", given):
        hint = " Leave out the quotes."
    return SettingError(place, f"{message}, not {shorten(repr(given))}.{hint}")
