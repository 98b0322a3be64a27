"""PDHG for the flow LP with added rows, at one pass over the edge-by-scenario table for each step.

It is the primal-dual hybrid gradient method (Chambolle and Pock) with reflection, Halpern's anchoring and restarts. The
rows |flow| ≤ capacity are not dualised: each edge's step meets them in closed form.
"""

import copy
import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnd.base.arrays import Floats, Ints
from rnd.design.bounds.cuts.rows import Rows
from rnd.design.bounds.lagrangian import multipliers_of, uses_potentials
from rnd.design.instance.instance import Instance
from rnd.design.work import lp_step
from rnd.engine import jit
from rnd.engine.jit import helper, kernel
from rnd.engine.run import Run

_POSITION = np.uint32  # unsigned positions spare numba a test for negative ones
_IDLE = 0.01  # the capacity below which an edge is idle
_IDLE_STEP = 0.2  # an idle edge's step, against the others'
_RESTART_SHARE = 1 / 4  # of the steps so far
_FEWEST_BEFORE_RESTART = 40
_REBALANCING = 0.4  # the power with which the weight follows each estimate; more makes it swing
_CAPACITY_STEP = 3.0  # against the step of the rows' prices
_LONGEST_BATCH = 0.1  # work units
_MOST_STEPS_IN_BATCH = 20
_WEIGHT_RANGE = 0.1, 10  # of an estimate, against the weight
_SAFE_STEP = 0.999  # of the longest that converges

Positions = NDArray[np.uint32]


class Data(NamedTuple):
    tail: NDArray[np.uint32]
    head: NDArray[np.uint32]
    cost: Floats
    floor: Floats
    ceiling: Floats
    least_flow: Floats  # by edge: 0 if it is one-way
    balance: Floats  # node by scenario
    supply: Floats  # node by scenario, or empty
    row_first: NDArray[np.uint32]
    row_edge: NDArray[np.uint32]
    row_value: NDArray[np.float32]
    need: Floats


class Point(NamedTuple):
    flow: Floats  # edge by scenario
    capacity: Floats
    potential: Floats  # node by scenario
    price: Floats  # by row


class Work(NamedTuple):
    current: Point
    anchor: Point
    latest: Point
    surplus: Floats  # node by scenario
    reflected: Floats  # by edge
    aty: Floats  # by edge: the rows' prices


