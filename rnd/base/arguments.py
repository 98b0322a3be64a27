"""Turns users' numbers into checked arrays and scalars, with errors that name the place."""

import math
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints
from rnd.base.frames import as_numbers, as_pandas, widened
from rnd.errors import InputError, shown, suggestion

LARGEST = 10**15
"""Whole numbers up to here are exact as floats, which is how solvers hold them."""

MOST_NODES, MOST_EDGES = 5_000_000, 20_000_000

MOST_CELLS = 200_000_000
"""The most (edges + nodes) x scenarios that a problem may have: these tables are held densely."""


def numbers(
    values: Any,
    count: int | None,
    place: str | Callable[[int], str],
    *,
    whole: bool = False,
    signed: bool = False,
    missing: float | None = None,
    most: float = LARGEST,
) -> Floats:
    """Checks `count` numbers, or one number that stands for all. A count of None allows any length.

    `place` names a position, as a function or a template such as "edges[{}].cost". `missing` stands in
    for None; infinity is accepted only where it is that stand-in.
    """
    name = place.format if isinstance(place, str) else place
    whole_list = place.format("*") if isinstance(place, str) else "the list"
    if isinstance(values, np.ndarray) and values.ndim == 0:
        values = values.item()
    if count is not None and (values is None or isinstance(values, Real)):
        one = missing if values is None else values
        values = np.full(count, _as_floats([one], name, missing)[0]) if count else []
    if isinstance(values, str | bytes | Mapping | set) or not hasattr(values, "__len__"):
        raise InputError(f"{whole_list}: expected a list of numbers, got {shown(values)}")
    if count is not None and len(values) != count:
        raise InputError(f"{whole_list}: expected {count} numbers, got {len(values)}")
    array = _as_floats(values, name, missing)
    finite = array if missing != math.inf else np.where(array == math.inf, 0, array)
    faults = [
        (np.isnan(finite), "is not a number"),
        (np.abs(finite) > most, "is too large; the most is 1e15"),
        ((finite < 0) & (not signed), "is negative"),
        ((finite != np.rint(finite)) & whole, "is not a whole number"),
    ]
    for mask, cause in faults:
        if mask.any():
            position = int(mask.argmax())
            raise InputError(f"{name(position)}: {array[position]:.16g} {cause}")
    return array


def whole_numbers(values: Any, count: int | None, place: str | Callable[[int], str], **rules: Any) -> Ints:
    return numbers(values, count, place, whole=True, **rules).astype(np.int64)


def whole_table(rows: Any, width: int | None, name: str) -> Ints:
    """Checks a table of whole numbers of either sign, with a row per scenario."""
    if isinstance(rows, np.ndarray) and rows.dtype == np.int64 and rows.ndim == 2 and width in (None, rows.shape[1]):
        return rows.copy()
    checked = []
    for q, row in enumerate(scenario_list(rows, name)):
        checked.append(whole_numbers(row, width, f"{name}[{q}][{{}}]", signed=True))
        width = len(checked[0])
    return np.array(checked, dtype=np.int64).reshape(len(checked), width or 0)


