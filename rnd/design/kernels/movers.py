"""The kernels that keep a flow for each scenario, behind one interface. The paper's model has a faster one."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.design import work
from rnd.design.instance.flow_costs import has_exact_flow_costs, with_flow_costs, with_source_flows
from rnd.design.instance.instance import Instance
from rnd.design.kernels.frontier import build_frontier
from rnd.design.kernels.state import Search, build_graph, build_search, one_edge
from rnd.design.kernels.stepped import moves as stepped_moves
from rnd.design.kernels.stepped.fixed_dispatch import FixedDispatch
from rnd.design.kernels.stepped.state import build_work
from rnd.design.kernels.unit import moves
from rnd.design.routing.windows import Territory, claim_nearest, territory_of
from rnd.engine import jit
from rnd.engine.run import Run

_claim_nearest = jit.routine(claim_nearest)


@jit.kernel
def claim_window(territory: Territory, centre: int, size: int) -> tuple[int, int]:
    """Opens a window without the GIL, which threads would else queue for."""
    return _claim_nearest(territory, centre, size)


class Mover(NamedTuple):
    kernel: Callable[..., float]
    arrays: tuple[Any, ...]
    search: Search
    read: Callable[[], Ints]
    head_start: float = 0.0
    """The change in cost that came with setting it up."""
    is_exact: bool = True
    """Whether the changes in cost that it reports are exact, and not estimates."""
    pace: work.Kernel = work.MOVES

    @property
    def flows(self) -> Ints:
        """The present flows, in an array that later moves may change."""
        return self.read()

    def move(self, temperature: float, effort: int, enough: float) -> float:
        return self.kernel(*self.arrays, temperature, effort, enough)


def mover_for(instance: Instance, flows: Ints, rng: np.random.Generator, surcharge: Floats | None = None) -> Mover:
    """The ruin-and-recreate moves for an instance. The surcharge is added to prices when paths are chosen."""
    if instance.is_plain:
        graph = build_graph(instance, instance.cost if surcharge is None else instance.cost + surcharge)
        search = build_search(graph, flows, rng)
        return Mover(moves.make_moves, (graph, search, build_frontier(graph)), search, lambda: search.flow)
    surcharge = np.zeros(instance.edge_count) if surcharge is None else surcharge
    if instance.second_stage is None:
        own = build_work(instance, flows, surcharge, rng)
        return Mover(stepped_moves.make_moves, (own,), own.search, lambda: own.search.flow[: instance.edge_count])
    fixed = FixedDispatch(instance, flows)
    own = build_work(fixed.instance, fixed.flows, surcharge[fixed.edges], rng)
    own = own._replace(costs=own.costs._replace(unit_cost=fixed.unit_costs))
    return Mover(stepped_moves.make_moves, (own,), own.search, lambda: fixed.all_flows(own.search.flow))


def open_close_mover(run: Run, instance: Instance, flows: Ints, rng: np.random.Generator) -> Mover:
    from rnd.design.kernels.open_close.moves import make_moves
    from rnd.design.kernels.open_close.state import build_pricing

    arrays = build_pricing(run, with_flow_costs(instance), with_source_flows(instance, flows), rng)
    own = (search := arrays[0].search).flow[: instance.edge_count]
    head_start = instance.price(own) - instance.price(flows)
    return Mover(make_moves, arrays, search, lambda: own, head_start, has_exact_flow_costs(instance), work.OPEN_CLOSE)


def load_kernel(run: Run, instance: Instance, wait: bool) -> bool:
    """Prepares the kernels for windows and for this instance's `mover_for`, and returns whether they are ready."""
    mover = mover_for(one_edge(not instance.is_plain), np.zeros((1, 1), dtype=np.int64), np.random.default_rng(0))
    has_moves = jit.prepare(run, wait, mover.kernel, *mover.arrays, 0.0, 0, 0.0)
    return has_moves and jit.prepare(run, wait, claim_window, territory_of(one_edge(), np.arange(1)), 0, 0)


def load_open_close(run: Run, wait: bool) -> bool:
    mover = open_close_mover(run, one_edge(), np.zeros((1, 1), dtype=np.int64), np.random.default_rng(0))
    return jit.prepare(run, wait, mover.kernel, *mover.arrays, 0.0, 0, 0.0)
