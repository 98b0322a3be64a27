"""The scenarios that `rnd stress` tries a design on."""

from pathlib import Path
from typing import Any

from rnd.api.read import read
from rnd.errors import InputError
from rnd.io.formats import TABLES, Source
from rnd.io.tables.fields.amounts import NodeIndex, read_amounts, with_a_row_a_node
from rnd.io.tables.fields.demand_and_supply import Planning, planned_scenarios
from rnd.io.tables.fields.nodes import split_node_table
from rnd.io.tables.files import read_side_table
from rnd.io.text import extension


def read_trials(source: Source, problem: Any, path: Path, supply: Path | None) -> tuple[Any, Any]:
    """The scenarios and the supply for `stress_test`. Where there is supply, a table with no negative is demand."""
    if extension(path) not in TABLES:
        if supply is not None:
            raise InputError(f"{path}: an instance has its own supply, so --new-supply does not apply")
        return read(path), None
    index, table = NodeIndex(problem.network.nodes), read_side_table(source, path, "demand")
    if supply is None and getattr(problem, "supply", None) is None:
        return _Named(split_node_table(with_a_row_a_node(table, index), is_graph=False)[2]), None
    amounts = read_amounts(table, index, "demand")
    values = amounts.over(index) * (-1 if amounts.values.min(initial=0) >= 0 else 1)
    balances: list[Any] = list(zip(amounts.scenarios, values, strict=True))
    if supply is None:
        return _Named(balances), None
    found = planned_scenarios(problem.network, balances, Planning(supply=read_side_table(source, supply, "supply")))
    return _Named([(one["name"], one["balance"]) for one in found]), [one["supply"] for one in found]


class _Named:
    """Balances by name, where a name may come twice or be missing."""

    def __init__(self, pairs: list[tuple[Any, Any]]) -> None:
        self._pairs = [(q if name is None else name, balance) for q, (name, balance) in enumerate(pairs)]

    def items(self) -> list[tuple[Any, Any]]:
        return self._pairs
