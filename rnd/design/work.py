"""What design's steps cost in work units, each about a second on one core.

Methods plan by these, and charge them to the run, so that a work limit gives the same result on any machine. They
were fitted to timings. A change alters the results of such runs, and how the time is shared in all others.
"""

from __future__ import annotations

from typing import NamedTuple

from rnd.design.instance.instance import Instance


class Linear(NamedTuple):
    """Work that is so much for a call, and so much for each item."""

    call: float
    item: float

    def __call__(self, items: float) -> float:
        return self.call + self.item * items


class Kernel(NamedTuple):
    """The work of compiled code, which counts its own steps."""

    call: float
    steps_per_unit: float

    def __call__(self, steps: float) -> float:
        return self.call + steps / self.steps_per_unit

    def steps_in(self, work: float) -> int:
        return int(work * self.steps_per_unit)


CLOCK_INTERVAL = 0.02  # at the clock, in compiled code

MOVES = Kernel(1e-4, 70e6)
OPEN_CLOSE = Kernel(1e-4, 120e6)
SURVIVABLE_MOVES = Kernel(1e-4, 95e6)
COVERING = Kernel(1e-4, 650e6)
FOREST_MOVES = Kernel(1e-4, 450e6)
TREE_MOVES = Kernel(2e-5, 150e6)
AUGMENTING = Kernel(1e-4, 150e6)
TREE_CUTS = Kernel(1e-3, 200e6)
TREE_LABELS = Kernel(1e-4, 250e6)
SHIFTING = Kernel(3e-5, 400e6)
METRIC_MOVES = Kernel(1e-4, 1500e6)
PATH_MOVES = Kernel(1e-4, 190e6)
ASCENT = Linear(3e-5, 4e-9)
SET_SEARCH = Linear(1e-3, 6e-9)

GRAPH_PASS = Linear(1e-3, 1e-6)  # by edge: a few sorts, and a search in SciPy or igraph
COMPILED_PASS = Linear(1e-4, 5e-8)  # by arc
ARRAY_PASS = Linear(0, 2e-8)  # by cell
PROJECTIONS = Linear(1e-4, 5e-9)  # by edge and scenario
OPENING_A_WINDOW = 1e-3
SURVIVABLE_ROWS = Linear(6e-3, 1e-6)  # by crossing edge
SURVIVABLE_OFFER = Linear(2e-3, 3e-6)  # by edge and scenario
SET_OFFER = Linear(5e-3, 2e-4)  # by node and set
ROUTES = Linear(3e-3, 3e-7)  # by arc of a route
TREE_REDUCTIONS = Linear(2e-3, 1e-6)  # by edge
TREE_TABLES = Linear(1e-3, 2e-7)  # by node and terminal
TREE_OFFER = Linear(1e-3, 2e-8)  # by edge and scenario


def simplex(arcs: int, nodes: int) -> float:
    """The work of one min-cost flow by the network simplex method."""
    return 1e-4 + 3e-7 * arcs * (1 + nodes / 1500)


def dispatch(edges: int, nodes: int) -> float:
    """The work of one scenario's cheapest flow within capacities."""
    return 1e-4 + simplex(edges, nodes)


def routing(instance: Instance) -> float:
    """The work of routing one scenario."""
    return simplex(instance.edge_count, instance.node_count)


def offer(instance: Instance) -> float:
    """The work of stating and verifying a solution."""
    return 2e-4 + 3e-8 * instance.size + (0 if instance.is_plain else 2e-6) * instance.edge_count


def grid_offer(edges: int, scenarios: int, contingencies: int) -> float:
    return 1e-3 + scenarios * edges * (1e-6 + 2e-7 * contingencies)


def lp_step(instance: Instance, row_entries: int) -> float:
    return 6e-9 * (instance.size + 6 * instance.edge_count) + 2e-9 * row_entries + 2e-6


def lagrangian(instance: Instance, *, by_potentials: bool) -> float:
    return 5e-7 * instance.size if by_potentials else 1.5 * instance.scenario_count * routing(instance)


def routing_lp(columns: int, iterations: int) -> float:
    """The work of solving a multi-commodity LP again after a change."""
    return 7e-4 + columns * (1.5e-7 + 3e-9 * iterations) + 2e-5 * iterations


def mip_root(cells: int) -> float:
    """The work of the flow formulation's root node in HiGHS."""
    return float(2e-5 * cells**1.5)


def mover(edges: int, cells: int) -> float:
    """The work of setting up the moves in a window."""
    return 3e-7 * edges + ARRAY_PASS(cells)


def spread_visit(cells: int) -> float:
    """What a visit to a large window is lengthened by, so that setting it up stays a small part."""
    return 1e-6 * cells


def partitions(instance: Instance, clusters: int, most_parts: int) -> float:
    per_cluster = instance.scenario_count + 20 + 2 ** (most_parts / 2 - 6)
    return float(2e-3 + 3e-7 * instance.edge_count + 2e-7 * clusters * per_cluster)


def reshaping(instance: Instance, tries: int, moves: int) -> float:
    return 3e-9 * tries * moves * (instance.scenario_count + 10)


def cut_rows(members: int, entries: int) -> float:
    return 4e-3 + 4e-7 * members + 3e-7 * entries
