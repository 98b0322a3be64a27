"""What each edge's failure leaves unserved. This is for checks and reports: no method uses it.

Amounts here are counted, as in `blockages`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints
from rnd.base.checkpoints import checkpoint
from rnd.design.data.amounts import counted
from rnd.design.problem import Design
from rnd.network import as_igraph


class Losses(NamedTuple):
    scenario: int
    edges: Ints
    """The edges whose failure leaves more unserved than is anyway."""
    added: Ints
    """How much more each leaves unserved."""
    anyway: int


def losses(problem: Design, total: Floats, scale: int, can_fail: Flags) -> Iterator[Losses]:
    """Yields the losses of each scenario in which some failure matters. An edge with no flow needs no test."""
    if not can_fail.any():
        return
    from rnd.graphs.losses import single_losses

    network, count = problem.network, problem.network.node_count
    edges, nodes, (source, sink, plants) = np.flatnonzero(total > 0), np.arange(count), range(count, count + 3)
    tail = np.r_[network.tail[edges], np.full(count, source), nodes, np.full(count, plants), source]
    head = np.r_[network.head[edges], nodes, np.full(count, sink), nodes, plants]
    two_way = np.pad(problem._two_way[edges], (0, 3 * count + 1))
    graph = as_igraph(count + 3, np.r_[tail, head[two_way]], np.r_[head, tail[two_way]], directed=True)
    for q in range(len(problem.balances)):
        checkpoint()
        balance, spare = counted(problem.balances[q], scale), counted(problem._supply[q], scale)
        takes, own = np.maximum(-balance, 0), np.where(np.isin(edges, problem._outages[q]), 0, total[edges])
        size = np.r_[own, np.maximum(balance, 0), takes, spare, -balance.sum()].clip(max=takes.sum()).astype(np.int64)
        moved = np.array(graph.maxflow(source, sink, np.r_[size, size[two_way]].astype(float).tolist()).flow, np.int64)
        flow = moved[: len(tail)]
        flow[two_way] -= moved[len(tail) :]
        failing, kept = np.flatnonzero(can_fail[edges] & (flow[: len(edges)] != 0)), np.flatnonzero(size)
        room = np.column_stack([size - flow, size * two_way + flow])[kept]
        lost = single_losses(count + 3, tail[kept], head[kept], room, flow[kept], np.searchsorted(kept, failing))
        if lost.any():
            yield Losses(q, edges[failing[lost > 0]], lost[lost > 0], int(takes.sum() - flow[head == sink].sum()))
