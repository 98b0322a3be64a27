"""A design's amounts: decimals as users wrote them, and the integers that stand for them exactly."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnd.base.arguments import LARGEST, scenario_label
from rnd.base.arrays import Floats, Ints, is_integral
from rnd.errors import InputError
from rnd.reading import doubt

Amounts = NDArray[Any]
"""An array of integers if no amount is fractional, and else of floats."""

PLACES = 6


def rounded(values: Amounts, places: int = PLACES) -> Amounts:
    """Rounds amounts to so many places. Numbers too large for a float to hold those stay as they are."""
    if values.dtype.kind != "f":
        return values
    return np.where(np.abs(values) * 10**places < 2 * LARGEST, np.round(values, places), values) + 0.0


def places_of(*tables: Amounts | None) -> int:
    """The decimal places that these amounts use."""
    places = 0
    for table in (table for table in tables if table is not None and table.dtype.kind == "f"):
        fractional = table[table != np.rint(table)]
        while places < PLACES and (rounded(fractional) != np.round(fractional, places)).any():
            places += 1
    return places


def most_places(largest: float) -> int:
    """The places to which amounts up to `largest` can be counted exactly."""
    return int(np.clip(math.floor(math.log10(LARGEST / max(largest, 1))), 0, PLACES))


def counted(values: Amounts, scale: int) -> Ints:
    """Counts amounts in units of 1 / scale. One beyond any flow is cut down to one that is still beyond any flow."""
    if scale == 1 and values.dtype.kind != "f":
        return values
    return np.rint(np.clip(values * float(scale), -4 * LARGEST, 4 * LARGEST)).astype(np.int64)


def uncounted(counts: Ints, scale: int) -> Amounts:
    return counts if scale == 1 else counts / scale


def presolved(values: Floats) -> Amounts:
    return values.astype(np.int64) if values.dtype.kind == "f" and is_integral(values) else values


def largest_demand(balances: Amounts) -> Any:
    """The most that any scenario takes."""
    return -balances.sum(axis=1, where=balances < 0).min(initial=0) + 0


def as_number(count: int, scale: int) -> int | float:
    return int(count) // scale if count % scale == 0 else int(count) / scale


def amount_text(amount: float) -> str:
    return str(int(amount)) if amount % 1 == 0 else f"{amount:.{PLACES}f}".rstrip("0").rstrip(".")


class Leeway(NamedTuple):
    """Whether something other than supply can make up for balances that sum to below zero, or above it."""

    below: bool
    above: bool


def settled_balances(
    balances: Floats, supply: Floats | None, places: int, names: Sequence[str | None], leeway: Leeway
) -> Amounts:
    """Checks each scenario's sum, and mends one that misses zero only through rounding."""
    scale = 10**places
    counts = counted(balances, scale).copy()
    given, taken = (np.maximum(sign * counts, 0).sum(axis=1, dtype=float) for sign in (1, -1))
    for q in np.flatnonzero(np.maximum(given, taken) > LARGEST * (1 + 1e-3 * bool(places)))[:1]:
        raise InputError(
            f"{scenario_label(names, q)}.balance: the total supply of {amount_text(max(given[q], taken[q]) / scale)} "
            "is too large; the most is 1e15"
        )
    miss, mended = counts.sum(axis=1), []
    has_supply = np.zeros(len(counts), dtype=bool) if supply is None else supply.any(axis=1)
    for q in np.flatnonzero(((miss > 0) & (not leeway.above)) | ((miss < 0) & ~(has_supply | leeway.below))).tolist():
        written = places_of(balances[q])
        if written and given[q] and 2 * abs(miss[q]) <= np.count_nonzero(counts[q]) * 10 ** (places - written):
            counts[q, np.abs(counts[q]).argmax()] -= miss[q]
            mended.append(q)
        elif miss[q] > 0 or supply is None:
            total, gives, takes = (amount_text(amount / scale) for amount in (miss[q], given[q], taken[q]))
            wanted = "not zero" if supply is None and not leeway.below else "so more must be given than is taken"
            raise InputError(
                f"{scenario_label(names, q)}.balance: sums to {total}, {wanted} (supply {gives}, demand {takes})"
            )
    if mended:
        others = f" and {len(mended) - 1} more" * (len(mended) > 1)
        doubt(
            f"{scenario_label(names, mended[0])}{others}: the balances miss zero by up to "
            f"{amount_text(np.abs(miss[mended]).max() / scale)}, which rounding explains; the largest was mended"
        )
    return presolved(uncounted(counts, scale))


def exact_places(balances: Floats, sizes: Floats, *others: Floats | None) -> int:
    """The places to which a problem's amounts count. Warns if that loses more than six places would be thought to."""
    tables = [table for table in (balances, sizes, *others) if table is not None]
    largest = max(float(np.maximum(-balances, 0).sum(axis=1).max(initial=0)), float(sizes.max(initial=0)))
    wanted, most = places_of(*tables), most_places(largest)
    if wanted > most:
        message = f"amounts are rounded to {most} decimal places, since they add up to {largest:.3g}"
        doubt(message)
    elif ((rounded(balances) == 0) & (np.abs(balances) > 1e-9 * largest)).any():
        message = "some balances are 0 to six decimal places, and count as 0; give the amounts in a smaller unit"
        doubt(message)
    return min(wanted, most)
