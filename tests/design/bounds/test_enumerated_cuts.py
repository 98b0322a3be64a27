"""Cut-and-branch with every cut listed, against brute force and the flow formulation."""

import rnd
from rnd.design.portfolio.branching import EnumeratedCuts
from tests.design.oracle import optimum, random_design
from tests.design.parts import state_of, step_alone, workspace_of
from tests.runs import new_run
from tests.seeds import seeds


def proved_alone(problem):
    step_alone(EnumeratedCuts(), workspace_of(state_of(problem, run := new_run(problem))))
    assert run.best.proved
    return run.best.objective


def test_it_proves_the_optimum_with_limits_and_existing_edges():
    problems = [(problem, optimum(problem)) for problem in map(random_design, seeds(25))]
    feasible = [(problem, best) for problem, best in problems if best is not None and problem._is_papers_model]
    assert len(feasible) > 5
    assert [proved_alone(problem) for problem, _ in feasible] == [best for _, best in feasible]


def test_partition_rows_cut_off_no_optimum():
    for problem in (rnd.design.geometric(8, 4, 0.8, seed=seed) for seed in seeds(8)):
        assert proved_alone(problem) == rnd.solve(problem, method="mip", threads=1).objective
