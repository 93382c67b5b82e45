import sys
from pathlib import Path

width, height = (float(line.split()[0]) for line in Path(sys.argv[1]).read_text().splitlines()[1:3])
Path(sys.argv[2]).write_text(f"{7.85e-3 * width * height} mass\n{6e7 / (width * height**2)} stress\n")
