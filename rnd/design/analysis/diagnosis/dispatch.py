"""A design with running costs as one graph, for checks and reports. Amounts here are counted, as in `blockages`."""

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.design.analysis.diagnosis.supplies import available, sheddable
from rnd.design.data.amounts import counted
from rnd.design.problem import Design
from rnd.graphs.mincost import cheapest_flow
from rnd.network import incidence


class Arcs:
    """Of all the edges, the sites, each node's shortfall and each node's supply, it has those `kept` that are of use.

    All but the edges have one end at an extra node, the hub.
    """

    def __init__(self, problem: Design, edges: Ints | Floats, sites: Ints | Floats, scale: int) -> None:
        network, nodes, gives = problem.network, np.arange(problem.network.node_count), problem._site_signs > 0
        self._problem, self._edges, self._sites, self.scale, self.hub = problem, edges, sites, scale, len(nodes)
        penalty = np.full(len(nodes), np.inf) if problem.shortfall_cost is None else problem.shortfall_cost
        has_supply = np.zeros(len(nodes), dtype=bool) if problem.supply is None else problem.supply.any(axis=0)
        may_shed = np.isfinite(penalty) & (problem.balances.min(axis=0, initial=0) < 0)
        self.kept = kept = np.flatnonzero(np.r_[edges > 0, sites > 0, may_shed, has_supply])
        self.tail = np.r_[network.tail, np.where(gives, self.hub, problem._site_nodes), [self.hub] * 2 * len(nodes)][
            kept
        ]
        self.head = np.r_[network.head, np.where(gives, problem._site_nodes, self.hub), nodes, nodes][kept]
        self.toll = np.r_[problem._edge_sales.flow_cost, problem._site_sales.flow_cost, penalty, 0 * nodes][kept]
        self.is_supply = kept >= len(edges) + len(sites) + len(nodes)
        self.incidence = incidence(self.hub + 1, self.tail, self.head)

    def label(self, position: int) -> str:
        """Of one among all, kept or not."""
        problem, site = self._problem, position - len(self._edges)
        if site < len(self._sites):
            return problem._edge_sales.label(position) if site < 0 else problem._site_sales.label(site)
        is_supply, node = divmod(site - len(self._sites), self.hub)
        return f"the {'supply' if is_supply else 'shortfall'} at node {problem.network.nodes[node]!r}"

    def ranges(self, scenarios: Ints) -> tuple[Ints, Ints]:
        """The least and the most flow, scenario by arc."""
        problem, scale = self._problem, self.scale
        balances, edges = counted(problem.balances[scenarios], scale), self.kept[self.kept < len(self._edges)]
        own = np.tile(self._edges[edges].astype(np.int64), (len(scenarios), 1))
        for row, q in enumerate(scenarios.tolist() if problem.outages else ()):
            own[row, np.isin(edges, problem.outages[q])] = 0  # type: ignore[index]
        supply = 0 * balances if problem.supply is None else counted(problem.supply[scenarios], scale)
        others = np.hstack([available(problem, self._sites, scenarios), sheddable(problem, balances), supply])
        others = others[:, self.kept[len(edges) :] - len(self._edges)]
        two_way = True if problem.directed is None else ~problem.directed[edges]
        return np.hstack([-own * two_way, 0 * others]), np.hstack([own, others])

    def cheapest(self, scenarios: Ints) -> Ints | None:
        """Scenario by arc, or None if one cannot be served."""
        tail, head = np.r_[self.tail, self.head], np.r_[self.head, self.tail]
        cost = np.tile(self.toll, 2)
        balances, (least, most) = counted(self._problem.balances[scenarios], self.scale), self.ranges(scenarios)
        flows = np.zeros_like(most)
        for row, balance in enumerate(balances):
            room = np.minimum(np.r_[most[row], -least[row]], np.abs(balance).sum())
            if (flow := cheapest_flow(tail, head, room, cost, np.r_[balance, -balance.sum()])) is None:
                return None
            flows[row] = flow[: len(self.tail)] - flow[len(self.tail) :]
        return flows

    def in_parts(self, flows: Ints) -> list[Ints]:
        """By edge, by site, and the shortfall by node."""
        whole = np.zeros((len(flows), len(self._edges) + len(self._sites) + 2 * self.hub), dtype=np.int64)
        whole[:, self.kept] = flows
        return np.split(whole, np.cumsum([len(self._edges), len(self._sites), self.hub]), axis=1)[:3]
