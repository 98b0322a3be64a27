"""Whether a table beside the edges has a row a node, a row a scenario, a row for each pair, or traffic."""

from __future__ import annotations

from typing import Any

import numpy as np

from rnd.errors import shown
from rnd.io.recipes.proposing import words
from rnd.io.recipes.proposing.columns.ends import end_pairs
from rnd.io.recipes.proposing.columns.per_scenario import is_scenario_name
from rnd.io.recipes.proposing.columns.scenario_columns import role_of
from rnd.io.recipes.proposing.draft import EMPTY, NUMBERS, TEXT, Draft
from rnd.io.recipes.proposing.framing import skip_remarks_and_totals
from rnd.io.recipes.proposing.headers import as_words
from rnd.io.recipes.recipe import (
    AVAILABILITY,
    BY_NODE,
    BY_ORIGIN,
    BY_PAIR,
    BY_SCENARIO,
    BY_TRIP,
    IGNORED,
    NODES,
    RANGE,
    SCENARIOS,
    TRAFFIC,
    UNDECIDED,
    Hint,
)
from rnd.io.tables.node_index import NodeIndex

_MOST = 0.5  # the share of a column's cells that must be nodes
_FULL_GRID = 0.7  # the share of the pairs of a node and a label that have a row


def settle_shape(draft: Draft, index: NodeIndex) -> None:
    """Also gives the columns that say what a row is their meaning."""
    place = draft.place
    is_plain = not (draft.table.is_ours or place.geometry)
    if place.role == SCENARIOS and is_plain and draft.table.length and _is_traffic(draft, index):
        return
    if place.role == TRAFFIC:
        if not _is_traffic(draft, index):
            draft.refuse(
                "traffic needs the columns 'source', 'target' and 'amount', or the same nodes at the head of its rows "
                f"and its columns; the headers are {shown(draft.table.headers)}"
            )
        return
    place.shape = BY_NODE
    if (node := _node_column(draft, index)) is not None:
        draft.use(node, "node")
        skip_remarks_and_totals(draft, [node], index)
        draft.settle_decimal([node])
        for position in _labels_of_pairs(draft, node):
            place.shape = BY_PAIR
            draft.use(position, "scenario")
    elif not draft.is_refused:
        place.shape = BY_SCENARIO
        labels = _labels_of_rows(draft, index)
        for position in labels:
            draft.use(position, "scenario")
        skip_remarks_and_totals(draft, labels[:1], index)
        draft.settle_decimal(labels)


def heading_node(draft: Draft, position: int, index: NodeIndex) -> tuple[Any, bool]:
    """The node that a header names, perhaps beside a unit or a word such as "load"; and whether it is spelt alike."""
    header = draft.headers[position]
    bare = " ".join(word for word in header.bare.split() if role_of(header._replace(words=as_words(word))) is None)
    plain = header.bare.rstrip(")]").removesuffix(header.remark or "").rstrip("([ ") if header.remark else header.bare
    names = [node for text in (header.name, header.bare, bare, plain) if (node := draft.table.node(text)) is not None]
    for node in names:
        if (found := index.find(node)) is not None:
            return node if str(node) == str(index.nodes[found]) else index.nodes[found], True
    is_label = _is_label(draft, position) or header.base in words.NODE_NAME
    return next((twin for node in names if not is_label and (twin := index.twin_of(node)) is not None), None), False


def _is_label(draft: Draft, position: int) -> bool:
    header = draft.headers[position]
    return header.base in words.NAMES_SCENARIOS or header.base in words.CALENDAR


