"""Checks the arguments of `Design` that make a scenario stand for a set of demands."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from rnd.base.arguments import LARGEST, numbers, scenario_label, scenario_list
from rnd.base.arrays import Flags, Floats
from rnd.base.frames import as_pandas
from rnd.design.data.amounts import Amounts, amount_text, counted, presolved, rounded
from rnd.errors import InputError, shown
from rnd.network import Network, amounts_by_node

Names = Sequence[str | None]
_PERCENTAGE = re.compile(r"\s*\+?(\d+[.,]?\d*|[.,]\d+)\s*%\s*")


class SetFields(NamedTuple):
    """The fields as `Design` holds them."""

    deviation: Amounts | None
    budget: tuple[int | None, ...] | None
    range: Amounts | None

    @classmethod
    def checked(cls, network: Network, deviation: Any, budget: Any, ranges: Any, names: Names) -> SetFields:
        deviations, bounds = _one_each(deviation, "deviation", names, 1), _one_each(ranges, "range", names, 2)
        if deviation is not None and names and all(own is None or _is_empty(own) for own in deviations):
            raise InputError("deviation: it names no node; say how much more some node may take, or leave it out")
        spread = _table(deviations, "deviation", names, lambda own, place: amounts_by_node(network, own, place))
        ends = _table(bounds, "range", names, lambda own, place: _ranges(network, own, place))
        return cls(spread, _budgets(budget, deviations, names), ends)

    @property
    def totals(self) -> Floats:
        """Whole numbers that no member's further demand exceeds."""
        tables = [np.abs(table).reshape(len(table), -1) for table in (self.deviation, self.range) if table is not None]
        return np.ceil([table.sum(axis=1).max() for table in tables])

    def has_range(self, count: int) -> Flags:
        return np.zeros(count, dtype=bool) if self.range is None else np.asarray(self.range.any(axis=(1, 2)))

    def to_places(self, places: int) -> SetFields:
        """Rounds the amounts, and drops what then says nothing."""
        deviation, ends = (
            None if table is None or not (kept := rounded(table, places)).any() else presolved(kept)
            for table in (self.deviation, self.range)
        )
        if deviation is None or self.budget is None:
            return SetFields(deviation, None, ends)
        budget = tuple(most if own.any() else None for most, own in zip(self.budget, deviation, strict=True))
        return SetFields(deviation, None if all(most is None for most in budget) else budget, ends)

    def check_ranges(
        self, network: Network, balances: Amounts, supply: Floats | None, names: Names, scale: int
    ) -> None:
        """Refuses a range beside what it cannot go with, and one that holds no member."""
        for q in np.flatnonzero(self.has_range(len(names))).tolist():
            assert self.range is not None
            place, ends = f"{scenario_label(names, q)}.range", self.range[q]
            for field, table in (("supply", supply), ("deviation", self.deviation)):
                if table is not None and table[q].any():
                    raise InputError(f"{place}: it cannot go with a {field} in one scenario; widen the range instead")
            for node in np.flatnonzero(ends.any(axis=1) & (balances[q] != 0))[:1]:
                raise InputError(f"{place}[{network.nodes[node]!r}]: the node has a balance too; give one or the other")
            least, most = counted(ends + balances[q][:, None], scale).sum(axis=0).tolist()
            if least > 0 or most < 0:
                low, high = amount_text(least / scale), amount_text(most / scale)
                raise InputError(
                    f"{place}: the set is empty, since the balances sum to {low} to {high}, and never to 0"
                )


def with_share(deviation: Any, balances: Floats) -> Any:
    """The deviation, in which a share of each demand, such as "20%", is worked out."""
    if not isinstance(deviation, str):
        return deviation
    if not (found := _PERCENTAGE.fullmatch(deviation)):
        raise InputError(f"deviation: expected amounts by node, or a share such as '20%', got {shown(deviation)}")
    return float(found[1].replace(",", ".")) / 100 * np.maximum(-balances, 0)


