"""Looks for sets of nodes whose cut rows are violated: it grows a set, and then anneals its border.

The violation here only steers the search. `cut_rows` makes the rows.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design import work
from rnd.design.bounds.cuts.cut_model import CutFamily, CutModel
from rnd.design.bounds.cuts.mir_rows import CAPPED
from rnd.design.instance.requirements import INWARD, Requirements, crossing
from rnd.engine import jit
from rnd.engine.jit import helper, kernel
from rnd.engine.run import Run
from rnd.engine.xorshift import State, below, new_state, uniform
from rnd.graphs.adjacency import Adjacency

_TEMPERATURE = 0.12
_ARC_CHARGE = 5e-4  # a cut with fewer arcs leaves the LP fewer ways round it
_NEEDLESS = -0.4  # the score of a set that needs nothing new

# The lists of Border.arcs, and the slots of Border.counters after their lengths.
_ALL, _USED, _EXISTING, _FLIPS, _EFFORT = range(5)
_LEAST_SCORE = -0.02  # of a set that is kept
_EXISTING_PULL = 0.3
_PULL_NOISE = 0.3
_LEAST_TEMPERATURE = 0.1  # as a share of the usual
_AMONG_USED = 0.6  # the chance that a move crosses an arc that the point uses


class Usage(NamedTuple):
    """The LP's point. Arc arrays go by the arc that leaves the set, whichever way the flow goes."""

    existing: Ints
    used: Flags
    towards: Floats  # -1 where the direction is not known
    attraction: Floats  # how strongly the arc draws its other end in
    capacity: Floats  # edge by slot
    value: Floats
    useful: Floats  # by edge
    has_opening: Flags
    steps: int


class Border(NamedTuple):
    inside: Flags
    arcs: Ints  # by list
    place: Ints  # by list and arc
    total: Ints  # by form
    flips: Ints
    counters: Ints
    random: State


class Tries(NamedTuple):
    first: Ints  # try t starts from members[first[t]] to members[first[t + 1]]
    members: Ints
    divisor: Ints
    growth: Ints  # how many nodes to add before annealing
    found: Flags  # try by node
    score: Floats


def violated_sets(
    run: Run, model: CutModel, family: CutFamily, point: Floats, starts: sp.csr_array, moves: int
) -> sp.csr_array:
    """Searches once from each of the `starts`. With none, it only loads the kernel."""
    arguments = _build(run.rng, model, family, point, starts, moves)
    jit.load(run, search_sets, *arguments)
    search_sets(*arguments)
    *_, border, tries, _ = arguments
    run.charge(work.SET_SEARCH(border.counters[_EFFORT]))
    packed = np.unique(np.packbits(tries.found[tries.score > _LEAST_SCORE], axis=1), axis=0)
    return sp.csr_array(np.unpackbits(packed, axis=1, count=starts.shape[1]), dtype=np.int64)


