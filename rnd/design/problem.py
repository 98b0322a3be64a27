"""Robust network design: the problem and its solution."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from numbers import Real
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from rnd.base.arguments import (
    LARGEST,
    check_size,
    flags,
    names_of_scenarios,
    numbers,
    optional_text,
    scenario_list,
    whole_numbers,
)
from rnd.base.arrays import Flags, Floats, Ints, Record
from rnd.design.data import fields, set_fields, traffic_fields
from rnd.design.data.amounts import (
    Amounts,
    Leeway,
    amount_text,
    as_number,
    counted,
    exact_places,
    largest_demand,
    most_places,
    places_of,
    presolved,
    rounded,
    settled_balances,
    uncounted,
)
from rnd.design.data.circuits import UNSET, SpecialBranches, checked_electrical, lines_of, special_branches
from rnd.design.data.demand_sets import DemandSet, Member
from rnd.design.data.sales import Sales
from rnd.design.modules import Listed, Offers, checked_offers, listed
from rnd.design.sites import Site, availability_table, checked_sites, share_places
from rnd.design.traffic import Routes, Traffic, checked_routes
from rnd.errors import InputError, shown
from rnd.network import Network, amounts_by_node, check_network, edge_label
from rnd.problem import Problem

_LEAST_COUNTED_SHARE = 1e-3  # so that amounts keep twelve digits


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Design(Problem["DesignSolution"]):
    """The cheapest capacity to install on the edges, so that every scenario can be routed.

    An edge gets whole units and modules. Each scenario then needs a flow within every edge's existing and new
    capacity, in which a node's outflow − inflow is its balance plus any part of its supply. Amounts may be
    fractional, and count as the decimals that were written, to six places.

    With running costs, the objective is what is built plus each scenario's weight times what it costs to run.
    From `modules` on, all but `failures` and `power_flow` are None in a problem that does not use them.

    Parameters
    ----------
    cost
        The price of one whole unit on each edge; fractional or zero if need be. None (held as infinity) where
        an edge sells modules only.
    balances
        For each scenario, a mapping from node id to what it must give (positive) or take (negative), or one
        number per node. Each must sum to zero or, with `supply`, to no more than that.
    existing
        The capacity already there, free of charge.
    limit
        The most new capacity on each edge, units and modules together. None or infinity is unlimited.
    modules
        The sizes on offer, as `{"capacity": 40, "cost": 9}` or `(40, 9)`: one list for all edges, or a list for each.
    fixed_cost
        Paid once on an edge that gets anything new.
    directed
        Whether flow may go only from an edge's source to its target.
    supply
        For each scenario, or one for all: the most that each node may give besides its balance, at no cost.
        None or infinity at a node is unlimited.
    failures
        0 or 1. With 1, each scenario must still be routed, by a new flow, after the loss of any one edge.
    safe
        Whether an edge never fails.
    outages
        For each scenario, the positions of the edges that cannot be used in it.
    flow_cost
        The price of each unit that an edge carries, either way, in a scenario of weight 1.
    weight
        For each scenario, how much its running costs count: hours, or a probability. `weights` is the same.
    sites
        Plants, depots and substations, each a `rnd.design.Site` or a mapping with its fields.
    availability
        For each scenario, or one for all: `{site's name: share}` of the site's whole capacity. By default, 1.
    shortfall_cost
        The price of each unit of demand that is not served: one number, or `{node: price}`. Demand with no price
        (held as infinity) must be served.
    power_flow
        Whether flows obey DC power flow: each circuit carries the difference of its ends' angles over its reactance.
    reactance
        Of each edge's `existing` capacity, taken as one circuit. Modules have their own. An edge with none (held as
        infinity) is controllable. On an edge that cannot grow, it may be zero or negative.
    phase_shift, angle_min, angle_max
        For an edge that cannot grow, in units of amount times reactance: what is taken from its source's angle less
        its target's before that drives its flow, and the limits of that difference.
    must_run, must_run_cost
        Under power flow: the part of each node's balance that is its generators' least output, and what that costs in
        a scenario of weight 1. It is no demand, so it does not grow with demand, and may be shut down after a failure.
    deviation
        For each scenario, or one for all: how much more each node may take, or how much less it may have to give.
        The scenario then stands for all such demands, each of which must be served. "20%" is that much of each demand.
    budget
        For each scenario, or one for all: the most nodes that deviate at once. With None, all may.
    range
        For each scenario, or one for all: `{node: (low, high)}`. The scenario stands for all such balances that sum
        to zero (the hose model). It needs no `balances`, and is held as scenario by node by end.
    traffic
        In place of `balances`, for each scenario: what must go from each source to its own target, over any paths. It
        is `{(source, target): amount}`, a list of `{"source", "target", "amount"}`, or a matrix.
    duplex
        Whether each direction of an edge has its whole capacity. By default, traffic in the two directions shares it.
    """

    kind: ClassVar[str] = "design"

    network: Network
    cost: Floats
    balances: Amounts
    existing: Amounts
    limit: Floats
    scenario_names: tuple[str | None, ...]
    name: str | None
    # These defaults also serve pickles from before the fields existed.
    modules: Offers | None = None
    fixed_cost: Floats | None = None
    directed: Flags | None = None
    supply: Amounts | None = None
    failures: int = 0
    safe: Flags | None = None
    outages: tuple[tuple[int, ...], ...] | None = None
    flow_cost: Floats | None = None
    weight: Floats | None = None
    sites: tuple[Site, ...] | None = None
    availability: Floats | None = None
    shortfall_cost: Floats | None = None
    power_flow: bool = False
    reactance: Floats | None = None
    phase_shift: Floats | None = None
    angle_min: Floats | None = None
    angle_max: Floats | None = None
    must_run: Floats | None = None
    must_run_cost: float | None = None
    deviation: Amounts | None = None
    budget: tuple[int | None, ...] | None = None
    range: Amounts | None = None
    traffic: Traffic | None = None
    duplex: Flags | None = None

    def __init__(
        self,
        network: Network,
        cost: ArrayLike | Sequence[float | None] | None = None,
        balances: Iterable[Mapping[Any, float] | ArrayLike] | None = None,
        *,
        existing: ArrayLike | Sequence[float | None] | None = None,
        limit: ArrayLike | Sequence[float | None] | None = None,
        modules: Iterable[Any] | None = None,
        fixed_cost: ArrayLike | Sequence[float | None] | None = None,
        directed: ArrayLike | Sequence[bool | None] | None = None,
        supply: Mapping[Any, float] | Iterable[Mapping[Any, float] | ArrayLike | None] | None = None,
        failures: int = 0,
        safe: ArrayLike | Sequence[bool | None] | None = None,
        outages: Iterable[Iterable[int] | None] | None = None,
        flow_cost: ArrayLike | Sequence[float | None] | None = None,
        weight: ArrayLike | Sequence[float | None] | Mapping[str, float] | None = None,
        weights: ArrayLike | Sequence[float | None] | Mapping[str, float] | None = None,
        sites: Iterable[Site | Mapping[str, Any]] | None = None,
        availability: Mapping[str, float] | Iterable[Mapping[str, float] | ArrayLike | None] | None = None,
        shortfall_cost: Mapping[Any, float | None] | ArrayLike | None = None,
        power_flow: bool = False,
        reactance: ArrayLike | Sequence[float | None] | None = None,
        phase_shift: ArrayLike | Sequence[float | None] | None = None,
        angle_min: ArrayLike | Sequence[float | None] | None = None,
        angle_max: ArrayLike | Sequence[float | None] | None = None,
        must_run: Mapping[Any, float] | ArrayLike | None = None,
        must_run_cost: float | None = None,
        deviation: str | Mapping[Any, float] | Iterable[Mapping[Any, float] | ArrayLike | None] | None = None,
        budget: int | Sequence[int | None] | None = None,
        range: Mapping[Any, ArrayLike] | Iterable[Mapping[Any, ArrayLike] | ArrayLike | None] | None = None,
        traffic: Any = None,
        duplex: ArrayLike | Sequence[bool | None] | None = None,
        scenario_names: Sequence[str | None] | None = None,
        name: str | None = None,
    ) -> None:
        check_network(network)
        if balances is None and traffic is not None:
            balances = [{}] * len(traffic := traffic_fields.by_scenario(traffic))
        if balances is None and (deviation is not None or range is not None):
            balances = [{}] * set_fields.scenario_count(deviation, range)
        edges, given = network.edge_count, scenario_list(balances, "balances")
        check_size(network.node_count, edges, len(given))
        names = names_of_scenarios(scenario_names, len(given))
        table, most = fields.by_scenario(network, given, names, "balance"), fields.supply_table(network, supply, names)
        sets = set_fields.SetFields.checked(network, set_fields.with_share(deviation, table), budget, range, names)
        pairs = None if traffic is None else traffic_fields.checked_traffic(network, traffic, names)
        if pairs is not None and table.any():
            raise InputError("traffic: it cannot go with balances; give each demand its source, as more traffic")
        # With many scenarios on few nodes, as in a Steiner tree, the other columns are not worth a look.
        shape, table = table.shape, table[:, (active := np.flatnonzero(table.any(axis=0)))]
        offers = checked_offers(modules, edges)
        there = numbers(existing, edges, "edges[{}].existing", missing=0)
        room = numbers(limit, edges, "edges[{}].limit", missing=math.inf)
        plants, penalty = checked_sites(sites, network), fields.shortfall_prices(shortfall_cost, network)
        least = None if must_run is None else amounts_by_node(network, must_run, "must_run")
        sizes = (
            there,
            room,
            most,
            least,
            sets.deviation,
            sets.range,
            None if pairs is None else pairs.amounts,
            *Sales.of_sites(plants or ()).amounts,
        )
        moved = 0 if pairs is None else np.ceil(pairs.amounts.sum(axis=1))
        places = exact_places(table, np.r_[listed(offers).capacity, sets.totals, moved], *sizes)
        most = None if most is None else rounded(most, places)
        takes = {site.takes for site in plants or ()}
        leeway = Leeway(below=False in takes or penalty is not None, above=True in takes)
        sets, table = sets.to_places(places), rounded(table, places)
        beside_ranges = table * sets.has_range(len(names))[:, None]
        table = settled_balances(table - beside_ranges, most, places, names, leeway)
        spread = np.zeros(shape, dtype=(entire := presolved(table + beside_ranges)).dtype)
        spread[:, active] = entire
        sets.check_ranges(network, spread, most, names, 10**places)
        fixed = numbers(fixed_cost, edges, "edges[{}].fixed_cost", missing=0)
        one_way = None if directed is None else flags(directed, edges, "edges[{}].directed")
        both_ways = None if duplex is None else flags(duplex, edges, "edges[{}].duplex")
        never_fails = None if safe is None else flags(safe, edges, "edges[{}].safe")
        if not isinstance(failures, Real) or failures not in (0, 1):
            raise InputError(
                f"failures: expected 0 or 1, got {shown(failures)}; a design is protected against one at a time"
            )
        if failures and penalty is not None:
            raise InputError("shortfall_cost: demand has no price after a failure, so it cannot go with failures=1")
        flow_costs = numbers(flow_cost, edges, "edges[{}].flow_cost", missing=0)
        electrical = zip(UNSET, (reactance, phase_shift, angle_min, angle_max), strict=True)
        circuits = {field: checked_electrical(field, values, edges) for field, values in electrical}
        self._store(
            network=network,
            cost=fields.unit_prices(
                cost, offers or (None if circuits["reactance"] is None else ((),) * edges), (there > 0) | (room == 0)
            ),
            balances=spread,
            existing=presolved(rounded(there, places)),
            limit=rounded(room, places),
            scenario_names=names,
            name=optional_text(name, "name"),
            modules=fields.to_places(offers, places),
            fixed_cost=fixed if fixed.any() else None,
            directed=one_way if one_way is not None and one_way.any() else None,
            supply=presolved(most) if most is not None and (most.any() or fields.falls_short(table, places)) else None,
            failures=int(failures == 1),
            safe=never_fails if never_fails is not None and never_fails.any() else None,
            outages=fields.outage_lists(outages, edges, names),
            flow_cost=flow_costs if flow_costs.any() else None,
            weight=fields.scenario_weights(weight if weights is None else weights, names),
            sites=plants,
            availability=availability_table(availability, plants or (), names),
            shortfall_cost=penalty,
            power_flow=bool(flags([power_flow], 1, "power_flow")[0]),
            **circuits,
            must_run=rounded(least, places) if least is not None and least.any() else None,
            must_run_cost=float(numbers([must_run_cost], 1, "must_run_cost", missing=0)[0]) or None,
            **sets._asdict(),
            traffic=pairs and traffic_fields.to_places(pairs, places),
            duplex=both_ways if both_ways is not None and both_ways.any() else None,
        )
        self._refuse_mixes()
        if self.power_flow:
            _ = self._is_line, self._special

    def _refuse_mixes(self) -> None:
        for field in ("supply", "sites", "shortfall_cost", "deviation", "range", "power_flow", "must_run"):
            if self.traffic is not None and getattr(self, field) is not None and getattr(self, field) is not False:
                raise InputError(
                    f"traffic: it cannot go with {field}, which is for one commodity that any source gives"
                )
        reasons = (
            (self.failures, "failures=1", "list the failures that matter as scenarios with outages"),
            (self.power_flow, "power_flow", "cuts do not tell whether a grid serves a member"),
            (self.sites is not None, "sites", "give what plants can deliver as supply"),
            (self._is_priced, "flow_cost or shortfall_cost", "a set's members have no weights to price them by"),
        )
        for is_there, other, reason in reasons if self._is_uncertain else ():
            if is_there:
                raise InputError(
                    f"{'deviation' if self.range is None else 'range'}: an uncertainty set cannot go with {other}; "
                    f"{reason}, or list some members as scenarios (rnd.design.sample draws them)"
                )

    @property
    def _is_uncertain(self) -> bool:
        return self.deviation is not None or self.range is not None

    @property
    def _uncertain_scenarios(self) -> list[int]:
        tables = [table.reshape(len(table), -1) for table in (self.deviation, self.range) if table is not None]
        return np.flatnonzero(np.hstack(tables).any(axis=1)).tolist() if tables else []

    def _demand_set(self, scenario: int, scale: int) -> DemandSet:
        """A scenario's set, counted in units of 1 / scale. Supply is cut down to what some member could take."""
        balance = counted(self.balances[scenario], scale)
        if self.range is not None and self.range[scenario].any():
            low, high = counted(self.range[scenario], scale).T
            return DemandSet(balance + high, 0 * balance, high - low, int((balance + high).sum()), is_range=True)
        width = 0 * balance if self.deviation is None else counted(self.deviation[scenario], scale)
        budget, count = None if self.budget is None else self.budget[scenario], int(np.count_nonzero(width))
        supply = np.minimum(counted(self._supply[scenario], scale), width.sum() - balance.sum())
        return DemandSet(balance, supply, width, count if budget is None else min(budget, count))

    def _with_members(self, members: Sequence[tuple[int, Member]], scale: int) -> Design:
        """The problem that lists these counted members, each with the name and the outages of its own scenario."""
        scenarios = [q for q, _ in members]
        balances, supply = (uncounted(np.array(part), scale) for part in zip(*(one for _, one in members), strict=True))
        return self._unchecked(
            **dict.fromkeys(("deviation", "budget", "range", "weight")),
            balances=presolved(balances),
            supply=presolved(supply) if supply.any() or self.supply is not None or self.deviation is not None else None,
            outages=self.outages and tuple(self.outages[q] for q in scenarios),
            scenario_names=tuple(self.scenario_names[q] for q in scenarios),
        )

    def _described(self, scenario: int, member: Member, scale: int) -> dict[str, Any]:
        """A counted member as users get it: by its `deviation` or, in a range, by its `balance`."""
        amounts = (demands := self._demand_set(scenario, scale)).differences(member)
        by_node = {str(self.network.nodes[node]): as_number(amounts[node], scale) for node in np.flatnonzero(amounts)}
        return {"scenario": scenario, "balance" if demands.is_range else "deviation": by_node}

    @cached_property
    def _nominal(self) -> Design:
        """The problem in which each set has just the member whose flows a solution gives."""
        if not self._is_uncertain:
            return self
        balances = self.balances
        if self.range is not None:
            members = [self._demand_set(q, self._scale).nominal.balance for q, _ in enumerate(balances)]
            balances = presolved(uncounted(np.array(members), self._scale))
        return self._unchecked(balances=balances, deviation=None, budget=None, range=None)

    @cached_property
    def _is_line(self) -> Flags:
        """Whether each edge obeys Kirchhoff's voltage law."""
        if not self.power_flow:
            return np.zeros(self.network.edge_count, dtype=bool)
        return lines_of(self._edge_sales, self.reactance, self.directed)

    @cached_property
    def _special(self) -> SpecialBranches:
        given = {field: getattr(self, field) if self.power_flow else None for field in UNSET}
        return special_branches(self._edge_sales, given, self.network.tail == self.network.head)

    @property
    def _has_must_run(self) -> bool:
        return self.must_run is not None or self.must_run_cost is not None

    @property
    def _is_grid(self) -> bool:
        return self.power_flow and (bool(self._is_line.any()) or self._has_must_run)

    @property
    def _must_run(self) -> Floats:
        return self.must_run if self.power_flow and self.must_run is not None else np.zeros(self.network.node_count)

    @property
    def _must_run_cost(self) -> float:
        return (self.must_run_cost or 0.0) * self.power_flow

    def _as_transport(self) -> Design:
        """The relaxation with no voltage law and no `must_run_cost`. With failures, no generator need run in it."""
        if not (self.failures and self._must_run.any()):
            return self._unchecked(power_flow=False)
        supply = np.minimum(self._must_run + self._supply, LARGEST)
        balances, supply = (presolved(rounded(table)) for table in (self.balances - self._must_run, supply))
        return self._unchecked(power_flow=False, balances=balances, supply=supply)

    @property
    def _has_reactances(self) -> bool:
        return self.reactance is not None or bool(np.isfinite(self._listed_modules.reactance).any())

    def _cautions(self) -> list[str]:
        if self.duplex is not None and self.traffic is None:
            return ["duplex changes nothing without traffic, since one commodity uses an edge one way at a time"]
        if self._has_reactances and not self.power_flow:
            return ["the reactances change nothing unless you give --power-flow (in Python, power_flow=True)"]
        if self._has_must_run and not self.power_flow:
            return ["must_run and must_run_cost count only with --power-flow (in Python, power_flow=True)"]
        return ["power flow changes nothing, since no edge has a reactance"] * (self.power_flow and not self._is_grid)

    @cached_property
    def _edge_sales(self) -> Sales:
        flow_costs = np.zeros(self.network.edge_count) if self.flow_cost is None else self.flow_cost
        label = partial(edge_label, self.network)
        return Sales("edge", label, self.cost, self.existing, self.limit, self.modules, self.fixed_cost, flow_costs)

    @cached_property
    def _site_sales(self) -> Sales:
        return Sales.of_sites(self.sites or ())

    @property
    def _listed_modules(self) -> Listed:
        return self._edge_sales.offered

    @cached_property
    def _site_nodes(self) -> Ints:
        return np.array([self.network.index(site.node) for site in self.sites or ()], dtype=np.int64)

    @cached_property
    def _site_signs(self) -> Ints:
        """Each site's sign: 1 if it gives, and −1 if it takes."""
        return np.array([-1 if site.takes else 1 for site in self.sites or ()], dtype=np.int64)

    @property
    def _shares(self) -> Floats:
        return np.ones((len(self.balances), len(self.sites or ()))) if self.availability is None else self.availability

    @property
    def _weights(self) -> Floats:
        return np.ones(len(self.balances)) if self.weight is None else self.weight

    @property
    def _two_way(self) -> Flags:
        return np.ones(self.network.edge_count, dtype=bool) if self.directed is None else ~self.directed

    @property
    def _duplex(self) -> Flags:
        return np.zeros(self.network.edge_count, dtype=bool) if self.duplex is None else self.duplex

    @property
    def _supply(self) -> Amounts:
        return np.broadcast_to(np.int64(0), self.balances.shape) if self.supply is None else self.supply

    @cached_property
    def _outages(self) -> tuple[tuple[int, ...], ...]:
        return self.outages or ((),) * len(self.balances)

    @property
    def _penalty(self) -> Floats:
        return np.full(self.network.node_count, np.inf) if self.shortfall_cost is None else self.shortfall_cost

    @cached_property
    def _running_prices(self) -> Floats:
        """The price of each edge's flow, each site's output and each node's shortfall, with 0 where there is none."""
        return np.r_[self._edge_sales.flow_cost, self._site_sales.flow_cost, np.nan_to_num(self._penalty, posinf=0)]

    @cached_property
    def _scale(self) -> int:
        """The power of ten that makes every amount whole, and every share of one as far as six places can."""
        tables = (
            self.balances,
            self.supply,
            self.must_run,
            self.deviation,
            self.range,
            None if self.traffic is None else self.traffic.amounts,
        )
        places = places_of(*tables, *self._edge_sales.amounts, *self._site_sales.amounts)
        if self.sites is None:
            return int(10**places)
        sizes = np.r_[self._listed_modules.capacity, self._site_sales.offered.capacity, 0]
        largest = max(float(np.abs(self.balances).sum(axis=1).max(initial=0)), float(sizes.max()))
        least_share = max(self._shares[self._shares > 0].min(initial=1), _LEAST_COUNTED_SHARE)
        with_capacities = max(most_places(largest / least_share), places)  # which are the demand over a share
        return int(10 ** min(places + share_places(self.availability), most_places(largest), with_capacities))

    @property
    def _is_priced(self) -> bool:
        """Whether there is more to a scenario than fitting it in."""
        prices = (self.sites, self.flow_cost, self.shortfall_cost)
        return any(part is not None for part in prices) or bool(self._must_run_cost)

    @property
    def _version(self) -> int:
        """The lowest format that holds it."""
        has_angles = any(part is not None for part in (self.phase_shift, self.angle_min, self.angle_max))
        has_compensation = self.reactance is not None and (self.reactance <= 0).any()
        if has_angles or self._has_must_run or has_compensation or self._is_uncertain:
            return 4
        if self.traffic is not None or self.duplex is not None:
            return 4
        if self._is_priced or self.weight is not None or self.power_flow or self._has_reactances:
            return 3
        extras = (self.modules, self.fixed_cost, self.directed, self.supply, self.safe, self.outages)
        return 1 if self._scale == 1 and not self.failures and all(extra is None for extra in extras) else 2

    @property
    def _is_papers_model(self) -> bool:
        return self._version == 1

    def _unchecked(self, **changes: Any) -> Design:
        """A copy with other values, which are already in the form in which fields are held."""
        copy = object.__new__(Design)
        copy._store(**self.__getstate__() | changes)
        return copy

    @property
    def _can_fail(self) -> Flags:
        """The edges whose failure must be survived."""
        return np.full(self.network.edge_count, bool(self.failures)) & (True if self.safe is None else ~self.safe)

    @property
    def _is_survivable(self) -> bool:
        return self.outages is not None or bool(self._can_fail.any())

    def describe(self) -> dict[str, Any]:
        largest, budgets = largest_demand(self._nominal.balances).item(), set(self.budget or ()) - {None}
        ranged = False if self.range is None else self.range.any(axis=(0, 2))
        if (traffic := self.traffic) is not None:
            largest = traffic.amounts.sum(axis=1).max(initial=0).item()
            ranged = np.isin(np.arange(self.network.node_count), [traffic.source, traffic.target])
        extras = {
            "pairs": traffic and len(traffic.source),
            "duplex_edges": None if self.duplex is None else int(self.duplex.sum()),
            "supply_nodes": None if self.supply is None else int(self.supply.any(axis=0).sum()),
            "module_sizes": self.modules and len(np.unique(self._listed_modules.capacity)),
            "fixed_costs": None if self.fixed_cost is None else int(np.count_nonzero(self.fixed_cost)),
            "one_way_edges": None if self.directed is None else int(self.directed.sum()),
            "failures": self.failures or None,
            "safe_edges": None if self.safe is None else int(self.safe.sum()),
            "outages": self.outages and sum(map(len, self.outages)),
            "sites": self.sites and len(self.sites),
            "flow_costs": None if self.flow_cost is None else int(np.count_nonzero(self.flow_cost)),
            "total_weight": None if self.weight is None else float(f"{self.weight.sum():.12g}"),
            "shortfall_nodes": None if self.shortfall_cost is None else int(np.isfinite(self.shortfall_cost).sum()),
            "power_flow_lines": int(self._is_line.sum()) if self.power_flow else None,
            "must_run_nodes": None if self.must_run is None else int(np.count_nonzero(self.must_run)),
            "deviating_nodes": None if self.deviation is None else int(self.deviation.any(axis=0).sum()),
            "budget": max(budgets, default=None),  # type: ignore[type-var]
            "range_nodes": None if self.range is None else int(np.sum(ranged)),
        }
        return super().describe() | {
            "scenarios": len(self.balances),
            "terminals": int((self.balances.any(axis=0) | ranged).sum()),
            "largest_supply": round(largest, 6),
            **{key: value for key, value in extras.items() if value is not None},
        }


