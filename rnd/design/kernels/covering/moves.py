"""The covering search's kernel, with node elimination as its exact test."""

import numpy as np

from rnd.base.arrays import Ints
from rnd.design.kernels.covering import pool as cuts
from rnd.design.kernels.covering.greedy import meet_cuts, perturb, sell_slack
from rnd.design.kernels.covering.state import (
    BOUGHT,
    CHANGED,
    COST,
    MOVES,
    RECORD,
    TESTS,
    UNTESTED,
    Cover,
    end_move,
    has_changed,
    last_step_of,
    provide,
)
from rnd.engine.jit import by_reference, helper, kernel, routine
from rnd.engine.xorshift import uniform
from rnd.graphs.elimination.fronts import EFFORT
from rnd.graphs.elimination.tables import (
    MEMBERS,
    ORDER_SIZE,
    SERVED,
    SHORT,
    SHORT_SET,
    TOO_WIDE,
    Tables,
    need_of_members,
    reorder,
    set_capacity,
    take_order,
    trace,
    update,
)

COMPLETING, TRIMMING, ANNEALING, STUCK = range(4)
"""The stages of a search, in their order. From trimming on, the design serves every set between any two calls."""

STAGE, NEXT_EDGE, NEXT_ORDER = range(3)

_MOST_TESTS = 12  # in one move
_MOST_PURCHASES = 40  # between two tests
_MARGIN = 3.0  # typical purchases, by which a move may run over before what it can sell is counted
_ORDER_LIFE = 3000  # steps for each way in the tables, after which a fresh order pays
_ORDER_TRIES = 8


@kernel
def advance(cover_members: Cover, table_members: Tables, progress: Ints, temperature: float, steps: int) -> None:
    """Goes on with the stage in `progress` for about so many steps, or until that stage ends."""
    cover, tables, stage = by_reference(cover_members), by_reference(table_members), progress[STAGE]
    end = _effort(cover, tables) + steps
    while progress[STAGE] == stage and _effort(cover, tables) < end:
        cover.pool.counters[cuts.EFFORT] += 40
        if stage == COMPLETING:
            progress[STAGE] = _complete(cover, tables)
        elif stage == TRIMMING:
            if progress[NEXT_EDGE] == len(cover.capacity):
                progress[STAGE] = ANNEALING
            elif _trim(cover, tables, cover.candidates[progress[NEXT_EDGE]]):
                progress[NEXT_EDGE] += 1
        elif cover.counters[BOUGHT] == 0:
            progress[STAGE] = STUCK
        else:
            _move(cover, tables, temperature)
            if tables.fronts.counters[EFFORT] >= progress[NEXT_ORDER]:
                _pass_on(cover, tables)
                reorder(tables, 1)
                progress[NEXT_ORDER] = tables.fronts.counters[EFFORT] + _ORDER_LIFE * tables.counters[ORDER_SIZE]


@helper
def _effort(cover: Cover, tables: Tables) -> int:
    return cover.pool.counters[cuts.EFFORT] + tables.fronts.counters[EFFORT]


@routine
def _pass_on(cover: Cover, tables: Tables) -> None:
    for place in range(cover.counters[UNTESTED]):
        edge = cover.untested[place]
        cover.is_untested[edge] = False
        set_capacity(tables, edge, 1.0 * min(cover.capacity[edge], cover.ceiling[edge]))
    cover.counters[UNTESTED] = 0


@routine
def _test(cover: Cover, tables: Tables) -> int:
    """Tests the design exactly, and remembers the cut that it fails."""
    _pass_on(cover, tables)
    cover.counters[TESTS] += 1
    verdict = update(tables, -1)
    if verdict != SHORT:
        return verdict
    trace(tables)
    graph, pool, which = cover.graph, cover.pool, tables.counters[SHORT_SET]
    end, slack = cuts.make_room(pool), -int(need_of_members(tables))
    for member in range(tables.counters[MEMBERS]):
        node = tables.members[member]
        pool.counters[cuts.EFFORT] += 3 * (graph.first[node + 1] - graph.first[node])
        for place in range(graph.first[node], graph.first[node + 1]):
            arc = graph.arc[place]
            if not tables.inside[graph.neighbour[place]] and tables.needs.is_usable[which, arc]:
                pool.edges[end], end, slack = arc >> 1, end + 1, slack + cover.capacity[arc >> 1]
    if slack >= 0:  # the trace ran out of room
        return TOO_WIDE
    cuts.remember(pool, end, slack)
    return SHORT


@routine
def _complete(cover: Cover, tables: Tables) -> int:
    """Buys for one more cut. If the network grows too wide, it bars the edges opened since it was last ordered."""
    if tables.counters[ORDER_SIZE] == 0 and cover.best_order[0] >= 0:
        take_order(tables, cover.best_order)
    if tables.counters[ORDER_SIZE] == 0 and not reorder(tables, _ORDER_TRIES):
        return STUCK
    if not meet_cuts(cover, np.inf, 1 << 40):
        return STUCK
    verdict, closed = _test(cover, tables), 0
    if verdict == TOO_WIDE and reorder(tables, 2):
        verdict = _test(cover, tables)
        if verdict == SHORT:
            end_move(cover, True)
    if verdict == SHORT:
        return COMPLETING
    for place in range(cover.counters[CHANGED]):
        edge = cover.changed[place]
        if verdict == TOO_WIDE and cover.before[edge] == 0:
            provide(cover, edge, 0)
            cover.ceiling[edge], closed = 0, closed + 1
    end_move(cover, True)
    if verdict == TOO_WIDE:
        return COMPLETING if closed else STUCK
    _record(cover, tables)
    return TRIMMING


@routine
def _trim(cover: Cover, tables: Tables, edge: int) -> bool:
    """Lowers an edge as far as the remembered cuts allow, if it passes the test then. Returns whether that is all."""
    cut = cover.pool.blocker[edge] = cuts.tightest(cover.pool, edge)
    most = cover.capacity[edge] - cover.existing[edge]
    most = most if cut < 0 else min(most, cover.pool.slack[cut])
    if cover.capacity[edge] == cover.existing[edge] or most < last_step_of(cover, edge):
        return True
    provide(cover, edge, cover.capacity[edge] - most)
    verdict = _test(cover, tables)
    end_move(cover, verdict == SERVED)
    if verdict == SERVED:
        _record(cover, tables)
    return verdict != SHORT


@routine
def _move(cover: Cover, tables: Tables, temperature: float) -> None:
    most, verdict = cover.totals[COST] - temperature * np.log(uniform(cover.random)), SHORT
    cover.counters[MOVES] += 1
    perturb(cover)
    for _ in range(_MOST_TESTS):
        if not meet_cuts(cover, most + _MARGIN * cover.typical, _MOST_PURCHASES):
            break
        sell_slack(cover)
        if cover.totals[COST] > most or not has_changed(cover):
            break
        verdict = _test(cover, tables)
        if verdict != SHORT:
            break
    end_move(cover, verdict == SERVED)
    if cover.totals[COST] < cover.totals[RECORD] - 1e-9 * cover.typical:
        _record(cover, tables)


@helper
def _record(cover: Cover, tables: Tables) -> None:
    cover.totals[RECORD] = cover.totals[COST]
    cover.pool.counters[cuts.EFFORT] += len(cover.best) // 4
    for edge in range(len(cover.best)):
        cover.best[edge] = cover.capacity[edge]
    for node in range(len(cover.best_order)):
        cover.best_order[node] = tables.position[node]
