"""Node-by-node matrices as edges."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from rnd.errors import InputError


def square(matrix: Any, key: str) -> sp.coo_array:
    try:
        entries = sp.coo_array(matrix if sp.issparse(matrix) else np.asarray(matrix, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"matrices: the {key} matrix does not hold numbers") from None
    if entries.ndim != 2 or entries.shape[0] != entries.shape[1]:
        raise InputError(f"matrices: the {key} matrix must be square, and its shape is {entries.shape}")
    entries = entries.copy()
    entries.sum_duplicates()
    return entries


def one_of_each_pair(places: list[int], cells: dict[str, dict[int, Any]], count: int) -> list[int]:
    present, kept = set(places), []
    for place in places:
        row, column = divmod(place, count)
        if row <= column or column * count + row not in present:
            kept.append(place)
        elif any(entries.get(place, 0) != entries.get(column * count + row, 0) for entries in cells.values()):
            raise InputError(
                f"matrices: entries ({row}, {column}) and ({column}, {row}) differ, but design is undirected; "
                "give directed=True for one-way edges"
            )
    return kept
