"""Ruin and recreate: take out a few purchases that lie together, and buy until every case is served again."""

import numpy as np

from rnd.base.arrays import Ints
from rnd.design.kernels.dc.choosing import add_worth, investment, remedy
from rnd.design.kernels.dc.laplacian import EFFORT, change
from rnd.design.kernels.dc.state import (
    ACCEPTED,
    BUILDING,
    CASES,
    CLOSE,
    LEAST,
    LOGGED,
    MOVE,
    RUNNING,
    DcState,
    Purchases,
    buy,
    price_of,
    refresh,
    serve,
    set_outages,
)
from rnd.engine.jit import by_reference, helper, kernel, routine
from rnd.engine.xorshift import below, uniform

LOAD, REPAIR, ANNEAL, SCREEN = range(4)
SERVED, STUCK, UNFINISHED = range(3)
_MARGIN = 0.005  # of a rating
_SCREENING_MARGIN = 0.1
_ENOUGH = 10.0  # typical amounts: an overload at which a repair buys, without looking for more
_ANOTHER = 0.6  # the chance of selling one item more
_MOST_RUINED = 6
_SELLING_ALL = 0.3  # the chance of selling all of an item
_BARRED = 0.7  # the chance that the first may not be bought back
_TAKEN = 0.6  # the chance that an item on the way is sold
_INVESTMENTS = 3
_JUST_INVESTING = 0.3  # the chance that a move sells nothing
_RUNNING_AT_STAKE = 0.05  # which a repair may spend, since what it buys may also save
_MOST_OVERRUN = 20  # of a call, by a move that has begun


@kernel
def work(members: DcState, task: int, effort: int, temperature: float, todo: Ints) -> int:
    """Does a task, and returns soon after the effort is spent.

    LOAD takes in new counts. REPAIR buys until the known cases are served, and returns how that went. ANNEAL makes
    moves. SCREEN tries the cases in `todo`, marks those that fail with a 1 in its last column, and returns how many
    it has tried.
    """
    dc = by_reference(members)
    until = dc.factor.tally[EFFORT] + effort
    if task == LOAD:
        return _load(dc, effort > 0)
    if task == SCREEN:
        return _screen(dc, todo, until)
    while task == ANNEAL and dc.factor.tally[EFFORT] < until:
        _move(dc, -temperature * np.log(uniform(dc.plan.random)), until + _MOST_OVERRUN * effort)
    if task == ANNEAL:
        return SERVED
    dc.plan.tally[MOVE] += 1
    outcome = _settle(dc, np.inf, -1, -1, until)
    _accept(dc, outcome == SERVED)
    return outcome


@helper
def _load(dc: DcState, measures: bool) -> int:
    assets = dc.assets
    for asset in range(len(assets.limit)):
        refresh(dc, asset)
    for edge in range(len(assets.span) if measures else 0):
        tail, head = assets.tail[edge], assets.head[edge]
        if assets.control[edge] < 0 and assets.first_item[edge] < assets.first_item[edge + 1] and tail != head:
            is_within = dc.factor.island[tail] == dc.factor.island[head]
            dc.plan.reactance[edge] = change(dc.factor, tail, head, 0.0) if is_within else 0.0
    return SERVED


@helper
def _screen(dc: DcState, todo: Ints, until: int) -> int:
    for place in range(len(todo)):
        if dc.factor.tally[EFFORT] > until:
            return place
        scenario, failed = todo[place, 0], todo[place, 1]
        set_outages(dc, scenario, failed, True)
        todo[place, 2] = serve(dc, scenario, dc.cases.usual[scenario], _SCREENING_MARGIN, CLOSE, False) != 0
        set_outages(dc, scenario, failed, False)
    return len(todo)


@helper
def _move(dc: DcState, allowance: float, until: int) -> None:
    plan, costs = dc.plan, dc.plan.costs
    plan.tally[MOVE], plan.tally[LOGGED] = plan.tally[MOVE] + 1, 0
    building, running = costs[BUILDING], costs[RUNNING]
    ruined = -1 if running and uniform(plan.random) < _JUST_INVESTING else _ruin(dc)
    barred = ruined if uniform(plan.random) < _BARRED else -1
    most, asset = building + allowance + _RUNNING_AT_STAKE * running, dc.items.asset[ruined] if ruined >= 0 else -1
    for turn in range(1 + _INVESTMENTS * (running > 0)):
        if turn:
            item, times = investment(dc, barred)
            if item < 0 or plan.tally[LOGGED] >= len(plan.log) - 1:
                break
            buy(dc, item, times)
        if _settle(dc, most, barred, asset, until) != SERVED:
            break
        if plan.tally[LOGGED] and costs[BUILDING] + costs[RUNNING] <= building + running + allowance:
            _accept(dc, True)
            return
    logged, plan.tally[LOGGED] = plan.tally[LOGGED], len(plan.log)
    for place in range(logged - 1, -1, -1):
        buy(dc, plan.log[place, 0], -plan.log[place, 1])
    costs[BUILDING], costs[RUNNING] = building, running
    dc.factor.tally[EFFORT] += 2000


@routine
def _accept(dc: DcState, is_served: bool) -> None:
    plan, cases = dc.plan, dc.cases
    for case in range(plan.tally[CASES]):
        for k in range(cases.kept.shape[1] if cases.tried_in[case] == plan.tally[MOVE] else 0):
            cases.kept[case, k] = cases.tried[case, k]
    plan.tally[ACCEPTED] += 1
    if is_served and plan.costs[BUILDING] + plan.costs[RUNNING] < plan.costs[LEAST]:
        plan.costs[LEAST] = plan.costs[BUILDING] + plan.costs[RUNNING]
        for item in range(len(plan.counts)):
            plan.best[item] = plan.counts[item]


