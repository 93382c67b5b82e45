from pathlib import Path
from random import Random


def analyse(x):
    with Path(__file__).with_name("calls.txt").open("a") as calls:
        calls.write("called\n")
        luck = Random(calls.tell()).gauss(0, 0.3)
    return {"wear": (x["feed"] - 1.5) ** 2 + 3 + luck, "time": 10 / x["feed"]}
