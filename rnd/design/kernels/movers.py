"""The compiled moves behind one face. The paper's model has faster ones of its own."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.design import work
from rnd.design.core.parts import Parts
from rnd.design.instance.flow_costs import has_exact_flow_costs, with_flow_costs, with_source_flows
from rnd.design.instance.instance import Instance
from rnd.design.kernels.frontier import build_frontier
from rnd.design.kernels.state import Search, build_graph, build_search
from rnd.design.kernels.stepped import moves as stepped_moves
from rnd.design.kernels.stepped.margin import Margin
from rnd.design.kernels.stepped.state import build_state, typical_cost
from rnd.design.kernels.unit import moves
from rnd.engine import jit
from rnd.engine.run import Run

_EDGES_AT_STAKE = 3  # in a move on steps, which shifts whole amounts and not single units


class Mover(NamedTuple):
    kernel: Callable[..., float]
    arrays: tuple[Any, ...]
    search: Search
    read: Callable[[], Ints]
    head_start: float = 0.0
    """The change in cost that came with setting it up."""
    is_exact: bool = True
    """If not, the changes in cost that it reports are estimates."""
    pace: work.Kernel = work.MOVES

    @property
    def flows(self) -> Ints:
        """As they are now. Later moves may change the array."""
        return self.read()

    def move(self, temperature: float, effort: int, enough: float) -> float:
        return self.kernel(*self.arrays, temperature, effort, enough)


def mover_for(instance: Instance, flows: Ints, rng: np.random.Generator, surcharge: Floats | None = None) -> Mover:
    """The surcharge is added to the edges' costs when paths are chosen."""
    if Parts(instance).has_unit_moves:
        graph = build_graph(instance, instance.cost if surcharge is None else instance.cost + surcharge)
        search = build_search(graph, flows, rng)
        return Mover(moves.make_moves, (graph, search, build_frontier(graph)), search, lambda: search.flow)
    surcharge = np.zeros(instance.edge_count) if surcharge is None else surcharge
    if instance.second_stage is not None:
        return _priced_mover(Margin(instance, flows), surcharge, rng)
    graph, costs, search, excesses = build_state(instance, flows, surcharge, rng)
    arrays = (graph, costs, search, excesses, build_frontier(graph))
    return Mover(stepped_moves.make_moves, arrays, search, lambda: search.flow[: instance.edge_count])


def _priced_mover(margin: Margin, surcharge: Floats, rng: np.random.Generator) -> Mover:
    graph, costs, search, excesses = build_state(
        margin.instance, margin.flows, surcharge[margin.edges], rng, margin.unit_costs
    )
    arrays = (graph, costs, search, excesses, build_frontier(graph))
    return Mover(stepped_moves.make_moves, arrays, search, lambda: margin.all_flows(search.flow))


def open_close_mover(run: Run, instance: Instance, flows: Ints, rng: np.random.Generator) -> Mover:
    from rnd.design.kernels.open_close.moves import make_moves
    from rnd.design.kernels.open_close.state import build_pricing

    graph, costs, search, excesses, pricing = build_pricing(
        run, with_flow_costs(instance), with_source_flows(instance, flows), rng
    )
    own = search.flow[: instance.edge_count]
    arrays = (graph, costs, search, excesses, pricing, build_frontier(graph))
    head_start = instance.price(own) - instance.price(flows)
    return Mover(make_moves, arrays, search, lambda: own, head_start, has_exact_flow_costs(instance), work.OPEN_CLOSE)


def can_reroute(run: Run, *, wait: bool = False) -> bool:
    """Whether those moves are compiled. The others can go on until they are."""
    ends, none, no = np.arange(2), np.zeros(1), np.zeros(1, dtype=bool)
    edge = Instance(ends[:1], ends[1:], none + 1, ends[:1], none + 1, no, np.zeros((1, 2), dtype=np.int64))
    mover = open_close_mover(run, edge, np.zeros((1, 1), dtype=np.int64), np.random.default_rng(0))
    if wait:
        jit.load(run, mover.kernel, *mover.arrays, 0.0, 0, 0.0)
    return jit.is_ready(run, mover.kernel, *mover.arrays, 0.0, 0, 0.0)


def unit_of_heat(instance: Instance, flows: Ints) -> float:
    """What a typical move puts at stake."""
    installed = instance.installed(flows)
    if instance.second_stage is not None:
        is_paid = (installed > 0) & (instance.opening_cost > 0)
        return _EDGES_AT_STAKE * typical_cost(instance, is_paid if is_paid.any() else instance.opening_cost > 0)
    if instance.step_costs is not None:
        return _EDGES_AT_STAKE * typical_cost(instance, installed)
    return instance.price(flows) / max(int(installed.sum()), 1) or 1.0
