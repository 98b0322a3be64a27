"""Finds the table among a file's rows: under any title, with its whole header, and without remarks or totals."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from rnd.io.recipes.proposing import words
from rnd.io.recipes.proposing.columns.ends import end_pairs
from rnd.io.recipes.proposing.draft import Draft
from rnd.io.recipes.proposing.headers import Header, as_words, header_of, unit_in
from rnd.io.recipes.recipe import EDGES, MODULES, TableRecipe
from rnd.io.recipes.shelf import Shelf
from rnd.io.tables.node_index import NodeIndex
from rnd.io.tables.rows import Rows
from rnd.io.tables.table import cell_text, is_filled, normalised
from rnd.io.tables.typed_numbers import is_number

HEADER_WITHIN = 50  # rows
PATHS = "paths"  # the role of a solution's table that has a row a path
_WIDEST = 200  # headers among which the key ones are sought
_LAST_ROWS = 8

Top = list[tuple[int, list[str]]]  # the first rows that are not empty, with their numbers


def top_of(rows: Rows) -> Top:
    texts = ((number, list(map(cell_text, row))) for number, row in itertools.islice(rows, HEADER_WITHIN))
    return [(number, row) for number, row in texts if any(row)]


def frame(place: TableRecipe, shelf: Shelf, chosen: Mapping[str, Any]) -> bool:
    """Sets the delimiter and the header's rows. Returns whether the header has the key columns of the role."""
    tops: dict[str | None, Top] = {}
    for delimiter in (None,) if place.format == "xlsx" else ",;\t|":
        place.delimiter = delimiter
        top = tops[delimiter] = top_of(shelf.rows(place, at_a_glance=True))
        if (start := header_with_keys(top, place.role, chosen)) is not None:
            place.header_rows = _header_rows(top, start, place.role)
            return True
    for delimiter in (None,) if place.format == "xlsx" else ";\t|,":
        place.delimiter, top = delimiter, tops[delimiter]
        if (start := first_full_row(top, 1 if delimiter in (None, ",") else 2)) is not None:
            place.header_rows = _header_rows(top, start, place.role)
            break
    return False


def header_with_keys(top: Top, role: str, chosen: Mapping[str, Any]) -> int | None:
    for position, (_, row) in enumerate(top):
        cells = [cell for cell in row[:_WIDEST] if cell and not is_number(cell)]
        if sum(map(bool, row)) > 1 and _has_keys([header_of((cell,)) for cell in cells], role, chosen):
            return position
    return None


def _has_keys(headers: list[Header], role: str, chosen: Mapping[str, Any]) -> bool:
    def is_named(field: str) -> bool:
        return field in chosen and normalised(chosen[field]) in (normalised(header.name) for header in headers)

    if role == EDGES:
        return is_named("source") or is_named("target") or bool(end_pairs(headers))
    if role == MODULES:
        has = {
            field: [any(tier.are_in(header.words) for tier in words.MODULE_FIELDS[field]) for header in headers]
            for field in ("capacity", "cost")
        }
        has_size = any(size and not price for size, price in zip(*has.values(), strict=True))
        return (has_size or any(header.measure.can_flow for header in headers)) and (
            any(has["cost"]) or any(header.measure.is_price for header in headers)
        )
    if role == PATHS:
        return {"edges", "weight"} <= {header.base for header in headers}
    return is_named("node") or any(
        header.base in words.NODE or header.base in ("id", "name", "node_id") for header in headers
    )


