"""Opens the tables that a recipe names. Each file is read once, for both steps."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from typing import Any

from rnd.errors import InputError, located, suggestion
from rnd.io.recipes.recipe import CANDIDATES, EDGES, GEOMETRY, MAP, ROLES, TableRecipe
from rnd.io.streams import is_file
from rnd.io.tables.matrices import unpivoted
from rnd.io.tables.rows import Rows, csv_rows, table_in_rows
from rnd.io.tables.table import Table
from rnd.io.tables.xlsx import Sheet, read_sheets
from rnd.io.text import decoded_text
from rnd.reading import pass_over

GRAPH_FORMATS = ("graphml", "gml", "json")
MOST_CELLS_BUILT = 10_000
"""The size of the tables that are built again for each hint. Larger ones are only proposed again."""
_GLANCE = 1 << 22  # characters, in which a header is sought


class Shelf:
    """Messages about the `main` file leave its name to the caller."""

    def __init__(self, main: Any = None, graph: Any = None) -> None:
        self._main = main
        self.crs: Any = None
        """The projection in which points and lines are given out."""
        self.remarks: dict[str, TableRecipe] = {}
        """What the user should know of how files were decoded."""
        self._sizes: dict[str, int] = {}
        self._kept: dict[tuple[Any, ...], Any] = {} if graph is None else {("graph", main): graph}

    def __copy__(self) -> Shelf:
        """A shelf for a trial, with the files that are open but not the tables, which building may change."""
        other = Shelf(self._main)
        is_small = self.cell_count <= MOST_CELLS_BUILT
        other._kept = {key: kept for key, kept in self._kept.items() if key[0] != "table" or not is_small}
        return other

    @property
    def cell_count(self) -> int:
        return sum(self._sizes.values())

    def origin(self, place: TableRecipe) -> str:
        return "" if self._is_main(place) else str(place.file) if is_file(place.file) else place.role

    def text(self, place: TableRecipe) -> str:
        """A code page that had to be guessed is noted in `place`."""
        with self._located(place):
            text, guessed, remark = self._once(("text", place.file), lambda: decoded_text(place.file, place.encoding))
        place.encoding = place.encoding or guessed
        if remark:
            self.remarks[f"{place.file}: {remark}"] = place
        return str(text)

    def sheets(self, place: TableRecipe) -> Sequence[Sheet]:
        with self._located(place):
            return self._once(("sheets", place.file), lambda: read_sheets(place.file))  # type: ignore[no-any-return]

    def graph(self, place: TableRecipe) -> Any:
        from rnd.io.graphs.files import parse_graph

        with self._located(place):
            return self._once(("graph", place.file), lambda: parse_graph(place.file, place.format, place.encoding))

    def layers(self, place: TableRecipe) -> Any:
        from rnd.io.maps.layers import layers_in

        with self._located(place):
            return self._once(("layers", place.file), lambda: layers_in(place.file, place.encoding))

    def rows(self, place: TableRecipe, *, at_a_glance: bool = False) -> Rows:
        if place.format != "xlsx":
            text = self.text(place)
            return csv_rows(text[:_GLANCE] if at_a_glance else text, place.delimiter or ",", strict=not at_a_glance)
        titles = {sheet.title: sheet for sheet in self.sheets(place)}
        if place.sheet not in titles:
            with self._located(place):
                raise InputError(f"there is no sheet {place.sheet!r}; {suggestion(str(place.sheet), titles)}")
        return titles[place.sheet].rows

    def table(self, place: TableRecipe) -> Table:
        """With all its rows."""
        key: tuple[Any, ...]
        if place.geometry is not None:
            parts = (place.role, place.geometry, place.layers, place.axes, place.node_names, place.adds_length)
            key = ("table", id(place.file), *map(str, parts))
            table = self._once(key, lambda: self._mapped(place))
        elif isinstance(place.file, Table):
            table = place.file
        else:
            key = ("table", place.file, place.sheet, place.delimiter, place.node_names, place.role, *place.header_rows)
            table = self._once(key, lambda: self._opened(place))
        self._sizes[place.role] = table.length * len(table.headers)
        table = unpivoted(table, is_half=place.matrix == "half") if place.matrix else table
        return replace(table, decimal=place.decimal or table.decimal, is_ours=table.is_ours or place.is_generated)

    def set_main(self, main: Any) -> None:
        self._main = main

    def release(self) -> None:
        """Frees all but the tables."""
        self._kept = {key: kept for key, kept in self._kept.items() if key[0] in ("table", "sheets")}

    def _mapped(self, place: TableRecipe) -> Table:
        from rnd.io.maps.projections import WGS84, crs_named
        from rnd.io.maps.tables import feature_table, placed_table

        crs = self.crs or crs_named(WGS84)
        if place.format == CANDIDATES:
            return Table(["length", GEOMETRY], [[], []], is_text=True)
        if place.format != MAP:
            table = self.table(replace(place, geometry=None))
            for row in (skipped := skipped_rows(table, place.skip_rows, [table.find(place.axes[0]) or 0])):
                pass_over(table.own_place(row), "it is a remark, or totals", table.origin)
            return placed_table(place, without_rows(table, skipped), crs)
        layers = self.layers(place)
        with self._located(place):
            table = feature_table(place, layers, crs)
        return table if self._is_main(place) else table.named(self.origin(place))

    def _opened(self, place: TableRecipe) -> Table:
        if place.format in GRAPH_FORMATS:
            from rnd.io.graphs.attributes import table_of
            from rnd.io.graphs.files import named

            graph = self.graph(place)
            with self._located(place):
                graph = self._once(("named", place.file, place.node_names), lambda: named(graph, place.node_names))
                table = table_of(graph, place.sheet or EDGES, is_text=True)
        elif place.format == "parquet":
            from rnd.io.tables.parquet import read_parquet

            with self._located(place):
                table = read_parquet(place.file, has_row_labels=place.role in ROLES[1:])
        elif place.format == "tntp":
            from rnd.io.benchmarks.tntp import table_in

            text = self.text(place)
            with self._located(place):
                table = table_in(text, place.role, place.file)
        else:
            rows, is_sheet = self.rows(place), place.format == "xlsx"
            row_word = f"sheet {place.sheet!r}, row" if is_sheet else "line"
            with self._located(place):
                table = table_in_rows(rows, place.header_rows or [1], row_word, "," if place.delimiter == ";" else ".")
            if is_sheet and place.role != EDGES and self._is_main(place):
                table = replace(table, origin=f"sheet {place.sheet!r}, ")
        return table if self._is_main(place) else table.named(place.file)

    def _is_main(self, place: TableRecipe) -> bool:
        return place.file is self._main or (not isinstance(place.file, Table) and place.file == self._main)

    @contextmanager
    def _located(self, place: TableRecipe) -> Iterator[None]:
        with nullcontext() if self._is_main(place) else located(self.origin(place)):
            yield

    def _once(self, key: tuple[Any, ...], make: Callable[[], Any]) -> Any:
        if key not in self._kept:
            self._kept[key] = make()
        return self._kept[key]


def skipped_rows(table: Table, texts: Sequence[str], labels: Sequence[int]) -> list[int]:
    """The rows that `skip_rows` names. `labels` are the columns that say what a row is."""
    wanted, rows = set(texts) - {""}, set()
    for cells in table.columns[:3] if wanted else ():
        rows |= {row for row, cell in enumerate(cells) if isinstance(cell, str) and cell.strip() in wanted}
    rows = {row for row in rows if table.first_text(row) in wanted}
    last = max(set(range(max(table.length - len(rows) - 1, 0), table.length)) - rows, default=None)
    if "" in texts and last is not None and table.only([last]).labels(labels) == [None]:
        rows.add(last)
    return sorted(rows)


def without_rows(table: Table, rows: Sequence[int]) -> Table:
    dropped = set(rows)
    return table.only([row for row in range(table.length) if row not in dropped]) if dropped else table