def scenario_count(deviation: Any, ranges: Any) -> int:
    """The number of scenarios in a problem that gives no balances."""
    given = ((deviation, "deviation", 1), (ranges, "range", 2))
    return max(len(_listed(*one)) for one in given if one[0] is not None)


def _listed(value: Any, name: str, depth: int) -> list[Any]:
    """A list of one scenario's entries, each a mapping by node or an array with so many axes."""
    value = as_pandas(value)
    if hasattr(value, "items") and (depth == 2 or not hasattr(value, "columns")):
        return [value]
    given = scenario_list(value, name)
    first = next((item for item in given if item is not None), None)
    for _ in range(depth - 1):
        first = first if hasattr(first, "items") or not np.iterable(first) else next(iter(first), None)
    return [given] if first is not None and not hasattr(first, "__len__") else given


def _one_each(value: Any, name: str, names: Names, depth: int) -> list[Any]:
    given = [None] if value is None else _listed(value, name, depth)
    if len(given) not in (1, len(names)):
        raise InputError(f"{name}: expected one for all, or one for each of {len(names)} scenarios, got {len(given)}")
    return given * len(names) if len(given) == 1 else given


def _is_empty(own: Any) -> bool:
    return hasattr(own, "__len__") and not len(own)


def _table(given: list[Any], field: str, names: Names, read: Callable[[Any, str], Floats]) -> Floats | None:
    rows = {q: read(own, f"{scenario_label(names, q)}.{field}") for q, own in enumerate(given) if own is not None}
    if not rows:
        return None
    table = np.zeros((len(given), *next(iter(rows.values())).shape))
    for q, row in rows.items():
        if np.abs(row).sum() > LARGEST:
            raise InputError(f"{scenario_label(names, q)}.{field}: its total is too large; the most is 1e15")
        table[q] = row
    return table


def _ranges(network: Network, own: Any, place: str) -> Floats:
    """A row for each node, with its low and its high."""
    if hasattr(own, "columns"):
        if not {"low", "high"} <= set(own.columns):
            raise InputError(f"{place}: expected a frame with the columns low and high, and the nodes as its index")
        own = dict(zip(own.index, zip(own["low"], own["high"], strict=True), strict=True))
    if not hasattr(own, "items"):
        if not hasattr(own, "__len__") or len(own) != network.node_count:
            raise InputError(f"{place}: expected [low, high] by node, got {shown(own)}")
        own = dict(zip(network.nodes, own, strict=True))
    for node, pair in own.items():
        if isinstance(pair, str | set) or hasattr(pair, "items") or not hasattr(pair, "__len__") or len(pair) != 2:
            raise InputError(f"{place}[{node!r}]: expected [low, high], got {shown(pair)}")
    low, high = (
        amounts_by_node(network, {node: pair[end] for node, pair in own.items()}, place, signed=True) for end in (0, 1)
    )
    for node in np.flatnonzero(low > high)[:1]:
        ends = f"its low of {amount_text(low[node])} is above its high of {amount_text(high[node])}"
        raise InputError(f"{place}[{network.nodes[node]!r}]: {ends}")
    return np.column_stack([low, high])


def _budgets(budget: Any, deviations: list[Any], names: Names) -> tuple[int | None, ...] | None:
    if budget is None:
        return None
    lacking = [q for q, own in enumerate(deviations) if own is None or _is_empty(own)]
    cause = "there is no deviation on any node for it to limit"
    if isinstance(budget, str) or not hasattr(budget, "__len__"):
        most = np.repeat(numbers([budget], 1, "budget", whole=True, missing=math.inf), len(names))
        if len(lacking) == len(names) > 0:
            raise InputError(f"budget: {cause}")
    elif len(budget) != len(names):
        raise InputError(f"budget: expected one for all, or one for each of {len(names)} scenarios, got {len(budget)}")
    else:
        most = numbers(budget, len(names), lambda q: f"{scenario_label(names, q)}.budget", whole=True, missing=math.inf)
        for q in (q for q in lacking if math.isfinite(most[q])):
            raise InputError(f"{scenario_label(names, q)}.budget: {cause}")
    return tuple(int(count) if math.isfinite(count) else None for count in most)
