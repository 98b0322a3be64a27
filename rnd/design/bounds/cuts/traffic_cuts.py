"""Cut inequalities for point-to-point traffic, from sets of nodes that grow along large capacities."""

import numpy as np

from rnd.base.arrays import Flags, Floats
from rnd.design import work
from rnd.design.instance.traffic_translation import Metric, TrafficTranslation
from rnd.engine.run import Run

_CELLS = 3_000_000  # sets x pairs


def tight_cuts(
    run: Run, translation: TrafficTranslation, capacity: Floats, module: float, count: int, rng: np.random.Generator
) -> list[Metric]:
    """So many outward, inward and two-way cuts that have the least to spare, if capacity comes in whole modules."""
    edges, inside = translation.instance, _grown_sets(translation, capacity, rng)
    outages = translation.outages[q := int(rng.integers(len(translation.amounts)))]
    amounts = translation.amounts[[own == outages for own in translation.outages]].T.astype(float)
    starts, ends, origin = inside[:, translation.source], inside[:, translation.target], edges.adjacency.origin
    outward, inward = (starts & ~ends) @ amounts, (ends & ~starts) @ amounts
    tails, heads, works = inside[:, origin], inside[:, origin[np.arange(len(origin)) ^ 1]], translation.usable(q)
    run.charge(work.ARRAY_PASS(starts.size / 2 + 3 * tails.size))
    found = []
    for crosses, sent in ((tails > heads, outward), (tails < heads, inward), (tails != heads, outward + inward)):
        ahead, back = (crosses & works)[:, ::2], (crosses & works)[:, 1::2]
        lengths, need = (ahead | back) + 1.0 * (ahead & back & translation.duplex), sent.max(axis=1)
        if translation.can_fail.any():
            lost = (lengths * (capacity + 1e-9 * rng.random(len(capacity))) * translation.can_fail).argmax(axis=1)
            lengths[np.arange(len(lost)), lost] *= ~translation.can_fail[lost]
        there = lengths @ edges.existing
        filled = (lengths @ capacity - there) / (np.ceil(np.maximum(need - there, 1) / module) * module)
        tightest = np.argsort(np.where(need > there, filled, np.inf), kind="stable")[:count]
        found += [Metric(lengths[at].copy(), need[at]) for at in tightest]
    return found


def _grown_sets(translation: TrafficTranslation, capacity: Floats, rng: np.random.Generator) -> Flags:
    edges, nodes = translation.instance, translation.instance.node_count
    count = int(np.clip(_CELLS // (len(translation.source) * nodes), 2, 3 * nodes))
    joins = np.zeros((nodes, nodes))
    np.add.at(joins, (edges.tail, edges.head), capacity + (0.1 * capacity.mean() or 1))
    joins, sets = joins + joins.T, [np.eye(nodes, dtype=bool)]
    inside = sets[0][rng.permutation(count) % nodes if count >= nodes else rng.choice(nodes, count)]
    for _ in range(2 * nodes // 3 - 1):
        pull = inside @ joins / joins.sum(axis=0).clip(min=1e-9) * (0.3 + rng.random(inside.shape))
        sets.append(inside := inside | sets[0][np.where(inside, -1, pull).argmax(axis=1)])
    packed = np.unique(np.packbits(np.vstack(sets), axis=1), axis=0)
    return np.unpackbits(packed, axis=1, count=nodes).astype(bool)
