"""Why traffic cannot be routed: a pair that no path joins, or edges that are full."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from rnd.base.arguments import scenario_label
from rnd.base.arrays import Flags, Floats, Ints
from rnd.base.checkpoints import checkpoint
from rnd.design.analysis.diagnosis.path_lp import TOLERANCE, Carriage, PathLp
from rnd.design.data.amounts import amount_text
from rnd.design.problem import Design
from rnd.graphs.shortest_paths import ShortestPaths
from rnd.network import as_igraph, edge_label

_NAMED = 4


def unroutable_at_the_limits(problem: Design, most: Floats) -> str | None:
    """Says why no design exists, if so. No LP is needed where edges without limits join every pair."""
    assert problem.traffic is not None
    lp, is_endless, known = PathLp(problem), most >= problem.traffic.amounts.sum(axis=1).max(initial=0), {}
    for q, amounts in enumerate(problem.traffic.amounts):
        if (out := problem._outages[q]) not in known:
            works = ~np.isin(np.arange(len(most)), out)
            known[out] = _apart(problem, works & (most > 0)), _doubtful_cases(problem, works & is_endless)
        apart, doubtful = known[out]
        for pair in apart[amounts[apart] > 0][:1]:
            return f"{_case_text(problem, q, -1)}: no path can be built {_pair_text(problem, pair)}"
        for failed in doubtful:
            left = (most > 0) & ~np.isin(np.arange(len(most)), [*out, failed])
            for pair in (apart := _apart(problem, left))[amounts[apart] > 0][:1]:
                remedy = "Mark it `safe`, or offer a parallel edge"
                case = _case_text(problem, q, failed)
                return f"{case}: no other path can be built {_pair_text(problem, pair)}. {remedy}"
            if (carriage := lp.most(np.minimum(most, amounts.sum()), q, failed)).missing:
                return shortage_text(problem, q, failed, carriage) + ", even at their limits"
    return None


def _apart(problem: Design, is_open: Flags) -> Ints:
    """The pairs that these edges do not join."""
    assert problem.traffic is not None
    network, length = problem.network, np.where(np.r_[is_open, is_open & problem._two_way], 1, np.inf)
    search = ShortestPaths(
        network.node_count, np.r_[network.tail, network.head], np.r_[network.head, network.tail], length
    )
    return np.flatnonzero(np.isinf(search.distances(problem.traffic.source, problem.traffic.target)))


def _doubtful_cases(problem: Design, is_endless: Flags) -> list[int]:
    """The failed edges, or -1 for none, without which the endless edges may not join every pair."""
    network, failing = problem.network, np.flatnonzero(problem._can_fail)
    if len(_apart(problem, is_endless)):
        return [-1, *failing.tolist()]
    if not len(failing):
        return []
    both = np.flatnonzero(is_endless & problem._two_way)
    bridges = both[as_igraph(network.node_count, network.tail[both], network.head[both], directed=False).bridges()]
    vital = np.intersect1d(failing, np.r_[bridges, np.flatnonzero(is_endless & ~problem._two_way)])
    return [edge for edge in vital.tolist() if len(_apart(problem, is_endless & (np.arange(len(is_endless)) != edge)))]


def fatal_failures(
    problem: Design, lp: PathLp, total: Floats, scenario: int, loads: Floats, can_fail: Flags
) -> Iterator[tuple[int, Carriage]]:
    """The failures that a scenario does not survive, given its loads by arc. One with a detour needs no LP."""
    network, count = problem.network, len(total)
    tail, head = np.r_[network.tail, network.head], np.r_[network.head, network.tail]
    graph, is_shared = as_igraph(network.node_count, tail, head, directed=True), np.tile(~problem._duplex, 2)
    room = np.where(np.isin(np.arange(count), problem._outages[scenario]), 0, total * (1 + TOLERANCE))
    spare = np.maximum(np.r_[room, room * problem._two_way] - loads - is_shared * np.roll(loads, count), 0)

    def has_detours(edge: int) -> bool:
        left = np.where(np.arange(2 * count) % count == edge, 0, spare)
        if problem.directed is None and problem.duplex is None:  # both ways are then one flow
            return bool(graph.maxflow_value(tail[edge], head[edge], left.tolist()) >= loads[edge] + loads[count + edge])
        for arc in (arc for arc in (edge, count + edge) if loads[arc]):
            if (flow := graph.maxflow(tail[arc], head[arc], left.tolist())).value < loads[arc]:
                return False
            used = np.array(flow.flow) * loads[arc] / flow.value
            left = np.maximum(left - used - is_shared * np.roll(used, count), 0)
        return True

    for edge in np.flatnonzero(
        can_fail & (loads[:count] + loads[count:] > 0) & (network.tail != network.head)
    ).tolist():
        checkpoint()
        if not has_detours(edge) and (carriage := lp.most(total, scenario, edge)).missing:
            yield edge, carriage


def shortage_text(problem: Design, scenario: int, failed: int, carriage: Carriage) -> str:
    labels = [edge_label(problem.network, edge) for edge in carriage.binding[:_NAMED].tolist()]
    more = f" and {len(carriage.binding) - _NAMED} more" * (len(carriage.binding) > _NAMED)
    cause = f"since these are full: {', '.join(labels)}{more}" if labels else "for want of a path"
    amount = amount_text(float(f"{carriage.missing:.5g}"))
    example = _pair_text(problem, carriage.short_pairs[0])
    case = _case_text(problem, scenario, failed)
    return f"{case}: {amount} of its traffic is left over, such as that {example}, {cause}"


def _case_text(problem: Design, scenario: int, failed: int) -> str:
    when = " with its outages" * bool(problem._outages[scenario])
    when += "" if failed < 0 else f" without {edge_label(problem.network, failed)}"
    return f"{scenario_label(problem.scenario_names, scenario)} cannot be routed{when}"


def _pair_text(problem: Design, pair: int) -> str:
    assert problem.traffic is not None
    source, target = (problem.network.nodes[side[pair]] for side in (problem.traffic.source, problem.traffic.target))
    return f"from {source!r} to {target!r}"
