"""The paper's constructive phase (Section 4.1), on the entire graph or in windows of the best design."""

import numpy as np

from rnd.base.arrays import Ints
from rnd.design import work
from rnd.design.instance.instance import Instance
from rnd.design.routing.min_cost import route_by_slope_scaling
from rnd.design.routing.portions import SCALE, SPLITS, constructed
from rnd.design.routing.tiles import improved_by_tiles
from rnd.design.state import State

_WINDOW = 600  # nodes
_MARGIN = 4  # portions take longer to route than entire scenarios


def construct(state: State, scale: int = SCALE, splits: int = SPLITS) -> Ints:
    """Offers the constructed design, and returns the edges of the reduced graph."""
    with state.run.phase("constructive"):
        flows, kept = constructed(state.run, state.relaxation, scale, splits)
        state.offer_flows(flows)
    return kept


def construct_by(state: State, until: float, scale: int = SCALE, splits: int = SPLITS) -> Ints:
    """Does as `construct` does, but in windows of the best design if the entire graph would take too long."""
    run, instance = state.run, state.relaxation
    if instance.node_count < 2 * _WINDOW or _MARGIN * construction_work(instance, splits) < until - run.clock:
        return construct(state, scale, splits)
    is_kept = np.zeros(instance.edge_count, dtype=bool)

    def construct_in(window: Instance, flows: Ints, edges: Ints) -> Ints:
        flows, kept = constructed(run, window, scale, splits)
        is_kept[edges[kept]] = True
        # The flows across the border were fitted to the old design. One more round lets the new one adapt to them.
        for q in range(0 if window.has_many_scenarios else window.scenario_count):
            flows[:, q] = 0
            flows[:, q] = route_by_slope_scaling(run, window, window.scenario(q), window.paid_for(window.loads(flows)))
        return flows

    with run.phase("constructive"):
        state.offer_flows(improved_by_tiles(run, instance, state.flows, construct_in, _WINDOW, until))
    return np.flatnonzero(is_kept | state.flows.any(axis=1))


def construction_work(instance: Instance, splits: int = SPLITS) -> float:
    return 2 * splits * instance.scenario_count * work.routing(instance)
