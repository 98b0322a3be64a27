"""The MIP in which only the loads are whole: by Lemma 1, whole flows then exist at no more cost."""

import numpy as np

from rnd.arrays import Floats, Ints
from rnd.consistent.problem import ConsistentFlow
from rnd.mip.model import LinearModel, ModelBuilder, each, repeated, solver_unit


def load_model(problem: ConsistentFlow, balances: Ints) -> LinearModel:
    """`load` has the fixed arcs, `flow` the free ones for each scenario, and `worst` is the objective."""
    fixed, count, unit = problem.fixed, len(balances), solver_unit(problem.cost)
    outflow, cost = problem.network.incidence().tocsc(), problem.cost[None] / unit
    builder = ModelBuilder()
    builder.variables("load", int(fixed.sum()), upper=problem.capacity[fixed], integer=True)
    builder.variables("flow", (count, int((~fixed).sum())), upper=problem.capacity[~fixed])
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
