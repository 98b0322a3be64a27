"""Which item to buy, by the prices of the last dispatch."""

import numpy as np

from rnd.design.kernels.dc.laplacian import EFFORT, change
from rnd.design.kernels.dc.state import DcState, price_of
from rnd.engine.jit import helper, routine
from rnd.engine.xorshift import below, uniform

_EXACT_LOOKS = 6  # at the grid's true reactance, for the items that lead
_OVERLOADED = 0.5  # of its gain, for a circuit that would itself be
_NOISE = 0.5  # on scores
_AMBITION = 2.0  # the most by which a deficit is thought to understate the need
_MIN_RELIEF = 0.25  # of the deficit, if all that may be spent buys no more
_LARGEST_STEP = 8.0  # typical amounts, in units that are bought on a guess
_HALVINGS = 8


@helper
def _gain(dc: DcState, item: int, scenario: int, reactance: float, is_priced: bool) -> float:
    """What one more of an item would take off the deficit or the running cost, by Sherman and Morrison's formula."""
    items, assets, t, asset = dc.items, dc.assets, dc.tableau, dc.items.asset[item]
    tail, head, k = assets.tail[asset], assets.head[asset], assets.control[asset]
    drop, size, susceptance = t.price[tail] - t.price[head], items.size[item], items.susceptance[item]
    if dc.plan.is_out[asset] or dc.plan.installed[asset] + size > assets.limit[asset]:
        return 0.0
    if k >= 0:
        saving = (abs(drop) if dc.controls.two_way[k] else drop) - is_priced * dc.controls.unit_cost[k]
        return max(saving, 0.0) * size * dc.controls.amount[scenario, k]
    if not susceptance or dc.factor.island[tail] != dc.factor.island[head]:
        return abs(drop) * size if susceptance else 0.0
    drawn = susceptance * (t.angle[tail] - t.angle[head]) / (1 + susceptance * reactance)
    return drawn * drop if abs(drawn) <= size else _OVERLOADED * size * drop * (1 if drawn > 0 else -1)


@helper
def _rough_reactance(dc: DcState, item: int) -> float:
    asset = dc.items.asset[item]
    return dc.plan.reactance[asset] if asset < len(dc.plan.reactance) else 0.0


@helper
def _times(dc: DcState, item: int, wanted: float) -> int:
    """How many of an item to buy. Circuits are bought one at a time."""
    asset = dc.items.asset[item]
    room = (dc.assets.limit[asset] - dc.plan.installed[asset]) / dc.items.size[item]
    return 1 if dc.items.susceptance[item] else max(int(min(np.ceil(wanted), room, 1e12)), 1)


@helper
def _score(dc: DcState, item: int, gain: float, deficit: float, aim: float, budget: float) -> float:
    if gain <= 1e-6 * min(deficit, dc.items.size[item]):
        return 0.0
    times = _times(dc, item, deficit / gain)
    price = price_of(dc, item, times)
    if price > budget or times * gain * budget < _MIN_RELIEF * deficit * price:
        return 0.0
    return min(times * gain, aim) / (price + 1e-12)


@routine
def remedy(dc: DcState, scenario: int, deficit: float, budget: float, barred: int) -> tuple[int, int]:
    """An item and a count, for a case that cannot be served. The item is −1 if none is likely to do."""
    plan, score, factor = dc.plan, dc.plan.score, dc.factor
    aim = deficit * (1 + _AMBITION * uniform(plan.random))
    for item in range(len(score)):
        gain = _gain(dc, item, scenario, _rough_reactance(dc, item), False)
        score[item] = _score(dc, item, gain, deficit, aim, budget)
        if score[item]:
            score[item] *= (1 + _NOISE * uniform(plan.random)) * (item != barred)
    factor.tally[EFFORT] += 20 * len(score)
    best, times, highest = -1, 0, 0.0
    for _ in range(_EXACT_LOOKS):
        item, rough = -1, 0.5 * highest
        for other in range(len(score)):
            if score[other] > rough:
                item, rough = other, score[other]
        if item < 0:
            break
        asset, score[item], reactance = dc.items.asset[item], 0, 0.0
        if dc.items.susceptance[item]:
            reactance = change(factor, dc.assets.tail[asset], dc.assets.head[asset], 0.0)
        gain = _gain(dc, item, scenario, reactance, False)
        exact = _score(dc, item, gain, deficit, aim, budget) * (1 + _NOISE * uniform(plan.random))
        if exact > highest:
            best, times, highest = item, _times(dc, item, deficit / gain), exact
    return best, times


@routine
def add_worth(dc: DcState, scenario: int, weight: float) -> None:
    for item in range(len(dc.plan.worth)):
        dc.plan.worth[item] += weight * _gain(dc, item, scenario, _rough_reactance(dc, item), True)
    dc.factor.tally[EFFORT] += 10 * len(dc.plan.worth)


@routine
def investment(dc: DcState, barred: int) -> tuple[int, int]:
    """One of the items that promise to save more than they cost, or −1. Prices overstate, so it is drawn by lot."""
    plan, best, best_times, total = dc.plan, -1, 0, 0.0
    step = _LARGEST_STEP * 0.5 ** below(plan.random, _HALVINGS)
    for item in range(len(plan.worth)):
        if plan.worth[item] > 0 and item != barred:
            times = _times(dc, item, step / dc.items.size[item])
            saving, price = times * plan.worth[item], price_of(dc, item, times)
            if saving > price:
                chance = (1 - price / saving) ** 4
                total += chance
                if uniform(plan.random) * total < chance:
                    best, best_times = item, times
    return best, best_times
