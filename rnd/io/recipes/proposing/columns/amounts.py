"""The shape of a table beside the edges, and what its columns mean."""

from __future__ import annotations

import re
from collections.abc import Collection

import numpy as np

from rnd.errors import shown
from rnd.io.recipes.proposing import words
from rnd.io.recipes.proposing.columns.edges import use_field
from rnd.io.recipes.proposing.columns.operation import settle_weight, use_shortfall_cost, use_weight
from rnd.io.recipes.proposing.columns.per_scenario import use_bounds
from rnd.io.recipes.proposing.columns.scenario_columns import Choice, role_of, stem_of
from rnd.io.recipes.proposing.columns.sets import settle_shares, use_deviation_beside, use_range
from rnd.io.recipes.proposing.columns.status import find_service_flag
from rnd.io.recipes.proposing.draft import EMPTY, NUMBERS, TEXT, Draft
from rnd.io.recipes.proposing.headers import unit_in, unit_in_title
from rnd.io.recipes.proposing.shapes import heading_node, settle_shape
from rnd.io.recipes.recipe import (
    AMOUNTS,
    BY_NODE,
    BY_PAIR,
    BY_SCENARIO,
    DEVIATION,
    IGNORED,
    NODES,
    RANGE,
    RELATIVE_DEVIATION,
    SCENARIOS,
    SITES,
    SUPPLY,
    UNDECIDED,
    Hint,
    Option,
)
from rnd.io.tables.node_index import NodeIndex

FIELD_OF_ROLE = {"scenarios": "balance", "demand": "demand", "supply": "supply", "deviation": "deviation"}
_MOST_COMPARED = 30  # columns
_MIN_REPEATS = 1.5  # rows for each label


def propose_amounts(
    draft: Draft, index: NodeIndex, known: set[object], vacant: Collection[str], *, has_running_costs: bool
) -> None:
    """`known` has the keys of the other tables' scenarios, and `vacant` the fields that no other table is for."""
    field = FIELD_OF_ROLE.get(draft.place.role)
    if has_running_costs and not draft.table.is_ours:
        use_weight(draft, index)
    settle_shape(draft, index)
    settle_weight(draft)
    if draft.recipe.problem == "design" and draft.place.shape == BY_NODE and not draft.table.is_ours:
        use_shortfall_cost(draft, has_running_costs=has_running_costs)
    if draft.place.role == RANGE:
        use_range(draft)
    elif draft.place.shape == BY_SCENARIO:
        _use_node_columns(draft, index, field or "balance")
    elif draft.place.shape in (BY_NODE, BY_PAIR) and draft.having("node"):
        _use_columns_beside_nodes(draft, field, known, vacant)
    settle_shares(draft)
    titles = [draft.place.sheet or "", *(text for _, text in draft.table.titles)]
    for position in draft.having(*AMOUNTS, "traffic") if not draft.having("unit") else ():
        column = draft.meanings[position]
        if column.field != RELATIVE_DEVIATION:
            column.unit = column.unit or next(filter(None, map(unit_in_title, titles)), None)
    _doubt_added_rows(draft)
    _doubt_prices_of_supply(draft)
    draft.finish("nodes have no such field")


def _doubt_added_rows(draft: Draft) -> None:
    """Doubts a column that tells apart the rows of each node, with labels that other nodes have too."""
    table, labels = draft.table, draft.having("node", "scenario")
    if not draft.having("node") or table.is_ours or len(set(keys := table.labels(labels))) == table.length:
        return
    ignored = [i for i in draft.having(IGNORED) if i not in draft.named(IGNORED)]
    for position in [*draft.free(NUMBERS, TEXT), *ignored][:_MOST_COMPARED]:
        own = table.labels([position])
        if None not in own and len(set(own)) * _MIN_REPEATS <= table.length == len(set(zip(keys, own, strict=True))):
            way = [Option("columns", "scenario", table.keys[i]) for i in (*draft.having("scenario"), position)]
            draft.doubt(
                "tells a node's rows apart, but they are added up", position, Hint("if they are scenarios", [way])
            )
            return


