"""The tables that go with a plan to those who must approve and build it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from rnd.design.analysis.check.purchases import Bought, edge_purchases, site_purchases
from rnd.design.analysis.diagnosis.worst_members import member_text
from rnd.design.analysis.explanation import Explanation
from rnd.design.problem import Design, DesignSolution
from rnd.io.json.documents import plain
from rnd.io.tables.problems import scenario_headers
from rnd.io.tables.solutions.design import module_labels
from rnd.io.tables.solutions.writing import own_columns
from rnd.result import Result, show_gap

Columns = dict[str, list[Any]]

_MOST_ROUTES = 20_000
_MOST_NAMED = 30  # nodes of a set's member


def handover_sheets(problem: Any, result: Any, solution: Any, table: Columns) -> dict[str, Columns]:
    """`table` is the planner's. Only a design has more than a summary."""
    sheets = {"summary": _summary(problem, result, solution, table)}
    if problem.kind != "design" or solution is None:
        return sheets
    keys = [key for key in table if key.startswith("flow_") and key[5:] in scenario_headers(problem.scenario_names)]
    ends = [key for key in ("source", "target", "site") if key in table]
    built = [row for row, capacity in enumerate(table["capacity"]) if capacity]
    parts = [key for key in table if key.startswith("modules_") or key == "units"]
    own = [f"input_{key}" if f"input_{key}" in table else key for key in own_columns(problem)]
    loaded = [
        row
        for row, flows in enumerate(zip(*(table[key] for key in keys or ["peak_flow"] if key in table), strict=True))
        if any(flows)
    ]
    total = [
        (new or 0) + (old or 0)
        for new, old in zip(table["capacity"], table.get("existing", [0] * len(table["source"])), strict=True)
    ]
    sheets["materials"] = _materials(problem, solution)
    sheets["build"] = _only(table, [*ends, "existing", "capacity", *parts, "spend", *own], built)
    sheets["flows"] = _only(table | {"total_capacity": total}, [*ends, "total_capacity", "peak_flow", *keys], loaded)
    if solution.routes is not None:
        sheets["routes"] = _routes(problem, solution)
    if isinstance(result, Result) and (cases := result.details.get("worst_cases")):
        sheets["worst cases"] = _worst_cases(problem, cases)
    if solution.shortfall is not None and solution.shortfall.any():
        nodes = np.flatnonzero(solution.shortfall.any(axis=0))
        by_scenario = dict(zip(keys, plain(solution.shortfall[:, nodes]), strict=False))
        sheets["unserved"] = {
            "node": [problem.network.nodes[node] for node in nodes],
            "peak": plain(solution.shortfall[:, nodes].max(axis=0)),
        }
        sheets["unserved"] |= {key.replace("flow_", "unserved_", 1): cells for key, cells in by_scenario.items()}
    return sheets


def _routes(problem: Design, solution: DesignSolution) -> Columns:
    """The first scenarios' routes, as far as a sheet can well hold them."""
    ends, rows = problem.network.edges, list[tuple[Any, ...]]()
    for name, header, routes in zip(
        problem.scenario_names, scenario_headers(problem.scenario_names), solution.routes or (), strict=True
    ):
        if rows and len(rows) + len(routes) > _MOST_ROUTES:
            rows.append((f"from {name or header} on, only a result in JSON has them", *[None] * 5))
            break
        for route in routes:
            way = [route["source"]]
            for edge in route["edges"]:
                way.append(ends[edge][str(ends[edge][0]) == str(way[-1])])
            texts = " > ".join(map(str, way)), " ".join(map(str, route["edges"]))
            rows.append((name or header, route["source"], route["target"], round(route["amount"], 6), *texts))
    headers = ("scenario", "source", "target", "amount", "path", "edges")
    return {header: [row[at] for row in rows] for at, header in enumerate(headers)}


def _worst_cases(problem: Design, cases: list[dict[str, Any]]) -> Columns:
    names = scenario_headers(problem.scenario_names)
    return {
        "scenario": [problem.scenario_names[case["scenario"]] or names[case["scenario"]] for case in cases],
        "when": [member_text(problem, case, _MOST_NAMED) for case in cases],
    }


def _promise(problem: Design) -> str | None:
    """The sets that a plan is proved to serve, in words."""
    parts = ["all balances within the ranges"] * (problem.range is not None)
    if problem.deviation is not None:
        budgets = {(problem.budget and problem.budget[q]) for q, own in enumerate(problem.deviation) if own.any()}
        which = "as many nodes as the scenario's budget" if len(budgets) > 1 else f"any {min(budgets)} of the nodes"  # type: ignore[type-var]
        parts.append(f"the demand with {'all nodes' if budgets == {None} else which} deviating at once")
    return "; ".join(parts) or None


def _only(table: Columns, keys: list[str], rows: list[int]) -> Columns:
    return {key: [table[key][row] for row in rows] for key in keys if key in table}


