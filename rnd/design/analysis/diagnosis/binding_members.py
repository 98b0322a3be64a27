"""The members of uncertainty sets that bind a design which serves them all. Amounts are counted, as in `blockages`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from rnd.base.arrays import Flags, Floats
from rnd.design.analysis.diagnosis.worst_cuts import lack_of
from rnd.design.analysis.diagnosis.worst_members import arcs_of, decided_cut
from rnd.design.data.demand_sets import DemandSet, Member
from rnd.design.problem import Design
from rnd.graphs.adjacency import adjacency_of

if TYPE_CHECKING:
    from rnd.graphs.elimination.search import Elimination

_FEW_NODES = 60  # for which the check's own search is quicker than a compile
_TOLERANCE = 1e-7
_ENDLESS = 1e3  # a factor on the demand


class BindingMembers:
    def __init__(self, problem: Design, total: Floats, scale: int) -> None:
        self._problem, self._total = problem, total
        self._sets = {q: problem._demand_set(q, scale) for q in problem._uncertain_scenarios}
        self._eliminations: dict[int, Elimination] = {}

    def with_less(self, edge: int, less: float) -> Iterator[tuple[float, int, Member]]:
        """For each set that fails with so much less on an edge: the most that lacks, its position and the member."""
        total = self._total - less * (np.arange(len(self._total)) == edge)
        for q, demands in self._sets.items():
            if (inside := self._worst_cut(q, total)).any():
                yield lack_of(demands, arcs_of(self._problem, total, q), inside), q, demands.worst_for(inside)

    def first_to_outgrow(self, scenario: int, growth_of: Callable[[Member], float]) -> Member:
        """The member whose balances can grow by the least factor, by Dinkelbach's method. Lost supply does not grow."""
        demands, arcs = self._sets[scenario], arcs_of(self._problem, self._total * (1 + _TOLERANCE), scenario)
        best, least, lost = demands.nominal, growth_of(demands.nominal), np.minimum(demands.width, demands.supply)
        while True:
            factor = min(least, _ENDLESS) * (1 - _TOLERANCE)
            budget = demands.budget * factor if demands.is_range else demands.budget
            width = lost + (demands.width - lost) * factor
            grown = DemandSet(demands.top * factor, demands.supply, width, budget, demands.is_range)  # type: ignore[arg-type]
            inside = decided_cut(self._problem, scenario, grown, arcs)
            order = np.lexsort((-width, ~inside))
            member = demands.member(order if demands.is_range else order[inside[order]])
            if not (growth := growth_of(member) if inside.any() else math.inf) < least:
                return best
            best, least = member, growth

    def _worst_cut(self, scenario: int, total: Floats) -> Flags:
        """On a large network it asks the search's kernel, which renews only the tables that a change touches."""
        demands, arcs, count = (
            self._sets[scenario],
            arcs_of(self._problem, total, scenario),
            len(self._sets[scenario].top),
        )
        found = self._elimination(scenario).short_sets(total, count) if count > _FEW_NODES else None
        if found is None:
            return decided_cut(self._problem, scenario, demands, arcs)
        return max(found.sets.toarray() > 0, key=lambda row: lack_of(demands, arcs, row), default=np.zeros(count, bool))

    def _elimination(self, scenario: int) -> Elimination:
        from rnd.graphs.elimination.search import Elimination, Uncertainty

        if scenario not in self._eliminations:
            network, (top, supply, width, budget, is_range) = self._problem.network, self._sets[scenario]
            usable = arcs_of(self._problem, np.ones(network.edge_count), scenario).capacity.reshape(2, -1)[::-1].T > 0
            uncertainty = Uncertainty.of([-top - supply], [width], [budget], [is_range], [usable.ravel()])
            graph = adjacency_of(network.node_count, network.tail, network.head)
            self._eliminations[scenario] = Elimination(graph, uncertainty, np.random.default_rng(0))
        return self._eliminations[scenario]