def _build(
    rng: np.random.Generator, model: CutModel, family: CutFamily, point: Floats, starts: sp.csr_array, moves: int
) -> tuple[Adjacency, Requirements, Usage, Border, Tries, int]:
    purchases, graph, divisors = model.purchases, model.instance.adjacency, model.divisors
    instance, value, steps = purchases.instance, purchases.table(np.where(point > 1e-9, point, 0)), purchases.steps
    (count, nodes), arcs, usable = starts.shape, 2 * instance.edge_count, crossing(instance, family.way)
    needs, column = family.needs.forms, family.towards[np.arange(arcs) ^ (family.way == INWARD)]
    towards = np.where(column >= 0, point[column], -1.0)
    has_opening = np.diff(purchases.opened.indptr) > 0
    opened = np.where(has_opening, value[:, : steps + 1].sum(axis=1), np.minimum(value.sum(axis=1), 1))
    existing = np.repeat(np.minimum(instance.existing, instance.largest_supply), 2) * usable
    usage = Usage(
        existing=existing,
        used=np.repeat(value.any(axis=1), 2) & usable,
        towards=towards,
        attraction=(np.where(towards >= 0, towards, np.repeat(opened, 2)) + _EXISTING_PULL * (existing > 0)) * usable,
        capacity=purchases.capacity.astype(float),
        value=value,
        useful=purchases.useful.astype(float),
        has_opening=has_opening,
        steps=steps,
    )
    growth = np.where(rng.random(count) < 0.5, 0, float(nodes) ** rng.random(count)).astype(np.int64)
    border = Border(
        np.zeros(nodes, dtype=bool),
        np.zeros((2, arcs), dtype=np.int64),
        np.zeros((2, arcs), dtype=np.int64),
        needs.offset.copy(),
        np.zeros(2 * nodes + moves + 1, dtype=np.int64),
        np.zeros(5, dtype=np.int64),
        new_state(rng),
    )
    divisor = rng.choice(np.r_[CAPPED, divisors], count)
    members = starts.indptr.astype(np.int64), starts.indices.astype(np.int64)
    tries = Tries(*members, divisor, growth, np.zeros((count, nodes), dtype=bool), np.zeros(count))
    return graph, needs, usage, border, tries, moves


@kernel
def search_sets(graph: Adjacency, needs: Requirements, usage: Usage, border: Border, tries: Tries, moves: int) -> None:
    for attempt in range(len(tries.score)):
        border.counters[_FLIPS] = 0
        for place in range(tries.first[attempt], tries.first[attempt + 1]):
            _log_flip(graph, needs, usage, border, tries.members[place])
        score = _grow(graph, needs, usage, border, tries.divisor[attempt], tries.growth[attempt])
        tries.score[attempt] = _anneal(graph, needs, usage, border, tries.divisor[attempt], moves, score)
        for place in range(border.counters[_FLIPS]):
            node = border.flips[place]
            if border.inside[node]:
                tries.found[attempt, node] = True
                _flip(graph, needs, usage, border, node)


@helper
def _grow(graph: Adjacency, needs: Requirements, usage: Usage, border: Border, divisor: int, growth: int) -> float:
    """Takes in the node behind the most used arc, again and again. Goes back to the best stage, and gives its score."""
    best, flips = _score(needs, usage, border, divisor), border.counters[_FLIPS]
    for _ in range(growth):
        choice, strongest = -1, 1e-6
        border.counters[_EFFORT] += border.counters[_ALL]
        for place in range(border.counters[_ALL]):
            arc = border.arcs[_ALL, place]
            if usage.attraction[arc] > strongest / (1 + _PULL_NOISE):
                attraction = usage.attraction[arc] * (1 + _PULL_NOISE * uniform(border.random))
                if attraction > strongest:
                    choice, strongest = arc, attraction
        if choice < 0:
            break
        _log_flip(graph, needs, usage, border, graph.origin[choice ^ 1])
        score = _score(needs, usage, border, divisor)
        if score > best:
            best, flips = score, border.counters[_FLIPS]
    _rewind(graph, needs, usage, border, flips)
    return best


@helper
def _anneal(
    graph: Adjacency, needs: Requirements, usage: Usage, border: Border, divisor: int, moves: int, score: float
) -> float:
    best, flips, temperature = (
        score,
        border.counters[_FLIPS],
        _TEMPERATURE * (_LEAST_TEMPERATURE + uniform(border.random)),
    )
    for _ in range(moves):
        among = _USED if border.counters[_USED] > 0 and uniform(border.random) < _AMONG_USED else _ALL
        if border.counters[among] == 0:
            break
        node = graph.origin[border.arcs[among, below(border.random, border.counters[among])] ^ below(border.random, 2)]
        _log_flip(graph, needs, usage, border, node)
        new = _score(needs, usage, border, divisor)
        if border.counters[_ALL] == 0 or (
            new < score and uniform(border.random) > math.exp((new - score) / temperature)
        ):
            _rewind(graph, needs, usage, border, border.counters[_FLIPS] - 1)
            continue
        score = new
        if score > best + 1e-9:
            best, flips = score, border.counters[_FLIPS]
    _rewind(graph, needs, usage, border, flips)
    return best


