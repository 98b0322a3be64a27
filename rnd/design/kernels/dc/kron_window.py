"""A part of a grid as a grid of its own, by Kron reduction, so that a move costs the same on a grid of any size.

The dispatch outside is fixed, and the lines there are replaced by Kron's equivalent, which has no ratings. So that they
are seldom overloaded, nothing may be bought or sold in the window's rim.
"""

from __future__ import annotations

import copy

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import splu

from rnd.base.arrays import Floats, Ints
from rnd.design.cases import Case
from rnd.design.instance.grid import Controls, Grid, Items
from rnd.design.kernels.dc.dc_search import DcSearch
from rnd.engine.run import Run
from rnd.graphs.steiner import as_matrix
from rnd.network import incidence

_CORE = 0.6  # of the nodes
_WEAK = 0.01  # of a typical susceptance: an equivalent line that is left out
_NO_RATING = 1e9


class KronWindow:
    def __init__(self, run: Run, grid: Grid, entire: DcSearch, size: int, rng: np.random.Generator) -> None:
        self._grid, self._plan = grid, entire.plan
        nodes = _around_a_purchase(grid, self._plan, size, rng)
        self._place = np.full(grid.nodes + 1, -1)
        self._place[np.r_[nodes, grid.nodes]] = np.arange(len(nodes) + 1)
        self.edges = np.flatnonzero((self._place[grid.tail] >= 0) & (self._place[grid.head] >= 0))
        cases = [case for case in entire.cases if case.failed < 0 or case.failed in self.edges]
        part, dispatches = self._part(nodes, cases, *entire.dispatches(cases))
        self.search = DcSearch(
            run, part, {Case(q): entire.cases[case] for q, case in enumerate(cases)}, rng, dispatches
        )
        self.start = self._plan[self._items]
        run.charge(4e-3 + 3e-6 * grid.edges)

    def on_entire_grid(self, plan: Ints) -> Ints:
        entire = self._plan.copy()
        entire[self._items] = plan
        return entire

    def _part(self, nodes: Ints, cases: list[Case], values: Floats, angles: Floats) -> tuple[Grid, Floats]:
        grid, place, edges, controls = self._grid, self._place, self.edges, self._grid.controls
        susceptance, rating = grid.circuits(self._plan)
        tail, head, equivalent = _equivalent(grid, susceptance, nodes, edges)
        inside = np.flatnonzero((place[controls.source] >= 0) & (place[controls.target] >= 0))
        sites = controls.asset[inside][controls.asset[inside] >= grid.edges]
        assets, count = np.r_[edges, np.full(len(tail), -1), sites], len(edges) + len(tail)
        rank = np.full(len(grid.limit) + 1, -1)
        rank[assets[assets >= 0]] = np.flatnonzero(assets >= 0)
        part = copy.copy(grid)
        part.nodes, part.edges = len(nodes), count
        part.tail, part.head = np.r_[place[grid.tail[edges]], tail], np.r_[place[grid.head[edges]], head]
        part.controls = Controls(
            place[controls.source[inside]],
            place[controls.target[inside]],
            rank[controls.asset[inside]],
            controls.two_way[inside],
            controls.unit_cost[inside],
            controls.amount[[case.scenario for case in cases]][:, inside],
        )
        depth = np.maximum(part.tail, part.head)
        site_depth = np.minimum(part.controls.source, part.controls.target)[part.controls.asset >= count]
        is_open = (np.r_[depth, site_depth] < _CORE * len(nodes)) & (assets >= 0)
        self._items = np.flatnonzero(np.isin(grid.items.asset, assets[is_open]))
        items = Items._make(column[self._items] for column in grid.items)
        part.items = items._replace(asset=rank[items.asset])
        part.existing = np.r_[grid.existing, 1][assets] + np.r_[grid.installed(self._plan), 0][assets] * ~is_open
        part.limit, part.fixed = np.r_[grid.limit, 0][assets], np.r_[grid.fixed, 0][assets]
        part.is_line, part.unit_cost = np.r_[grid.is_line, True][assets], np.pad(grid.unit_cost[edges], (0, len(tail)))
        now, span = np.r_[susceptance[edges], equivalent], rating[edges] / np.maximum(susceptance[edges], 1e-300)
        part.susceptance = np.where(is_open[:count], np.pad(grid.susceptance[edges], (0, len(tail))), now)
        part.span = np.r_[np.where(is_open[: len(edges)], grid.span[edges], span), np.full(len(tail), _NO_RATING)]
        outages = [rank[[*grid.outages[case.scenario], case.failed]] for case in cases]
        part.outages = tuple(tuple(out[out >= 0].tolist()) for out in outages)
        ends = incidence(len(nodes), part.tail, part.head)
        flows = now * (ends.T @ angles[:, nodes].T).T
        for row, out in zip(flows, part.outages, strict=True):
            row[list(out)] = 0
        sent = incidence(len(nodes) + 1, part.controls.source, part.controls.target)[:-1] @ values[:, inside].T
        part.balances = (ends @ flows.T + sent).T
        return part, values[:, inside]


def _around_a_purchase(grid: Grid, plan: Ints, size: int, rng: np.random.Generator) -> Ints:
    """The nodes around a random purchase, with roughly the nearest first."""
    bought = grid.items.asset[plan > 0]
    bought = bought[bought < grid.edges]
    centre = int(grid.tail[rng.choice(bought)] if len(bought) else rng.integers(grid.nodes))
    graph = as_matrix(grid.nodes, grid.tail, grid.head, rng.uniform(1, 2, grid.edges))
    return np.argsort(dijkstra(graph, directed=False, indices=centre), kind="stable")[:size]


def _equivalent(grid: Grid, susceptance: Floats, nodes: Ints, edges: Ints) -> tuple[Ints, Ints, Floats]:
    """The lines among the window's nodes that carry what the others would."""
    outer, outside = susceptance.copy(), np.setdiff1d(np.arange(grid.nodes), nodes)
    outer[edges] = 0
    matrix = sp.csr_array(grid.incidence @ sp.diags_array(outer) @ grid.incidence.T)[outside]
    coupling = sp.csc_array(matrix[:, nodes])
    rim = np.flatnonzero(abs(coupling).sum(axis=0))
    if not len(rim):
        return rim, rim, np.zeros(0)
    regular = sp.csc_matrix(matrix[:, outside] + 1e-9 * sp.eye_array(len(outside)))
    between = coupling[:, rim].T @ splu(regular, "MMD_AT_PLUS_A", diag_pivot_thresh=0).solve(coupling[:, rim].toarray())
    one, other = np.nonzero(np.triu(between, 1) > _WEAK)
    return rim[one], rim[other], between[one, other]
