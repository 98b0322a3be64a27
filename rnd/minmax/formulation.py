"""The linearised models RMCIF-A′ and RMCIF-D′."""

import math

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.minmax.check import explain_infeasible, scenario_optima
from rnd.minmax.problem import REGRET, MinMaxFlow, MinMaxSolution
from rnd.mip.for_users import Values, check_model_size, whole_values
from rnd.mip.model import LinearModel, ModelBuilder
from rnd.network import Network


def linearised_model(
    network: Network, balance: Ints, costs: Floats, offsets: Floats, lower: Ints, upper: Ints | Floats, unit: float = 1
) -> LinearModel:
    """`worst` is the objective, in the given unit."""
    builder = ModelBuilder()
    builder.variables("flow", network.edge_count, lower=lower, upper=upper, integer=True)
    builder.variables("worst", 1, cost=unit, lower=-math.inf)
    builder.named("conservation").equations(balance, flow=network.incidence())
    builder.named("scenario").rows(flow=costs / unit, worst=-np.ones((len(offsets), 1)), upper=offsets / unit)
    return builder.build()


def relaxation_model(problem: MinMaxFlow) -> LinearModel:
    has_regret = problem.criterion == REGRET and not explain_infeasible(problem)
    offsets = np.array(scenario_optima(problem), dtype=float) if has_regret else np.zeros(len(problem.costs))
    return linearised_model(problem.network, problem.balance, problem.costs, offsets, problem.lower, problem.capacity)


def exact_model(problem: MinMaxFlow) -> LinearModel:
    check_model_size(problem.network.edge_count + 1)
    return relaxation_model(problem)


def from_values(problem: MinMaxFlow, values: Values) -> MinMaxSolution:
    return MinMaxSolution(whole_values(values, "flow", problem.lower.shape))
