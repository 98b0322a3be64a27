from dataclasses import replace

import pytest

import rnd
from rnd.design.portfolio.cutting_planes import CuttingPlanes
from tests.design.oracle import random_design
from tests.design.parts import state_of, step_alone, workspace_of
from tests.runs import new_run
from tests.seeds import seeds


@pytest.mark.parametrize("largest", [3, 100], ids=["by counts", "by steps"])
def test_cut_and_branch_proves_the_optimum_of_a_tiny_modular_design(largest):
    branched = 0
    for seed in seeds(8):
        plain = random_design(seed, nodes=6, edges=9, plain=True)
        modules = [[(2, 2 * price + 1), (largest, 3 * price + 1)] for price in plain.cost]
        problem = replace(plain, cost=None, modules=modules, balances=3 * plain.balances)
        space = workspace_of(state_of(problem, run := new_run(problem)))
        if not run.done:
            step_alone(CuttingPlanes(), space)
            assert run.best.proved and run.best.value == rnd.solve(problem, method="mip").objective
            branched += space.has_branched
    assert branched >= 3
