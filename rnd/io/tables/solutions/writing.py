"""Solutions as tables: what each edge gets, and the table that a planner wants."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from rnd.design.analysis.diagnosis.operating import carried
from rnd.errors import InputError
from rnd.io.json.documents import plain
from rnd.io.tables.problems import scenario_headers
from rnd.io.tables.solutions.design import purchase_columns, site_columns
from rnd.io.tables.table import from_text
from rnd.paths import Path

_MOST_FLOW_COLUMNS = 200


def edge_results(problem: Any, solution: Any) -> dict[str, np.ndarray]:
    """Columns with one value an edge. The first is the main one."""
    if solution is None:
        raise InputError("result: there is no solution")
    headers = scenario_headers(getattr(problem, "scenario_names", ()))

    def by_scenario(flows: Any) -> dict[str, np.ndarray]:
        return {f"flow_{header}": flow for header, flow in zip(headers, () if flows is None else flows, strict=False)}

    match problem.kind:
        case "design":
            has_flows = problem._is_papers_model or len(headers) <= _MOST_FLOW_COLUMNS
            return purchase_columns(problem, solution) | by_scenario(carried(problem, solution) if has_flows else None)
        case "minmax-flow":
            return {"flow": solution.flow}
        case "consistent-flow":
            return {"peak_flow": solution.flows.max(axis=0), **by_scenario(solution.flows)}
        case "failure-flow":
            fails = np.isin(np.arange(problem.network.edge_count), solution.worst_failure or ())
            return {"flow": _load(problem, solution.paths), "fails": fails}
    loads = np.array([_load(problem, routing) for routing in solution.routings]).astype(np.int64)
    return (
        {"flow": loads[0]} if problem.robustness == "strict" else {"peak_flow": loads.max(axis=0), **by_scenario(loads)}
    )


def planner_table(problem: Any, solution: Any) -> dict[str, list[Any]]:
    """A row for each path where the answer is paths, else for each edge. With no solution, no rows."""
    if problem.kind == "failure-flow":
        paths = solution.paths if solution else ()
        failed = set(solution.worst_failure or ()) if solution else set()
        return _path_columns(problem, paths) | {
            "lost_in_worst_failure": [not failed.isdisjoint(path.edges) for path in paths]
        }
    if problem.kind == "decomposition":
        headers = ["all"] if problem.robustness == "strict" else scenario_headers(problem.scenario_names)
        rows = [
            (header, path)
            for header, routing in zip(headers, solution.routings if solution else (), strict=False)
            for path in routing
        ]
        return {"scenario": [header for header, _ in rows]} | _path_columns(problem, [path for _, path in rows])
    if solution is None:
        return {"source": [], "target": []}
    return edge_table(problem, solution)


def edge_table(problem: Any, solution: Any) -> dict[str, list[Any]]:
    """A row for each edge, and then for each site."""
    table: dict[str, list[Any]] = {
        "source": [u for u, _ in problem.network.edges],
        "target": [v for _, v in problem.network.edges],
    }
    table |= {
        key: plain(values)
        for key in ("cost", "existing", "fixed", "directed")
        if (values := getattr(problem, key, None)) is not None and np.any(values[np.isfinite(values)])
    }
    table |= {key: plain(values) for key, values in edge_results(problem, solution).items()}
    edges: list[int | None] = list(range(problem.network.edge_count))
    if problem.kind == "design" and problem.sites:
        table = _with_sites(problem, solution, table)
    edges += [None] * (len(table["source"]) - len(edges))
    return with_own_columns(problem, table, edges) | _unit_columns(problem, len(edges))


def _with_sites(problem: Any, solution: Any, table: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """A row for each follows the edges'. Both its ends are its node, and its flow is its output."""
    nodes, sales = [site.node for site in problem.sites], problem._site_sales
    rows = {"source": nodes, "target": nodes, "site": [site.name for site in problem.sites]}
    prices = {
        key: values for key in ("cost", "existing") if np.any((values := getattr(sales, key))[np.isfinite(values)])
    }
    outputs = zip(
        scenario_headers(problem.scenario_names),
        () if solution.site_output is None else solution.site_output,
        strict=False,
    )
    flows = {f"flow_{header}": output for header, output in outputs if f"flow_{header}" in table}
    rows |= {key: plain(values) for key, values in (prices | site_columns(problem, solution) | flows).items()}
    keys = sorted(dict.fromkeys(["source", "target", "site", *table, *rows]), key=lambda key: key in flows)
    return {key: table.get(key, [None] * len(table["source"])) + rows.get(key, [None] * len(nodes)) for key in keys}


def _unit_columns(problem: Any, rows: int) -> dict[str, list[Any]]:
    """Units have columns of their own, so that the other headers are the same with them and without."""
    return {f"{what}_unit": [unit] * rows for what, unit in (problem.reading.units if problem.reading else {}).items()}


def with_own_columns(problem: Any, table: dict[str, list[Any]], edges: Sequence[int | None]) -> dict[str, list[Any]]:
    """`edges` has each row's edge, if it has one."""
    return table | {
        f"input_{key}" if key in table else key: [None if edge is None else _as_written(cells[edge]) for edge in edges]
        for key, cells in own_columns(problem).items()
    }


def own_columns(problem: Any) -> dict[str, Any]:
    """The user's columns that are no field of the problem."""
    return {} if problem.reading is None else {key: cells for key, cells in problem.reading.own_columns.items() if key}


def own_keys(problem: Any, table: dict[str, list[Any]]) -> list[str]:
    """The headers that the user's columns have in the planner's table."""
    return [f"input_{key}" if f"input_{key}" in table else key for key in own_columns(problem)]


def _as_written(cell: Any) -> Any:
    """Text that is just how a number is written becomes that number. `007` stays as it is."""
    if not isinstance(cell, str):
        return cell if cell is None or isinstance(cell, int | float) else str(cell)
    if re.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d*[1-9])?", cell, re.ASCII):
        number = float(cell) if "." in cell else int(cell)
        return number if str(number) == cell else cell
    return from_text(cell)


def _load(problem: Any, paths: tuple[Path, ...]) -> np.ndarray:
    load = np.zeros(problem.network.edge_count)
    for path in paths:
        load[list(path.edges)] += path.weight
    return load


def _path_columns(problem: Any, paths: Any) -> dict[str, list[Any]]:
    ends = problem.network.edges
    nodes = [[ends[path.edges[0]][0], *(ends[edge][1] for edge in path.edges)] for path in paths]
    return {
        "path": [" > ".join(map(str, visited)) for visited in nodes],
        "edges": [" ".join(map(str, path.edges)) for path in paths],
        "weight": [path.weight for path in paths],
        **_unit_columns(problem, len(paths)),
    }
