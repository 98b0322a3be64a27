"""The members of a problem's uncertainty sets that a design serves worst. Amounts are counted, as in `blockages`."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from rnd.base.arguments import scenario_label
from rnd.base.arrays import Flags, Floats, Ints
from rnd.base.checkpoints import is_timed
from rnd.design.analysis.diagnosis.worst_cuts import Arcs, TooWide, largest_need, worst_by_elimination, worst_by_mip
from rnd.design.data.amounts import amount_text
from rnd.design.data.demand_sets import DemandSet, Member
from rnd.design.problem import Design
from rnd.errors import UndecidedError
from rnd.graphs.cuts import unroutable

_MIP_SECONDS = 30
_MIP_SECONDS_IN_A_SOLVE = 5
_HUBS = 2
_NAMED = 8  # nodes, in a member's description


def arcs_of(problem: Design, total: Floats, scenario: int) -> Arcs:
    network, left = problem.network, total.astype(float)
    left[list(problem._outages[scenario])] = 0
    ends = np.r_[network.tail, network.head], np.r_[network.head, network.tail]
    return Arcs(*ends, np.r_[left, np.where(problem._two_way, left, 0)])


def unserved_members(
    problem: Design, total: Floats, scale: int, spare_edges: Ints | None = None, seconds: float | None = None
) -> Iterator[tuple[int, Member]]:
    """For each set that must receive more than it can somewhere, its position and the member that lacks the most.

    What must be given is hardest to take away when nobody deviates, so the nominal scenarios are the test of that.
    Raises UndecidedError at the end if some set was not decided.
    """
    undecided = None
    for q in problem._uncertain_scenarios:
        demands, arcs = problem._demand_set(q, scale), arcs_of(problem, total, q)
        try:
            if (inside := decided_cut(problem, q, demands, arcs, seconds, spare_edges)).any():
                yield q, demands.worst_for(inside)
        except UndecidedError as error:
            undecided = undecided or error
    if undecided:
        raise undecided


def decided_cut(
    problem: Design,
    scenario: int,
    demands: DemandSet,
    arcs: Arcs,
    seconds: float | None = None,
    spare_edges: Ints | None = None,
) -> Flags:
    """The nodes that lack the most, if any lack something. Raises UndecidedError."""
    endless = arcs._replace(capacity=np.where(arcs.capacity >= largest_need(demands), np.inf, arcs.capacity))
    if _peak_fits(demands, endless) or _has_hub(demands, endless) or _fits_without(demands, arcs, spare_edges):
        return np.zeros(len(demands.top), dtype=bool)
    with suppress(TooWide):
        return worst_by_elimination(demands, arcs)
    with suppress(TooWide):
        return worst_by_mip(
            demands, arcs, seconds := seconds or (_MIP_SECONDS_IN_A_SOLVE if is_timed() else _MIP_SECONDS)
        )
    raise UndecidedError(
        f"it could not be decided whether all of {scenario_label(problem.scenario_names, scenario)} is served: the "
        f"network has too many meshes to try every cut, and a MIP found no sure answer in {seconds:g} s"
    )


def _fits_without(demands: DemandSet, arcs: Arcs, spare_edges: Ints | None) -> bool:
    if spare_edges is None:
        return False
    capacity = np.where(np.tile(np.isin(np.arange(len(arcs.tail) // 2), spare_edges), 2), 0, arcs.capacity)
    try:
        return not worst_by_elimination(demands, arcs._replace(capacity=capacity)).any()
    except TooWide:
        return False


def _peak_fits(demands: DemandSet, arcs: Arcs) -> bool:
    """Whether all nodes could deviate at once, which covers every member."""
    net = demands.top + demands.supply - demands.width
    takes, gives = np.minimum(net, 0)[None], np.maximum(net, 0)[None]
    return not list(unroutable(*arcs, takes, gives))


def _has_hub(demands: DemandSet, arcs: Arcs) -> bool:
    """Whether a well-connected node could send everyone their most, and take everyone's most. That covers a range."""
    if not demands.is_range:
        return False
    takes, gives = np.maximum(demands.width - demands.top, 0), np.maximum(demands.top, 0)
    for hub in np.argsort(-np.bincount(arcs.tail, np.minimum(arcs.capacity, largest_need(demands)), len(takes)))[
        :_HUBS
    ]:
        balances = np.array([-takes, gives])
        balances[:, hub] -= balances.sum(axis=1)
        if next(unroutable(*arcs, balances), None) is None:
            return True
    return False


def member_text(problem: Design, member: Mapping[str, Any], most: int = _NAMED) -> str:
    """Names a member, as `Design` describes it, by its largest deviations or balances."""
    is_range, q = "balance" in member, member["scenario"]
    named, parts = sorted(member["balance" if is_range else "deviation"].items(), key=lambda pair: -abs(pair[1])), []
    for name, amount in named[:most]:
        node = problem.network.index(name)
        gives = amount > 0 if is_range else problem.balances[q, node] + problem._supply[q, node] > 0
        wording = ("takes {}", "gives {}") if is_range else ("takes {} more", "has {} less to give")
        parts.append(f"{problem.network.nodes[node]!r} " + wording[int(gives)].format(amount_text(abs(amount))))
    parts += [f"so on at {len(named) - most} more nodes"] * (len(named) > most)
    nothing = "no node gives or takes" if is_range else "no node deviates"
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]])) or nothing
