"""The LP behind the heuristic (H), which is exact where at most one arc fails."""

import math
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from rnd.errors import InputError
from rnd.failure.graph import Graph
from rnd.failure.problem import FailureFlow, FailureSolution
from rnd.mip.for_users import Values, check_model_size, values_of
from rnd.mip.model import LinearModel, ModelBuilder
from rnd.paths import path_along


def relaxation_model(problem: FailureFlow, most_failures: float = math.inf) -> LinearModel:
    """Program (P) with the interdiction problem (1) relaxed, which is the paper's relaxation.

    That strengthens the attacker, so the value is one that some flow reaches: it bounds the optimum from below.
    """
    network, (sources, sinks), events = problem.network, problem._ends, problem._events
    outflow, nodes, arcs = (
        network.incidence(),
        np.arange(network.node_count),
        sp.eye_array(network.edge_count, format="csr"),
    )
    builder = ModelBuilder()
    builder.variables("flow", network.edge_count, cost=-outflow[sources].sum(axis=0), upper=problem.capacity)
    caps = [
        (event.probability * min(count, most_failures), among)
        for event in events
        if not event.sets
        for among, count in problem._budgets(event)
    ]
    listed = [event for event in events if event.sets]
    builder.variables("cap", len(caps), cost=[weight for weight, _ in caps])
    builder.variables("loss", len(listed), cost=[event.probability for event in listed])
    least, most = np.where(np.isin(nodes, sinks), -np.inf, 0), np.where(np.isin(nodes, sources), np.inf, 0)
    builder.named("conservation").rows(flow=outflow, lower=least, upper=most)
    builder.named("worst_failure")
    for position, (_, among) in enumerate(caps):
        builder.rows(flow=arcs[among], cap=-np.eye(len(caps))[[position] * int(among.sum())], upper=0)
    for position, event in enumerate(listed):
        for failed in event.sets or ():
            builder.rows(flow=arcs[list(failed)].sum(axis=0), loss=-np.eye(len(listed))[position], upper=0)
    return builder.build()


def exact_model(problem: FailureFlow) -> LinearModel:
    """The same LP, where one failure loses just the flow on its arc (Aneja, Chandrasekaran and Nair, 2001)."""
    for event in problem._events:
        budgets = [] if event.sets else [(int(arcs.sum()), count) for arcs, count in problem._budgets(event)]
        most = max(map(len, event.sets)) if event.sets else sum(min(budget) for budget in budgets)
        if most > 1 and event.probability:
            sets = len(event.sets) if event.sets else math.prod(math.comb(arcs, min(arcs, k)) for arcs, k in budgets)
            raise InputError(
                f"there is no compact model when {most} arcs fail at once, since what is lost depends on the paths: "
                f"it needs a variable for each path, and a row for each of 10^{math.log10(sets):.1f} failures; "
                "the method exact generates those that it needs"
            )
    check_model_size(problem.network.edge_count)
    model = relaxation_model(problem, 1)
    # Flow that passes through a source or a sink is of no use, and would not be read back.
    network, (sources, sinks), upper = problem.network, problem._ends, model.upper.copy()
    model.part(upper, "flow")[np.isin(network.head, sources) | np.isin(network.tail, sinks)] = 0
    return replace(model, upper=upper)


def from_values(problem: FailureFlow, values: Values) -> FailureSolution:
    network, graph, (sources, sinks) = problem.network, Graph(problem), problem._ends
    flow = np.clip(values_of(values, "flow", problem.capacity.shape), 0, problem.capacity)[graph.edges]
    ends = network.tail[graph.edges], network.head[graph.edges]
    sent, received = (np.bincount(end, flow, network.node_count) for end in ends)
    paths = graph.paths_of(np.r_[flow, sent[sources], received[sinks]])
    return FailureSolution(path_along(network, graph.edges[list(arcs[1:-1])].tolist(), x) for arcs, x in paths.items())
