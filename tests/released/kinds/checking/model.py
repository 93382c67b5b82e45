from pathlib import Path
from math import cosh


def analyse(x):
    with Path(__file__).with_name("calls.txt").open("a") as calls:
        calls.write("called\n")
    a, b, c = x["a"], x["b"], x["c"]
    return {"cost": cosh(a - 0.3) + (b + 0.5) ** 2 + (c - a / 2) ** 2, "reach": a + b + c}
