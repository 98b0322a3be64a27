"""A solution from the table that was written of it, perhaps sorted or edited since."""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np

from rnd.base.arguments import numbers
from rnd.base.arrays import Floats, Ints
from rnd.design.data.sales import Sales
from rnd.design.problem import Design, DesignSolution
from rnd.engine.family import family_of
from rnd.errors import InputError, shown
from rnd.io.tables.node_index import NodeIndex
from rnd.io.tables.problems import scenario_headers
from rnd.io.tables.solutions.design import module_labels
from rnd.io.tables.solutions.writing import own_columns
from rnd.io.tables.table import Table, as_text, cell_text, from_text
from rnd.paths import Path

HAS_PATHS = ("failure-flow", "decomposition")

Lost = list[str] | None
"""For a start, what had no place in the problem and was left out. With None, that is an error."""


def solution_in(problem: Any, table: Table, lost: Lost = None) -> Any:
    """Only what was decided is read. Costs, and a design's flows, follow from that."""
    solution, names = family_of(problem).solution, scenario_headers(getattr(problem, "scenario_names", ()))
    if problem.kind in HAS_PATHS:
        paths = _paths(table) if lost is None else _along_same_nodes(problem, table, _paths(table))
        if problem.kind == "failure-flow" or problem.robustness == "strict":
            return solution(paths if problem.kind == "failure-flow" else [paths])
        labels = [from_text(str(cell)) for cell in table.columns[_column(table, "scenario")]]
        for row in (row for row, label in enumerate(labels) if label not in names):
            _lose(lost, f"{table.place(row)}: unknown scenario {labels[row]!r}")
        return solution([path for path, label in zip(paths, labels, strict=True) if label == name] for name in names)
    if problem.kind == "design":
        return _design_in(problem, table, lost)
    (table, edges), count = _edges_of_rows(problem, table, lost), problem.network.edge_count
    if problem.kind == "minmax-flow":
        return solution(_spread(table, "flow", edges, count))
    headers = [f"flow_{name}" for name in names]
    if lost is not None:  # only the loads matter to a new scenario
        headers = [header if table.find(header) is not None else "peak_flow" for header in headers]
    return solution([_spread(table, header, edges, count) for header in headers])


def _lose(lost: Lost, fault: str) -> None:
    if lost is None:
        raise InputError(fault)
    lost.append(fault)


def _design_in(problem: Design, table: Table, lost: Lost) -> DesignSolution:
    had_sites = lost is not None and table.headers[2:3] == ["site"]
    if (problem.sites is None and not had_sites) or (lost is not None and table.find("site") is None):
        capacity, modules = _purchases_in(*_edges_of_rows(problem, table, lost), problem._edge_sales, lost)
        return DesignSolution(capacity, modules=modules)
    names, index = (
        table.labels([column := _column(table, "site")]),
        NodeIndex(site.name for site in problem.sites or ()),
    )
    trimmed = NodeIndex(cell_text(site.name) for site in problem.sites or ())  # as a spreadsheet may have saved them
    of_edges, sites = table.only([row for row, name in enumerate(names) if name is None]), {}
    for row, name in ((row, name) for row, name in enumerate(names) if name is not None):
        site = index.find(from_text(str(table.columns[column][row])))
        if (site := trimmed.find(name) if site is None else site) is None or site in sites:
            _lose(lost, f"{table.place(row)}: the problem has no site, or no more, named {name!r}")
        else:
            sites[site] = row
    capacity, modules = _purchases_in(*_edges_of_rows(problem, of_edges, lost), problem._edge_sales, lost)
    if problem.sites is None:
        return DesignSolution(capacity, modules=modules)
    at_sites = _purchases_in(
        table.only(list(sites.values())), np.array(list(sites), dtype=np.int64), problem._site_sales, lost
    )
    return DesignSolution(capacity, modules=modules, site_capacity=at_sites[0], site_modules=at_sites[1])