def first_full_row(top: Top, narrowest: int) -> int | None:
    """A row is as wide as its last filled cell. Titles are narrower than the header, and most rows no wider."""
    widths = [max(position + 1 for position, cell in enumerate(row) if cell) for _, row in top]
    ranked = sorted(widths)
    if not ranked or ranked[len(ranked) // 2] < narrowest:
        return None
    least = max(ranked[len(ranked) // 2], min(ranked[-1], 2))
    start = next(position for position, width in enumerate(widths) if width >= least)
    above, row = top[start - 1][1], top[start][1]
    if start + 2 < len(top) and _heads_rows(top[start + 1][1][0]) and not _heads_rows(row[0]) and row[0]:
        return start + (not any(map(is_number, top[start + 1][1])))
    # A heading over the last columns is narrower than the headers under it.
    return start - 1 if start and not row[0] and above[0] and sum(map(bool, above)) > 1 else start


def _heads_rows(cell: str) -> bool:
    base = header_of((cell,)).base
    return not base[-1:].isdigit() and (base in words.NAMES_SCENARIOS or base in words.NODE_NAME)


def _header_rows(top: Top, start: int, role: str) -> list[int]:
    width = max(len(row) for _, row in top[max(start - 1, 0) : start + 3])
    rows = [row + [""] * (width - len(row)) for _, row in top[: start + 4]]
    first, last = start - (start > 0 and _is_heading(rows[start - 1], rows[start])), start
    while last + 2 < len(rows) and _continues(rows[last], rows[last + 1], role):
        last += 1
    return [number for number, _ in top[first : last + 1]]


def _is_heading(upper: Sequence[str], header: Sequence[str]) -> bool:
    """Whether a row above the header names columns that the header does not, or not alone."""
    if upper[0] or (any(map(is_number, upper)) and len(set(filter(None, header))) == sum(map(bool, header))):
        return False
    is_needed = any(above and (not cell or unit_in(cell)) for above, cell in zip(upper, header, strict=False))
    is_repeated = len(set(filter(None, header))) < sum(map(bool, header))
    return is_needed or is_repeated or any(header_of((cell,)).unit for cell in upper if cell)


def _continues(header: Sequence[str], lower: Sequence[str], role: str) -> bool:
    """Whether a row under the header has units or more names, and no data."""
    first = next(i for i, cell in enumerate(header) if cell)
    names_more = any(cell and not above for above, cell in list(zip(header, lower, strict=False))[first:])
    if lower[first] == header[first] and not any(map(is_number, lower)):
        return True
    if role == MODULES:
        return not any(map(is_number, lower)) and not any(cell[:1].isdigit() for cell in lower)
    is_unlabelled = all(words.NO_LABEL.fullmatch(cell) for cell in lower[: first + 1] if header[0]) and bool(
        words.NO_LABEL.fullmatch(lower[0])
    )
    if role == EDGES:
        ends = end_pairs([header_of((cell,)) for cell in header])
        is_unlabelled = all(words.NO_LABEL.fullmatch(lower[i]) for i in ends[0]) if ends else is_unlabelled
    return is_unlabelled and (not any(map(is_number, lower)) or (names_more and role != EDGES))


def skip_remarks_and_totals(draft: Draft, labels: list[int], index: NodeIndex | None = None) -> None:
    """`labels` are the columns that say what a row is. `index` has the nodes, if those name one."""
    table, texts = draft.table, []
    if table.is_ours or not table.length or not labels or table.graph_is_directed is not None:
        return
    last = range(max(table.length - _LAST_ROWS, 0), table.length)
    odd = {*last, *table.overlong, *(row for position in labels for row in table.blank_rows(position)[:1000])}
    if len(labels) == 1:
        cells = table.columns[labels[0]]
        totals = {cell for cell in set(filter(_is_text, cells)) if words.TOTAL.are_in(as_words(cell))}
        odd |= {row for row, cell in enumerate(cells) if _is_text(cell) and cell in totals} if totals else set()
    for row in sorted(odd):
        if _is_no_data(draft, row, labels, index):
            texts.append(table.first_text(row))
    draft.skip(texts, labels)
    table = draft.table
    final = [column[-1] for column in table.columns] if table.length > 1 else []
    if (
        any(map(is_number, final))
        and not any(is_filled(final[position]) for position in labels)
        and table.headers[labels[0]]
        and any(is_filled(table.columns[position][0]) for position in labels)
    ):
        draft.doubt(f"{table.own_place(table.length - 1)} is passed over: it looks like totals")
        draft.skip([""], labels)


def _is_text(cell: Any) -> bool:
    return isinstance(cell, str) and not cell[:1].isdigit()


def _is_no_data(draft: Draft, row: int, labels: list[int], index: NodeIndex | None) -> bool:
    table, is_edge = draft.table, len(labels) > 1
    cells, text = [column[row] for column in table.columns], table.first_text(row)
    if not _is_text(next(filter(is_filled, cells), None)) or (index and index.find(table.node(text)) is not None):
        return False
    is_alone = sum(map(is_filled, cells)) == 1 < len(cells)
    if words.NOTE_ROW.match(text) and (":" in text or row in table.overlong or not any(map(is_number, cells))):
        return True
    is_total = words.TOTAL.are_in(as_words(text)) and not (is_edge and all(is_filled(cells[end]) for end in labels))
    is_sentence = is_alone and (":" in text or text.count(" ") >= 2)
    if not (is_total or is_sentence or (is_alone and is_edge and " " in text)) or (
        is_edge and _is_an_end(draft, labels, text)
    ):
        return False
    if not is_total and not is_sentence:
        draft.doubt(f"{table.own_place(row)} is passed over: it has only {text!r}, and looks like a heading")
    return True


def _is_an_end(draft: Draft, ends: list[int], text: str) -> bool:
    pairs = zip(*(draft.table.columns[end] for end in ends[:2]), strict=True)
    return any(head == text or (tail == text and is_filled(head)) for tail, head in pairs)
