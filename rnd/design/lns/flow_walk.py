"""Ruin and recreate on the flows of a network design, window by window on a large graph."""

import math
import time

import numpy as np

from rnd.base.arrays import Ints
from rnd.design import work
from rnd.design.cases import restricted, with_cases
from rnd.design.instance.instance import Instance
from rnd.design.kernels.movers import Mover, claim_window, load_kernel, load_open_close, mover_for, open_close_mover
from rnd.design.kernels.state import MOVES, WORK
from rnd.design.kernels.stepped.state import typical_cost
from rnd.design.lns.open_close_share import OpenCloseShare, has_priced_network
from rnd.design.lns.walk import Cooling, Schedule, Setting, Walk
from rnd.design.recourse.base import Candidate, Plan
from rnd.design.routing.dispatch import Dispatcher
from rnd.design.routing.windows import SharedDesign, Window
from rnd.design.state import State

_HOT = 0.33  # of what a typical move puts at stake
_HOT_WITH_SITES = 0.65  # closing a site reroutes many edges
_COLD = 0.006
_SPREAD = (-1.5, 0.6)
_EDGES_AT_STAKE = 3  # in a move on step costs, which shifts entire amounts and not single units
_SHARED_COOLING = 0.1  # work for each bought edge
_OWN_COOLING = 0.003  # a small design gains more by restarts
_AMPLE_COOLING = 0.004
_SCREENED_COOLING = work.Linear(0.05, 0.002)  # by node
_MAX_OWN_EDGES = 220  # up to here, threads do better with a design each than with a part of one
_WINDOWS = (400, 1500, 0.12)  # nodes in one, nodes from which a graph needs them, and the work of a visit
_WINDOWS_WITH_DISPATCH = (70, 200, 0.04)  # cheapest flows are dearer to keep up
_CYCLES_PER_NODE = 3  # with fewer, windows are larger
_MAX_WIDENING = 6
_PASSES = 40  # over the graph in a search
_MIN_VISIT_SHARE = 0.1
_ENTIRE_VISITS = 0.7  # the share that a lone thread makes to all of a medium graph, where no border is in the way
_SHARED_TRUST = 0.85  # a large design needs the surcharge in most windows, however loose the LP
_SEARCH_PER_SETUP = 8
_MIN_STEPS = 100  # in a call
_SHARE_BESIDE_DETOURS = 0.2


