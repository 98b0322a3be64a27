"""Opens the tables beside the edges: those that the user has given, and a workbook's other sheets."""

from __future__ import annotations

from contextlib import nullcontext
from typing import Any

from rnd.base.frames import as_pandas
from rnd.errors import InputError, located, shown
from rnd.io.formats import TABLES_OR_SETTINGS, Source, is_map, is_parquet
from rnd.io.recipes.proposing.columns.amounts import propose_amounts
from rnd.io.recipes.proposing.draft import Draft
from rnd.io.recipes.proposing.framing import frame, top_of
from rnd.io.recipes.proposing.graphs import names_attributes
from rnd.io.recipes.proposing.headers import header_of
from rnd.io.recipes.proposing.measures import scenario_keys
from rnd.io.recipes.proposing.sheets import Workbook
from rnd.io.recipes.recipe import (
    AVAILABILITY,
    DEMAND,
    DESIGN_ROLES,
    DEVIATION,
    EDGES,
    HAS_BALANCES,
    IGNORED,
    MAP,
    MODULES,
    NODES,
    OUTAGES,
    RANGE,
    SCENARIOS,
    SITES,
    SUPPLY,
    TRAFFIC,
    WEIGHTS,
    Doubt,
    Recipe,
    TableRecipe,
)
from rnd.io.recipes.shelf import Shelf
from rnd.io.streams import as_file, is_file
from rnd.io.tables.dataframes import side_table
from rnd.io.tables.node_index import NodeIndex, spelling
from rnd.io.tables.table import cell_text
from rnd.io.text import extension, head_of

_ROLES = (SCENARIOS, DEMAND, SUPPLY, NODES, MODULES, OUTAGES, SITES, AVAILABILITY, WEIGHTS, DEVIATION, RANGE, TRAFFIC)
_PLACED = (SCENARIOS, DEMAND, SUPPLY, NODES, SITES)


