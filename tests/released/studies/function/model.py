from section import modulus


def beam(x):
    return {"mass": 7.85e-3 * x["width"] * x["height"], "stress": 6e7 / modulus(x["width"], x["height"])}
