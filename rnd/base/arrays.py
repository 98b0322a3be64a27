"""Array types, and the immutable record that problems and solutions are built on."""

import math
from dataclasses import fields
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


class Record:
    """A base for frozen dataclasses whose arrays are read-only, also after pickling, and compare by value."""

    def _store(self, **values: Any) -> None:
        for name, value in values.items():
            for array in value if _is_ragged(value) else [value]:
                if isinstance(array, np.ndarray):
                    array.setflags(write=False)
            object.__setattr__(self, name, value)

    def __getstate__(self) -> dict[str, Any]:
        # Cached properties are left out.
        return {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._store(**state)

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        names = [field.name for field in fields(self) if field.compare]  # type: ignore[arg-type]
        return all(_same(getattr(self, name), getattr(other, name)) for name in names)


def _is_ragged(value: Any) -> bool:
    return isinstance(value, tuple) and bool(value) and isinstance(value[0], np.ndarray)


def _same(first: Any, second: Any) -> bool:
    if _is_ragged(first) and _is_ragged(second):
        return len(first) == len(second) and all(map(_same, first, second))
    if isinstance(first, np.ndarray) and isinstance(second, np.ndarray):
        return np.array_equal(first, second, equal_nan=True)
    return isinstance(first, np.ndarray) == isinstance(second, np.ndarray) and bool(first == second)


def exact_dot(prices: NDArray[Any], amounts: NDArray[Any]) -> int | float:
    """The total price: a Python integer if the prices are whole, and else right to 12 digits however much cancels."""
    used = np.flatnonzero(amounts)
    prices, amounts = prices[used], amounts[used]
    if not is_integral(prices):
        terms = prices * amounts
        total = float(terms.sum())
        return total if abs(total) >= 1e-3 * np.abs(terms).sum() else float(rational_dot(prices, amounts))
    if (np.abs(prices) * np.abs(amounts).astype(float)).sum() < 2.0**62:
        return int(prices.astype(np.int64) @ amounts.astype(np.int64))
    return sum(int(price) * int(amount) for price, amount in zip(prices, amounts, strict=True))


def rational_dot(first: NDArray[Any], second: NDArray[Any]) -> Fraction:
    """With no rounding at all."""
    used = np.flatnonzero((first != 0) & (second != 0))
    (tops, bottom), (others, other_bottom) = as_integers(first[used]), as_integers(second[used])
    return Fraction(int(tops @ others), bottom * other_bottom)


def as_integers(values: NDArray[Any]) -> tuple[NDArray[Any], int]:
    """Python integers, and the power of two by which they must be divided to give the values."""
    if values.dtype.kind != "f":
        return values.astype(object), 1
    mantissa, exponent = np.frexp(values)
    shift = int(max(53 - exponent[values != 0].min(initial=53), 0))
    whole = np.ldexp(mantissa, 53).astype(np.int64).astype(object)
    return whole << np.maximum(exponent.astype(np.int64) - 53 + shift, 0).astype(object), 1 << shift


def float_below(value: Fraction | float) -> float:
    nearest = float(value)
    return nearest if nearest <= value else math.nextafter(nearest, -math.inf)


def is_integral(values: NDArray[Any]) -> bool:
    return bool((values == np.rint(values)).all())


def common_step(prices: NDArray[Any]) -> int | None:
    """The whole number that divides every total of these prices, or None if some are fractional."""
    return (int(np.gcd.reduce(prices.astype(np.int64), axis=None)) or 1) if is_integral(prices) else None
