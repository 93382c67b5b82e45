"""Three of our packages have names that users give their own files, such as problems.py."""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path

PACKAGES = ("problems", "surrogate", "optimizers")
ROOT = Path(__file__).resolve().parents[1]


def _foreign(spec: ModuleSpec | None) -> bool:
    return spec is not None and spec.origin is not None and Path(spec.origin).resolve().parents[1] != ROOT


def refuse_shadows(package: str) -> None:
    """Raise ImportError if a user's file hides `package`, or one that it imports."""
    for name in (package,) if package in ("problems", "surrogate") else PACKAGES:
        spec = sys.modules[name].__spec__ if name in sys.modules else find_spec(name)
        if spec is not None and _foreign(spec):
            raise ImportError(
                f"{spec.origin} hides voropt's package {name!r}. Rename it, for example to my_{name}."
            )


def put_ours_first() -> None:
    """Move every folder that would hide one of our packages to the end of the module path."""
    sys.path.sort(key=lambda entry: any(_foreign(PathFinder.find_spec(name, [entry])) for name in PACKAGES))
