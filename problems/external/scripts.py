"""What a user's script draws on besides its arguments, as far as its text shows. Nothing is run."""

import ast
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from problems import system
from problems.external.fingerprints import HELPER, hash_path

_BATCH = (".bat", ".cmd")
SUFFIXES = (".py", ".sh", ".bash", ".pl", ".rb", ".jl", ".r", ".js", ".lua", ".tcl", ".jar", ".ps1", *_BATCH)
MAX_SCRIPT_BYTES = 2**22  # a larger file is data or a compiled program, and slow to search

_PROGRAM_MARKS = (b"#!", b"\x7fELF", b"MZ\x90", b"\xcf\xfa\xed\xfe")  # a script, Linux, Windows and macOS
_NAME = re.compile(r"[\w+-][\w.+-]*(?:/[\w.+-]+)*")
_OWN_PATH = (
    r"\$\{?0\b|BASH_SOURCE|__file__|argv\[0\]|sys\.path\[0\]|FindBin|__dir__|__dirname"
    r"|(?i:PSScriptRoot|PSCommandPath|MyInvocation|%~[a-z]*[pf][a-z]*0|%0)"
)
_LOOKS_UP_FOLDER = re.compile(r"(?:\$\(|`)\s*(?:CDPATH=\S*\s+)?cd\b.*?\bpwd\b")  # in a subshell, and harmless
_ASSIGNMENT = re.compile(
    r"\s*(?:export |readonly |local |my |(?i:@?set \x22?))?\$?(\w+)\s*(?::\s*\w+\s*)?=(.*)"
)
_CHANGE = re.compile(r"(?:(?i:\b(?:cd|pushd|(?:Set|Push)-Location)[\s/]|\bchdir\b)|\bcwd\s*=)([^;&|]*)")


def goes_to_own_folder(script: Path) -> bool:
    """Whether it changes its working folder to one that it finds from its own path."""
    own = _OWN_PATH
    for line in _code(script).splitlines():
        if any(re.search(own, change[1]) for change in _CHANGE.finditer(_LOOKS_UP_FOLDER.sub("", line))):
            return True
        if (assigned := _ASSIGNMENT.match(line)) and re.search(own, assigned[2]):
            own += rf"|\b{assigned[1]}\b|(?i:%{assigned[1]}%)"
    return False


def named_beside(script: Path, folders: Sequence[Path]) -> list[Path]:
    """The files and folders that the script names, and that lie in its own folder or one of `folders`."""
    names = dict.fromkeys(_NAME.findall(re.sub(r"\$\w+|%~\w*?\d", " ", _naming_text(script))))
    paths = (folder / name for name in names if ".." not in name for folder in [script.parent, *folders])
    return [path for path in dict.fromkeys(paths) if os.path.exists(path) and path != script]  # noqa: PTH110


def helpers(scripts: Iterable[Path], folders: Sequence[Path]) -> list[Path]:
    """The user's modules that the scripts import and the programs that they call, and so on from those."""
    queue = list(scripts)
    given = len(queue)
    roots = [*dict.fromkeys(script.parent for script in queue), *folders]
    for script in queue:
        named = named_beside(script, roots)
        # A script that extends its module path names the folder.
        if "sys.path" in _code(script):
            roots += [path for path in named if path.is_dir() and path not in roots]
        called = [path for path in named if path.is_file() and _is_program(path)]
        queue += [path for path in dict.fromkeys([*called, *_imports(script, roots)]) if path not in queue]
    return queue[given:]


def helper_hashes(paths: Iterable[Path], base: Path) -> dict[str, str]:
    return {HELPER + system.relative(path, base).as_posix(): hash_path(path) for path in paths}


def writes_to(script: Path, name: str) -> bool:
    """Whether the script plainly writes a file of this name, which is then no input."""
    return bool(re.search(rf"(>|\btee|\s-o)\s*[\"']?(\S*/)?{re.escape(name)}(?![\w./-])", _code(script)))


def _is_program(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return path.suffix.lower() in SUFFIXES or file.read(4).startswith(_PROGRAM_MARKS)
    return False


def _text(path: Path) -> str:
    with suppress(OSError):
        if path.stat().st_size <= MAX_SCRIPT_BYTES and b"\0" not in (data := path.read_bytes()):
            return data.decode("utf-8-sig", "replace")
    return ""


def _code(script: Path) -> str:
    """Without its comments, and with / between folders."""
    if script.suffix.lower() in _BATCH:
        return re.sub(r"(?im)^\s*@?(rem\b|::).*", "", _text(script)).replace("\\", "/")
    return re.sub(r"(?m)(^|\s)#.*", "", _text(script))


def _is_python(script: Path) -> bool:
    return script.suffix == ".py" or bool(re.match(r"#!.*python", _text(script)))


def _syntax(script: Path) -> list[ast.AST]:
    """The nodes of a Python script. There are none for Python 2, which some solvers embed."""
    unparsable = suppress(SyntaxError, ValueError, RecursionError, MemoryError)
    with unparsable, warnings.catch_warnings(action="ignore"):
        return list(ast.walk(ast.parse(_text(script)))) if _is_python(script) else []
    return []


def _naming_text(script: Path) -> str:
    """The part of a script that can name files: in Python, its strings but for docstrings."""
    if not (nodes := _syntax(script)):
        return _code(script)
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    constants = (node.value for node in nodes if isinstance(node, ast.Constant) and node not in docstrings)
    return "\n".join(value for value in constants if isinstance(value, str))


def _imports(script: Path, roots: Sequence[Path]) -> Iterator[Path]:
    for level, name in _imported_names(script):
        for folder in script.parents[level - 1 : level] if level else [script.parent, *roots]:
            for part in filter(None, name.split(".")):
                folder /= part
                yield from filter(os.path.isfile, [folder / "__init__.py", folder.with_name(f"{part}.py")])


def _imported_names(script: Path) -> Iterator[tuple[int, str]]:
    """Each dotted name that may be a module, with the number of dots before it."""
    if not (nodes := _syntax(script)) and _is_python(script):
        yield from ((0, name) for name in re.findall(r"(?m)^\s*(?:from|import)\s+([\w.]+)", _text(script)))
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from ((0, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((node.level, f"{node.module or ''}.{alias.name}") for alias in node.names)
