"""The subsolver for a grid's hybrid relaxation, in which only the existing circuits obey Kirchhoff's voltage law."""

import numpy as np

from rnd.base.arrays import Floats
from rnd.design.generation import generate
from rnd.design.portfolio.workspace import Subsolver, Workspace
from rnd.design.recourse.base import Candidate, Master
from rnd.design.recourse.power_flow import PowerFlow

_SIZE_PER_SECOND = 140  # edges x cases, on which the solver gets through its cuts at the root
_FEWEST_CASES = 2
_MOST_ROUNDS = 2  # after which the entire disjunctive model is the quicker proof
_TURN = 0.6  # of the time left, about
_REPAIR = (0.02, 0.5)  # its share of the time left, and the most seconds


class HybridRelaxation(Subsolver):
    """Branches on the relaxation, with as many of the heaviest cases as it has time for.

    If that gets to its end, it goes again with twice the cases, and with the law imposed where its plans built.
    """

    reason = "existing circuits obey the voltage law whatever is built"
    is_bound = True

    def supports(self, space: Workspace) -> bool:
        recourse = space.state.recourse
        if not isinstance(recourse, PowerFlow) or space.state.best is None or not recourse.grid.susceptance.any():
            return False
        needed = max(len(recourse.weighted_cases), min(len(recourse.cases.weights), _FEWEST_CASES))
        return needed * recourse.grid.edges <= _SIZE_PER_SECOND * _TURN * space.run.remaining

    def step(self, space: Workspace, until: float) -> None:
        state, run, recourse = space.state, space.run, space.state.recourse
        assert isinstance(recourse, PowerFlow)
        grid, demand = recourse.grid, np.minimum(recourse.grid.balances, 0).sum(axis=1)
        count = int(min(max(_SIZE_PER_SECOND * (until - run.clock) / grid.edges, _FEWEST_CASES), 2**31))
        cases = sorted(state.cases.weights, key=lambda case: demand[case.scenario])
        lawless, bound, rounds = grid.is_line.copy(), run.best.bound or 0, 0

        def build() -> Master:
            nonlocal rounds
            rounds += 1
            return recourse.master_of(recourse.disjunctive(cases[: rounds * count], lawless), state.best, until)

        def examine(master: Master, values: Floats) -> bool:
            if grid.building_cost(plan := master.purchases(values)) >= state.best_cost:
                return False
            lawless[grid.installed(plan) > 0] = False
            state.offer(Candidate(plan), run.after(*_REPAIR))
            return rounds < _MOST_ROUNDS

        with run.phase("bound"):
            generate(state, build, examine, until, only_proving=True, thorough=False)
        space.has_solved_relaxation |= (run.best.bound or 0) > bound  # the transport relaxation is weaker
