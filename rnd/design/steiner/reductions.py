"""Tests that shrink a Steiner problem and keep one of its shortest trees (after Duin and Volgenant)."""

import math

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design import work
from rnd.design.recourse.base import Candidate
from rnd.design.state import State
from rnd.design.steiner.graph import DROPPED, FIXED, SteinerGraph
from rnd.design.steiner.recourse import SteinerTree
from rnd.engine.run import Run
from rnd.graphs.components import component_labels
from rnd.graphs.steiner import Regions, links_between, regions_of

_WORTH_A_ROUND = 0.01  # the share of the edges that a round must remove for another to follow
_ROUNDING = 1 + 1e-10  # far above the error of a sum of lengths


def shrink(state: State, graph: SteinerGraph) -> None:
    """Reduces a graph that holds every tree that is shorter than the best, and gives it to the recourse."""
    tree = state.recourse
    assert isinstance(tree, SteinerTree)
    if graph.is_connected:
        with state.run.phase("reductions"):
            graph = reduced(state.run, graph)
        state.run.details["edges_left"] = graph.edge_count
        if graph.edge_count:
            tree.graph = graph
        else:
            state.offer(Candidate(graph.expanded(np.zeros(0, dtype=np.int64))))
    tree.raise_bound(graph.offset if graph.is_connected else math.inf, state.best_cost)


def reduced(run: Run, graph: SteinerGraph) -> SteinerGraph:
    """Applies the tests to a graph with connected terminals while they pay. No length is 0 afterwards."""
    graph = graph.contracted(np.flatnonzero(graph.length == 0))
    while True:
        before, graph = graph.edge_count, _without_passages(graph)
        if len(graph.terminals) > 1:
            graph = _by_distances(graph, run.rng)
        run.charge(work.TREE_REDUCTIONS(before))
        if len(graph.terminals) == 1:
            return graph.only(np.zeros(0, dtype=np.int64))
        if graph.edge_count >= (1 - _WORTH_A_ROUND) * before or run.done:
            return _without_passages(graph)


def _without_passages(graph: SteinerGraph) -> SteinerGraph:
    """Applies the degree tests: dead ends go, and a run of nodes that only lead on becomes one edge."""
    is_useless = ((graph.degree == 1) & ~graph.terminal) | (graph.parts != graph.parts[graph.terminals[0]])
    graph = graph.only(np.flatnonzero(~is_useless[graph.tail] & ~is_useless[graph.head]))
    origin = np.column_stack([graph.tail, graph.head]).ravel()
    leads_on = ((graph.degree == 2) & ~graph.terminal)[origin]
    if not leads_on.any():
        return graph
    inner, outer = np.flatnonzero(leads_on), np.flatnonzero(~leads_on)
    chain = component_labels(graph.edge_count, *(inner[np.argsort(origin[inner], kind="stable")] >> 1).reshape(-1, 2).T)
    tail, head = origin[outer[np.argsort(chain[outer >> 1], kind="stable")]].reshape(-1, 2).T
    owner = np.r_[chain, FIXED, DROPPED][graph.owner]
    length = np.bincount(chain, graph.length).astype(float)
    return SteinerGraph(tail, head, length, graph.terminal, owner, graph.offset).simplified()


def _by_distances(graph: SteinerGraph, rng: np.random.Generator) -> SteinerGraph:
    """Applies the distance tests. Noise that sums to under 1 breaks ties, so that all findings hold together."""
    length = graph.length + rng.random(graph.edge_count) / graph.node_count
    regions = regions_of(graph.tail, graph.head, length, graph.terminal)
    is_forced, is_useful = _short_links(graph, length, regions), ~_long_edges(graph, length, regions)
    return graph.only(np.flatnonzero(is_useful)).contracted(np.flatnonzero(is_forced[is_useful]))


def _long_edges(graph: SteinerGraph, length: Floats, regions: Regions) -> Flags:
    """The bottleneck test: marks edges whose ends are joined by a chain of terminals with only shorter steps."""
    one, other = regions.base[graph.tail], regions.base[graph.head]
    longest = np.maximum(regions.distance[graph.tail], regions.distance[graph.head])
    above, joined_at = _merging_order(graph, regions)
    apart = regions.crossing
    while len(apart):
        one[apart], other[apart] = np.where(
            joined_at[one[apart]] <= joined_at[other[apart]], [one[apart], other[apart]], [other[apart], one[apart]]
        )
        longest[apart], one[apart] = np.maximum(longest[apart], joined_at[one[apart]]), above[one[apart]]
        apart = apart[one[apart] != other[apart]]
    return length > longest * _ROUNDING


def _merging_order(graph: SteinerGraph, regions: Regions) -> tuple[Ints, Floats]:
    """For each terminal, the one that Kruskal's algorithm puts it under, and at which distance."""
    links = links_between(regions, graph.tail, graph.head)
    ends = (regions.base[end[regions.crossing[links]]].tolist() for end in (graph.tail, graph.head))
    above, size, joined_at = np.arange(graph.node_count), [1] * graph.node_count, np.full(graph.node_count, np.inf)
    top = above.tolist()
    for one, other, span in zip(*ends, regions.span[links].tolist(), strict=True):
        while top[one] != one or top[other] != other:
            one, other = top[one], top[other]
        small, large = (one, other) if size[one] < size[other] else (other, one)
        top[small] = above[small] = large
        size[large], joined_at[small] = size[large] + size[small], span
    return above, joined_at


def _short_links(graph: SteinerGraph, length: Floats, regions: Regions) -> Flags:
    """Marks the edges to a terminal's nearest neighbour, where any other from it or its region is longer still."""
    ends, edges = np.r_[graph.tail, graph.head], np.tile(np.arange(graph.edge_count), 2)
    leaving = np.r_[regions.crossing, regions.crossing + graph.edge_count]
    nearest, is_forced = np.full(graph.node_count, np.inf), np.zeros(graph.edge_count, dtype=bool)
    np.minimum.at(nearest, regions.base[ends[leaving]], np.tile(regions.span, 2))
    own = np.flatnonzero(graph.terminal[ends])
    for terminal, edge in ((ends[own], edges[own]), (regions.base[ends[leaving]], edges[leaving])):
        is_rival = length[edge] <= nearest[terminal] * _ROUNDING
        is_forced[edge[is_rival & (np.bincount(terminal, is_rival)[terminal] == 1)]] = True
    return is_forced
