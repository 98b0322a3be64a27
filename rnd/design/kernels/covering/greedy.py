"""Ruins a design, and makes it meet the remembered cuts again with nothing to spare."""

import numpy as np

from rnd.design.kernels.covering.pool import CLOCK, EFFORT, count_violated, tightest
from rnd.design.kernels.covering.state import (
    BARRED,
    BOUGHT,
    COST,
    KEPT,
    LARGEST_RISE,
    STAMP,
    Cover,
    last_step_of,
    provide,
)
from rnd.design.kernels.stepped.state import step_for
from rnd.engine.jit import helper, routine
from rnd.engine.xorshift import below, uniform

_RAISING = 0.25  # the share of the moves that begin by buying
_CLOSING = 0.3  # the chance that a ruined edge loses all that it has bought
_GOING_ON = 0.4  # and that a neighbour is ruined next
_NOISE = 0.6  # each price is raised by up to this share
_OTHER_CUTS = 5  # whose lack counts when an edge is chosen
_DEAD_END = 4.0  # times its price, for an edge to a junction from which no single edge leads on


@routine
def perturb(cover: Cover) -> None:
    """Lowers a few neighbouring edges, or raises one beside what is bought."""
    graph, random = cover.graph, cover.random
    edge = cover.bought[below(random, cover.counters[BOUGHT])]
    if uniform(random) < _RAISING:
        for _ in range(1 + below(random, 3)):
            edge = _next_to(cover, edge)
        cover.counters[KEPT] = edge
        provide(cover, edge, cover.capacity[edge] + 1)
        for arc in range(2 * edge, 2 * edge + 2):
            if cover.is_junction[graph.origin[arc]] and cover.degree[graph.origin[arc]] == 1:
                onward = graph.first[graph.origin[arc]]
                onward += below(random, graph.first[graph.origin[arc] + 1] - onward)
                provide(cover, graph.arc[onward] >> 1, cover.capacity[edge])
        return
    cover.counters[BARRED] = edge
    while True:
        if cover.capacity[edge] > cover.existing[edge]:
            kept = 0 if uniform(random) < _CLOSING else cover.capacity[edge] - last_step_of(cover, edge)
            provide(cover, edge, kept)
        if uniform(random) > _GOING_ON:
            return
        for _ in range(4):
            edge = _next_to(cover, edge)
            if cover.capacity[edge] > cover.existing[edge]:
                break


@helper
def _next_to(cover: Cover, edge: int) -> int:
    graph = cover.graph
    node = graph.origin[2 * edge + below(cover.random, 2)]
    return graph.arc[graph.first[node] + below(cover.random, graph.first[node + 1] - graph.first[node])] >> 1


@routine
def meet_cuts(cover: Cover, most_cost: float, most_steps: int) -> bool:
    """Buys until no remembered cut is violated. Returns False if that would go past a limit, or cannot be done."""
    pool = cover.pool
    while True:
        count = count_violated(pool)
        if count == 0:
            return True
        most_steps -= 1
        if most_steps < 0 or cover.totals[COST] > most_cost:
            return False
        cut = pool.violated[below(cover.random, count)]
        pool.used[cut] = pool.counters[CLOCK]
        _price_edges(cover, cut)
        for _ in range(min(count - 1, _OTHER_CUTS)):
            _score_edges(cover, pool.violated[below(cover.random, count)])
        if not _buy_across(cover, cut):
            return False


@helper
def _price_edges(cover: Cover, cut: int) -> None:
    """Gives each edge across a cut the better bargain of its next step and all that the cut lacks."""
    pool, lack = cover.pool, -cover.pool.slack[cut]
    cover.counters[STAMP] += 1
    pool.counters[EFFORT] += 12 * (pool.first[cut + 1] - pool.first[cut]) + 30
    for place in range(pool.first[cut], pool.first[cut + 1]):
        edge = pool.edges[place]
        new, room = cover.capacity[edge] - cover.existing[edge], cover.ceiling[edge] - cover.existing[edge]
        cover.mark[edge], cover.gain[edge], cover.score[edge] = cover.counters[STAMP], 0, 0.0
        if new >= room or edge == cover.counters[BARRED]:
            continue
        size, cost = step_for(cover.steps, edge, new + 1)
        if size < new + lack:
            full, dearer = step_for(cover.steps, edge, min(new + lack, room))
            if (dearer - cover.paid[edge]) * (size - new) <= 1.001 * (cost - cover.paid[edge]) * min(full - new, lack):
                size, cost = full, dearer
        cover.gain[edge], cover.price[edge] = size - new, cost - cover.paid[edge]
        cover.score[edge] = min(size - new, lack) / lack


