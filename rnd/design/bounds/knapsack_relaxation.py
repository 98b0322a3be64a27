"""The Lagrangian bound for point-to-point traffic that prices flow conservation, and so leaves a knapsack an edge."""

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design import work
from rnd.design.instance.instance import Instance
from rnd.design.recourse.multicommodity import Multicommodity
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
    run, knapsacks = recourse.run, _Knapsacks(recourse)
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
        run.charge(work.ARRAY_PASS(knapsacks.size) + work.GRAPH_PASS.call / 4)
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


class _Knapsacks:
    """Potentials are node by commodity, a commodity being a pair in a scenario. Flows are shares of its amount."""

    def __init__(self, recourse: Multicommodity) -> None:
        self._translation, self._edges = translation, edges = recourse.translation, recourse.edges
        self._scenario, self._pair = np.nonzero(translation.amounts)
        self._arcs, self._amount = np.flatnonzero(translation.is_usable), translation.amounts[translation.amounts > 0]
        self._tail, self._head = edges.adjacency.origin[self._arcs], edges.adjacency.origin[self._arcs ^ 1]
        self._capacity, self._price = _choices(edges)
        stepped, count = is_stepped(edges), len(translation.amounts)
        price = recourse.unit_price * (edges.existing == 0) / (count * (1 + (translation.duplex & ~edges.directed)))
        self._unpaid = np.repeat(price * stepped + edges.steps.fixed / edges.ceiling.clip(min=1) / count, 2)[self._arcs]
        price = price * ~stepped
        cost = np.outer(translation.flow_cost, translation.weights) + np.repeat(price, 2)[:, None]
        cost = np.where(np.array([*map(translation.usable, range(count))]).T, cost, np.inf)[self._arcs]
        self._unit_cost, self._cost = cost, cost[:, self._scenario] * self._amount
        self.size, columns = self._cost.size + 4 * count * self._price.size, np.arange(len(self._pair))
        self._balance = np.zeros((edges.node_count, len(columns)))
        self._balance[translation.target[self._pair], columns] = 1
        self._balance[translation.source[self._pair], columns] = -1

    def first_potentials(self) -> Floats:
        edges, pair = self._edges, self._pair
        length = self._unit_cost.min(axis=1) + self._unpaid
        far = ShortestPaths(edges.node_count, self._tail, self._head, length).table()[self._translation.source[pair]].T
        return np.ascontiguousarray(
            np.minimum(far, far[self._translation.target[pair], np.arange(len(pair))]) * self._amount
        )

    def solve(self, potentials: Floats) -> tuple[float, Floats, Floats]:
        """The bound, a subgradient, and the edges that open since their best filling pays for some capacity."""
        reduced = self._cost + potentials[self._tail]
        reduced -= potentials[self._head]
        place, commodity = np.nonzero(reduced < 0)
        gain, amount, arc = reduced[place, commodity], self._amount[commodity], self._arcs[place]
        sack = self._translation.channel[arc] * len(self._translation.amounts) + self._scenario[commodity]
        order = np.lexsort((gain / amount, sack))
        place, commodity, edge, sack = place[order], commodity[order], arc[order] >> 1, sack[order]
        gain, amount = gain[order], amount[order]
        filled, gained = np.r_[0, np.cumsum(amount, dtype=float)], np.r_[0, np.cumsum(gain)]
        first = sack.searchsorted(np.arange(len(self._translation.channel) * len(self._translation.amounts) + 1))
        start, end = (ends.reshape(len(self._price), -1, 1) for ends in (first[:-1], first[1:]))
        reached = np.minimum(filled[start] + self._capacity[:, None], filled[end])
        worth = self._price + (np.interp(reached, filled, gained) - gained[start]).sum(axis=1)
        chosen = np.arange(len(worth)), worth.argmin(axis=1)
        taken = ((self._capacity[chosen][edge] - filled[:-1] + filled[first[sack]]) / amount).clip(0, 1)
        width, terms = potentials.shape[1], potentials * self._balance
        leaving, entering = (
            np.bincount(end[place] * width + commodity, taken, potentials.size) for end in (self._tail, self._head)
        )
        value = float(terms.sum() + worth[chosen].sum() - _SAFETY * (np.abs(terms).sum() - gained[-1]))
        return value, self._balance + (leaving - entering).reshape(potentials.shape), 1.0 * (chosen[1] > 0)
