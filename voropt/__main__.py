"""The entry of the ``voropt`` script and of ``python -m voropt``."""

import io
import sys
from pathlib import Path

from voropt.shadowing import ROOT, put_ours_first


def main() -> None:
    put_ours_first()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a Windows pipe's code page lacks most characters
        sys.stdout.reconfigure(errors="backslashreplace")
    from voropt.cli.app import app

    app(prog_name="voropt")


if __name__ == "__main__":
    # "python -m" puts the working folder first, where a user's numbers.py would hide Python's own.
    if sys.path and Path(sys.path[0]).resolve() == Path.cwd().resolve() != ROOT:
        del sys.path[0]
    main()
