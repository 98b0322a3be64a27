"""Looks over a design that was built from tables, for what tables often say without meaning it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rnd.base.arrays import Flags, Ints
from rnd.design.data.sales import Sales
from rnd.io.recipes.building.edges import Edges
from rnd.network import Network, as_igraph
from rnd.reading import doubt

_MOSTLY_ROUNDING = 0.5  # a typical load on an edge, in units

Pairs = Callable[[Ints], tuple[Ints, Ints]]


def doubt_structure(problem: Any, edges: Edges, overlaps: Pairs | None) -> None:
    """A map finds its repeated edges by `overlaps`, since two of its streets may well have the same ends."""
    _doubt_repeats(problem, edges, overlaps)
    _doubt_lanes(problem, edges)
    _doubt_controllable_edges(problem, edges)
    for sales in (problem._edge_sales, problem._site_sales):
        _doubt_idle_prices(sales)
    if problem.shortfall_cost is not None and not (problem.balances[:, np.isfinite(problem.shortfall_cost)] < 0).any():
        doubt("the shortfall_cost can never be paid, since no node that has one has any demand")


def doubt_rounding(problem: Any) -> None:
    """An edge of a tree through n equal loads carries about √n of them."""
    is_priced = np.isfinite(problem.cost) & (problem.cost > 0)
    taken = np.maximum(-problem._nominal.balances.min(axis=0, initial=0), 0)
    if problem.modules is not None or not is_priced.any() or not taken.any():
        return
    typical = taken.sum() / math.sqrt(np.count_nonzero(taken))
    fixed = 0 if problem.fixed_cost is None else problem.fixed_cost[is_priced].sum()
    if typical < _MOSTLY_ROUNDING and problem.cost[is_priced].sum() > fixed:
        smaller = 10.0 ** max(math.floor(math.log10(typical)) - 1, -6)
        doubt(
            f"capacity is bought in whole units, and an edge typically needs about {typical:.2g} of one, so most of "
            f"the cost will be rounding; for smaller steps at the same rate, give --unit {smaller:g} (in Python, unit=)"
        )


def _places(edges: Edges, rows: Ints) -> str:
    return edges.table.place(int(rows[0])) + f" and {len(rows) - 1:,} more" * (len(rows) > 1)


def _is_one_way(problem: Any) -> Flags:
    return np.zeros(problem.network.edge_count, dtype=bool) if problem.directed is None else problem.directed  # type: ignore[no-any-return]


def _with_same_ends(network: Network, rows: Ints) -> tuple[Ints, Ints]:
    low, high = np.sort([network.tail[rows], network.head[rows]], axis=0)
    order = np.argsort(pair := low * network.node_count + high, kind="stable")
    is_same = np.diff(pair[order]) == 0
    return rows[order[:-1]][is_same], rows[order[1:]][is_same]


def _doubt_repeats(problem: Any, edges: Edges, overlaps: Pairs | None) -> None:
    """Doubts two edges that add up, or stand in for each other. Opposite arcs and parallel circuits are usual."""
    network, one_way = problem.network, _is_one_way(problem)
    effects = {"their capacities add up": problem.existing > 0, "each is the other's spare": problem._can_fail}
    for effect, counts in effects.items():
        rows = np.flatnonzero(counts & (network.tail != network.head))
        first, second = overlaps(rows) if overlaps else _with_same_ends(network, rows)
        is_opposite = network.tail[first] != network.tail[second]
        is_usual = np.where(is_opposite, one_way[first] & one_way[second], problem._is_line[first] & (not overlaps))
        for at in np.flatnonzero(~is_usual)[:1]:
            how = " in the opposite direction, and both are two-way, not --directed" * bool(
                is_opposite[at] and not overlaps
            )
            doubt(
                f"{_places(edges, second[~is_usual])}: it repeats {edges.table.own_place(int(first[at]))}{how}, "
                f"so {effect}"
            )
            return


def _doubt_lanes(problem: Any, edges: Edges) -> None:
    """Doubts two-way edges that all lead from those who give to those who take, if a taker could pass things on."""
    network, count = problem.network, problem.network.node_count
    if edges.columns.recipe.directed is not None or edges.columns.all("directed") or edges.columns.recipe.is_map:
        return
    gives = (problem.balances > 0).any(axis=0) | (problem.supply is not None and problem.supply.any(axis=0))
    gives[problem._site_nodes[problem._site_signs > 0]] = True
    out, into = (np.bincount(side, minlength=count) for side in (network.tail, network.head))
    only_takes = (problem.balances < 0).any(axis=0) & ~gives
    is_bipartite = gives[network.tail].all() and only_takes[network.head].all()
    if is_bipartite and not problem.power_flow and ((out[network.tail] > 1) & (into[network.head] > 1)).any():
        doubt(
            "every edge leads from a node that gives to one that takes, but they are read as two-way, so one taker "
            "can pass on to another; say which is meant by --directed or --two-way (in Python, directed=)"
        )


def _doubt_controllable_edges(problem: Any, edges: Edges) -> None:
    """In a loop, an edge with no reactance can steer the flow, as no plain line can."""
    network, is_free = problem.network, ~problem._is_line & ~_is_one_way(problem)
    is_there = (problem.existing > 0) | (problem.limit > 0)
    if problem._is_line.any() and (is_free & is_there).any():
        rows = np.flatnonzero(is_there)
        bridges = as_igraph(network.node_count, network.tail[rows], network.head[rows], directed=False).bridges()
        if len(looped := np.setdiff1d(rows[is_free[rows]], rows[bridges])):
            doubt(f"{_places(edges, looped)}: it is in a loop and has no reactance, so it is read as controllable")


def _doubt_idle_prices(sales: Sales) -> None:
    offered = sales.offered
    fits = np.bincount(offered.edge, offered.capacity <= sales.limit[offered.edge], len(sales)) > 0
    has_offer = np.isfinite(sales.cost) | (np.bincount(offered.edge, minlength=len(sales)) > 0)
    can_grow = fits | (np.isfinite(sales.cost) & (sales.limit >= 1))
    fixed = np.zeros(len(sales)) if sales.fixed_cost is None else sales.fixed_cost
    is_priced = (np.nan_to_num(sales.cost, posinf=0) > 0) | (np.bincount(offered.edge, offered.cost, len(sales)) > 0)
    faults = [
        (has_offer & ~can_grow & (sales.limit > 0), "price", "nothing on offer is within the limit"),
        (is_priced & (not can_grow[is_priced].any()), "price", "the limit is 0 wherever there is one"),
        ((fixed > 0) & ~has_offer & (sales.word == "edge"), "fixed_cost", "there is no cost, and there are no modules"),
        ((sales.flow_cost > 0) & (sales.existing == 0) & ~has_offer, "flow_cost", "nothing exists, or can be bought"),
    ]
    for is_idle, field, cause in faults:
        if is_idle.any():
            labels = [sales.label(int(at)) for at in np.flatnonzero(is_idle)[:2]]
            more = f" and {is_idle.sum() - len(labels):,} more" * bool(is_idle.sum() > len(labels))
            doubt(f"the {field} of {', '.join(labels)}{more} can never be paid: {cause}")
            return
