"""The cut-set relaxation of any design: what is bought, the direction of some scenarios, and the flows of a few."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design.instance.instance import Instance
from rnd.design.instance.requirements import Requirements, mean_requirements, requirement_forms
from rnd.design.instance.set_translation import Condition
from rnd.design.models.paper import add_flows
from rnd.design.models.purchases import STEP_BINARIES, Purchases
from rnd.mip.model import LinearModel, ModelBuilder, each, repeated

_MOST_DIVISORS = 6


class CutFamily(NamedTuple):
    """A family of cut rows: the direction across the cut, the requirements, and any direction variables."""

    way: int
    needs: Requirements | Condition
    towards: Ints
    """By arc, the column that says whether its edge is opened in its direction. -1 where there is none."""
    outages: tuple[int, ...] = ()


class CutModel:
    """The variables of the cut-set relaxation. The mean of each group in `oriented` gets a direction on each edge."""

    def __init__(self, instance: Instance, oriented: list[Ints], purchases: Purchases | None = None) -> None:
        """Builds it on its own purchases, or on another model's so that its rows can be added to that model."""
        steps = STEP_BINARIES if is_modular(instance) else 0
        is_strong = steps > 0 and not instance.most_moved  # unlisted scenarios may use edges that these cannot reach
        self.instance, self.purchases = instance, purchases or Purchases(instance, steps, strong=is_strong)
        self.existing = self.purchases.instance.existing
        self._two_way = np.flatnonzero(~instance.directed & (np.diff(self.purchases.opened.indptr) > 0))
        self.oriented = oriented if len(self._two_way) else []
        self.width = self.purchases.width + 2 * len(self._two_way) * len(self.oriented)
        """The columns that cut rows use. Flows come after them."""
        sizes, counts = np.unique(instance.steps.size[instance.steps.size > 1], return_counts=True)
        self.divisors = sizes[np.argsort(-counts, kind="stable")[:_MOST_DIVISORS]]

    def family(self, way: int, scenarios: Ints) -> CutFamily:
        """The undirected cut rows, each of which is for the most that any of these scenarios needs."""
        chosen = self.instance.among(scenarios)
        forms = requirement_forms(chosen.balances, chosen.supply, way)
        return CutFamily(way, forms, np.full(2 * chosen.edge_count, -1))

    def oriented_family(self, way: int, position: int) -> CutFamily:
        towards, count = np.full((self.instance.edge_count, 2), -1), 2 * len(self._two_way)
        towards[self._two_way] = self.purchases.width + position * count + np.arange(count).reshape(-1, 2)
        return CutFamily(way, mean_requirements(self.instance, self.oriented[position], way), towards.ravel())

    def build(self, routed: Ints) -> LinearModel:
        """Builds the model, with flows for the `routed` scenarios and no cut rows."""
        builder, count = ModelBuilder(), len(self.oriented)
        self.purchases.add_to(builder)
        builder.variables("towards", (count, len(self._two_way), 2), upper=1)
        if count:
            opened = repeated(count, self.purchases.opened[self._two_way])
            builder.rows(towards=each(count * len(self._two_way), np.ones((1, 2))), bought=-opened, upper=0)
        add_flows(builder, self.purchases, self.instance.among(routed), bounded=True)
        return builder.build()

    def point(self, loads: Ints, flows: Ints, routed: Ints) -> Floats:
        """A design's values for the variables of `build`."""
        towards = [self._directions(loads, flows, scenarios).ravel() for scenarios in self.oriented]
        own = flows[:, routed].T.ravel() / self.purchases.measure
        bought = self.purchases.point(loads - self.instance.existing)
        return np.concatenate([bought, *towards, np.maximum(own, 0), np.maximum(-own, 0)])

    def _directions(self, loads: Ints, flows: Ints, scenarios: Ints) -> Flags:
        total = flows[self._two_way][:, scenarios].sum(axis=1)
        existing = len(scenarios) * self.instance.existing[self._two_way]
        return np.column_stack([total > existing, -total > existing])

    def opening(self, values: Floats) -> Floats:
        """How far each edge is opened or, where no variable says that, how many items it gets."""
        purchases, point = self.purchases, values[: self.purchases.width]
        has_opening = np.diff(purchases.opened.indptr) > 0
        return np.where(has_opening, purchases.opened @ point, purchases.table(point).sum(axis=1))

    def capacity(self, values: Floats) -> Floats:
        """Each edge's total capacity at a point of the model."""
        return self.existing + self.purchases.provides @ np.maximum(values[: self.purchases.width], 0)


class ConnectedCutModel(CutModel):
    """A cut model of two-way edges, directed by a tree that must join some nodes, whichever way flow goes."""

    def __init__(self, instance: Instance, connecting: Instance) -> None:
        super().__init__(instance, [np.arange(1)])
        self._balance = connecting.balances[:1]

    def oriented_family(self, way: int, position: int) -> CutFamily:
        needs = requirement_forms(self._balance, None, way, divisor=int(self._balance.max()))
        return super().oriented_family(way, position)._replace(needs=needs)

    def _directions(self, loads: Ints, flows: Ints, scenarios: Ints) -> Flags:
        instance, built = self.instance, np.flatnonzero(loads > 0)
        graph = sp.csr_array((loads[built], (instance.tail[built], instance.head[built])), (instance.node_count,) * 2)
        parent, edges = breadth_first_order(graph, self._balance.argmax(), directed=False)[1], self._two_way
        tail, head, is_new = instance.tail[edges], instance.head[edges], (loads > self.existing)[edges]
        return np.column_stack([parent[head] == tail, parent[tail] == head]) & is_new[:, None]


def is_modular(instance: Instance) -> bool:
    """Whether some edge sells no single units."""
    return instance.step_costs is not None and bool((instance.step_costs.size[:, -1] == 0).any())
