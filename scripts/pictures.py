"""Draws the manual's pictures, in docs/."""

from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure

import rnd

ROOT = Path(__file__).parents[1]
ISLAND = ROOT / "data" / "island"


def island() -> rnd.Design:
    files = {"modules": "cables", "demand": "demand", "supply": "supply", "nodes": "sites"}
    tables = {role: ISLAND / f"{name}.csv" for role, name in files.items()}
    return replace(rnd.read(ISLAND / "routes.csv", problem="design", **tables), name="island")


def draw(name: str, *problems: rnd.Design, size: tuple[float, float] = (6.5, 5.5)) -> None:
    figure = Figure(figsize=(size[0] * len(problems), size[1]), layout="constrained")
    for problem, ax in zip(problems, figure.subplots(1, len(problems), squeeze=False)[0], strict=True):
        rnd.plot.network(problem, rnd.solve(problem), ax=ax)
    figure.savefig(ROOT / "docs" / f"{name}.png", dpi=100)


if __name__ == "__main__":
    draw("plan", island(), size=(8, 6.5))
    draw("protection", replace(island(), name="as cheap as can be"), replace(island(), failures=1, name="protected"))
