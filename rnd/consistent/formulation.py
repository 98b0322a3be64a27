"""The MIP in which only the loads are whole: by Lemma 1, whole flows then exist at no more cost."""

import math

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Floats, Ints
from rnd.consistent.problem import ConsistentFlow, ConsistentSolution
from rnd.mip.for_users import Values, check_model_size, whole_values
from rnd.mip.model import LinearModel, ModelBuilder, each, repeated, solver_unit


def load_model(problem: ConsistentFlow, balances: Ints, best: float = math.inf) -> LinearModel:
    """`load` has the fixed arcs, `flow` the free ones for each scenario, and `worst` is the objective.

    An arc on which one unit costs more than `best` is closed.
    """
    is_open = problem.cost <= best * (1 + 1e-9)
    fixed, count, unit = problem.fixed, len(balances), solver_unit(problem.cost * is_open)
    outflow, cost = problem.network.incidence().tocsc(), (problem.cost * is_open)[None] / unit
    builder, capacity = ModelBuilder(), np.where(is_open, problem.capacity, 0)
    builder.variables("load", int(fixed.sum()), upper=capacity[fixed], integer=True)
    builder.variables("flow", (count, int((~fixed).sum())), upper=capacity[~fixed])
    builder.variables("worst", 1, cost=unit)
    builder.equations(balances, load=repeated(count, outflow[:, fixed]), flow=each(count, outflow[:, ~fixed]))
    builder.rows(
        load=repeated(count, cost[:, fixed]), flow=each(count, cost[:, ~fixed]), worst=-np.ones((count, 1)), upper=0
    )
    return builder.build()


def as_point(problem: ConsistentFlow, model: LinearModel, flows: Ints) -> Floats:
    worst = (flows @ problem.cost).max() / model.part(model.cost, "worst")
    return model.point(load=flows[0, problem.fixed], flow=flows[:, ~problem.fixed], worst=worst)


def as_loads(problem: ConsistentFlow, model: LinearModel, values: Floats) -> Ints:
    return np.clip(np.rint(model.part(values, "load")), 0, problem.capacity[problem.fixed]).astype(np.int64)


def exact_model(problem: ConsistentFlow) -> LinearModel:
    """The model for users, with a whole flow on every arc in every scenario."""
    count, edges, builder = len(problem.balances), problem.network.edge_count, ModelBuilder()
    check_model_size(count * edges)
    fixed = sp.eye_array(edges, format="csr")[np.flatnonzero(problem.fixed)]
    builder.variables("flow", (count, edges), upper=problem.capacity, integer=True)
    builder.variables("load", fixed.shape[0])
    builder.variables("worst", 1, cost=1)
    builder.named("conservation").equations(problem.balances, flow=each(count, problem.network.incidence()))
    builder.named("consistency").equations(
        0, flow=each(count, fixed), load=-repeated(count, sp.eye_array(fixed.shape[0]))
    )
    builder.named("scenario").rows(flow=each(count, problem.cost), worst=-np.ones((count, 1)), upper=0)
    return builder.build()


def from_values(problem: ConsistentFlow, values: Values) -> ConsistentSolution:
    return ConsistentSolution(whole_values(values, "flow", (len(problem.balances), problem.network.edge_count)))
