"""What the columns of a table of outages mean."""

from __future__ import annotations

from rnd.errors import shown
from rnd.io.recipes.proposing import words
from rnd.io.recipes.proposing.columns.ends import end_pairs, use_ends
from rnd.io.recipes.proposing.draft import Draft
from rnd.io.recipes.proposing.framing import skip_remarks_and_totals
from rnd.io.recipes.recipe import BY_OUTAGE


def propose_outages(draft: Draft, edges: Draft, nodes: set[str]) -> None:
    """A row has a scenario, and an edge: by any column that tells the edges apart, or else by its ends."""
    draft.place.shape = BY_OUTAGE
    names = (words.NAMES_SCENARIOS, words.CALENDAR, words.EDGE_FIELDS["outages"][0])
    labels = draft.named("scenario") or [i for i in draft.free() if any(map(draft.headers[i].is_one_of, names))]
    for position in labels:
        draft.use(position, "scenario")
    skip_remarks_and_totals(draft, labels[:1])
    if not (_use_ids(draft, edges) or use_ends(draft, lambda: nodes)) or not labels:
        wanted = "a column 'scenario', and either 'source' and 'target' or the edges' ids"
        draft.refuse(f"a table of outages needs {wanted}; its columns are {shown(draft.table.headers)}")
    draft.finish("outages have no such field")


def _use_ids(draft: Draft, edges: Draft) -> bool:
    for own in edges.having("id") or edges.free():
        ids = edges.texts(own)
        is_id = edges.having("id") or (
            not edges.might_matter(own) and not edges.is_index(own) and len(ids) == edges.table.length
        )
        for position in draft.free() if is_id else ():
            texts, is_end = draft.texts(position), any(position in pair for pair in end_pairs(draft.headers))
            fits = 2 * len(texts & ids) > len(texts) or not draft.table.length
            if fits and not is_end and not draft.is_index(position):
                edges.use(own, "id")
                draft.use(position, "id")
                return True
    return False
