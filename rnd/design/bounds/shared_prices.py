"""The Lagrangian bound for point-to-point traffic that prices the capacities, and so leaves shortest paths."""

import numpy as np

from rnd.design import work
from rnd.design.recourse.multicommodity import Multicommodity

_SAFETY = 1e-9  # of the value, for rounding
_ROUNDS = 300
_STEP, _DECAY = 5.0, 0.8
_MEMORY = 0.9  # of the loads by which a step is scaled


def share_unit_prices(recourse: Multicommodity, until: float) -> None:
    """Shares each edge's unit price among scenarios and directions, so that shortest paths bound the cost.

    The shares go, by exponentiated gradient, to where the load is highest.
    """
    run, translation, count = recourse.run, recourse.translation, len(recourse.order)
    price, fixed = np.where(recourse.edges.existing > 0, 0, recourse.unit_price), recourse.least_fixed_cost()
    is_channel = np.bincount(translation.channel, translation.is_usable, len(translation.channel)) > 0
    score = np.tile(np.where(is_channel, 0, -200.0), (count, 1)).reshape(count, -1, 2)
    usual = np.zeros(score.shape)
    for turn in range(_ROUNDS):
        share = np.exp(score - score.max(axis=(0, 2), keepdims=True))
        prices = (share * (price[:, None] / share.sum(axis=(0, 2), keepdims=True))).reshape(count, -1)
        value, loads = fixed, np.zeros(prices.shape)
        for q, amounts in enumerate(translation.amounts):
            if not run.before(until):
                return
            length = prices[q, translation.channel] + translation.weights[q] * translation.flow_cost
            distance, routing = translation.shortest(np.where(translation.usable(q), length, np.inf))
            value += float(amounts @ np.nan_to_num(distance, posinf=0))
            loads[q] = np.bincount(translation.channel, translation.carried(routing, q), loads.shape[1])
            run.charge(work.ARRAY_PASS(5 * recourse.case_size) + work.GRAPH_PASS.call)
        run.best.offer_bound(value * (1 - _SAFETY))
        by_edge = loads.reshape(score.shape)
        usual = by_edge if not turn else _MEMORY * usual + (1 - _MEMORY) * by_edge
        scale = usual.max(axis=(0, 2), keepdims=True) + loads[loads > 0].mean() / 5
        score += _STEP / (1 + turn) ** _DECAY * by_edge / scale
