"""The conditions under which models are fitted and searched."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

_threads = cache(ThreadpoolController)  # finding the libraries takes longer than a small fit


@contextmanager
def computing() -> Iterator[None]:
    """Small matrices are fastest on one thread, and a formula's NaN is an answer."""
    with _threads().limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
        yield
