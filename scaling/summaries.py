"""Means and standard deviations over seeds, for a paper's tables."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from rnd.errors import InputError, RndWarning, shown, suggestion
from scaling.planning import Where
from scaling.store import results

DEFAULT_VALUES = ("objective", "error", "gap", "seconds")
_SETTINGS = ("problem", "method", "solver", "time_limit", "work_limit", "gap_limit", "patience", "threads")


def table(
    folder: Where, by: str | Sequence[str] = ("instance", "method"), values: str | Sequence[str] = DEFAULT_VALUES
) -> Any:
    """A DataFrame of means and standard deviations, with a row for each combination of the columns `by`.

    `runs` counts a row's runs, and `solved` those with a solution. A mean leaves out errors, and runs that lack the
    value. A deviation is over seeds alone, the solver's and the generator's: it is pooled within the runs that differ
    in nothing else.

    Parameters
    ----------
    folder
        A study's, as given to `run`.
    by, values
        Columns of `results.csv`, as a list or with commas. Each value gives the columns `NAME_mean` and `NAME_sd`.

    Examples
    --------
    >>> import scaling
    >>> study = scaling.Study(generators=[{"family": "hypercube", "dimension": [1, 2]}], seeds=[1, 2])
    >>> runs = scaling.run(study, "cubes", workers=1)
    >>> scaling.table("cubes", by="dimension", values="objective").to_numpy().tolist()
    [[1.0, 2.0, 2.0, 1.0, 0.0], [2.0, 2.0, 2.0, 3.0, 0.0]]
    """
    runs = results(folder)
    by, values = _columns(runs, by, "by"), _columns(runs, values, "values")
    row = _groups(runs, by)
    alike = _groups(runs.assign(instance=_without_seeds(runs)), list(dict.fromkeys([*by, "instance", *_SETTINGS])))
    for name in _SETTINGS:
        if runs[name].groupby(row).nunique().max() > 1:
            message = f"some rows of the table average different values of `{name}`; add it to `by` to keep them apart"
            warnings.warn(message, RndWarning, stacklevel=2)
    summary = runs[by].groupby(row).first()
    summary["runs"], summary["solved"] = row.groupby(row).size(), runs.objective.notna().groupby(row).sum()
    for name in values:
        try:
            numbers = runs[name].astype(float).where(runs.status != "error")
        except (TypeError, ValueError):
            raise InputError(f"values: the column {name!r} does not hold numbers") from None
        with np.errstate(invalid="ignore"):
            squares = (numbers - numbers.groupby(alike).transform("mean")) ** 2
        freedom = squares.groupby(row).count() - alike[squares.notna()].groupby(row).nunique()
        summary[f"{name}_mean"] = numbers.groupby(row).mean()
        summary[f"{name}_sd"] = (squares.groupby(row).sum() / freedom.where(freedom > 0)) ** 0.5
    return summary.sort_values(by, key=lambda column: _order(column, runs)).reset_index(drop=True)


def _columns(runs: Any, given: Any, place: str) -> list[str]:
    names = [name.strip() for name in given.split(",")] if isinstance(given, str) else given
    if not isinstance(names, list | tuple) or not names:
        raise InputError(f"{place}: expected columns of results.csv, got {shown(given)}")
    for name in names:
        if name not in list(runs.columns):
            raise InputError(f"{place}: results.csv has no column {shown(name)}; {suggestion(str(name), runs.columns)}")
    return list(dict.fromkeys(names))


def _groups(runs: Any, columns: list[str]) -> Any:
    return runs.groupby(columns, dropna=False, sort=False).ngroup()


def _without_seeds(runs: Any) -> Any:
    return runs.instance.astype(str).str.replace(r" seed=\d+", "", regex=True)


def _order(column: Any, runs: Any) -> Any:
    """Numbers ascend, and text keeps the study's order."""
    if column.dtype.kind in "iuf":
        return column
    return column.map({value: position for position, value in enumerate(runs[column.name].dropna().unique())})
