"""Keeps the best tree, and offers it as a design."""

from __future__ import annotations

import math
import threading
from fractions import Fraction

import numpy as np

from rnd.base.arrays import Flags, Ints, is_integral
from rnd.design import work
from rnd.design.instance.translation import Translation
from rnd.design.steiner.graph import SteinerGraph
from rnd.design.steiner.structure import Structure
from rnd.engine.run import Run
from rnd.graphs.mincost import integer_costs
from rnd.graphs.steiner import steiner_forest

_EXACT_SUM = 2.0**50  # that a tree or a path can reach, with room for the ascent's and the search's sums
_SEARCH_PER_OFFER = 10
_CLOSING_OFFERS = 1.3


class TreeJob:
    """Lengths are prices made whole, and rounded down if need be. Bounds and trees here are measured in those."""

    def __init__(self, run: Run, translation: Translation, structure: Structure) -> None:
        self.run, self._translation, self._structure = run, translation, structure
        translation.limit_claims(run)
        tail, head, price = structure.tail, structure.head, structure.length
        first = np.isin(np.arange(len(tail)), steiner_forest(tail, head, price, structure.terminal))
        # A penalty for an edge that is not to be used must not cost the others their digits.
        price = np.minimum(price, 2 * np.ceil(price[first].sum()) if is_integral(price) else 2 * price[first].sum())
        if is_integral(price) and min(price.sum(), price.max(initial=0) * len(structure.terminal)) < _EXACT_SUM:
            self._length, self._unit = price / (step := int(np.gcd.reduce(price.astype(np.int64))) or 1), Fraction(step)
        else:
            length, scale = integer_costs(price, 2**10 * len(structure.terminal))
            self._length, self._unit = length.astype(float), 1 / Fraction(scale)
        self.graph = SteinerGraph(tail, head, self._length, structure.terminal, np.arange(len(tail)))
        """If there is a tree shorter than the best, this has a shortest one."""
        self.best, self.best_length, self.bound = first, int(self._length[first].sum()), 0
        self.offer_work = self._next_offer = 0.0
        self._is_offered, self._lock = False, threading.Lock()
        if (start := run.best.solution) is not None:
            self._keep(structure.edges_within(translation.instance.existing + translation.in_grains(start.capacity)))
        run.charge(work.GRAPH_PASS(len(tail)))

    @property
    def is_settled(self) -> bool:
        return self.bound >= self.best_length

    @property
    def end(self) -> float:
        """Leaves the time to offer the last tree."""
        return self.run.horizon - _CLOSING_OFFERS * self.offer_work - work.CLOCK_INTERVAL

    def goes_on(self, until: float = math.inf) -> bool:
        return not self.is_settled and self.run.before(min(until, self.end))

    def take(self, graph: SteinerGraph, edges: Ints) -> None:
        """Edges that connect the graph's terminals."""
        if graph.offset + graph.length[edges].sum() < self.best_length:
            self._keep(graph.expanded(edges))
            self.run.patience.renew()  # since it may be offered much later
            if self._next_offer <= self.run.clock < self.end - 2 * self.offer_work:
                self.offer()

    def raise_bound(self, bound: float) -> None:
        """For the trees that are shorter than the best."""
        whole = math.ceil(min(bound * (1 - 1e-13) if bound % 1 else bound, self.best_length))
        if whole > self.bound:
            self.bound = whole
            self.run.best.offer_bound(whole * self._unit)

    def offer(self) -> None:
        run, began = self.run, self.run.clock
        with self._lock:
            if self._is_offered:
                return
            chosen, self._is_offered, self._next_offer = self.best, True, math.inf
        instance, (edges, own) = self._structure.instance, self._structure.flows(chosen)
        flows = np.zeros((instance.scenario_count, instance.edge_count), dtype=np.int64)
        load = np.zeros(instance.edge_count, dtype=np.int64)
        flows[:, edges], load[edges] = own.T, np.maximum(own.max(axis=1, initial=0), -own.min(axis=1, initial=0))
        flows.setflags(write=False)  # which spares the solution a copy
        run.best.offer(self._translation.solution(np.maximum(load - instance.existing, 0), flows))
        run.charge(work.TREE_OFFER(flows.size))
        self.offer_work = run.clock - began
        self._next_offer = run.clock + _SEARCH_PER_OFFER * self.offer_work

    def _keep(self, chosen: Flags) -> None:
        with self._lock:
            if (length := int(self._length[chosen].sum())) < self.best_length:
                self.best, self.best_length, self._is_offered = chosen, length, False