class FlowPdhg:
    """The iterates of PDHG, of which `latest` approaches an optimum of the LP and of its dual."""

    def __init__(self, instance: Instance, flows: Ints | Floats) -> None:
        self.instance = instance
        self.rows = Rows.none(instance.edge_count)
        self._floor = instance.existing.astype(float)
        capacity = np.maximum(np.abs(flows).max(axis=1), self._floor)
        potential = np.zeros((instance.node_count, instance.scenario_count))
        self.latest = Point(np.array(flows, dtype=float, order="C"), capacity, potential, np.zeros(0))
        load = float(capacity[capacity > 0].mean()) if capacity.any() else 1.0
        self._weight = (float(instance.cost.mean()) or 1.0) / max(load, 1)
        self._all_edges = np.arange(instance.edge_count, dtype=_POSITION)
        self._is_loaded = False
        self._shares: list[Positions] = []
        self._prepare()

    def start_from(self, potential: Floats) -> None:
        self.latest.potential[:] = potential
        self._restart()

    def set_rows(self, rows: Rows, price: Floats) -> None:
        self.rows, self.latest = rows, self.latest._replace(price=price)
        self._prepare()

    def copy(self) -> "FlowPdhg":
        other = copy.copy(self)
        other.latest, other._floor = _copied(self.latest), self._floor.copy()
        other._prepare()
        return other

    def raise_floor(self, edges: Ints, capacity: Floats) -> None:
        """Raises some edges' least capacities, which makes the LP a restriction that no longer bounds anything."""
        self._floor[edges] = capacity
        self._steps_taken = 0
        self._restart()

    def load_kernel(self, run: Run) -> None:
        if not self._is_loaded:
            jit.load(run, take_steps, *self.arguments())
            self._is_loaded = True

    def advance_until(self, run: Run, steps: int, until: float, *, on_all_threads: bool = False) -> None:
        self.load_kernel(run)
        batch = int(np.clip(_LONGEST_BATCH / self.step_work, 1, _MOST_STEPS_IN_BATCH))
        for _ in range(0, steps, batch):
            if not run.before(until):
                return
            self.advance(batch, run if on_all_threads else None)
            run.charge(batch * self.step_work)

    def advance(self, count: int, run: Run | None = None) -> None:
        """Takes so many steps. Given a run, its threads share each step by ranges of nodes."""
        if run is None or run.threads == 1:
            take_steps(*self.arguments(None, self._since_restart, count))
        else:
            self._shares = self._shares or _edges_by_thread(self.instance, run.threads)
            for done in range(self._since_restart, self._since_restart + count):
                run.together(*(partial(take_steps, *self.arguments(own, done, 1, False)) for own in self._shares[:-1]))
                take_steps(*self.arguments(self._shares[-1], done, 1))
        self._steps_taken += count
        self._since_restart += count
        if self._since_restart >= max(self._steps_taken * _RESTART_SHARE, _FEWEST_BEFORE_RESTART):
            self._rebalance()
            self._restart()

    def arguments(self, edges: Positions | None = None, done: int = 0, count: int = 0, ends: bool = True) -> Any:
        edges = self._all_edges if edges is None else edges
        return self._data, self._step, self._work, self._weight, edges, done, count, ends

    def _restart(self) -> None:
        surplus, aty = np.zeros_like(self._data.balance), self.rows.matrix.T @ self.latest.price
        self._work = Work(_copied(self.latest), _copied(self.latest), self.latest, surplus, np.zeros_like(aty), aty)
        self._since_restart = 0

    @property
    def step_work(self) -> float:
        return lp_step(self.instance, self.rows.matrix.nnz)

    @property
    def estimate(self) -> float:
        """The cost of the current capacities, which nears the LP's value but bounds nothing."""
        return float((self.instance.cost * (self.latest.capacity - self.instance.existing)).sum())

    @property
    def reduced_cost(self) -> Floats:
        """Each edge's reduced cost: by how much it is too dear for the LP to use."""
        instance, latest = self.instance, self.latest
        multipliers = multipliers_of(instance, latest.potential).sum(axis=1)
        return np.maximum(instance.cost - multipliers - self.rows.matrix.T @ latest.price, 0)

    def _prepare(self) -> None:
        instance, matrix = self.instance, self.rows.matrix
        ceiling = instance.ceiling.astype(float)
        if uses_potentials(instance):  # that bound could not use the price of a ceiling that is no limit
            ceiling[instance.limit >= instance.largest_supply] = np.inf
        self._data = Data(
            *(instance.tail.astype(_POSITION), instance.head.astype(_POSITION), instance.cost.copy()),
            *(self._floor, ceiling, np.where(instance.directed, 0, -np.inf)),
            np.array(instance.balances.T, dtype=float, order="C"),
            np.zeros((0, 0)) if instance.supply is None else np.array(instance.supply.T, dtype=float, order="C"),
            *(matrix.indptr.astype(_POSITION), matrix.indices.astype(_POSITION), matrix.data.astype(np.float32)),
            self.rows.need,
        )
        # Pock and Chambolle's diagonal steps, weighted so that idle edges do not slow the others down.
        is_idle = (self.latest.capacity <= _IDLE) & self.latest.potential.any()
        share = np.where(is_idle, _IDLE_STEP, 1.0)
        degree = np.bincount(np.r_[instance.tail, instance.head], np.tile(share, 2), instance.node_count)
        self._step = Point(
            flow=share / 2,
            capacity=_CAPACITY_STEP * share / (matrix.sum(axis=0) + 0.01),
            potential=_SAFE_STEP / np.maximum(degree, 1e-3),
            price=_SAFE_STEP / _CAPACITY_STEP / np.maximum(matrix @ share, 1e-3),
        )
        self._steps_taken = 0
        self._restart()

    def _rebalance(self) -> None:
        """Updates the primal weight, towards the side that has had further to go."""
        changes = zip(self.latest, self._work.anchor, self._step, strict=True)
        moved = [(np.square(now - before).T / step).sum() for now, before, step in changes]
        primal, dual = moved[0] + moved[1], moved[2] + moved[3]
        if primal > 1e-18 and dual > 0:
            self._weight *= float(np.clip(math.sqrt(dual / primal) / self._weight, *_WEIGHT_RANGE)) ** _REBALANCING


