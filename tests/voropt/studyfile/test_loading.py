import contextlib
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from problems import Choice, Integer, ProblemError, Real
from voropt.studyfile.loading import load_study
from voropt.studyfile.location import find_file

STUDY = """\
budget = 10
minimize = "mass"
constraints = ["stress <= 250", { text = "width >= 12", tolerance = 0.01 }]

[variables]
width = [10, 80]

[analysis]
command = "python -V"
templates = ["beam.inp"]

[responses]
stress = { file = "beam.out", regex = 'stress (.+)' }
"""


@pytest.fixture
def load(tmp_path):
    (tmp_path / "beam.inp").write_text("WIDTH\n{{width}}\n")

    def load(text, encoding="utf-8", **overrides):
        (tmp_path / "beam.toml").write_bytes(text.encode(encoding))
        return load_study(tmp_path / "beam.toml", overrides)

    return load


def test_every_kind_of_variable_and_setting(load, tmp_path):
    top = 'seed = 3\nworkers = 2\nretries = 1\ntarget = 5\ntime_limit = "1.5h"\nsurrogate = "rbf"\n'
    more = """
        gap = { log = [1e-4, 0.2] }
        r = { real = [1, 9], log = true }
        ribs = { integer = [1, 8] }
        plate = { choice = [5, 2] }
        load = 6000
        steel = "S355"
        seed = { constant = 0.5 }
        [start]
        width = 20
        gap = 0.1
        r = 2
        ribs = 3
        plate = 2
        [analysis]"""
    with pytest.warns(UserWarning, match="No template, argument or formula uses"):
        loaded = load(top + STUDY.replace("[analysis]", more), budget=20)
    assert list(loaded.problem.variables.values()) == [
        Real(10, 80), Real(1e-4, 0.2, log=True), Real(1, 9, log=True), Integer(1, 8), Choice([2, 5]),
        Integer(6000, 6000), Choice(["S355"]), Real(0.5, 0.5),
    ]  # fmt: skip
    assert loaded.problem.x0["ribs"] == 3
    assert loaded.problem.constraints[1].tolerance == 0.01
    keywords = loaded.run_keywords()
    assert [keywords[key] for key in ("budget", "seed", "workers", "retries", "target", "time_limit")] == [
        20,
        3,
        2,
        1,
        5,
        5400,
    ]
    assert type(keywords["surrogate"]).__name__ == "RBFRegressor"
    assert keywords["directory"] == tmp_path / "beam.study"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("budget", "budjet", "line 1: budjet: Unknown key. Did you mean 'budget'"),
        ("= 10\n", '= "10"\n', "line 1: budget: It must be a whole number.*Leave out the quotes"),
        ("= 10\n", "= 0\n", "line 1: budget:.*greater than or equal to 1"),
        ("budget = 10", 'method = "voronio"', "line 1: method:.*Did you mean 'voronoi'"),
        ("budget = 10", 'surrogate = "krigging"', "line 1: surrogate:.*Did you mean 'kriging'"),
        ("budget = 10", "start = { width = 5 }", "line 1: start:.*does not allow"),
        ("budget = 10", 'maximize = ["a", "2 * a", "a"]', "given twice"),
        ("budget = 10", "timeout = 5", r"belongs in the \[analysis\]"),
        ("budget = 10", 'warm_start = "old.csv"', "warm_start: old.csv does not exist"),
        ("minimize", "minimise", "Did you mean 'minimize'"),
        ('minimize = "mass"\nconstraints = ["stress <= 250", ', "constraints = [", "Name the objective"),
        ('"mass"', "mass", "line 2:.*Put text in quotes"),
        ('"mass"', '"mass +"', "line 2: minimize:.*ends too soon"),
        ("<= 250", "=< 250", r"line 3: constraints\[0\]:.*Write <="),
        ("0.01", "-1", r"constraints\[1\]:.*from 0 up"),
        ("[10, 80]", "[80, 10]", "line 6: variables.width:.*Swap them"),
        ("[10, 80]", "[nan, 80]", "line 6: variables.width:.*finite"),
        ("[10, 80]", "[0,5, 8,5]", "point for decimals"),
        ("[10, 80]", "(10, 80)", "square brackets"),
        ("[10, 80]", "[.5, 80]", "digit on both sides"),
        ("[10, 80]", '["a", "b"]', "choice"),
        ("[10, 80]", "{ min = 1, max = 2 }", "variables.width.min:.*one pair"),
        ("[10, 80]", "{ log = [0, 1] }", "above 0"),
        ("[10, 80]", "[10, 80]\nwidth = [1, 2]", "line 7:.*twice"),
        ("[10, 80]", "[10, 80]\nseed = 4", "line 7: variables.seed: Move this line above"),
        ("[10, 80]", "[10, 80]\nstress = [1, 2]", "responses.stress: A variable has this name"),
        ("width", "Width", "beam.inp, line 2, {{width}}: 'width' is no variable. Did you mean 'Width'"),
        ("python -V", "no-such-solver", "line 9: analysis.command:.*neither on the PATH"),
        ("python -V", r"C:\solvers\x.exe", "line 9:.*single quotes"),
        ("command", "comand", "Is 'comand' a slip"),
        ('["beam.inp"]', '["beam.imp"]', r"line 10: analysis.templates\[0\]:.*Did you mean 'beam.inp'"),
        ("templates", "files", "never see the design"),
        ("templates", 'keep = "none"\ntemplates', "analysis.keep:.*'all', 'best' or 'failed'"),
        ("templates", 'function = "a.py:f"\ntemplates', "not both"),
        ("templates", 'dakota = { responses = ["mas"] }\ntemplates', "uses 'mass'. Did you mean 'mas'"),
        ("templates", 'dakota = { responses = ["mass[0]"] }\ntemplates', "not arrays.*`mass.0.`"),
        ("(.+)", ".+", "line 13: responses.stress:.*0 groups"),
        ("file =", "fille =", "line 13: responses.stress.fille:.*Did you mean 'file'"),
        ("budget = 10", "budget = " + "[" * 5000, "nests too deeply"),
    ],
    ids=lambda text: text[:24],
)
def test_a_mistake_names_its_place_and_remedy(load, old, new, message):
    with pytest.raises(ProblemError, match="beam.toml.*" + message):
        load(STUDY.replace(old, new))


