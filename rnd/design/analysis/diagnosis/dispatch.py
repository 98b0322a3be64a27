"""A design with running costs as one graph, for checks and reports. Amounts here are counted, as in `blockages`."""

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.design.analysis.diagnosis.supplies import available, sheddable
from rnd.design.data.amounts import counted
from rnd.design.problem import Design
from rnd.graphs.mincost import cheapest_flow
from rnd.network import incidence


class Arcs:
    """The arcs `kept`, as being of use, among the edges, the sites, and each node's shortfall and supply.

    All but the edges have one end at an extra node, the super-source.
    """

    def __init__(self, problem: Design, edges: Ints | Floats, sites: Ints | Floats, scale: int) -> None:
        network, nodes, gives = problem.network, np.arange(problem.network.node_count), problem._site_signs > 0
        self._problem, self._edges, self._sites, self.scale = problem, edges, sites, scale
        self.super_source = source = len(nodes)
        penalty, has_supply = problem._penalty, problem._supply.any(axis=0)
        may_shed = np.isfinite(penalty) & (problem.balances.min(axis=0, initial=0) < 0)
        self.kept = kept = np.flatnonzero(np.r_[edges > 0, sites > 0, may_shed, has_supply])
        self.tail = np.r_[network.tail, np.where(gives, source, problem._site_nodes), [source] * 2 * len(nodes)][kept]
        self.head = np.r_[network.head, np.where(gives, problem._site_nodes, self.super_source), nodes, nodes][kept]
        self.unit_cost = np.r_[problem._edge_sales.flow_cost, problem._site_sales.flow_cost, penalty, 0 * nodes][kept]
        self.is_supply = kept >= len(edges) + len(sites) + len(nodes)
        self.incidence = incidence(self.super_source + 1, self.tail, self.head)

    def label(self, position: int) -> str:
        """Names an arc by its position among all, kept or not."""
        problem, site = self._problem, position - len(self._edges)
        if site < len(self._sites):
            return problem._edge_sales.label(position) if site < 0 else problem._site_sales.label(site)
        is_supply, node = divmod(site - len(self._sites), self.super_source)
        return f"the {'supply' if is_supply else 'shortfall'} at node {problem.network.nodes[node]!r}"

    def ranges(self, scenarios: Ints) -> tuple[Ints, Ints]:
        """The least and the most flow, scenario by arc."""
        problem, scale = self._problem, self.scale
        balances, edges = counted(problem.balances[scenarios], scale), self.kept[self.kept < len(self._edges)]
        own = np.tile(self._edges[edges].astype(np.int64), (len(scenarios), 1))
        for row, q in enumerate(scenarios.tolist() if problem.outages else ()):
            own[row, np.isin(edges, problem._outages[q])] = 0
        supply = counted(problem._supply[scenarios], scale)
        others = np.hstack([available(problem, self._sites, scenarios), sheddable(problem, balances), supply])
        others = others[:, self.kept[len(edges) :] - len(self._edges)]
        return np.hstack([-own * problem._two_way[edges], 0 * others]), np.hstack([own, others])

    def cheapest(self, scenarios: Ints) -> Ints | None:
        """The cheapest flows, scenario by arc, or None if some scenario cannot be served."""
        tail, head = np.r_[self.tail, self.head], np.r_[self.head, self.tail]
        cost = np.tile(self.unit_cost, 2)
        balances, (least, most) = counted(self._problem.balances[scenarios], self.scale), self.ranges(scenarios)
        flows = np.zeros_like(most)
        for row, balance in enumerate(balances):
            room = np.minimum(np.r_[most[row], -least[row]], np.abs(balance).sum())
            if (flow := cheapest_flow(tail, head, room, cost, np.r_[balance, -balance.sum()])) is None:
                return None
            flows[row] = flow[: len(self.tail)] - flow[len(self.tail) :]
        return flows

    def in_parts(self, flows: Ints) -> list[Ints]:
        """Splits flows into the edges', the sites', and the nodes' shortfall."""
        every_arc = np.zeros((len(flows), len(self._edges) + len(self._sites) + 2 * self.super_source), dtype=np.int64)
        every_arc[:, self.kept] = flows
        return np.split(every_arc, np.cumsum([len(self._edges), len(self._sites), self.super_source]), axis=1)[:3]
