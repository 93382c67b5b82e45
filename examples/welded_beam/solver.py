"""A stand-in for an old solver: it reads a fixed-width deck, and writes a report with Fortran's numbers."""

import sys
from math import sqrt
from pathlib import Path

deck = Path(sys.argv[1])
cards = {
    line[:8].strip(): [float(line[start : start + 16]) for start in range(8, len(line), 16)]
    for line in deck.read_text().splitlines()
    if not line.startswith("$")
}
weld, length = cards["WELD"]
height, width, overhang = cards["BAR"]
young, shear_modulus = cards["STEEL"]
(load,) = cards["LOAD"]

radius = sqrt(length**2 + (weld + height) ** 2) / 2
polar_moment = sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
direct = load / (sqrt(2) * weld * length)
torsional = load * (overhang + length / 2) * radius / polar_moment
lateral, twisting = young * height * width**3 / 12, shear_modulus * height * width**3 / 3
load_height_factor = 1 - height / (2 * overhang) * sqrt(lateral / twisting)

results = {
    "WELD SHEAR STRESS": sqrt(direct**2 + direct * torsional * length / radius + torsional**2),
    "BAR BENDING STRESS": 6 * load * overhang / (width * height**2),
    "TIP DEFLECTION": 4 * load * overhang**3 / (young * height**3 * width),
    "BUCKLING LOAD": 4.013 * sqrt(lateral * twisting) / overhang**2 * load_height_factor,
    "TOTAL COST": 1.10471 * weld**2 * length + 0.04811 * height * width * (overhang + length),
}
lines = [f" {name:<24}" + f"{value:20.11E}".replace("E", "D") for name, value in results.items()]
deck.with_suffix(".out").write_text("\n".join([" WELDED BEAM ANALYSIS", "", *lines, ""]))
print("NORMAL TERMINATION")
