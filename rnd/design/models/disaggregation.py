"""Flows disaggregated by customer, which make a model pay for entire edges where one flow would pay for a part.

Any weighted mean of the scenarios' flows is a flow, and uses each edge in one direction. A customer's path is the part
of it that ends there, as a share of the customer's demand. No path can use more of an arc than is opened that way.
Each is followed only near its customer, and may come from anywhere further off.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design.models.arc_flow import ArcFlowModel
from rnd.graphs.steiner import as_matrix, shortest_parallels
from rnd.mip.model import LinearModel, ModelBuilder, kron

_SLIGHT = 0.01
_VIOLATED = 0.02
_CELLS = 2_000_000  # customers x nodes, whose distances are held at a time


class DisaggregatedFlows:
    """Adds about `budget` path variables at most, for a weighted mean of the scenarios, to an arc-flow model."""

    def __init__(self, builder: ModelBuilder, arcs: ArcFlowModel, name: str, weight: Floats, budget: int) -> None:
        instance, stage, self._arcs, self._name = arcs.instance, arcs.instance.stage, arcs, name
        weight, builder.is_rounded = weight / weight.sum(), True
        is_root = instance.balances[weight > 0].max(axis=0) > 0
        is_root[-1] |= stage.is_artificial.any()
        demand = -(weight @ instance.balances) / arcs.purchases.measure * (1 - 1e-12)
        customers = np.flatnonzero(~is_root & (demand > 0))
        ends = np.stack([instance.tail[arcs.edge], instance.head[arcs.edge]])
        tail, head = np.where(arcs.sign > 0, ends, ends[::-1])
        usable = np.flatnonzero((instance.ceiling[arcs.edge] > 0) & ~is_root[head] & (tail != head))
        entering = sp.csr_array((np.ones(len(usable)), (head[usable], usable)), (len(is_root), len(head)))
        near = _surroundings(arcs, customers, is_root, budget // max(len(customers), 1), np.diff(entering.indptr))
        owner, arc = (near @ entering).nonzero()
        is_anothers = stage.is_shortfall[arcs.edge[arc]] & (head[arc] != customers[owner])
        owner, arc = (column[(tail[arc] != customers[owner]) & ~is_anothers] for column in (owner, arc))
        builder.variables(name, len(arc), upper=1)
        builder.rows(**_conservation(name, near, customers, owner, tail[arc], head[arc]))
        used, row = np.unique(arc, return_inverse=True)
        on_paths = sp.csr_array((demand[customers[owner]], (row, np.arange(len(arc)))), (len(used), len(arc)))
        builder.rows(flow=-kron(weight[None, :], _picking(used, len(head))), upper=0, **{name: on_paths})
        linked = np.flatnonzero(must_open(arcs)[arcs.edge[arc]])
        ways, way = np.unique(arc[linked], return_inverse=True)
        edges, edge = np.unique(arcs.edge[ways], return_inverse=True)
        builder.variables(f"{name} way", len(ways), upper=1)
        builder.rows(upper=0, **{name: _picking(linked, len(arc)), f"{name} way": -_picking(way, len(ways))})
        builder.rows(bought=-arcs.purchases.opened[edges], upper=0, **{f"{name} way": _picking(edge, len(edges)).T})
        self._linked, self._edge, self._demand = linked, arcs.edge[arc[linked]], demand[customers[owner[linked]]]
        pairs = owner[linked].astype(np.int64) * instance.edge_count + self._edge
        self._pair = np.unique(pairs, return_inverse=True)[1]

    def violated(self, model: LinearModel, values: Floats) -> tuple[sp.csr_array, Floats]:
        """Rows that must be at least 0: no step of an edge carries more for some customers than they take in all."""
        purchases, count = self._arcs.purchases, self._arcs.instance.edge_count
        slots, path = purchases.steps + 1, model.part(values, self._name)[self._linked]
        size = np.column_stack([purchases.capacity[:, : slots - 1] / purchases.measure, np.full(count, np.inf)])
        level, found = purchases.table(model.part(values, "bought"))[:, :slots], []
        use, twins = np.bincount(self._pair, path)[self._pair], np.bincount(self._pair)[self._pair]
        for larger in range(1, slots):
            chosen = np.flatnonzero(use > level[:, larger:].sum(axis=1)[self._edge] + _SLIGHT)
            edge, demand = self._edge[chosen], self._demand[chosen]
            total = np.bincount(edge, demand / twins[chosen], count) * (1 + 1e-12)
            holds = np.minimum(size, total[:, None]) * (purchases.column[:, :slots] >= 0)
            excess = np.bincount(edge, demand * path[chosen], count) - (holds * level).sum(axis=1)
            edges = np.flatnonzero(excess > _VIOLATED * total)
            row, slot = np.nonzero(holds[edges])
            shape, first = (count, len(values)), model.columns("bought").start
            bought = (holds[edges[row], slot], (edges[row], first + purchases.column[edges[row], slot]))
            on_paths = (demand, (edge, model.columns(self._name).start + self._linked[chosen]))
            found.append((sp.csr_array(bought, shape) - sp.csr_array(on_paths, shape))[edges])
        return (rows := sp.csr_array(sp.vstack(found))), np.zeros(rows.shape[0])


def must_open(arcs: ArcFlowModel) -> Flags:
    return (np.diff(arcs.purchases.opened.indptr) > 0) & (arcs.instance.existing == 0)


def _surroundings(arcs: ArcFlowModel, customers: Ints, is_root: Flags, most_arcs: int, entering: Ints) -> sp.csr_array:
    """Marks each customer's nearest nodes by the cost of opening edges, until so many arcs enter them."""
    instance = arcs.instance
    usable = np.flatnonzero((instance.ceiling > 0) & ~is_root[instance.tail] & ~is_root[instance.head])
    tail, head, length = instance.tail[usable], instance.head[usable], instance.lengths[usable]
    simple = shortest_parallels(instance.node_count, tail, head, length)
    graph = as_matrix(instance.node_count, tail[simple], head[simple], length[simple])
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


def _conservation(
    name: str, near: sp.csr_array, customers: Ints, owner: Ints, tail: Ints, head: Ints
) -> dict[str, Any]:
    """The rows by which what leaves a node near a customer has come in, and all of its demand reaches it."""
    whose, node = near.nonzero()
    keys = np.sort(whose.astype(np.int64) * near.shape[1] + node)
    terms = []
    for ends in (head, tail):
        wanted = owner.astype(np.int64) * near.shape[1] + ends
        row = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        inside = np.flatnonzero(keys[row] == wanted)
        terms.append(sp.csr_array((np.ones(len(inside)), (row[inside], inside)), (len(keys), len(owner))))
    return {name: terms[0] - terms[1], "lower": keys % near.shape[1] == customers[keys // near.shape[1]]}


def _picking(positions: Ints, width: int) -> sp.csr_array:
    return sp.csr_array((np.ones(len(positions)), (np.arange(len(positions)), positions)), (len(positions), width))
