"""How one problem's instances and solutions are laid out in JSON."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from rnd.engine.family import PACKAGES
from rnd.errors import InputError, shown, suggestion
from rnd.io.json.documents import as_list, as_mapping, as_objects, plain
from rnd.network import Network

Document = dict[str, Any]
Columns = dict[str, list[Any]]


@dataclass(frozen=True)
class Keys:
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()

    @property
    def all(self) -> tuple[str, ...]:
        return self.required + self.optional


@dataclass(frozen=True)
class Codec:
    edge_keys: Keys
    top_keys: Keys
    decode: Callable[[Network, Columns, Document], Any]
    """The problem, from its network, a list per edge field (None where left out) and the top level."""
    encode: Callable[[Any], tuple[Columns, Document]]
    decode_solution: Callable[[Document], Any]
    encode_solution: Callable[[Any], Document]
    version_of: Callable[[Any], int] = lambda item: 1
    """The oldest format version that holds a problem or a solution."""


def codec_for(kind: Any) -> Codec:
    if not isinstance(kind, str) or kind not in PACKAGES:
        raise InputError(f"problem: unknown problem {shown(kind)}; {suggestion(str(kind), PACKAGES)}")
    codec: Codec = import_module(f"rnd.io.json.{PACKAGES[kind]}").CODEC
    return codec


def named_scenarios(names: Sequence[str | None], scenarios: Sequence[Document]) -> list[Document]:
    return [({} if name is None else {"name": name}) | fields for name, fields in zip(names, scenarios, strict=True)]


def balance_by_id(network: Network, balance: Any) -> Document:
    nodes = balance.nonzero()[0]
    return {
        str(network.nodes[node]): amount for node, amount in zip(nodes.tolist(), plain(balance[nodes]), strict=True)
    }


def decode_balances(document: Document) -> Document:
    """The arguments `balances` and `scenario_names`."""
    scenarios = as_objects(document["scenarios"], "scenarios", ["balance"], ["name"])
    balances = [as_mapping(scenario["balance"], f"scenarios[{q}].balance") for q, scenario in enumerate(scenarios)]
    return {"balances": balances, "scenario_names": [scenario.get("name") for scenario in scenarios]}


def encode_balances(problem: Any) -> Document:
    balances = [{"balance": balance_by_id(problem.network, balance)} for balance in problem.balances]
    return {"scenarios": named_scenarios(problem.scenario_names, balances)}


def unless(default: Any, values: list[Any]) -> list[Any]:
    """An edge field that is left out where it has its default."""
    return [None if value == default else value for value in values]


def given(members: Mapping[str, Any], keys: Iterable[str]) -> Document:
    """The members under those keys that have a value."""
    return {key: members[key] for key in keys if members.get(key) is not None}


def scenario_rows(scenarios: list[Document], key: str) -> list[list[Any]]:
    if not scenarios:
        raise InputError("scenarios: expected at least one")
    return [as_list(scenario[key], f"scenarios[{q}].{key}") for q, scenario in enumerate(scenarios)]
