"""The neighbourhood of unsplit paths for point-to-point traffic."""

import math
from dataclasses import replace

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.design import work
from rnd.design.instance.step_costs import StepCosts
from rnd.design.instance.traffic_translation import Routing
from rnd.design.kernels.stepped.state import Steps
from rnd.design.kernels.traffic import path_moves
from rnd.design.lns.metric_walk import MetricWalk, recourse_of, typical_step, whole_zeros
from rnd.design.lns.path_tolls import PeakTolls, base_tolls
from rnd.design.lns.walk import Cooling, Schedule, Setting, Walk
from rnd.design.recourse.base import Candidate
from rnd.design.recourse.multicommodity import Multicommodity
from rnd.design.state import State
from rnd.engine import jit
from rnd.engine.xorshift import new_state
from rnd.graphs.heap import new_heap
from rnd.graphs.shortest_paths import Paths, ShortestPaths

_PATH_HEAT = (0.5, 0.02)  # at the start and the end, in typical steps
_PATH_COOLING = work.Linear(0.1, 1e-4)  # by pair and node
_PATH_SHARE_BESIDE_COVER = 0.3
_PENALTY = 3.0  # times what a typical unit costs on its entire way
_TOGETHER = 0.25  # the share of a cooling in which a pair's scenarios move as one
_MOST_GUIDED_NODES = 3000
_MOST_USER_ROWS = 4096
_FADING = 0.25  # the last share of a cooling, in which the tolls on peaks fall to nothing
_HASTE = 1.6
_PROMISING = 1.01  # times the best cost: splitting may gain the rest
_OUTLINE_SHARE = 0.15  # of a cooling, not counting the time for which the thread is away
_LATEST_OUTLINE = 0.5
_OUTLINE_HEAT = 0.4  # times the temperature
_PEAK_FACTOR = 2.0  # about the capacity that a unit of mean load needs, with peaks and whole modules


class PathWalk(Walk):
    """Moves each pair's traffic whole, which loses little where pairs are many or capacity is ample.

    With fixed costs, the first walks begin with an outline: they choose edges for the mean matrix, at linear prices.
    """

    search_per_offer = 20.0

    @staticmethod
    def supports(state: State) -> bool:
        return isinstance(state.recourse, Multicommodity) and not state.cases.has_contingencies

    @staticmethod
    def load(state: State, *, wait: bool) -> bool:
        empty = _unsplit(recourse_of(state), [], 1.0, state.run.rng)
        return jit.prepare(state.run, wait, path_moves.anneal_paths, empty, 0.0, 0.0, 0)

    @staticmethod
    def share(state: State) -> float:
        return _PATH_SHARE_BESIDE_COVER if MetricWalk.supports(state) else 1.0

    def __init__(self, state: State, setting: Setting) -> None:
        self._state, self._recourse, plan = state, (recourse := recourse_of(state)), setting.plan
        amounts, self._offered, self._worked = recourse.translation.amounts, math.inf, 0.0
        self._penalty, edges = _PENALTY * plan.cost / amounts.sum(axis=1).max(), recourse.edges
        is_simple = np.isinf(edges.steps.limit).all() and not (
            edges.existing.any() or any(recourse.translation.outages)
        )
        self._is_outline = bool(is_simple and edges.steps.fixed.any() and setting.restarts < state.run.threads)
        self._paths = _unsplit(recourse, plan.flows, self._penalty, setting.rng)
        self._tolls = PeakTolls(recourse, self._paths)
        if self._is_outline:
            self._paths = _outline(recourse, self._paths)
        stake = min(typical_step(recourse, plan), 10 * plan.cost / amounts.shape[1])
        length = _PATH_COOLING(amounts.shape[1] * recourse.node_count * self.share(state))
        self.schedule = Schedule(_PATH_HEAT[0] * stake, _PATH_HEAT[1] * stake, length, length, (-0.5, 0.5))
        state.run.charge(work.ROUTES(int(self._paths.length.sum())))

    def advance(self, cooling: Cooling, until: float, rng: np.random.Generator, threads: int) -> bool:
        run, recourse = self._state.run, self._recourse
        began, length = run.clock, max(cooling.ends - cooling.began, 1e-9)
        elapsed = (began - cooling.began) / length
        outlined = max(self._worked / length / _OUTLINE_SHARE, elapsed / _LATEST_OUTLINE)
        if self._is_outline and outlined > 1:
            self._is_outline, routings = False, _routings(self._paths) * len(recourse.order)
            self._paths = _unsplit(recourse, routings, self._penalty, rng)
            self._tolls = PeakTolls(recourse, self._paths)
        temperature, counters = cooling.temperature(run.clock), self._paths.counters
        if self._is_outline:
            temperature = _OUTLINE_HEAT * cooling.hot * (1.05 - outlined)
        else:
            self._tolls.update(min(max(1 - elapsed, 0) / _FADING, 1))
        effort, moves = counters[[path_moves.EFFORT, path_moves.MOVES]].tolist()
        steps, together = work.PATH_MOVES.steps_in(cooling.call_work), 1.0 if elapsed < _TOGETHER else 0.1
        path_moves.anneal_paths(self._paths, temperature, together, steps)
        run.charge(work.PATH_MOVES(counters[path_moves.EFFORT] - effort))
        run.count("moves", int(counters[path_moves.MOVES]) - moves)
        self._worked += run.clock - began
        return True

    def improvement(self) -> Candidate | None:
        recourse, paths, translation = self._recourse, self._paths, self._recourse.translation
        if self._is_outline:
            return None
        cost = paths.paid.sum() + translation.flow_cost @ paths.load @ translation.weights
        if cost >= min(self._offered, self._state.best_cost * (_PROMISING if recourse.splits_cheaply else 1)):
            return None
        self._offered = cost
        loads = np.maximum(paths.peak.reshape(-1, 2).max(axis=1), paths.existing)
        if (loads > paths.ceiling).any():
            return Candidate(np.minimum(loads, paths.ceiling))
        return Candidate(loads, _routings(paths))