@dataclass(frozen=True, init=False, eq=False)
class DesignSolution(Record):
    """What to install, and how each scenario then flows. Amounts are integers if they are all whole.

    Attributes
    ----------
    capacity
        The new capacity on each edge. What its modules leave of that is units.
    flows
        A row per scenario and a column per edge: positive from source to target, negative the other way.
        Of a set, they are the nominal scenario's, or those of some member of a range.
        These are the flows with no failure; `rnd.design.reroute` gives those after one.
        A solution made by hand may leave it out. `rnd.solve` gives it, unless time runs out on such a start.
    modules
        For each edge, an array with a count for each module that it offers. None stands for no modules at all.
    site_capacity, site_modules
        The same for the sites.
    site_output
        A row per scenario and a column per site: what it gives, or takes.
    shortfall
        A row per scenario and a column per node: the demand that is not served.
    building_cost, running_cost
        The two parts of the objective. These and the four before them are None where they do not apply.
    angles
        Under power flow, a row per scenario and a column per node, in units of amount times reactance.
    spare_edges
        The positions of edges that an uncertainty set's proof can do without. Only a network with many meshes has
        them. They are a hint: the check leaves them out to be quick, and takes nothing on trust.
    routes
        With traffic, in place of `flows`: for each scenario, its `{"source", "target", "edges", "amount"}`, with the
        edges' positions from source to target. They hold to a millionth of each capacity and amount.
    """

    capacity: Amounts
    flows: Amounts | None
    # These defaults also serve pickles from before the fields existed.
    modules: tuple[Ints, ...] | None = None
    site_capacity: Amounts | None = None
    site_modules: tuple[Ints, ...] | None = None
    site_output: Amounts | None = None
    shortfall: Amounts | None = None
    building_cost: float | None = None
    running_cost: float | None = None
    angles: Floats | None = None
    spare_edges: Ints | None = None
    routes: tuple[Routes, ...] | None = None

    def __init__(
        self,
        capacity: ArrayLike,
        flows: ArrayLike | None = None,
        modules: Iterable[ArrayLike] | None = None,
        *,
        site_capacity: ArrayLike | None = None,
        site_modules: Iterable[ArrayLike] | None = None,
        site_output: ArrayLike | None = None,
        shortfall: ArrayLike | None = None,
        building_cost: float | None = None,
        running_cost: float | None = None,
        angles: ArrayLike | None = None,
        spare_edges: ArrayLike | None = None,
        routes: Iterable[Iterable[Mapping[str, Any]]] | None = None,
    ) -> None:
        def sizes(given: Any, name: str) -> Amounts:
            return presolved(rounded(numbers(given, None, name + "[{}]", signed=True, most=4 * LARGEST)))

        def total(given: Any, name: str) -> float | None:
            return None if given is None else float(numbers([given], 1, name, most=math.inf)[0])

        amounts = sizes(capacity, "capacity")
        self._store(
            capacity=amounts,
            flows=None if flows is None else fields.flow_table(flows, len(amounts), "flows"),
            modules=None if modules is None else fields.module_counts(modules, "modules", "edge"),
            site_capacity=None if site_capacity is None else sizes(site_capacity, "site_capacity"),
            site_modules=None if site_modules is None else fields.module_counts(site_modules, "site_modules", "site"),
            site_output=None if site_output is None else fields.flow_table(site_output, None, "site_output"),
            shortfall=None if shortfall is None else fields.flow_table(shortfall, None, "shortfall"),
            building_cost=total(building_cost, "building_cost"),
            running_cost=total(running_cost, "running_cost"),
            angles=None if angles is None else fields.flow_table(angles, None, "angles").astype(float),
            spare_edges=None if spare_edges is None else whole_numbers(spare_edges, None, "spare_edges[{}]"),
            routes=None if routes is None else checked_routes(routes),
        )

    def __str__(self) -> str:
        where = f"on {np.count_nonzero(self.capacity)} of {len(self.capacity)} edges"
        total = amount_text(self.capacity.sum())
        modules = sum(int(counts.sum()) for counts in self.modules or ())
        text = f"a capacity of {total}, with {modules} modules, {where}" if modules else f"{total} units {where}"
        if (sites := self.site_capacity) is not None:
            text += f", and {amount_text(sites.sum())} at {np.count_nonzero(sites)} of {len(sites)} sites"
        if self.building_cost is not None and self.running_cost is not None:
            text += f"; {self.building_cost:,.10g} to build and {self.running_cost:,.10g} to run"
        if self.shortfall is not None and (short := int(self.shortfall.any(axis=0).sum())):
            text += f"; some demand is not served at {short} node{'s' * (short > 1)}"
        return text
