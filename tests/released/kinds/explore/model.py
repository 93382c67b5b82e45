from pathlib import Path
from math import hypot


def analyse(x):
    with Path(__file__).with_name("calls.txt").open("a") as calls:
        calls.write("called\n")
    return {"amplitude": 1 / hypot(1 - x["ratio"] ** 2, 2 * x["damping"] * x["ratio"])}