def _doubt_prices_of_supply(draft: Draft) -> None:
    """Supply is free, so a sheet of it that has prices may be one of sites."""
    place, headers = draft.place, draft.headers
    named = [one for one in headers if words.PRICE.are_in(one.words) and not words.NO_PRICE.are_in(one.words)]
    is_priced = bool(named) or any(header.measure.is_price for header in headers)
    if place.role in (SUPPLY, SCENARIOS) and place.format == "xlsx" and is_priced and draft.recipe.problem == "design":
        hint = Hint("if it lists sites", [[Option("sheets", SITES, str(place.sheet))]])
        draft.doubt(f"the sheet {place.sheet!r} has prices, but is read as {place.role}, which has none", hint=hint)


def use_coordinates(draft: Draft) -> bool:
    """Columns x and y of signed balances are scenarios if both could just as well be that."""
    given = [draft.named(axis)[:1] for axis in "xy"]
    for names in words.AXES:
        axes = [
            own or [i for i in draft.free(NUMBERS, EMPTY) if draft.headers[i].is_one_of(axis)]
            for own, axis in zip(given, names, strict=True)
        ]
        if not all(axes):
            continue
        values = [draft.values(found[0]) for found in axes] if draft.place.role == SCENARIOS else [None]
        if all(one is not None and not (one % 1).any() and not one.sum() for one in values) and not all(given):
            if len(draft.free(NUMBERS)) > 2 and not draft.table.is_ours:
                both = " and ".join(draft.table.keys[found[0]] for found in axes)
                draft.doubt(f"the columns {both} both sum to zero, so they are read as scenarios")
            return False
        for axis, found in zip("xy", axes, strict=True):
            draft.use(found[0], axis)
        return True
    return False


def _use_columns_beside_nodes(draft: Draft, field: str | None, known: set[object], vacant: Collection[str]) -> None:
    place, kind = draft.place, draft.recipe.problem
    if place.shape == BY_NODE and place.role in (SCENARIOS, NODES) and not place.geometry:
        use_coordinates(draft)
    if not draft.table.is_ours:
        find_service_flag(draft) if place.role != NODES else None
        _use_column_of_units(draft)
    if kind == "decomposition":
        use_bounds(draft, use_field)
        field = None if draft.having("flow", "lower", "upper", "x") else field
    if kind == "design" and field != DEVIATION and not draft.table.is_ours:
        use_deviation_beside(draft)
    candidates = [i for i in draft.free(NUMBERS, EMPTY) if draft.table.headers[i] and not draft.is_index(i)]
    if draft.table.is_ours and field:
        for position in draft.free():
            _use_amount(draft, position, field)
        return
    groups = _by_field(draft, candidates, field, vacant) if kind != "decomposition" or field else {}
    for own, positions in groups.items():
        if own in place.constants:
            continue
        choice = Choice(draft, own, known)
        draft.order += (named := draft.named(own))
        chosen = named or choice.among(positions)
        for position in chosen:
            _use_amount(draft, position, own)
        if choice.are_parts(chosen):
            for position in chosen:
                draft.meanings[position].scenario, draft.meanings[position].adds = own, position != chosen[0]
        if place.shape == BY_PAIR and len(chosen) == 1:
            draft.meanings[chosen[0]].scenario = None
    for position in draft.free(TEXT) if field else ():
        header = draft.headers[position]
        if (
            header.words in words.SCENARIO
            or header.words in words.ROLE_WORDS[str(field)]
            or draft.amount_unit(position)
        ):
            draft.ignore(position, "it has no numbers", warn=True)
    if field == "balance":
        _settle_signs(draft, vacant)
    if (
        field
        and not place.constants
        and not draft.having(*AMOUNTS, UNDECIDED)
        and (field != "balance" or draft.free() or not draft.having("x"))
    ):
        remedy = f"name one with --column {field}=NAME" + f", or give --constant {field}=1" * (field != "balance")
        draft.refuse(
            f"there is no column of amounts beside the nodes; the columns are {shown(draft.table.headers)}; {remedy}"
        )
    if place.role == NODES and not draft.having("x", "flow", "lower", "upper", "shortfall_cost", *AMOUNTS):
        draft.refuse(f"expected the columns 'node', 'x' and 'y', got {shown(draft.table.headers)}")