@helper
def _ruin(dc: DcState) -> int:
    """Sells a few purchases that lie together, and returns the first item that was sold, or −1."""
    plan, assets, random = dc.plan, dc.assets, dc.plan.random
    bought = 0
    for item in range(len(plan.counts)):
        bought += plan.counts[item] > 0
    first, skip = -1, below(random, bought)
    while bought and skip >= 0:
        first += 1
        skip -= plan.counts[first] > 0
    if first < 0:
        return first
    wanted, asset = 0, dc.items.asset[first]
    while wanted < _MOST_RUINED - 1 and uniform(random) < _ANOTHER:
        wanted += 1
    _sell(dc, first)
    start = assets.tail[asset] if uniform(random) < 0.5 else assets.head[asset]
    plan.nearby[0] = start if start < len(plan.reached) else assets.tail[asset] + assets.head[asset] - start
    plan.reached[plan.nearby[0]], done, count = plan.tally[MOVE], 0, 1
    while wanted > 0 and done < count:
        node, done = plan.nearby[done], done + 1
        for at in range(assets.first_at[node], assets.first_at[node + 1]):
            other = assets.at[at]
            for item in range(assets.first_item[other], assets.first_item[other + 1]):
                if wanted > 0 and plan.counts[item] and uniform(random) < _TAKEN:
                    _sell(dc, item)
                    wanted -= 1
            beyond = assets.tail[other] + assets.head[other] - node
            if beyond < len(plan.reached) and plan.reached[beyond] != plan.tally[MOVE]:
                plan.reached[beyond], plan.nearby[count] = plan.tally[MOVE], beyond
                count += 1
    return first


@routine
def _sell(dc: DcState, item: int) -> None:
    count, random = dc.plan.counts[item], dc.plan.random
    buy(dc, item, -count if uniform(random) < _SELLING_ALL else -int(count ** uniform(random)))


@helper
def _to_front(order: Ints, case: int) -> None:
    place, carried = 0, case
    while True:
        order[place], carried, place = carried, order[place], place + 1
        if carried == case:
            return


@routine
def _settle(dc: DcState, most: float, barred: int, ruined: int, until: int) -> int:
    """Buys, up to a building cost of `most`, until all cases are served. A purchase can harm any of them."""
    plan, cases, place, is_first = dc.plan, dc.cases, 0, ruined >= 0
    enough = np.inf if most < np.inf else _ENOUGH
    for rank in range(plan.hardest.shape[1] - 1 if is_first else -1, -1, -1):
        _to_front(cases.order, plan.hardest[ruined, rank])
    while place < plan.tally[CASES]:
        if not place:
            plan.costs[RUNNING] = 0
            for item in range(len(plan.worth) if cases.weight[0] else 0):
                plan.worth[item] = 0
        case = cases.order[place]
        scenario, failed, weight = cases.scenario[case], cases.failed[case], cases.weight[case]
        for k in range(cases.kept.shape[1] if cases.tried_in[case] != plan.tally[MOVE] else 0):
            cases.tried[case, k] = cases.kept[case, k]
        cases.tried_in[case], item, times = plan.tally[MOVE], -1, 0
        set_outages(dc, scenario, failed, True)
        deficit = serve(dc, scenario, cases.tried[case], _MARGIN, enough, weight > 0)
        if deficit > 0:
            item, times = remedy(dc, scenario, deficit, most - plan.costs[BUILDING], barred)
        elif not deficit and weight:
            plan.costs[RUNNING] += weight * _running_cost(dc)
            add_worth(dc, scenario, weight)
        for node in range(0 if most < np.inf else cases.angle.shape[1]):
            cases.angle[case, node] = dc.tableau.angle[node]
        set_outages(dc, scenario, failed, False)
        place += 1
        if deficit:
            _to_front(cases.order, case)
            if is_first and plan.hardest[ruined, 0] != case:
                plan.hardest[ruined, 1], plan.hardest[ruined, 0] = plan.hardest[ruined, 0], case
            if item < 0 or (most < np.inf and plan.tally[LOGGED] >= len(plan.log) - 1):
                return STUCK
            if plan.costs[BUILDING] + price_of(dc, item, times) > most:
                return STUCK
            buy(dc, item, times)
            if most < np.inf and _is_undone(plan):
                return STUCK
            if dc.factor.tally[EFFORT] > until:
                return UNFINISHED
            place, is_first = 0, False
    return SERVED


@helper
def _is_undone(plan: Purchases) -> bool:
    """Whether the move has bought back just what it sold."""
    for place in range(plan.tally[LOGGED]):
        net = 0
        for other in range(plan.tally[LOGGED]):
            net += plan.log[other, 1] * (plan.log[other, 0] == plan.log[place, 0])
        if net:
            return False
    return True


@helper
def _running_cost(dc: DcState) -> float:
    """The last dispatch's cost. It pays the lines' unit flow costs, though it did not heed them."""
    t, factor, cost = dc.tableau, dc.factor, 0.0
    for k in range(len(t.column)):
        cost += dc.controls.unit_cost[k] * abs(t.value[k])
    for edge in range(len(t.span)):
        flow = factor.susceptance[edge] * abs(t.angle[factor.tail[edge]] - t.angle[factor.head[edge]])
        cost += dc.assets.unit_cost[edge] * flow
    return cost
