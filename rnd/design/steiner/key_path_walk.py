"""Key-path exchange and key-node insertion on a Steiner tree, as a walk for the annealing driver."""

import math

import numpy as np

from rnd.base.arrays import Ints
from rnd.design import work
from rnd.design.kernels.key_paths import Pieces, build_pieces, make_moves
from rnd.design.kernels.state import MOVES, WORK, Graph, Search, build_graph, build_search
from rnd.design.lns.walk import Cooling, Schedule, Setting, Walk
from rnd.design.recourse.base import Candidate
from rnd.design.state import State
from rnd.design.steiner.graph import SteinerGraph
from rnd.design.steiner.recourse import SteinerTree
from rnd.engine import jit
from rnd.graphs.steiner import steiner_forest

_HOT = 0.08  # of a key path's length
_COLD = 0.002
_SPREAD = (-1, 1)
_MAX_WATCHED_EDGES = 600
_OUTDATED = 3  # times as many edges as the reductions have now left
_NOISE = 0.01
_DISCOUNT = 0.999  # on an edge that is fully preferred
_RESTARTS_BEFORE_RANDOM = 6  # only a long cooling from a random tree can rival the best
_RANDOM_STARTS = 0.4
_RANDOM_PREFERENCE = 0.3


class KeyPathWalk(Walk):
    """Starts from a tree on the reduced graph that prefers the best tree's edges, the guidance's, or random ones."""

    @staticmethod
    def supports(state: State) -> bool:
        return isinstance(state.recourse, SteinerTree)

    @staticmethod
    def load(state: State, *, wait: bool) -> bool:
        ends, none = np.arange(2), np.zeros(0, dtype=np.int64)
        edge = SteinerGraph(ends[:1], ends[1:], np.ones(1), ends >= 0, ends[:1])
        return jit.prepare(state.run, wait, make_moves, *_arrays(edge, none, np.random.default_rng(0)), 0.0, 0, 0.0)

    def __init__(self, state: State, setting: Setting) -> None:
        assert isinstance(state.recourse, SteinerTree)
        self._state, self._recourse, rng = state, state.recourse, setting.rng
        self._graph = graph = state.recourse.graph
        if (preference := setting.guidance.preference) is None:
            is_random = setting.restarts >= _RESTARTS_BEFORE_RANDOM and rng.random() < _RANDOM_STARTS
            preference = graph.projected(setting.plan.purchases)
            preference = rng.random(graph.edge_count) * _RANDOM_PREFERENCE if is_random else preference
        length = graph.length * (1 - _DISCOUNT * preference) * rng.uniform(1, 1 + _NOISE, graph.edge_count)
        tree = steiner_forest(graph.tail, graph.head, length, graph.terminal)
        self._arrays, self._is_watched = _arrays(graph, tree, rng), len(tree) <= _MAX_WATCHED_EDGES
        self._cost = self._record = graph.offset + graph.length[tree].sum()
        self._best: Ints | None = tree
        state.run.charge(work.GRAPH_PASS(graph.edge_count))
        self.schedule = Schedule(_HOT, _COLD, graph.brief_cooling, spread=_SPREAD)

    def advance(self, cooling: Cooling, until: float, rng: np.random.Generator, threads: int) -> bool:
        run, search, record = self._state.run, self._arrays[1], min(self._record, self._state.best_cost)
        steps, moves = search.counters[WORK], search.counters[MOVES]
        # Only a small tree is watched move by move; a large one is at its best when it is cold.
        enough = min(record - self._cost - 0.5, 0.0) if self._is_watched else -math.inf
        effort = work.TREE_MOVES.steps_in(cooling.call_work) + 1
        self._cost += make_moves(*self._arrays, cooling.temperature(run.clock), effort, enough)
        run.charge(work.TREE_MOVES(search.counters[WORK] - steps))
        run.count("moves", int(search.counters[MOVES] - moves))
        if self._cost < record:
            self._record, self._best = self._cost, np.flatnonzero(search.capacity)
        return self._recourse.graph.edge_count > self._graph.edge_count / _OUTDATED

    def improvement(self) -> Candidate | None:
        best, self._best = self._best, None
        is_better = self._record < self._state.best_cost
        return Candidate(self._graph.expanded(best)) if best is not None and is_better else None


def _arrays(graph: SteinerGraph, tree: Ints, rng: np.random.Generator) -> tuple[Graph, Search, Pieces]:
    flows, arcs = np.zeros((graph.edge_count, 1), dtype=np.int64), build_graph(graph.instance, graph.length)
    flows[tree] = 1
    return arcs, build_search(arcs, flows, rng), build_pieces(arcs, graph.terminal)
