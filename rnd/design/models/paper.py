"""The paper's flow formulation (1)–(5), and its proximity model (9)–(16)."""

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Floats, Ints
from rnd.design.instance.instance import Instance
from rnd.design.models.purchases import Purchases
from rnd.mip.model import LinearModel, ModelBuilder, each, repeated

_LARGEST_FOR_SIMPLEX = 10_000  # edges x scenarios


def flow_model(purchases: Purchases) -> LinearModel:
    builder = ModelBuilder()
    purchases.add_to(builder)  # (1), (5)
    add_flows(builder, purchases, purchases.instance)
    return builder.build()


def proximity_model(purchases: Purchases, bought: Floats, theta: float, penalty: float) -> LinearModel:
    """Looks near `bought` for a design that is at least `theta` cheaper. `stay` is the paper's z."""
    used, builder = bought > 0, ModelBuilder()
    purchases.add_to(builder, np.where(used, -1.0, 1.0), np.where(used, bought, purchases.upper))  # (9), (13)
    add_flows(builder, purchases, purchases.instance)
    builder.variables("stay", 1, cost=penalty, upper=1, integer=True)  # (16)
    # (10), in units of theta so that solvers' tolerances cannot swallow it
    builder.rows(bought=purchases.cost / theta, stay=[-1.0], upper=purchases.cost @ bought / theta - 1)
    return builder.build()


def add_flows(builder: ModelBuilder, purchases: Purchases, routed: Instance, *, bounded: bool = False) -> None:
    """Adds a flow for each of `routed`'s scenarios. With `bounded`, every variable has an upper bound."""
    scenarios, edges, measure = routed.scenario_count, routed.edge_count, purchases.measure
    most = purchases.instance.ceiling / measure if bounded else np.inf
    builder.variables("forward", (scenarios, edges), upper=most)  # (4)
    builder.variables("backward", (scenarios, edges), upper=np.where(routed.directed, 0, most))
    outflow, least = each(scenarios, routed.incidence), routed.balances / measure
    sent = least if routed.supply is None else least + routed.supply / measure
    builder.rows(lower=least, upper=sent, forward=outflow, backward=-outflow)  # (2), with the sign of the prose
    both, installed = sp.eye_array(scenarios * edges), repeated(scenarios, purchases.provides / measure)
    existing = np.tile(routed.existing / measure, scenarios)
    builder.rows(forward=both, backward=both, bought=-installed, upper=existing)  # (3)


def as_point(model: LinearModel, purchases: Purchases, flows: Ints, **others: float) -> Floats:
    forward, backward = np.maximum(flows.T, 0) / purchases.measure, np.maximum(-flows.T, 0) / purchases.measure
    bought = purchases.point(purchases.instance.installed(flows))
    return model.point(bought=bought, forward=forward, backward=backward, **others)


def as_capacity(model: LinearModel, purchases: Purchases, values: Floats) -> Ints:
    """Each edge's total capacity in a MIP's solution."""
    new = purchases.provides @ np.rint(model.part(values, "bought"))
    return purchases.instance.existing + np.rint(new).astype(np.int64)


def suits_interior_point(instance: Instance) -> bool:
    return instance.size > _LARGEST_FOR_SIMPLEX
