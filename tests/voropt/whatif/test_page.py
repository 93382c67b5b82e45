"""Using the page, with Chromium's own keys and pointer."""

import pandas as pd
import pytest

from optimizers import Study, minimize
from problems import Problem, Real
from tests.voropt.whatif.studies import ODD, bracket, problem, tell_more
from voropt.report.numbers.front import Front
from voropt.report.numbers.run import open_run
from voropt.tables import read_table
from voropt.whatif.writing import write_page


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tell_more(problem(), tmp_path_factory.mktemp("study") / "a.study", 20)
    write_page(folder, folder.parent / "page.html")
    return open_run(folder)


@pytest.fixture
def page(browser, study):
    browser.open(study.directory.parent / "page.html")
    return browser


def numbers_in(page, selector):
    return page(
        f"[...document.querySelectorAll('{selector}')].map((one) => +(one.dataset.number ?? one.innerText))"
    )


def test_it_opens_at_the_best_design_and_tells_analysed_from_predicted(page, study):
    assert page.text("#verdict") == f"Analysed: number {study.best.number}, the best design."
    assert float(page.text("#results tbody td:nth-child(3)")) == pytest.approx(study.best.fun, rel=1e-4)
    page.press("#slider0", "ArrowRight")
    assert "Analysed" not in page.text("#verdict") and page.text("#results tbody td:nth-child(3)") == "–"
    page.press("#reset", "Enter")
    assert page("current.x") == study.problem.encode(study.best.x).tolist()


def test_it_says_why_a_design_is_not_supported(page):
    page.press("#slider0", "End")
    assert "t is outside the analysed range" in page.text("#standing.outside")
    page.type("#value0", "7")
    assert "t is beyond its bounds, 1 to 6." in page.text("#doubts")
    page.click("#row6")
    assert page.text("#verdict") == "Failed: number 6."
    page.press("#slider0", "ArrowLeft")
    assert "The nearest analysis, number 6, failed." in page.text("#doubts")


def test_a_slice_puts_a_limit_where_it_is(page):
    page.type("#value1", "70")
    page.settle()
    edge = page("document.querySelector('#slice0 [data-limit=\"1\"]').getBBox().x")
    assert 1 + 5 * edge / 100 == pytest.approx(70 / 25, abs=0.005)
    page.type("#value0", "2.7")
    assert "limit 2 broken" in page.text("#summary") and "-3.7 %" in page.text("#results")


@pytest.mark.parametrize(("box", "text"), [(0, "thick"), (0, "1,500"), (1, "-3"), (2, "2.5"), (0, "0x2")])
def test_a_value_that_will_not_do_is_marked_and_not_used(page, box, text):
    before = page("current.x")
    page.type(f"#value{box}", text)
    assert page("current.x") == before and page(f"byId('value{box}').ariaInvalid") == "true"


def test_the_table_and_the_plot_filter_together_and_move_the_design(page, study):
    history = study.best.history
    page.type("#filter1", "feas")
    page.type("#filter2", "2..5")
    wanted = history.index[history["feasible"] & history["t"].between(2, 5)].tolist()
    assert numbers_in(page, "#analyses tbody button") == numbers_in(page, "#plot circle") == wanted
    page.press("#sort2", "Enter", "Enter")
    assert (
        numbers_in(page, "#analyses tbody button") == history["t"][wanted].sort_values().index[::-1].tolist()
    )
    page.click(f'#plot [data-number="{wanted[1]}"]')
    assert page("current.x[0]") == history["t"][wanted[1]]
    assert numbers_in(page, "#analyses .chosen button") == [wanted[1]]
    page.press(f"#row{wanted[0]}", "Enter")
    assert page("current.x[0]") == history["t"][wanted[0]]


def test_two_designs_stand_side_by_side(page):
    page.type("#value0", "4")
    page.click("#pin")
    page.type("#value0", "5")
    assert page.text("#compared tbody tr").split() == ["t", "[mm]", "4", "5", "+1", "+25", "%"]


def test_kept_designs_are_saved_as_a_table_that_a_study_takes(page, study, tmp_path):
    for end in ("Home", "End"):
        page.press("#slider3", end)
        page.type("#value0", "3.25")
        page.press("#keep", "Enter", "Enter")
    page.click("#save")
    page.until(lambda: list(page.downloads.glob("*.csv")))
    (saved,) = page.downloads.glob("*.csv")
    assert "'=kind" in saved.read_text(encoding="utf-8-sig")
    designs = read_table(saved).frame
    expected = pd.DataFrame([study.best.x | {"t": 3.25, "=kind": kind} for kind in ("steel", ODD)])
    pd.testing.assert_frame_equal(
        designs.reset_index(drop=True), expected, check_dtype=False, check_exact=True
    )
    with Study(problem(), budget=5) as other:
        for x in designs.to_dict("records"):
            other.tell(x, bracket(x))


def test_names_stay_text_and_nothing_is_loaded(page):
    assert page.text("h1") == f"{ODD}: what if" and ODD in page.text("#value3")
    assert page("document.images.length + performance.getEntriesByType('resource').length") == 0


def test_it_fits_a_phone_and_the_keyboard_reaches_every_slider(browser, study):
    browser.open(study.directory.parent / "page.html", width=360, height=640)
    assert browser("[document.documentElement.scrollWidth, innerWidth]") == [360, 360]
    browser.drag("#slider4", 0.5, 0.95)
    assert browser("[current.x[4], byId('standing').getBoundingClientRect().top]") == [8, 0]
    browser.press("#sliced")
    reached = [browser.press(None, "Tab") or browser("document.activeElement.id") for _ in range(10)]
    assert reached == [f"{kind}{i}" for i in range(5) for kind in ("value", "slider")]


def test_moving_along_a_front_moves_the_design(browser, tmp_path):
    folder = tell_more(problem(minimize=["mass", "sag"], constraints=[]), tmp_path / "front.study", 14)
    write_page(folder, tmp_path / "page.html")
    browser.open(tmp_path / "page.html")
    front = Front(open_run(folder))
    for keys, place in ((["Home"], 0), (["ArrowRight"], 1), (["End"], -1)):
        browser.press("#front", *keys)
        assert browser("current.x") == front.run.problem.encode(front.verdicts[place].analysis.x).tolist()
        assert browser("current.results[0]") == pytest.approx(front.values[place, 0], rel=0.02)
    browser.press("#slider0", "ArrowLeft")
    assert browser.text("#along") == "off the front"


def test_a_slider_keeps_to_a_variables_steps(browser, tmp_path):
    stepped = Problem(lambda x: (x["t"] - 0.21) ** 2, {"t": Real(0.1, 1.1, step=0.1)})
    minimize(stepped, designs={"t": [0.1, 0.2, 0.5, 0.8, 1.1]}, directory=tmp_path / "s.study")
    write_page(tmp_path / "s.study", tmp_path / "page.html")
    browser.open(tmp_path / "page.html")
    browser.press("#slider0", "ArrowRight")
    assert browser("current.x") == [0.3]
