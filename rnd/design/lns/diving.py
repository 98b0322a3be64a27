"""A diving heuristic: the flow LP's largest fractions are rounded up, and it is solved again, in turn."""

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.design.bounds.flow_pdhg import FlowPdhg
from rnd.design.instance.instance import Instance
from rnd.design.routing.min_cost import route_all
from rnd.design.routing.tiles import improved_by_tiles
from rnd.engine.run import Run

_ROUNDS = 40  # wanted, if the steps suffice
_MOST_ROUNDS = 100
_ROUND_STEPS = (20, 120)  # more change nothing
_ROUNDED_SHARE = (0.03, 0.05)  # of the fractions, in a round of those steps: an LP that falls behind buys too much
_LEAST_ROUNDINGS = 1.2  # the sum of those shares over a short dive, which leaves the rest to the nearest integer
_MOST_ROUNDED_SHARE = 0.5
_NEGLIGIBLE = 0.1  # a fraction
_NEARLY_INTEGRAL = 0.02
_TILE = 2000  # nodes
_TILE_STEPS = (200, 4000)  # a dive with fewer is no better than the greedy design
_BEFORE_ROUNDING = 0.2  # of a tile's steps


def dive(run: Run, lp: FlowPdhg, affordable: float, until: float) -> Floats:
    """Dives for about so many steps, and returns nearly integral capacities. The LP is left a restriction."""
    steps = int(np.clip(affordable / _ROUNDS, *_ROUND_STEPS))
    hurried = min(_LEAST_ROUNDINGS * steps / max(affordable, 1), _MOST_ROUNDED_SHARE)
    share = max(float(np.interp(steps, _ROUND_STEPS, _ROUNDED_SHARE)), hurried)
    existing, size = lp.instance.existing.astype(float), lp.instance.first_step.astype(float)
    for _ in range(int(min(affordable / steps + 1, _MOST_ROUNDS))):
        capacity = (lp.latest.capacity - existing) / size
        fraction = capacity - np.floor(capacity + _NEARLY_INTEGRAL)
        loose = np.flatnonzero(fraction > _NEGLIGIBLE)
        if not len(loose) or not run.before(until):
            break
        raised = loose[np.argsort(-fraction[loose], kind="stable")[: int(share * len(loose)) + 1]]
        lp.raise_floor(raised, (existing + size * np.ceil(capacity))[raised])
        lp.advance_until(run, steps, until)
    return existing + size * np.rint((lp.latest.capacity - existing) / size)


def dive_by_tiles(run: Run, instance: Instance, flows: Ints, affordable: float, until: float) -> Ints:
    """Dives in each tile, whose own LP settles in far fewer steps than the entire graph's."""
    steps = min(affordable, _TILE_STEPS[1])

    def dive_in(tile: Instance, flows: Ints, edges: Ints) -> Ints:
        lp = FlowPdhg(tile, flows)  # starting from the entire LP's point made designs 1–2% dearer
        lp.advance_until(run, int(_BEFORE_ROUNDING * steps), until)
        return route_all(run, tile, dive(run, lp, (1 - _BEFORE_ROUNDING) * steps, until))

    return flows if steps < _TILE_STEPS[0] else improved_by_tiles(run, instance, flows, dive_in, _TILE, until)
