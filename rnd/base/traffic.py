"""Point-to-point traffic as one commodity: each node keeps only its net balance."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from rnd.base.arguments import LARGEST, numbers
from rnd.base.arrays import Floats, Ints
from rnd.errors import InputError, RndWarning
from rnd.reading import doubt, note_use


class Netting:
    """Adds up how much of all the traffic survives."""

    def __init__(self) -> None:
        self._kept = self._whole = 0.0

    def of_pairs(self, count: int, origins: Sequence[int] | Ints, ends: Sequence[int] | Ints, amounts: Any) -> Floats:
        origins, ends = np.asarray(origins, dtype=np.int64), np.asarray(ends, dtype=np.int64)
        amounts = np.asarray(amounts, dtype=float) * (origins != ends)
        net = (np.bincount(origins, amounts, count) - np.bincount(ends, amounts, count)).astype(float)
        self._kept += float(np.maximum(net, 0).sum())
        self._whole += float(amounts.sum())
        return net

    def of_matrix(self, matrix: Any, count: int, place: str) -> Floats:
        """A row for each origin, and a column for each destination."""
        table = matrix.toarray() if hasattr(matrix, "toarray") else matrix
        table = np.array(table, dtype=object) if isinstance(table, list | tuple) else np.asarray(table)
        if table.shape != (count, count):
            raise InputError(f"{place}: an origin-destination matrix must be {count} by {count}, not {table.shape}")
        amounts = numbers(table.ravel(), None, lambda cell: f"{place}[{cell // count}, {cell % count}]", missing=0)
        return self.of_pairs(count, *np.divmod(np.arange(count * count), count), amounts)

    def report(self, where: object, more: str = "", *, is_meant: bool = False) -> None:
        """With `is_meant`, the user has asked for it, and so even a strict reading only warns."""
        share = self._kept / self._whole if self._whole else 0
        survives = f"{share:.0%}" if share >= 0.01 or share < 1e-9 else "under 1%"
        note_use("point-to-point demands", f"net balances, which keep {survives} of the traffic")
        message = (
            f"{where}: traffic is treated as one commodity: point-to-point demands became net balances, "
            f"in which {survives} of the traffic survives"
        )
        more += "; to keep each pair's own, give --point-to-point (in Python, point_to_point=True or traffic=)"
        if is_meant:
            warnings.warn(message + more, RndWarning, stacklevel=2)
        else:
            doubt(message + more)


def is_matrix(item: Any) -> bool:
    """Whether one scenario has two dimensions."""
    if isinstance(item, list | tuple):
        return bool(item) and all(isinstance(row, list | tuple | np.ndarray) for row in item)
    return getattr(item, "ndim", None) == 2 and (item.shape[0] == item.shape[1] or min(item.shape) > 1)


def rounded_to_zero_sum(net: Floats) -> Ints:
    """By largest remainders."""
    if np.abs(net).sum() > LARGEST:
        raise InputError("the demands are too large in this unit; choose a larger --unit")
    whole = np.floor(net).astype(np.int64)
    whole[np.argsort(whole - net, kind="stable")[: -whole.sum()]] += 1
    return whole
