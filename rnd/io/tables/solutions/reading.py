"""A solution from the table that was written of it, perhaps sorted or edited since."""

from __future__ import annotations

from collections import defaultdict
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


def solution_in(problem: Any, table: Table) -> Any:
    """Only what was decided is read. Costs, and a design's flows, follow from that."""
    solution, names = family_of(problem).solution, scenario_headers(getattr(problem, "scenario_names", ()))
    if problem.kind in HAS_PATHS:
        paths = _paths(table)
        if problem.kind == "failure-flow" or problem.robustness == "strict":
            return solution(paths if problem.kind == "failure-flow" else [paths])
        labels = [from_text(str(cell)) for cell in table.columns[_column(table, "scenario")]]
        for row in (row for row, label in enumerate(labels) if label not in names):
            raise InputError(f"{table.place(row)}: unknown scenario {labels[row]!r}")
        return solution([path for path, label in zip(paths, labels, strict=True) if label == name] for name in names)
    if problem.kind == "design":
        return _design_in(problem, table)
    edges, count = _edges_of_rows(problem, table), problem.network.edge_count
    if problem.kind == "minmax-flow":
        return solution(_spread(table, "flow", edges, count))
    return solution([_spread(table, f"flow_{name}", edges, count) for name in names])


def _design_in(problem: Design, table: Table) -> DesignSolution:
    if problem.sites is None:
        capacity, modules = _purchases_in(table, _edges_of_rows(problem, table), problem._edge_sales)
        return DesignSolution(capacity, modules=modules)
    names, index = table.labels([column := _column(table, "site")]), NodeIndex(site.name for site in problem.sites)
    trimmed = NodeIndex(cell_text(site.name) for site in problem.sites)  # as a spreadsheet may have saved them
    of_edges, sites = table.only([row for row, name in enumerate(names) if name is None]), {}
    for row, name in ((row, name) for row, name in enumerate(names) if name is not None):
        site = index.find(from_text(str(table.columns[column][row])))
        if (site := trimmed.find(name) if site is None else site) is None or site in sites:
            raise InputError(f"{table.place(row)}: the problem has no site, or no more, named {name!r}")
        sites[site] = row
    capacity, modules = _purchases_in(of_edges, _edges_of_rows(problem, of_edges), problem._edge_sales)
    at_sites = _purchases_in(
        table.only(list(sites.values())), np.array(list(sites), dtype=np.int64), problem._site_sales
    )
    return DesignSolution(capacity, modules=modules, site_capacity=at_sites[0], site_modules=at_sites[1])


def _purchases_in(table: Table, owners: Ints, sales: Sales) -> tuple[Floats, list[Ints] | None]:
    """`owners` has each row's edge or site."""
    capacity = _spread(table, "capacity", owners, len(sales), whole=False)
    if sales.modules is None:
        return capacity, None
    offered, labels = sales.offered, module_labels(sales)
    counts = np.zeros(len(labels), dtype=np.int64)
    for label in dict.fromkeys(labels):
        given, chosen = (
            _spread(table, f"modules_{label}", owners, len(sales)),
            np.flatnonzero(np.array(labels) == label),
        )
        chosen = chosen[np.argsort(offered.cost[chosen], kind="stable")]
        chosen = chosen[np.unique(offered.edge[chosen], return_index=True)[1]]  # the cheaper, if an edge has two
        counts[chosen] = given[offered.edge[chosen]]
        for at in np.setdiff1d(np.flatnonzero(given), offered.edge[chosen])[:1]:
            raise InputError(f"{table.origin}{sales.label(at)} does not offer the module {label}")
    if "units" in table.headers and np.isfinite(sales.cost).any():  # else a lost module would pass for as many units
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


def _edges_of_rows(problem: Any, table: Table) -> Ints:
    """By their ends. Parallel edges go by the user's own columns, or else in order. One with no row gets nothing."""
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
    edges = []
    for row, (source, target) in enumerate(ends):
        if not (choices := waiting[str(source), str(target)]):
            raise InputError(f"{table.place(row)}: the problem has no edge, or no more, from {source!r} to {target!r}")
        alike = [sum(str(given[edge]) == from_text(str(cells[row])) for given, cells in own) for edge in choices[:50]]
        edges.append(choices.pop(int(np.argmax(alike))))
    return np.array(edges, dtype=np.int64)
