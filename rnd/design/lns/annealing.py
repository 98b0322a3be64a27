"""Drives the compiled moves: the temperature, the windows, and the threads that share them."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.design import work
from rnd.design.core.parts import Parts
from rnd.design.instance.instance import Instance
from rnd.design.kernels.movers import Mover, can_reroute, mover_for, open_close_mover, unit_of_heat
from rnd.design.kernels.open_close.turns import Turns
from rnd.design.kernels.state import MOVES, WORK
from rnd.design.lns.cooling import Cooling
from rnd.design.routing.windows import SharedDesign, Window
from rnd.engine import jit
from rnd.engine.run import Run

_VISIT, _VISIT_IF_OPERATED = 0.12, 0.04  # work units in one window
_WINDOW = 400  # nodes
_CYCLES_PER_NODE, _MOST_WIDENING = 3, 6  # with fewer, windows are larger
_LARGEST_WHOLE = 1500  # nodes
_WINDOW_IF_OPERATED, _LARGEST_WHOLE_IF_OPERATED = 70, 200  # cheapest flows are dearer to keep
_PASSES = 40  # over the graph in a search
_GREATEST_HASTE = 0.1
_COLD, _LEAST_HEAT = 0.006, 0.03
_CLOSING_OFFERS, _MOST_FOR_CLOSING = 3, 0.1  # the time kept for the last offers, and its greatest share
_FEWEST_STEPS = 100  # in a call
_SHARED_COOLING, _OWN_COOLING = 0.1, 0.003  # the first one's work for each bought edge; small designs gain by restarts
_COOLING_GROWTH = 1.5
_HEAT_SPREAD = (-1.5, 0.6)  # powers of two, so that restarts differ
_AMPLE_TIME = 0.004  # work for each bought edge, from which the full heat pays
_WHOLE_VISITS = 0.7  # the share that a lone thread makes to all of a medium graph, where no border is in the way
_SHARED_TRUST = 0.85
_SEARCH_PER_OFFER, _SEARCH_PER_SETUP = 20, 8
_FEW_EDGES = 220  # up to here, threads do better with a design each than with a part of one


class Keeper(Protocol):
    """Whatever keeps the best design: a job, or a draft for some of its scenarios."""

    run: Run
    instance: Instance

    @property
    def best_flows(self) -> Ints: ...
    @property
    def best_cost(self) -> float: ...
    @property
    def offer_work(self) -> float: ...
    def offer(self, flows: Ints) -> bool: ...


@dataclass(frozen=True)
class Guidance:
    heat: float = 0.33
    """The first temperature, as a share of the mean price of an installed unit."""
    surcharge: Floats | None = None
    """Added to the edges' costs when paths are chosen."""
    trust: float = 0.0
    """The share of windows in which the surcharge applies. A large design needs it in most, however loose the LP."""


class Pass(NamedTuple):
    """A design, and the coolings that it is going through."""

    design: SharedDesign
    cooling: Cooling
    rerouting: Cooling | None = None
    """Of the moves that open and close dear edges."""