def _edges_by_thread(instance: Instance, threads: int) -> list[Positions]:
    """The edges within each thread's range of nodes, and last those between two ranges."""
    one, other = (end * threads // instance.node_count for end in (instance.tail, instance.head))
    owner = np.where(one == other, one, threads)
    return [np.flatnonzero(owner == thread).astype(_POSITION) for thread in range(threads + 1)]


def _copied(point: Point) -> Point:
    return Point(*(array.copy() for array in point))


@kernel
def take_steps(
    data: Data, step: Point, work: Work, weight: float, edges: Positions, done: int, count: int, ends: bool
) -> None:
    """Takes PDHG steps. Unless it `ends` a step, it only moves these edges."""
    for taken in range(done, done + count):
        anchoring = 1 / (taken + 2)
        for edge in edges:
            level = _step_edge(data, step, work, edge, weight)
            _reflect_edge(data, work, edge, level, anchoring)
        if not ends:
            return
        for node in range(len(data.balance)):
            _step_node(data, work, node, step.potential[node] * weight, anchoring)
        for row in range(len(data.need)):
            _step_row(data, work, row, step.price[row] * weight, anchoring)


@helper
def _step_edge(data: Data, step: Point, work: Work, edge: int, weight: float) -> float:
    """Moves the flows down the potentials, and returns the capacity to which it pays to clip them."""
    current, latest = work.current, work.latest
    tail, head, scenarios = data.tail[edge], data.head[edge], data.balance.shape[1]
    flow_step, stiffness = step.flow[edge] / weight, step.flow[edge] / step.capacity[edge]
    wanted = current.capacity[edge] + step.capacity[edge] / weight * (work.aty[edge] - data.cost[edge])
    work.aty[edge] = 0.0
    level, least = max(data.floor[edge], wanted), data.least_flow[edge]
    overflow, above = 0.0, 0
    for q in range(scenarios):
        flow = current.flow[edge, q] + flow_step * (current.potential[tail, q] - current.potential[head, q])
        latest.flow[edge, q] = flow = max(flow, least)
        overflow += max(abs(flow) - level, 0.0)
        above += abs(flow) > level
    # Newton's method on a convex, piecewise linear function: it rises to the root in a few rounds.
    before = scenarios + 1
    while above < before and overflow > stiffness * (level - wanted):
        level += (overflow - stiffness * (level - wanted)) / (above + stiffness)
        before, overflow, above = above, 0.0, 0
        for q in range(scenarios):
            overflow += max(abs(latest.flow[edge, q]) - level, 0.0)
            above += abs(latest.flow[edge, q]) > level
    return min(level, data.ceiling[edge])


@helper
def _reflect_edge(data: Data, work: Work, edge: int, level: float, anchoring: float) -> None:
    current, anchor, latest = work.current, work.anchor, work.latest
    latest.capacity[edge] = level
    work.reflected[edge] = 2 * level - current.capacity[edge]
    current.capacity[edge] = work.reflected[edge] + anchoring * (anchor.capacity[edge] - work.reflected[edge])
    tail, head = data.tail[edge], data.head[edge]
    for q in range(data.balance.shape[1]):
        flow = min(max(latest.flow[edge, q], -level), level)
        reflected = 2 * flow - current.flow[edge, q]
        latest.flow[edge, q] = flow
        current.flow[edge, q] = reflected + anchoring * (anchor.flow[edge, q] - reflected)
        work.surplus[tail, q] -= reflected
        work.surplus[head, q] += reflected


@helper
def _step_node(data: Data, work: Work, node: int, step: float, anchoring: float) -> None:
    current, anchor, latest = work.current, work.anchor, work.latest
    for q in range(data.balance.shape[1]):
        potential = current.potential[node, q] + step * (data.balance[node, q] + work.surplus[node, q])
        if len(data.supply) and potential < 0:  # the node's supply makes up what it lacks, as far as it goes
            potential = min(potential + step * data.supply[node, q], 0.0)
        reflected = 2 * potential - current.potential[node, q]
        latest.potential[node, q] = potential
        current.potential[node, q] = reflected + anchoring * (anchor.potential[node, q] - reflected)
        work.surplus[node, q] = 0.0


@helper
def _step_row(data: Data, work: Work, row: int, step: float, anchoring: float) -> None:
    current, anchor, latest = work.current, work.anchor, work.latest
    missing = data.need[row]
    for entry in range(data.row_first[row], data.row_first[row + 1]):
        missing -= data.row_value[entry] * work.reflected[data.row_edge[entry]]
    latest.price[row] = max(current.price[row] + step * missing, 0.0)
    reflected = 2 * latest.price[row] - current.price[row]
    price = current.price[row] = reflected + anchoring * (anchor.price[row] - reflected)
    if price != 0:
        for entry in range(data.row_first[row], data.row_first[row + 1]):
            work.aty[data.row_edge[entry]] += data.row_value[entry] * price
