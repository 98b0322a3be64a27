"""Which of a workbook's sheets holds what: by the user's word, by its name, or by its content."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from rnd.errors import InputError, suggestion
from rnd.io.recipes.proposing import words
from rnd.io.recipes.proposing.columns.scenario_columns import role_of
from rnd.io.recipes.proposing.framing import PATHS, first_full_row, header_with_keys, top_of
from rnd.io.recipes.proposing.headers import Header, as_words, header_of
from rnd.io.recipes.recipe import (
    AVAILABILITY,
    DEMAND,
    DEVIATION,
    EDGES,
    IGNORED,
    MODULES,
    NODES,
    OUTAGES,
    RANGE,
    SETTINGS,
    SITES,
    SUPPLY,
    TRAFFIC,
    WEIGHTS,
    Doubt,
    Hint,
    Option,
    Recipe,
    TableRecipe,
)
from rnd.io.tables.node_index import NodeIndex
from rnd.io.tables.typed_numbers import NO_LIMIT, is_number
from rnd.io.tables.xlsx import Sheet
from rnd.reading import passed_over_text


class Workbook:
    """`named` has the user's sheet for some roles, and `chosen` their columns."""

    def __init__(self, file: Any, sheets: Sequence[Sheet], named: Mapping[str, Any], chosen: Mapping[str, Any]) -> None:
        self.file, self._all, self._named, self._chosen = file, sheets, named, chosen
        self._tops = {sheet.title: top_of(sheet.rows) for sheet in sheets}
        unwanted = named.get(IGNORED, ())
        self._unwanted = {
            str(title).strip().lower() for title in ([unwanted] if isinstance(unwanted, str) else unwanted)
        }
        self._left = [
            one for one in sheets if not one.is_hidden and one.rows and one.title.strip().lower() not in self._unwanted
        ]
        self._taken: set[str] = set()
        self.index = NodeIndex(())
        """The nodes, once the edges are known."""

    def settings(self) -> Sheet | None:
        """A user's own sheet of that name is no concern of ours."""
        found = next((sheet for sheet in self._left if sheet.title.strip().lower() == SETTINGS), None)
        return self.take(found) if found and tuple(found.rows[0][1][:2]) == ("setting", "value") else None

    def named(self, role: str) -> Sheet | None:
        """The one that the user has named, hidden or not, or else one with the role's own name."""
        if (title := self._named.get(role)) is None:
            return next((sheet for sheet in self._left if sheet.title.strip().lower() == role), None)
        for sheet in self._all:
            if sheet.title.strip().lower() == str(title).strip().lower():
                return sheet
        raise InputError(f"there is no sheet {title!r}; {suggestion(str(title), [sheet.title for sheet in self._all])}")

    def fitting(self, role: str) -> list[Sheet]:
        """The sheets whose content suits the role, the likeliest first."""
        found = [sheet for sheet in self._left if self._suits(sheet, role)]
        return sorted(
            found,
            key=lambda sheet: (
                not self._says(sheet, role),
                not self._names_nodes(sheet),
                not self._has_keys(sheet, role),
            ),
        )

    def choose(self, role: str, *, if_it_says: bool = False) -> Sheet | None:
        """With `if_it_says`, only one whose name or headers say that it is for the role."""
        named, fitting = self.named(role), self.fitting(role)
        if named is not None and (role in self._named or named in fitting or role not in (EDGES, MODULES, NODES)):
            return self.take(named)
        chosen = next((sheet for sheet in fitting if not if_it_says or self._says(sheet, role)), None)
        return chosen and self.take(chosen)

    def any_left(self) -> Sheet | None:
        """Failing that, one that serves another role too."""
        return (
            self.take(self._left[0])
            if self._left
            else next((one for one in self._all if one.title in self._taken), None)
        )

    def take(self, sheet: Sheet) -> Sheet:
        self._left = [other for other in self._left if other is not sheet]
        self._taken.add(sheet.title)
        return sheet

    def map_among(self, titles: Sequence[str | None]) -> Sheet | None:
        """One of these sheets that is a list of nodes first of all, with their coordinates."""
        sheets = (sheet for sheet in self._all if sheet.title in titles and self._suits(sheet, NODES))
        is_of_amounts = [words.SHEET_TITLES[role].are_in for role in (DEMAND, SUPPLY)]
        return next((one for one in sheets if not any(says(as_words(one.title)) for says in is_of_amounts)), None)

    def is_unsigned(self, sheet: Sheet) -> bool:
        cells = (cell for _, row in sheet.rows for cell in row[1:])
        return not any(str(cell).lstrip()[:1] in ("-", "(", "\u2212") and is_number(cell) for cell in cells)

    def account_for_the_rest(self, recipe: Recipe, roles: Sequence[str], origin: str) -> None:
        """A sheet is no rival of one that the user has named."""
        for sheet in (sheet for sheet in self._all if sheet.title not in self._taken):
            suited = [role for role in roles if self._suits(sheet, role)]
            suited.sort(key=lambda role: not self._says(sheet, role))
            why = "it is not known what it is for" if suited else "it holds no table for this problem"
            why = "it is hidden" if sheet.is_hidden else why
            recipe.tables.append(place := TableRecipe(IGNORED, self.file, format="xlsx", sheet=sheet.title, note=why))
            has_data = any(is_number(cell) for _, row in sheet.rows[:1000] for cell in row) or OUTAGES in suited
            if has_data and not set(suited) & set(self._named) and sheet.title.strip().lower() not in self._unwanted:
                hint = Hint("to use it", [[Option("sheets", role, sheet.title)] for role in suited])
                recipe.doubts.append(
                    Doubt(passed_over_text(f"the sheet {sheet.title!r}", why, origin), place, hint=hint)
                )

    def _has_keys(self, sheet: Sheet, role: str) -> bool:
        return header_with_keys(self._tops[sheet.title], role, self._chosen) is not None

    def _names_nodes(self, sheet: Sheet) -> bool:
        return any(
            self.index.find(cell) is not None or self.index.find(header_of((cell,)).bare) is not None
            for _, row in self._tops[sheet.title]
            for cell in row[:20]
            if cell and not is_number(cell)
        )

    def _says(self, sheet: Sheet, role: str) -> bool:
        titled = [own for own, names in words.SHEET_TITLES.items() if names.are_in(as_words(sheet.title))]
        if role in titled or role not in (DEMAND, SUPPLY) or {DEMAND, SUPPLY} & set(titled):
            return role in titled
        return {role_of(header) for header in self._numeric_headers(sheet) or ()} - {None} == {role}

    def _numeric_headers(self, sheet: Sheet) -> list[Header] | None:
        top = self._tops[sheet.title]
        start = header_with_keys(top, NODES, self._chosen)
        if (start := first_full_row(top, 2) if start is None else start) is None:
            return None
        (_, header), *below = top[start:]
        numeric = [
            i
            for i, name in enumerate(header)
            if i
            and name
            and any(i < len(row) and (is_number(row[i]) or row[i].lower() in NO_LIMIT) for _, row in below)
        ]
        return (
            [header_of((header[i],)) for i in numeric] if below else [header_of((name,)) for name in header[1:] if name]
        )

    def _has_prices(self, sheet: Sheet) -> bool:
        """A sheet named Sites may also be one of nodes, with their demand."""
        headers = self._numeric_headers(sheet) or ()
        names = [tiers[0] for tiers in words.SITE_FIELDS.values()] + [words.PRICE, words.LOOKS_LIKE["module_SIZE"]]
        is_priced = any(each.are_in(header.words) for header in headers for each in names)
        return is_priced and not any(role_of(header) == DEMAND for header in headers)

    def _has_ends(self, sheet: Sheet) -> bool:
        headers = self._numeric_headers(sheet) or ()
        return all(any(names.are_in(header.words) for header in headers) for names in words.RANGE_ENDS.values())

    def _holds_traffic(self, sheet: Sheet) -> bool:
        """Whether it holds traffic. Origins and destinations under any other title are netted."""
        return sheet.title.strip().lower() == TRAFFIC and sheet.title not in self._named.values()

    def _suits(self, sheet: Sheet, role: str) -> bool:
        for own in (OUTAGES, SITES, AVAILABILITY, WEIGHTS, DEVIATION, RANGE):  # which go by their titles alone
            is_own = self._says(sheet, own) and (own != SITES or self._has_prices(sheet))
            is_own = is_own and (own != RANGE or self._has_ends(sheet))
            if role == own or is_own:
                return role == own and is_own
        if (is_own := self._holds_traffic(sheet)) or role == TRAFFIC:
            return role == TRAFFIC and is_own
        if role == PATHS:
            return self._has_keys(sheet, role)
        if role == EDGES or self._has_keys(sheet, EDGES):
            return role == EDGES and self._has_keys(sheet, EDGES)
        title = as_words(sheet.title)
        is_of_nodes = self._names_nodes(sheet) or any(words.SHEET_TITLES[one].are_in(title) for one in (DEMAND, SUPPLY))
        is_catalogue = self._has_keys(sheet, MODULES) and (self._says(sheet, MODULES) or not is_of_nodes)
        if role == MODULES or is_catalogue:
            return role == MODULES and is_catalogue
        headers = [header for header in self._numeric_headers(sheet) or () if header.base not in words.NODE_NAME]
        axes = [header for header in headers if any(header.is_one_of(axis) for pair in words.AXES for axis in pair)]
        if role == NODES:
            return len(axes) >= 2
        return any(header not in axes and not header.is_one_of(words.NO_AMOUNT) for header in headers)