class Annealing:
    """A search that any thread can work on for a while. Each cooling is longer, and starts from the best design."""

    def __init__(self, job: Keeper, flows: Ints, guidance: Guidance, end: float) -> None:
        self._job, self._run, self._guidance = job, job.run, guidance
        self._first_flows: Ints | None = flows
        self._closing = _CLOSING_OFFERS * job.offer_work + work.CLOCK_INTERVAL
        self._end = end - min(self._closing, _MOST_FOR_CLOSING * (end - job.run.clock))
        installed = job.instance.installed(flows) * (job.instance.second_stage is None or ~job.instance.is_free)
        self._edges_bought = max(int(np.count_nonzero(installed)), 1)
        self._unit = unit_of_heat(job.instance, flows)
        self._turns = Turns.of(job.instance, flows)
        is_operated = job.instance.second_stage is not None
        self._largest_whole = _LARGEST_WHOLE_IF_OPERATED if is_operated else _LARGEST_WHOLE
        self._shared = self._edges_bought > _FEW_EDGES and (self._turns is None or self._needs_windows)
        self._length = self._edges_bought * (_SHARED_COOLING if self._shared else _OWN_COOLING) + work.CLOCK_INTERVAL
        ample = _AMPLE_TIME * self._edges_bought / job.run.threads
        self._length = min(self._length, max(job.run.patience.length, ample))
        self._window = (_WINDOW_IF_OPERATED if is_operated else _WINDOW) * _widening(job.instance)
        # With little time for each node, smaller and briefer windows still pass over all of them often.
        affordable = (self._end - job.run.clock) * job.run.threads * self._window / job.instance.node_count
        self._primal_weight = float(np.clip(affordable / (_PASSES * _VISIT), _GREATEST_HASTE, 1))
        self._visit_length = (_VISIT_IF_OPERATED if is_operated else _VISIT) * self._primal_weight
        self._passes: dict[int, Pass] = {}
        self._working = 0
        self._next_offer = 0.0
        self._lock = threading.Lock()

    def work(
        self, lane: int, until: float, rng: np.random.Generator, cancelled: Callable[[], bool] = lambda: False
    ) -> None:
        with self._run.phase("search"):
            with self._lock:
                self._working += 1
            try:
                while self._run.before(min(until, self._end)) and not cancelled():
                    self._visit(self._pass_of(lane), until, rng)
            finally:
                with self._lock:
                    self._working -= 1
        if current := self._passes.get(0 if self._shared else lane):
            self._offer(current.design, now=True)

    @property
    def over(self) -> bool:
        return not self._run.before(self._end)

    @property
    def _needs_windows(self) -> bool:
        return self._job.instance.node_count > self._largest_whole and Parts(self._job.instance).has_windows

    def _pass_of(self, lane: int) -> Pass:
        key = 0 if self._shared else lane
        with self._lock:
            current = self._passes.get(key)
            if current is None or self._run.clock >= current.cooling.ends:
                if current:
                    self._offer(current.design, now=True)
                current = self._passes[key] = self._reheated()
            return current

    def _reheated(self) -> Pass:
        flows, self._first_flows = self._job.best_flows if self._first_flows is None else self._first_flows, None
        now, heat = self._run.clock, self._guidance.heat
        length = self._length if self._end - now > 2 * self._length else max(self._end - now, 0)
        self._run.patience.allow_cooling(now + length + self._closing)
        self._length *= _COOLING_GROWTH
        if not self._shared:
            heat *= 2 ** self._run.rng.uniform(*_HEAT_SPREAD)
        # With little time for each edge, a hot start could not be made good.
        heat *= min(length * self._run.threads / self._edges_bought / _AMPLE_TIME, 1) ** 0.5
        hot = max(heat, _LEAST_HEAT) * self._unit
        cold = _COLD * self._unit
        design, cooling = SharedDesign(self._job.instance, flows), Cooling(now, now + length, hot, cold)
        if self._turns is None or not can_reroute(self._run):
            return Pass(design, cooling)
        return Pass(design, cooling, cooling.first_part(self._turns.span, self._turns.heat(self._run.rng)))

    def _visit(self, current: Pass, until: float, rng: np.random.Generator) -> None:
        with current.design.window(self._window_size(rng), rng) as window:
            self._run.charge(work.OPENING_A_WINDOW)
            if window is not None:
                self._take_turn(current, window, until, rng)
        if window is None:
            time.sleep(0.001)  # another thread may be about to release the whole graph
        self._offer(current.design)

    def _window_size(self, rng: np.random.Generator) -> int:
        nodes = self._job.instance.node_count
        if not self._shared or (nodes > self._largest_whole and not self._needs_windows):
            return nodes
        if self._working <= 1 and nodes <= self._largest_whole and rng.random() < _WHOLE_VISITS:
            return nodes
        size = self._window * self._primal_weight ** (1 / 3) * 2 ** rng.uniform(-1, 1)
        return min(nodes // max(self._working, 2), round(size))

    def _take_turn(self, current: Pass, window: Window, until: float, rng: np.random.Generator) -> None:
        run, guidance, began, (design, cooling, rerouting) = self._run, self._guidance, self._run.clock, current
        if self._turns and rerouting and run.before(rerouting.ends) and self._turns.is_due(rng):
            mover, cooling = open_close_mover(run, window.instance, window.flows, rng), rerouting
            length = max(self._visit_length, _SEARCH_PER_SETUP * (run.clock - began))
        else:
            is_advised = guidance.surcharge is not None and rng.random() < max(
                guidance.trust, _SHARED_TRUST * self._shared
            )
            surcharge = guidance.surcharge[window.edges] if guidance.surcharge is not None and is_advised else None
            mover = mover_for(window.instance, window.flows, rng, surcharge)
            length = self._visit_length + work.spread_visit(window.flows.size)
        run.charge(work.mover(len(window.edges), window.flows.size))
        self._search(design, cooling, window, mover, length, until)

    def _search(
        self, design: SharedDesign, cooling: Cooling, window: Window, mover: Mover, length: float, until: float
    ) -> None:
        run, counters, pace = self._run, mover.search.counters, mover.pace
        # Only a small design is watched move by move; a large one is at its best when it is cold.
        record = -math.inf
        if not self._shared and mover.is_exact:
            record = self._job.best_cost - design.cost - 1e-9 * self._unit
        change, best, counted = mover.head_start, None, 0
        call = pace.steps_in(cooling.call_work()) + _FEWEST_STEPS
        for temperature in cooling.temperatures(run, until):
            if counted >= pace.steps_in(length):
                break
            change += mover.move(temperature, call, min(record - change, 0.0))
            if change < record:
                record, best = change - 1e-9 * self._unit, mover.flows.copy()
            if counters[WORK] == counted:
                break
            run.charge(pace(counters[WORK] - counted))
            counted = int(counters[WORK])
        window.flows = mover.flows
        run.count("moves", int(counters[MOVES]))
        if best is not None:
            flows = design.snapshot()
            flows[window.edges] = best
            self._job.offer(flows)

    def _offer(self, design: SharedDesign, *, now: bool = False) -> None:
        if design.cost < self._job.best_cost and (now or self._run.clock >= self._next_offer):
            self._next_offer = self._run.clock + _SEARCH_PER_OFFER * self._job.offer_work
            self._job.offer(design.snapshot())


def _widening(instance: Instance) -> float:
    """Steps reward long trunks, and on a sparse graph a trunk's other way is far off."""
    cycles = max(int(np.count_nonzero(instance.is_route)) - instance.node_count, 1)
    return (
        1.0
        if instance.step_costs is None
        else float(np.clip(_CYCLES_PER_NODE * instance.node_count / cycles, 1, _MOST_WIDENING))
    )


def load_kernel(run: Run, instance: Instance) -> None:
    instance = instance.only(np.array([0])) if Parts(instance).has_unit_moves else instance
    instance = instance.among(np.array([0]))
    mover = mover_for(instance, np.zeros((instance.edge_count, 1), dtype=np.int64), np.random.default_rng(0))
    jit.load(run, mover.kernel, *mover.arrays, 0.0, 0, 0.0)
