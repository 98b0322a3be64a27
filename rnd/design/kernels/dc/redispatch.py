"""A dual simplex method over the dispatch variables alone, in which a line counts only once it is overloaded.

Each variable's cost has one kink. A control's is at its last value, if the aim is just to serve a case, so the method
starts from the last dispatch and moves few controls. A line's is at its rating, beyond which it pays a penalty. A
column of the tableau is a control that rests, or a line that is held at its kink. A row is a control that follows them,
or a line that is overloaded. The variables are the controls, the edges, and the nodes' ties to the ground.
"""

from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design.kernels.dc.laplacian import EFFORT, Factor, solve
from rnd.engine.jit import helper, routine

GAVE_UP = -1.0
_SLIGHT = 1e-8
_TINY_PIVOT = 1e-7
_GROUND = 4.0  # times a line's penalty, for an island's imbalance
_MOST_CELLS = 16_000_000
_MOST_ROWS = 4000


class Tableau(NamedTuple):
    source: Ints  # by control
    target: Ints
    low: Floats  # by variable
    high: Floats
    kink: Floats
    left: Floats  # the slopes of its cost
    right: Floats
    value: Floats
    side: Floats  # by line: its variable is this times its flow; 0 if it has none yet
    table: Floats  # row by column
    basic: Ints  # by row: its variable
    slope: Floats
    is_right: Flags  # of the kink
    column: Ints
    rising: Floats  # by column: the cost of a step up, which is infinite at its bound
    falling: Floats
    reduced: Floats  # what the rows would cost more
    rate: Floats  # of the row that is being mended
    ratio: Floats
    span: Floats  # by edge: the angle at which it is full
    angle: Floats  # by node, and 0 for the outside
    price: Floats  # by node: what an injection there adds to the cost