class SideTables:
    def __init__(self, source: Source, shelf: Shelf, recipe: Recipe) -> None:
        self._source, self._shelf, self._recipe = source, shelf, recipe
        self.chosen = {
            IGNORED if field == "ignore" else field: names for field, names in (source.columns or {}).items()
        }
        self.is_ours = False
        """Whether we wrote the main file."""
        self.overrules_degrees = False
        self._books: dict[Any, Workbook] = {}
        self._places: dict[str, TableRecipe] = {}
        self._drafts: list[Draft] = []

    def workbook(self, file: Any) -> Workbook:
        if file not in self._books:
            sheets = self._shelf.sheets(TableRecipe(IGNORED, file))
            self._books[file] = Workbook(file, sheets, self._source.sheets or {}, self.chosen)
        return self._books[file]

    def mentioned(self) -> set[str]:
        """Whatever might be a node in the options and in the other tables."""
        source = self._source
        ends = [
            given if isinstance(given, list | tuple) else [given]
            for given in (source.source, source.sink)
            if given is not None
        ]
        cells: list[Any] = [node for nodes in ends for node in nodes]
        for role in (role for role in (SCENARIOS, DEMAND, SUPPLY, NODES, RANGE) if self._is_table(role)):
            given = getattr(source, role)
            if not isinstance(given, list | tuple) or all(hasattr(one, "items") for one in given):
                table = self._shelf.table(self._place(role, None))
                if (named := table.find(str(self.chosen.get("node", "node")))) is not None:
                    cells += table.columns[named]
                else:
                    texts = [
                        column for column in table.columns[1:4] if any(str(cell)[:1].isalpha() for cell in column[:9])
                    ]
                    cells += [
                        *(header_of((header,)).bare for header in table.headers),
                        *(cell for column in (*table.columns[:1], *texts) for cell in column),
                    ]
        if source.path in self._books:
            others = self._books[source.path].fitting(SCENARIOS)
            cells += [
                cell
                for sheet in others
                for row, (_, own) in enumerate(top_of(sheet.rows))
                for cell in (own[:1] if row else own)
            ]
        return {spelling(cell_text(cell)) for cell in cells}

    def open(self, index: NodeIndex, graph_nodes: list[Any] | None = None, *, is_graph: bool = False) -> list[Draft]:
        for book in self._books.values():
            book.index = index
        for role in _ROLES:
            if self._is_table(role):
                self._place(role, graph_nodes, index)
            elif role == MODULES:
                self._recipe.catalogue = self._source.modules
        if self._source.format == "xlsx" and not self._recipe.candidates:
            self._add_sheets(self.workbook(self._source.path))
        places = [self._places[role] for role in _ROLES if role in self._places]
        if has_points := any(place.geometry for place in places):
            from rnd.io.recipes.proposing import maps

            maps.name_points(places, self._shelf, self.chosen)
        for place in places:
            place.lists_nodes = place.role == SCENARIOS and not is_graph and not self._recipe.is_map
            is_ours = self.is_ours and place.file is self._source.path
            self._drafts.append(Draft(self._recipe, place, self._shelf, self.chosen, is_ours=is_ours))
            if has_points:
                maps.use_places(self._drafts[-1])
        return self._drafts

    def adopt(self, places: list[TableRecipe]) -> None:
        """The points in the main map."""
        for place in places:
            if self._is_table(place.role):
                raise InputError(f"the map's own points and another table are both the {place.role}; ignore a layer")
            if self._shelf.table(place).length:
                self._places[place.role] = place

    def has_points(self) -> bool:
        given = [self._place(role, None) for role in _PLACED if self._is_table(role)]
        return any(place.geometry for place in (*given, *self._places.values()))

    def propose_amounts(self, drafts: list[Draft], index: NodeIndex, *, has_running_costs: bool = False) -> None:
        """Each table's scenarios are evidence for the others', so those that name them in their rows come first."""
        roles = {draft.place.role for draft in drafts}
        vacant = {role for role in (DEMAND, SUPPLY) if role not in roles and self._recipe.problem == "design"}
        vacant -= {DEMAND} if SCENARIOS in roles else set()
        known: set[object] = set()
        for draft in sorted(drafts, key=lambda one: one.table.find("node") is not None):
            propose_amounts(draft, index, known, vacant, has_running_costs=has_running_costs)
            known |= scenario_keys(draft)
            vacant -= {column.field for column in draft.meanings.values()}
        self._excuse_shared(drafts)

    def account_for_the_rest(self, others: list[Draft]) -> None:
        kind = self._recipe.problem
        roles = [
            EDGES,
            *[SCENARIOS] * (kind in HAS_BALANCES),
            *DESIGN_ROLES * (kind == "design"),
            NODES,
        ]
        for file, book in self._books.items():
            book.account_for_the_rest(self._recipe, roles, "" if file is self._source.path else str(file))
        self._recipe.doubts += [Doubt(remark, place) for remark, place in self._shelf.remarks.items()]
        found = set().union(*(draft.found for draft in (*others, *self._drafts)))
        if not any(doubt.refuses for doubt in self._recipe.doubts):
            for field, given in self.chosen.items():
                for name in (
                    name for name in (given if isinstance(given, list | tuple) else [given]) if str(name) not in found
                ):
                    if field not in ("node", "source", "target"):
                        raise InputError(f"columns: no table has a column {shown(name)} for {field}")

    def _is_table(self, role: str) -> bool:
        given = getattr(self._source, role)
        if role in (MODULES, *TABLES_OR_SETTINGS):
            return is_file(given) or hasattr(given, "iloc")
        return given is not None and not (self._source.graph is not None and names_attributes(given))

    def _place(self, role: str, graph_nodes: list[Any] | None, index: NodeIndex | None = None) -> TableRecipe:
        if role not in self._places:
            self._places[role] = self.place_of(getattr(self._source, role), role, graph_nodes, index)
        return self._places[role]

    def place_of(
        self, given: Any, role: str, graph_nodes: list[Any] | None = None, index: NodeIndex | None = None
    ) -> TableRecipe:
        source = self._source
        place = TableRecipe(role, given, encoding=source.encoding, decimal=source.decimal)
        given = as_file(given) if is_file(given) else as_pandas(given)
        on_map = role in _PLACED and (source.format == MAP or bool(source.candidates))
        with located(given) if is_file(given) else nullcontext():
            is_placed = role in _PLACED and is_map(given)
        if is_placed:
            from rnd.io.maps.layers import layer_of
            from rnd.io.recipes.proposing.maps import side_layers

            place.file, place.format, place.crs = given if is_file(given) else layer_of(given), MAP, source.crs
            place.overrules_degrees = self.overrules_degrees
            side_layers(place, self._shelf, source, self._recipe)
            return place
        if not is_file(given):
            place.file = side_table(given, role, graph_nodes)
        else:
            place.file = file = given
            with located(file):
                is_book = extension(file) == ".xlsx" or head_of(file).startswith("PK\x03\x04")
                place.format = "xlsx" if is_book else "parquet" if is_parquet(file) else "csv"
            place.format = "tntp" if extension(file) == ".tntp" else place.format
            if is_book:
                book = self.workbook(file)
                book.index = index or book.index
                with located(file):
                    if (sheet := book.choose(role) or book.any_left()) is None:
                        raise InputError("every sheet is hidden or empty")
                place.sheet = sheet.title
            if place.format in ("csv", "xlsx"):
                frame(place, self._shelf, self.chosen)
        if on_map:
            from rnd.io.recipes.proposing.maps import find_axes

            place.crs = source.crs
            find_axes(place, self._shelf, self._recipe, self.chosen)
        return place

    def _add_sheets(self, book: Workbook) -> None:
        source, kind, places, named = self._source, self._recipe.problem, self._places, self._source.sheets or {}

        def add(role: str, *, if_it_says: bool = False, sheet: Any = None) -> None:
            if role not in places and (sheet := sheet or book.choose(role, if_it_says=if_it_says)):
                places[role] = TableRecipe(role, source.path, format="xlsx", sheet=sheet.title, decimal=source.decimal)
                frame(places[role], self._shelf, self.chosen)

        if kind == "design":
            if source.modules is None:
                add(MODULES)
            for role in (
                role for role in TABLES_OR_SETTINGS if role not in source.settings.keys() & {DEVIATION, RANGE, TRAFFIC}
            ):
                if role in named or (book.fitting(role) and (role != AVAILABILITY or SITES in places)):
                    add(role)
            # A lone sheet of demand or of supply holds signed balances.
            if SUPPLY in named or len(book.fitting(SUPPLY)) > 1 or {DEMAND, SCENARIOS, SITES, DEVIATION} & set(places):
                add(SUPPLY, if_it_says=True)
            if SCENARIOS not in places and (
                DEMAND in named or {SUPPLY, SITES} & set(places) or "shortfall_cost" in source.settings
            ):
                add(DEMAND, if_it_says=True)
                others = [] if book.named(SCENARIOS) or DEMAND in places else book.fitting(DEMAND)
                if others and book.is_unsigned(others[0]):
                    add(DEMAND, sheet=book.take(others[0]))
        if (kind in HAS_BALANCES and not {DEMAND, TRAFFIC} & set(places)) or book.named(SCENARIOS):
            add(SCENARIOS)
        if book.fitting(NODES) or NODES in named or (kind == "decomposition" and book.named(NODES)):
            add(NODES)
        elif sheet := book.map_among([places[role].sheet for role in (DEMAND, SUPPLY) if role in places]):
            add(NODES, sheet=sheet)

    @staticmethod
    def _is_same(first: Draft, second: Draft) -> bool:
        one, other = first.place, second.place
        return one.format is not None and (one.file, one.sheet, one.layers) == (other.file, other.sheet, other.layers)

    def _excuse_shared(self, drafts: list[Draft]) -> None:
        """A table that serves two roles passes over nothing that the other role uses."""
        for draft in drafts:
            for other in (other for other in drafts if other is not draft and self._is_same(draft, other)):
                used = {key for key, column in other.place.columns.items() if column.field != IGNORED}
                self._recipe.doubts = [
                    doubt
                    for doubt in self._recipe.doubts
                    if not (
                        doubt.table is draft.place
                        and doubt.column in used
                        and draft.place.columns[doubt.column].field == IGNORED
                    )
                ]
                for key, column in draft.place.columns.items():
                    if column.field in (DEMAND, SUPPLY) and other.place.columns[key].field in {DEMAND, SUPPLY} - {
                        column.field
                    }:
                        draft.refuse(
                            f"the same column {key!r} would be both demand and supply; "
                            "give --column demand=NAME and --column supply=NAME"
                        )
