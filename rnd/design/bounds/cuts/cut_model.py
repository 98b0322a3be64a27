"""A relaxation of any design: what is bought, the way that some scenarios use it, and the flows of a few."""

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Floats, Ints
from rnd.design.bounds.cuts.mir_rows import CutFamily
from rnd.design.bounds.cuts.requirements import mean_requirements, requirement_forms
from rnd.design.bounds.cuts.rows import Rows
from rnd.design.instance.instance import Instance
from rnd.design.models.formulation import add_flows
from rnd.design.models.purchases import Purchases
from rnd.mip.model import LinearModel, ModelBuilder, each, repeated

_STEPS = 4  # with a variable each
_MOST_DIVISORS = 6


class CutModel:
    """Each of `oriented` is some scenarios, whose mean has a variable for each direction of each two-way edge."""

    def __init__(self, instance: Instance, oriented: list[Ints], *, by_counts: bool = False) -> None:
        """`by_counts` gives the first steps no variables of their own: a weaker LP, but a smaller tree."""
        steps = _STEPS if is_modular(instance) and not by_counts else 0
        self.instance, self.purchases = instance, Purchases(instance, steps, strong=steps > 0)
        self._two_way = np.flatnonzero(~instance.directed & (np.diff(self.purchases.opened.indptr) > 0))
        self.oriented = oriented if len(self._two_way) else []
        self.width = self.purchases.width + 2 * len(self._two_way) * len(self.oriented)
        """The columns that cut rows use. Flows come after them."""
        sizes, counts = np.unique(instance.steps.size[instance.steps.size > 1], return_counts=True)
        self.divisors = sizes[np.argsort(-counts, kind="stable")[:_MOST_DIVISORS]]

    def view(self, way: int, scenarios: Ints) -> CutFamily:
        """Without orientation, a cut's row is for the most that any of the scenarios needs."""
        chosen = self.instance.among(scenarios)
        return CutFamily(
            way, requirement_forms(chosen.balances, chosen.supply, way), np.full(2 * chosen.edge_count, -1)
        )

    def oriented_view(self, way: int, position: int) -> CutFamily:
        towards, count = np.full((self.instance.edge_count, 2), -1), 2 * len(self._two_way)
        towards[self._two_way] = self.purchases.width + position * count + np.arange(count).reshape(-1, 2)
        return CutFamily(way, mean_requirements(self.instance, self.oriented[position], way), towards.ravel())

    def build(self, routed: Ints) -> LinearModel:
        """With flows for the `routed` scenarios."""
        builder, count = ModelBuilder(), len(self.oriented)
        self.purchases.add_to(builder)
        builder.variables("towards", (count, len(self._two_way), 2), upper=1)
        if count:
            opened = repeated(count, self.purchases.opened[self._two_way])
            builder.rows(towards=each(count * len(self._two_way), np.ones((1, 2))), bought=-opened, upper=0)
        add_flows(builder, self.purchases, self.instance.among(routed), bounded=True)
        return builder.build()

    def point(self, flows: Ints, routed: Ints) -> Floats:
        """A design's values for the variables of `build`."""
        instance, edges, towards = self.instance, self._two_way, []
        for scenarios in self.oriented:
            total, existing = flows[edges][:, scenarios].sum(axis=1), len(scenarios) * instance.existing[edges]
            towards.append(np.column_stack([total > existing, -total > existing]).ravel())
        own = flows[:, routed].T.ravel() / self.purchases.measure
        bought = self.purchases.point(instance.installed(flows))
        return np.concatenate([bought, *towards, np.maximum(own, 0), np.maximum(-own, 0)])

    def opening(self, values: Floats) -> Floats:
        """How far each edge is opened or, where no variable says that, how many items it gets."""
        purchases, point = self.purchases, values[: self.purchases.width]
        return np.where(
            np.diff(purchases.opened.indptr) > 0, purchases.opened @ point, purchases.table(point).sum(axis=1)
        )

    def capacity(self, values: Floats) -> Floats:
        """Each edge's total."""
        return self.instance.existing + self.purchases.provides @ np.maximum(values[: self.purchases.width], 0)


def is_modular(instance: Instance) -> bool:
    """Whether some edge sells no single units."""
    return instance.step_costs is not None and bool((instance.step_costs.size[:, -1] == 0).any())


def widened(rows: Rows, model: LinearModel) -> sp.csr_array:
    matrix = rows.matrix
    return sp.csr_array((matrix.data, matrix.indices, matrix.indptr), shape=(rows.height, len(model.cost)))
