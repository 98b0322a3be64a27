"""Which of a workbook's sheets holds what: by the user's word, by its name, or by its content."""

from __future__ import annotations

import re
from collections.abc import Collection

from rnd.errors import InputError, suggestion
from rnd.io.formats import Source
from rnd.io.tables.header_search import EDGES, Layout, first_full_row
from rnd.io.tables.table import ALIASES, bare, is_filled
from rnd.io.tables.typed_numbers import is_number
from rnd.io.tables.xlsx import Sheet
from rnd.reading import note_use, pass_over

_AXES = {"x", "y", "lon", "lat", "longitude", "latitude"}
_TITLES = {"supply": r"supply|supplies|generation|plants?", "demand": r"demands?|loads?"}


class Sheets:
    """A sheet is given out once."""

    def __init__(self, source: Source, sheets: list[Sheet], origin: object = "") -> None:
        self._source, self._origin, self._all = source, origin, sheets
        self._left = [sheet for sheet in sheets if not sheet.is_hidden and sheet.rows]
        self._roles: set[str] = set()

    def named(self, role: str) -> Sheet | None:
        """The one that the user has named, hidden or not, or else one with the role's own name."""
        if (title := (self._source.sheets or {}).get(role)) is None:
            return next((sheet for sheet in self._left if sheet.title.strip().lower() == role), None)
        for sheet in self._all:
            if sheet.title.strip().lower() == str(title).strip().lower():
                return sheet
        raise InputError(f"there is no sheet {title!r}; {suggestion(str(title), [sheet.title for sheet in self._all])}")

    def fitting(self, role: str) -> list[Sheet]:
        """Those whose content suits the role, the likeliest first."""
        found = [sheet for sheet in self._left if self._suits(sheet, role)]
        has_keys = Layout(self._source, role).header_with_keys
        return sorted(found, key=lambda sheet: (not self.is_titled(sheet, role), has_keys(sheet.rows) is None))

    def is_titled(self, sheet: Sheet, role: str) -> bool:
        return bool(re.search(rf"(?i)(^|[\W_])({_TITLES.get(role, role)})([\W_\d]|$)", sheet.title))

    def choose(self, role: str, *, titled: bool = False) -> Sheet | None:
        named, fitting = self.named(role), self.fitting(role)
        if named is not None and (
            role in (self._source.sheets or {}) or named in fitting or role not in (EDGES, "modules")
        ):
            return self.take(named, role)
        chosen = next((sheet for sheet in fitting if not titled or self.is_titled(sheet, role)), None)
        return chosen and self.take(chosen, role)

    def take(self, sheet: Sheet, role: str) -> Sheet:
        self._left = [other for other in self._left if other is not sheet]
        self._all = [other for other in self._all if other is not sheet]
        self._roles.add(role)
        note_use(f"sheet {sheet.title!r}", role, self._origin)
        return sheet

    def any_left(self) -> Sheet | None:
        return next(iter(self._left), None)

    def pass_over_the_rest(self, roles: Collection[str]) -> None:
        """Warns of those that could have had a role on which the user was silent."""
        open_roles = [role for role in roles if role not in (self._source.sheets or {})]
        for sheet in self._all:
            role = None if sheet.is_hidden else next((role for role in open_roles if self._suits(sheet, role)), None)
            why = (
                f"to use it, give --sheet '{role}={sheet.title}' (in Python, sheets=)"
                if role
                else "it holds no data for this"
            )
            pass_over(
                f"the sheet {sheet.title!r}", "it is hidden" if sheet.is_hidden else why, self._origin, warn=bool(role)
            )

    def _suits(self, sheet: Sheet, role: str) -> bool:
        def has_keys(other: str) -> bool:
            return Layout(self._source, other).header_with_keys(sheet.rows) is not None

        if role == EDGES or has_keys(EDGES):
            return role == EDGES and has_keys(EDGES)
        if role == "modules" or has_keys("modules"):
            return role == "modules" and has_keys("modules")
        start = Layout(self._source, role).header_with_keys(sheet.rows)
        if (start := first_full_row(sheet.rows, 2) if start is None else start) is None:
            return False
        (_, header), *below = sheet.rows[start : start + 200]
        keys = {
            bare(name)
            for position, name in enumerate(header)
            if position
            and is_filled(name)
            and any(position < len(row) and is_number(row[position]) for _, row in below)
        } - set(ALIASES["node"])
        return len(keys & _AXES) >= 2 if role == "nodes" else bool(keys - _AXES) or (not below and has_keys(role))