class FlowWalk(Walk):
    """Keeps a flow for every active case. Moves that open and close dear edges take turns with the others."""

    search_per_offer = 20.0

    @staticmethod
    def supports(state: State) -> bool:
        return state.recourse.instance is not None

    @staticmethod
    def load(state: State, *, wait: bool) -> bool:
        is_ready = load_kernel(state.run, state.instance, wait)
        return is_ready and (not _has_dispatch(state) or load_open_close(state.run, wait))

    @staticmethod
    def share(state: State) -> float:
        return _SHARE_BESIDE_DETOURS

    @staticmethod
    def is_shared(state: State) -> bool:
        return state.cases.are_complete and _is_large(state, state.incumbent)

    def __init__(self, state: State, setting: Setting) -> None:
        self._state, self._run, self._guidance, plan = state, state.run, setting.guidance, setting.plan
        self.is_screened, self._is_large = not state.cases.are_complete, _is_large(state, plan)
        instance, flows = _on_active_cases(state, plan) if self.is_screened else (state.instance, plan.flows.copy())
        self._design = SharedDesign(instance, flows, claim=claim_window)
        self._record = self._design.cost if self.is_screened else state.best_cost
        self._best: Ints | None = None
        has_dispatch, bought = _has_dispatch(state), _edges_bought(instance, plan)
        self._open_close = _open_close_share(state, plan)
        self._open_close_factor = None
        if self._open_close is not None and load_open_close(state.run, False):
            self._open_close_factor = self._open_close.temperature_factor(setting.rng)
        nodes, self._largest_entire, visit = _WINDOWS_WITH_DISPATCH if has_dispatch else _WINDOWS
        window = nodes * _widening(instance)
        # With little time for each node, smaller and briefer windows still pass over all of them often.
        affordable = (setting.end - state.run.clock) * state.run.threads * window / instance.node_count
        brevity = float(np.clip(affordable / (_PASSES * _WINDOWS[2]), _MIN_VISIT_SHARE, 1))
        self._window, self._visit = window * brevity ** (1 / 3), visit * brevity
        self._stake = stake = _typical_stake(instance if has_dispatch else state.relaxation, plan)
        hot = _HOT_WITH_SITES if has_dispatch and has_priced_network(instance) else _HOT
        length = bought * (_SHARED_COOLING if self._is_large else _OWN_COOLING) + work.CLOCK_INTERVAL
        length = _SCREENED_COOLING(instance.node_count) if self.is_screened else length
        ample, spread = _AMPLE_COOLING * bought / state.run.threads, (0, 0) if self._is_large else _SPREAD
        self.schedule = Schedule(hot * stake, _COLD * stake, length, ample, spread)

    def advance(self, cooling: Cooling, until: float, rng: np.random.Generator, threads: int) -> bool:
        with self._design.window(self._window_size(rng, 1 if self.is_screened else threads), rng) as window:
            self._run.charge(work.OPENING_A_WINDOW)
            if window is not None:
                self._visit_window(window, cooling, until, rng)
        if window is None:
            time.sleep(0.001)  # another thread may be about to release the entire graph
        return True

    def improvement(self) -> Candidate | None:
        state, design, flows, self._best = self._state, self._design, self._best, None
        if design.cost < (self._record if self.is_screened else min(self._record, state.best_cost)):
            self._record, flows = design.cost, design.snapshot()
        if flows is None:
            return None
        loads = design.instance.loads(flows)
        if state.cases.has_contingencies:
            state.cases.add(state.recourse.violated(loads))
        return Candidate(loads, None if self.is_screened else flows)

    def _window_size(self, rng: np.random.Generator, threads: int) -> int:
        nodes = self._design.instance.node_count
        if not self._is_large or (nodes > self._largest_entire and not self._state.instance.is_local):
            return nodes
        if threads <= 1 and nodes <= self._largest_entire and rng.random() < _ENTIRE_VISITS:
            return nodes
        return min(nodes // max(threads, 2), round(self._window * 2 ** rng.uniform(-1, 1)))

    def _visit_window(self, window: Window, cooling: Cooling, until: float, rng: np.random.Generator) -> None:
        run, guidance, began, share = self._run, self._guidance, self._run.clock, self._open_close
        early = cooling.first_part(share.span, self._open_close_factor) if share and self._open_close_factor else None
        if share and early and run.before(early.ends) and rng.random() < share.visits:
            mover, cooling = open_close_mover(run, window.instance, window.flows, rng), early
            length = max(self._visit, _SEARCH_PER_SETUP * (run.clock - began))
        else:
            is_guided = rng.random() < max(guidance.trust, _SHARED_TRUST * self._is_large)
            surcharge = guidance.surcharge[window.edges] if guidance.surcharge is not None and is_guided else None
            mover = mover_for(window.instance, window.flows, rng, surcharge)
            length = self._visit + work.spread_visit(window.flows.size)
        run.charge(work.mover(len(window.edges), window.flows.size))
        self._move(window, mover, cooling, length, until)

    def _move(self, window: Window, mover: Mover, cooling: Cooling, length: float, until: float) -> None:
        run, counters, pace, slight = self._run, mover.search.counters, mover.pace, 1e-9 * self._stake
        # Only a small design is watched move by move; a large one is at its best when it is cold.
        record = self._record - self._design.cost - slight if mover.is_exact and not self._is_large else -math.inf
        change, best, counted = mover.head_start, None, 0
        for temperature in cooling.temperatures(run, until):
            change += mover.move(temperature, pace.steps_in(cooling.call_work) + _MIN_STEPS, min(record - change, 0.0))
            if change < record:
                record, best = change - slight, mover.flows.copy()
            steps, counted = int(counters[WORK]) - counted, int(counters[WORK])
            run.charge(pace(steps))
            if not steps or counted >= pace.steps_in(length):
                break
        window.flows = mover.flows
        run.count("moves", int(counters[MOVES]))
        if best is not None:
            self._record, self._best = self._design.cost + record, self._design.snapshot()
            self._best[window.edges] = best


def _has_dispatch(state: State) -> bool:
    """Whether the open-and-close moves are needed. No others can start a source or change an edge that fails."""
    return state.has_dispatch or state.cases.has_contingencies or state.instance.super_source is not None


def _open_close_share(state: State, plan: Plan) -> OpenCloseShare | None:
    return OpenCloseShare.of(state.instance if _has_dispatch(state) else state.relaxation, plan)


def _on_active_cases(state: State, plan: Plan) -> tuple[Instance, Ints]:
    weights = state.cases.weights
    intact, failing = ([case for case in weights if (case.failed >= 0) == fails] for fails in (False, True))
    instance = with_cases(restricted(state.instance, weights), state.instance, failing)
    flows = plan.flows.take([case.scenario for case in intact + failing], axis=1)
    return instance, Dispatcher(state.run, instance, plan.purchases).serve_all(flows) if failing else flows


def _edges_bought(instance: Instance, plan: Plan) -> int:
    is_bought = (plan.purchases > instance.existing) & (instance.second_stage is None or ~instance.is_free)
    return max(int(np.count_nonzero(is_bought)), 1)


def _is_large(state: State, plan: Plan) -> bool:
    """Whether a design is searched in windows, and in one long cooling."""
    instance, largest_entire = state.instance, (_WINDOWS_WITH_DISPATCH if _has_dispatch(state) else _WINDOWS)[1]
    if _edges_bought(instance, plan) <= _MAX_OWN_EDGES:
        return False
    return (instance.node_count > largest_entire and instance.is_local) or _open_close_share(state, plan) is None


def _typical_stake(instance: Instance, plan: Plan) -> float:
    """What a typical move can gain or lose."""
    installed = plan.purchases[: instance.edge_count] - instance.existing
    if instance.second_stage is not None:
        is_paid = (installed > 0) & (instance.opening_cost > 0)
        return _EDGES_AT_STAKE * typical_cost(instance, is_paid if is_paid.any() else instance.opening_cost > 0)
    if instance.step_costs is not None:
        return _EDGES_AT_STAKE * typical_cost(instance, installed)
    return plan.cost / max(int(installed.sum()), 1) or 1.0


def _widening(instance: Instance) -> float:
    """Step costs reward long trunks, and on a sparse graph a trunk's other way is far off."""
    cycles = max(int(np.count_nonzero(instance.is_route)) - instance.node_count, 1)
    widening = float(np.clip(_CYCLES_PER_NODE * instance.node_count / cycles, 1, _MAX_WIDENING))
    return 1.0 if instance.step_costs is None else widening
