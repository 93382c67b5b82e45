"""What a user's script draws on besides its arguments, as far as its text shows. Nothing is run."""

import ast
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from problems.external.fingerprints import HELPER, hash_path

SUFFIXES = (".py", ".sh", ".bash", ".pl", ".rb", ".jl", ".r", ".js", ".lua", ".tcl", ".jar", ".ps1")
MAX_SCRIPT_BYTES = 2**22

_NAME = re.compile(r"[\w+-][\w.+-]*(?:/[\w.+-]+)*")
_OWN_PATH = r"\$\{?0\b|BASH_SOURCE|__file__|argv\[0\]|sys\.path\[0\]|FindBin|PSScriptRoot|__dir__|__dirname"
_LOOKS_UP_FOLDER = re.compile(r"(?:\$\(|`)\s*(?:CDPATH=\S*\s+)?cd\b.*?\bpwd\b")  # in a subshell, and harmless
_ASSIGNMENT = re.compile(r"\s*(?:export |readonly |local |my )?\$?(\w+)\s*(?::\s*\w+\s*)?=(.*)")
_CHANGE = re.compile(r"(?:\b(?:cd|pushd|Set-Location)\s|\bchdir\b|\bcwd\s*=)([^;&|]*)")


def goes_to_own_folder(script: Path) -> bool:
    """Whether it changes its working folder to one that it finds from its own path."""
    own = _OWN_PATH
    for line in _code(script).splitlines():
        if any(re.search(own, change[1]) for change in _CHANGE.finditer(_LOOKS_UP_FOLDER.sub("", line))):
            return True
        if (assigned := _ASSIGNMENT.match(line)) and re.search(own, assigned[2]):
            own += rf"|\b{assigned[1]}\b"
    return False


def named_beside(script: Path, folders: Sequence[Path]) -> list[Path]:
    """The files and folders that the script names, and that lie in its own folder or one of `folders`."""
    names = dict.fromkeys(_NAME.findall(_code(script)))
    # "$here/mesh.sh" names mesh.sh.
    names |= dict.fromkeys(name.partition("/")[2] for name in list(names) if "/" in name)
    paths = (folder / name for name in names if ".." not in name for folder in [script.parent, *folders])
    return [path for path in dict.fromkeys(paths) if os.path.exists(path) and path != script]  # noqa: PTH110


def helpers(scripts: Iterable[Path], folders: Sequence[Path]) -> list[Path]:
    """The user's modules that the scripts import and the scripts that they call, and so on from those."""
    queue = list(scripts)
    given = len(queue)
    roots = [*dict.fromkeys(script.parent for script in queue), *folders]
    for script in queue:
        named = named_beside(script, roots)
        # A script that extends its module path names the folder.
        roots += [
            path for path in named if path.is_dir() and path not in roots and "sys.path" in _code(script)
        ]
        called = [path for path in named if path.is_file() and _is_script(path)]
        queue += [path for path in dict.fromkeys([*called, *_imports(script, roots)]) if path not in queue]
    return queue[given:]


def helper_hashes(paths: Iterable[Path], base: Path) -> dict[str, str]:
    return {HELPER + Path(os.path.relpath(path, base)).as_posix(): hash_path(path) for path in paths}


def _is_script(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES or _text(path).startswith("#!")


def _text(path: Path) -> str:
    with suppress(OSError):
        if path.stat().st_size <= MAX_SCRIPT_BYTES and b"\0" not in (data := path.read_bytes()):
            return data.decode("utf-8-sig", "replace")
    return ""


def _code(script: Path) -> str:
    return re.sub(r"(?m)(^|\s)#.*", "", _text(script))


def _imports(script: Path, roots: Sequence[Path]) -> Iterator[Path]:
    text = _text(script)
    if script.suffix != ".py" and "python" not in text.partition("\n")[0]:
        return
    for level, name in _imported_names(text):
        for folder in script.parents[level - 1 : level] if level else [script.parent, *roots]:
            for part in filter(None, name.split(".")):
                folder /= part
                yield from filter(Path.is_file, [folder / "__init__.py", folder.with_name(f"{part}.py")])


def _imported_names(text: str) -> Iterator[tuple[int, str]]:
    """Each dotted name that may be a module, with the number of dots before it."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text)
    except (SyntaxError, ValueError, RecursionError, MemoryError):  # some solvers embed Python 2
        yield from ((0, name) for name in re.findall(r"(?m)^\s*(?:from|import)\s+([\w.]+)", text))
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((0, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((node.level, f"{node.module or ''}.{alias.name}") for alias in node.names)
