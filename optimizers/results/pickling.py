"""Pickling and copying objects that hold a problem, whose analysis may be a lambda or hold a connection."""

import io
import pickle
from dataclasses import replace
from typing import Any, TypeVar

import cloudpickle

from problems.problem import Problem

T = TypeVar("T")


def pack(attributes: dict[str, Any], problem: Problem) -> bytes:
    """A local function goes by value. An analysis that cannot be pickled at all is left out."""

    class WithoutAnalysis(cloudpickle.Pickler):
        def reducer_override(self, thing: Any) -> Any:
            if thing is problem:
                without: dict[str, Any] = {"analysis": None, "_named": problem.named_responses}
                without["stages"] = {
                    name: replace(link, given=replace(link.given, analysis=None))
                    for name, link in problem.stages.items()
                }
                return object.__new__, (type(problem),), vars(problem) | without
            return super().reducer_override(thing)

    try:
        return cloudpickle.dumps(attributes)
    except Exception:
        WithoutAnalysis(file := io.BytesIO()).dump(attributes)
        return file.getvalue()


def unpack(kind: type[T], packed: bytes) -> T:
    thing = object.__new__(kind)
    vars(thing).update(pickle.loads(packed))  # noqa: S301  (called only by pickle itself, on bytes from `pack`)
    return thing