def tableau_of(source: Ints, target: Ints, nodes: int, edges: int) -> Tableau:
    count = len(source)
    rows, variables = min(count + edges + nodes, _MOST_ROWS, _MOST_CELLS // max(count, 1)) + 1, count + edges + nodes
    return Tableau(
        source=source,
        target=target,
        low=np.full(variables, -np.inf),
        high=np.full(variables, np.inf),
        side=np.zeros(edges + nodes),
        table=np.zeros((rows, count)),
        basic=np.zeros(rows, dtype=np.int64),
        slope=np.zeros(rows),
        is_right=np.zeros(rows, dtype=bool),
        column=np.arange(count),
        span=np.zeros(edges),
        angle=np.zeros(nodes + 1),
        price=np.zeros(nodes + 1),
        **{name: np.zeros(variables) for name in ("kink", "left", "right", "value")},
        **{name: np.zeros(count) for name in ("rising", "falling", "reduced", "rate", "ratio")},
    )


@routine
def redispatch(factor: Factor, t: Tableau, balance: Floats, margin: float, penalty: float, enough: float) -> int:
    """Solves for the controls and the angles, and returns the number of rows, or −1 if it gave up.

    A line that is mended is kept a `margin` below its rating, so that the next move leaves it alone.
    It looks at no more lines once those that it has are overloaded by `enough`.
    """
    rows, count, side = 0, len(t.column), t.side
    for line in range(len(side)):
        side[line] = 0
    for c in range(count):
        t.column[c], t.value[c], t.reduced[c] = c, t.kink[c], 0
        _describe(t, c)
    for _ in range(100 + 10 * (count + len(side))):
        row, need = _worst_row(t, rows)
        if row < 0:
            line, flow = _worst_line(factor, t, balance)
            if line < 0 or overload(factor, t, rows) > enough:
                return rows
            if rows == len(t.basic):
                break
            row, rows = rows, rows + 1
            need = _watch(factor, t, row, line, flow, margin, penalty)
        factor.tally[EFFORT] += count * (12 + rows // 2) + 200
        k = t.basic[row]
        beyond = t.left[k] if t.is_right[row] else t.right[k]
        goes_on = (need > 0) == t.is_right[row] and (t.low[k] < t.kink[k] if need > 0 else t.kink[k] < t.high[k])
        c = _entering(t, rows, row, need, abs(beyond - t.slope[row]) if goes_on else np.inf)
        if c >= 0:
            _pivot(t, rows, row, c, need)
        elif goes_on:
            _add_row(t.reduced, t.table, row, beyond - t.slope[row])
            t.is_right[row], t.slope[row] = not t.is_right[row], beyond
        else:
            break
        if t.basic[row] >= count and not t.slope[row]:
            rows -= 1
            _forget(t, row, rows)
    return -1


@routine
def overload(factor: Factor, t: Tableau, rows: int) -> float:
    total, count = 0.0, len(t.column)
    for row in range(rows):
        k = t.basic[row]
        excess = abs(t.value[k]) - _rating(factor, t, k - count) if k >= count else 0.0
        total += excess if excess > _SLIGHT else 0.0
    return total


@routine
def set_prices(factor: Factor, t: Tableau, rows: int, scale: float) -> None:
    price, count = t.price, len(t.column)
    for node in range(len(price)):
        price[node] = 0
    for place in range(rows + count):
        k = t.basic[place] if place < rows else t.column[place - rows]
        if k >= count:
            _pull(factor, t, k - count, scale * (t.slope[place] if place < rows else -t.reduced[place - rows]))
    solve(factor, price)


@helper
def _rating(factor: Factor, t: Tableau, line: int) -> float:
    return factor.susceptance[line] * t.span[line] if line < len(t.span) else 0.0


@routine
def _pull(factor: Factor, t: Tableau, line: int, weight: float) -> None:
    if line < len(t.span):
        t.price[factor.tail[line]] += weight * t.side[line] * factor.susceptance[line]
        t.price[factor.head[line]] -= weight * t.side[line] * factor.susceptance[line]
    else:
        t.price[line - len(t.span)] += weight * t.side[line]


@routine
def _describe(t: Tableau, c: int) -> None:
    k = t.column[c]
    value, kink = t.value[k], t.kink[k]
    t.rising[c] = np.inf if value >= t.high[k] else t.right[k] if value >= kink else t.left[k]
    t.falling[c] = np.inf if value <= t.low[k] else -t.right[k] if value > kink else -t.left[k]


@helper
def _worst_row(t: Tableau, rows: int) -> tuple[int, float]:
    """The most infeasible row, and how far its variable must move to be on its side of the kink."""
    worst, need = -1, _SLIGHT
    for row in range(rows):
        k = t.basic[row]
        low, high = (t.kink[k], t.high[k]) if t.is_right[row] else (t.low[k], t.kink[k])
        back = min(max(t.value[k], low), high) - t.value[k]
        if abs(back) > abs(need):
            worst, need = row, back
    return worst, need


@routine
def _worst_line(factor: Factor, t: Tableau, balance: Floats) -> tuple[int, float]:
    """The most overloaded line that has no variable, and its flow. An unbalanced island comes first."""
    angle, span, side, island, edges = t.angle, t.span, t.side, factor.island, len(t.span)
    for node in range(len(balance)):
        angle[node] = balance[node]
    for k in range(len(t.column)):
        angle[t.source[k]] -= t.value[k]
        angle[t.target[k]] += t.value[k]
    angle[len(balance)] = 0
    solve(factor, angle)
    factor.tally[EFFORT] += 3 * edges
    for node in range(len(balance)):
        if island[node] == node and abs(angle[node]) > _SLIGHT and not side[edges + node]:
            return edges + node, angle[node]
    worst, most, flow = -1, _SLIGHT, 0.0
    tail, head, susceptance = factor.tail, factor.head, factor.susceptance
    for edge in range(np.uint64(edges)):
        across = angle[tail[edge]] - angle[head[edge]]
        excess = susceptance[edge] * (abs(across) - span[edge])
        if excess > most and not side[edge]:
            worst, most, flow = np.int64(edge), excess, susceptance[edge] * across  # type: ignore[assignment]
    return worst, flow


@helper
def _watch(factor: Factor, t: Tableau, row: int, line: int, flow: float, margin: float, penalty: float) -> float:
    """Gives a line its variable and a row. Returns how far that must move."""
    count, price, table, column = len(t.column), t.price, t.table, t.column
    k, is_ground = count + line, line >= len(t.span)
    t.side[line], t.value[k], t.kink[k] = np.sign(flow), abs(flow), (1 - margin) * _rating(factor, t, line)
    t.left[k], t.right[k] = (-_GROUND * penalty, _GROUND * penalty) if is_ground else (0.0, penalty)
    t.basic[row], t.slope[row], t.is_right[row] = k, 0, False
    if count:
        for node in range(len(price)):
            price[node] = 0
        _pull(factor, t, line, 1.0)
        solve(factor, price)
    for c in range(count):
        table[row, c] = price[t.target[column[c]]] - price[t.source[column[c]]] if column[c] < count else 0.0
    for other in range(row):
        control = t.basic[other]
        if control < count:
            _add_row(table[row], table, other, price[t.target[control]] - price[t.source[control]])
    return t.kink[k] - t.value[k]


@helper
def _forget(t: Tableau, row: int, last: int) -> None:
    """Drops the row of a line that is within its rating again."""
    table = t.table
    t.side[t.basic[row] - len(t.column)] = 0
    t.basic[row], t.slope[row], t.is_right[row] = t.basic[last], t.slope[last], t.is_right[last]
    for c in range(table.shape[1]):
        table[row, c] = table[last, c]


@routine
def _add_row(total: Floats, table: Floats, row: int, times: float) -> None:
    if abs(times) > 1e-14:
        own = table[row]
        for c in range(len(total)):
            total[c] += times * own[c]


@helper
def _ratio(rate: float, rising: float, falling: float, reduced: float) -> float:
    cost = rising + reduced if rate > 0 else falling - reduced
    return (max(cost, 0.0) + 1e-11) / abs(rate) if abs(rate) > _TINY_PIVOT else np.inf


@helper
def _entering(t: Tableau, rows: int, row: int, need: float, longest: float) -> int:
    """Moves the cheapest columns as far as they go, and returns one that has room for the rest, or −1."""
    ratio, own, rising, falling, reduced, sign = t.ratio, t.table[row], t.rising, t.falling, t.reduced, np.sign(need)
    for c in range(len(ratio)):
        ratio[c] = _ratio(sign * own[c], rising[c], falling[c], reduced[c])
    need = abs(need)
    while True:
        c, least = -1, longest
        for other in range(len(ratio)):
            if ratio[other] < least:
                c, least = other, ratio[other]
        if c < 0:
            return c
        k, way, wanted = t.column[c], np.sign(sign * own[c]), need / abs(own[c])
        stop = t.kink[k] if way * (t.kink[k] - t.value[k]) > 0 else t.high[k] if way > 0 else t.low[k]
        step = min(wanted, abs(stop - t.value[k]))
        for other in range(rows):
            t.value[t.basic[other]] += t.table[other, c] * way * step
        need -= step * abs(own[c])
        t.value[k] = t.value[k] + way * step if step == wanted else stop
        if need < _SLIGHT / 10 or step == wanted:
            return c
        _describe(t, c)
        ratio[c] = _ratio(sign * own[c], rising[c], falling[c], reduced[c])


@helper
def _pivot(t: Tableau, rows: int, row: int, c: int, need: float) -> None:
    table, reduced, entering, leaving, inverse = t.table, t.reduced, t.column[c], t.basic[row], 1 / t.table[row, c]
    own, kink = table[row], t.kink[leaving]
    t.value[leaving] = kink if (need > 0) == t.is_right[row] else t.low[leaving] if need > 0 else t.high[leaving]
    _add_row(reduced, table, row, -t.slope[row])
    for other in range(len(own)):
        own[other] *= -inverse
    own[c] = inverse
    for other in range(rows):
        if other != row:
            times, table[other, c] = table[other, c], 0
            _add_row(table[other], table, row, times)
    value, kink = t.value[entering], t.kink[entering]
    is_right = value > kink or (value == kink and need * inverse < 0)
    t.basic[row] = entering
    t.is_right[row] = is_right
    t.slope[row] = t.right[entering] if is_right else t.left[entering]
    times, reduced[c], t.column[c] = reduced[c] + t.slope[row], 0, leaving
    _add_row(reduced, table, row, times)
    _describe(t, c)
