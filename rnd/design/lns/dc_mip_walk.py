"""Fix-and-optimise under power flow, for the grids that the kernels do not take."""

import math

import numpy as np
from scipy.sparse.csgraph import dijkstra

from rnd.design.lns.walk import Cooling, Schedule, Setting, Walk
from rnd.design.recourse.base import Candidate
from rnd.design.recourse.power_flow import PowerFlow
from rnd.design.state import State
from rnd.mip.model import Request
from rnd.mip.running import proving_gap, search_model

_FIRST_NODES, _MIN_NODES = 12, 4
_RESIZING = (0.8, 1.1)  # after a window that was cut short, and after one that was finished
_SECONDS = 1.0
_LPS_PER_WINDOW = 10  # at least, in time


class DcMipWalk(Walk):
    """Solves the disjunctive model with the best plan's purchases fixed outside a window."""

    search_per_offer = 0.0

    @staticmethod
    def supports(state: State) -> bool:
        return isinstance(state.recourse, PowerFlow) and bool(len(state.recourse.grid.special.edge))

    @staticmethod
    def load(state: State, *, wait: bool) -> bool:
        return True

    def __init__(self, state: State, setting: Setting) -> None:
        assert isinstance(state.recourse, PowerFlow)
        self._state, self._recourse, self.schedule = state, state.recourse, Schedule(1.0, 1.0, math.inf)
        touches = abs(self._recourse.grid.incidence)
        self._adjacency, self._nodes = (touches @ touches.T).astype(float), float(_FIRST_NODES)
        self._stated, self._cases = self._recourse.disjunctive(), len(state.cases.weights)
        self._found: Candidate | None = None

    def advance(self, cooling: Cooling, until: float, rng: np.random.Generator, threads: int) -> bool:
        run, grid, plan = self._state.run, self._recourse.grid, self._state.incumbent.purchases
        if self._cases != len(self._state.cases.weights):
            self._stated, self._cases = self._recourse.disjunctive(), len(self._state.cases.weights)
        ends = np.array([np.r_[side, grid.problem._site_nodes] for side in (grid.tail, grid.head)])
        built = ends[:, grid.items.asset[plan > 0]].ravel()
        hops = dijkstra(self._adjacency, indices=rng.choice(built if len(built) else grid.nodes), unweighted=True)
        window = np.argsort(hops + 2 * rng.random(grid.nodes))[: round(self._nodes)]
        began, start = run.clock, search_model(run, self._stated.held_to(plan), until=until).values
        end = min(until, run.clock + max(_SECONDS, _LPS_PER_WINDOW * (run.clock - began)))
        model = self._stated.held_to(plan, np.isin(ends[0], window) | np.isin(ends[1], window))
        outcome = search_model(run, model, Request(start=start, gap=proving_gap(run), thorough=False), until=end)
        self._nodes = float(np.clip(self._nodes * _RESIZING[outcome.status == "optimal"], _MIN_NODES, 1 + grid.nodes))
        if outcome.values is not None and run.best.beaten_by(float(model.cost @ outcome.values) * (1 + 1e-9)):
            self._found = Candidate(self._stated.plan(outcome.values), is_feasible=self._state.cases.are_complete)
        return True

    def improvement(self) -> Candidate | None:
        found, self._found = self._found, None
        return found
