"""A design's flow after a failure."""

from numbers import Integral

import numpy as np

from rnd.base.arguments import scenario_position
from rnd.design.analysis.diagnosis.blockages import blockage_text, blockages
from rnd.design.analysis.diagnosis.dispatch import Arcs
from rnd.design.analysis.diagnosis.supplies import with_sites_as_supply
from rnd.design.analysis.diagnosis.trials import counted_capacity, plan_of
from rnd.design.data.amounts import Amounts, counted, uncounted
from rnd.design.problem import Design, DesignSolution
from rnd.errors import InputError, VerificationError, shown
from rnd.graphs.mincost import min_cost_flow
from rnd.network import edge_label
from rnd.result import Result


def reroute(
    problem: Design, design: Result | DesignSolution | None, scenario: int | str, failed: int | None = None
) -> Amounts:
    """A scenario's flow on each edge when one has failed. It adds as little as it can to the design's own flow.

    With sites, running costs or power flow, it is a cheapest flow instead. For an uncertainty set, it is that of
    the member whose flows a solution gives. With traffic, it is the capacity that is used of each edge.
    Raises VerificationError, which names the cut or the lines that bind, if the design does not survive that.

    Parameters
    ----------
    problem, design
        The design is a result or a solution. None stands for the existing capacity alone.
    scenario
        Its name, or its position from 0.
    failed
        The edge's position from 0.

    Examples
    --------
    >>> import rnd
    >>> ring = rnd.Network([("a", "b"), ("b", "c"), ("c", "a")])
    >>> problem = rnd.Design(ring, 1, [{"a": 2, "b": -2}], failures=1)
    >>> rnd.design.reroute(problem, rnd.solve(problem), scenario=0, failed=0).tolist()
    [0, -2, -2]
    """
    total, sites, scale = counted_capacity(problem, plan := plan_of(problem, design))
    problem = problem._nominal
    network, q = problem.network, scenario_position(problem.scenario_names, scenario)
    if failed is not None and not (isinstance(failed, Integral) and 0 <= failed < len(total)):
        raise InputError(f"failed: expected the position of an edge, below {len(total)}, got {shown(failed)}")
    if problem.traffic is not None:
        return _with_traffic(problem, total / scale, q, -1 if failed is None else int(failed))
    if problem._is_grid:
        return _under_power_flow(problem, plan, q, -1 if failed is None else int(failed))
    total[[*problem._outages[q], *([] if failed is None else [int(failed)])]] = 0
    for cut in blockages(with_sites_as_supply(problem, sites, scale, may_shed=True), total, scale, np.array([q])):
        when = "" if failed is None else f" without {edge_label(network, failed)}"
        raise VerificationError(blockage_text(problem, cut, "has capacity", when, scale))
    if problem._is_priced:
        cheapest = (arcs := Arcs(problem, total, sites, scale)).cheapest(np.array([q]))
        assert cheapest is not None
        return uncounted(arcs.in_parts(cheapest)[0][0], scale)
    flows = getattr(design.solution if isinstance(design, Result) else design, "flows", None)
    has_flows = flows is not None and flows.shape == (len(problem.balances), len(total))
    before = counted(flows[q], scale) if flows is not None and has_flows else np.zeros(len(total), dtype=np.int64)
    balance, nodes = counted(problem.balances[q], scale), np.arange(network.node_count)
    spare, room = counted(problem._supply[q], scale), np.r_[total, total * problem._two_way].astype(np.int64)
    kept = np.clip(np.r_[before, -before], 0, room)
    tail, head = np.r_[network.tail, network.head], np.r_[network.head, network.tail]
    flow = min_cost_flow(
        np.r_[tail, tail, np.full_like(nodes, len(nodes))],
        np.r_[head, head, nodes],
        np.r_[kept, room - kept, spare],
        np.r_[0 * kept, np.ones_like(kept), 0 * nodes],
        np.r_[balance, -balance.sum()],
    )
    assert flow is not None
    return uncounted(np.array([1, -1, 1, -1]) @ flow[: 4 * len(total)].reshape(4, -1), scale)


def _with_traffic(problem: Design, total: Amounts, scenario: int, failed: int) -> Amounts:
    from rnd.design.analysis.check.traffic import arc_loads, cheapest_routes, edge_loads
    from rnd.design.analysis.diagnosis.path_lp import PathLp

    routes = cheapest_routes(problem, PathLp(problem), total, scenario, failed)
    return np.minimum(edge_loads(problem, arc_loads(problem, routes, scenario)), total).round(5)


def _under_power_flow(problem: Design, plan: DesignSolution, scenario: int, failed: int) -> Amounts:
    from rnd.design.analysis.check.power import shortage_text
    from rnd.design.analysis.diagnosis.power import PowerGrid

    if (cheapest := (grid := PowerGrid(problem, plan)).cheapest(scenario, failed)) is None:
        raise VerificationError(shortage_text(problem, scenario, failed, grid.most(scenario, failed, may_shed=True)))
    return cheapest.flows.round(9) + 0.0
