"""What a maximum flow loses with each single edge: that edge's flow, less what can go round it."""

import numpy as np

from rnd.base.arrays import Ints
from rnd.engine.jit import kernel, uncompiled
from rnd.graphs.adjacency import adjacency_of

_FEW_STEPS = 20_000  # edges x failures, which plain Python does sooner than a compiler


def single_losses(node_count: int, tail: Ints, head: Ints, room: Ints, flow: Ints, failing: Ints) -> Ints:
    """`room` has a row for each edge: how much more it can take from tail to head, and the other way."""
    first, arcs, _, start = adjacency_of(node_count, tail, head)
    lost, scratch = np.abs(flow[failing]), np.full((3, node_count), -1)
    find = uncompiled(_send_round) if len(tail) * len(failing) < _FEW_STEPS else _send_round
    failed_arcs = 2 * failing + (flow[failing] < 0)
    find(first, arcs, start, room.ravel().copy(), failed_arcs, lost, scratch, np.zeros((2, len(start)), dtype=np.int64))
    return lost


def load_kernel() -> None:
    row, table = np.zeros(0, dtype=np.int64), np.zeros((3, 0), dtype=np.int64)
    _send_round(row, row, row, row, row, row, table, table)


@kernel
def _send_round(
    first: Ints, arcs: Ints, start: Ints, room: Ints, failed: Ints, lost: Ints, by_node: Ints, by_arc: Ints
) -> None:
    """Edmonds and Karp's method, between the ends of each failed arc. Arc a ^ 1 is the reverse of a."""
    seen, via, queue, used, touched, search = by_node[0], by_node[1], by_node[2], by_arc[0], by_arc[1], 0
    for case in range(len(failed)):
        source, sink, count = start[failed[case]], start[failed[case] ^ 1], 0
        while lost[case] > 0:
            search, done, waiting = search + 1, 0, 1
            seen[source], queue[0] = search, source
            while done < waiting and seen[sink] != search:
                for place in range(first[queue[done]], first[queue[done] + 1]):
                    arc = arcs[place]
                    node = start[arc ^ 1]
                    if seen[node] != search and room[arc] > used[arc] and arc >> 1 != failed[case] >> 1:
                        seen[node], via[node], queue[waiting] = search, arc, node
                        waiting += 1
                done += 1
            if seen[sink] != search:
                break
            amount, node = lost[case], sink
            while node != source:
                amount, node = min(amount, room[via[node]] - used[via[node]]), start[via[node]]
            lost[case], node = lost[case] - amount, sink
            while node != source:
                used[via[node]] += amount
                used[via[node] ^ 1] -= amount
                touched[min(count, len(touched) - 1)] = via[node]
                count, node = count + 1, start[via[node]]
        for place in range(min(count, len(touched))):
            arc = place if count >= len(touched) else touched[place]
            used[arc] = used[arc ^ 1] = 0
