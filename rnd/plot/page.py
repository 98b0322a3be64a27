"""A plan as one web page that needs no network."""

from __future__ import annotations

import html
import json
import re
from importlib import resources
from typing import Any

import numpy as np

from rnd.base.extras import optional_module
from rnd.design.analysis.diagnosis.operating import carried, shortfall_of
from rnd.design.analysis.diagnosis.reroute import reroute
from rnd.io.maps.projections import Ground
from rnd.io.tables.problems import scenario_headers
from rnd.plot.designs import edge_kinds, marked_nodes
from rnd.plot.layout import positions
from rnd.plot.networks import edge_lengths

_MOST_SCENARIOS, _MOST_FLOWS = 200, 2_000_000  # to choose from; and edges x scenarios


def plan_page(problem: Any, solution: Any, table: dict[str, list[Any]], sheets: dict[str, Any]) -> str:
    library = optional_module("plotly.offline", "a web page", "plot").get_plotlyjs()
    title = problem.name or "plan"
    data = {"tables": sheets, "map": None if solution is None else _map(problem, solution, table)}
    parts = {"TITLE": html.escape(title), "LIBRARY": library.replace("</script", r"<\/script")}
    parts["DATA"] = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")
    template = resources.files("rnd.plot").joinpath("page.html").read_text(encoding="utf-8")
    return re.sub(r"\{\{(\w+)\}\}", lambda found: parts[found[1]], template)


def _map(problem: Any, solution: Any, table: dict[str, list[Any]]) -> dict[str, Any]:
    network, total = problem.network, solution.capacity + problem.existing
    points, runs, unit = _places(problem)
    used, scenarios = np.flatnonzero(total), _scenarios(problem, int(np.count_nonzero(total)))
    if problem._is_grid:
        from rnd.design.analysis.diagnosis.power import corridors

        total = corridors(problem, solution)[1]
    given = carried(problem, solution)
    flows = [reroute(problem, solution, q) if given is None else given[q] for q in scenarios]
    short = np.zeros(problem.balances.shape) if problem.shortfall_cost is None else shortfall_of(problem, solution)
    shown = [
        key for key in table if not key.startswith(("flow_", "spend_", "input_spend")) and not key.endswith("_unit")
    ]
    names, marks = scenario_headers(problem.scenario_names), marked_nodes(problem, solution, None)
    balances = problem._nominal.balances
    active = np.flatnonzero(balances.any(axis=0) | (problem.supply is not None and problem.supply.any(axis=0)))
    supply = 0 * problem.balances if problem.supply is None else problem.supply
    return {
        "unit": unit,
        "amount": problem.reading and problem.reading.units.get("amount"),
        "runs": [run.round(2).ravel().tolist() for run in runs],
        "points": points.round(2).ravel().tolist(),
        "nodes": list(map(str, network.nodes)),
        "rows": {key: table[key] for key in shown},
        "siteNodes": problem._site_nodes.tolist(),
        "used": used.tolist(),
        "capacity": total[used].tolist(),
        "existing": np.flatnonzero(problem.existing).tolist(),
        "kinds": [
            {"name": label, "colour": colour, "edges": edges.tolist()}
            for edges, colour, label in edge_kinds(problem, solution)
        ],
        "marks": [
            {
                "name": label,
                "colour": colour,
                "marker": marker,
                "nodes": np.arange(network.node_count)[members].tolist(),
            }
            for members, colour, marker, label in marks
        ],
        "active": active.tolist(),
        "scenarios": [
            {
                "name": problem.scenario_names[q] or names[q],
                "flows": flow[used].round(6).tolist(),
                **{
                    key: amounts[q, active].round(6).tolist()
                    for key, amounts in (("balance", balances), ("supply", supply), ("unserved", short))
                },
            }
            for q, flow in zip(scenarios, flows, strict=True)
        ],
        "scenarioCount": len(names),
    }


def _scenarios(problem: Any, edges: int) -> list[int]:
    """The scenarios to show: of very many, those with the most demand."""
    count = max(min(_MOST_SCENARIOS, _MOST_FLOWS // max(edges, 1)), 1)
    return sorted(np.argsort(np.minimum(problem.balances, 0).sum(axis=1), kind="stable")[:count].tolist())


def _places(problem: Any) -> tuple[Any, list[Any], str | None]:
    """The nodes, the edges' vertices, and their unit if they are on the ground."""
    network = problem.network
    if problem.reading is not None and (drawing := problem.reading._drawing) is not None:
        ground = Ground(drawing.crs, drawing.routes.vertices)
        return ground.flat(np.nan_to_num(network.coordinates)), drawing.runs(ground.flat(drawing.routes.vertices)), "m"
    points = positions(network, edge_lengths(problem), None, [])[0]
    points = (points - points.min(axis=0)) * 1e4 / (np.ptp(points, axis=0).max() or 1)
    return points, list(np.stack([points[network.tail], points[network.head]], axis=1)), None
