"""The manual's examples run, and its links lead somewhere."""

import inspect
import re
import runpy
import sys
from pathlib import Path

import pytest

from docs.extensions import command_help

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"(?<!<!-- not run -->\n)^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)


def text(page):
    return page.read_text(encoding="utf-8")


def run_examples(page, folder, monkeypatch):
    script = folder / "example.py"
    script.write_text("\n".join(EXAMPLE.findall(text(page))), encoding="utf-8")
    monkeypatch.chdir(folder)
    monkeypatch.setattr(sys, "argv", [str(script)])
    return runpy.run_path(str(script), run_name="__main__")


@pytest.mark.parametrize("page", [p for p in PAGES[1:] if EXAMPLE.search(text(p))], ids=lambda p: p.name)
def test_examples_run(page, tmp_path, monkeypatch):
    run_examples(page, tmp_path, monkeypatch)


def test_the_readme_example_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    assert run_examples(PAGES[0], tmp_path, monkeypatch)["result"].feasible
    assert f"# {capsys.readouterr().out}" in text(PAGES[0])


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_to_files_and_headings(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", text(page), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text(PAGES[0])] == []


@pytest.mark.parametrize("package", ["problems", "surrogate", "optimizers", "voropt"])
def test_the_reference_has_every_public_name(package):
    module, reference = __import__(package), text(ROOT / "docs" / "api.md")
    assert all(getattr(module, name) is not None for name in module.__all__)
    assert [name for name in module.__all__ if not re.search(rf"`{name}\b", reference)] == []
    values = {name: getattr(module, name) for name in module.__all__}
    assert [name for name, value in values.items() if callable(value) and not value.__doc__] == []


@pytest.mark.parametrize("name", ["Problem", "minimize", "propagate", "Study"])
def test_the_main_docstrings_name_every_argument(name):
    value = getattr(__import__("voropt"), name)
    names = [p.name for p in inspect.signature(value).parameters.values() if p.kind != p.VAR_POSITIONAL]
    assert [name for name in names if not re.search(rf"\b{name}\b", value.__doc__)] == []


def test_every_command_and_option_has_help_that_the_site_shows():
    source = [text(ROOT / "docs" / "reference" / "commands.md")]
    command_help.fill(None, "reference/commands", source)
    for name, command in command_help.commands().items():
        section = source[0].partition(f"\n## {name}\n")[2].partition("\n## ")[0]
        for parameter in command.params:
            assert parameter.help and parameter.help.replace("|", r"\|") in section, (name, parameter.name)
        assert f"voropt {name} " in text(ROOT / "docs" / "guide.md"), name
