"""The second stage of uncertainty sets: every member needs a feasible flow. Members become cases as they are found."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rnd.base.arrays import Ints
from rnd.base.checkpoints import Stopped
from rnd.design import work
from rnd.design.analysis.diagnosis.blockages import unserved_at_the_limits
from rnd.design.cases import ActiveCases, Case
from rnd.design.data.demand_sets import Member
from rnd.design.instance.flow_costs import with_super_source
from rnd.design.instance.instance import Instance
from rnd.design.instance.set_translation import SetTranslation
from rnd.design.problem import Design, DesignSolution
from rnd.design.recourse.base import Candidate, Master, Plan, Recourse
from rnd.design.recourse.priced_flow import arc_flow_master
from rnd.design.recourse.set_oracle import SetOracle, Short
from rnd.design.routing.dispatch import short_flows
from rnd.design.routing.envelopes import across_the_network, envelope_loads
from rnd.design.routing.min_cost import Unroutable, route_by_slope_scaling, route_within
from rnd.engine.run import Run

if TYPE_CHECKING:
    from rnd.design.kernels.covering.search import CoverSearch

_FIRST_SCENARIOS = 4  # that are active, if there are more
_NEW_SCENARIOS = 3  # from one design
_NEW_MEMBERS = 4
_MEMBERS_PER_SET = 20  # about, once the MIP has those that bind
_FEW_SPARE = 50  # edges, which are not worth a hint to the check
_WORST_CASES = 10


class Proof(NamedTuple):
    """What makes a design quick to test again. Plans have it in place of flows."""

    order: Ints | None = None
    spare_edges: Ints | None = None


class Uncertain(Recourse):
    """Keeps no flow for a member. The relaxation lists a few, and its first scenarios stand for the sets."""

    relaxation: Instance
    scenario_count = math.inf

    def __init__(self, run: Run, problem: Design) -> None:
        self.problem, self.translation = problem, (translation := SetTranslation(problem))
        self.oracle, listed = SetOracle(run, translation), translation.instance
        run.best.cap_bounds(translation.trusted_up_to)
        order = np.argsort([-demands.most_moved for demands in translation.sets], kind="stable")
        largest = translation.sets[order[0]]
        further = across_the_network(run, listed, largest) if largest.is_range else [largest.nominal]
        self._members = [*translation.heaviest, *((int(order[0]), member) for member in further)]
        self._unexplained: Ints | None = None  # the loads last stated, if that was before the kernels were loaded
        self._lock = threading.Lock()
        self.relaxation = translation.listing([member for _, member in self._members])
        super().__init__(run, ActiveCases.of(self.relaxation), listed.node_count)
        self.cases.add(map(Case, [*order[:_FIRST_SCENARIOS].tolist(), *range(len(order), len(self._members))]))
        self.size = listed.edge_count * _MEMBERS_PER_SET * len(self.active)

    @property
    def active(self) -> Ints:
        """The scenarios whose sets the searches keep to."""
        return (active := self.cases.scenarios)[active < len(self.translation.sets)]

    @property
    def inactive(self) -> Ints:
        return np.setdiff1d(np.arange(len(self.translation.sets)), self.active)

    def initial_designs(self) -> Iterator[Candidate]:
        self.run.best.offer_bound(0)
        if (start := self.run.best.solution) is not None:
            loads = self.relaxation.existing + self.translation.in_grains(start.capacity)
            yield Candidate(loads, Proof(spare_edges=start.spare_edges), is_feasible=True)
        yield from self._envelopes() or [self.empty()]

    def empty(self) -> Candidate:
        """What the listed members need, which is a better start for a repair than nothing."""
        loads = self.relaxation.existing
        for case in self.cases.weights:
            loads = self._serving(loads, *self._members[case.scenario])
        return Candidate(loads)

    def _envelopes(self) -> list[Candidate]:
        """Designs that need no test, unless the sets are too many or limits prevent it: each set's first, and last."""
        existing, used = self.relaxation.existing, np.zeros((2, self.relaxation.edge_count), dtype=np.int64)
        for q, demands in enumerate(self.translation.sets):
            instance = self._in_scenario(q)
            free = np.minimum(np.maximum(used.min(axis=0), existing), instance.ceiling)
            if len(self.inactive) or not (found := envelope_loads(self.run, instance, demands, free)):
                return []
            used = np.maximum(used, [found[0], found[-1]])
        spares = [np.flatnonzero((existing > 0) & (loads == 0)) for loads in used]
        proofs = [Proof(spare_edges=spare if len(spare) > _FEW_SPARE else None) for spare in spares]
        return [Candidate(np.maximum(loads, existing), proof, True) for loads, proof in zip(used, proofs, strict=True)]

    def repair(self, candidate: Candidate, until: float) -> Plan | None:
        """Repairs by cuts, and else by members. Those go first on a small network that the cuts see only a part of."""
        if not candidate.is_feasible:
            end = math.inf if self.run.best.solution is None else until
            by_cuts = self.oracle.has_kernels() and not (self.oracle.needs_mip and candidate.flows is None)
            repaired = self._by_cuts(candidate, end, until) if by_cuts else None
            if (repaired := repaired or self._by_members(candidate.purchases, end)) is None:
                return None
            candidate = repaired
        if (stated := self._unexplained) is not None and self.oracle.is_compiled:
            self._note_worst_cases(stated)
        loads = self._loads(candidate.purchases)
        return Plan(self.translation.cost(loads - self.relaxation.existing), loads, candidate.flows)

    def solution(self, plan: Plan) -> DesignSolution:
        run, translation = self.run, self.translation
        nominal, rows = translation.listing([demands.nominal for demands in translation.sets]), []
        for out, alike in groupby(range(nominal.scenario_count), translation.outages.__getitem__):
            capacity = np.where(np.isin(np.arange(nominal.edge_count), out), 0, plan.purchases)
            rows.append(route_within(run, nominal.among(np.array(list(alike))), capacity)[0].T)
        run.charge(work.offer(nominal) + work.SET_OFFER(len(self.active) * self.node_count))
        self._note_worst_cases(plan.purchases)
        found = translation.solution(plan.purchases - nominal.existing, np.vstack(rows))
        return DesignSolution(
            found.capacity, found.flows, found.modules, spare_edges=(plan.flows or Proof()).spare_edges
        )

    def flows(self, plan: Plan) -> Ints:
        return route_within(self.run, self.relaxation, plan.purchases)[0]

    def master(self, best: Plan | None, until: float, *, strong: bool) -> Master:
        assert best is not None
        scenarios, members = zip(*(self._members[case.scenario] for case in self.cases.weights), strict=True)
        outages = tuple(self.translation.outages[q] for q in scenarios)
        stated = with_super_source(self.translation.listing(list(members)), outages)
        capacity = np.r_[best.purchases, stated.existing[len(best.purchases) :]]
        return arc_flow_master(stated, short_flows(self.run, stated, capacity), strong)

    def violated(self, purchases: Ints) -> list[Case]:
        return list(dict.fromkeys(map(self._case_of, self.short_sets(self._loads(purchases), _NEW_MEMBERS))))

    def short_sets(self, capacity: Ints, most: int) -> list[Short]:
        """Up to so many, and none only if every set is served. The sets that fail become active."""
        found = list(islice(self.oracle.short_sets(capacity, np.r_[self.active, self.inactive], most), most))
        self.cases.add(Case(short.condition.scenario) for short in found)
        return found

    def cover_search(self, loads: Ints, proof: Proof | None, rng: np.random.Generator) -> CoverSearch:
        """A search on the active sets. The loads need not serve them, nor be narrow unless they have an order."""
        from rnd.design.kernels.covering.search import CoverSearch

        oracle, narrow = self.oracle, self.oracle.narrow
        loads = np.clip(self._loads(loads), narrow.existing, narrow.ceiling)
        if (order := (proof or Proof()).order) is None:
            is_kept, order = oracle.narrowest(loads, 0)
            loads = loads * is_kept
        search = CoverSearch(self.run, narrow, oracle.uncertainty(oracle.conditions(self.active)), loads, rng)
        search.keep_to(oracle.widest, order)
        return search

    def best_of(self, search: CoverSearch, *, is_feasible: bool = False) -> Candidate:
        return Candidate(self._loads(search.loads), Proof(search.order, self.oracle.spare_edges), is_feasible)

    def _loads(self, purchases: Ints) -> Ints:
        """The total loads that some purchases pay for, without any edges from a super-source."""
        instance = self.relaxation
        return np.minimum(
            instance.paid_for(np.minimum(purchases[: instance.edge_count], instance.ceiling)), instance.ceiling
        )

    def _by_cuts(self, candidate: Candidate, until: float, trims_until: float) -> Candidate | None:
        """Completes and trims a design on the active sets, until it serves the others too."""
        while True:
            inactive, search = self.inactive, self.cover_search(candidate.purchases, candidate.flows, self.run.rng)
            if not search.complete(until):
                return None
            search.trim(trims_until)
            candidate = self.best_of(search)
            if not (failing := list(islice(self.oracle.short_sets(candidate.purchases, inactive, 1), _NEW_SCENARIOS))):
                return candidate
            self.cases.add(Case(short.condition.scenario) for short in failing)

    def _by_members(self, loads: Ints, until: float) -> Candidate | None:
        """Buys for the worst members until there is none. It needs no compiled code, nor a narrow network."""
        loads = self._loads(loads)
        while self.run.clock < until:
            if not (found := self.short_sets(loads, _NEW_MEMBERS)):
                return Candidate(loads)
            for case in map(self._case_of, found):
                loads = self._serving(loads, *self._members[case.scenario])
        return None

    def _serving(self, loads: Ints, scenario: int, member: Member) -> Ints:
        instance = self._in_scenario(scenario, member)
        try:
            flow = route_by_slope_scaling(self.run, instance, instance.scenario(0), np.minimum(loads, instance.ceiling))
        except Unroutable:
            self.run.infeasible_because = unserved_at_the_limits(
                self.problem, scenario, self.translation.in_counts(member)
            )
            if self.run.infeasible_because:
                raise Stopped from None
            raise
        return self._loads(np.maximum(loads, np.abs(flow)))

    def _in_scenario(self, scenario: int, member: Member | None = None) -> Instance:
        instance = self.relaxation if member is None else self.translation.listing([member])
        works = ~np.isin(np.arange(instance.edge_count), self.translation.outages[scenario])
        return replace(instance, existing=instance.existing * works, limit=np.where(works, instance.limit, 0))

    def _case_of(self, short: Short) -> Case:
        """The case of the member that a short set stands for, which is listed if it is new."""
        scenario, member = short.condition.scenario, self.translation.worst_member(*short)
        with self._lock:
            for position, (q, known) in enumerate(self._members):
                if q == scenario and all(map(np.array_equal, known, member)):
                    return Case(position)
            self._members.append((scenario, member))
            return Case(len(self._members) - 1)

    def _note_worst_cases(self, loads: Ints) -> None:
        """Until the kernels are there to find those that bind, the heaviest members stand in."""
        problem, translation = self.problem, self.translation
        self._unexplained = None if self.oracle.is_compiled else loads
        members = list(self._binding_members(loads)) if self.oracle.is_compiled else []
        members = [(q, one) for q, one in members if translation.sets[q].is_uncertain]
        members = members or [translation.heaviest[q] for q in self.active if translation.sets[q].is_uncertain]
        cases = [problem._described(q, translation.in_counts(one), problem._scale) for q, one in members]
        self.run.details["worst_cases"] = [case for place, case in enumerate(cases) if case not in cases[:place]]

    def _binding_members(self, loads: Ints) -> Iterator[tuple[int, Member]]:
        """The members that the dearest purchases would fail with one module or unit less."""
        instance, oracle, installed = self.relaxation, self.oracle, loads - self.relaxation.existing
        sizes, counts, conditions = (
            instance.steps.size,
            instance.steps.counts(installed),
            oracle.conditions(self.active),
        )
        elimination, capacity = oracle.elimination(conditions), np.minimum(loads, oracle.narrow.ceiling)
        for edge in np.argsort(-instance.spend(installed), kind="stable")[:_WORST_CASES]:
            if installed[edge]:
                less = instance.existing[edge] + counts[edge] @ sizes[edge] - sizes[edge, counts[edge] > 0].min()
                lowered = np.where(np.arange(len(loads)) == edge, less, capacity)
                for short in oracle.by_elimination(elimination, conditions, lowered, 1) or ():
                    yield short.condition.scenario, self.translation.worst_member(*short)
