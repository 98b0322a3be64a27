"""What the compiled search knows of a grid, and how it changes a plan."""

from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design.instance.grid import Controls, Items
from rnd.design.kernels.dc.laplacian import Factor, set_susceptance
from rnd.design.kernels.dc.redispatch import GAVE_UP, Tableau, overload, redispatch, set_prices
from rnd.engine.jit import helper, routine
from rnd.engine.xorshift import State

CASES, MOVE, LOGGED, ACCEPTED = range(4)
BUILDING, RUNNING, LEAST, MAX_UNIT_COST = range(4)
CLOSE = 0.5  # typical amounts: an overload for which an exact try is worth while
_PENALTY = 10.0  # the most that controls move at a first try, for each unit of overload that this relieves
_EXACT = 1e4  # the penalty on overload, in controls' dearest costs


class Assets(NamedTuple):
    first_item: Ints
    existing: Floats
    limit: Floats
    fixed: Floats
    control: Ints  # or −1
    tail: Ints  # nodes, or their number for the outside
    head: Ints
    first_at: Ints  # by node
    at: Ints
    susceptance: Floats  # by edge, of what exists
    span: Floats
    unit_cost: Floats


class Cases(NamedTuple):
    balance: Floats  # scenario by node
    first_outage: Ints  # by scenario
    outage: Ints
    usual: Floats  # scenario by control: where a test of all cases starts
    scenario: Ints  # by case
    failed: Ints
    weight: Floats
    order: Ints
    kept: Floats  # case by control: the dispatch for the plan that was last accepted
    tried: Floats
    angle: Floats  # case by node, as of the last repair
    tried_in: Ints  # by case: the move
    stiffness: Floats  # by control: about 1, to break ties


class Purchases(NamedTuple):
    counts: Ints  # by item
    best: Ints
    installed: Floats  # by asset
    is_out: Flags
    hardest: Ints  # asset by rank: the cases that last showed it to be needed
    reactance: Floats  # by edge: the grid's between its ends, roughly
    worth: Floats  # by item: what it would save
    score: Floats
    log: Ints  # the move's items and changes
    nearby: Ints
    reached: Ints  # by node: the move
    tally: Ints
    costs: Floats
    random: State


class DcState(NamedTuple):
    items: Items
    controls: Controls
    assets: Assets
    cases: Cases
    plan: Purchases
    factor: Factor
    tableau: Tableau


@routine
def refresh(dc: DcState, asset: int) -> None:
    """Brings the matrix into line with the counts."""
    items, assets, plan = dc.items, dc.assets, dc.plan
    installed, added, span = 0.0, 0.0, np.inf
    for item in range(assets.first_item[asset], assets.first_item[asset + 1]):
        if plan.counts[item]:
            installed += plan.counts[item] * items.size[item]
            added += plan.counts[item] * items.susceptance[item]
            span = min(span, items.span[item])
    plan.installed[asset] = installed
    if asset < len(assets.span):
        susceptance = 0.0 if plan.is_out[asset] else assets.susceptance[asset] + added
        dc.tableau.span[asset] = min(span, assets.span[asset]) if susceptance else 0.0
        set_susceptance(dc.factor, asset, susceptance)


@helper
def price_of(dc: DcState, item: int, times: int) -> float:
    asset = dc.items.asset[item]
    before = dc.plan.installed[asset]
    opens = int(before + times * dc.items.size[item] > 0) - int(before > 0)
    return times * dc.items.price[item] + opens * dc.assets.fixed[asset]


@routine
def buy(dc: DcState, item: int, times: int) -> None:
    """Buys or sells an item, and logs that as far as the log has room."""
    plan = dc.plan
    plan.costs[BUILDING] += price_of(dc, item, times)
    plan.counts[item] += times
    refresh(dc, dc.items.asset[item])
    place = plan.tally[LOGGED]
    if place < len(plan.log):
        plan.log[place, 0], plan.log[place, 1], plan.tally[LOGGED] = item, times, place + 1


@routine
def set_outages(dc: DcState, scenario: int, failed: int, are_out: bool) -> None:
    cases = dc.cases
    for at in range(cases.first_outage[scenario] - (failed >= 0), cases.first_outage[scenario + 1]):
        edge = failed if at < cases.first_outage[scenario] else cases.outage[at]
        dc.plan.is_out[edge] = are_out
        refresh(dc, edge)


@routine
def serve(dc: DcState, scenario: int, dispatch: Floats, margin: float, enough: float, is_priced: bool) -> float:
    """Changes the dispatch, and returns the overload that is left, or GAVE_UP. The outages must be set.

    Leaves the prices of that overload or, if there is none and it `is_priced`, of the running cost. A first try has
    margins, and does not shift much to relieve a line a little. Only if that comes close is there an exact one.
    """
    controls, t, plan, dearest = dc.controls, dc.tableau, dc.plan, dc.plan.costs[MAX_UNIT_COST]
    margin, penalty = (0.0, _EXACT * dearest) if is_priced else (margin, _PENALTY)
    while True:
        for k in range(len(dispatch)):
            most, asset, stiffness = controls.amount[scenario, k], controls.asset[k], dc.cases.stiffness[k]
            if asset >= 0:
                most *= 0.0 if plan.is_out[asset] else dc.assets.existing[asset] + plan.installed[asset]
            t.low[k], t.high[k] = -most if controls.two_way[k] else 0.0, most
            t.kink[k] = 0.0 if is_priced else min(max(dispatch[k], t.low[k]), most)
            t.right[k] = controls.unit_cost[k] + 1e-8 * stiffness * dearest if is_priced else stiffness
            t.left[k] = -t.right[k]
        rows = redispatch(dc.factor, t, dc.cases.balance[scenario], margin, penalty, enough)
        if rows < 0:
            return GAVE_UP
        for k in range(len(dispatch)):
            dispatch[k] = t.value[k]
        total = overload(dc.factor, t, rows)
        if not total or not margin or not len(dispatch) or total > CLOSE:
            if total or is_priced:
                set_prices(dc.factor, t, rows, 1 / penalty if total else 1.0)
            return total
        margin, penalty = 0.0, _EXACT
