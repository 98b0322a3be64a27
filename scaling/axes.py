"""Lists in a study are axes of a grid."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from rnd.errors import InputError


def as_plain(value: Any) -> Any:
    """NumPy's arrays and numbers as Python's, so that they give the same labels and keys."""
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def as_axis(value: Any, name: str) -> list[Any]:
    value = as_plain(value)
    values = list(map(as_plain, value)) if isinstance(value, list | tuple | range) else [value]
    if not values:
        raise InputError(f"{name}: the list is empty")
    return values


def grid(axes: Mapping[str, Any]) -> list[dict[str, Any]]:
    points = itertools.product(*(as_axis(values, key) for key, values in axes.items()))
    return [dict(zip(axes, point, strict=True)) for point in points]
