"""Two Lagrangian bounds for point-to-point traffic. Each offers its best value to the run."""

import numpy as np

from rnd.base.arrays import Floats
from rnd.design import work
from rnd.design.recourse.multicommodity import Multicommodity
from rnd.graphs.shortest_paths import ShortestPaths

_SAFETY = 1e-9  # of the terms' sizes, for rounding
_SHARING_ROUNDS = 300
_SHARING_STEP, _SHARING_DECAY = 5.0, 0.8
_FIRST_STEP, _LEAST_STEP = 0.1, 1e-5
_STEP_CHANGES = (1.1, 0.66)
_PATIENCE = 20  # iterations without a gain, after which the step falls
_MEMORY = (0.02, 0.1)  # the least and the most weight of a new subgradient


def share_unit_prices(recourse: Multicommodity, until: float) -> None:
    """Shares each edge's unit price among scenarios and directions, so that shortest paths bound the cost.

    The shares go, by exponentiated gradient, to where the load is highest.
    """
    run, translation, count = recourse.run, recourse.translation, len(recourse.order)
    price, fixed = np.where(recourse.edges.existing > 0, 0, recourse.unit_price), recourse.least_fixed_cost()
    is_channel = np.bincount(translation.channel, translation.is_usable, len(translation.channel)) > 0
    score = np.tile(np.where(is_channel, 0, -200.0), (count, 1)).reshape(count, -1, 2)
    for turn in range(_SHARING_ROUNDS):
        share = np.exp(score - score.max(axis=(0, 2), keepdims=True))
        prices = (share * (price[:, None] / share.sum(axis=(0, 2), keepdims=True))).reshape(count, -1)
        value, loads = fixed, np.zeros(prices.shape)
        for q, amounts in enumerate(translation.amounts):
            if not run.before(until):
                return
            length = prices[q, translation.channel] + translation.weights[q] * translation.flow_cost
            distance, routing = translation.shortest(np.where(translation.usable(q), length, np.inf))
            value += float(amounts @ np.nan_to_num(distance, posinf=0))
            loads[q] = np.bincount(translation.channel, translation.carried(routing, q), loads.shape[1])
            run.charge(work.ARRAY_PASS(5 * recourse.case_size) + work.GRAPH_PASS.call)
        run.best.offer_bound(value * (1 - _SAFETY))
        by_edge = loads.reshape(score.shape)
        scale = by_edge.max(axis=(0, 2), keepdims=True) + loads[loads > 0].mean() / 5
        score += _SHARING_STEP / (1 + turn) ** _SHARING_DECAY * by_edge / scale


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


class _Knapsacks:
    """Potentials are node by commodity, a commodity being a pair in a scenario. Flows are shares of its amount."""

    def __init__(self, recourse: Multicommodity) -> None:
        self._translation, self._edges = translation, edges = recourse.translation, recourse.edges
        self._scenario, self._pair = np.nonzero(translation.amounts)
        self._arcs, self._amount = np.flatnonzero(translation.is_usable), translation.amounts[translation.amounts > 0]
        self._tail, self._head = edges.adjacency.origin[self._arcs], edges.adjacency.origin[self._arcs ^ 1]
        is_new, count = edges.existing == 0, len(translation.amounts)
        price = recourse.unit_price * is_new / (count * (1 + (translation.duplex & ~edges.directed)))
        cost = np.outer(translation.flow_cost, translation.weights) + np.repeat(price, 2)[:, None]
        cost = np.where(np.array([*map(translation.usable, range(count))]).T, cost, np.inf)[self._arcs]
        self._unit_cost, self._cost = cost, cost[:, self._scenario] * self._amount
        self._fixed, self.size, columns = edges.steps.fixed * is_new, self._cost.size, np.arange(len(self._pair))
        self._balance = np.zeros((edges.node_count, len(columns)))
        self._balance[translation.target[self._pair], columns] = 1
        self._balance[translation.source[self._pair], columns] = -1

    def first_potentials(self) -> Floats:
        edges, pair = self._edges, self._pair
        length = self._unit_cost.min(axis=1) + (self._fixed / edges.ceiling.clip(min=1))[self._arcs >> 1] / len(
            self._translation.amounts
        )
        far = ShortestPaths(edges.node_count, self._tail, self._head, length).table()[self._translation.source[pair]].T
        return np.ascontiguousarray(
            np.minimum(far, far[self._translation.target[pair], np.arange(len(pair))]) * self._amount
        )

    def solve(self, potentials: Floats) -> tuple[float, Floats, Floats]:
        """The bound, a subgradient, and the edges that open since their best filling pays their fixed cost."""
        reduced = self._cost + potentials[self._tail]
        reduced -= potentials[self._head]
        place, commodity = np.nonzero(reduced < 0)
        gain, amount, arc = reduced[place, commodity], self._amount[commodity], self._arcs[place]
        sack = self._translation.channel[arc] * len(self._translation.amounts) + self._scenario[commodity]
        order = np.lexsort((gain / amount, sack))
        place, commodity, edge, sack = place[order], commodity[order], arc[order] >> 1, sack[order]
        gain, amount = gain[order], amount[order]
        before = np.cumsum(amount) - amount
        taken = ((self._edges.ceiling[edge] - before + before[sack.searchsorted(sack)]) / amount).clip(0, 1)
        worth = self._fixed + np.bincount(edge, gain * taken, len(self._fixed))
        taken, width, terms = taken * (worth < 0)[edge], potentials.shape[1], potentials * self._balance
        leaving, entering = (
            np.bincount(end[place] * width + commodity, taken, potentials.size) for end in (self._tail, self._head)
        )
        value = float(terms.sum() + worth[worth < 0].sum() - _SAFETY * np.abs(terms).sum())
        return value, self._balance + (leaving - entering).reshape(potentials.shape), 1.0 * (worth < 0)
