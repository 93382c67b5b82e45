"""Noticing that copies of a noisy analysis would all draw the same random numbers."""

import io
import random
import warnings
from contextlib import suppress
from typing import Any

import cloudpickle
import numpy as np

GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)


def warn_of_copied_generator(analysis: Any) -> None:
    """Repeated noise passes for part of the mean. It is only a warning, since the generator may be idle."""
    found = False

    class Finder(cloudpickle.Pickler):
        def reducer_override(self, thing: Any) -> Any:
            nonlocal found
            found |= isinstance(thing, GENERATORS)
            return super().reducer_override(thing)

    with suppress(Exception):  # sending it to a worker says why it cannot be pickled
        Finder(io.BytesIO()).dump(analysis)
    if found:
        warnings.warn(
            "The noisy analysis holds a random generator, or a SciPy distribution. Every copy that goes to a "
            "worker would draw the same random numbers from it, and the estimates would then be wrong. Draw "
            "them from a generator that is made inside the function, without a seed.",
            stacklevel=1,
        )
