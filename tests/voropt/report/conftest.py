import base64
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

from optimizers import minimize
from optimizers.modelling.whole_box.sensitivities import QUICK
from problems import benchmark
from voropt.report import write_report


class Page(HTMLParser):
    """A report as its reader meets it: the text of each section, its tables' rows and its pictures."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.pictures, self.rows = set(), [], [], []
        self.sections, self._section, self._cell = {"top": ""}, "top", False
        self.feed(path.read_text(encoding="utf-8"))
        self.sections = {name: " ".join(text.split()) for name, text in self.sections.items()}
        self.text = " ".join(self.sections.values())

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.add(tag)
        self.addresses += [attributes[key] for key in ("src", "href") if key in attributes]
        if tag == "h2":
            self._section = attributes.get("id")
        elif tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")
            self._cell = True
        elif tag == "img":
            svg = ElementTree.fromstring(base64.b64decode(attributes["src"].partition(",")[2]))
            self.pictures.append({"".join(text.itertext()) for text in svg.findall(".//{*}text")})

    def handle_endtag(self, tag):
        self._cell &= tag not in ("td", "th")

    def handle_data(self, data):
        self.sections[self._section] = self.sections.get(self._section, "") + data
        if self._cell:
            self.rows[-1][-1] += data.strip()

    def row(self, first):
        return next(row for row in self.rows if row[0] == first)


@pytest.fixture(scope="session")
def read_page():
    return Page


@pytest.fixture
def report_of(tmp_path, monkeypatch):
    """For tests of a page's words and parts. Its Sobol indices are sampled coarsely."""
    monkeypatch.setattr(
        "voropt.report.page.sensitivities.QUICK", replace(QUICK, evaluations=1, backgrounds=2)
    )
    return lambda source: Page(write_report(source, tmp_path / "report.html"))


@pytest.fixture(scope="session")
def paper(tmp_path_factory):
    """The result of the paper's two-variable problem, and its folder."""
    folder = tmp_path_factory.mktemp("paper") / "paper.study"
    return minimize(benchmark("hirokawa_2d"), budget=30, directory=folder), folder
