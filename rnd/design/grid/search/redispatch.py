"""A dual simplex method over the levers alone, in which a line counts only once it has been overloaded.

Each lever's cost has one kink. To serve a case at all, that is at its last value, so the method starts from the last
dispatch and moves few levers. A column of the tableau is a lever that rests, or a line that is held at its limit.
A row is a lever that follows them. Past the edges, the lines are the nodes' ties to the ground, whose limit is 0.
"""

from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design.grid.search.laplacian import EFFORT, Factor, solve
from rnd.engine.jit import helper, routine

GAVE_UP = -1.0
_SLIGHT, _TINY_PIVOT = 1e-8, 1e-7
_MOST_CELLS, _MOST_ROWS = 16_000_000, 2000
_PATIENT_STEPS = 200  # after which margins are given up whole


class Tableau(NamedTuple):
    source: Ints  # by lever
    target: Ints
    low: Floats
    high: Floats
    kink: Floats
    left: Floats  # the slopes of its cost
    right: Floats
    value: Floats
    table: Floats  # row by column
    basic: Ints  # by row: its lever
    is_right: Flags  # of the kink
    column: Ints  # a lever, or ~line
    held: Floats  # by column: its line's flow
    rate: Floats  # by column: of what is to be mended
    reduced: Floats
    ratio: Floats
    span: Floats  # by edge: the angle at which it is full
    angle: Floats  # by node, and 0 for the outside
    price: Floats  # by node: what an injection there adds to the cost, or to the deficit


