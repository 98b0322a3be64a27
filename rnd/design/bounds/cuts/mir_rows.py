"""Mixed-integer rounding (MIR) inequalities on cuts, for capacity that comes in steps.

If a cut needs d of new capacity, then Σ g(edge's capacity) ≥ g(d) for any g that is subadditive and never falls.
With a divisor s and r = d − s (⌈d / s⌉ − 1), we take g(c) = min(⌊c / s⌋ + min(c mod s, r) / r, ⌈d / s⌉). That is
mixed-integer rounding for a module of size s and, where s ≥ d, just each capacity capped at the need.

An oriented scenario uses each edge one way only, so its rows can count an edge only if it is opened towards the
need: either fully, or for its first step (after Ortega and Wolsey).

If the cut must hold without any one `can_fail` edge, then Σ g ≥ L + max g, where L = g(d). So such an edge counts for
g L / (g + L): two that could each meet the need count for half of it each.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design.bounds.cuts.cut_model import CutFamily, CutModel
from rnd.design.bounds.cuts.rows import Rows
from rnd.design.instance.requirements import OUTWARD
from rnd.design.models.purchases import Purchases

CAPPED = 2**62
"""A divisor above any need."""

_SMALLEST_COEFFICIENT = 2.0**-16  # raising smaller ones keeps a row valid, and within solvers' range


class Crossings(NamedTuple):
    """The edges that can serve some sets' needs."""

    row: Ints
    edge: Ints
    towards: Ints

    def where(self, chosen: Flags | Ints) -> "Crossings":
        return Crossings(*(column[chosen] for column in self))


Crossed = tuple[Crossings, Ints]
"""The crossings of some sets, and what each set needs beyond their existing capacity."""


def opening_rows(purchases: Purchases, family: CutFamily, sets: sp.csr_array, width: int) -> Rows:
    """The rows which say that each set that needs new capacity must have an edge opened."""
    crossings, need = crossings_of(purchases, family, sets)
    rows = _rows(purchases, crossings, np.ones_like(need), np.ones_like(need), np.zeros(width))
    return rows.take(np.flatnonzero(need > 0))


def best_rows(
    model: CutModel, cuts: Crossed, point: Floats, by: float, most: int | None, can_fail: Flags | None = None
) -> tuple[Rows, Ints]:
    """Each set's capped row and best MIR row, where they are violated, and the set that each row comes from.

    Of each kind there are at most `most`: those that are most violated for their length.
    """
    purchases, (crossings, need) = model.purchases, cuts
    in_use = np.count_nonzero(purchases.table(point), axis=1) > 0
    used = crossings.where(in_use[crossings.edge] & (need[crossings.row] > 0))
    choices, positive = np.r_[CAPPED, model.divisors], np.maximum(need, 1)
    violation = np.zeros((len(choices), len(need)))
    for position, divisor in enumerate(choices):
        sizes = np.minimum(divisor, positive)
        rows = _rows(purchases, used, positive, sizes, point, can_fail)
        differs = (need > 0) & ((divisor < need) | (position == 0))
        violation[position] = np.where(differs, -rows.slack(point) / np.sqrt(rows.need), 0)
    length = np.sqrt(np.bincount(crossings.row, minlength=len(need)) + 1)
    found: list[Rows] = []
    origins = []
    for choice in (np.zeros_like(need), violation.argmax(axis=0)):
        gain = violation[choice, np.arange(len(need))] * ((choice > 0) | (not found))
        chosen = gain > by
        chosen[np.argsort(-gain / length, kind="stable")[len(need) if most is None else most :]] = False
        sizes = np.minimum(choices[choice], positive)
        origins.append(np.flatnonzero(chosen))
        found.append(
            _rows(purchases, crossings.where(chosen[crossings.row]), positive, sizes, point, can_fail).take(origins[-1])
        )
    return Rows.stack(found), np.concatenate(origins)


def crossings_of(purchases: Purchases, family: CutFamily, sets: sp.csr_array) -> Crossed:
    instance = purchases.instance
    cut = sp.coo_array(sets @ instance.incidence)
    backward = (cut.data > 0) != (family.way == OUTWARD)
    usable = (cut.data != 0) & ~(backward & instance.directed[cut.col])
    if family.outages:
        usable &= ~np.isin(cut.col, family.outages)
    row, edge = cut.row[usable].astype(np.int64), cut.col[usable].astype(np.int64)
    # Floats are exact as far as any need goes, and cannot overflow.
    existing = np.minimum(np.bincount(row, instance.existing[edge], sets.shape[0]), CAPPED).astype(np.int64)
    return Crossings(row, edge, family.towards[2 * edge + backward[usable]]), family.needs.of(sets) - existing


def _rows(
    purchases: Purchases, crossings: Crossings, need: Ints, divisor: Ints, point: Floats, can_fail: Flags | None = None
) -> Rows:
    """Builds the rows, in which each edge gets that valid term which is least at the point."""
    (row, edge, towards), steps = crossings, purchases.steps
    laps = -(-need // divisor)
    rest = (need - divisor * (laps - 1))[row, None]
    quotient, part = np.divmod(np.column_stack([purchases.capacity[edge], purchases.useful[edge]]), divisor[row, None])
    worth = np.minimum(quotient + np.minimum(part, rest) / rest, laps[row, None])
    if can_fail is not None:
        worth = np.where(can_fail[edge, None], worth * laps[row, None] / (worth + laps[row, None]), worth)
    worth, full, columns = worth[:, :-1], worth[:, -1], purchases.column[edge]
    values, slot = np.where(columns >= 0, point[columns], 0), np.arange(columns.shape[1])
    by_opening = np.where(slot < steps, worth, np.where(slot == steps, full[:, None], 0))
    has_opening = (columns[:, steps] >= 0) | (columns[:, steps + 1 :] < 0).all(axis=1)
    first_step = np.where(columns[:, 0] >= 0, by_opening[:, 0], full)
    direction = np.where(towards >= 0, point[towards], 0)
    # In the order of preference, for a tie: what the direction's column gets, and what the edge's own do.
    terms: list[tuple[Floats, Floats, Flags | bool]] = [
        (first_step, np.maximum(by_opening - first_step[:, None], 0), towards >= 0),
        (full, 0 * worth, towards >= 0),
        (0 * full, by_opening, np.asarray(has_opening)),
        (0 * full, worth, True),
    ]
    levels = [
        np.where(valid, share * direction + (own * values).sum(axis=1) + 1e-10 * rank, np.inf)
        for rank, (share, own, valid) in enumerate(terms)
    ]
    choice = np.argmin(levels, axis=0)
    table = np.array([np.column_stack([own, share]) for share, own, _ in terms])[choice, np.arange(len(choice))]
    columns = np.column_stack([columns, towards])
    present = (columns >= 0) & (table > 0)
    table += 2.0**-50 * laps[row, None] * (table % 1 > 0)  # three thirds must reach 1, also in exact arithmetic
    entries = np.maximum(table[present], _SMALLEST_COEFFICIENT), (row[np.nonzero(present)[0]], columns[present])
    return Rows(sp.csr_array(entries, shape=(len(need), len(point))), laps.astype(float))
