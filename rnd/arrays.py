"""Array types, and the immutable record that problems and solutions are built on."""

from dataclasses import fields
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
        return all(_same(mine, getattr(other, name)) for name, mine in self.__getstate__().items())


def _is_ragged(value: Any) -> bool:
    return isinstance(value, tuple) and bool(value) and isinstance(value[0], np.ndarray)


def _same(first: Any, second: Any) -> bool:
    if _is_ragged(first) and _is_ragged(second):
        return len(first) == len(second) and all(map(_same, first, second))
    if isinstance(first, np.ndarray) and isinstance(second, np.ndarray):
        return np.array_equal(first, second, equal_nan=True)
    return isinstance(first, np.ndarray) == isinstance(second, np.ndarray) and bool(first == second)


def exact_dot(prices: NDArray[Any], amounts: NDArray[Any]) -> int | float:
    """The total price: a Python integer, which cannot overflow, when the prices are whole."""
    used = np.flatnonzero(amounts)
    prices, amounts = prices[used], amounts[used]
    if not is_whole(prices):
        return float((prices * amounts).sum())
    if (np.abs(prices) * np.abs(amounts).astype(float)).sum() < 2.0**62:
        return int(prices.astype(np.int64) @ amounts.astype(np.int64))
    return sum(int(price) * int(amount) for price, amount in zip(prices, amounts, strict=True))


def is_whole(values: NDArray[Any]) -> bool:
    return bool((values == np.rint(values)).all())


def common_step(prices: NDArray[Any]) -> int | None:
    """The whole number that divides every total of these prices, or None if some are fractional."""
    return (int(np.gcd.reduce(prices.astype(np.int64), axis=None)) or 1) if is_whole(prices) else None
