"""The LP-rounding heuristic of Buchheim, Liers and Sanità, as the paper's Section 5 describes it."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rnd.base.arguments import check_count
from rnd.base.arrays import Ints
from rnd.design.bounds.cuts.rows import Rows
from rnd.design.bounds.lagrangian import lagrangian_bound
from rnd.design.instance.instance import Scenario
from rnd.design.methods.base import DesignMethod
from rnd.design.models.paper import flow_model, suits_interior_point
from rnd.design.models.purchases import Purchases
from rnd.design.routing.min_cost import Unroutable, route
from rnd.design.state import State
from rnd.mip.model import Request
from rnd.mip.running import search_model

_LP_SHARE = 0.9


@dataclass(frozen=True, kw_only=True)
class Rounding(DesignMethod):
    """Rounds the LP's capacities up, then routes each scenario within them at random costs and keeps what is used.

    Parameters
    ----------
    rounds
        How many sets of random costs to try.
    """

    name: ClassVar[str] = "rounding"
    _is_heuristic: ClassVar[bool] = True

    rounds: int = 100

    def __post_init__(self) -> None:
        check_count("rounds", self.rounds)

    def _improve(self, state: State) -> None:
        run = state.run
        ceiling = _rounded_up(state)
        with run.phase("rounding"):
            for _ in range(self.rounds):
                cost = run.rng.integers(1, 1000, state.instance.edge_count)
                scenarios = map(state.instance.scenario, range(state.instance.scenario_count))
                state.offer_flows(np.column_stack([_route(state, scenario, cost, ceiling) for scenario in scenarios]))
                run.check()


def _rounded_up(state: State) -> Ints:
    instance, run = state.instance, state.run
    with run.phase("relaxation"):
        purchases = Purchases(instance)
        model = flow_model(purchases).relaxed()
        request = Request(interior=suits_interior_point(instance), threads=run.threads)
        outcome = search_model(run, model, request, until=run.after(_LP_SHARE))
        if outcome.values is None:
            run.warn("the LP did not end in time, so the first design took its place")
            return instance.paid_for(np.abs(state.flows).max(axis=1))
        if outcome.duals is not None:
            first = len(outcome.duals) - instance.size - instance.balances.size
            potential = outcome.duals[first : -instance.size].reshape(instance.balances.shape).T / purchases.measure
            no_rows = Rows.none(instance.edge_count)
            run.best.offer_bound(lagrangian_bound(run, instance, potential, no_rows, np.zeros(0)))
    load = np.ceil(purchases.provides @ model.part(outcome.values, "bought") - 1e-6).astype(np.int64)
    return np.minimum(instance.paid_for(instance.existing + load), instance.ceiling)


def _route(state: State, scenario: Scenario, cost: Ints, ceiling: Ints) -> Ints:
    run, instance = state.run, state.instance
    try:
        return route(run, instance, scenario, instance.existing, cost, ceiling)
    except Unroutable:  # the LP's capacities were a tolerance short
        return route(run, instance, scenario, ceiling)
