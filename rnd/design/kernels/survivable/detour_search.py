"""The Python side of the detour kernel: it makes a design survivable, improves it, or says where it fails."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Floats, Ints
from rnd.design.instance.flow_costs import with_super_source
from rnd.design.instance.instance import Instance
from rnd.design.kernels.state import MOVES, WORK, build_search, one_edge
from rnd.design.kernels.stepped.state import Work, build_work, typical_cost
from rnd.design.kernels.survivable.detours import EDGE, ENTRIES, FRESH, IS_FULL, SCENARIO, UP, build_detours
from rnd.design.kernels.survivable.moves import make_moves
from rnd.design.kernels.survivable.rerouting import Blocked, DetourWork
from rnd.design.routing.dispatch import short_flows
from rnd.design.work import GRAPH_PASS, SURVIVABLE_MOVES
from rnd.engine import jit
from rnd.engine.run import Run

_MOST_CUT_NODES = 2_000_000
_LOG_ROWS = 40  # for each node
_ENLARGEMENTS = 8


class Cuts(NamedTuple):
    sets: sp.csr_array
    scenario: Ints
    failed: Ints  # -1 where the scenario does not fit even with no failure


class DetourSearch:
    """The compiled N-1 search on an instance with a second stage, from capacities that need not be enough.

    It can buy and sell the sites that are always available. Other sources keep their capacities, and come last.
    """

    def __init__(
        self, run: Run, instance: Instance, capacity: Ints, rng: np.random.Generator, surcharge: Floats | None = None
    ) -> None:
        stage = instance.stage
        is_fixed = stage.is_artificial & ((stage.profile > 0) | (instance.ceiling == instance.existing))
        self._run, self._order = run, np.argsort(is_fixed, kind="stable")
        self._instance, self._own = instance.only(self._order), int(np.count_nonzero(~is_fixed))
        surcharge = np.zeros(len(capacity)) if surcharge is None else surcharge
        capacity = np.clip(capacity, instance.existing, instance.ceiling)[self._order]
        self._work = self._built(capacity, surcharge[self._order], rng)
        run.charge(GRAPH_PASS(instance.edge_count))

    def _built(self, capacity: Ints, surcharge: Floats, rng: np.random.Generator) -> DetourWork:
        instance, own, flows = self._instance, self._own, short_flows(self._run, self._instance, capacity)
        stage = instance.stage
        sources = instance.usable(np.maximum(capacity, instance.loads(flows)) - instance.existing)[own:]
        capacity = np.r_[capacity[:own], sources]
        graph, costs, _, excesses, front = build_work(instance, flows, surcharge, rng)
        graph.existing[own:] = graph.ceiling[own:] = sources
        is_bought = (capacity > instance.existing) & ~stage.is_artificial
        costs = costs._replace(
            fixed=costs.fixed[:own],
            supply=np.column_stack([instance.available(capacity, q)[own:] for q in range(instance.scenario_count)]),
            super_source=instance.node_count - 1,
            typical=typical_cost(instance, is_bought),
            unit_cost=np.outer(stage.unit_cost, stage.weight) if stage.unit_cost.any() else costs.unit_cost,
        )
        rows = _LOG_ROWS * instance.node_count + 400 * instance.scenario_count + 2000
        search = build_search(graph, flows, rng, capacity)._replace(
            flow_log=np.empty((rows, 3), dtype=np.int64),
            capacity_log=np.empty((rows, 2), dtype=np.int64),
            # Paths are priced as for several scenarios, where emptying an edge saves nothing.
            order=np.zeros(2, dtype=np.int32),
        )
        excesses = excesses._replace(paid=instance.spend(capacity - instance.existing)[:own])
        detours = build_detours(instance, search, 40 * int(np.count_nonzero(flows)) + 1000)
        peak = np.zeros(len(capacity), dtype=np.int64)
        return DetourWork(Work(graph, costs, search, excesses, front), detours, _room_for_cuts(0, 0), peak)

    @property
    def cost(self) -> float:
        """The cost of all but the sources that keep their capacities."""
        return float(self._work.core.excesses.paid.sum()) + self._instance.running_cost(self._work.core.search.flow)

    @property
    def typical_purchase(self) -> float:
        return self._work.core.costs.typical

    @property
    def capacity(self) -> Ints:
        return self._work.core.search.capacity[np.argsort(self._order)]

    @property
    def flows(self) -> Ints:
        return self._work.core.search.flow[np.argsort(self._order)]

    @property
    def loads(self) -> Ints:
        """Each edge's load in the worst case, as of `protect`."""
        flow, detours = self._work.core.search.flow, self._work.detours
        entry = detours.entry[: detours.tally[ENTRIES]]
        worst, (edge, q, up) = flow.copy(), entry[entry[:, EDGE] >= self._own][:, [EDGE, SCENARIO, UP]].T
        np.maximum.at(worst, (edge, q), flow[edge, q] + up)
        return np.r_[self._work.peak[: self._own], self._instance.loads(worst)[self._own :]][np.argsort(self._order)]

    @property
    def moves(self) -> int:
        return int(self._work.core.search.counters[MOVES])

    def protect(self) -> bool:
        """Buys what the failures lack, and gives back what they do not use. Returns whether it got through."""
        self._work.detours.tally[FRESH] = 0
        return self.move(0.0, 0.0, 0.0)

    def move(self, temperature: float, work: float, enough: float) -> bool:
        """Moves until the work is spent or the cost changes by `enough`. Returns whether the design is still of use."""
        for _ in range(_ENLARGEMENTS):
            search, detours = self._work.core.search, self._work.detours
            before, flows = int(search.counters[WORK]), search.flow.copy()
            is_through = make_moves(self._work, temperature, SURVIVABLE_MOVES.steps_in(work), enough) < math.inf
            self._run.charge(SURVIVABLE_MOVES(search.counters[WORK] - before))
            if is_through or not detours.tally[IS_FULL]:
                return bool(is_through)
            search.flow[:] = flows  # the pass stopped in the middle of a detour
            self._work = self._work._replace(detours=build_detours(self._instance, search, 3 * len(detours.entry)))
        return False

    def cuts(self, most: int) -> Cuts:
        """Some cuts that are too small. There are none just if every scenario survives every failure."""
        nodes = self._instance.node_count
        blocked = _room_for_cuts(most, min(most * nodes, max(_MOST_CUT_NODES, nodes)))
        self._work = self._work._replace(blocked=blocked)
        self.protect()
        scenario, failed, ends = blocked.cut[: blocked.filled[0]].T
        members = blocked.nodes[: ends.max(initial=0)]
        entries = (np.ones(len(members), dtype=np.int64), members, np.r_[0, ends])
        return Cuts(sp.csr_array(entries, shape=(len(ends), nodes)), scenario, failed)


def load_kernel(run: Run, *, wait: bool) -> bool:
    search = DetourSearch(run, with_super_source(one_edge()), np.zeros(1, dtype=np.int64), np.random.default_rng(0))
    return jit.prepare(run, wait, make_moves, search._work, 0.0, 0, 0.0)


def _room_for_cuts(cuts: int, nodes: int) -> Blocked:
    return Blocked(np.zeros((cuts, 3), dtype=np.int64), np.zeros(nodes, dtype=np.int32), np.zeros(1, dtype=np.int64))
