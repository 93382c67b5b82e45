"""The what-if page in Chromium: how soon a slider answers, and whether it warns of wrong predictions.

    python -m benchmarks.whatif speed
    python -m benchmarks.whatif honesty

`speed` times a move of a slider from its event until the page is laid out again, and all the slices after it.
`honesty` runs the default method, and puts designs into its page that lie from 2 % to all of the way from the
best design to a random one. A prediction is wrong if a response is off by a tenth of its spread.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from optimizers import Study, minimize
from problems import Problem, Real, benchmark
from tests.voropt.whatif.browser import Browser
from voropt.whatif.writing import write_page

VARIABLES, ANALYSES, MOVES = 20, 500, 60
PROBLEMS = ("welded_beam", "spring", "pressure_vessel", "speed_reducer", "branin", "hartmann6", "g09")
DESIGNS, BUDGET, WRONG = 300, 60, 0.1
TIMING = """(async () => {
  const times = [], frame = () => new Promise(requestAnimationFrame);
  for (let k = 0; k < %d; k++) {
    await frame();
    const slider = document.querySelectorAll("#controls [type=range]")[k %% 3], start = performance.now();
    slider.value = 40 + 2 * k;
    slider.dispatchEvent(new Event("input"));
    document.body.offsetHeight;
    times.push(performance.now() - start);
  }
  const start = performance.now();
  while (document.querySelector(".stale")) await frame();
  return [times, performance.now() - start];
})()"""
JUDGING = """%s.map((x) => {
  const found = predicted(x), shown = ofKind("response");
  const told = ({ m, label, spread }) => [label, found.results[m], ...found.band(m), spread];
  return [doubtsOf(found).length, shown.map(told)];
})"""


def beam(x):
    t = x["t"]
    arms = np.linspace(1, 0.05, len(t))
    return {"mass": t.sum(), "sag": (arms**2 / t**3).sum(), "stress": np.log(np.exp(3 * arms / t**2).sum())}


def speed(browser, folder):
    print("| Study | Writing, s | Page, MB | Slider: median, ms | 95th percentile | All slices, ms |")
    print("|---" * 6 + "|")
    for name, goal in {"one objective": "mass", "a front": ["mass", "sag"]}.items():
        variables = {"t": Real(1, 3, size=VARIABLES)}
        problem = Problem(None, variables, minimize=goal, constraints=["stress <= 4", "sag <= 2"])
        with Study(problem, directory=folder / name, budget=ANALYSES) as study:
            for t in np.random.default_rng(0).uniform(1, 3, (ANALYSES, VARIABLES)):
                study.tell({"t": t}, beam({"t": t}))
        start = time.process_time()
        write_page(folder / name, page := folder / "page.html")
        cost = f"{time.process_time() - start:.0f} | {page.stat().st_size / 1e6:.1f}"
        browser.open(page)
        times, slices = browser(TIMING % MOVES)
        print(f"| {name} | {cost} | {np.median(times):.1f} | {np.quantile(times, 0.95):.1f} | {slices:.0f} |")


def honesty(browser, folder):
    print("| Problem | A guess | Of those, wrong | Of the rest, wrong | and beyond the band | In the band |")
    print("|---" * 6 + "|")
    every = []
    for name in PROBLEMS:
        problem, rng = benchmark(name), np.random.default_rng(0)
        best = problem.encode(minimize(problem, budget=BUDGET, directory=folder / name).x)
        write_page(folder / name, folder / "page.html")
        browser.open(folder / "page.html")
        ends = rng.uniform(problem.lower, problem.upper, (DESIGNS, len(best)))
        designs = [problem.decode(x) for x in best + np.geomspace(0.02, 1, DESIGNS)[:, None] * (ends - best)]
        shown, rows = browser(JUDGING % json.dumps([problem.encode(x).tolist() for x in designs])), []
        for x, (doubts, responses) in zip(designs, shown, strict=True):
            truth = problem.analysis(problem.gathered(x))
            actual = [truth[label] if isinstance(truth, dict) else truth for label, *_ in responses]
            value, low, high, spread = np.array([own[1:] for own in responses], float).T
            held = (low - 1e-9 * spread <= actual) & (actual <= high + 1e-9 * spread)
            wrong = abs(value - actual) > WRONG * spread
            rows.append([doubts > 0, wrong.any(), (wrong & ~held).any(), held.mean()])
        every += rows
        print(summary(name, rows), flush=True)
    print(summary("All", every))


def summary(name, rows):
    guess, wrong, unwarned, held = np.array(rows, float).T
    parts = guess, wrong[guess > 0], wrong[guess == 0], unwarned[guess == 0], held[guess == 0]
    return f"| {name} | " + " | ".join(f"{part.mean():.1%}" if part.size else "none" for part in parts) + " |"


def main():
    with tempfile.TemporaryDirectory() as name:
        browser = Browser(Path(name))
        try:
            {"speed": speed, "honesty": honesty}[sys.argv[1]](browser, Path(name))
        finally:
            browser.close()


if __name__ == "__main__":
    main()
