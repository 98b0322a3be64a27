"""The LP behind the heuristic (H), as `rnd.relaxation` gives it."""

import numpy as np
import scipy.sparse as sp

from rnd.failure.problem import FailureFlow
from rnd.mip.model import LinearModel, ModelBuilder


def relaxation_model(problem: FailureFlow) -> LinearModel:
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
        (event.probability * count, among)
        for event in events
        if not event.sets
        for among, count in problem._budgets(event)
    ]
    listed = [event for event in events if event.sets]
    builder.variables("cap", len(caps), cost=[weight for weight, _ in caps])
    builder.variables("loss", len(listed), cost=[event.probability for event in listed])
    least, most = np.where(np.isin(nodes, sinks), -np.inf, 0), np.where(np.isin(nodes, sources), np.inf, 0)
    builder.rows(flow=outflow, lower=least, upper=most)
    for position, (_, among) in enumerate(caps):
        builder.rows(flow=arcs[among], cap=-np.eye(len(caps))[[position] * int(among.sum())], upper=0)
    for position, event in enumerate(listed):
        for failed in event.sets or ():
            builder.rows(flow=arcs[list(failed)].sum(axis=0), loss=-np.eye(len(listed))[position], upper=0)
    return builder.build()
