"""Draws the manual's pictures, in docs/."""

from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure

import rnd
from rnd.problem import Problem

ROOT = Path(__file__).parents[1]
ISLAND, TOWN = ROOT / "data" / "island", ROOT / "data" / "town"


def island() -> rnd.Design:
    files = {"modules": "cables", "demand": "demand", "supply": "supply", "nodes": "sites"}
    tables = {role: ISLAND / f"{name}.csv" for role, name in files.items()}
    return replace(rnd.read(ISLAND / "routes.csv", problem="design", **tables), name="island")


def network(edges: str, **places: tuple[float, float]) -> rnd.Network:
    return rnd.Network([edge.split("-") for edge in edges.split()], list(places), list(places.values()))


def gene() -> rnd.Decomposition:
    exons = network("A-B A-C B-C C-D C-E D-E", A=(0, 0), B=(1, 0.8), C=(2, 0), D=(3, 0.8), E=(4, 0))
    reads = [30, 12, 30, 37, 5, 37]
    return rnd.Decomposition(exons, reads, reads, name="a gene's reads")


def haulage() -> rnd.MinMaxFlow:
    roads = network(
        "mill-pass pass-port mill-coast coast-port mill-port",
        mill=(0, 0),
        port=(4, 0),
        coast=(2, -1),
        **{"pass": (2, 1)},
    )
    costs = [[1, 1, 5, 5, 7], [6, 6, 1, 1, 7]]
    return rnd.MinMaxFlow(
        roads, costs, {"mill": 10, "port": -10}, capacity=4, scenario_names=["dry", "snow"], name="haulage"
    )


def links() -> rnd.FailureFlow:
    routes = network("s-a a-t s-b b-t s-c c-t", s=(0, 0), a=(2, 1), b=(2, 0), c=(2, -1), t=(4, 0))
    return rnd.FailureFlow(routes, [4, 4, 3, 3, 2, 2], source="s", sink="t", failures=1, name="links")


def contract() -> rnd.ConsistentFlow:
    ways = network("depot-yard yard-city depot-city city-town", depot=(0, 0), yard=(1.3, 1), city=(2.6, 0), town=(4, 0))
    weeks = [{"depot": 4, "city": -3, "town": -1}, {"depot": 9, "city": -5, "town": -4}]
    return rnd.ConsistentFlow(
        ways, [1, 1, 5, 1], weeks, fixed=[1, 0, 0, 0], scenario_names=["quiet", "busy"], name="rail"
    )


def draw(name: str, *panels: tuple[Problem, str | None], size: tuple[float, float] = (6.5, 3.4)) -> None:
    """A panel is a problem, and the scenario to show."""
    figure = Figure(figsize=(size[0] * len(panels), size[1]), layout="constrained")
    for (problem, scenario), ax in zip(panels, figure.subplots(1, len(panels), squeeze=False)[0], strict=True):
        rnd.plot.network(problem, rnd.solve(problem), scenario=scenario, ax=ax)
    figure.savefig(ROOT / "docs" / f"{name}.png", dpi=100)


def main() -> None:
    cheap, protected = replace(island(), name="as cheap as can be"), replace(island(), failures=1, name="protected")
    draw("plan", (island(), None), size=(8, 6.5))
    draw("protection", (cheap, None), (protected, None), size=(6.5, 5.5))
    town = rnd.read(TOWN / "town.geojson", modules=TOWN / "pipes.csv", constants={"fixed_cost": "300/m"})
    draw("town", (town, None), size=(8, 6.5))
    draw("decomposition", (gene(), None))
    draw("minmax-flow", (haulage(), None))
    draw("failure-flow", (links(), None))
    draw("consistent-flow", (contract(), "quiet"), (contract(), "busy"), size=(5.5, 3.2))


if __name__ == "__main__":
    main()
