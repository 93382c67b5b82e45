"""Dask limits its workers to one thread of OpenMP and BLAS each, which is not meant for their solvers."""

import os
from collections.abc import Mapping


def undo_dask_limits(workers: Mapping[str, str], submitted: Mapping[str, str]) -> dict[str, str | None]:
    """Changes to a worker's environment that put the `submitted` limits, or none, in place of Dask's own."""
    imposed = _imposed()
    return {
        name: submitted.get(name)
        for name in imposed
        if "THREADS" in name and workers.get(name) == imposed[name]
    }


def own_limits() -> dict[str, str]:
    """This process's limits on threads. A local cluster overwrites them, and they then say nothing."""
    imposed = _imposed()
    if all(os.environ.get(name) == value for name, value in imposed.items()):
        return {}
    return {name: os.environ[name] for name in imposed if "THREADS" in name and name in os.environ}


def _imposed() -> dict[str, str]:
    import dask.config

    settings = dask.config.get("distributed.nanny.pre-spawn-environ", {})
    return {name: str(value) for name, value in settings.items() if value is not None}
