"""The tables that go with a plan to those who must approve and build it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rnd.design.analysis.check.purchases import Bought, edge_purchases, site_purchases
from rnd.design.analysis.diagnosis.worst_members import member_text
from rnd.design.analysis.explanation import Explanation
from rnd.design.problem import Design, DesignSolution
from rnd.io.json.documents import plain
from rnd.io.tables.problems import scenario_headers, scenario_labels
from rnd.io.tables.solutions.design import module_labels
from rnd.io.tables.solutions.summary import in_words, summary
from rnd.io.tables.solutions.writing import own_keys
from rnd.result import Result

Columns = dict[str, list[Any]]

_MOST_ROUTES = 20_000
_MOST_NAMED = 30  # nodes of a set's member


class Sheet(NamedTuple):
    columns: Columns
    places: list[list[int]] | None = None
    """For each row, the edges and sites that it is about, as rows of the planner's table."""
    headline: int = 0
    """How many of the first rows are sentences."""


def handover_sheets(problem: Any, result: Any, solution: Any, table: Columns) -> dict[str, Sheet]:
    """`table` is the planner's. Only a design has more than a summary."""
    items = (words := in_words(problem, result, solution, table)) | summary(problem, result, solution, table)
    sheets = {"summary": Sheet({"item": list(items), "value": list(items.values())}, headline=len(words))}
    if problem.kind != "design" or solution is None:
        return sheets
    keys = [key for key in table if key.startswith("flow_") and key[5:] in scenario_headers(problem.scenario_names)]
    ends = [key for key in ("source", "target", "site") if key in table]
    built = [row for row, capacity in enumerate(table["capacity"]) if capacity]
    parts = [key for key in table if key.startswith("modules_") or key == "units"]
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
    sheets["build"] = _only(table, [*ends, "existing", "capacity", *parts, "spend", *own_keys(problem, table)], built)
    sheets["flows"] = _only(table | {"total_capacity": total}, [*ends, "total_capacity", "peak_flow", *keys], loaded)
    if solution.routes is not None:
        sheets["routes"] = _routes(problem, solution)
    if isinstance(result, Result) and (cases := result.details.get("worst_cases")):
        sheets["worst cases"] = Sheet(_worst_cases(problem, cases))
    if solution.shortfall is not None and solution.shortfall.any():
        nodes = np.flatnonzero(solution.shortfall.any(axis=0))
        by_scenario = dict(zip(keys, plain(solution.shortfall[:, nodes]), strict=False))
        unserved = {
            "node": [problem.network.nodes[node] for node in nodes],
            "peak": plain(solution.shortfall[:, nodes].max(axis=0)),
        }
        unserved |= {key.replace("flow_", "unserved_", 1): cells for key, cells in by_scenario.items()}
        sheets["unserved"] = Sheet(unserved)
    return sheets


def _routes(problem: Design, solution: DesignSolution) -> Sheet:
    """The first scenarios' routes, as far as a sheet can well hold them."""
    ends, rows = problem.network.edges, list[tuple[Any, ...]]()
    for name, routes in zip(scenario_labels(problem.scenario_names), solution.routes or (), strict=True):
        if rows and len(rows) + len(routes) > _MOST_ROUTES:
            rows.append((f"from {name} on, only a result in JSON has them", *[None] * 5))
            break
        for route in routes:
            way = [route["source"]]
            for edge in route["edges"]:
                way.append(ends[edge][str(ends[edge][0]) == str(way[-1])])
            texts = " > ".join(map(str, way)), " ".join(map(str, route["edges"]))
            rows.append((name, route["source"], route["target"], round(route["amount"], 6), *texts))
    headers = ("scenario", "source", "target", "amount", "path", "edges")
    places = [list(map(int, (row[-1] or "").split())) for row in rows]
    return Sheet({header: [row[at] for row in rows] for at, header in enumerate(headers)}, places)


def _worst_cases(problem: Design, cases: list[dict[str, Any]]) -> Columns:
    names = scenario_labels(problem.scenario_names)
    return {
        "scenario": [names[case["scenario"]] for case in cases],
        "when": [member_text(problem, case, _MOST_NAMED) for case in cases],
    }


def _only(table: Columns, keys: list[str], rows: list[int]) -> Sheet:
    return Sheet({key: [table[key][row] for row in rows] for key in keys if key in table}, [[row] for row in rows])


def _materials(problem: Design, solution: DesignSolution) -> Sheet:
    """A length is that of all the pieces together."""
    lengths = None if problem.reading is None else problem.reading.lengths
    items = _items(edge_purchases(problem, solution), lengths, 0)
    items += _items(site_purchases(problem, solution), None, problem.network.edge_count)
    items.append(("total", None, None, None, None, float(f"{sum(item[-2] for item in items):.13g}"), []))
    unit = problem.reading and problem.reading.length_unit
    headers = ("item", "on", "size", "count", f"length ({unit})" if unit else "length", "spend")
    *cells, places = map(list, zip(*items, strict=True))
    columns = zip(headers, cells, strict=True)
    return Sheet({key: cells for key, cells in columns if lengths is not None or key != headers[4]}, places)


def _items(bought: Bought, lengths: Any, first_row: int) -> list[tuple[Any, ...]]:
    sales, offered, labels = bought.sales, bought.sales.offered, np.array(module_labels(bought.sales))

    def row(item: str, size: Any, owners: Any, counts: Any, prices: Any) -> tuple[Any, ...]:
        length = None if lengths is None else float(f"{lengths[owners] @ counts:.9g}")
        spend, places = float(f"{prices @ counts:.13g}"), (first_row + owners[counts > 0]).tolist()
        return item, f"{sales.word}s", size, int(counts.sum()), length, spend, places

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
    names, ends = scenario_labels(problem.scenario_names), problem.network.edges

    def edge_text(edge: int | None) -> str | None:
        return None if edge is None else "{} to {}".format(*ends[edge])

    needs = {
        "built": [need.site or edge_text(need.edge) for need in found.needs],
        "edge": [need.edge for need in found.needs],
        "spend": [need.spend for need in found.needs],
        "needed_most_in": [names[need.scenario] for need in found.needs],
        **member_column(problem, "when", found.needs),
        "after_losing": [edge_text(need.failed) for need in found.needs],
        "peak_loading": [need.loading for need in found.needs],
        "step": [need.step for need in found.needs],
        "unserved_without_step": [need.unserved for need in found.needs],
        "extra_running_cost": [need.extra_running_cost for need in found.needs],
    }
    idle = {"after_losing": not problem.failures, "extra_running_cost": not problem._is_priced}
    headroom = {
        "scenario": names,
        "growth": [one.growth if one.runs_out else None for one in found.headroom],
        "runs_out": [one.runs_out for one in found.headroom],
        **member_column(problem, "when", found.headroom),
        "full_edges": ["; ".join(str(edge_text(edge)) for edge in one.edges) for one in found.headroom],
    }
    return {"needs": {key: cells for key, cells in needs.items() if not idle.get(key)}, "headroom": headroom}  # type: ignore[dict-item, misc]
