"""Add and drop moves for traffic with running costs, each priced by a routing LP that stays warm."""

import math

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.design import work
from rnd.design.cases import Case
from rnd.design.lns.walk import Cooling, Schedule, Setting, Walk
from rnd.design.models.multicommodity import MulticommodityModel
from rnd.design.recourse.base import Candidate
from rnd.design.recourse.multicommodity import Multicommodity
from rnd.design.state import State
from rnd.mip import highs_backend

_HEAT = (0.25, 0.02)  # at the start and the end, in typical steps
_COOLING = work.Linear(0.5, 1e-3)  # by flow variable
_LARGEST = 60_000  # flow variables
_PENALTY = 20  # for a unit without capacity, in what a typical unit costs on its entire way
_START_FROM = (0.15, 0.4)  # the preference from which a first design opens an edge
_CURIOSITY = 0.01  # added to each preference
_CHOSEN_AMONG = 2


class RoutingLpWalk(Walk):
    """Lowers an edge by a step, and may raise others nearby. It splits traffic, as tight limits need."""

    @staticmethod
    def supports(state: State) -> bool:
        recourse = state.recourse
        is_plain = isinstance(recourse, Multicommodity) and not state.cases.has_contingencies
        return is_plain and recourse.is_priced and recourse.size <= _LARGEST

    @staticmethod
    def load(state: State, *, wait: bool) -> bool:
        return True

    @staticmethod
    def share(state: State) -> float:
        return 10.0

    def __init__(self, state: State, setting: Setting) -> None:
        recourse = state.recourse
        assert isinstance(recourse, Multicommodity)
        self._state, self._recourse, self._edges, self._guidance = state, recourse, recourse.edges, setting.guidance
        translation, edges, plan = recourse.translation, recourse.edges, setting.plan
        self._arcs = MulticommodityModel(translation, [*map(Case, range(len(recourse.order)))])
        self._penalty = _PENALTY * plan.cost / translation.amounts.sum(axis=1).max()
        self._model = self._arcs.with_overloads(edges.ceiling, self._penalty)
        self._highs = highs_backend.load(self._model, {"presolve": "off", "simplex_dual_edge_weight_strategy": 1})
        self._capacity, self._cost, self._loads, self._offered = edges.ceiling, math.inf, plan.purchases, math.inf
        self._stated, self._best = edges.ceiling, (math.inf, plan.purchases)
        start = plan.purchases
        if (preference := setting.guidance.preference) is not None and setting.restarts % 3 < 2:
            start = np.where(preference > setting.rng.uniform(*_START_FROM), start.clip(min=1), edges.existing)
        self._try(self._paid_for(start), math.inf)
        stake = (
            float(edges.opening_cost[plan.purchases > edges.existing].sum()) / max(int(np.count_nonzero(start)), 1) or 1
        )
        self.schedule = Schedule(_HEAT[0] * stake, _HEAT[1] * stake, _COOLING(recourse.size))

    def advance(self, cooling: Cooling, until: float, rng: np.random.Generator, threads: int) -> bool:
        run = self._state.run
        for temperature in cooling.temperatures(run, min(until, run.clock + cooling.call_work)):
            self._try(self._neighbour(rng), self._cost + temperature * rng.exponential())
            run.count("moves", 1)
        return math.isfinite(self._cost)

    def improvement(self) -> Candidate | None:
        cost, loads = self._best
        if cost >= min(self._offered, self._state.best_cost * (1 - 1e-9)):
            return None
        self._offered = cost
        return Candidate(loads, is_feasible=True)

    def _paid_for(self, loads: Ints) -> Ints:
        edges = self._edges
        return np.minimum(edges.usable(np.clip(loads, edges.existing, edges.ceiling) - edges.existing), edges.ceiling)

    def _neighbour(self, rng: np.random.Generator) -> Ints:
        edges, capacity, chance = self._edges, self._capacity.copy(), rng.random()
        liking = _CURIOSITY + (0.5 if self._guidance.preference is None else self._guidance.preference)
        is_near = np.ones(edges.edge_count, dtype=bool)
        if chance > 0.2 and (is_bought := capacity > edges.existing).any():
            drawn = rng.choice(len(capacity), _CHOSEN_AMONG, p=_chances(is_bought * (1.1 - liking)))
            edge = drawn[(self._loads[drawn] / capacity[drawn]).argmin()]
            capacity[edge] = self._step_below(capacity, edge)
            ends = [edges.tail[edge], edges.head[edge]]
            is_near = (np.isin(edges.tail, ends) | np.isin(edges.head, ends)) & (np.arange(len(capacity)) != edge)
        if chance < 0.75 and (can_grow := is_near & (capacity < edges.ceiling)).any():
            capacity[rng.choice(len(capacity), 1 + (rng.random() < 0.3), p=_chances(can_grow * liking))] += 1
        return self._paid_for(capacity)

    def _step_below(self, capacity: Ints, edge: int) -> int:
        """The largest of some shares of the new capacity that costs less."""
        steps, there = self._edges.steps, self._edges.existing[edge]
        loads = np.unique(np.linspace(0, capacity[edge] - there, 33).astype(np.int64))
        cost = steps.only(np.full(len(loads), edge)).step(loads)[1]
        return int(there + loads[cost < cost[-1]].max(initial=0))

    def _try(self, capacity: Ints, most: float) -> None:
        """Routes within capacities, and goes there if what is then used costs less than `most`."""
        edges, highs, arcs, run = self._edges, self._highs, self._arcs, self._state.run
        rows, sides, columns, uppers = arcs.changes(self._model, self._stated, capacity)
        highs.changeRowsBounds(len(rows), rows, np.full(len(rows), -np.inf), sides)
        highs.changeColsBounds(len(columns), columns, 0 * uppers, uppers)
        self._stated, basis = capacity, highs.getBasis()
        kept = edges.spend(np.minimum(capacity, self._capacity) - edges.existing).sum()
        highs.setOptionValue("objective_bound", float(most - kept) if math.isfinite(self._cost) else math.inf)
        highs_backend.run(highs)
        outcome = highs_backend.lp_outcome(highs)
        run.charge(work.routing_lp(len(self._model.cost), outcome.iterations))
        if outcome.values is not None:
            loads = arcs.loads(self._model, outcome.values)
            spend = edges.spend(np.minimum(loads, edges.ceiling) - edges.existing).sum()
            overload = float(self._model.part(outcome.values, "overload").sum())
            if (cost := float(self._model.cost @ outcome.values + spend)) < most:
                self._cost, self._loads, self._capacity = cost, loads, self._paid_for(loads)
                if cost < self._best[0] and overload < 1e-9:
                    self._best = cost, loads
                return
        if basis.valid:
            highs.setBasis(basis)


def _chances(weights: np.ndarray) -> Floats:
    return np.asarray(weights / weights.sum())
