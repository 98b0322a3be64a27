"""One table while its recipe is being worked out."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rnd.base.arguments import numbers
from rnd.base.arrays import Floats
from rnd.errors import InputError, shown, suggestion
from rnd.io.recipes.proposing import words
from rnd.io.recipes.proposing.headers import Header, as_words, header_of
from rnd.io.recipes.recipe import (
    AVAILABILITY,
    DEVIATION,
    IGNORED,
    UNDECIDED,
    WEIGHTS,
    Column,
    Doubt,
    Hint,
    Option,
    Recipe,
    TableRecipe,
    fields_of,
)
from rnd.io.recipes.shelf import Shelf, skipped_rows, without_rows
from rnd.io.recipes.units import parsed, unit_of
from rnd.io.tables.node_index import NodeIndex
from rnd.io.tables.table import TRUTHS, cell_text, is_filled, normalised
from rnd.io.tables.typed_numbers import (
    CURRENCY,
    DASHES,
    NO_LIMIT,
    PATTERNS,
    bare_number,
    is_number,
    readings,
    split_unit,
)
from rnd.reading import passed_over_text

EMPTY, NUMBERS, FLAGS, TEXT = "empty", "numbers", "flags", "text"
_SAMPLE = 300  # cells
_FEW_WORDS = 12
_LONGEST_WORDING = 3  # words; more are a remark
_MEASURE = re.compile(r"[^\w\s]{0,2}\s?[\d.,' ]*\d(\s?[-–]\s?[\d.,]+)?\s?[^\d\s\-/:.]\S{0,11}")  # 30%, ~3 bar, 2-3 m
_OTHER_MARKS = re.compile(r",\d|\.\d{3}\.")


class Draft:
    """`chosen` has the user's header, or headers, for some fields."""

    def __init__(
        self, recipe: Recipe, place: TableRecipe, shelf: Shelf, chosen: Mapping[str, Any], *, is_ours: bool = False
    ) -> None:
        self.recipe, self.place, self.chosen = recipe, place, chosen
        place.is_generated = is_ours
        self.table = table = shelf.table(place)
        parts = table.stacked or [(header,) for header in table.headers]
        self.headers: list[Header] = [header_of(each, has_units=not table.is_ours) for each in parts]
        self.meanings: dict[int, Column] = {}
        self.found: set[str] = set()
        """The user's headers that it has."""
        self.order: list[int] = []
        """The columns that the user has listed. Scenarios keep that order."""
        self.has_node_bounds = False
        self._samples: dict[int, list[Any]] = {}
        recipe.tables.append(place)
        for position in self.named(IGNORED):
            self.ignore(position, "you said so")

    @property
    def is_refused(self) -> bool:
        return any(doubt.refuses and doubt.table is self.place for doubt in self.recipe.doubts)

    def free(self, *kinds: str) -> list[int]:
        """The columns that have no meaning yet, if they hold one of these kinds of cell."""
        return [i for i in range(len(self.headers)) if i not in self.meanings and (not kinds or self.kind(i) in kinds)]

    def having(self, *fields: str) -> list[int]:
        return sorted(
            position
            for position, column in self.meanings.items()
            if {column.field, column.also and column.also.field} & set(fields)
        )

    def named(self, field: str) -> list[int]:
        """The columns that the user has named for a field, as far as this table has them."""
        given, positions = self.chosen.get(field), []
        for name in map(str, given if isinstance(given, list | tuple) else [given] * (given is not None)):
            names = [normalised(header.name) for header in self.headers]
            position = self.table.find(name)
            position = names.index(normalised(name)) if position is None and normalised(name) in names else position
            if position is not None:
                positions.append(position)
                self.found.add(name)
        return positions

    def require(self, fields: Iterable[str]) -> None:
        for field in fields:
            self.named(field)
            given = self.chosen[field]
            for name in given if isinstance(given, list | tuple) else [given]:
                if str(name) not in self.found:
                    hint = suggestion(str(name), self.table.headers)
                    raise InputError(f"{self.table.origin}there is no column {shown(name)} for {field}; {hint}")

    def use(self, position: int, field: str, **details: Any) -> Column:
        self.meanings[position] = column = Column(field, **details)
        return column

    def ignore(
        self,
        position: int,
        why: str,
        *,
        warn: bool = False,
        fields: Iterable[str] = (),
        ways: Iterable[list[Option]] = (),
    ) -> None:
        """`fields` are those that it might be, and `ways` any other options by which it might be used."""
        self.meanings[position], key = Column(IGNORED, note=why), self.table.keys[position]
        if warn:
            text = passed_over_text(f"the {self.table.column_word} {key!r}", why, self.table.origin)
            self._add(
                text, position, Hint("to use it", [*([Option("columns", field, key)] for field in fields), *ways])
            )

    def doubt(self, text: str, position: int | None = None, hint: Hint | None = None) -> None:
        subject = "" if position is None else f"the {self.table.column_word} {self.table.keys[position]!r} "
        self._add(f"{self.table.origin}{subject}{text}", position, hint)

    def doubt_meaning(self, meaning: str, position: int, *fields: str) -> None:
        """Says what a column is read as, and offers to ignore it or to take it for other fields."""
        hint = Hint.of_column("if it is not", self.table.keys[position], *fields, IGNORED)
        self.doubt(f"is read as {meaning}", position, hint)

    def refuse(self, text: str, position: int | None = None, hint: Hint | None = None) -> None:
        self._add(f"{self.table.origin}{text}", position, hint, refuses=True)

    def refuse_rivals(self, positions: list[int], field: str) -> None:
        keys = [self.table.keys[position] for position in positions]
        hint = Hint("to choose", [[Option("columns", field, key)] for key in keys], f"choose by --column {field}=NAME")
        self.refuse(f"the {field} could be {' or '.join(map(repr, keys))}", positions[0], hint)
        for position in positions:
            self.use(position, UNDECIDED)

    def only_one(self, positions: list[int], field: str) -> int | None:
        """Rivals that hold the same cells are no rivals."""
        if any(list(self.table.columns[i]) != list(self.table.columns[positions[0]]) for i in positions[1:]):
            self.refuse_rivals(positions, field)
            return None
        for position in positions[1:]:
            self.ignore(position, f"it repeats {self.table.keys[positions[0]]!r}")
        return positions[0] if positions else None

    def sample(self, position: int) -> list[Any]:
        """Filled cells, from all over the column."""
        if position not in self._samples:
            cells = self.table.columns[position]
            spread = list(filter(is_filled, cells[:: max(len(cells) // _SAMPLE, 1)]))
            self._samples[position] = spread or list(itertools.islice(filter(is_filled, cells), _SAMPLE))
        return self._samples[position]

    def kind(self, position: int) -> str:
        sample = [cell for cell in self.sample(position) if not (isinstance(cell, str) and cell.strip() in DASHES)]
        if not sample:
            return EMPTY
        if any(map(_is_amount, sample)) or self._unit_in_cells(position) or self._holds_percentages(position, sample):
            return NUMBERS
        return (
            FLAGS
            if all(isinstance(cell, bool | np.bool_) or cell_text(cell).lower() in TRUTHS for cell in sample)
            else TEXT
        )

    def texts(self, position: int) -> set[str]:
        cells = self.table.columns[position]
        return set(
            map(cell_text, set(cells) if self.table.is_text and self.place.format in ("csv", "xlsx") else cells)
        ) - {""}

    def values(self, position: int) -> Floats | None:
        """With 0 for a blank. None if some cell is no number."""
        try:
            return numbers(self.table.numbers(position, convert=lambda _: 1), None, "{}", signed=True, missing=0)
        except InputError:
            return None

    def unit(self, position: int) -> str | None:
        """In the header, or else in the cells."""
        return self.headers[position].unit or self._unit_in_cells(position)

    def price_unit(self, position: int) -> str | None:
        """A column of lengths may stand for prices, and its unit then says nothing."""
        unit = text if unit_of(text := self.unit(position)).is_price else None
        signs = set(CURRENCY.findall(" ".join(cell for cell in self.sample(position) if isinstance(cell, str))))
        if len(signs) == 1 and not unit_of(unit).currency and parsed(whole := f"{signs.pop()} {unit or ''}".strip()):
            return whole
        return unit

    def amount_unit(self, position: int) -> str | None:
        return unit if unit_of(unit := self.unit(position)).can_flow else None

    def share_of_nodes(self, position: int, index: NodeIndex) -> float:
        nodes = [self.table.node(cell) for cell in self.sample(position)]
        return sum(index.find(node) is not None or index.twin_of(node) is not None for node in nodes) / max(
            len(nodes), 1
        )

    def use_flag(self, position: int, field: str, *, negated: bool = False) -> bool:
        """Unless it holds something else."""
        own, (true, false) = {}, words.FLAG_WORDS.get(field, ((), ()))
        for text in sorted(self.texts(position)):
            if text.lower() not in TRUTHS:
                if as_words(text) not in true and as_words(text) not in false:
                    return False
                own[text] = as_words(text) in true
        self.use(position, field, negated=negated, words=own or None)
        return True

    def skip(self, texts: Iterable[str], labels: list[int]) -> None:
        self.place.skip_rows = list(dict.fromkeys([*self.place.skip_rows, *texts]))
        if rows := skipped_rows(self.table, self.place.skip_rows, labels):
            self.table, self._samples = without_rows(self.table, rows), {}

    def settle_decimal(self, labels: Iterable[int] = ()) -> None:
        """By the numbers that only one mark fits. With none, by what is usual, unless a number has the other."""
        table, usual = self.table, self.table.usual_decimal
        if table.decimal is not None:
            return
        columns = [i for i in range(len(self.headers)) if i not in labels and self.kind(i) == NUMBERS]
        texts = ("\n".join(cell for cell in table.columns[i] if isinstance(cell, str)) for i in columns)
        if usual == "." and not any(map(_OTHER_MARKS.search, texts)):
            return self._set_decimal(".")
        marks, unclear = set(), []
        for position in columns:
            for written in dict.fromkeys(
                c for c in table.columns[position] if isinstance(c, str) and not c.isdecimal()
            ):
                cell = bare_number((split_unit(written) or [written])[0] if not is_number(written) else written)
                if len(fitting := [mark for mark, pattern in PATTERNS.items() if pattern.fullmatch(cell)]) == 1:
                    marks.add(fitting[0])
                elif len(set(readings(cell).values())) > 1:
                    # Money has no third decimal, and those who write £ or $ group with commas.
                    is_grouped = (
                        "," in cell and CURRENCY.search(written) and (usual == "." or re.search("[£$¥]", written))
                    )
                    marks |= {"."} if is_grouped else set()
                    unclear.append((position, written))
        if len(marks) == 1 or (not marks and all(usual in written for _, written in unclear)):
            self._set_decimal(next(iter(marks), usual))
        for position, written in unclear[:1] if not marks and usual == "," and self.table.decimal else ():
            self.doubt(
                f"has {written!r}, whose comma is read as a decimal mark; if it marks thousands, give --decimal .",
                position,
            )

    def finish(self, why: str = "") -> None:
        """Accounts for the columns that are left."""
        for position in self.free():
            why_not = why or f"{self.recipe.problem} has no field for it"
            self.ignore(position, why_not, warn=self.might_matter(position), fields=self.flag_fields(position))
        listed = iter(order := list(dict.fromkeys(self.order)))
        positions = [next(listed) if position in order else position for position in sorted(self.meanings)]
        self.place.columns = {self.table.keys[position]: self.meanings[position] for position in positions}

    def flag_fields(self, position: int) -> list[str]:
        """What a column might be by its cells alone."""
        is_vacant = "in_service" in fields_of(self.place.shape, self.recipe.problem) and not self.having("in_service")
        return ["in_service"] * (is_vacant and self.kind(position) == FLAGS)

    def might_matter(self, position: int) -> bool:
        """Whether it is anything but names or remarks."""
        header = self.headers[position]
        is_id = header.base.rpartition("_")[2] in words.ID or header.base == "index"
        if is_id or header.is_one_of(words.REMARK) or self.is_index(position):
            return False
        is_status = header.base != "state" and any(map(header.is_one_of, (words.IN_SERVICE, words.OUT_OF_SERVICE)))
        return (
            self._is_data(position) if self.kind(position) == TEXT and not is_status else self.kind(position) != EMPTY
        )

    def _is_data(self, position: int) -> bool:
        """Whether text is numbers with units, or a few words that repeat or mark some rows."""
        cells = [cell_text(cell) for cell in self.sample(position)]
        if 2 * sum(map(bool, map(_MEASURE.fullmatch, cells))) > len(cells):
            return True
        if len(set(cells)) > _FEW_WORDS or any(len(cell.split()) > _LONGEST_WORDING for cell in cells):
            return False
        texts = list(map(cell_text, self.table.columns[position]))
        return len(set(texts)) <= _FEW_WORDS and (len(set(texts)) < len(texts) or "" in texts)

    def is_index(self, position: int) -> bool:
        return position < self.table.index_count or (position == 0 and not self.table.headers[0])

    def _holds_percentages(self, position: int, sample: list[Any]) -> bool:
        is_share = self.place.role in (AVAILABILITY, WEIGHTS, DEVIATION) or self.headers[position].base == DEVIATION
        is_share |= any(map(self.headers[position].is_one_of, (words.WEIGHT, words.SITE_SHARE)))
        return is_share and any(isinstance(cell, str) and is_number(cell.strip().removesuffix("%")) for cell in sample)

    def _unit_in_cells(self, position: int) -> str | None:
        """Such as "3 km". A name like "11kV" is no amount."""
        sample = self.sample(position)
        if not sample or not all(
            isinstance(cell, str) and (split_unit(cell.strip()) or is_number(cell)) for cell in sample
        ):
            return None
        found = {
            split[1]: parsed(split[1]) for cell in sample if not is_number(cell) and (split := split_unit(cell.strip()))
        }
        is_usable = all(unit and (unit.can_flow or unit.is_price or unit.kind == "length") for unit in found.values())
        return next(iter(found), None) if is_usable else None

    def _set_decimal(self, mark: str) -> None:
        self.place.decimal, self.table = mark, replace(self.table, decimal=mark)

    def _add(self, text: str, position: int | None, hint: Hint | None, *, refuses: bool = False) -> None:
        key = None if position is None else self.table.keys[position]
        self.recipe.doubts.append(Doubt(text, self.place, key, refuses, hint))


def _is_amount(cell: Any) -> bool:
    """A spreadsheet's error, such as #REF!, stands where a number should."""
    if isinstance(cell, str):
        return is_number(cell) or cell.strip().lower() in NO_LIMIT or bool(re.fullmatch(r"#[A-Z/0]+[!?]|#N/A", cell))
    return not isinstance(cell, bool | np.bool_) and hasattr(cell, "__float__") and np.ndim(cell) == 0
