"""The subsolver for a grid's hybrid relaxation, in which only the existing circuits obey Kirchhoff's voltage law."""

import numpy as np

from rnd.base.arrays import Floats
from rnd.design.cases import Case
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

    If that gets to its end, the law is imposed where its plans built, and the cases that they fail are added.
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
        cases: list[Case] = sorted(state.cases.weights, key=lambda case: demand[case.scenario])[:count]
        lawless, bound, rounds = grid.is_line.copy(), run.best.bound or 0, 0

        def build() -> Master:
            nonlocal rounds
            rounds += 1
            return recourse.master_of(recourse.disjunctive(cases, lawless), state.best, until)

        def examine(master: Master, values: Floats) -> bool:
            if grid.building_cost(plan := master.purchases(values)) >= state.best_cost:
                return False
            is_built, failing = lawless & (grid.installed(plan) > 0), recourse.violated(plan)
            new = [case for case in failing if case not in cases][:1]
            lawless[is_built] = False
            cases.extend(new)
            state.offer(Candidate(plan), run.after(*_REPAIR))
            return bool(new or is_built.any()) and rounds < _MOST_ROUNDS

        with run.phase("bound"):
            generate(state, build, examine, until, only_proving=True, thorough=False)
        space.has_solved_relaxation |= (run.best.bound or 0) > bound  # the transport relaxation is weaker