def _node_column(draft: Draft, index: NodeIndex) -> int | None:
    """None if the nodes head the columns, or if that cannot be told."""
    headers, table = draft.headers, draft.table
    if draft.place.geometry:
        return 0
    if given := draft.named("node") or [i for i in draft.free() if headers[i].words == "node"]:
        return draft.only_one(given, "node")
    heading = [draft.place.role != NODES and heading_node(draft, i, index)[0] is not None for i in range(len(headers))]
    free = [i for i in draft.free() if not heading[i] and not _is_label(draft, i)][:40]
    named = [i for i in free if words.NODE_NAME.are_in(headers[i].words) and not role_of(headers[i])]
    shares = {i: draft.share_of_nodes(i, index) for i in free if i in named or draft.kind(i) == TEXT}
    if fitting := [
        i
        for i, share in shares.items()
        if share > _MOST and share >= max(shares.values()) - 0.05 and (table.headers[i] or not any(heading))
    ]:
        tiers = [
            [i for i in fitting if names.are_in(headers[i].words)]
            for names in (words.NODE, words.PLACE, words.NODE_NAME)
        ]
        return draft.only_one(next(filter(None, tiers), fitting), "node")
    first = next(
        (
            i
            for i in draft.free()
            if i >= table.index_count
            or not is_counter(draft, i)
            or len(headers) - i < 3
            or headers[i + 1].base not in words.NODE_NAME
        ),
        None,
    )
    first_fits = first in free and draft.share_of_nodes(first, index) > _MOST  # type: ignore[arg-type]
    if not any(heading):
        if first_fits or named:
            return first if first_fits else max(named, key=lambda i: (words.NODE.are_in(headers[i].words), shares[i]))
        if draft.place.role == SCENARIOS and table.headers[:1] == [""]:
            return 0
        word = "site" if draft.place.role == AVAILABILITY else "node"
        draft.refuse(f"there is no column '{word}', and no header is a {word}; the headers are {shown(table.headers)}")
        return None
    if not first_fits or any(_is_label(draft, i) and not heading[i] for i in range(min(len(headers), 2))):
        return None
    if draft.place.role == SCENARIOS or not all(heading[1:]) or len(headers) - 1 < table.length == len(index):
        return first
    if not table.length < len(headers) - 1 == len(index):
        draft.refuse("both rows and columns could be nodes; head the first column 'node' or 'scenario'", 0)
        draft.use(0, UNDECIDED)
    return None


def is_counter(draft: Draft, position: int) -> bool:
    values = draft.values(position)
    return values is not None and len(values) > 2 and bool((np.diff(values) == 1).all())


def _labels_of_rows(draft: Draft, index: NodeIndex) -> list[int]:
    """Before the first node they may be any text, dates or a counter. Other numbers could be a misspelt node's."""
    if given := draft.named("scenario"):
        return given
    named, others, is_early = [], [], True
    for position in draft.free():
        if heading_node(draft, position, index)[0] is not None:
            is_early = False
        elif _is_label(draft, position):
            named.append(position)
        elif draft.is_index(position) or (is_early and (draft.values(position) is None or is_counter(draft, position))):
            others.append(position)
    is_aside = {i: draft.headers[i].is_one_of(words.REMARK) or draft.headers[i].is_one_of(words.ID) for i in others}
    headed = [i for i in others if draft.table.headers[i] and not (named and is_aside[i])]
    return sorted(named + headed) or others


