"""Sentences for people: wrapped between words on a terminal, and one to a line in a file or a pipe."""

from collections.abc import Iterable

from voropt.cli.console import err, out, plain


def say_sentence(text: str, style: str = "") -> None:
    out.print(plain(text, style), soft_wrap=not out.is_terminal)


def show_notes(sentences: Iterable[str], prefix: str = "Note", style: str = "") -> None:
    for sentence in sentences:
        err.print(plain(f"{prefix}: {sentence}", style), soft_wrap=not err.is_terminal)
