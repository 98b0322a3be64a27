"""The Lagrangian bound for point-to-point traffic that prices flow conservation, and so leaves a knapsack an edge."""

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design import work
from rnd.design.instance.instance import Instance
from rnd.design.recourse.multicommodity import Multicommodity
from rnd.engine.run import Run
from rnd.graphs.shortest_paths import ShortestPaths

_SAFETY = 1e-9  # of the terms' sizes, for rounding
_FIRST_STEP, _LEAST_STEP = 0.1, 1e-5
_STEP_CHANGES = (1.1, 0.66)
_PATIENCE = 20  # iterations without a gain, after which the step falls
_MEMORY = (0.02, 0.1)  # the least and the most weight of a new subgradient
_MOST_CELLS = 500  # into which an edge's room is divided
_CELLS_PER_MODULE = 6  # at least, where sizes are rounded up to them


def relax_conservation(recourse: Multicommodity, until: float) -> Floats:
    """The knapsack relaxation, by the volume algorithm of Barahona and Anbil. Returns how often each edge opens."""
    run, knapsacks = recourse.run, Knapsacks(recourse)
    knapsacks.load_kernel(run, wait=True)
    centre, step, failures = knapsacks.first_potentials(), _FIRST_STEP, 0
    best, direction, opened = knapsacks.solve(centre)
    while run.before(until) and step > _LEAST_STEP and (norm := float(np.vdot(direction, direction))) > 1e-12:
        potentials = centre + (step * max(run.best.value - best, 1e-3 * best) / norm) * direction
        value, gradient, opens = knapsacks.solve(potentials)
        agreement, apart = float(np.vdot(gradient, direction)), gradient - direction
        weight = np.clip((norm - agreement) / (float(np.vdot(apart, apart)) or 1.0), *_MEMORY)
        direction, failures = direction + weight * apart, 0 if value > best else failures + 1
        opened += _MEMORY[0] / 2 * (opens - opened)
        if value > best:
            best, centre, step = value, potentials, min(step * _STEP_CHANGES[0] ** (agreement > 0), 2.0)
            run.best.offer_bound(best)
        elif not failures % _PATIENCE:
            step *= _STEP_CHANGES[1]
        run.charge(work.ARRAY_PASS(knapsacks.size / 4) + work.GRAPH_PASS.call / 10)
    return opened


def is_stepped(edges: Instance) -> Flags:
    """Whether each edge sells modules alone, and those large enough for the relaxation to take them as they are."""
    size, cell = edges.steps.size, _cell_sizes(edges)
    least = np.where(size > 0, size, np.inf).min(axis=1)
    is_exact = ~(size % cell[:, None]).any(axis=1)
    return np.asarray(size.any(axis=1) & (least > 1) & (is_exact | (least >= _CELLS_PER_MODULE * cell)))


def _cell_sizes(edges: Instance) -> Ints:
    fitting = -((edges.existing - edges.ceiling) // _MOST_CELLS)
    return np.asarray(np.maximum(np.gcd.reduce(edges.steps.size, axis=1), fitting).clip(min=1))


def _choices(edges: Instance) -> tuple[Ints, Floats]:
    """By edge: total capacities up to its ceiling, each with the least that more than the one before it costs.

    An edge that is not stepped has all or nothing, for its fixed cost.
    """
    steps, room, stepped = edges.steps, edges.ceiling - edges.existing, is_stepped(edges)
    cell, rows = np.where(stepped, _cell_sizes(edges), room.clip(min=1)), np.arange(len(room))[:, None]
    covered = -(-steps.size // cell[:, None])
    price = np.where(steps.size > 0, steps.price * stepped[:, None], np.inf)
    cost = np.zeros((len(room), int((-(-room // cell)).max(initial=0)) + 1))
    for cells in range(1, cost.shape[1]):
        cost[:, cells] = (price + cost[rows, np.maximum(cells - covered, 0)]).min(axis=1)
    cost[:, 1:] += steps.fixed[:, None]
    return edges.existing[:, None] + np.minimum(cell[:, None] * np.arange(cost.shape[1]), room[:, None]), cost


class Knapsacks:
    """Potentials are node by commodity, a commodity being a pair in a scenario."""

    def __init__(self, recourse: Multicommodity) -> None:
        from rnd.design.kernels.traffic.edge_knapsacks import Sacks, fill_sacks
        from rnd.graphs.heap import new_heap

        self._translation, self._edges = translation, edges = recourse.translation, recourse.edges
        (scenario, self._pair), count = np.nonzero(translation.amounts), len(translation.amounts)
        (capacity, price), stepped, columns = _choices(edges), is_stepped(edges), np.arange(len(scenario))
        rate = recourse.unit_price * (edges.existing == 0) / (count * (1 + (translation.duplex & ~edges.directed)))
        self._unpaid = np.repeat(rate * stepped + edges.steps.fixed / edges.ceiling.clip(min=1) / count, 2)
        cost = np.outer(translation.flow_cost, translation.weights) + np.repeat(rate * ~stepped, 2)[:, None]
        self._fill, self._sacks = (
            fill_sacks,
            Sacks(
                origin=edges.adjacency.origin,
                channel=translation.channel,
                unit_cost=np.where(np.array([*map(translation.usable, range(count))]).T, cost, np.inf).copy(),
                first=scenario.searchsorted(np.arange(count + 1)),
                amount=translation.amounts[scenario, self._pair].astype(float),
                capacity=capacity.astype(float),
                price=price,
                worth=np.zeros(price.shape[1]),
                item=np.zeros(2 * len(columns), dtype=np.int64),
                before=np.zeros(2 * len(columns)),
                heap=new_heap(2 * len(columns), float),
                chosen=np.zeros(len(price), dtype=np.int64),
            ),
        )
        self._ends = [(end[self._pair], columns) for end in (translation.source, translation.target)]
        self.size = len(columns) * (int(translation.is_usable.sum()) + 10 * edges.node_count) + 2 * count * price.size

    def load_kernel(self, run: Run, *, wait: bool) -> bool:
        from rnd.engine import jit

        return jit.prepare(run, wait, self._fill, self._sacks, self._sacks.price, self._sacks.price)

    def first_potentials(self) -> Floats:
        origin, length = self._sacks.origin, self._sacks.unit_cost.min(axis=1) + self._unpaid
        paths = ShortestPaths(self._edges.node_count, origin, origin[np.arange(len(origin)) ^ 1], length)
        far = paths.table()[self._translation.source[self._pair]].T
        return np.ascontiguousarray(np.minimum(far, far[self._ends[1]]) * self._sacks.amount)

    def solve(self, potentials: Floats) -> tuple[float, Floats, Floats]:
        """The bound, a subgradient, and the edges that open since their best filling pays for some capacity."""
        (sources, targets), surplus = self._ends, np.zeros(potentials.shape)
        surplus[sources], surplus[targets] = -1, 1
        worth, terms = self._fill(self._sacks, potentials, surplus), np.r_[potentials[targets], -potentials[sources]]
        value = float(terms.sum() + worth - _SAFETY * (np.abs(terms).sum() - worth))
        return value, surplus, (self._sacks.chosen > 0).astype(float)
