"""Restates a model in the range of numbers that floating-point solvers are made for.

Every step keeps all the points that are no dearer than the cutoff. So a bound for the restated model is one for the
model itself, or else the cutoff is.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Floats, rational_dot
from rnd.mip.model import LinearModel

WIDEST_ROW = 2.0**20  # the largest coefficient over the least: any more, and an integer's tolerance is worth a unit
LARGEST_VALUE = 2.0**26
_COMFORTABLE = 2.0**13
_ROUNDS = 6
_ROUNDING = 2.0**-52


@dataclass(frozen=True, eq=False)
class Presolved:
    """A restated `model` with the original's rows and columns, counted from `origin` in `column_unit`s."""

    model: LinearModel
    origin: Floats
    column_unit: Floats
    row_unit: Floats
    offset: Fraction
    """The objective at the origin."""
    is_loose: bool = False
    """Whether it has points that the original lacks, so that its optimum may be lower."""

    @classmethod
    def as_it_is(cls, model: LinearModel) -> Presolved:
        width = len(model.cost)
        return cls(model, np.zeros(width), np.ones(width), np.ones(len(model.row_lower)), Fraction(0))

    def inward(self, values: Floats) -> Floats:
        return (values - self.origin) / self.column_unit

    def outward(self, values: Floats) -> Floats:
        return self.origin + values * self.column_unit


def row_spread(model: LinearModel) -> float:
    """How far apart the coefficients of one row are at most, with 1 among them."""
    largest, least = _row_extremes(model.matrix)
    return float((np.maximum(largest, 1) / np.minimum(least, 1)).max(initial=1))


def range_fault(model: LinearModel) -> str | None:
    """Why a solver's verdict on this model would prove nothing, if it would not."""
    if (spread := row_spread(model)) > WIDEST_ROW:
        return f"numbers that meet in one constraint are {spread:.0e} times apart"
    sides = np.abs(np.concatenate([model.lower, model.upper, model.row_lower, model.row_upper]))
    if (size := float(sides[np.isfinite(sides)].max(initial=0))) > 4 * LARGEST_VALUE:
        return f"amounts reach {size:.0e} times the least that matters"
    return None


def presolved(model: LinearModel, cutoff: float, start: Floats | None) -> Presolved:
    """Restates a model. Integers stay so if that is in range, and else large ones become continuous."""
    lower, upper = implied_bounds(model, cutoff)
    origin = np.where(np.isfinite(lower), lower, 0) if start is None else np.clip(start, lower, upper)
    origin = np.where(model.integer, np.rint(origin), np.where(start is None and np.abs(origin) < 1, 0, origin))
    moved = _moved(replace(model, lower=lower, upper=upper), origin)
    sides = np.abs(np.r_[moved.row_lower, moved.row_upper])
    span = np.maximum(moved.upper, -moved.lower)
    span = np.where(np.isfinite(span), span, sides[np.isfinite(sides)].max(initial=1))
    offset = rational_dot(model.cost, origin)
    for large in ((span > LARGEST_VALUE) & ~model.integer, span > _COMFORTABLE):
        unit = np.where(large, _power_of_two(span / _COMFORTABLE), 1)
        scaled, row_unit = _scaled(replace(moved, integer=model.integer & ~large), unit, span / unit)
        if not range_fault(scaled) and not (scaled.integer & (span > LARGEST_VALUE)).any():
            break
    is_loose = scaled.matrix.nnz < moved.matrix.nnz or any(
        not np.array_equal(np.isfinite(getattr(scaled, side)), np.isfinite(getattr(moved, side)))
        for side in ("lower", "upper", "row_lower", "row_upper")
    )
    return Presolved(scaled, origin, unit, row_unit, offset, is_loose)


def implied_bounds(model: LinearModel, cutoff: float) -> tuple[Floats, Floats]:
    """What the rows and the cutoff leave of each variable's range. They are left as they were if that is nothing."""
    matrix = sp.vstack([model.matrix, -model.matrix, sp.csr_array(model.cost[None])], format="coo")
    most = np.r_[model.row_upper, -model.row_lower, cutoff + abs(cutoff) * _ROUNDING]
    kept = np.isfinite(most)[matrix.row] & (matrix.data != 0)
    row, column, value = matrix.row[kept], matrix.col[kept], matrix.data[kept]
    lower, upper, terms = model.lower, model.upper, np.bincount(row, minlength=len(most)) + 4
    for _ in range(_ROUNDS):
        least = value * np.where(value > 0, lower[column], upper[column])
        endless = np.isinf(least)
        least[endless] = 0
        level, size, others = (np.bincount(row, part, len(most)) for part in (least, np.abs(least), endless))
        room = (most - level + _ROUNDING * terms * (size + np.abs(most)))[row] + least
        limit = np.where(others[row] > endless, np.sign(value) * np.inf, room / value)
        low, high = lower.copy(), upper.copy()
        np.maximum.at(low, column[value < 0], limit[value < 0])
        np.minimum.at(high, column[value > 0], limit[value > 0])
        # A fractional variable's new bound is only a guide to its size, so it stays well clear of the true one.
        clear = 1e-3 * np.where(np.isfinite(high - low), high - low, 0)
        low = np.where(model.integer, np.ceil(low), np.maximum(np.floor(low - clear), lower))
        high = np.where(model.integer, np.floor(high), np.minimum(np.ceil(high + clear), upper))
        if (low > high).any():
            return model.lower, model.upper
        if np.array_equal(low, lower) and np.array_equal(high, upper):
            break
        lower, upper = low, high
    return lower, upper


