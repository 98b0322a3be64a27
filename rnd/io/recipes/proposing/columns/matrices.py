"""Whether a table with no ends is a matrix of prices, and what its cells are."""

from __future__ import annotations

from rnd.io.recipes.proposing import words
from rnd.io.recipes.proposing.columns.edges import use_field
from rnd.io.recipes.proposing.columns.scenario_columns import role_of
from rnd.io.recipes.proposing.draft import EMPTY, NUMBERS, Draft
from rnd.io.recipes.proposing.headers import header_of
from rnd.io.tables.matrices import unpivoted
from rnd.io.tables.node_index import spelling
from rnd.io.tables.table import cell_text

_FIELDS = {"design": "cost", "consistent-flow": "cost", "minmax-flow": "cost", "failure-flow": "capacity"}


def matrix_in(draft: Draft, mentioned: set[str]) -> str | None:
    """How much of it is edges, if most headers are nodes. A two-way edge is in a symmetric matrix twice."""
    table, recipe = draft.table, draft.recipe
    tails, heads = list(map(str, table.labels([0]))) if table.headers else [], table.headers[1:]
    known = {spelling(name).casefold() for name in (*mentioned, *tails)}
    if (
        recipe.problem not in _FIELDS
        or len(heads) < 2
        or 2 * sum(spelling(head).casefold() in known for head in heads) <= len(heads)
    ):
        return None
    if any(draft.kind(position) not in (NUMBERS, EMPTY) for position in range(1, len(table.headers))):
        return None
    is_two_way = not recipe.directed if recipe.problem == "design" else recipe.directed is False
    ones, others, cells = (list(map(cell_text, own)) for own in unpivoted(table, is_half=False).columns)
    is_symmetric = set(zip(ones, others, cells, strict=True)) == set(zip(others, ones, cells, strict=True))
    return "half" if is_two_way and is_symmetric else "whole"


def use_matrix(draft: Draft) -> None:
    """Gives their meaning to the three columns into which a matrix has been turned."""
    draft.use(0, "source")
    draft.use(1, "target")
    draft.settle_decimal([0, 1])
    if not any(draft.named(field) for field in draft.chosen):
        use_field(draft, 2, _FIELDS[draft.recipe.problem])
    for name in sorted(draft.texts(0) | draft.texts(1)):
        if (header := header_of((name,))).words in words.TOTAL or header.words == role_of(header):
            draft.refuse(
                f"the matrix has a row or a column {name!r}, which is no node; give that as a table of its own"
            )
    if (values := draft.values(2)) is not None and not values.all():
        place = draft.table.own_place(int((values == 0).argmax()))
        draft.doubt(f"{place}: a 0 in the matrix is read as an edge; leave the cell blank if there is none")
