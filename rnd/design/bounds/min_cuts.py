"""Cut-set inequalities, separated exactly by igraph's minimum cuts."""

import numpy as np
import scipy.sparse as sp

from rnd.arrays import Floats, Ints
from rnd.design.bounds.rows import Rows, cut_rows, sets_of
from rnd.design.instance import Instance
from rnd.graphs.components import component_labels
from rnd.graphs.cuts import find_bottleneck
from rnd.run import Run

_RESOLUTION = 1 << 16


def min_cut_rows(run: Run, instance: Instance, capacity: Floats | Ints, scenario: int) -> Rows:
    """The rows of one scenario's minimum cut and of each connected piece of its sides, if it does not fit."""
    scale = max(min(_RESOLUTION, 2**52 // max(instance.largest_supply, 1)), 1)
    tail, head = instance.tail, instance.head
    arcs = np.tile(np.rint(np.minimum(capacity, instance.largest_supply) * scale), 2)
    arguments = (np.r_[tail, head], np.r_[head, tail], arcs, instance.balances[scenario] * scale)
    cut = run.offload(find_bottleneck, *arguments) if instance.edge_count > 100_000 else find_bottleneck(*arguments)
    run.charge(1e-3 + 1e-6 * instance.edge_count)
    if cut is None:
        return Rows.none(instance.edge_count)
    inside = np.isin(np.arange(instance.node_count), cut.nodes)
    uncut = (inside[tail] == inside[head]) & (capacity > 1e-6)
    pieces = sets_of(component_labels(instance.node_count, tail[uncut], head[uncut]))
    rows = cut_rows(instance, sp.vstack([pieces, sp.csr_array(inside[None].astype(np.int64))], format="csr"))
    return rows.take(np.flatnonzero(rows.need))


def violated_cuts(
    run: Run, instance: Instance, capacity: Floats | Ints, *, enough: int, tries: int | None = None
) -> Rows:
    """Looks at scenarios in random order until `enough` of them have a violated cut, or `tries` were seen."""
    found = [Rows.none(instance.edge_count)]
    for scenario in run.rng.permutation(instance.scenario_count)[:tries]:
        rows = min_cut_rows(run, instance, capacity, scenario).most_violated(capacity, instance.node_count, 1e-3)
        found += [rows] if rows.height else []
        run.check()
        if len(found) > enough:
            break
    return Rows.stack(found).distinct()
