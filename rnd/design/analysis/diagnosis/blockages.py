"""Why a scenario cannot be routed: too little supply, or a cut with too little capacity.

Amounts here are counted: multiplied by a power of ten that makes them integers.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np

from rnd.base.arguments import scenario_label
from rnd.base.arrays import Floats, Ints
from rnd.design.analysis.diagnosis.losses import losses
from rnd.design.analysis.diagnosis.reach import unreached_demand
from rnd.design.analysis.diagnosis.supplies import node_ranges, sheddable, with_sites_as_supply
from rnd.design.analysis.diagnosis.worst_members import member_text, unserved_members
from rnd.design.data.amounts import amount_text, counted
from rnd.design.data.demand_sets import Member
from rnd.design.data.knapsacks import fullest
from rnd.design.data.sales import Sales
from rnd.design.problem import Design
from rnd.errors import UndecidedError
from rnd.graphs.components import component_labels
from rnd.graphs.cuts import find_bottleneck, unroutable
from rnd.network import edge_label, node_set_label

_BRIEF_MIP_SECONDS = 2  # before a solve, which finds an unserved member by itself if it can


class Blockage(NamedTuple):
    """Nodes that must send more than their cut carries or, if `sends` is negative, receive more."""

    scenario: int
    nodes: Ints
    sends: int
    capacity: int


def explain_infeasible(problem: Design) -> str | None:
    """Says why no design exists, if so: some scenario does not fit even with every limit used up.

    Under power flow that is only necessary, since more capacity can do harm.
    """
    if problem.traffic is not None:
        from rnd.design.analysis.diagnosis.unrouted import unroutable_at_the_limits

        return unroutable_at_the_limits(problem, _limits(problem) / problem._scale)
    if problem._is_uncertain:
        with suppress(UndecidedError):
            return _set_beyond_the_limits(problem)
        return None
    if unreached := unreached_demand(problem):
        return unreached
    problem = problem._as_transport() if problem._has_must_run else problem
    scale = problem._scale
    most = _limits(problem)
    if problem._is_priced:
        sites = counted(problem._site_sales.existing, scale) + _most_installable(problem._site_sales, scale)
        supplied = with_sites_as_supply(problem, sites, scale, may_shed=True)
        return first_unserved(problem, most, sites, "can carry at most") or _vital_edges(supplied, most, scale)
    balances = counted(problem.balances, scale)
    taken = -balances.sum(axis=1)
    supply = None if problem.supply is None else np.minimum(counted(problem.supply, scale), taken[:, None])
    if supply is not None and (lacking := taken - supply.sum(axis=1, dtype=float)).max(initial=0) > 0:
        return _too_little_supply(problem, taken, lacking)
    return first_unroutable(problem, most, "can carry at most", _doubtful(problem, most, scale)) or _vital_edges(
        problem, most, scale
    )


def decides_infeasibility(problem: Design) -> bool:
    """Whether `explain_infeasible` is sure to find a proof, if the problem is infeasible."""
    if problem._is_uncertain:
        try:
            _set_beyond_the_limits(problem)
        except UndecidedError:
            return False
    return not problem._is_grid


def _set_beyond_the_limits(problem: Design) -> str | None:
    cause = explain_infeasible(problem._nominal) if problem.range is None else None
    cause = cause or first_unserved_member(problem, _limits(problem), "can carry at most", seconds=_BRIEF_MIP_SECONDS)
    return cause or (None if problem.range is None else explain_infeasible(problem._nominal))


def unserved_at_the_limits(problem: Design, scenario: int, member: Member) -> str | None:
    """Says why no design serves a counted member of a set, if none does."""
    if not explain_infeasible(problem._with_members([(scenario, member)], problem._scale)):
        return None
    return unserved_member_text(problem, _limits(problem), "can carry at most", scenario, member)


def _limits(problem: Design) -> Floats:
    return counted(problem.existing, problem._scale) + _most_installable(problem._edge_sales, problem._scale)


def first_unserved_member(
    problem: Design, total: Floats, verb: str, spare_edges: Ints | None = None, seconds: float | None = None
) -> str | None:
    """Describes a member of an uncertainty set that does not fit, and its cut."""
    for q, member in unserved_members(problem, total, problem._scale, spare_edges, seconds):
        return unserved_member_text(problem, total, verb, q, member)
    return None


def unserved_member_text(problem: Design, total: Floats, verb: str, scenario: int, member: Member) -> str:
    scale = problem._scale
    when = " with its outages" * bool(problem._outages[scenario])
    when += f" when {member_text(problem, problem._described(scenario, member, scale))}"
    if (short := -member.balance.sum() - member.supply.sum(dtype=float)) > 0:
        label, amount = scenario_label(problem.scenario_names, scenario), amount_text(short / scale)
        return f"{label} has too little supply{when}: all the nodes together take {amount} more than can be given"
    cut = next(blockages(problem._with_members([(scenario, member)], scale), total, scale))
    return blockage_text(problem, cut._replace(scenario=scenario), verb, when)


def first_unserved(problem: Design, edges: Floats, sites: Floats, verb: str) -> str | None:
    """Describes the first scenario that these total capacities fail, in a problem with sites or shortfall."""
    scale = problem._scale
    least, most = node_ranges(problem, sites, scale, may_shed=True)
    if (lacking := -most.sum(axis=1, dtype=float)).max(initial=0) > 0:
        balances = counted(problem.balances, scale)
        return _too_little_supply(problem, (-balances - sheddable(problem, balances)).sum(axis=1), lacking)
    for q in np.flatnonzero(least.sum(axis=1, dtype=float) > 0)[:1]:
        label, over = scenario_label(problem.scenario_names, q), amount_text(least[q].sum() / scale)
        return f"{label} has {over} more that must be given than can be taken"
    supplied = with_sites_as_supply(problem, sites, scale, may_shed=True)
    return first_unroutable(supplied, edges, verb, _doubtful(supplied, edges, scale), scale)


def _doubtful(problem: Design, most: Floats, scale: int) -> Ints:
    """The scenarios that the unlimited edges alone may not serve."""
    network, unlimited = problem.network, np.isinf(most) & problem._two_way
    part, doubtful = component_labels(network.node_count, network.tail[unlimited], network.head[unlimited]), []
    for q, balance in enumerate(counted(problem.balances, scale)):
        net = np.bincount(part, balance)
        if problem._outages[q] or ((net > 0) | (-net > np.bincount(part, counted(problem._supply[q], scale)))).any():
            doubtful.append(q)
    return np.array(doubtful, dtype=np.int64)


def first_unroutable(
    problem: Design, total: Floats, verb: str, scenarios: Ints | None = None, scale: int | None = None
) -> str | None:
    for cut in blockages(problem, total, scale or problem._scale, scenarios):
        when = " with its outages" * bool(problem._outages[cut.scenario])
        return blockage_text(problem, cut, verb, when, scale)
    return None


def first_fatal_failure(problem: Design, total: Floats, scale: int) -> str | None:
    """Describes the first failure that is not survived, in a design in which every scenario fits."""
    for scenario, edges, added, _ in losses(problem, total, scale, problem._can_fail):
        edge = int(edges[added.argmax()])
        cut = blockage_after(problem, total, scale, scenario, edge)
        return blockage_text(problem, cut, "has capacity", f" without {edge_label(problem.network, edge)}", scale)
    return None


def _vital_edges(problem: Design, most: Floats, scale: int) -> str | None:
    vital = sorted({int(edge) for lost in losses(problem, most, scale, problem._can_fail) for edge in lost.edges})
    if not vital:
        return None
    labels = "; ".join(edge_label(problem.network, edge) for edge in vital)
    which, each, them = ("this edge", "it", "it") if len(vital) == 1 else (f"any of {len(vital)} edges", "each", "them")
    raising = ", or raise the limits of the edges nearby" * bool(np.isfinite(most).any())
    return (
        f"no design survives the loss of {which}, since demand must cross {each} whatever else is built: {labels}. "
        f"Mark {them} `safe`, or offer a parallel edge{raising}"
    )


def blockage_text(problem: Design, cut: Blockage, verb: str, when: str, scale: int | None = None) -> str:
    amount, capacity = (amount_text(count / (scale or problem._scale)) for count in (abs(cut.sends), cut.capacity))
    return (
        f"{scenario_label(problem.scenario_names, cut.scenario)} cannot be routed{when}: the nodes "
        f"{node_set_label(problem.network, cut.nodes)} must {'send' if cut.sends > 0 else 'receive'} "
        f"{amount}, but the cut around them {verb} {capacity}"
    )


def blockages(problem: Design, total: Floats, scale: int, scenarios: Ints | None = None) -> Iterator[Blockage]:
    """For each scenario that does not fit in the total capacities, the cut that keeps the most from being routed."""
    network = problem.network
    scenarios = np.arange(len(problem.balances)) if scenarios is None else scenarios
    if not len(scenarios):
        return
    tail, head = np.r_[network.tail, network.head], np.r_[network.head, network.tail]
    for out, alike in groupby(scenarios.tolist(), problem._outages.__getitem__):
        left, chosen = total.copy(), list(alike)
        left[list(out)] = 0
        capacity = np.r_[left, np.where(problem._two_way, left, 0)]
        balances, supply = counted(problem.balances[chosen], scale), problem._supply
        over = np.flatnonzero(balances.sum(axis=1) > 0).tolist()
        fitting = np.delete(np.arange(len(chosen)), over)
        spare = None if problem.supply is None else counted(supply[chosen][fitting], scale)
        for row in chain(over, (fitting[row] for row in unroutable(tail, head, capacity, balances[fitting], spare))):
            yield Blockage(chosen[row], *_cut(tail, head, capacity, balances[row], counted(supply[chosen[row]], scale)))


def blockage_after(problem: Design, total: Floats, scale: int, scenario: int, failed: int) -> Blockage:
    """The cut that blocks a scenario after a failure that is known to leave some of it unserved."""
    return next(blockages(problem, np.where(np.arange(len(total)) == failed, 0, total), scale, np.array([scenario])))


def _cut(tail: Ints, head: Ints, capacity: Floats, balance: Ints, spare: Ints) -> tuple[Ints, int, int]:
    """The minimum cut, with supply from an extra node. The side without that is named, or else the smaller."""
    count, nodes = len(balance), np.arange(len(balance))
    cut = find_bottleneck(
        np.r_[tail, np.full(count, count)], np.r_[head, nodes], np.r_[capacity, spare], np.r_[balance, -balance.sum()]
    )
    assert cut is not None
    senders = cut.nodes[cut.nodes < count]
    if len(senders) == len(cut.nodes) if balance.sum() else 2 * len(senders) <= count:
        return senders, cut.supply, cut.capacity
    takers = np.setdiff1d(nodes, senders)
    own = int(spare[takers].sum()) if len(senders) < len(cut.nodes) else 0
    return takers, own - cut.supply, cut.capacity - own


def _too_little_supply(problem: Design, taken: Ints, lacking: Floats) -> str:
    q, others = int(lacking.argmax()), int((lacking > 0).sum()) - 1
    needed, most, short = (amount_text(n / problem._scale) for n in (taken[q], taken[q] - lacking[q], lacking[q]))
    return (
        f"{scenario_label(problem.scenario_names, q)} has too little supply: {needed} must be delivered "
        f"and at most {most} can be given, which is {short} short"
    ) + f"; {others} more of the scenarios fall short, by no more than that" * bool(others)


def _most_installable(sales: Sales, scale: int) -> Floats:
    sells_units = np.isfinite(sales.cost)
    limit = np.where(np.isinf(sales.limit), np.inf, counted(sales.limit, scale))
    most = np.where(sells_units, np.floor(limit / scale) * scale, 0)
    largest = cache(lambda sizes, within: fullest(sizes, within)[1])
    for edge, offer in enumerate(sales.modules or ()):
        if offer:
            sizes = (*(round(module.capacity * scale) for module in offer), *[scale] * int(sells_units[edge]))
            most[edge] = np.inf if np.isinf(limit[edge]) else largest(sizes, int(limit[edge]))
    return most
