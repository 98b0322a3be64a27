import numpy as np
import pytest
from scipy.optimize import linprog

from rnd.graphs.cuts import find_bottleneck
from rnd.graphs.mincost import min_cost_flow
from rnd.network import incidence
from tests.seeds import seeds


def test_flows_and_cuts_agree_with_the_lp():
    outcomes = set()
    for seed in seeds(75):
        rng = np.random.default_rng(seed)
        tail, head = rng.integers(5, size=(2, 12))
        capacity, cost, balance = rng.integers(4, size=12), rng.integers(-5, 9, 12), rng.permutation([2, 1, 0, -1, -2])
        matrix = incidence(5, tail, head)
        lp = linprog(cost, A_eq=matrix, b_eq=balance, bounds=np.c_[np.zeros(12), capacity])
        flow, cut = min_cost_flow(tail, head, capacity, cost, balance), find_bottleneck(tail, head, capacity, balance)
        outcomes.add(lp.success)
        assert lp.success == (flow is not None) == (cut is None)
        if lp.success:
            assert (cost @ flow, (matrix @ flow).tolist()) == (pytest.approx(lp.fun), balance.tolist())
        else:
            assert cut.supply > cut.capacity
    assert outcomes == {True, False}
