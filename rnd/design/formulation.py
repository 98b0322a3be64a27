"""The flow formulation (1)–(5), the proximity model (9)–(16) on top of it, and the cut-set formulation."""

import numpy as np
import scipy.sparse as sp

from rnd.arrays import Floats, Ints
from rnd.design.bounds.rows import Rows
from rnd.design.instance import Instance
from rnd.design.routing import route_all
from rnd.mip.model import LinearModel, ModelBuilder, each, repeated
from rnd.run import Run


def flow_model(instance: Instance, rows: Rows | None = None) -> LinearModel:
    builder = _routing(instance, instance.cost, instance.ceiling - instance.existing)
    if rows is not None:
        builder.rows(capacity=rows.matrix, lower=-rows.slack(instance.existing))
    return builder.build()


def cut_set_model(instance: Instance, rows: Rows) -> LinearModel:
    """Capacities alone, under some of the cut-set rows."""
    builder = ModelBuilder()
    most = instance.ceiling - instance.existing
    builder.variables("capacity", instance.edge_count, cost=instance.cost, upper=most, integer=True)
    builder.rows(capacity=rows.matrix, lower=-rows.slack(instance.existing))
    return builder.build()


def relaxation_model(instance: Instance) -> LinearModel:
    """Without the implied ceilings, which rows that users add could make wrong."""
    return _routing(instance, instance.cost, instance.limit).build()


def proximity_model(instance: Instance, installed: Ints, theta: float, penalty: float) -> LinearModel:
    """Looks near `installed` for a design that is at least `theta` cheaper. `stay` is the paper's z."""
    used = installed > 0
    most = np.where(used, installed, instance.ceiling - instance.existing)  # (13)
    builder = _routing(instance, np.where(used, -1.0, 1.0), most)  # (9)
    builder.variables("stay", 1, cost=penalty, upper=1, integer=True)  # (16)
    # (10), in units of theta so that solvers' tolerances cannot swallow it
    builder.rows(capacity=instance.cost / theta, stay=[-1.0], upper=instance.cost @ installed / theta - 1)
    return builder.build()


def as_point(model: LinearModel, instance: Instance, flows: Ints, **others: float) -> Floats:
    forward, backward = np.maximum(flows.T, 0), np.maximum(-flows.T, 0)
    return model.point(capacity=instance.installed(flows), forward=forward, backward=backward, **others)


def as_flows(run: Run, model: LinearModel, instance: Instance, values: Floats) -> Ints:
    """Whole flows within a solver's capacities. Its own flows may be fractional, or a tolerance short."""
    return route_all(run, instance, instance.existing + model.part(values, "capacity"))


def _routing(instance: Instance, objective: Floats, most: Ints | Floats) -> ModelBuilder:
    scenarios, edges = instance.scenario_count, instance.edge_count
    builder = ModelBuilder()
    builder.variables("capacity", edges, cost=objective, upper=most, integer=True)  # (1), (5)
    builder.variables("forward", (scenarios, edges))  # (4)
    builder.variables("backward", (scenarios, edges))
    outflow = each(scenarios, instance.incidence)
    builder.equations(instance.balances, forward=outflow, backward=-outflow)  # (2), with the sign of the prose
    both, installed = sp.eye_array(scenarios * edges), repeated(scenarios, sp.eye_array(edges))
    builder.rows(forward=both, backward=both, capacity=-installed, upper=np.tile(instance.existing, scenarios))  # (3)
    return builder
