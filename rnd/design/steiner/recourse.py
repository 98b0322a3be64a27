"""The second stage of a Steiner tree problem: each scenario's flow follows the tree."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from rnd.base.arrays import is_integral
from rnd.design import work
from rnd.design.cases import ActiveCases
from rnd.design.instance.translation import Translation
from rnd.design.problem import DesignSolution
from rnd.design.recourse.base import Candidate, Plan, Recourse
from rnd.design.steiner.graph import SteinerGraph
from rnd.design.steiner.structure import Structure
from rnd.engine.run import Run
from rnd.graphs.mincost import integer_costs
from rnd.graphs.steiner import steiner_forest

_EXACT_SUM = 2.0**50  # that a tree or a path can reach, with room for the ascent's and the search's sums


class SteinerTree(Recourse):
    """A Steiner tree, whose purchases are a flag for each edge, at prices rounded down to integers."""

    def __init__(self, run: Run, translation: Translation, structure: Structure) -> None:
        super().__init__(run, ActiveCases(0, False), len(structure.terminal))
        self._translation, self._structure = translation, structure
        run.best.cap_bounds(translation.trusted_up_to)
        tail, head, price = structure.tail, structure.head, structure.length
        self._first = first = np.isin(np.arange(len(tail)), steiner_forest(tail, head, price, structure.terminal))
        # A penalty for an edge that is not to be used must not cost the others their digits.
        price = np.minimum(price, 2 * np.ceil(price[first].sum()) if is_integral(price) else 2 * price[first].sum())
        if is_integral(price) and min(price.sum(), price.max(initial=0) * len(structure.terminal)) < _EXACT_SUM:
            self._length, self._unit = price / (step := int(np.gcd.reduce(price.astype(np.int64))) or 1), Fraction(step)
        else:
            length, scale = integer_costs(price, 2**10 * len(structure.terminal))
            self._length, self._unit = length.astype(float), 1 / Fraction(scale)
        self.graph = SteinerGraph(tail, head, self._length, structure.terminal, np.arange(len(tail)))
        """The reduced graph. If there is a tree that is shorter than the best, it has a shortest one."""
        run.charge(work.GRAPH_PASS(len(tail)))

    def initial_designs(self) -> Iterator[Candidate]:
        if (start := self.run.best.solution) is not None:
            capacity = self._translation.instance.existing + self._translation.in_grains(start.capacity)
            yield Candidate(self._structure.edges_within(capacity))
        yield Candidate(self._first)
        self.raise_bound(0, math.inf)

    def repair(self, candidate: Candidate, until: float) -> Plan:
        """Only prices the edges, since every candidate connects the terminals."""
        return Plan(int(self._length[candidate.purchases].sum()), candidate.purchases)

    def solution(self, plan: Plan) -> DesignSolution:
        instance, (edges, own) = self._structure.instance, self._structure.flows(plan.purchases)
        flows = np.zeros((instance.scenario_count, instance.edge_count), dtype=np.int64)
        load = np.zeros(instance.edge_count, dtype=np.int64)
        flows[:, edges], load[edges] = own.T, np.maximum(own.max(axis=1, initial=0), -own.min(axis=1, initial=0))
        flows.setflags(write=False)  # which spares the solution a copy
        self.run.charge(work.TREE_OFFER(flows.size))
        return self._translation.solution(np.maximum(load - instance.existing, 0), flows)

    def raise_bound(self, bound: float, best: float) -> None:
        """Takes a bound on the length of the trees that are shorter than the best."""
        rounded = math.ceil(min(bound * (1 - 1e-13) if bound % 1 else bound, best))
        if rounded > self.bound:
            self.bound = rounded
            self.run.best.offer_bound(rounded * self._unit)
