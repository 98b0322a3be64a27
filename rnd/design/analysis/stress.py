"""Tries a design against scenarios and failures that it was not built for."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from rnd.base.arguments import check_count
from rnd.base.arrays import Flags
from rnd.design.analysis.diagnosis.blockages import Blockage, blockage_after, blockages
from rnd.design.analysis.diagnosis.losses import losses
from rnd.design.analysis.diagnosis.operating import running_costs
from rnd.design.analysis.diagnosis.supplies import node_ranges, with_sites_as_supply
from rnd.design.analysis.diagnosis.trials import counted_capacity, plan_of, with_scenarios
from rnd.design.analysis.diagnosis.worst_members import unserved_members
from rnd.design.data.amounts import PLACES, as_number, counted
from rnd.design.problem import Design, DesignSolution
from rnd.errors import InputError
from rnd.network import NodeId
from rnd.result import Result


class _Shortfall(NamedTuple):
    scenario: int
    name: str | None
    supply: float
    """All that must be delivered."""
    missing: float
    """What cannot be delivered."""
    nodes: tuple[NodeId, ...]
    """One side of the cut that blocks it: the side that is left short or, where there is no supply, the smaller.
    Under power flow, those that go short in a dispatch that delivers the most. With traffic, the ends of such pairs."""
    edges: tuple[int, ...]
    """The positions of the edges across that cut. Under power flow or with traffic, of those that bind."""


class Shortfall(_Shortfall):
    """How one scenario fares. If it can be routed, `missing` is 0 and there is no cut."""

    running_cost: float | None = None
    """The least that it costs to run at a weight of 1, with any priced shortfall, while all that can be is delivered.
    `stress_test` gives it, unless supply that must run has nowhere to go. It is no member of the tuple."""
    member: dict[str, Any] | None = None
    """For an uncertainty set that is not served, its worst member, as in a result's `details["worst_cases"]`. The other
    fields are that member's. It is no member of the tuple either."""


class Loss(NamedTuple):
    """What the failure of one edge does."""

    edge: int
    worst: Shortfall
    """The scenario in which it leaves the most unserved. The cut's edges include the failed one."""
    added: float
    """The part of `worst.missing` that would be delivered but for the failure."""
    scenarios: int
    """The number of scenarios in which it adds to what is unserved."""


def stress_test(
    problem: Design,
    design: Result | DesignSolution | None,
    scenarios: Any,
    *,
    supply: Any = None,
    availability: Any = None,
) -> list[Shortfall]:
    """Tries a design on other scenarios, with no failure. Returns a Shortfall for each, with its running cost.

    An uncertainty set is tried in all its members. Raises UndecidedError if that cannot be done.

    Parameters
    ----------
    problem, design
        The design is a result or a solution. None stands for the existing capacity alone.
    scenarios
        Balances in a list or by name, another Design's, or any table that `rnd.read` takes. Where there is supply,
        amounts of which none is negative are demand. A design for traffic takes traffic, in any of its forms.
    supply
        What nodes may give in them, as for `Design` or in a table. By default it is the other Design's, or else the
        problem's own, if that is the same in all its scenarios or they have the same names.
    availability
        Of the sites, in the same forms and with the same default. Demand with a `shortfall_cost` is missing like any
        other if it cannot be delivered.

    Examples
    --------
    >>> import rnd
    >>> problem = rnd.Design(rnd.Network([("a", "b")]), 1, [{"a": 2, "b": -2}])
    >>> rnd.design.stress_test(problem, rnd.solve(problem), {"storm": {"a": 5, "b": -5}})
    [Shortfall(scenario=0, name='storm', supply=5, missing=3, nodes=('a',), edges=(0,))]
    """
    plan = plan_of(problem, design)
    tried = with_scenarios(problem, scenarios, supply, availability)
    if tried.traffic is not None:
        return _traffic_shortfalls(tried, plan)
    if tried._is_uncertain:
        return _worst_shortfalls(tried, plan)
    if tried._is_grid:
        from rnd.design.analysis.diagnosis.power import PowerGrid

        grid = PowerGrid(tried, plan)
        found = [_shortfall_under_power_flow(tried, q, grid.most(q)) for q in range(len(tried.balances))]
    else:
        total, sites, scale = counted_capacity(tried, plan)
        supplied = with_sites_as_supply(tried, sites, scale, may_shed=False)
        cuts = {cut.scenario: cut for cut in blockages(supplied, total, scale)}
        found = [_shortfall(tried, scale, q, cuts.get(q)) for q in range(len(tried.balances))]
    for outcome, cost in zip(found, running_costs(tried, plan), strict=True):
        outcome.running_cost = cost
    return found


