"""Which of its names a graph file's nodes go by, and what a graph's node attributes hold."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

from rnd.errors import InputError, suggestion
from rnd.io.graphs.attributes import AttributedGraph
from rnd.io.graphs.files import ID
from rnd.io.recipes.proposing import words
from rnd.io.recipes.proposing.columns.amounts import use_coordinates
from rnd.io.recipes.proposing.columns.edges import use_field
from rnd.io.recipes.proposing.columns.operation import use_shortfall_cost
from rnd.io.recipes.proposing.columns.per_scenario import use_bounds
from rnd.io.recipes.proposing.columns.scenario_columns import role_of
from rnd.io.recipes.proposing.draft import EMPTY, NUMBERS, Draft
from rnd.io.recipes.recipe import BOUNDS, BY_NODE, HAS_BALANCES
from rnd.io.tables.table import cell_text

_NAMINGS = {"graphml": ("name", ID, "label"), "gml": ("name", "label", ID), "json": (ID, "name", "label")}
_PREFIXES = {"balance": "balance", "supply": "supply", "demand": "demand|load"}


def naming_of(graph: AttributedGraph, format: str, mentioned: set[str]) -> str | None:
    """The attribute that the other inputs use, or else the first that tells the nodes apart."""
    choices = {key: graph.nodes if key == ID else graph.node_values.get(key, []) for key in _NAMINGS[format]}
    counts = {
        key: Counter(map(cell_text, names)) for key, names in choices.items() if any(n is not None for n in names)
    }
    if not counts:
        return None
    key = max(counts, key=lambda k: (len(mentioned & set(counts[k])), len(set(counts[k]) - {""}) == len(graph.nodes)))
    for name in sorted(name for name in mentioned if name and counts[key][name] > 1):
        raise InputError(f"{counts[key][name]} nodes have the {key} {name!r}, so it does not say which is meant")
    return key


def names_attributes(given: Any) -> bool:
    return isinstance(given, str) or (isinstance(given, list | tuple) and all(isinstance(name, str) for name in given))


def propose_node_attributes(draft: Draft, given: dict[str, Any]) -> None:
    """`given` has the user's balance, demand and supply: each a table, the names of attributes, or None."""
    kind, draft.place.shape, draft.place.lists_nodes = draft.recipe.problem, BY_NODE, True
    draft.use(0, "node")
    draft.settle_decimal([0])
    use_coordinates(draft)
    has_table = given["balance"] is not None and not names_attributes(given["balance"])
    if kind in HAS_BALANCES and not has_table and (given["balance"] or given["demand"] is None):
        _use_balances(draft, given)
    if kind == "design":
        use_shortfall_cost(draft, has_running_costs=False)
        by_default = {
            "demand": not has_table and not draft.having("balance"),
            "supply": given["balance"] is None and given["demand"] is None,
        }
        for field in ("demand", "supply"):
            if names_attributes(given[field]) or (given[field] is None and by_default[field]):
                for position, name in _attributes(draft, field, given[field]).items():
                    draft.use(position, field, scenario=name, unit=draft.amount_unit(position))
    if kind == "decomposition":
        use_bounds(draft, use_field)
        for position in draft.having(*BOUNDS):
            if (values := draft.values(position)) is not None and values.min(initial=0) < 0:
                del draft.meanings[position]  # a flow that can be negative is something else
    for position in draft.free():
        header = draft.headers[position]
        is_amount = role_of(header) and not words.CAPACITY.are_in(header.words)
        why = "a scenario's amounts go under balance_NAME" if is_amount else "nodes have no such field"
        # GraphML gives a default for the edges to the nodes as well, unless it is told otherwise.
        is_default = header.words in words.EDGE_FIELDS and len(draft.texts(position)) == 1
        draft.ignore(
            position, why, warn=draft.might_matter(position) and not is_default, fields=["balance"] * bool(is_amount)
        )
    draft.finish()


def _attributes(draft: Draft, field: str, names: Any) -> dict[int, str]:
    """The attributes that are named, or else begin with the field's word, each with its scenario."""
    gap = "_" if draft.table.is_ours else r"[\s_:]+(?=-?\.?\d)|[\s_:.\-]+"  # a number keeps its sign
    pattern = re.compile(rf"(?is)(?:{_PREFIXES[field]})(?:(?:{gap})(.+)|(\d+))?")
    scenarios = {}
    for position in draft.free():
        header = draft.headers[position]
        if found := pattern.fullmatch(header.name) or pattern.fullmatch(header.bare):
            scenarios[position] = found[1] or found[2] or header.name
    if names is None and not (named := draft.named(field)):
        return {i: name for i, name in scenarios.items() if draft.table.is_ours or _is_amount(draft, i, field)}
    if names is not None:
        keys, names = draft.table.keys, [names] if isinstance(names, str) else names
        for name in (name for name in names if name not in keys[1:]):
            role = "scenarios" if field == "balance" else field
            raise InputError(f"{role}: the nodes have no attribute {name!r}; {suggestion(name, keys[1:])}")
        named = list(map(keys.index, names))
    draft.order = named
    return {i: draft.table.keys[i] if field == "balance" else scenarios.get(i, draft.table.keys[i]) for i in named}


def _is_amount(draft: Draft, position: int, field: str) -> bool:
    """`load_factor` and `supply_voltage` are not."""
    header = draft.headers[position]
    rest = words.ROLE_WORDS[field].removed_from(header.words)
    is_other = (rest in words.NO_AMOUNT and len(rest) > 1 and not rest.startswith("min")) or (
        header.unit and not header.measure.can_flow
    )
    return not is_other and (not rest or draft.kind(position) in (NUMBERS, EMPTY))


def _use_balances(draft: Draft, given: dict[str, Any]) -> None:
    """With none of that name, they are supply less demand, unless a design is to plan for those."""

    def use(position: int, name: str, **details: Any) -> None:
        draft.use(position, "balance", scenario=name, unit=draft.amount_unit(position), **details)

    if found := _attributes(draft, "balance", given["balance"] or None):
        for position, name in found.items():
            use(position, name, negated=draft.headers[position].base in words.TAKEN)
        return
    gives, takes = (
        {name: i for i, name in _attributes(draft, "supply", None).items()},
        _attributes(draft, "demand", None),
    )
    is_unsigned = any((values := draft.values(i)) is None or values.min(initial=0) >= 0 for i in takes)
    if draft.recipe.problem == "design" and (gives or given["supply"] is not None or is_unsigned):
        return
    general = next((i for i in gives.values() if draft.headers[i].words == "supply"), None)
    for position, name in takes.items():
        supply = general if draft.headers[position].base in words.TAKEN else gives.get(name)
        use(position, name, negated=True, adds=supply is not None and supply < position)
        if supply is not None:
            use(supply, name, adds=supply > position)
