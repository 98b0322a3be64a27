"""A solution from the table that was written of it, perhaps sorted or edited since."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from rnd.base.arguments import numbers
from rnd.base.arrays import Floats, Ints
from rnd.engine.family import family_of
from rnd.errors import InputError, shown
from rnd.io.tables.problems import scenario_headers
from rnd.io.tables.solutions.design import module_labels
from rnd.io.tables.solutions.writing import own_columns
from rnd.io.tables.table import Table, from_text
from rnd.network import edge_label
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
    edges = _edges_of_rows(problem, table)

    def by_edge(header: str, *, whole: bool = True) -> Floats:
        column, values = _column(table, header), np.zeros(problem.network.edge_count)
        values[edges] = numbers(table.numbers(column), None, table.cell_place(column), whole=whole, missing=0)
        return values

    if problem.kind == "minmax-flow":
        return solution(by_edge("flow"))
    if problem.kind == "consistent-flow":
        return solution([by_edge(f"flow_{name}") for name in names])
    if problem.modules is None:
        return solution(by_edge("capacity", whole=False))
    offered, labels = problem._listed_modules, module_labels(problem)
    counts = np.zeros(len(labels), dtype=np.int64)
    for label in dict.fromkeys(labels):
        given, chosen = by_edge(f"modules_{label}"), np.flatnonzero(np.array(labels) == label)
        chosen = chosen[np.argsort(offered.cost[chosen], kind="stable")]
        chosen = chosen[np.unique(offered.edge[chosen], return_index=True)[1]]  # the cheaper, if an edge has two
        counts[chosen] = given[offered.edge[chosen]]
        for edge in np.setdiff1d(np.flatnonzero(given), offered.edge[chosen])[:1]:
            raise InputError(f"{table.origin}{edge_label(problem.network, edge)} does not offer the module {label}")
    firsts = np.searchsorted(offered.edge, np.arange(1, problem.network.edge_count))
    capacity = by_edge("capacity", whole=False)
    if "units" in table.headers:  # else a module that was taken out would pass for as many units
        parts = by_edge("units") + np.bincount(offered.edge, counts * offered.capacity, len(capacity))
        for edge in np.flatnonzero(~np.isclose(parts, capacity, rtol=1e-12, atol=1e-6))[:1]:
            amounts = f"a capacity of {capacity[edge]:g}, but its units and modules make {parts[edge]:g}"
            raise InputError(f"{table.origin}{edge_label(problem.network, edge)} gets {amounts}; change both")
    return solution(capacity, modules=np.split(counts, firsts))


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
    for edge, (source, target) in enumerate(problem.network.edges):
        waiting[str(source), str(target)].append(edge)
    edges = []
    for row, (source, target) in enumerate(ends):
        if not (choices := waiting[str(source), str(target)]):
            raise InputError(f"{table.place(row)}: the problem has no edge, or no more, from {source!r} to {target!r}")
        alike = [sum(str(given[edge]) == from_text(str(cells[row])) for given, cells in own) for edge in choices[:50]]
        edges.append(choices.pop(int(np.argmax(alike))))
    return np.array(edges, dtype=np.int64)
