"""The walks for uncertainty sets: on forests, where needs have a closed form, and on any narrow network."""

import math

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from rnd.base.arrays import Flags, Ints
from rnd.design import work
from rnd.design.instance.flow_costs import sells_units
from rnd.design.instance.instance import Instance
from rnd.design.kernels import forests
from rnd.design.lns.walk import Cooling, Schedule, Setting, Walk
from rnd.design.recourse.base import Candidate
from rnd.design.recourse.uncertain import Uncertain
from rnd.design.state import State
from rnd.engine import jit
from rnd.graphs.components import component_labels, component_roots

_HOT = 0.3  # of a typical purchase
_HOT_BY_THE_UNIT = 0.12
_FEW_PURCHASES = 200  # with which there is time for some coolings by the unit to start hot too
_COLD = 0.02
_FIRST_COOLING = work.Linear(0.05, 0.01)  # by bought edge
_AMPLE_COOLING = 0.05  # work for each bought edge
_LEFT_BEHIND = 1.01  # times the best cost, from which a walk had better start again from that

_FOREST_HOT = 0.6
_FIRST_FOREST_COOLING = work.Linear(0.02, 2e-3)  # by node
_AMPLE_FOREST_COOLING = 1e-3  # work for each node
_PENALTY = 1.0  # typical purchases, for a typical amount that is lacking
_FEW_MESHES = 0.05  # for each node: cycles of existing edges, which a forest cannot use
_EVEN_SHARES = 500  # nodes, at which both walks get the same time; beyond that, exact tests reach too few of them
_FOREST_SHARE_BY_THE_UNIT = 0.05  # where meshes pay


def _recourse(state: State) -> Uncertain:
    assert isinstance(state.recourse, Uncertain)
    return state.recourse


class CoverWalk(Walk):
    """Anneals the capacities against remembered cuts. Each design that it accepts has passed the exact test."""

    @staticmethod
    def supports(state: State) -> bool:
        return isinstance(state.recourse, Uncertain)

    @staticmethod
    def load(state: State, *, wait: bool) -> bool:
        return _recourse(state).oracle.load_kernels(wait=wait)

    def __init__(self, state: State, setting: Setting) -> None:
        self._state, recourse, loads = state, _recourse(state), setting.plan.purchases
        self.is_screened, self._began_at = bool(len(recourse.inactive)), setting.plan.cost
        self._search, self._offered = recourse.cover_search(loads, setting.plan.flows, setting.rng), math.inf
        bought, stake = int(np.count_nonzero(loads > state.relaxation.existing)), self._search.typical
        hot = _HOT_BY_THE_UNIT if sells_units(state.relaxation) else _HOT
        spread = 0.0, math.log2(_HOT / hot) * (bought <= _FEW_PURCHASES)
        self.schedule = Schedule(hot * stake, _COLD * stake, _FIRST_COOLING(bought), _AMPLE_COOLING * bought, spread)

    def advance(self, cooling: Cooling, until: float, rng: np.random.Generator, threads: int) -> bool:
        goes_on = self._search.step(cooling.temperature(self._state.run.clock), cooling.call_work)
        if not goes_on:  # the driver would at once start another such walk
            self._state.run.charge(work.CLOCK_INTERVAL)
        return goes_on and min(self._search.record, self._began_at) < _LEFT_BEHIND * self._state.best_cost

    def improvement(self) -> Candidate | None:
        if (record := self._search.record) >= min(self._offered, self._state.best_cost):
            return None
        self._offered = record
        return _recourse(self._state).best_of(self._search, is_feasible=not self.is_screened)


