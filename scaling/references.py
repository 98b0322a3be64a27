"""The best known values of a study's instances."""

from __future__ import annotations

import math
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from numbers import Real
from pathlib import Path

from rnd.errors import InputError, RndWarning, located, shown
from rnd.io.lines import parse_number
from rnd.io.recipes.trials import plain_table
from rnd.io.tables.table import Table, is_filled
from scaling.study import Study

_NAMES = ("instance", "name", "file")
_VALUES = ("reference", "best", "best known", "best_known", "bks", "optimum", "opt", "objective", "value")
_UNKNOWN = ("nan", "na", "n/a", "inf", "?", "unknown")


def references_for(study: Study, keys: Mapping[str, str], names: Mapping[str, set[str]]) -> dict[str, list[float]]:
    """The values for each instance's key, given the key of each label and the other names of each key.

    A name that fits several instances counts only as a label.
    """
    fitting: dict[str, set[str]] = defaultdict(set)
    for key, own in names.items():
        for name in own:
            fitting[name].add(key)
    known = {name: key for name, (key, *others) in fitting.items() if not others} | dict(keys)
    found: dict[str, list[float]] = defaultdict(list)
    with located("reference"):
        for name, value in _listed(study):
            if name in known:
                found[known[name]].append(value)
    if missing := [label for label, key in keys.items() if key not in found]:
        message = (
            f"reference: no value for {len(missing)} of {len(keys)} instances, such as {missing[0]!r}; "
            "their errors are measured from the best that the study finds"
        )
        warnings.warn(message, RndWarning, stacklevel=2)
    return found


def _listed(study: Study) -> Iterator[tuple[str, float]]:
    if isinstance(study.reference, Mapping):
        for label, value in study.reference.items():
            if not isinstance(value, Real) or isinstance(value, bool) or not math.isfinite(value):
                raise InputError(f"{label}: expected a number, got {shown(value)}")
            yield str(label), float(value)
        return
    if not isinstance(study.reference, str | Path):
        raise InputError(f"expected a file's name, or values by instance, got {shown(study.reference)}")
    table = plain_table(path := Path(study.folder) / study.reference)
    with located(path):
        names, values = _columns(table)
    if (first := parse_number(table.headers[values].strip())) is not None:  # so there is no header
        yield table.headers[names].strip(), first
    cells = table.labels([values])
    table = table.only([row for row, cell in enumerate(cells) if (cell or "").lower() not in _UNKNOWN])
    for row, (name, value) in enumerate(zip(table.labels([names]), table.numbers(values), strict=True)):
        if value is not None and not (name and isinstance(value, Real) and math.isfinite(value)):
            raise InputError(f"{table.place(row)}: expected an instance and a number, got {shown((name, value))}")
        if name and value is not None:
            yield name, float(value)


def _columns(table: Table) -> tuple[int, int]:
    used = [column for column, cells in enumerate(table.columns) if any(map(is_filled, cells)) or table.headers[column]]
    names = next((found for header in _NAMES if (found := table.find(header)) is not None), min(used, default=0))
    values = next((found for header in _VALUES if (found := table.find(header)) is not None), None)
    if values is None and len(used) == 2:
        values = sum(used) - names
    if values is None or values == names:
        raise InputError(f"expected the columns `instance` and `best`, got {shown(table.headers)}")
    return names, values
