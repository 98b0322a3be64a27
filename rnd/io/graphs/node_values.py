"""What a graph's node attributes hold: coordinates, balances, demand and supply."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from rnd.base.arguments import numbers
from rnd.errors import InputError, suggestion
from rnd.io.tables.dataframes import side_table
from rnd.io.tables.fields.demand_and_supply import AXES
from rnd.io.tables.fields.per_scenario import scenario_field
from rnd.io.tables.table import TAKEN, Table, bare, normalised
from rnd.reading import note_use, pass_over

_WORDS = {"balance": "balance", "supply": "supply", "demand": "|".join(TAKEN)}
_MIGHT_MATTER = re.compile(r"(^|_)(balance|supply|demand|load|capacity|limit)(_|\d|$)")


def names_attributes(given: Any) -> bool:
    return isinstance(given, str) or (isinstance(given, list | tuple) and all(isinstance(name, str) for name in given))


class NodeValues:
    def __init__(self, nodes: list[Any], values: dict[str, list[Any]], is_text: bool) -> None:
        self._nodes, self._values, self._is_text = nodes, values, is_text
        self._used = {"name", "label"}

    def coordinates(self, columns: Mapping[str, Any]) -> dict[str, list[Any]]:
        keys = {normalised(key): key for key in self._values}
        for pair in ((columns.get("x", "x"), columns.get("y", "y")), *AXES[1:]):
            if all(normalised(axis) in keys for axis in pair):
                return {axis: self._use(keys[normalised(key)], axis) for axis, key in zip("xy", pair, strict=True)}
        points = self._values.get(keys.get("pos", ""), [None])
        if all(not isinstance(point, str) and hasattr(point, "__len__") and len(point) == 2 for point in points):
            points = self._use(keys["pos"], "coordinates")
            return {axis: [point[position] for point in points] for position, axis in enumerate("xy")}
        return {}

    def balances(self, names: Any, *, may_be_planned: bool, has_supply: bool) -> list[tuple[str, list[Any]]]:
        """With none of that name, they are supply less demand, unless a design is to plan for those."""
        if found := self._named("balance", names):
            return [
                (name, self._negated(key) if bare(key) in TAKEN else self._use(key, "balance")) for name, key in found
            ]
        gives, takes = dict(self._named("supply", None)), self._named("demand", None)
        if may_be_planned and (gives or has_supply or any(min(self._numbers(key), default=0) >= 0 for _, key in takes)):
            return []
        balances = []
        for name, key in takes:
            supply = gives.get("supply" if bare(key) in TAKEN else name)
            given = 0 if supply is None else self._numbers(supply)
            if supply is not None:
                self._use(supply, "what nodes give")
            balances.append((name, (np.array(self._negated(key)) + given).tolist()))
        return balances

    def bounds(self) -> dict[str, list[Any]]:
        """On the flow through the nodes. A flow that can be negative is something else."""
        keys = [key for key in self._values if scenario_field("decomposition", key)]
        keys = [key for key in keys if not self._table([key], [self._values[key]]).is_words(0)]
        keys = [
            key
            for key in keys
            if not any(
                isinstance(cell, Real) and cell < 0
                for cell in self._table([key], [self._values[key]]).numbers(0, unlimited=True)
            )
        ]
        self._used.update(keys)
        return {key: self._values[key] for key in keys}

    def amounts(self, role: str, given: Any, by_default: bool, node_column: Any) -> Table | None:
        """Of demand or of supply."""
        if not names_attributes(given) and (given is not None or not by_default):
            table: Table | None = side_table(given, role, self._nodes, node_column)
            return table
        if not (found := self._named(role, given)):
            return None
        table = self._table(
            ["node", *(name for name, _ in found)], [self._nodes, *(self._use(k, role) for _, k in found)]
        )
        return table.named(role)

    def pass_over_the_rest(self, *, warn: bool) -> None:
        for key in (key for key in self._values if key not in self._used):
            might_matter = bool(_MIGHT_MATTER.search(bare(key))) and not self._table(
                [key], [self._values[key]]
            ).is_words(0)
            why = f"to use it, rename it balance_NAME or, in Python, give scenarios=[{key!r}]"
            why = "nodes have no such field" if not might_matter or re.search("capacity|limit", bare(key)) else why
            pass_over(f"the node attribute {key!r}", why, warn=warn and might_matter)

    def _use(self, key: str, purpose: str) -> list[Any]:
        self._used.add(key)
        note_use(f"node attribute {key!r}", purpose)
        return self._values[key]

    def _table(self, headers: list[str], cells: list[Any]) -> Table:
        options: dict[str, Any] = {"column_word": "attribute", "is_reshaped": True}
        return Table(headers, cells, lambda row: f"node {self._nodes[row]!r}", self._is_text, **options)

    def _numbers(self, key: str) -> np.ndarray:
        table = self._table([key], [self._values[key]])
        return numbers(table.numbers(0), None, table.cell_place(0), signed=True, missing=0)

    def _negated(self, key: str) -> list[Any]:
        self._use(key, "what nodes take")
        return (-self._numbers(key)).tolist()

    def _named(self, word: str, names: str | Sequence[str] | None) -> list[tuple[str, str]]:
        """Named attributes or, by default, those that begin with the word. Each comes after its scenario's name."""
        matches = {key: re.fullmatch(rf"(?is)(?:{_WORDS[word]})(?:[\s_:.\-]+(.+)|(\d+))?", key) for key in self._values}
        scenario = {key: match[1] or match[2] or key for key, match in matches.items() if match}
        if names is None:
            return [(name, key) for key, name in scenario.items()]
        names = [names] if isinstance(names, str) else names
        for name in (name for name in names if name not in self._values):
            role = "scenarios" if word == "balance" else word
            raise InputError(f"{role}: the nodes have no attribute {name!r}; {suggestion(name, self._values)}")
        return [(name if word == "balance" else scenario.get(name, name), name) for name in names]
