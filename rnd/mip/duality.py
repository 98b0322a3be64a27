"""A bound from any prices on a model's rows. It rests on our own arithmetic, and on nothing that a solver claims."""

import math

import numpy as np

from rnd.base.arrays import Floats
from rnd.mip.model import LinearModel

_ROUNDING = 2.0**-52


def dual_bound(model: LinearModel, duals: Floats) -> tuple[float, Floats]:
    """A lower bound, and the least that each unit of a variable above its lower bound adds to it.

    The bound is finite if every variable has finite bounds.
    """
    side = np.where(duals > 0, model.row_lower, model.row_upper)
    usable = np.isfinite(side) & np.isfinite(duals)
    duals, side = np.where(usable, duals, 0), np.where(usable, side, 0)
    terms = np.bincount(model.matrix.indices, minlength=len(model.cost)) + 4
    doubt = _ROUNDING * terms * (np.abs(model.cost) + abs(model.matrix).T @ np.abs(duals))
    reduced = model.cost - model.matrix.T @ duals
    least, most = reduced - doubt, reduced + doubt
    corners = [_times(rate, end) for rate in (least, most) for end in (model.lower, model.upper)]
    parts = np.r_[duals * side, np.minimum.reduce(corners)]
    if not np.isfinite(parts).all():
        return -math.inf, np.zeros(len(reduced))
    return math.fsum(parts.tolist()) - 2 * _ROUNDING * float(np.abs(parts).sum()), np.maximum(least, 0)


def _times(rate: Floats, amount: Floats) -> Floats:
    return rate * np.where(rate == 0, 0, amount)
