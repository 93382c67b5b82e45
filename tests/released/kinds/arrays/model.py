from pathlib import Path


def analyse(x):
    with Path(__file__).with_name("calls.txt").open("a") as calls:
        calls.write("called\n")
    if x["t"][0] > 3.6:
        return {"sag": [float("nan")] * 3, "stress": [float("nan")] * 3}
    stiffness = {"S235": 1.0, "304": 0.9}[x["steel"]] * x["ribs"].sum() ** 0.5
    return {"sag": 12 / (stiffness * x["t"]), "stress": (50 - 10 * x["cooled"]) / x["t"]}
