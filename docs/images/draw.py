"""Redraws the pictures in this folder: ``python docs/images/draw.py``. Needs the extra `viz`."""

from pathlib import Path

from PIL import Image

import voropt

HERE = Path(__file__).parent

result = voropt.minimize(voropt.benchmark("hirokawa_2d"), budget=30)
voropt.plot(result, "cells").savefig(HERE / "cells.png", dpi=110, bbox_inches="tight")
voropt.view(result, HERE / "surface.png")
voropt.view(voropt.minimize(voropt.benchmark("seventy_two_bar"), budget=15), HERE / "truss.png")

for picture in HERE.glob("*.png"):
    small = Image.open(picture).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1)
    small.save(picture, optimize=True)
