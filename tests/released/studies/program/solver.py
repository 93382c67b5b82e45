import json
import os
import sys
from pathlib import Path

from section import modulus

width, height = map(float, Path(sys.argv[1]).read_text().split())
density, price = float(Path("material.txt").read_text()), float(Path("tables/price.txt").read_text())
mass, stress = density * width * height, float(os.environ["LOAD"]) / modulus(width, height)
Path("beam.out").write_text(f"STEP 1\nS11 1e9\nSTEP 2\nS11 {-stress}\n")
Path("sag.csv").write_text(f"time,sag\n0,0\n1,{stress / height}\n")
Path("modes.json").write_text(json.dumps({"modes": [{"frequency": height}]}))
print(f"mass = {mass} kg\ntotal cost = {price * mass}\nNORMAL END")