def _by_field(draft: Draft, positions: list[int], field: str | None, vacant: Collection[str]) -> dict[str, list[int]]:
    """A table may have demand and supply side by side. Each is used only if no other table is for it."""
    said = {position: role_of(draft.headers[position]) for position in positions}
    said |= {position: own for own in AMOUNTS for position in draft.named(own)}
    if field == "balance":
        return {field: positions}
    if field and not any(
        role in (field, None) and not draft.headers[i].is_one_of(words.NO_AMOUNT) for i, role in said.items()
    ):
        return {field: positions}  # whatever it is called, there is nothing else
    groups = {field: [i for i, role in said.items() if role in (field, None, "balance")]} if field else {}
    for other in (other for other in ("demand", "supply") if other != field and other in vacant):
        named = [
            i
            for i, role in said.items()
            if role == other and (not words.CAPACITY.are_in(draft.headers[i].words) or i in draft.named(other))
        ]
        groups |= {other: named} if named else {}
    return groups


def _use_amount(draft: Draft, position: int, field: str) -> None:
    draft.use(position, field, scenario=draft.headers[position].name, unit=draft.amount_unit(position))


def _use_column_of_units(draft: Draft) -> None:
    for position in (i for i in draft.free() if draft.headers[i].is_one_of(words.UNIT)):
        if (texts := draft.texts(position)) and all(map(unit_in, texts)):
            draft.use(position, "unit")
            draft.recipe.units.setdefault("amount", draft.table.labels([position])[0] or min(texts))
            return


def _settle_signs(draft: Draft, vacant: Collection[str]) -> None:
    """A column named demand is what nodes take. One named supply beside it is what they give, or can give."""
    kind, headers, used = draft.recipe.problem, draft.headers, draft.having("balance")
    takes, gives = ([i for i in used if role_of(headers[i]) == role] for role in ("demand", "supply"))
    values = {i: one for i in (*takes, *gives) if takes and gives and (one := draft.values(i)) is not None}
    if values and len(values) == len(takes) + len(gives) and all(one.min(initial=0) >= 0 for one in values.values()):
        stems = {stem_of(headers[i].words): i for i in gives}
        pairs = [(i, stems.get(stem_of(headers[i].words))) for i in takes]
        is_exact = len(takes) == len(gives) and all(
            j is not None and np.isclose(values[i].sum(), values[j].sum()) for i, j in pairs
        )
        if kind == "design" and not is_exact and "supply" in vacant:
            for position in (*takes, *gives):
                draft.meanings[position].field = "demand" if position in takes else "supply"
            return
        for taken, given in ((i, j) for i, j in pairs if j is not None):
            name = draft.meanings[taken].scenario
            draft.meanings[taken].negated, draft.meanings[given].scenario = True, name
            draft.meanings[max(taken, given)].adds = True
    for position in takes:
        column = draft.meanings[position]
        if headers[position].base in words.TAKEN:
            column.negated = True
        elif kind != "design" and not column.negated and re.match(r"(demand|load)[_\d]", headers[position].words):
            draft.doubt(
                "is signed, so a positive amount is read as supply; "
                "only a column named just 'demand' is what nodes take",
                position,
            )


def _use_node_columns(draft: Draft, index: NodeIndex, field: str) -> None:
    """For a table with a row a scenario. Numbers under a name that is no node's could be a misspelt node's."""
    for position in draft.free():
        header, (node, is_exact) = draft.headers[position], heading_node(draft, position, index)
        if node is not None:
            draft.use(
                position, field, node=node, unit=None if str(node) == header.name else draft.amount_unit(position)
            )
            if not is_exact:
                draft.doubt(f"is read as the node {node!r}, from which it differs in case or spacing", position)
        elif words.TOTAL.are_in(header.words):
            draft.ignore(position, "it holds totals", warn=draft.might_matter(position))
        elif (
            draft.kind(position) in (NUMBERS, EMPTY)
            and draft.table.headers[position]
            and not header.is_one_of(words.REMARK)
        ):
            is_other = (header.unit and not header.measure.can_flow) or any(
                each.are_in(header.words) for each in (words.NO_AMOUNT, words.COUNT)
            )
            if not is_other:
                draft.use(position, field, node=draft.table.node(header.name))