def rank_failures(
    problem: Design,
    design: Result | DesignSolution | None = None,
    scenarios: Any = None,
    *,
    supply: Any = None,
    availability: Any = None,
    top: int | None = None,
) -> list[Loss]:
    """Fails each edge that is not `safe` in turn. Returns a Loss for each that matters, the worst first.

    Parameters
    ----------
    problem, design, scenarios, supply, availability
        As for `stress_test`. By default, the existing capacity is tried on the problem's own scenarios.
    top
        The most to return. Finding a failure's cut takes longer than ranking it.

    Examples
    --------
    >>> import rnd
    >>> network = rnd.Network([("a", "b"), ("a", "b")])
    >>> problem = rnd.Design(network, 1, [{"a": 5, "b": -5}], existing=[4, 3])
    >>> [(loss.edge, loss.worst.missing) for loss in rnd.design.rank_failures(problem)]
    [(0, 2), (1, 1)]
    """
    plan = plan_of(problem, design)
    check_count("top", 1 if top is None else top)
    tried = with_scenarios(problem, problem if scenarios is None else scenarios, supply, availability)
    if tried._is_uncertain:
        raise InputError("scenarios: failures are ranked on listed scenarios; rnd.design.sample draws some from a set")
    can_fail = np.ones(problem.network.edge_count, dtype=bool) if problem.safe is None else ~problem.safe
    if tried.traffic is not None:
        return _traffic_losses(tried, plan, can_fail)[:top]
    if tried._is_grid:
        return _losses_under_power_flow(tried, plan, can_fail)[:top]
    total, sites, scale = counted_capacity(tried, plan)
    supplied = with_sites_as_supply(tried, sites, scale, may_shed=False)
    missing, added, worst, count = np.zeros((4, len(total)), dtype=np.int64)
    for q, edges, more, anyway in losses(supplied, total, scale, can_fail):
        count[edges] += 1
        is_worse = more + anyway > missing[edges]
        edges, more = edges[is_worse], more[is_worse]
        missing[edges], added[edges], worst[edges] = more + anyway, more, q
    ranking = []
    for edge in np.lexsort((-added, -missing))[: np.count_nonzero(count)][:top].tolist():
        cut = blockage_after(supplied, total, scale, int(worst[edge]), edge)
        shortfall = _shortfall(tried, scale, cut.scenario, cut)
        ranking.append(Loss(edge, shortfall, as_number(added[edge], scale), int(count[edge])))
    return ranking


def lacking_supply(problem: Design, design: Any, scenarios: Any, **given: Any) -> list[float]:
    """What no network could deliver, for each scenario of `stress_test`."""
    tried = with_scenarios(problem, scenarios, given.get("supply"), given.get("availability"))
    tried = tried._nominal  # a member that lacks supply is short at the cut around all nodes
    _, sites, scale = counted_capacity(tried, plan_of(problem, design))
    most = node_ranges(tried, sites, scale, may_shed=False)[1].sum(axis=1)
    return [as_number(max(-amount, 0), scale) for amount in most.tolist()]


