"""What the models that users are given have in common: a limit on their size, and the reading of solved values."""

from collections.abc import Mapping

import numpy as np

from rnd.base.arrays import Floats
from rnd.errors import InputError

MOST_VARIABLES = 2_000_000
_INTEGRALITY = 1e-4  # wider than any solver's

Values = Mapping[str, Floats]
"""Solved values by block. A solution file may leave out zeros, so a block may be cut short, or missing."""


def check_model_size(variables: int, remedy: str = "") -> None:
    if variables > MOST_VARIABLES:
        raise InputError(
            f"the model would have about {variables:,} variables, and the most is {MOST_VARIABLES:,}{remedy}"
        )


def values_of(values: Values, name: str, shape: tuple[int, ...]) -> Floats:
    full = np.zeros(shape)
    if (given := values.get(name)) is not None:
        if given.ndim != len(shape) or (np.array(given.shape) > shape).any():
            raise InputError(f"these are not this problem's values: {name} has the shape {given.shape}, not {shape}")
        full[tuple(map(slice, given.shape))] = given
    return full


def whole_values(values: Values, name: str, shape: tuple[int, ...]) -> Floats:
    return whole(values_of(values, name, shape), name)


def whole(values: Floats, name: str) -> Floats:
    for index in np.argwhere(np.abs(values - np.rint(values)) > _INTEGRALITY + 1e-12 * np.abs(values))[:1]:
        raise InputError(
            f"{name}{index.tolist()} is {values[tuple(index)]:g}, and must be whole; was only the LP solved?"
        )
    return np.rint(values) + 0.0
