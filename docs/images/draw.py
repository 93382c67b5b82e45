"""Redraws the pictures of plots and views: ``python docs/images/draw.py``. Needs the extra `viz`."""

from pathlib import Path

from PIL import Image

import voropt

HERE = Path(__file__).parent

result = voropt.minimize(voropt.benchmark("hirokawa_2d"), budget=30)
voropt.plot(result, "cells").savefig(HERE / "cells.png", dpi=110, bbox_inches="tight")
voropt.view(result, HERE / "surface.png")
voropt.view(voropt.minimize(voropt.benchmark("seventy_two_bar"), budget=15), HERE / "truss.png")


def cantilever(x):
    density, modulus = {"steel": (7.85e-6, 210e3), "alloy": (2.7e-6, 70e3)}[x["material"]]
    area = x["width"] * x["height"]
    return {
        "mass": density * area * x["length"],
        "sag": 2e3 * x["length"] ** 3 / (modulus * area * x["height"] ** 2),
    }


sizes = {
    "width": (20, 40),
    "height": (40, 60),
    "length": (800, 1000),
    "material": voropt.Choice(["steel", "alloy"]),
}
explored = voropt.minimize(voropt.Problem(cantilever, sizes), method="explore", budget=20)
voropt.plot(explored, "sensitivity").savefig(HERE / "sensitivity.png", dpi=100, bbox_inches="tight")

for picture in (HERE / f"{name}.png" for name in ("cells", "surface", "truss", "sensitivity")):
    small = Image.open(picture).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1)
    small.save(picture, optimize=True)
