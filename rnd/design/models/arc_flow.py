"""The arc-flow formulation with unit flow costs and availability, and only the variables that can be of use."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Floats, Ints
from rnd.design.instance.flow_costs import with_free_edges_built
from rnd.design.instance.instance import Instance
from rnd.design.models.linking import most_carried
from rnd.design.models.purchases import STEP_BINARIES, Purchases
from rnd.mip.model import LinearModel, ModelBuilder, each


class ArcFlowModel:
    """The formulation. Its block `flow` is scenario by arc: every edge forwards, then two-way ones backwards.

    Every variable has an upper bound. A `strong` model has the rows of `links` too.
    """

    def __init__(self, instance: Instance, *, strong: bool = True) -> None:
        self.instance, self._strong = instance, strong
        self.purchases = Purchases(with_free_edges_built(instance), STEP_BINARIES * strong, strong=strong)
        self.edge = np.r_[np.arange(instance.edge_count), np.flatnonzero(~instance.directed)]
        self.sign = np.where(np.arange(len(self.edge)) < instance.edge_count, 1, -1)
        self._is_integral = instance.balances.dtype.kind == "i"
        self.least_flow = self._is_integral / self.purchases.measure
        self.linking_rows = np.arange(0)
        """The positions of the linking constraints once it is built. Integer solutions can do without them."""

    @cached_property
    def _most(self) -> Ints:
        """The most that each scenario can put on each edge."""
        instance = self.instance
        ceilings = [instance.available(instance.ceiling, q) for q in range(instance.scenario_count)]
        if not self._is_integral and (stage := instance.second_stage) is not None:
            ceilings = list(stage.shares[stage.profile].T * instance.ceiling + self._rounding * (stage.profile > 0))
        return np.minimum(most_carried(instance).T, ceilings)

    @property
    def _rounding(self) -> float:
        """The most that rounding adds to a share."""
        return 0.501 * (self.instance.second_stage is not None and self.instance.second_stage.is_rounded)

    def builder(self) -> ModelBuilder:
        instance, purchases, builder = self.instance, self.purchases, ModelBuilder()
        scenarios, measure, stage = instance.scenario_count, purchases.measure, instance.second_stage
        purchases.add_to(builder)
        cost = 0.0 if stage is None else np.outer(stage.weight, stage.unit_cost[self.edge] * measure)
        builder.variables("flow", (scenarios, len(self.edge)), cost=cost, upper=self._most[:, self.edge] / measure)
        least = instance.balances / measure
        most = least if instance.supply is None else least + instance.supply / measure
        if not self._is_integral:  # means do not quite add up
            least, most = least - 1e-12 * np.abs(least).max(), most + 1e-12 * np.abs(least).max()
        builder.rows(lower=least, upper=most, flow=each(scenarios, instance.incidence[:, self.edge] * self.sign))
        self._add_capacities(builder)
        first = builder.height
        if self._strong:
            self._add_linking_rows(builder)
        self.linking_rows = np.arange(first, builder.height)
        return builder

    def _add_capacities(self, builder: ModelBuilder) -> None:
        instance, purchases, stage = self.instance, self.purchases, self.instance.second_stage
        sold = np.flatnonzero(np.diff(purchases.provides.indptr))
        q, edge = (index.ravel() for index in np.meshgrid(np.arange(instance.scenario_count), sold, indexing="ij"))
        existing = purchases.instance.existing[edge]
        share = np.ones(len(edge)) if stage is None else stage.shares[stage.profile[edge], q]
        rows = np.flatnonzero(self._most[q, edge] > share * existing)
        q, edge, share, existing = q[rows], edge[rows], share[rows], existing[rows]
        installed = sp.csr_array(sp.diags_array(share) @ purchases.provides[edge])
        # Shares are rounded to integers. Where that changes nothing, this takes away the floats' own error.
        is_exact = self._has_integer_parts(edge, share) & (self._is_integral or not self._rounding)
        builder.is_rounded |= not (self._is_integral and is_exact.all())
        exact = np.repeat(is_exact, np.diff(installed.indptr))
        installed.data = np.where(exact, np.rint(installed.data), installed.data)
        there = np.where(is_exact, np.rint(share * existing), share * existing + self._rounding)
        builder.rows(flow=self.carried(q, edge), bought=-installed / purchases.measure, upper=there / purchases.measure)

    def _has_integer_parts(self, edge: Ints, share: Floats) -> np.ndarray:
        purchases = self.purchases
        parts = share[:, None] * np.column_stack([purchases.instance.existing[edge], purchases.capacity[edge]])
        return np.asarray((np.abs(parts - np.rint(parts)) <= 1e-15 * parts).all(axis=1))

    def _add_linking_rows(self, builder: ModelBuilder) -> None:
        """Links flows to openings, on edges that have no purchases to hold them back and on those to be opened."""
        purchases = self.purchases
        unsold = np.flatnonzero(np.diff(purchases.provides.indptr)[purchases.links.edge] == 0)
        own = np.flatnonzero((np.diff(purchases.opened.indptr) > 0) & (self.instance.existing == 0))
        own = own[(self._most[:, own] < self._most[:, own].max(axis=0, initial=0)).any(axis=0)]
        edges = np.r_[purchases.links.edge[unsold], own]
        opened = sp.vstack([purchases.links.ways[unsold] @ purchases.opened, purchases.opened[own]], format="csr")
        q, row = np.nonzero(self._most[:, edges] > 0)
        most = sp.diags_array(self._most[q, edges[row]] / purchases.measure)
        builder.rows(flow=self.carried(q, edges[row]), bought=-most @ opened[row], upper=0)

    def carried(self, scenario: Ints, edge: Ints) -> sp.csr_array:
        """A row over `flow` for each pair: the edge's flow in the scenario, either way."""
        arcs, back = len(self.edge), np.full(self.instance.edge_count, -1)
        back[self.edge[self.sign < 0]] = np.flatnonzero(self.sign < 0)
        two_way = np.flatnonzero(back[edge] >= 0)
        rows = np.r_[np.arange(len(edge)), two_way]
        columns = arcs * scenario[rows] + np.r_[edge, back[edge[two_way]]]
        return sp.csr_array(
            (np.ones(len(rows)), (rows, columns)), shape=(len(edge), arcs * self.instance.scenario_count)
        )

    def point(self, model: LinearModel, flows: Ints) -> Floats:
        purchases = self.purchases
        flow = np.maximum(flows[self.edge].T * self.sign, 0) / purchases.measure
        return model.point(bought=purchases.point(purchases.instance.installed(flows)), flow=flow)

    def buying(self, model: LinearModel, capacity: Ints) -> Floats:
        """A point that buys these total capacities, and has no flows."""
        instance = self.purchases.instance
        return model.point(bought=self.purchases.point(np.maximum(capacity - instance.existing, 0)))

    def capacity(self, model: LinearModel, values: Floats) -> Ints:
        """Each edge's total capacity in a MIP's solution."""
        purchases, bought = self.purchases, model.part(values, "bought")
        bought = np.where(model.part(model.integer, "bought"), np.rint(bought), bought)  # type: ignore[arg-type]
        return purchases.instance.existing + np.rint(purchases.provides @ bought).astype(np.int64)