def _summary(problem: Any, result: Any, solution: Any, table: Columns) -> Columns:
    rows: dict[str, Any] = {"name": problem.name, "problem": problem.kind}
    if isinstance(result, Result):
        rows |= {"status": str(result.status), "objective": result.objective, "bound": result.bound}
        rows |= {"gap": None if result.gap is None else show_gap(result.gap), "explanation": result.explanation}
    if doubts := (isinstance(result, Result) and result.details.get("doubts")) or getattr(
        problem.reading, "doubts", ()
    ):
        rows["doubts about the input"] = len(doubts)
        rows |= {f"doubt {number}": text for number, text in enumerate(doubts, 1)}
    if problem.kind == "design" and solution is not None:
        rows |= {"cost to build": float(f"{sum(table['spend']):.13g}"), "cost to run": solution.running_cost}
        rows["edges that get something"] = int(np.count_nonzero(solution.capacity))
        rows["sites that get something"] = (
            None if solution.site_capacity is None else int(np.count_nonzero(solution.site_capacity))
        )
        rows["protected against"] = "the loss of any one edge" if problem.failures else None
        rows["proved to serve"] = _promise(problem)
        rows["flows shown"] = "with no deviation, or for one case of a range" if problem._is_uncertain else None
        rows["flows obey"] = "DC power flow" if problem._is_grid else None
    rows |= {key: value for key, value in problem.describe().items() if key in ("nodes", "edges", "scenarios")}
    rows |= {f"{what} in": unit for what, unit in (problem.reading.units if problem.reading else {}).items()}
    if isinstance(result, Result):
        rows |= {
            "method": result.method,
            "seconds": round(result.seconds, 1),
            "rnd version": result.versions.get("rnd"),
        }
        rows |= {f"warning {number}": text for number, text in enumerate(result.warnings, 1)}
    rows = {key: value for key, value in rows.items() if value is not None}
    return {"item": list(rows), "value": list(rows.values())}


def _materials(problem: Design, solution: DesignSolution) -> Columns:
    """A length is that of all the pieces together."""
    lengths = None if problem.reading is None else problem.reading.lengths
    rows = _items(edge_purchases(problem, solution), lengths) + _items(site_purchases(problem, solution), None)
    rows.append(("total", None, None, None, None, float(f"{sum(row[-1] for row in rows):.13g}")))
    unit = problem.reading and problem.reading.length_unit
    headers = ("item", "on", "size", "count", f"length ({unit})" if unit else "length", "spend")
    columns = dict(zip(headers, map(list, zip(*rows, strict=True)), strict=True))
    return {key: cells for key, cells in columns.items() if lengths is not None or key != headers[4]}


def _items(bought: Bought, lengths: Any) -> list[tuple[Any, ...]]:
    sales, offered, labels = bought.sales, bought.sales.offered, np.array(module_labels(bought.sales))

    def row(item: str, size: Any, owners: Any, counts: Any, prices: Any) -> tuple[Any, ...]:
        length = None if lengths is None else float(f"{lengths[owners] @ counts:.9g}")
        return item, f"{sales.word}s", size, int(counts.sum()), length, float(f"{prices @ counts:.13g}")

    kinds = sorted(
        {
            (size, label)
            for size, label in zip(
                offered.capacity[bought.counts > 0].tolist(), labels[bought.counts > 0].tolist(), strict=True
            )
        }
    )
    rows = []
    for size, label in kinds:
        chosen = (labels == label) & (offered.capacity == size)
        rows.append(row(f"module {label}", size, offered.edge[chosen], bought.counts[chosen], offered.cost[chosen]))
    if len(owners := np.flatnonzero(bought.units)) and sales.cost[owners].any():
        rows.append(row("units of capacity", 1, owners, bought.units[owners], sales.cost[owners]))
    if sales.fixed_cost is not None and len(owners := np.flatnonzero(bought.capacity * sales.fixed_cost)):
        rows.append(row("fixed costs", None, owners, np.ones(len(owners)), sales.fixed_cost[owners]))
    return rows


def member_column(problem: Design, header: str, found: Sequence[Any]) -> Columns:
    """The members of sets that some findings name, in words, if any does."""
    texts = [one.member and member_text(problem, one.member) for one in found]
    return {header: texts} if any(texts) else {}


def explanation_sheets(problem: Design, found: Explanation) -> dict[str, Columns]:
    names, ends = scenario_headers(problem.scenario_names), problem.network.edges

    def edge_text(edge: int | None) -> str | None:
        return None if edge is None else "{} to {}".format(*ends[edge])

    needs = {
        "built": [need.site or edge_text(need.edge) for need in found.needs],
        "edge": [need.edge for need in found.needs],
        "spend": [need.spend for need in found.needs],
        "needed_most_in": [problem.scenario_names[need.scenario] or names[need.scenario] for need in found.needs],
        **member_column(problem, "when", found.needs),
        "after_losing": [edge_text(need.failed) for need in found.needs],
        "peak_loading": [need.loading for need in found.needs],
        "step": [need.step for need in found.needs],
        "unserved_without_step": [need.unserved for need in found.needs],
        "extra_running_cost": [need.extra_running_cost for need in found.needs],
    }
    idle = {"after_losing": not problem.failures, "extra_running_cost": not problem._is_priced}
    headroom = {
        "scenario": [name or header for name, header in zip(problem.scenario_names, names, strict=True)],
        "growth": [one.growth if one.runs_out else None for one in found.headroom],
        "runs_out": [one.runs_out for one in found.headroom],
        **member_column(problem, "when", found.headroom),
        "full_edges": ["; ".join(str(edge_text(edge)) for edge in one.edges) for one in found.headroom],
    }
    return {"needs": {key: cells for key, cells in needs.items() if not idle.get(key)}, "headroom": headroom}  # type: ignore[dict-item, misc]