@helper
def _score_edges(cover: Cover, cut: int) -> None:
    pool, stamp, lack = cover.pool, cover.counters[STAMP], -cover.pool.slack[cut]
    pool.counters[EFFORT] += 2 * (pool.first[cut + 1] - pool.first[cut])
    for place in range(pool.first[cut], pool.first[cut + 1]):
        edge = pool.edges[place]
        if cover.mark[edge] == stamp:
            cover.score[edge] += min(cover.gain[edge], lack) / lack


@helper
def _buy_across(cover: Cover, cut: int) -> bool:
    """Buys the best bargain. An edge to a junction that has no other is of use only with one that leads on."""
    pool, chosen, second, least = cover.pool, -1, -1, np.inf
    for place in range(pool.first[cut], pool.first[cut + 1]):
        edge = pool.edges[place]
        if cover.gain[edge] == 0 or cover.price[edge] >= least * cover.score[edge]:
            continue
        price, onward = cover.price[edge], -1
        for arc in range(2 * edge, 2 * edge + 2):
            node = cover.graph.origin[arc]
            if cover.degree[node] == 0 and cover.is_junction[node]:
                onward, more = _way_on(cover, node, cover.gain[edge])
                price = min(price + more, _DEAD_END * price)
        ratio = price * (1 + _NOISE * uniform(cover.random)) / cover.score[edge]
        if ratio < least:
            chosen, second, least = edge, onward, ratio
    if chosen < 0:
        return False
    provide(cover, chosen, cover.capacity[chosen] + cover.gain[chosen])
    pool.blocker[chosen] = cut
    if second >= 0:
        provide(cover, second, cover.gain[chosen])
    return True


@routine
def _way_on(cover: Cover, node: int, load: int) -> tuple[int, float]:
    """The cheapest edge, if any, from a junction to something on the junction's own side of the cut."""
    graph, chosen, least = cover.graph, -1, np.inf
    cover.pool.counters[EFFORT] += 8 * (graph.first[node + 1] - graph.first[node])
    for place in range(graph.first[node], graph.first[node + 1]):
        edge, neighbour = graph.arc[place] >> 1, graph.neighbour[place]
        leads_on = cover.degree[neighbour] > 0 or not cover.is_junction[neighbour]
        if leads_on and cover.mark[edge] != cover.counters[STAMP] and cover.ceiling[edge] > 0:
            price = step_for(cover.steps, edge, min(load, cover.ceiling[edge]))[1]
            if price < least and edge != cover.counters[BARRED]:
                chosen, least = edge, price
    return chosen, least


@routine
def sell_slack(cover: Cover) -> None:
    """Lowers the edges that no remembered cut holds up, roughly the dearest first, by up to the move's largest rise."""
    pool, count = cover.pool, 0
    pool.counters[EFFORT] += 3 * cover.counters[BOUGHT]
    for place in range(cover.counters[BOUGHT]):
        edge = cover.bought[place]
        if pool.blocker[edge] < 0 or pool.slack[pool.blocker[edge]] >= last_step_of(cover, edge):
            lower = cover.capacity[edge] - cover.existing[edge] - last_step_of(cover, edge)
            saving = cover.paid[edge] - step_for(cover.steps, edge, lower)[1]
            cover.score[edge] = -1.0 if edge == cover.counters[KEPT] else saving * (1 + _NOISE * uniform(cover.random))
            at = count
            while at > 0 and cover.score[cover.candidates[at - 1]] < cover.score[edge]:
                cover.candidates[at], at = cover.candidates[at - 1], at - 1
            cover.candidates[at], count = edge, count + 1
    for place in range(count):
        edge = cover.candidates[place]
        most = max(last_step_of(cover, edge), cover.counters[LARGEST_RISE])
        cut = pool.blocker[edge] = tightest(pool, edge)
        if cut >= 0:
            most, pool.used[cut] = min(most, pool.slack[cut]), pool.counters[CLOCK]
        if most >= last_step_of(cover, edge):
            provide(cover, edge, cover.capacity[edge] - most)
