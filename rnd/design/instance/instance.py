"""A design problem as bare arrays: what the methods work on, for the entire graph or a part of it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design.data.amounts import largest_demand
from rnd.design.instance.second_stage import SecondStage
from rnd.design.instance.step_costs import StepCosts
from rnd.graphs.adjacency import Adjacency, Layout, adjacency_of, layout_of
from rnd.graphs.clusters import Clusters, random_clusters
from rnd.graphs.mincost import guiding_costs, net_outflow
from rnd.network import incidence

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_SMALL_PART = 400  # nodes
_LARGE = 8000  # nodes
_MANY_SCENARIOS = 48
_MANY_PLAIN_SCENARIOS = 200  # the paper's instances draw theirs at random, so that most of them bind
_MANY_PLAIN_SCENARIOS_PER_NODE = 4
_EDGE_FIELDS = ("tail", "head", "cost", "existing", "limit", "directed", "can_fail")


class Scenario(NamedTuple):
    balance: Ints
    supply: Ints | None = None


@dataclass(frozen=True, eq=False)
class Instance:
    """A network design in integers. Its `flows` are edge by scenario, and positive from tail to head.

    With step costs, `cost` is a price per unit of load that is nowhere above them. With none, it is the price.
    An instance with a second stage has no supply: its sources are edges from a super-source. Only code that names
    the stage may be given one.
    """

    tail: Ints
    head: Ints
    cost: Floats
    existing: Ints
    limit: Floats
    directed: Flags
    balances: Ints
    supply: Ints | None = None
    step_costs: StepCosts | None = None
    second_stage: SecondStage | None = None
    can_fail: Flags | None = None
    """By edge: whether its failure is a contingency. It is None only if there are neither failures nor outages."""
    most_moved: int = 0
    """The most that scenarios which are not listed can move: the other members of an uncertainty set, or traffic."""

    @property
    def node_count(self) -> int:
        return int(self.balances.shape[1])

    @property
    def edge_count(self) -> int:
        return len(self.tail)

    @property
    def scenario_count(self) -> int:
        return len(self.balances)

    @property
    def size(self) -> int:
        return self.edge_count * self.scenario_count

    @cached_property
    def is_plain(self) -> bool:
        """Whether this is the paper's model."""
        return self.step_costs is None and self.supply is None and self.second_stage is None and not self.directed.any()

    @cached_property
    def is_local(self) -> bool:
        """Whether small parts of the graph hold most of its cycles, as on a map, and so can be worked on alone."""
        label, usable = self.clusters(_SMALL_PART, np.random.default_rng(0)).label, self.is_route
        is_inner = (label[self.tail] == label[self.head])[usable]
        return bool(is_inner.sum() - (self.node_count - label.max() - 1) >= np.count_nonzero(~is_inner))

    @cached_property
    def is_route(self) -> Flags:
        """Whether each edge can join two places."""
        return self.ceiling > 0 if self.second_stage is None else (self.ceiling > 0) & ~self.second_stage.is_artificial

    @property
    def stage(self) -> SecondStage:
        """The second stage, for code that needs one."""
        assert self.second_stage is not None
        return self.second_stage

    @property
    def super_source(self) -> int | None:
        return self.node_count - 1 if self.second_stage is not None and self.second_stage.is_artificial.any() else None

    @property
    def has_one_flow(self) -> bool:
        return self.scenario_count == 1 and self.can_fail is None and not self.most_moved

    @property
    def contingencies(self) -> Flags:
        return np.zeros(self.edge_count, dtype=bool) if self.can_fail is None else self.can_fail

    @property
    def has_many_scenarios(self) -> bool:
        """Whether most scenarios will fit in what a few have paid for, so that only those need be active."""
        many = max(_MANY_PLAIN_SCENARIOS_PER_NODE * self.node_count, _MANY_PLAIN_SCENARIOS)
        return self.scenario_count > (many if self.is_plain and self.can_fail is None else _MANY_SCENARIOS)

    @property
    def is_large(self) -> bool:
        """Whether a min-cost flow on the entire graph is too slow to be the everyday tool."""
        return self.node_count > _LARGE

    @property
    def has_tiles(self) -> bool:
        return self.is_large and self.is_local

    @property
    def demand_order(self) -> Ints:
        """The scenarios, with those first that are the likeliest to need what no other does."""
        return np.argsort(np.minimum(self.balances, 0).sum(axis=1), kind="stable")

    @cached_property
    def largest_supply(self) -> int:
        """The most that any scenario moves."""
        return max(int(largest_demand(self.balances)), self.most_moved)

    @cached_property
    def typical_amount(self) -> float:
        """The median amount that a node gives or takes."""
        return float(np.median(np.abs(self.balances[self.balances != 0]))) if self.balances.any() else 1.0

    @cached_property
    def ceiling(self) -> Ints:
        """The most that each edge may carry or, without a cycle, ever needs to."""
        most: Ints | int = self.largest_supply
        if self.second_stage is not None:
            most = self.second_stage.reach(np.ceil(np.maximum(self.balances, 0).sum(axis=1)))
        useful = np.where(self.tail == self.head, 0, np.maximum(most - self.existing, 0))
        return self.existing + np.minimum(self.limit, useful).astype(np.int64)

    @cached_property
    def incidence(self) -> csr_array:
        return incidence(self.node_count, self.tail, self.head)

    @cached_property
    def adjacency(self) -> Adjacency:
        return adjacency_of(self.node_count, self.tail, self.head)

    @cached_property
    def layout(self) -> Layout:
        return layout_of(self.node_count, self.tail, self.head)

    @cached_property
    def integer_cost(self) -> Ints:
        return guiding_costs(self.cost, self.node_count + 1)

    @cached_property
    def steps(self) -> StepCosts:
        """The step costs, or ones that say the same as `cost`."""
        if self.step_costs is not None:
            return self.step_costs
        ones = np.ones((self.edge_count, 1), dtype=np.int64)
        return StepCosts.of(ones, self.cost[:, None], np.zeros(self.edge_count), self.limit, self.largest_supply)

    @cached_property
    def opening_cost(self) -> Floats:
        """The least that each edge costs if it gets anything."""
        return self.spend(np.ones(self.edge_count, dtype=np.int64))

    @cached_property
    def is_flat(self) -> Flags:
        """Whether opening each edge pays for all that it can get."""
        useful = self.ceiling - self.existing
        return (useful > 0) & (self.spend(useful) == self.opening_cost)

    @cached_property
    def is_free(self) -> Flags:
        return self.is_flat & (self.opening_cost == 0)

    @cached_property
    def first_step(self) -> Ints:
        """The least new capacity that each edge can get, or 1 if it can get none."""
        return np.maximum(self.paid_for(self.existing + 1) - self.existing, 1)

    @cached_property
    def lengths(self) -> Floats:
        """The opening costs as lengths. None is 0, since a cluster would else swallow all that is free."""
        price = self.opening_cost
        return price + (np.median(price[price > 0]) if price.any() else 1.0) / 100

    def clusters(self, size: int, rng: np.random.Generator) -> Clusters:
        usable = self.is_route
        return random_clusters(self.node_count, self.tail[usable], self.head[usable], self.lengths[usable], size, rng)

    def scenario(self, q: int) -> Scenario:
        return Scenario(self.balances[q], None if self.supply is None else self.supply[q])

    def loads(self, flows: Ints) -> Ints:
        """The total capacity that these flows need, or the existing one if that is more."""
        load = np.abs(flows).max(axis=1, initial=0) if self.second_stage is None else self.second_stage.load(flows)
        return np.maximum(load, self.existing)

    def installed(self, flows: Ints) -> Ints:
        """The load that these flows put on new capacity."""
        return self.loads(flows) - self.existing

    def usable(self, installed: Ints) -> Ints:
        """The total capacity that costs no more than these loads do."""
        paid = self.paid_for(self.existing + installed)
        return np.where(self.is_free | (self.is_flat & (installed > 0)), np.maximum(paid, self.ceiling), paid)

    def available(self, capacity: Ints, q: int) -> Ints:
        return capacity if self.second_stage is None else self.second_stage.available(capacity, q)

    def spend(self, installed: Ints) -> Floats:
        return self.cost * installed if self.step_costs is None else self.step_costs.step(installed)[1]

    def price(self, flows: Ints) -> float:
        return float(self.spend(self.installed(flows)).sum()) + self.running_cost(flows)

    def running_cost(self, flows: Ints) -> float:
        return 0.0 if self.second_stage is None else self.second_stage.running_cost(flows)

    def paid_for(self, load: Ints) -> Ints:
        """The total capacity that comes with carrying a load."""
        if self.step_costs is None:
            return np.maximum(load, self.existing)
        return self.existing + self.step_costs.step(np.minimum(load - self.existing, self.limit).astype(np.int64))[0]

    def only(self, edges: Ints) -> Instance:
        """The same scenarios on some of the edges."""
        step_costs = None if self.step_costs is None else self.step_costs.only(edges)
        second_stage = None if self.second_stage is None else self.second_stage.only(edges)
        columns = {name: getattr(self, name)[edges] for name in _EDGE_FIELDS if getattr(self, name) is not None}
        return replace(self, step_costs=step_costs, second_stage=second_stage, **columns)

    def on_own_nodes(self, edges: Ints) -> Instance:
        """Some of the edges, with only the nodes at their ends."""
        nodes, ends = np.unique(np.r_[self.tail[edges], self.head[edges]], return_inverse=True)
        supply, (tail, head) = None if self.supply is None else self.supply[:, nodes], ends.reshape(2, -1)
        return replace(self.only(edges), tail=tail, head=head, balances=self.balances[:, nodes], supply=supply)

    def localised(self) -> tuple[Instance, Ints]:
        """The same instance with neighbours close together in memory, and each edge's former position."""
        number = self.layout.number
        nodes, tail, head = np.argsort(number), number[self.tail], number[self.head]
        edges = np.lexsort((np.maximum(tail, head), np.minimum(tail, head)))
        balances = self.balances.take(nodes, axis=1)
        supply = None if self.supply is None else self.supply.take(nodes, axis=1)
        return replace(self.only(edges), tail=tail[edges], head=head[edges], balances=balances, supply=supply), edges

    def among(self, scenarios: Ints) -> Instance:
        """Some of the scenarios on the same edges."""
        supply = None if self.supply is None else self.supply[scenarios]
        second_stage = None if self.second_stage is None else self.second_stage.among(scenarios)
        return replace(self, balances=self.balances[scenarios], supply=supply, second_stage=second_stage)

    def finer(self, scale: int) -> Instance:
        """The same problem, with amounts that are `scale` times as large and costs in proportion."""
        return replace(
            self,
            balances=self.balances * scale,
            most_moved=self.most_moved * scale,
            existing=self.existing * scale,
            limit=self.limit * scale,
            supply=None if self.supply is None else self.supply * scale,
            step_costs=None if self.step_costs is None else self.step_costs.finer(scale),
        )

    def window(self, edges: Ints, flows: Ints) -> Instance:
        """The problem on some edges when the flows on all others stay as they are."""
        nodes, ends = np.unique(np.r_[self.tail[edges], self.head[edges]], return_inverse=True)
        tail, head = ends.reshape(2, -1)
        balances, supply = net_outflow(len(nodes), tail, head, flows[edges]).T, None
        if self.supply is not None:
            given = (self.incidence[nodes] @ flows).T - self.balances[:, nodes]
            balances, supply = balances - given, self.supply[:, nodes]
        return replace(self.only(edges), tail=tail, head=head, balances=balances, supply=supply)