def _worst_shortfalls(problem: Design, plan: DesignSolution) -> list[Shortfall]:
    """The nominal scenario is the worst for what must be given, and some other member may be for what is taken."""
    found = stress_test(problem._nominal, plan, problem._nominal)
    total, _, scale = counted_capacity(problem, plan)
    for q in (q for q in problem._uncertain_scenarios if found[q].missing):
        found[q].member = problem._described(q, problem._demand_set(q, scale).nominal, scale)
    for q, member in unserved_members(problem, total, scale, plan.spare_edges):
        (worst,) = stress_test(listed := problem._with_members([(q, member)], scale), plan, listed)
        if worst.missing >= found[q].missing:
            found[q] = worst._replace(scenario=q)
            found[q].running_cost, found[q].member = 0, problem._described(q, member, scale)
    return found


def _losses_under_power_flow(problem: Design, plan: DesignSolution, can_fail: Flags) -> list[Loss]:
    from rnd.design.analysis.diagnosis.power import PowerGrid

    grid, found = PowerGrid(problem, plan), defaultdict(list)
    for q in range(len(problem.balances)):
        anyway = grid.most(q).missing
        for edge, delivery in grid.losses(q, can_fail):
            found[edge].append(
                (_shortfall_under_power_flow(problem, q, delivery), round(delivery.missing - anyway, PLACES))
            )
    return _ranked(found)


def _traffic_losses(problem: Design, plan: DesignSolution, can_fail: Flags) -> list[Loss]:
    from rnd.design.analysis.traffic_study import TrafficStudy

    study, found = TrafficStudy(problem, plan), defaultdict(list)
    for q in range(len(problem.balances)):
        for edge, carriage, added in study.losses(q, can_fail):
            found[edge].append((_traffic_shortfall(problem, q, carriage), added))
    return _ranked(found)


def _traffic_shortfalls(problem: Design, plan: DesignSolution) -> list[Shortfall]:
    from rnd.design.analysis.traffic_study import TrafficStudy

    study, found = TrafficStudy(problem, plan), []
    for q in range(len(problem.balances)):
        found.append(_traffic_shortfall(problem, q, study.carriage(q)))
        found[-1].running_cost = study.running_cost()
    return found


def _traffic_shortfall(problem: Design, scenario: int, carriage: Any) -> Shortfall:
    assert problem.traffic is not None
    traffic, short = problem.traffic, carriage.short_pairs
    nodes = tuple(problem.network.nodes[node] for node in np.union1d(traffic.source[short], traffic.target[short]))
    amounts = round(traffic.amounts[scenario].sum().item(), PLACES), carriage.missing
    return Shortfall(scenario, problem.scenario_names[scenario], *amounts, nodes, tuple(carriage.binding.tolist()))


def _ranked(found: dict[int, list[tuple[Shortfall, float]]]) -> list[Loss]:
    ranking = [Loss(edge, *max(own, key=lambda pair: pair[0].missing), len(own)) for edge, own in found.items()]
    return sorted(ranking, key=lambda loss: (-loss.worst.missing, -loss.added, loss.edge))


def _shortfall_under_power_flow(problem: Design, scenario: int, delivery: Any) -> Shortfall:
    short = np.flatnonzero(np.abs(delivery.unserved) > 1e-6 * delivery.missing) if delivery.missing else ()
    missing = max(round(delivery.missing, PLACES), 10.0**-PLACES) if delivery.missing else 0
    return _shortfall(problem, problem._scale, scenario, None)._replace(
        missing=missing if missing % 1 else int(missing),
        nodes=tuple(problem.network.nodes[node] for node in short),
        edges=tuple(delivery.binding.tolist()),
    )


def _shortfall(problem: Design, scale: int, scenario: int, cut: Blockage | None) -> Shortfall:
    network, taken = problem.network, np.maximum(-counted(problem.balances[scenario], scale), 0).sum()
    inside = np.zeros(network.node_count, dtype=bool)
    inside[cut.nodes if cut else []] = True
    nodes, edges = np.flatnonzero(inside), np.flatnonzero(inside[network.tail] != inside[network.head])
    amounts = as_number(taken, scale), as_number(abs(cut.sends) - cut.capacity if cut else 0, scale)
    ids = tuple(network.nodes[node] for node in nodes)
    return Shortfall(scenario, problem.scenario_names[scenario], *amounts, ids, tuple(edges.tolist()))