def _purchases_in(table: Table, owners: Ints, sales: Sales, lost: Lost) -> tuple[Floats, list[Ints] | None]:
    """`owners` has each row's edge or site."""
    capacity = _spread(table, "capacity", owners, len(sales), whole=False)
    if sales.modules is None:
        return capacity, None
    offered, labels = sales.offered, module_labels(sales)
    counts = np.zeros(len(labels), dtype=np.int64)
    for label in dict.fromkeys(labels):
        if lost is not None and table.find(f"modules_{label}") is None:  # it was not on offer then
            continue
        given, chosen = (
            _spread(table, f"modules_{label}", owners, len(sales)),
            np.flatnonzero(np.array(labels) == label),
        )
        chosen = chosen[np.argsort(offered.cost[chosen], kind="stable")]
        chosen = chosen[np.unique(offered.edge[chosen], return_index=True)[1]]  # the cheaper, if an edge has two
        counts[chosen] = given[offered.edge[chosen]]
        for at in np.setdiff1d(np.flatnonzero(given), offered.edge[chosen])[:1]:
            _lose(lost, f"{table.origin}{sales.label(at)} does not offer the module {label}")
    # Without this, a lost module would pass for as many units. In a start it may.
    if lost is None and "units" in table.headers and np.isfinite(sales.cost).any():
        parts = _spread(table, "units", owners, len(sales)) + np.bincount(
            offered.edge, counts * offered.capacity, len(sales)
        )
        for at in np.flatnonzero(~np.isclose(parts, capacity, rtol=1e-12, atol=1e-6))[:1]:
            amounts = f"a capacity of {capacity[at]:g}, but its units and modules make {parts[at]:g}"
            raise InputError(f"{table.origin}{sales.label(at)} gets {amounts}; change both")
    return capacity, np.split(counts, np.searchsorted(offered.edge, np.arange(1, len(sales))))


def _spread(table: Table, header: str, owners: Ints, count: int, *, whole: bool = True) -> Floats:
    column, values = _column(table, header), np.zeros(count)
    values[owners] = numbers(table.numbers(column), None, table.cell_place(column), whole=whole, missing=0)
    return values


def _column(table: Table, header: str) -> int:
    if (column := table.headers.index(header) if header in table.headers else table.find(header)) is None:
        raise InputError(f"{table.origin}there is no column {header!r}; the columns are {shown(table.headers)}")
    return column


def _paths(table: Table) -> list[Path]:
    column, weight = _column(table, "edges"), _column(table, "weight")
    weights, paths = numbers(table.numbers(weight), None, table.cell_place(weight)).tolist(), []
    for row, cell in enumerate(table.columns[column]):
        if not all(word.isdecimal() and len(word) < 10 for word in str(cell).split()):
            raise InputError(f"{table.cell_place(column)(row)}: expected the edges' positions, got {shown(cell)}")
        paths.append(Path(tuple(map(int, str(cell).split())), weights[row] if weights[row] % 1 else int(weights[row])))
    return paths


def _along_same_nodes(problem: Any, table: Table, paths: list[Path]) -> list[Path]:
    """Positions change when edges come or go, so each path follows the nodes in its row, if it still can."""
    if (column := table.find("path")) is None:
        return paths
    between = defaultdict(list)
    for edge, (source, target) in enumerate(problem.network.edges):
        between[str(source), str(target)].append(edge)
    moved = []
    for path, cell in zip(paths, table.columns[column], strict=True):
        choices = [between[pair] or [-1] for pair in pairwise(from_text(str(cell)).split(" > "))]
        nearest = (min(own, key=lambda edge: abs(edge - old)) for own, old in zip(choices, path.edges, strict=False))
        moved.append(Path(tuple(nearest), path.weight) if len(choices) == len(path.edges) else path)
    return moved


def _edges_of_rows(problem: Any, table: Table, lost: Lost) -> tuple[Table, Ints]:
    """The rows that are the problem's edges, and which. Parallel edges go by the user's own columns, or in order."""
    ends = zip(*(table.nodes(_column(table, name)) for name in ("source", "target")), strict=True)
    own = [
        (cells, table.columns[table.headers.index(header)])
        for header, cells in own_columns(problem).items()
        if header in table.headers
    ]
    waiting = defaultdict(list)
    as_read = {node: str(table.node(as_text(node) if table.is_text else node)) for node in problem.network.nodes}
    for edge, (source, target) in enumerate(problem.network.edges):
        waiting[as_read[source], as_read[target]].append(edge)
    edges, one_way = {}, getattr(problem, "directed", None)
    for row, (source, target) in enumerate(ends):
        choices = waiting[str(source), str(target)]
        if not choices and lost is not None and problem.kind == "design":
            turned = waiting[str(target), str(source)]
            choices = turned if one_way is None or not one_way[turned].any() else choices
        if choices:
            alike = [sum(str(given[e]) == from_text(str(cells[row])) for given, cells in own) for e in choices[:50]]
            edges[row] = choices.pop(int(np.argmax(alike)))
        elif lost is None or _is_used(table, row):
            _lose(lost, f"{table.place(row)}: the problem has no edge, or no more, from {source!r} to {target!r}")
    return table if len(edges) == table.length else table.only(list(edges)), np.array([*edges.values()], dtype=np.int64)


def _is_used(table: Table, row: int) -> bool:
    column = next((at for at in map(table.find, ("capacity", "flow", "peak_flow")) if at is not None), None)
    return column is None or bool(table.only([row]).numbers(column)[0])
