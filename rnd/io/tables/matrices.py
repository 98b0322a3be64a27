"""A matrix, with nodes at the head of its rows and its columns, as a table of edges."""

from __future__ import annotations

from dataclasses import replace

from rnd.io.tables.table import Table, cell_text
from rnd.io.tables.typed_numbers import DASHES, NO_LIMIT


def unpivoted(table: Table, *, is_half: bool) -> Table:
    """A row for each filled cell off the diagonal, under the corner's header. A half has one of each mirrored pair."""
    tails, heads = table.labels([0]), table.headers
    rank = {name: row for row, name in enumerate(tails)}
    cells = [
        (row, column)
        for row, tail in enumerate(tails)
        for column in range(1, len(heads))
        if cell_text(table.columns[column][row]).lower() not in ("", *DASHES, *NO_LIMIT)
        and tail != heads[column]
        and not (is_half and rank.get(heads[column], row) < row)
    ]
    return replace(
        table,
        headers=["source", "target", heads[0] or "matrix"],
        columns=[
            [table.columns[0][row] for row, _ in cells],
            [heads[column] for _, column in cells],
            [table.columns[column][row] for row, column in cells],
        ],
        place=lambda edge: f"{table.place(cells[edge][0])}, under {heads[cells[edge][1]]!r}",
        stacked=None,
        index_count=0,
        overlong={edge: table.overlong[row] for edge, (row, _) in enumerate(cells) if row in table.overlong},
    )