def _routings(paths: path_moves.Unsplit) -> list[Routing]:
    routings, count = [], paths.amounts.shape[1]
    for table, lengths in ((paths.path[q::count], paths.length[q::count]) for q in range(count)):
        pair, arcs = np.flatnonzero(lengths), table[np.arange(table.shape[1]) < lengths[:, None]].astype(np.int64)
        routings.append(Routing(pair, Paths(np.r_[0, np.cumsum(lengths[pair])], arcs), np.ones(len(pair))))
    return routings


def _outline(recourse: Multicommodity, paths: path_moves.Unsplit) -> path_moves.Unsplit:
    """The same paths for one scenario, the sum of all, in which an edge has a price to open and one for each unit."""
    translation, edges, count = recourse.translation, recourse.edges, len(recourse.order)
    chosen = np.arange(len(paths.source)) * count + paths.amounts.argmax(axis=1)
    amounts, path, length = paths.amounts.sum(axis=1, keepdims=True), paths.path[chosen], paths.length[chosen]
    arcs, total = path[np.arange(path.shape[1]) < length[:, None]], int(amounts.sum())
    load = np.bincount(translation.channel[arcs], np.repeat(amounts, length), len(paths.load)).astype(np.int64)
    opening = edges.steps.fixed / _PEAK_FACTOR
    flat = StepCosts.of(np.full((len(opening), 1), total), opening[:, None], 0 * opening, opening + np.inf, total)
    price = np.repeat(recourse.unit_price / (1 + (translation.duplex & ~edges.directed)), 2)
    toll = (price + translation.flow_cost * translation.weights.sum()) / count + 1e-3 * paths.toll.min(axis=1)
    is_used = load.reshape(-1, 2).any(axis=1)
    return paths._replace(
        steps=Steps.of(replace(edges, step_costs=flat)),
        ceiling=total * (edges.ceiling > 0),
        is_usable=translation.is_usable[:, None].copy(),
        amounts=amounts,
        toll=toll[:, None].copy(),
        least=_least_tolls(recourse, toll),
        haste=1.0,
        path=path,
        length=length,
        users=_users(path, length, edges.edge_count),
        load=load[:, None].copy(),
        peak=load,
        paid=opening * is_used,
        room=np.where(is_used, total, 0),
    )