def tableau_of(source: Ints, target: Ints, nodes: int, edges: int) -> Tableau:
    count = len(source)
    rows = min(count, _MOST_ROWS, _MOST_CELLS // max(count, 1)) + 1
    by_lever = {name: np.zeros(count) for name in ("low", "high", "kink", "left", "right", "value")}
    by_column = {name: np.zeros(count) for name in ("held", "rate", "reduced", "ratio")}
    return Tableau(
        source=source,
        target=target,
        table=np.zeros((rows, count)),
        basic=np.zeros(rows, dtype=np.int64),
        is_right=np.zeros(rows, dtype=bool),
        column=np.arange(count),
        span=np.zeros(edges),
        angle=np.zeros(nodes + 1),
        price=np.zeros(nodes + 1),
        **by_lever,
        **by_column,
    )


@routine
def redispatch(factor: Factor, t: Tableau, balance: Floats, margin: float, wants_prices: bool) -> float:
    """Returns 0, with the levers' values and the angles; or a deficit that no dispatch avoids, with its prices.

    A line that is mended is kept a `margin` below its rating where that can be, so that the next move leaves it alone.
    """
    rows, count = 0, len(t.value)
    for c in range(count):
        t.column[c], t.value[c] = c, t.kink[c]
    for step in range(50 + 10 * len(t.basic) + 2 * len(t.angle)):
        row, need, longest = _worst_row(t, rows)
        line, spare, side = -1, 0.0, 0.0
        if row < 0:
            line, flow = _worst_line(factor, t, balance)
            if line < 0:
                if wants_prices:
                    _reduce(t, rows)
                    _set_prices(factor, t, t.reduced, -1.0, line, 0.0)
                return 0.0
            side, spare = 1.0 if flow > 0 else -1.0, margin * _rating(factor, t, line)
            need = side * (_rating(factor, t, line) - spare) - flow
        _set_rates(factor, t, rows, row, line)
        factor.tally[EFFORT] += count * (30 + rows)
        sign, need = 1.0 if need > 0 else -1.0, abs(need)
        lacking = need - _set_ratios(t, rows, sign)
        if lacking > 0 and longest == np.inf:
            margins = spare + _give_up_margins(factor, t, rows, sign, 0.0)
            if lacking > margins + _SLIGHT / 2:
                _set_prices(factor, t, t.rate, sign, line, side)
                return lacking - margins
            share = 1.0 if step > _PATIENT_STEPS or lacking >= margins else (1 + lacking / margins) / 2
            need -= share * spare + share * _give_up_margins(factor, t, rows, sign, share)
            spare -= share * spare
        c = _entering(t, rows, sign, need, longest) if need > 0 else -1
        if c >= 0:
            t.held[c] = side * (_rating(factor, t, line) - spare) if line >= 0 else 0.0
            rows = _pivot(t, rows, c, row, line, sign)
            if rows == len(t.basic):
                break
        elif longest < np.inf:
            t.is_right[row] = not t.is_right[row]
    return GAVE_UP


@helper
def _rating(factor: Factor, t: Tableau, line: int) -> float:
    return factor.susceptance[line] * t.span[line] if line < len(t.span) else 0.0


@helper
def _worst_row(t: Tableau, rows: int) -> tuple[int, float, float]:
    """How far its lever must move to be on its side of the kink, and the dual step at which it changes sides."""
    worst, need, longest = -1, _SLIGHT, np.inf
    for row in range(rows):
        k = t.basic[row]
        low, high = (t.kink[k], t.high[k]) if t.is_right[row] else (t.low[k], t.kink[k])
        back = min(max(t.value[k], low), high) - t.value[k]
        if abs(back) > abs(need):
            goes_on = low > t.low[k] if back > 0 else high < t.high[k]
            worst, need, longest = row, back, t.right[k] - t.left[k] if goes_on else np.inf
    return worst, need, longest


@routine
def _worst_line(factor: Factor, t: Tableau, balance: Floats) -> tuple[int, float]:
    """And its flow. An island that is out of balance comes first."""
    angle, edges = t.angle, len(t.span)
    for node in range(len(balance)):
        angle[node] = balance[node]
    for k in range(len(t.value)):
        angle[t.source[k]] -= t.value[k]
        angle[t.target[k]] += t.value[k]
    angle[len(balance)] = 0
    solve(factor, angle)
    factor.tally[EFFORT] += 3 * edges
    for node in range(len(balance)):
        if factor.island[node] == node and abs(angle[node]) > _SLIGHT:
            return edges + node, angle[node]
    worst, most, flow = -1, _SLIGHT, 0.0
    for edge in range(edges):
        across = angle[factor.tail[edge]] - angle[factor.head[edge]]
        excess = factor.susceptance[edge] * (abs(across) - t.span[edge])
        if excess > most:
            worst, most, flow = edge, excess, factor.susceptance[edge] * across
    return worst, flow


@helper
def _pull(factor: Factor, price: Floats, line: int, weight: float) -> None:
    if line < len(factor.tail):
        price[factor.tail[line]] += weight * factor.susceptance[line]
        price[factor.head[line]] -= weight * factor.susceptance[line]
    else:
        price[line - len(factor.tail)] += weight


@routine
def _set_prices(factor: Factor, t: Tableau, by_column: Floats, scale: float, line: int, weight: float) -> None:
    """Of a weighted sum of the held lines' flows, and of one more."""
    for node in range(len(t.price)):
        t.price[node] = 0
    for c in range(len(t.column) if scale else 0):
        if t.column[c] < 0:
            _pull(factor, t.price, ~t.column[c], scale * by_column[c])
    if line >= 0:
        _pull(factor, t.price, line, weight)
    solve(factor, t.price)


@helper
def _set_rates(factor: Factor, t: Tableau, rows: int, row: int, line: int) -> None:
    rate, table = t.rate, t.table
    if row >= 0:
        for c in range(len(rate)):
            rate[c] = table[row, c]
        return
    _set_prices(factor, t, rate, 0.0, line, 1.0)
    for c in range(len(rate)):
        k = t.column[c]
        rate[c] = t.price[t.target[k]] - t.price[t.source[k]] if k >= 0 else 0.0
    for i in range(rows):
        _add_row(rate, table[i], t.price[t.target[t.basic[i]]] - t.price[t.source[t.basic[i]]])


@routine
def _add_row(total: Floats, row: Floats, times: float) -> None:
    if abs(times) > 1e-14:
        for c in range(len(total)):
            total[c] += times * row[c]


@routine
def _reduce(t: Tableau, rows: int) -> None:
    """What the rows' levers would cost more, for each unit that a column rises."""
    for c in range(len(t.reduced)):
        t.reduced[c] = 0
    for i in range(rows):
        _add_row(t.reduced, t.table[i], t.right[t.basic[i]] if t.is_right[i] else t.left[t.basic[i]])


@helper
def _set_ratio(t: Tableau, c: int, sign: float) -> float:
    """Returns how much the column can mend in all. A line may only leave its limit, inwards."""
    k, size, way = t.column[c], abs(t.rate[c]), 1.0 if sign * t.rate[c] > 0 else -1.0
    room, slope = np.inf if way * t.held[c] < 0 else 0.0, 0.0
    if k >= 0:
        room = t.high[k] - t.value[k] if way > 0 else t.value[k] - t.low[k]
        slope = t.right[k] if t.value[k] > t.kink[k] or (way > 0 and t.value[k] == t.kink[k]) else t.left[k]
    is_usable = size > _TINY_PIVOT and room > 0
    t.ratio[c] = (max(way * (slope + t.reduced[c]), 0.0) + 1e-11) / size if is_usable else np.inf
    return room * size if is_usable else 0.0


@helper
def _set_ratios(t: Tableau, rows: int, sign: float) -> float:
    _reduce(t, rows)
    total = 0.0
    for c in range(len(t.column)):
        total += _set_ratio(t, c, sign)
    return total


@routine
def _shift(t: Tableau, rows: int, c: int, amount: float) -> None:
    for i in range(rows):
        t.value[t.basic[i]] += t.table[i, c] * amount


@routine
def _give_up_margins(factor: Factor, t: Tableau, rows: int, sign: float, share: float) -> float:
    """A share of those that are in the way. Returns what all of them would have mended."""
    total = 0.0
    for c in range(len(t.column)):
        if t.column[c] < 0 and sign * t.rate[c] * t.held[c] > 0:
            margin = _rating(factor, t, ~t.column[c]) * (1 if t.held[c] > 0 else -1) - t.held[c]
            total += abs(t.rate[c] * margin)
            t.held[c] += share * margin
            _shift(t, rows if share else 0, c, share * margin)
    return total


@helper
def _entering(t: Tableau, rows: int, sign: float, need: float, longest: float) -> int:
    """Moves the cheapest columns as far as they go, until one has room for the rest. None is −1."""
    last = -1
    while True:
        c, least = -1, longest
        for other in range(len(t.ratio)):
            if t.ratio[other] < least:
                c, least = other, t.ratio[other]
        if c < 0:
            return last if longest == np.inf else -1
        k, way, size = t.column[c], 1.0 if sign * t.rate[c] > 0 else -1.0, abs(t.rate[c])
        step, stop = need / size, 0.0
        if k >= 0:
            stop = t.kink[k] if way * (t.kink[k] - t.value[k]) > 0 else t.high[k] if way > 0 else t.low[k]
            step = min(step, abs(stop - t.value[k]))
            t.value[k] = t.value[k] + way * step if step == need / size else stop
        _shift(t, rows, c, way * step)
        if step == need / size:
            return c
        need, last = need - step * size, c
        _set_ratio(t, c, sign)


@helper
def _pivot(t: Tableau, rows: int, c: int, row: int, line: int, sign: float) -> int:
    """The row's lever, or else the line, takes the column. Returns the number of rows."""
    rate, table, entering, inverse = t.rate, t.table, t.column[c], 1 / t.rate[c]
    rose = sign * inverse > 0
    for other in range(len(rate)):
        rate[other] *= -inverse
    rate[c] = inverse
    for i in range(rows):
        times, table[i, c] = table[i, c], 0
        _add_row(table[i], rate, times)
    t.column[c] = ~line if row < 0 else t.basic[row]
    if row >= 0:
        k = t.basic[row]
        t.value[k] = (
            (t.kink[k] if sign > 0 else t.high[k]) if t.is_right[row] else (t.low[k] if sign > 0 else t.kink[k])
        )
        rows -= 1
        t.basic[row], t.is_right[row] = t.basic[rows], t.is_right[rows]
        for other in range(len(rate)):
            table[row, other] = table[rows, other]
    if entering < 0:
        return rows
    value, kink = t.value[entering], t.kink[entering]
    t.basic[rows], t.is_right[rows] = entering, value > kink or (value == kink and not rose)
    for other in range(len(rate)):
        table[rows, other] = rate[other]
    return rows + 1
