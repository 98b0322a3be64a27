"""Rows that make a model pay for whole edges on the way to each customer, where flows alone would pay for a part.

The weighted mean of the scenarios' flows is a flow, and uses each edge in one direction. A customer's trace is the part
of it that ends there, as a share of the customer's demand. No trace can use more of an arc than is opened that way.
Each is followed only near its customer, and may come from anywhere further off.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from rnd.base.arrays import Flags, Ints
from rnd.design.models.arc_model import ArcModel
from rnd.mip.model import ModelBuilder, kron

_CELLS = 2_000_000  # customers x nodes, whose distances are held at a time


def add_traces(builder: ModelBuilder, arcs: ArcModel, budget: int) -> None:
    """For an instance with an operation. `budget` is about the most variables to add."""
    instance, operation, opened = arcs.instance, arcs.instance.operation, arcs.purchases.opened
    assert operation is not None
    must_open = (np.diff(opened.indptr) > 0) & (instance.existing == 0)
    weight = operation.weight if operation.weight.any() else np.ones(instance.scenario_count)
    weight = weight / weight.sum()
    is_root = instance.balances.max(axis=0) > 0
    is_root[-1] |= operation.at_hub.any()
    demand = -(weight @ instance.balances) / arcs.purchases.measure * (1 - 1e-12)
    customers = np.flatnonzero(~is_root & (demand > 0))
    if not len(customers) or not must_open[~operation.at_hub].any():
        return
    ends = np.stack([instance.tail[arcs.edge], instance.head[arcs.edge]])
    tail, head = np.where(arcs.sign > 0, ends, ends[::-1])
    is_own = operation.is_shortfall[arcs.edge] & ~is_root[head]
    is_usable = (instance.ceiling[arcs.edge] > 0) & ~is_root[head] & (tail != head)
    entering = sp.csr_array(
        (np.ones(is_usable.sum()), (head[is_usable], np.flatnonzero(is_usable))), (len(is_root), len(head))
    )
    near = _surroundings(arcs, customers, is_root, budget // len(customers), np.diff(entering.indptr))
    owner, arc = (near @ entering).nonzero()
    is_kept = (tail[arc] != customers[owner]) & ~(is_own[arc] & (head[arc] != customers[owner]))
    owner, arc = owner[is_kept], arc[is_kept]
    builder.variables("trace", len(arc), upper=1)
    _add_conservation(builder, near, customers, owner, tail[arc], head[arc])
    used, row = np.unique(arc, return_inverse=True)
    traced = sp.csr_array((demand[customers[owner]], (row, np.arange(len(arc)))), (len(used), len(arc)))
    mean = kron(weight[None, :], sp.eye_array(len(head), format="csr")[used])
    builder.rows(trace=traced, flow=-mean, upper=0)
    gated = np.flatnonzero(must_open[arcs.edge[arc]])
    ways, way = np.unique(arc[gated], return_inverse=True)
    edges, edge = np.unique(arcs.edge[ways], return_inverse=True)
    builder.variables("way", len(ways), upper=1)
    builder.rows(trace=_picking(gated, len(arc)), way=-_picking(way, len(ways)), upper=0)
    builder.rows(way=_picking(edge, len(edges)).T, bought=-opened[edges], upper=0)


def _surroundings(arcs: ArcModel, customers: Ints, is_root: Flags, most_arcs: int, entering: Ints) -> sp.csr_array:
    """Customer by node: the nearest by the cost of opening edges, until so many arcs enter them."""
    instance = arcs.instance
    usable = np.flatnonzero((instance.ceiling > 0) & ~is_root[instance.tail] & ~is_root[instance.head])
    pairs, inverse = np.unique(np.stack([instance.tail[usable], instance.head[usable]]), axis=1, return_inverse=True)
    length = np.full(pairs.shape[1], np.inf)
    np.minimum.at(length, inverse.ravel(), instance.lengths[usable])
    graph = sp.csr_array((length, tuple(pairs.astype(np.int32))), shape=(instance.node_count,) * 2)
    most_nodes = int(np.clip(2 * most_arcs / max(entering.mean(), 1), 1, instance.node_count))
    reach, parts = np.inf, []
    for some in np.array_split(customers, len(customers) * instance.node_count // _CELLS + 1):
        distance = dijkstra(graph, directed=False, indices=some, limit=reach)
        nearest = np.argpartition(distance, most_nodes - 1, axis=1)[:, :most_nodes]
        nearest = np.take_along_axis(nearest, np.take_along_axis(distance, nearest, axis=1).argsort(axis=1), axis=1)
        far = np.take_along_axis(distance, nearest, axis=1)
        is_near = np.isfinite(far) & (np.cumsum(entering[nearest], axis=1) - entering[nearest] < max(most_arcs, 1))
        reach = min(reach, 2 * float(far[is_near].max(initial=0)))
        rows = np.nonzero(is_near)[0]
        parts.append(sp.csr_array((np.ones(len(rows)), (rows, nearest[is_near])), (len(some), instance.node_count)))
    return sp.csr_array(sp.vstack(parts))


def _add_conservation(
    builder: ModelBuilder, near: sp.csr_array, customers: Ints, owner: Ints, tail: Ints, head: Ints
) -> None:
    """At each node near a customer, what leaves must have come in. At the customer, all of its demand must."""
    whose, node = near.nonzero()
    keys = np.sort(whose.astype(np.int64) * near.shape[1] + node)
    terms = []
    for ends in (head, tail):
        wanted = owner.astype(np.int64) * near.shape[1] + ends
        row = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        inside = np.flatnonzero(keys[row] == wanted)
        terms.append(sp.csr_array((np.ones(len(inside)), (row[inside], inside)), (len(keys), len(owner))))
    builder.rows(trace=terms[0] - terms[1], lower=keys % near.shape[1] == customers[keys // near.shape[1]])


def _picking(positions: Ints, width: int) -> sp.csr_array:
    return sp.csr_array((np.ones(len(positions)), (np.arange(len(positions)), positions)), (len(positions), width))
