"""Draws every picture in the manual, from the synthetic models: `make pictures`."""

import runpy
from pathlib import Path

if __name__ == "__main__":
    here = Path(__file__)
    for script in sorted(set(here.parent.glob("*.py")) - {here}):
        print(script.stem)
        runpy.run_path(str(script))["draw"](here.parents[1] / "images")
