"""What the page's map shows. Edges and sites are *assets*, numbered like the rows of the planner's table."""

from __future__ import annotations

from typing import Any

import numpy as np

from rnd.base.arrays import Floats
from rnd.design.analysis.check.purchases import edge_purchases
from rnd.design.analysis.diagnosis.operating import carried, with_flows
from rnd.design.analysis.diagnosis.reroute import reroute
from rnd.io.maps.projections import Ground
from rnd.io.tables.problems import scenario_labels
from rnd.io.tables.solutions.handover import Columns
from rnd.io.tables.solutions.summary import scenario_title
from rnd.io.tables.solutions.writing import own_keys
from rnd.plot.designs import edge_kinds, marked_nodes
from rnd.plot.layout import positions
from rnd.plot.networks import edge_lengths

_MOST_SCENARIOS, _MOST_FLOWS = 200, 2_000_000  # to choose from; and assets x scenarios


def map_data(problem: Any, solution: Any, table: Columns) -> dict[str, Any]:
    network, nodes = problem.network, np.arange(problem.network.node_count)
    solution = with_flows(problem, solution) if problem._is_priced or problem.sites else solution
    rating = _ratings(problem, solution, table)
    used = np.flatnonzero(rating)
    shown = _scenarios(problem, len(used))
    flows, peak = _flows(problem, solution, shown)
    amounts = {label: by_node for label, by_node in _node_amounts(problem, solution, shown).items() if by_node.any()}
    active = nodes[sum((by_node.any(axis=0) for by_node in amounts.values()), 0 * nodes) > 0]
    names, own = scenario_labels(problem.scenario_names), own_keys(problem, table)
    return {
        **_geometry(problem),
        "nodes": list(map(str, network.nodes)),
        "tail": network.tail.tolist(),
        "head": network.head.tolist(),
        "oneWay": np.flatnonzero(~problem._two_way).tolist(),
        "sites": [
            {"name": site.name, "node": node, "takes": site.takes}
            for site, node in zip(problem.sites or (), problem._site_nodes.tolist(), strict=True)
        ],
        "existing": table.get("existing", [0] * len(rating)),
        "added": table["capacity"],
        "spend": table["spend"],
        "runningCost": table.get("spend_running"),
        "modules": {key[8:]: table[key] for key in table if key.startswith("modules_") and key not in own},
        **_users_columns(problem, {key: table[key] for key in own}),
        "byUnit": np.flatnonzero(edge_purchases(problem, solution).units).tolist(),
        "used": used.tolist(),
        "rating": _listed(rating[used]),
        "peak": None if peak is None else _listed(peak[used]),
        "kinds": [
            {"name": label, "colour": colour, "edges": edges.tolist()}
            for edges, colour, label in edge_kinds(problem, solution)
        ],
        "marks": [
            {"name": label, "colour": colour, "marker": marker, "nodes": np.unique(nodes[members]).tolist()}
            for members, colour, marker, label in marked_nodes(problem, solution, None)
        ],
        "active": active.tolist(),
        "scenarios": [
            {
                "name": names[q],
                "title": scenario_title(problem, q),
                "flows": _listed(flows[place, used]),
                "outages": problem._outages[q],
                "shares": problem._shares[q].tolist() if problem.sites else [],
                "amounts": {label: _listed(by_node[place, active]) for label, by_node in amounts.items()},
            }
            for place, q in enumerate(shown)
        ],
        "hasTraffic": problem.traffic is not None,
        "note": _note(problem, len(shown)),
    }


def _ratings(problem: Any, solution: Any, table: Columns) -> Floats:
    """What each asset can carry. Under power flow, the first of an edge's circuits to fill sets that."""
    ratings = np.r_[problem.existing, problem._site_sales.existing] + np.array(table["capacity"], dtype=float)
    if problem._is_grid:
        from rnd.design.analysis.diagnosis.power import corridors

        ratings[: problem.network.edge_count] = corridors(problem, solution)[1]
    return ratings


