"""The two compiled searches behind one face: the paper's model has a faster one of its own."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.design.core.instance import Instance
from rnd.design.search import moves
from rnd.design.search.frontier import build_frontier
from rnd.design.search.state import Search, build_graph, build_search
from rnd.design.search.stepped import moves as stepped_moves
from rnd.design.search.stepped.state import build_state, typical_cost

_EDGES_AT_STAKE = 3  # in a move on steps, which shifts whole amounts and not single units


class Mover(NamedTuple):
    kernel: Callable[..., float]
    arrays: tuple[Any, ...]
    search: Search
    flows: Ints
    """A view of the instance's flows, which the moves change."""

    def move(self, temperature: float, effort: int, enough: float) -> float:
        return self.kernel(*self.arrays, temperature, effort, enough)


def mover_for(instance: Instance, flows: Ints, rng: np.random.Generator, surcharge: Floats | None = None) -> Mover:
    """The surcharge is added to the edges' costs when paths are chosen."""
    if instance.is_plain:
        graph = build_graph(instance, instance.cost if surcharge is None else instance.cost + surcharge)
        search = build_search(graph, flows, rng)
        return Mover(moves.make_moves, (graph, search, build_frontier(graph)), search, search.flow)
    surcharge = np.zeros(instance.edge_count) if surcharge is None else surcharge
    graph, terms, search, repairs = build_state(instance, flows, surcharge, rng)
    arrays = (graph, terms, search, repairs, build_frontier(graph))
    return Mover(stepped_moves.make_moves, arrays, search, search.flow[: instance.edge_count])


def unit_of_heat(instance: Instance, flows: Ints) -> float:
    """What a typical move puts at stake."""
    installed = instance.installed(flows)
    if instance.tariff is not None:
        return _EDGES_AT_STAKE * typical_cost(instance, installed)
    return instance.price(flows) / max(int(installed.sum()), 1) or 1.0
