"""Which column says whether a row is in service."""

from __future__ import annotations

import itertools

from rnd.errors import shown
from rnd.io.recipes.proposing import words
from rnd.io.recipes.proposing.draft import FLAGS, NUMBERS, TEXT, Draft
from rnd.io.recipes.proposing.headers import as_words
from rnd.io.tables.table import TRUTHS, cell_text


def find_service_flag(draft: Draft) -> None:
    for position in draft.named("in_service"):
        if not draft.use_flag(position, "in_service"):
            draft.use(position, "in_service")
    for position in draft.free(NUMBERS, FLAGS, TEXT) if not draft.having("in_service") else ():
        header = draft.headers[position]
        if header.is_one_of(words.IN_SERVICE) or header.is_one_of(words.OUT_OF_SERVICE):
            if draft.use_flag(position, "in_service", negated=header.is_one_of(words.OUT_OF_SERVICE)):
                if header.is_one_of(words.STATUS) and "0" in draft.texts(position):
                    draft.doubt("is read as whether a row is in service, so those with 0 are left out", position)
                return
            if unknown := _unknown_words(draft, position):
                why = f"it is not known whether {shown(unknown)[1:-1]} means in service, so every row counts"
                draft.ignore(position, f"{why}; write true or false in it", warn=True)


def _unknown_words(draft: Draft, position: int) -> list[str]:
    """The unknown words in a status. Under a name that could be something else, such as a state, they must repeat."""
    if draft.kind(position) != TEXT or not draft.might_matter(position):
        return []
    known = (TRUTHS, *words.FLAG_WORDS["in_service"])
    return sorted(text for text in draft.texts(position) if not any(as_words(text) in each for each in known))


def doubt_planned_rows(draft: Draft) -> None:
    """A row that is only planned is in service, as a candidate. It should not have capacity already."""
    for status, existing in itertools.product(draft.having("in_service"), draft.having("existing")):
        if (values := draft.values(existing)) is not None:
            rows = {cell_text(cell) for cell, has in zip(draft.table.columns[status], values, strict=True) if has}
            for word in sorted(word for word in rows if as_words(word) in words.PLANNED)[:1]:
                draft.doubt(
                    f"counts as there already, even where the status is {word!r}; "
                    "give what is yet to be built as a limit, or as a column module_SIZE",
                    existing,
                )
