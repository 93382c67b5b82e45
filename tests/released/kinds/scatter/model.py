from pathlib import Path


def analyse(x):
    with Path(__file__).with_name("calls.txt").open("a") as calls:
        calls.write("called\n")
    area = x["width"] * x["height"]
    return {"mass": 7.85e-3 * area, "stress": x["load"] / (area * x["height"]), "sag": 2e7 / (area * x["height"] ** 2)}
