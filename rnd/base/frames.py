"""Frames of pandas, Arrow and polars, and floats of fewer than 64 bits."""

from typing import Any

import numpy as np

from rnd.base.extras import optional_module


def is_frame(given: Any) -> bool:
    return hasattr(given, "iloc") or _is_foreign(given)


def _is_foreign(given: Any) -> bool:
    """Whether it is a table of Arrow's or of polars', without importing either."""
    library = type(given).__module__.partition(".")[0]
    return library in ("pyarrow", "polars") and type(given).__name__ in (
        "Table",
        "RecordBatch",
        "DataFrame",
        "LazyFrame",
    )


def as_pandas(given: Any) -> Any:
    """Any frame as pandas has it, with its floats widened. Anything else is returned as it is."""
    if _is_foreign(given):
        for package in ("pandas", "pyarrow"):
            optional_module(package, "a frame of Arrow's or polars'", "tables")
        given = given.collect() if hasattr(given, "collect") else given
        # As floats, long ids beside a null would lose digits.
        given = (given.to_arrow() if hasattr(given, "to_arrow") else given).to_pandas(integer_object_nulls=True)
    if not hasattr(given, "iloc"):
        return given
    if given.ndim == 1:
        return type(given)(_widened_column(given), given.index, name=given.name) if _is_narrow(given.dtype) else given
    if narrow := [position for position, kind in enumerate(given.dtypes) if _is_narrow(kind)]:
        given = given.copy()
        for position in narrow:
            given.isetitem(position, _widened_column(given.iloc[:, position]))
    return given


def as_numbers(given: Any) -> Any:
    """A column of Arrow's or polars' as a list, with None for its nulls."""
    if type(given).__module__.partition(".")[0] not in ("pyarrow", "polars") or is_frame(given):
        return as_pandas(given)
    listed, array = given.to_pylist() if hasattr(given, "to_pylist") else given.to_list(), widened(np.asarray(given))
    return [None if item is None else value for item, value in zip(listed, array.tolist(), strict=True)]


def widened(values: np.ndarray) -> np.ndarray:
    """Takes a float32 for the short decimal that it prints as. Its 100.3 would else be 100.30000305."""
    if not _is_narrow(values.dtype):
        return values
    distinct, inverse = np.unique(values, return_inverse=True)
    return distinct.astype(str).astype(float)[inverse].reshape(values.shape)


def _is_narrow(kind: Any) -> bool:
    kind = getattr(kind, "numpy_dtype", kind)
    return isinstance(kind, np.dtype) and kind.kind == "f" and kind.itemsize < 8


def _widened_column(column: Any) -> np.ndarray:
    return widened(column.to_numpy(getattr(column.dtype, "numpy_dtype", column.dtype), na_value=np.nan))