class ForestWalk(Walk):
    """Exchanges the edges of a spanning forest. What its trees lack is repaired when it is offered."""

    search_per_offer = 30.0

    @staticmethod
    def supports(state: State) -> bool:
        if not isinstance(state.recourse, Uncertain):
            return False
        instance, is_there = state.relaxation, state.relaxation.existing > 0
        parts = component_roots(instance.node_count, instance.tail[is_there], instance.head[is_there]).sum()
        return bool(is_there.sum() - instance.node_count + parts <= _FEW_MESHES * instance.node_count)

    @staticmethod
    def load(state: State, *, wait: bool) -> bool:
        instance, oracle = state.relaxation, _recourse(state).oracle
        uncertainty, roots = oracle.uncertainty(oracle.conditions([0])), np.full(instance.node_count, -1)
        forest = forests.build_forest(instance, uncertainty, roots, 1.0, 1.0, state.run.rng)
        return oracle.load_kernels(wait=wait) and jit.prepare(state.run, wait, forests.exchange_edges, forest, 0.0, 0)

    @staticmethod
    def share(state: State) -> float:
        instance = state.relaxation
        return _FOREST_SHARE_BY_THE_UNIT if sells_units(instance) else instance.node_count / _EVEN_SHARES

    def __init__(self, state: State, setting: Setting) -> None:
        self._state, instance, recourse = state, state.relaxation, _recourse(state)
        uncertainty = recourse.oracle.uncertainty(recourse.oracle.conditions(recourse.active))
        is_bought = setting.plan.purchases > instance.existing
        is_plant = np.all(~uncertainty.is_range) & (uncertainty.needs.base.min(axis=0) < 0)
        amount, up = instance.typical_amount, _forest_along(instance, is_bought, is_plant)
        spends = instance.spend(np.minimum(int(amount), instance.ceiling - instance.existing))[is_bought]
        stake, count = float(spends.sum()) / max(len(spends), 1) or 1.0, instance.node_count
        self._forest = forests.build_forest(instance, uncertainty, up, stake, _PENALTY * stake / amount, setting.rng)
        self._offered, lengths = math.inf, (_FIRST_FOREST_COOLING(count), _AMPLE_FOREST_COOLING * count)
        self.schedule = Schedule(_FOREST_HOT * stake, _COLD * stake, *lengths)
        state.run.charge(work.GRAPH_PASS(instance.edge_count))

    def advance(self, cooling: Cooling, until: float, rng: np.random.Generator, threads: int) -> bool:
        run, counters = self._state.run, self._forest.counters
        effort, moves = counters[[forests.EFFORT, forests.MOVES]].tolist()
        steps = work.FOREST_MOVES.steps_in(cooling.call_work)
        forests.exchange_edges(self._forest, cooling.temperature(run.clock), steps)
        run.charge(work.FOREST_MOVES(counters[forests.EFFORT] - effort))
        run.count("moves", int(counters[forests.MOVES]) - moves)
        return True

    def improvement(self) -> Candidate | None:
        if (record := float(self._forest.totals[forests.RECORD])) >= self._offered:
            return None
        self._offered = record
        return Candidate(self._forest.best.copy())


def _forest_along(instance: Instance, is_bought: Flags, is_plant: Flags) -> Ints:
    """Each node's arc towards the nearest plant, along bought edges as far as they go. Other parts get any root."""
    count, origin = instance.node_count, instance.adjacency.origin
    edges = np.flatnonzero(instance.is_route)
    length = instance.lengths * np.where(is_bought | (instance.existing > 0), 1e-3, 1)
    edges = edges[np.argsort(length[edges], kind="stable")]
    arcs = np.column_stack([2 * edges, 2 * edges + 1]).ravel()
    keys, first = np.unique(origin[arcs] * count + origin[arcs ^ 1], return_index=True)
    arcs = arcs[first]
    graph = sp.csr_array((length[arcs >> 1], (origin[arcs], origin[arcs ^ 1])), shape=(count, count))
    part = component_labels(count, instance.tail[edges], instance.head[edges])
    is_root = is_plant.copy()
    is_root[np.unique(part, return_index=True)[1][~np.isin(np.unique(part), part[is_plant])]] = True
    parent = dijkstra(graph, indices=np.flatnonzero(is_root), min_only=True, return_predecessors=True)[1]
    up, hung = np.full(count, -1), np.flatnonzero(parent >= 0)
    up[hung] = arcs[keys.searchsorted(hung * count + parent[hung])]
    return up
