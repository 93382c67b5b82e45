"""The workbook, as it is stored and as the package `formulas` recalculates it."""

import numpy as np
import openpyxl
import pytest
from openpyxl.formula.translate import Translator

from surrogate import KrigingRegressor, PolynomialRegressor, TreesRegressor, VoronoiRegressor, export_model
from surrogate.export.description import description_of
from surrogate.export.writers import workbook
from surrogate.export.writers.cells import Layout, Row
from tests.surrogate.export.cases import AWKWARD_INPUTS, SAVED, assert_agrees, awkward, designs, saved

formulas = pytest.importorskip("formulas")
pytestmark = pytest.mark.filterwarnings("ignore::SyntaxWarning")  # in the source of `formulas`


def named(book):
    return [book["Model"][name.attr_text.partition("!")[2].replace("$", "")] for name in in_order(book)]


def in_order(book):
    return sorted(book.defined_names.values(), key=lambda name: int(name.attr_text.rpartition("$")[2]))


def recalculated(book, path, cells):
    """Saving drops every stored value, so these are computed afresh."""
    book.save(path)
    places = [f"'[{path.name}]{cell.parent.title.upper()}'!{cell.coordinate}" for cell in cells]
    found = formulas.ExcelModel().loads(str(path)).finish().calculate()
    return [found[place].value[0, 0] for place in places]


def small(name):
    """`formulas` takes milliseconds for each cell."""
    X = np.random.default_rng(0).uniform(1, 3, (6, 2))
    model = {
        "voronoi": VoronoiRegressor(response_transform="log", variables="log"),
        "kriging": KrigingRegressor(kernel="product_matern52", response_transform="asinh"),
        "trees": TreesRegressor(),
    }[name].fit(X, X[:, 0] ** 2 / X[:, 1])
    if name == "trees":
        forest = model.forests_[0]
        size = forest.roots[3]
        parts = forest.roots[:3], forest.column[:size], forest.right[:size], forest.value[:size]
        model.forests_ = [type(forest)(forest.offset, *parts)]
    return model


@pytest.mark.parametrize("name", ["voronoi", "kriging", "trees"])
def test_typed_inputs_give_the_models_outputs(name, tmp_path):
    model = small(name)
    export_model(model, tmp_path / "beam.xlsx")
    book, X = openpyxl.load_workbook(tmp_path / "beam.xlsx"), designs(model, 3)
    cells, table = named(book), book["Table"]
    table.delete_rows(4, 10)
    for cell, value in zip([*cells[:2], *table[2][:2], *table[3][:2]], X.ravel(), strict=True):
        cell.value = value
    found = recalculated(book, tmp_path / "typed.xlsx", [cells[2], table[2][-2], table[3][-2], cells[3]])
    assert_agrees(found[:3], model, X)
    assert not found[3]


def test_rows_fill_down_and_anything_incomplete_is_an_error(tmp_path):
    export_model(awkward(), tmp_path / "beam.xlsx")
    book = openpyxl.load_workbook(tmp_path / "beam.xlsx")
    table = book["Table"]
    table.delete_rows(3, 10)
    typed = [
        (2, "alu*"),
        (9, "steel"),
        (2, 2),
        (None, "steel"),
        ("2 mm", "steel"),
        (2, "alu"),
        (2, None),
        (2, 2),
    ]
    for at, (first, label) in enumerate(typed, 3):
        for source, value in zip(table[2], [first, 3, 2, label, 7, *[None] * table.max_column], strict=False):
            target = table.cell(at, source.column)
            is_work = 5 < source.column <= table.max_column - 3
            if source.data_type == "f" and not (is_work and at == 10):  # the last row lacks its hidden cells
                value = Translator(source.value, source.coordinate).translate_formula(target.coordinate)
            target.value = value
    found = recalculated(book, tmp_path / "filled.xlsx", [c for at in range(3, 11) for c in table[at][-3:]])
    rows = np.array(found, object).reshape(-1, 3)
    X = np.array([[2, 3, 2, 1, 7], [9, 3, 2, 2, 7], [2, 3, 2, 2, 7.0]])
    assert_agrees(rows[:3, :2].astype(float), awkward(), X)
    assert rows[:3, 2].tolist() == [False, True, False]
    assert {str(cell) for cell in rows[3:, :2].ravel()} == {"#N/A"}


def test_it_shows_its_values_before_it_is_recalculated_and_names_stay_text(tmp_path):
    export_model(awkward(), tmp_path / "beam.xlsx")
    book = openpyxl.load_workbook(tmp_path / "beam.xlsx", data_only=True)
    names = ["Höhe", "t_3", "int", "_R1", "_1_1", "error_a_b", "outside", "outside_"]
    assert [name.name for name in in_order(book)] == names
    values = [cell.value for cell in named(book)]
    assert (values[3], values[-1]) == ("=2+2", False)
    assert_agrees(values[5:7], awkward(), np.array([[*values[:3], 0, 7]]))
    assert [cell.value for cell in book["Table"][2][-3:]] == values[5:]
    book = openpyxl.load_workbook(tmp_path / "beam.xlsx")
    assert [(cell.value, cell.data_type) for cell in book["Table"][1][:5]] == [
        (n, "s") for n in AWKWARD_INPUTS
    ]
    assert [sheet.title for sheet in book if sheet.sheet_state == "visible"] == ["Model", "Table"]
    shown = {cell.value for row in book["Model"] for cell in row}
    assert shown >= {"=1+1", "mm", 0.125, "poor", "unknown"}


def test_no_name_looks_like_a_cell_or_like_another():
    model = PolynomialRegressor(degree=1).fit(np.eye(9)[:, :8], np.arange(9.0))
    model.feature_names_in_ = np.array(["t1", "r", "C", "XFD10", "rc2x", "true", "Y", "応力"], object)
    expected = ["t1_", "r_", "C_", "XFD10_", "_rc2x", "true_", "Y", "応力", "y_", "outside"]
    assert workbook.defined_names(description_of(model)) == expected


@pytest.mark.parametrize("name", [name for name in SAVED if name.startswith("fixtures") or "inputs" in name])
def test_no_formula_is_longer_or_deeper_than_excel_allows(name):
    found = description_of(saved(name))
    layout, row = Layout([found.value, found.outside]), Row(1_000_000, 0, 10_000)
    for formula in [layout.entry(found.value, 0, row), *(text for _, _, text in layout.work(row))]:
        depth = np.cumsum([(letter == "(") - (letter == ")") for letter in formula]).max()
        assert len(formula) < 8000 and depth < 60


def test_a_model_that_needs_too_many_columns_or_cells_is_refused(tmp_path, monkeypatch):
    X = np.random.default_rng(0).random((1100, 2))
    with pytest.raises(
        ValueError, match=r"too large for a workbook: it takes 1,2.* cells .* Export it as \.c"
    ):
        export_model(VoronoiRegressor(local="published").fit(X, X[:, 0]), tmp_path / "beam.xlsx")
    monkeypatch.setattr(workbook, "MOST_COLUMNS", 100)
    with pytest.raises(ValueError, match="columns, and a sheet has 100"):
        export_model(saved("fixtures/TreesRegressor"), tmp_path / "beam.xlsx")
    assert not list(tmp_path.iterdir())
