"""Saying so when a user's own problems.py or surrogate.py hides the package that we need."""

import sys
from importlib.util import find_spec
from pathlib import Path


def require_ours(package: str) -> None:
    spec = sys.modules[package].__spec__ if package in sys.modules else find_spec(package)
    if spec and spec.origin and Path(spec.origin).resolve().parents[1] != Path(__file__).resolve().parents[1]:
        raise ImportError(
            f"{spec.origin} hides voropt's package {package!r}. Rename it, for example to my_{package}."
        )


require_ours("problems")  # nearly every module here imports it, so `optimizers` loads this one first
