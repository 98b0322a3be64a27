"""Large sets of nodes with short cuts, which a local search would not reach: balls, and the sides of bisectors."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from rnd.base.arrays import Floats
from rnd.design import work
from rnd.design.instance.instance import Instance
from rnd.design.instance.requirements import Requirements
from rnd.design.routing.envelopes import shortest_edges
from rnd.engine.run import Run

_LANDMARKS = 24
_PARTS = 6  # of a sweep, each of which gives its shortest cut
_NOISE = 0.3  # on the lengths
_BALLS = 0.25  # their share of the sweeps


def swept_sets(run: Run, instance: Instance, forms: Requirements, capacity: Floats, sweeps: int) -> sp.csr_array:
    """Orders the nodes by their distance from one landmark less that from another, and tries every first part."""
    count, graph, rng = instance.node_count, shortest_edges(instance), run.rng
    graph.data *= 1 + _NOISE * rng.random(graph.nnz)
    far = np.minimum(dijkstra(graph, directed=False, indices=rng.integers(count, size=_LANDMARKS)), 1e200)
    one, other = rng.integers(_LANDMARKS, size=(2, sweeps))
    order = np.argsort(far[one] - far[other] * (rng.random((sweeps, 1)) > _BALLS), axis=1, kind="stable")
    order[::2] = order[::2, ::-1]
    place, used = np.argsort(order, axis=1), np.flatnonzero(capacity > 1e-6)
    ends, rows = (
        np.sort([place[:, instance.tail[used]], place[:, instance.head[used]]], axis=0),
        np.arange(sweeps)[:, None],
    )
    opens, closes = (
        np.bincount((rows * count + end).ravel(), np.tile(capacity[used], sweeps), sweeps * count) for end in ends
    )
    need = (forms.weight[order].cumsum(axis=1) + forms.offset).min(axis=2)
    lack = (need - (opens - closes).reshape(sweeps, count).cumsum(axis=1)) / np.sqrt(np.maximum(need, 1))
    parts = np.array_split(np.arange(count), min(_PARTS, count))
    last = np.column_stack([part[lack[:, part].argmax(axis=1)] for part in parts])
    sweep, part = np.nonzero(lack[rows, last] > 1e-6)
    run.charge(work.GRAPH_PASS(instance.edge_count) * (_LANDMARKS + sweeps) / 8)
    return sp.csr_array(place[sweep] <= last[sweep, part, None], dtype=np.int64)