def _as_floats(values: Any, name: Callable[[int], str], missing: float | None) -> Floats:
    values = as_numbers(values)
    dtype = getattr(values, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind in "iuf" and values.ndim == 1:
        return np.array(widened(np.asarray(values)), dtype=float)
    items = [missing if value is None else value for value in values]
    if set(map(type, items)) <= {int, float}:
        try:
            return np.array(items, dtype=float)
        except OverflowError:
            pass
    return np.array([_as_float(item, name(position)) for position, item in enumerate(items)], dtype=float)


def _as_float(value: Any, place: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise InputError(f"{place}: expected a number, got {'nothing' if value is None else shown(value)}")
    try:
        return float(str(value) if isinstance(value, np.float32 | np.float16) else value)
    except OverflowError:
        raise InputError(f"{place}: {shown(value)} is too large; the most is 1e15") from None


def check_count(name: str, value: Any, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name}: expected a whole number of at least {least}, got {shown(value)}")


def check_range(name: str, value: Any, least: float = 0, most: float = math.inf, *, above: bool = False) -> None:
    """Checks one number; `above` leaves `least` itself out."""
    number = _as_float(value, name)
    if not least <= number <= most or (above and number == least):
        wanted = f"{'above' if above else 'of at least'} {least:g}" + (f" and at most {most:g}" * (most < math.inf))
        raise InputError(f"{name}: expected a number {wanted}, got {shown(value)}")


def check_size(nodes: int, edges: int, scenarios: int) -> None:
    for what, count, most in (("nodes", nodes, MOST_NODES), ("edges", edges, MOST_EDGES)):
        if count > most:
            raise InputError(f"{what}: {shown(count)} are too many; the most is {most:,}")
    if (nodes + edges) * scenarios > MOST_CELLS:
        raise InputError(
            f"scenarios: {scenarios:,} scenarios on {nodes:,} nodes and {edges:,} edges are too many; "
            f"(nodes + edges) x scenarios may be at most {MOST_CELLS:,}"
        )


def optional_text(value: Any, place: str) -> str | None:
    if value is not None and not isinstance(value, str):
        raise InputError(f"{place}: expected text, got {shown(value)}")
    return value


def scenario_list(scenarios: Any, name: str) -> list[Any]:
    if isinstance(scenarios, Mapping | str) or not hasattr(scenarios, "__iter__"):
        raise InputError(f"{name}: expected a list with one entry per scenario, got {shown(scenarios)}")
    return list(scenarios)


def names_of_scenarios(names: Sequence[str | None] | None, count: int) -> tuple[str | None, ...]:
    if names is None:
        return (None,) * count
    if isinstance(names, str) or len(names) != count:
        raise InputError(f"scenario_names: expected a list of {count} names, got {shown(names)}")
    return tuple(optional_text(name, f"scenarios[{q}].name") for q, name in enumerate(names))


def scenario_label(names: Sequence[str | None], q: int) -> str:
    return f"scenarios[{q}]" + (f" ({names[q]!r})" if names[q] else "")


def scenario_position(names: Sequence[str | None], scenario: int | str) -> int:
    if scenario is not None and scenario in names:
        return names.index(scenario)
    if not str(scenario).isdecimal() or int(scenario) >= len(names):
        raise InputError(
            f"scenario: there is no scenario {shown(scenario)}; give a name, or a position below {len(names)}"
        )
    return int(scenario)


def one_of(value: Any, choices: Sequence[str], name: str) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name}: unknown {name} {shown(value)}; {suggestion(str(value), choices)}")
    return value


def rows_per_scenario(values: Any, name: str) -> list[Any]:
    """A table with a row per scenario. A flat list is the one row of a single scenario."""
    values = as_pandas(values)
    rows = scenario_list(values.to_numpy() if hasattr(values, "to_numpy") else values, name)
    return rows if any(hasattr(row, "__len__") and not isinstance(row, str) for row in rows) else [rows]


def flags(values: Any, count: int, place: str) -> Flags:
    """Checks true or false for each edge, or one for all. None is false, and 0 and 1 will do."""
    items = list(values) if hasattr(values, "__len__") and not isinstance(values, str) else [values] * count
    if len(items) != count:
        raise InputError(f"{place.format('*')}: expected {count} values, got {len(items)}")
    for position, item in enumerate(items):
        if item is not None and type(item) is not bool and not (isinstance(item, Real | np.bool_) and item in (0, 1)):
            raise InputError(f"{place.format(position)}: expected true or false, got {shown(item)}")
    return np.array([bool(item) for item in items], dtype=bool)


def template(text: str) -> str:
    """Users' text, made safe as part of a place template."""
    return text.replace("{", "{{").replace("}", "}}")


def totals(values: Any, name: str) -> tuple[Any, ...] | None:
    """Checks an optional list of figures. They stay Python numbers, since a total can pass 64 bits."""
    if values is None:
        return None
    listed = scenario_list(values.tolist() if isinstance(values, np.ndarray) else values, name)
    for position, value in enumerate(listed):
        check_range(f"{name}[{position}]", value, -1e300, 1e300)
    return tuple(listed)