def _moved(model: LinearModel, origin: Floats) -> LinearModel:
    """The model with the origin as zero, and without the terms of variables that cannot move."""
    matrix, is_free = model.matrix, model.lower < model.upper
    size = abs(matrix) @ np.abs(origin)
    whole_terms = (matrix.data % 1 == 0) & (origin % 1 == 0)[matrix.indices] | (origin == 0)[matrix.indices]
    fractional = np.bincount(_rows_of(matrix), ~whole_terms, len(size)) > 0
    error = np.where(fractional | (size >= 2.0**53), _ROUNDING * (np.diff(matrix.indptr) + 2) * size, 0)
    level, matrix = matrix @ origin, matrix @ sp.diags_array(is_free.astype(float))
    matrix.eliminate_zeros()
    return replace(
        model,
        cost=model.cost * is_free,
        lower=-_difference_or_more(origin, model.lower),
        upper=_difference_or_more(model.upper, origin),
        matrix=sp.csr_array(matrix),
        row_lower=-_difference_or_more(level, model.row_lower) - error,
        row_upper=_difference_or_more(model.row_upper, level) + error,
    )


def _difference_or_more(first: Floats, second: Floats) -> Floats:
    difference = first - second
    with np.errstate(invalid="ignore"):
        exact = (first - difference == second) & (difference + second == first)
    return np.where(exact, difference, np.nextafter(difference, np.inf))


def _scaled(model: LinearModel, unit: Floats, span: Floats) -> tuple[LinearModel, Floats]:
    """The model in scale. Terms that hardly count are given to their rows' sides, and far sides are dropped."""
    matrix, lower, upper = sp.csr_array(model.matrix @ sp.diags_array(unit)), model.lower / unit, model.upper / unit
    row, column, size = _rows_of(matrix), matrix.indices, np.abs(matrix.data)
    largest = _row_extremes(matrix)[0][row]
    slight = (size < largest / WIDEST_ROW) & np.isfinite(upper - lower)[column] & (size * span[column] < largest / 64)
    ends = np.array([side[column[slight]] * matrix.data[slight] for side in (lower, upper)])
    least, most = (np.bincount(row[slight], end, matrix.shape[0]) for end in np.sort(ends, axis=0))
    leeway = 1e-9 * (np.abs(least) + np.abs(most))
    row_lower = -_difference_or_more(most + leeway, model.row_lower)
    row_upper = _difference_or_more(model.row_upper, least - leeway)
    matrix.data[slight] = 0
    matrix.eliminate_zeros()
    largest, smallest = _row_extremes(matrix)
    row_unit = np.where(largest > 0, _power_of_two(np.maximum(smallest, largest / _COMFORTABLE)), 1)
    row_lower, row_upper, far = row_lower / row_unit, row_upper / row_unit, 4 * LARGEST_VALUE
    scaled = replace(
        model,
        cost=model.cost * unit,
        lower=np.where(lower < -far, -np.inf, lower),
        upper=np.where(upper > far, np.inf, upper),
        matrix=sp.csr_array(sp.diags_array(1 / row_unit) @ matrix),
        row_lower=np.where(row_lower < -far, -np.inf, row_lower),
        row_upper=np.where(row_upper > far, np.inf, row_upper),
    )
    return scaled, row_unit


def _rows_of(matrix: sp.csr_array) -> np.ndarray:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def _row_extremes(matrix: sp.csr_array) -> tuple[Floats, Floats]:
    """The largest and the least size of each row's terms: 0 and 1 if it has none."""
    largest, least = np.zeros(matrix.shape[0]), np.ones(matrix.shape[0])
    if len(filled := np.flatnonzero(np.diff(matrix.indptr))):
        size, first = np.abs(matrix.data), matrix.indptr[filled]
        largest[filled], least[filled] = np.maximum.reduceat(size, first), np.minimum.reduceat(size, first)
    return largest, least


def _power_of_two(values: Floats) -> Floats:
    """The largest that is no more than each."""
    return np.ldexp(0.5, np.frexp(np.maximum(values, math.ulp(0) * 2**100))[1])