def _users(path: np.ndarray, length: Ints, edge_count: int) -> Ints:
    rows, word = min(1 << edge_count.bit_length(), _MOST_USER_ROWS), path_moves.WORD
    commodity, place = np.nonzero(np.arange(path.shape[1]) < length[:, None])
    users = np.zeros((rows, -(-len(length) // word)), dtype=np.int64)
    np.bitwise_or.at(users, (path[commodity, place] >> 1 & rows - 1, commodity // word), 1 << commodity % word)
    return users


def _least_tolls(recourse: Multicommodity, toll: Floats) -> Floats:
    origin, nodes = recourse.edges.adjacency.origin, recourse.node_count
    if nodes > _MOST_GUIDED_NODES:
        return np.zeros((0, nodes))
    lengths = np.where(recourse.translation.is_usable, toll, np.inf)
    return ShortestPaths(nodes, origin[np.arange(len(origin)) ^ 1], origin, lengths).table()


def _unsplit(
    recourse: Multicommodity, routings: list[Routing], penalty: float, rng: np.random.Generator
) -> path_moves.Unsplit:
    """The kernel's arrays, with each commodity on its most used path."""
    translation, edges, nodes, count = recourse.translation, recourse.edges, recourse.node_count, len(recourse.order)
    amounts, origin = np.array(translation.amounts[: len(routings)].T, order="C"), edges.adjacency.origin
    hops = min(2 * max((int(np.diff(own.paths.first).max(initial=0)) for own in routings), default=0) + 10, nodes)
    path, length = np.zeros((amounts.size, hops), dtype=np.int32), np.zeros(amounts.size, dtype=np.int64)
    load = np.zeros((len(origin), count), dtype=np.int64)
    for q, routing in enumerate(routings):
        order = np.lexsort((-routing.share, routing.pair))
        order = order[np.unique(routing.pair[order], return_index=True)[1]]
        order = order[amounts[routing.pair[order], q] > 0]
        pair, own = routing.pair[order], routing.paths.take(order)
        length[pair * count + q], owners = np.diff(own.first), own.owners
        path[pair[owners] * count + q, np.arange(len(owners)) - own.first[owners]] = own.arcs
        np.add.at(load[:, q], translation.channel[own.arcs], amounts[pair[owners], q])
    toll = base_tolls(recourse, penalty)
    needed = (peak := load.max(axis=1)).reshape(-1, 2).max(axis=1)
    paid = edges.spend(np.minimum(needed, edges.ceiling) - np.minimum(needed, edges.existing))
    room, most = np.maximum(np.minimum(edges.paid_for(needed), edges.ceiling), needed), path_moves.MOST_RIPPED + count
    return path_moves.Unsplit(
        graph=edges.adjacency,
        steps=Steps.of(edges),
        channel=translation.channel,
        existing=edges.existing.copy(),
        ceiling=edges.ceiling.copy(),
        is_usable=np.array([*map(translation.usable, range(count))]).T.copy(),
        source=translation.source,
        target=translation.target,
        amounts=amounts,
        toll=toll,
        least=_least_tolls(recourse, toll.min(axis=1)) if routings else np.zeros((0, nodes)),
        haste=_HASTE,
        penalty=np.full(len(paid), penalty),
        path=path,
        length=length,
        users=_users(path, length, edges.edge_count),
        load=load,
        peak=peak,
        paid=paid + penalty * (needed - edges.ceiling).clip(min=0),
        room=room,
        ripped=whole_zeros(most),
        saved_path=np.zeros((most, hops), dtype=np.int32),
        saved_length=whole_zeros(most),
        order=whole_zeros(most),
        distance=np.zeros(nodes),
        via=whole_zeros(nodes),
        stamp=whole_zeros(nodes),
        heap=new_heap(len(origin), float),
        counters=whole_zeros(8),
        random=new_state(rng),
    )