@helper
def _score(needs: Requirements, usage: Usage, border: Border, divisor: int) -> float:
    most = border.total[0]
    for form in range(len(border.total)):
        most = min(most, border.total[form]) if needs.is_least else max(most, border.total[form])
    need = math.ceil(most / needs.divisor) - border.counters[_EXISTING]
    border.counters[_EFFORT] += len(border.total) // 2 + 4
    if need <= 0:
        return _NEEDLESS + need / (abs(most) / needs.divisor + border.counters[_EXISTING] + 1)
    size = float(min(divisor, need))
    laps = float(math.ceil(need / size))
    rest, level = need - size * (laps - 1), 0.0
    border.counters[_EFFORT] += 4 * border.counters[_USED]
    for place in range(border.counters[_USED]):
        level += _term(usage, border.arcs[_USED, place], size, rest, laps)
    return (laps - level) / math.sqrt(laps) - _ARC_CHARGE * math.sqrt(border.counters[_ALL])


@helper
def _term(usage: Usage, arc: int, size: float, rest: float, laps: float) -> float:
    edge, stepped, counted, opened = arc >> 1, 0.0, 0.0, usage.value[arc >> 1, usage.steps]
    full = _worth(usage.useful[edge], size, rest, laps)
    counted_as_open = full * opened if usage.has_opening[edge] else np.inf
    for slot in range(usage.value.shape[1]):
        value = usage.value[edge, slot]
        if value > 0 and slot != usage.steps:
            worth = value * _worth(usage.capacity[edge, slot], size, rest, laps)
            if slot < usage.steps:
                stepped, opened = stepped + worth, opened + value
            else:
                counted += worth
    term = stepped + min(counted, counted_as_open)
    if usage.towards[arc] >= 0:
        first = _worth(usage.capacity[edge, 0], size, rest, laps)
        term = min(term, full * usage.towards[arc], stepped + counted_as_open - first * (opened - usage.towards[arc]))
    return term


@helper
def _worth(capacity: float, size: float, rest: float, laps: float) -> float:
    if capacity >= size * (laps - 1) + rest:
        return laps
    quotient = math.floor(capacity / size)
    return quotient + min(capacity - quotient * size, rest) / rest


@helper
def _log_flip(graph: Adjacency, needs: Requirements, usage: Usage, border: Border, node: int) -> None:
    border.flips[border.counters[_FLIPS]] = node
    border.counters[_FLIPS] += 1
    _flip(graph, needs, usage, border, node)


@helper
def _rewind(graph: Adjacency, needs: Requirements, usage: Usage, border: Border, flips: int) -> None:
    while border.counters[_FLIPS] > flips:
        border.counters[_FLIPS] -= 1
        _flip(graph, needs, usage, border, border.flips[border.counters[_FLIPS]])


@helper
def _flip(graph: Adjacency, needs: Requirements, usage: Usage, border: Border, node: int) -> None:
    joins = not border.inside[node]
    border.inside[node] = joins
    for form in range(len(border.total)):
        border.total[form] += needs.weight[node, form] if joins else -needs.weight[node, form]
    border.counters[_EFFORT] += graph.first[node + 1] - graph.first[node]
    for place in range(graph.first[node], graph.first[node + 1]):
        within = border.inside[graph.neighbour[place]]
        arc, enters = graph.arc[place] ^ within, joins != within
        border.counters[_EXISTING] += usage.existing[arc] if enters else -usage.existing[arc]
        for among in range(2 if usage.used[arc] else 1):
            count = border.counters[among]
            if enters:
                border.arcs[among, count], border.place[among, arc] = arc, count
            else:
                last = border.arcs[among, count - 1]
                border.arcs[among, border.place[among, arc]], border.place[among, last] = last, border.place[among, arc]
            border.counters[among] = count + 1 if enters else count - 1
