"""Holds a design for the compiled moves, and asks them to protect it, to improve it, or to say where it fails."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Floats, Ints
from rnd.design.kernels.frontier import build_frontier
from rnd.design.kernels.state import MOVES, WORK, build_search
from rnd.design.kernels.stepped.state import build_state
from rnd.design.kernels.survivable.detours import FRESH, IS_FULL, build_detours
from rnd.design.kernels.survivable.moves import make_moves
from rnd.design.kernels.survivable.rerouting import Blocked, Work
from rnd.design.protected.instance import Protected, flow_near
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
    """The capacities that it starts from need not be enough. `surcharge` adds to prices when paths are chosen."""

    def __init__(
        self, run: Run, instance: Protected, capacity: Ints, rng: np.random.Generator, surcharge: Floats | None = None
    ) -> None:
        self._run, self._instance = run, instance
        capacity = np.clip(capacity, instance.existing, instance.ceiling)
        flows = np.column_stack([flow_near(run, instance, capacity, q) for q in range(instance.scenario_count)])
        surcharge = np.zeros(len(capacity)) if surcharge is None else surcharge
        graph, costs, search, excesses = build_state(instance, flows, surcharge, rng)
        search = build_search(graph, search.flow, rng, np.r_[capacity, search.capacity[len(capacity) :]])
        rows = _LOG_ROWS * instance.node_count + 400 * instance.scenario_count + 2000
        search = search._replace(
            flow_log=np.empty((rows, 3), dtype=np.int64),
            capacity_log=np.empty((rows, 2), dtype=np.int64),
            # Paths are priced as for several scenarios, where emptying an edge saves nothing.
            order=np.zeros(2, dtype=np.int32),
        )
        excesses = excesses._replace(paid=instance.steps.step(capacity - instance.existing)[1])
        detours = build_detours(instance, search, 40 * int(np.count_nonzero(flows)) + 1000)
        peak = np.zeros(len(search.capacity), dtype=np.int64)
        self._work = Work(graph, costs, search, excesses, build_frontier(graph), detours, _room_for_cuts(0, 0), peak)
        run.charge(GRAPH_PASS(instance.edge_count))

    def load_kernel(self) -> None:
        jit.load(self._run, make_moves, self._work, 0.0, 0, 0.0)

    @property
    def cost(self) -> float:
        return float(self._work.excesses.paid.sum())

    @property
    def capacity(self) -> Ints:
        return self._work.search.capacity[: self._instance.edge_count].copy()

    @property
    def loads(self) -> Ints:
        """In the worst case, as of `protect`."""
        return self._work.peak[: self._instance.edge_count]

    @property
    def flows(self) -> Ints:
        return self._work.search.flow[: self._instance.edge_count]

    @property
    def moves(self) -> int:
        return int(self._work.search.counters[MOVES])

    def protect(self) -> bool:
        """Buys what the failures lack, and gives back what they do not use. Returns whether it got through."""
        self._work.detours.tally[FRESH] = 0
        return self.move(0.0, 0.0, 0.0) < math.inf

    def move(self, temperature: float, work: float, enough: float) -> float:
        """Infinity means that the design is no longer of use."""
        for _ in range(_ENLARGEMENTS):
            search, detours = self._work.search, self._work.detours
            before, cost, flows = int(search.counters[WORK]), self.cost, search.flow.copy()
            is_through = make_moves(self._work, temperature, SURVIVABLE_MOVES.steps_in(work), enough) < math.inf
            self._run.charge(SURVIVABLE_MOVES(search.counters[WORK] - before))
            if is_through or not detours.tally[IS_FULL]:
                return self.cost - cost if is_through else math.inf
            search.flow[:] = flows  # the pass stopped in the middle of a detour
            self._work = self._work._replace(detours=build_detours(self._instance, search, 3 * len(detours.entry)))
        return math.inf

    def cuts(self, most: int) -> Cuts:
        """Some of those that are too small. There are none just if every scenario survives every failure."""
        nodes = self._instance.node_count
        blocked = _room_for_cuts(most, min(most * (nodes + 1), max(_MOST_CUT_NODES, nodes + 1)))
        self._work = self._work._replace(blocked=blocked)
        self.protect()
        scenario, failed, ends = blocked.cut[: blocked.filled[0]].T
        members = blocked.nodes[: ends.max(initial=0)]
        sets = sp.csr_array(
            (np.ones(len(members), dtype=np.int64), members, np.r_[0, ends]), shape=(len(ends), nodes + 1)
        )
        return Cuts(sets[:, :nodes], scenario, failed)


def _room_for_cuts(cuts: int, nodes: int) -> Blocked:
    return Blocked(np.zeros((cuts, 3), dtype=np.int64), np.zeros(nodes, dtype=np.int32), np.zeros(1, dtype=np.int64))