def test_a_bad_flag_is_named_as_a_flag(load):
    with pytest.raises(ProblemError, match="^--time-limit: 'soon' is no duration"):
        load(STUDY, time_limit="soon")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (STUDY, "utf-8-sig"),
        (STUDY.replace("\n", "\r\n"), "utf-16"),
        (STUDY.replace("\n", "\r"), "utf-16-le"),
        ("# 20 °C\n" + STUDY, "cp1252"),
        (re.sub('"(.*?)"', "“\\1”", STUDY).replace(" = ", "\u00a0= "), "utf-8"),
        (STUDY.replace('"beam.inp"', r"'.\beam.inp'"), "utf-8"),
    ],
    ids=range(6),
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(load, text, encoding):
    def meaning(loaded):
        return loaded.settings.model_dump(exclude={"analysis"}), loaded.problem.analysis.fingerprint

    assert meaning(load(text, encoding)) == meaning(load(STUDY))


def test_a_name_need_not_be_ascii(load, tmp_path):
    (tmp_path / "beam.inp").write_text("{{Höhe}}", encoding="utf-8")
    assert list(load(STUDY.replace("width", "Höhe")).problem.variables) == ["Höhe"]
    with pytest.warns(UserWarning, match="read as cp1252.*Höhe"):
        assert list(load(STUDY.replace("width", "Höhe"), "cp1252").problem.variables) == ["Höhe"]


VALUES = [
    "1",
    "-1.5",
    "true",
    '""',
    '"x"',
    "[]",
    "[[1]]",
    "[{}]",
    "{}",
    "{ a = [] }",
    "nan",
    "2020-01-01",
    '"~x/y"',
    '"\\u0000"',
]
KEYS = {
    "budget = 10": "name maximize target time_limit method options seed directory on_change warm_start start",
    "[variables]": "a a.real a.log a.integer a.choice a.constant seed",
    "[analysis]": "files links output failure success exit_codes timeout keep "
    "environment delimiters encoding dakota",
    "[responses]": "a a.file a.regex a.json a.column a.field a.name",
}


@pytest.mark.filterwarnings("ignore:No template")
def test_any_value_of_any_key_is_taken_or_refused_cleanly(load):
    lines = [(anchor, key) for anchor, keys in KEYS.items() for key in keys.split()]
    for (anchor, key), value in ((line, value) for line in lines for value in VALUES):
        with contextlib.suppress(ProblemError):
            assert load(STUDY.replace(anchor, f"{anchor}\n{key} = {value}")).settings.budget == 10


@pytest.mark.filterwarnings("ignore:No template")
def test_any_slip_of_the_keyboard_is_taken_or_refused_cleanly(load):
    @settings(derandomize=True, deadline=None, database=None, max_examples=300)
    @given(st.integers(0, len(STUDY)), st.integers(0, 3), st.text("[]{}\"'=,.\\\n ~ö0", max_size=2))
    def slip(at, deleted, typed):
        try:
            assert load(STUDY[:at] + typed + STUDY[at + deleted :]).problem.variables
        except ProblemError as error:
            assert "beam.toml" in str(error)

    slip()


def test_a_warm_start_is_read_as_tables_are(load, tmp_path):
    (tmp_path / "old.csv").write_text(
        "Width (mm);note;mass;stress[0];stress[1]\n20,5;a;1,5;3;4\n30;b;2;5;6\n"
    )
    earlier = load('warm_start = { file = "old.csv", decimal = "comma" }\n' + STUDY).earlier
    assert earlier == {"width": [20.5, 30], "mass": [1.5, 2], "stress[0]": [3, 5], "stress[1]": [4, 6]}
    (tmp_path / "old.csv").write_text("width,mass\n20,1\n30,2\n")
    with pytest.raises(ProblemError, match="no column 'stress'"):
        load('warm_start = "old.csv"\n' + STUDY)


def test_a_study_is_found_by_its_file_its_folder_or_its_state(tmp_path):
    (tmp_path / "beam.toml").touch()
    (tmp_path / "beam.study").mkdir()
    for name in (".", "beam", "beam.toml", "beam.study"):
        assert find_file(tmp_path / name) == tmp_path / "beam.toml"
    (tmp_path / "other.toml").touch()
    with pytest.raises(ProblemError, match="several study files"):
        find_file(tmp_path)


def test_constraints_on_the_variables_alone_need_an_objective(load):
    with pytest.raises(ProblemError, match="No constraint uses a response.*Name the objective"):
        load('constraints = ["a <= 0.5"]\n[variables]\na = [0, 1]\n[analysis]\ncommand = "python -V {{a}}"')
