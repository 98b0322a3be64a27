"""The paper's two MIP neighbourhoods, on an entire instance or window by window."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.design import work
from rnd.design.instance.instance import Instance
from rnd.design.models.paper import as_capacity, as_point, flow_model, proximity_model
from rnd.design.models.purchases import Purchases
from rnd.design.routing.min_cost import route_all
from rnd.design.routing.windows import SharedDesign
from rnd.design.state import State
from rnd.engine.run import Run
from rnd.mip.model import Request
from rnd.mip.running import proving_gap, search_model

_SMALLEST_WINDOW = 6
_GROWTH = 1.03
_SHRINKAGE = 0.88  # with the growth, windows settle where four in five are finished
_SEARCH_PER_OFFER = 20


@dataclass(frozen=True)
class Step:
    flows: Ints
    exhausted: bool
    """Whether the neighbourhood is known to hold nothing better than these flows."""


Neighbourhood = Callable[[Run, Instance, Ints, float, int], Step]
"""A function of the run, an instance, its flows, the time to stop at and the threads to use."""


def resolve(run: Run, instance: Instance, flows: Ints, until: float, threads: int) -> Step:
    """Solves the flow formulation from these flows, as in the paper's Section 4.2."""
    purchases = Purchases(instance)
    model = flow_model(purchases)
    request = Request(start=as_point(model, purchases, flows), threads=threads, gap=proving_gap(run), thorough=False)
    outcome = search_model(run, model, request, until=until)
    found = None if outcome.values is None else route_all(run, instance, as_capacity(model, purchases, outcome.values))
    return Step(_cheaper(instance, flows, found), outcome.status == "optimal")


def proximity(theta: float, penalty: float) -> Neighbourhood:
    """Proximity search (Fischetti and Monaci): the paper's model (9)–(16), solved until a solution has z = 0."""

    def step(run: Run, instance: Instance, flows: Ints, until: float, threads: int) -> Step:
        purchases = Purchases(instance)
        bought = purchases.point(instance.installed(flows))
        big = penalty * max(int(bought.sum()), 1)
        model = proximity_model(purchases, bought, theta, big)
        start: Floats = as_point(model, purchases, flows, stay=1)
        request = Request(start=start, threads=threads, target=float(model.cost @ start) - big / 2, thorough=False)
        outcome = search_model(run, model, request, until=until)
        if outcome.values is None or model.part(outcome.values, "stay")[0] > 0.5:
            return Step(flows, outcome.status == "optimal")
        better = _cheaper(instance, flows, route_all(run, instance, as_capacity(model, purchases, outcome.values)))
        return Step(better, better is flows)

    return step


def descend(state: State, edges: Ints, neighbourhood: Neighbourhood, until: float, patience: float) -> bool:
    """Improves the best design on all of `edges` at once, while each step pays within `patience`.

    Returns whether the neighbourhood was exhausted.
    """
    run, flows = state.run, state.flows
    instance = state.instance.window(edges, flows)
    while run.before(until):
        step = neighbourhood(run, instance, flows[edges], min(until, run.clock + patience), run.threads)
        flows[edges] = step.flows
        before = state.best_cost
        state.offer_flows(flows.copy())
        if state.best_cost == before or step.exhausted:
            return step.exhausted
    return False


def sweep(
    state: State, edges: Ints, neighbourhood: Neighbourhood, until: float, *, size: int, seconds: float, threads: int
) -> None:
    """Improves the best design in windows on `edges`, one per thread at a time, for up to `seconds` each."""
    run = state.run
    design = SharedDesign(state.instance, state.flows, edges)
    lanes = max(min(threads, state.instance.node_count // (2 * size)), 1)

    def lane(rng: np.random.Generator) -> None:
        nodes, next_offer = float(size), 0.0
        while run.before(until):
            began = run.clock
            with design.window(round(nodes), rng) as window:
                run.charge(work.OPENING_A_WINDOW)
                if window is None:
                    continue
                end, step = min(until, began + seconds), Step(window.flows, False)
                while run.before(end) and not step.exhausted:
                    step = neighbourhood(run, window.instance, step.flows, end, 1)
                window.flows = step.flows
            if run.clock >= next_offer and run.best.beaten_by(design.cost):
                state.offer_flows(design.snapshot())
                next_offer = run.clock + min(_SEARCH_PER_OFFER * state.publication_work, (until - run.clock) / 2)
            # Windows settle at the size that the solver can just finish.
            nodes *= _GROWTH if step.exhausted else _SHRINKAGE
            nodes = min(max(nodes, _SMALLEST_WINDOW), state.instance.node_count)

    run.together(*(partial(lane, rng) for rng in run.rng.spawn(lanes)))
    state.offer_flows(design.snapshot())


def _cheaper(instance: Instance, flows: Ints, other: Ints | None) -> Ints:
    return other if other is not None and instance.price(other) < instance.price(flows) else flows
