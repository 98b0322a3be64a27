"""The directed cut formulation (Wong; Koch and Martin): each set that holds a terminal but not the root is entered."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Floats, Ints
from rnd.design.bounds.cuts.rounds import RowPool
from rnd.design.bounds.cuts.rows import Rows
from rnd.design.steiner.duals import Dual
from rnd.design.steiner.graph import SteinerGraph
from rnd.design.work import TREE_CUTS
from rnd.engine import jit
from rnd.engine.jit import helper, kernel
from rnd.engine.run import Run
from rnd.graphs.adjacency import Adjacency
from rnd.mip.duality import dual_bound
from rnd.mip.model import INTEGER_GAP, LinearModel, ModelBuilder, Outcome, Request
from rnd.mip.running import solve_model
from rnd.mip.warm import CuttingLp

_LEAST_VIOLATION = 1e-4
_CUTS_A_ROUND = 600  # about; each terminal gets a share of nested ones
_MOST_NESTED = 12
_MOST_ENTRIES = 400_000  # of the cuts of one round
_PATIENCE = 4  # rounds for which a slack row stays
_CREEP = 0.002  # added to every arc at first, which favours cuts with few arcs
_TERMINALS_PER_CALL = 20
_CREEP_FALL = 10
_LEAST_CREEP = 1e-4


class DirectedCuts:
    def __init__(self, run: Run, graph: SteinerGraph, start: Dual) -> None:
        assert start.sets is not None
        self._run, self._graph, self._root = run, graph, start.root
        self._base = _model(graph, start.root)
        self._lp, self._pool = CuttingLp(run, self._base), RowPool(2 * graph.edge_count)
        self._creep, self._bound = _CREEP, 0.0
        self.values = np.zeros(2 * graph.edge_count)
        self.is_solved = False
        entering = sp.csr_array(start.sets @ graph.instance.incidence)
        entering.eliminate_zeros()
        arcs = sp.csr_array(
            (np.ones(entering.nnz), 2 * entering.indices + (entering.data > 0), entering.indptr),
            shape=(entering.shape[0], 2 * graph.edge_count),
        )
        self._add(Rows(arcs, np.ones(arcs.shape[0])).distinct())

    def improve(self, until: float) -> Dual | None:
        """Solves the LP, and adds the cuts that its point violates."""
        outcome = self._lp.solve(until)
        if outcome.duals is None:
            return None
        bound, reduced = dual_bound(self._base.with_rows(*self._pool.rows), outcome.duals)
        if outcome.values is not None:
            self.values = outcome.values
            self._drop_idle_rows(bound)
            found = self._violated(self.values + self._creep)
            while not found.height and self._creep:
                self._creep = self._creep / _CREEP_FALL * (self._creep > _LEAST_CREEP)
                found = self._violated(self.values + self._creep)
            self._add(found)
            self.is_solved = not found.height
        return Dual(self._root, bound, reduced)

    def solve_mip(self, until: float) -> Outcome:
        """Solves the MIP on the rows so far, and adds those that its solution violates for the next time."""
        outcome = solve_model(self._run, self._base.with_rows(*self._pool.rows), Request(gap=INTEGER_GAP), until=until)
        if outcome.values is not None:
            self.values = np.rint(outcome.values)
            self._add(found := self._violated(self.values))
            return replace(outcome, status="stopped") if found.height else outcome
        return outcome

    def _add(self, rows: Rows) -> None:
        self._lp.add_rows(*rows)
        self._pool.add(rows)

    def _drop_idle_rows(self, bound: float) -> None:
        self._pool.age(self.values)
        if bound > self._bound * (1 + 1e-9):
            self._bound = bound
            self._lp.delete_rows(len(self._base.row_lower) + self._pool.drop_idle(_PATIENCE))

    def _violated(self, capacity: Floats) -> Rows:
        graph, run = self._graph, self._run
        others = run.rng.permutation(graph.terminals[graph.terminals != self._root])
        nested = int(np.clip(_CUTS_A_ROUND // len(others), 2, _MOST_NESTED))
        work = build_work(graph, len(others) * nested)
        work.is_served[self._root] = 1
        jit.load(run, find_cuts, graph.adjacency, capacity, others, nested, work)
        for first in range(0, len(others), _TERMINALS_PER_CALL):
            run.check()
            find_cuts(graph.adjacency, capacity, others[first : first + _TERMINALS_PER_CALL], nested, work)
        run.charge(TREE_CUTS(work.tally[_EFFORT]))
        ends = work.ends[: work.tally[_CUTS] + 1]
        matrix = sp.csr_array((np.ones(ends[-1]), work.arcs[: ends[-1]], ends), shape=(len(ends) - 1, len(capacity)))
        return Rows(matrix, np.ones(len(ends) - 1)).distinct()


def _model(graph: SteinerGraph, root: int) -> LinearModel:
    """The degree rows: a terminal is entered once, and any other node at most once and only to be left again."""
    origin, arcs, builder = graph.adjacency.origin, np.arange(2 * graph.edge_count), ModelBuilder()
    builder.variables("arcs", len(arcs), cost=np.repeat(graph.length, 2), upper=origin[arcs ^ 1] != root, integer=True)
    entering, leaving = (
        sp.csr_array((np.ones(len(arcs)), (ends, arcs)), shape=(graph.node_count, len(arcs)))
        for ends in (origin[arcs ^ 1], origin)
    )
    builder.rows(arcs=entering, lower=graph.terminal & (np.arange(graph.node_count) != root), upper=1)
    builder.rows(arcs=(leaving - entering)[~graph.terminal], lower=0)
    return builder.build()


# The slots of Work.tally.
_CUTS, _STAMP, _EFFORT, _CHANGED = range(4)


class Work(NamedTuple):
    is_served: Ints  # by node: the root, and the terminals that are known to get a whole unit
    seen: Ints
    via: Ints
    queue: Ints
    extra: Floats  # by arc: what the flow to this terminal, and its cuts so far, add to the capacity
    changed: Ints
    is_changed: Ints
    arcs: Ints
    ends: Ints  # by cut, in `arcs`
    tally: Ints


def build_work(graph: SteinerGraph, cuts: int) -> Work:
    count = 2 * graph.edge_count
    is_served, seen, via, queue = np.zeros((4, graph.node_count), dtype=np.int64)
    changed, is_changed = np.zeros((2, count), dtype=np.int64)
    arcs, ends, tally = (np.zeros(size, dtype=np.int64) for size in (_MOST_ENTRIES + count, cuts + 1, 4))
    return Work(is_served, seen, via, queue, np.zeros(count), changed, is_changed, arcs, ends, tally)


@kernel
def find_cuts(graph: Adjacency, capacity: Floats, terminals: Ints, nested: int, work: Work) -> None:
    """Finds nested cuts: it augments towards each terminal, and widens each cut that blocks that to find the next."""
    for terminal in terminals:
        flow, found = 0.0, 0
        while flow < 1 - _LEAST_VIOLATION and found < nested and work.ends[work.tally[_CUTS]] < _MOST_ENTRIES:
            source, reached = _search_back(graph, capacity, terminal, work)
            if source >= 0:
                flow += _augment(graph, capacity, source, terminal, 1 - flow, work)
            else:
                _keep_cut(graph, reached, work)
                found += 1
        work.is_served[terminal] = found == 0
        for place in range(work.tally[_CHANGED]):
            work.extra[work.changed[place]], work.is_changed[work.changed[place]] = 0.0, 0
        work.tally[_CHANGED] = 0


@helper
def _search_back(graph: Adjacency, capacity: Floats, terminal: int, work: Work) -> tuple[int, int]:
    """Returns a served node from which the terminal can get more, or -1; and the number of nodes in the queue."""
    work.tally[_STAMP] += 1
    stamp, done, reached = work.tally[_STAMP], 0, 1
    work.seen[terminal], work.queue[0] = stamp, terminal
    while done < reached:
        node, done = work.queue[done], done + 1
        work.tally[_EFFORT] += 2 + graph.first[node + 1] - graph.first[node]
        for place in range(graph.first[node], graph.first[node + 1]):
            arc, neighbour = graph.arc[place] ^ 1, graph.neighbour[place]
            if work.seen[neighbour] != stamp and capacity[arc] + work.extra[arc] > 1e-9:
                work.seen[neighbour], work.via[neighbour], work.queue[reached] = stamp, arc, neighbour
                reached += 1
                if work.is_served[neighbour]:
                    return neighbour, reached
    return -1, reached


@helper
def _augment(graph: Adjacency, capacity: Floats, source: int, terminal: int, amount: float, work: Work) -> float:
    node = source
    while node != terminal:
        arc = work.via[node]
        amount, node = min(amount, capacity[arc] + work.extra[arc]), graph.origin[arc ^ 1]
    while source != terminal:
        arc = work.via[source]
        _widen(work, arc, -amount)
        _widen(work, arc ^ 1, amount)
        source = graph.origin[arc ^ 1]
    return amount


@helper
def _keep_cut(graph: Adjacency, reached: int, work: Work) -> None:
    end = work.ends[work.tally[_CUTS]]
    for position in range(reached):
        for place in range(graph.first[work.queue[position]], graph.first[work.queue[position] + 1]):
            if work.seen[graph.neighbour[place]] != work.tally[_STAMP]:
                work.arcs[end], end = graph.arc[place] ^ 1, end + 1
                _widen(work, graph.arc[place] ^ 1, 1.0)
    work.tally[_CUTS] += 1
    work.ends[work.tally[_CUTS]] = end


@helper
def _widen(work: Work, arc: int, amount: float) -> None:
    if not work.is_changed[arc]:
        work.changed[work.tally[_CHANGED]], work.is_changed[arc] = arc, 1
        work.tally[_CHANGED] += 1
    work.extra[arc] += amount