def _labels_of_pairs(draft: Draft, node: int) -> list[int]:
    """The columns that name the scenario, if the table has a row for each pair."""
    if draft.place.role == RANGE:  # whose other columns are only its ends
        return draft.named("scenario") or [i for i in draft.free() if _is_label(draft, i)]
    if draft.table.is_ours or draft.place.role == NODES:
        return []
    if given := draft.named("scenario"):
        return given
    table, headers = draft.table, draft.headers
    others = [i for i in draft.free() if table.headers[i] and draft.kind(i) != EMPTY]
    if not 2 <= len(others) <= 30:
        return []
    nodes = table.labels([node])
    is_repeated, numeric = len(set(nodes)) < len(nodes), [i for i in others if draft.kind(i) == NUMBERS]
    has_amount = any(role_of(headers[i]) or headers[i].is_one_of(words.AMOUNT) or draft.amount_unit(i) for i in numeric)

    def is_grid(labels: list[int]) -> bool:
        texts = table.labels(labels)
        fill = len(set(zip(nodes, texts, strict=True))) / (len(set(nodes)) * len(set(texts)))
        return is_repeated and fill >= _FULL_GRID and (len(set(texts)) < len(texts) or len(set(nodes)) == 1)

    def is_evident(position: int) -> bool:
        if position not in numeric or (
            headers[position].base in words.NAMES_SCENARIOS and (is_repeated or len(others) == 2)
        ):
            return True
        return is_repeated and (has_amount or is_grid([position]))

    if labels := [i for i in others if _is_label(draft, i) and is_evident(i)]:
        texts = table.labels(labels)
        if len(set(texts)) == len(texts) > 2 < len(set(nodes)):
            draft.doubt("is read as each row's scenario, so each has only one node", labels[0])
        elif len(set(zip(nodes, texts, strict=True))) < len(nodes) and len(others) - len(labels) < 2:
            draft.doubt("has a scenario twice for one node, and those rows are added up", labels[0])
        return labels if set(numeric) - set(labels) else []
    for position in (i for i in others if i not in numeric and is_repeated and len(numeric) == 1):
        names = {as_words(text) for text in draft.texts(position)}
        if words.CATEGORY.are_in(headers[position].words) or any(name in words.PARTS for name in names):
            continue
        if all(map(words.SCENARIO.are_in, names)) or is_grid([position]):
            if not all(map(is_scenario_name, names)):
                hint = Hint.of_column("to add the rows up", table.keys[position], IGNORED)
                draft.doubt("is read as each row's scenario", position, hint)
            return [position]
    return []


def _can_be_labels(draft: Draft, labels: list[int], ends: tuple[int, int]) -> bool:
    """Numbers under "Day" are amounts beside "Night", where each pair comes once and no header names an amount."""
    pairs = list(zip(*(draft.table.nodes(end) for end in ends), strict=True))
    is_named = any(words.AMOUNT.are_in(header.words) or words.TAKEN.are_in(header.words) for header in draft.headers)
    is_vague = all(draft.kind(i) == NUMBERS and draft.headers[i].base in words.CALENDAR for i in labels)
    return not is_vague or is_named or bool(draft.named("scenario")) or len(set(pairs)) < len(pairs)


def _is_traffic(draft: Draft, index: NodeIndex) -> bool:
    """A row for each origin and destination, or a square of them."""
    table = draft.table
    for pair in end_pairs(draft.headers[:200]):
        is_of_nodes = draft.place.role == TRAFFIC or all(draft.share_of_nodes(i, index) > _MOST for i in pair)
        if is_of_nodes and (draft.table.is_ours or all(heading_node(draft, i, index)[0] is None for i in pair)):
            draft.place.shape = BY_TRIP
            for end, position in zip(("source", "target"), pair, strict=True):
                draft.use(position, end)
            skip_remarks_and_totals(draft, list(pair))
            draft.settle_decimal(pair)
            labels = draft.named("scenario") or [i for i in draft.free() if _is_label(draft, i) and not table.is_ours]
            labels = labels if _can_be_labels(draft, labels, pair) else []
            amounts = [
                i for i in draft.free(NUMBERS, EMPTY) if i not in labels and table.headers[i] and not draft.is_index(i)
            ]
            amounts = [
                i for i in amounts if table.is_ours or not words.NO_AMOUNT.are_in(draft.headers[i].words)
            ] or amounts
            for position in labels:
                draft.use(position, "scenario")
            for position in amounts:
                name = None if labels and len(amounts) == 1 else draft.headers[position].name
                draft.use(position, "traffic", scenario=name, unit=draft.amount_unit(position))
            return True
    heads = [table.node(header) for header in table.headers[1:]]
    if not len(heads) == table.length > 1 or set(map(str, heads)) != {
        str(table.node(cell)) for cell in table.columns[0]
    }:
        return False
    cells = [draft.values(position) for position in range(1, len(table.headers))]
    is_unsigned = all(values is not None for values in cells) and np.min(cells) >= 0 < np.max(cells)  # type: ignore[arg-type]
    if not is_unsigned and draft.place.role != TRAFFIC:
        return False
    draft.place.shape = BY_ORIGIN
    draft.use(0, "source")
    draft.settle_decimal([0])
    for position, node in enumerate(heads, start=1):
        draft.use(position, "traffic", node=node)
    return True