def _scenarios(problem: Any, assets: int) -> list[int]:
    """The scenarios to show: of very many, those with the most demand."""
    count = max(min(_MOST_SCENARIOS, _MOST_FLOWS // max(assets, 1)), 1)
    demand = np.maximum(-problem.balances, 0) if problem.traffic is None else problem.traffic.amounts
    return sorted(np.argsort(-demand.sum(axis=1), kind="stable")[:count].tolist())


def _flows(problem: Any, solution: Any, shown: list[int]) -> tuple[Floats, Floats | None]:
    """The assets' flows in the scenarios shown, and their peaks in all scenarios if those are known."""
    if (flows := carried(problem, solution)) is None:
        flows = np.array([reroute(problem, solution, q) for q in shown]).reshape(len(shown), problem.network.edge_count)
        return flows, np.abs(flows).max(axis=0, initial=0) if len(shown) == len(problem.balances) else None
    flows = np.hstack([flows, solution.site_output]) if problem.sites else flows
    return flows[shown], np.abs(flows).max(axis=0, initial=0)


def _node_amounts(problem: Any, solution: Any, shown: list[int]) -> dict[str, Floats]:
    """By scenario and node, under the words that introduce them."""
    balances = problem._nominal.balances[shown]
    amounts = {"takes": -balances, "gives": balances}
    if (traffic := problem.traffic) is not None:
        for label, ends in (("sends", traffic.source), ("receives", traffic.target)):
            amounts[label] = np.array([np.bincount(ends, traffic.amounts[q], balances.shape[1]) for q in shown])
    if problem.range is not None:
        amounts |= {"may take up to": -problem.range[shown, :, 0], "may give up to": problem.range[shown, :, 1]}
    others = {"may deviate by": problem.deviation, "can supply": problem.supply, "not served": solution.shortfall}
    amounts |= {label: given[shown] for label, given in others.items() if given is not None}
    return {label: np.maximum(by_node, 0) for label, by_node in amounts.items()}


def _users_columns(problem: Any, own: Columns) -> dict[str, Any]:
    """They are shown as they were written, but for a length whose unit is known."""
    if (reading := problem.reading) is None or reading.lengths is None or not reading.length_unit:
        return {"own": own}
    lengths = _listed(reading.lengths) + [None] * len(problem.sites or ())
    others = {key: cells for key, cells in own.items() if key != "length"}
    return {"own": others, "lengths": lengths, "lengthUnit": reading.length_unit}


def _note(problem: Any, shown: int) -> str:
    """What the flows on the map leave out."""
    notes = {
        f"Of {len(problem.balances):,} scenarios, the {shown} with the most demand are listed.": (
            shown < len(problem.balances)
        ),
        "Flows are those with no failure, so some capacity looks spare.": problem.failures,
        "Flows are for one demand of the set, with no deviation, so some capacity looks spare.": problem._is_uncertain,
        "On a duplex link, the flow is that of its busier direction.": problem.duplex is not None,
    }
    return " ".join(text for text, holds in notes.items() if holds)


def _geometry(problem: Any) -> dict[str, Any]:
    """The nodes and the edges' vertices, from the lower left corner, since a canvas draws in single precision."""
    network, drawing = problem.network, problem.reading and problem.reading._drawing
    if drawing is not None:
        ground = Ground(drawing.crs, drawing.routes.vertices)
        points = ground.flat(np.nan_to_num(network.coordinates))
        corner = (vertices := ground.flat(drawing.routes.vertices)).min(axis=0)
        points, runs = points - corner, drawing.runs(vertices - corner)
    else:
        points = positions(network, edge_lengths(problem), None, [])[0]
        points = (points - points.min(axis=0)) * 1e4 / (np.ptp(points, axis=0).max() or 1)
        runs = list(np.stack([points[network.tail], points[network.head]], axis=1))
    return {
        "isInMetres": drawing is not None,
        "points": points.round(2).ravel().tolist(),
        "runs": [run.round(2).ravel().tolist() for run in runs],
    }


def _listed(amounts: Floats) -> list[float]:
    """JSON has no infinity, so the page takes a huge amount for no limit."""
    return np.minimum(amounts, 1e15).round(6).tolist()
