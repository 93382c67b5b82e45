"""The script that `function.Function` runs: it loads the user's function and calls it on request.

It imports only the standard library, so that a user's ``problems.py`` is theirs to import.
"""

import faulthandler
import importlib
import importlib.util
import inspect
import json
import os
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import fields, is_dataclass
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any


def load_module(source: str) -> ModuleType:
    sys.path.insert(0, str(Path.cwd()))
    sys.argv[:] = [source]
    if not Path(source).is_file():
        return importlib.import_module(source)
    sys.path.insert(0, str(Path(source).parent))
    spec: Any = importlib.util.spec_from_file_location(Path(source).stem, source)
    module = importlib.util.module_from_spec(spec)
    sys.modules.setdefault(spec.name, module)  # pickle and dataclasses look it up by name
    spec.loader.exec_module(module)
    return module


def own_sources(module: ModuleType) -> list[str]:
    """The module's file, and the files that it imported from its own folder or the study's."""
    own = getattr(module, "__file__", None)
    roots = [Path.cwd(), *([Path(own).parent] if own else [])]
    files = {inspect.getattr_static(each, "__file__", None) for each in list(sys.modules.values())}
    installed = [Path(sys.prefix), Path(sys.base_prefix), Path(__file__).parent]
    installed = [folder for folder in installed if not Path.cwd().is_relative_to(folder)]
    found = {own} if own else set()
    for path in (Path(file) for file in files if isinstance(file, str) and "site-packages" not in file):
        if any(map(path.is_relative_to, roots)) and not any(map(path.is_relative_to, installed)):
            found.add(str(path))
    return sorted(file for file in found if Path(file).is_file())


def with_arrays(x: dict[str, Any]) -> dict[str, Any]:
    """An array variable comes as a list. NumPy is imported only for one."""
    return {
        name: importlib.import_module("numpy").array(value) if isinstance(value, list) else value
        for name, value in x.items()
    }


def to_json_data(data: Any) -> Any:
    if hasattr(data, "_asdict"):  # a named tuple, which would pass for one array
        data = data._asdict()
    elif is_dataclass(data):
        data = {field.name: getattr(data, field.name) for field in fields(data)}
    # A pandas Series has keys too, and is an array unless they are names.
    if hasattr(data, "keys") and (not hasattr(data, "tolist") or all(isinstance(k, str) for k in dict(data))):
        return {str(key): to_json_data(value) for key, value in dict(data).items()}
    data = data.tolist() if hasattr(data, "tolist") else data
    if isinstance(data, list | tuple):
        return [to_json_data(item) for item in data]
    if data is None or isinstance(data, str | int | float):
        return data
    return float(data) if hasattr(type(data), "__float__") and not getattr(data, "imag", 0) else repr(data)


def describe(error: BaseException) -> dict[str, Any]:
    """The exception on the first line, then the user's part of the traceback."""
    if type(error).__name__ == "AnalysisError":
        return {"error": str(error)}
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if frame.filename != __file__ and "importlib" not in frame.filename]
    headline = f"{type(error).__name__}: {error}".removesuffix(": ")
    text = f"{headline}\n{''.join(traceback.format_list(theirs[-8:]))}".rstrip()
    causes = (error, error.__cause__, error.__context__)
    code = next((cause.errno for cause in causes if isinstance(cause, OSError)), None)
    status = getattr(error, "returncode", None)  # of a solver that the function ran
    return {"error": text, "errno": code, "status": status if isinstance(status, int) else None}


@contextmanager
def working_for(request: dict[str, Any]) -> Iterator[int | None]:
    """Print to the attempt's log, and hold its folder, so that this is found again even if it is renamed.

    Windows cannot hold a folder, but renames none with an open file either. So the log is let go afterwards.
    """
    with ExitStack() as stack:
        folder = os.open(request["folder"], os.O_RDONLY) if os.open in os.supports_dir_fd else None
        idle = os.dup(2)
        for descriptor in filter(None, [folder, idle]):
            stack.callback(os.close, descriptor)
        with Path(request["folder"], request["log"]).open("ab") as log:
            for stream in (1, 2):
                os.dup2(log.fileno(), stream)
                stack.callback(os.dup2, idle, stream)
        yield folder


def record_end(request: dict[str, Any], folder: int | None, fields: dict[str, Any]) -> None:
    """Leave the answer in the attempt's folder, where the next run finds it if this one is gone."""
    plan, end = (Path(request["folder"] if folder is None else "", request[key]) for key in ("plan", "end"))
    draft, opener = end.with_suffix(".draft"), partial(os.open, mode=0o666, dir_fd=folder)
    with suppress(OSError, ValueError), open(plan, opener=opener) as planned:
        if json.load(planned)["token"] == request["token"]:  # not set aside
            with open(draft, "w", opener=opener) as file:
                json.dump({"how": "failed" if "error" in fields else "finished"} | fields, file)
            os.replace(draft, end, src_dir_fd=folder, dst_dir_fd=folder)


def main(source: str, name: str, _token: str) -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    for stream in (sys.stdout, sys.stderr):  # Windows' code page would make an error of printing a sigma
        stream.reconfigure(encoding="utf-8", errors="backslashreplace")  # type: ignore[union-attr]
    faulthandler.enable(all_threads=False)

    def reply(**answer: Any) -> None:
        with suppress(OSError):  # the run has gone
            replies.write(json.dumps(answer) + "\n")

    try:
        function = module = load_module(source)
    except BaseException as error:
        return reply(**describe(error))
    for part in name.split("."):
        function = getattr(function, part, None)  # type: ignore[assignment]
    if not callable(function):
        defined = inspect.getmembers(module, inspect.isfunction)
        return reply(functions=[key for key, each in defined if each.__module__ == module.__name__])
    if inspect.isfunction(function):
        try:
            inspect.signature(function, follow_wrapped=False).bind({})
        except TypeError:
            example = f"def {name}(x), with x['width'] and so on"
            return reply(error=f"It must take one argument, the design: {example}.")
    reply(sources=own_sources(module))

    for line in requests:
        request = json.loads(line)
        os.environ["VOROPT_ANALYSIS"] = str(request["number"])
        with working_for(request) as folder:
            began = time.monotonic()
            try:
                answer = {"output": to_json_data(function(with_arrays(request["x"])))}
            except (Exception, SystemExit) as error:
                answer = describe(error)
            if "error" in answer:
                answer["missing"] = [path for path in request["needs"] if not Path(path).exists()]
            record_end(request, folder, {"seconds": time.monotonic() - began} | answer)
        reply(**answer)
    return None


if __name__ == "__main__":
    main(*sys.argv[1:])
