"""Which of the columns of numbers beside the nodes are amounts, and of which scenario. None is by default."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np

from rnd.io.recipes.building.columns import PERCENT
from rnd.io.recipes.building.scenarios import scenario_key
from rnd.io.recipes.proposing import words
from rnd.io.recipes.proposing.columns.per_scenario import is_scenario_name
from rnd.io.recipes.proposing.draft import EMPTY, Draft
from rnd.io.recipes.proposing.headers import Header, header_of
from rnd.io.recipes.recipe import DEVIATION, Option

_MOST_LISTED = 3  # columns in a hint
_COMPARABLE = 4  # the factor by which the totals of scenarios may differ


def role_of(header: Header) -> str | None:
    """Whether it says that it is a balance, a demand or a supply."""
    return next((field for field, names in words.ROLE_WORDS.items() if names.are_in(header.words)), None)


def stem_of(text: str) -> str:
    """What is left for the scenario's name."""
    for names in (*words.ROLE_WORDS.values(), words.AMOUNT, words.MOST):
        text = names.removed_from(text)
    return text


def misleads(name: str) -> bool:
    """Whether a column of this name might be taken for something else than a scenario."""
    header = header_of((name,))
    is_other = any(
        names.are_in(header.words) for names in (words.NO_AMOUNT, words.COUNT, words.TOTAL, words.NAMES_SCENARIOS)
    )
    is_other &= (
        not is_scenario_name(header.words) or header.base in words.NAMES_SCENARIOS or words.TOTAL.are_in(header.words)
    )
    return is_other or header.base in words.TAKEN or header.base in words.PARTS or header.unit is not None


class Choice:
    """`known` has the keys of the other tables' scenarios. Columns that are left out get their reasons."""

    def __init__(self, draft: Draft, field: str, known: set[object]) -> None:
        self._draft, self._field, self._known, self._headers = draft, field, known, draft.headers
        self._left: dict[int, str] = {}

    def among(self, positions: list[int]) -> list[int]:
        positions = self._without_totals(positions)
        others = [i for i in positions if self._is_something_else(i)]
        positions = self._of_one_kind([i for i in positions if i not in others])
        stems = Counter(re.sub(r"\d+", "", self._headers[i].words) for i in positions)
        fitting = [i for i in positions if self._fits(i) or stems[re.sub(r"\d+", "", self._headers[i].words)] > 1]
        fitting = self._without_rivals(fitting)
        strangers = [i for i in self._still_free(positions) if i not in fitting]
        strangers = [i for i in strangers if self._draft.kind(i) != EMPTY or not (fitting or self._draft.table.length)]
        chosen = fitting + self._taken_on_trust(strangers, fitting)
        counts = [i for i in others if words.COUNT.are_in(self._headers[i].words)]
        if not chosen and len(counts) == 1:
            self._draft.doubt(f"is read as the {self._field}, since there is no other", counts[0])
            chosen = counts
        self._left |= {i: "it does not look like a scenario" for i in [*others, *strangers] if i not in chosen}
        for position, why in self._left.items():
            self._leave(position, why, chosen)
        return sorted(chosen)

    def are_parts(self, positions: list[int]) -> bool:
        """Whether they are sectors, which add up."""
        return len(positions) > 1 and all(stem_of(self._headers[i].words) in words.PARTS for i in positions)

    def _leave(self, position: int, why: str, chosen: list[int]) -> None:
        draft = self._draft
        way = [Option("columns", self._field, draft.table.keys[i]) for i in sorted([*chosen, position])]
        is_likely = len(chosen) <= _MOST_LISTED and not (chosen and self._is_something_else(position))
        draft.ignore(position, why, warn=draft.might_matter(position), ways=[way] * is_likely)

    def _is_known(self, position: int) -> bool:
        header = self._headers[position]
        return any(
            scenario_key(name) in self._known for name in (header.name, header.bare, stem_of(header.words)) if name
        )

    def _balances(self, position: int) -> bool:
        """Whether signed amounts sum to zero, which nothing else is likely to."""
        values = self._draft.values(position) if self._field == "balance" else None
        return values is not None and bool(values.any()) and abs(values.sum()) <= 2e-3 * np.abs(values).max()

    def _is_something_else(self, position: int) -> bool:
        header = self._headers[position]
        if self._is_known(position) and not header.is_one_of(words.NO_AMOUNT):
            return False
        if header.unit and not header.measure.can_flow and (self._field, header.unit) != (DEVIATION, PERCENT):
            return True
        text = stem_of(header.words)
        is_other = words.NO_AMOUNT.are_in(header.words) or words.COUNT.are_in(header.words)
        if not is_other or (
            is_scenario_name(text) and not header.is_one_of(words.NO_AMOUNT) and self._balances(position)
        ):
            return False
        if role_of(header) == self._field and header.measure.can_flow and not words.MOST.are_in(header.words):
            return words.NO_AMOUNT.are_in(header.words) and self._field == "supply"
        if header.words in ("x", "y", "z") or re.fullmatch(r"[qxyz]\d+", header.words):
            return not header.words[1:] and not self._balances(position)
        return not (role_of(header) == "demand" == self._field and re.fullmatch(r"min(imum)?|customers?", text))

    def _fits(self, position: int) -> bool:
        header = self._headers[position]
        is_amount = role_of(header) or header.is_one_of(words.AMOUNT) or self._draft.amount_unit(position)
        is_most = self._field == "supply" and header.is_one_of(words.MOST)
        return bool(
            is_amount
            or is_most
            or is_scenario_name(header.words)
            or self._is_known(position)
            or self._balances(position)
        )

    def _of_one_kind(self, positions: list[int]) -> list[int]:
        """A column in MWh is no scenario beside those in MW."""
        kinds = Counter(kind for i in positions if (kind := self._headers[i].measure.kind))
        usual = max(kinds, key=lambda kind: (kind not in ("energy", "current"), kinds[kind]), default=None)
        for position in (i for i in positions if self._headers[i].measure.kind not in (None, usual)):
            self._left[position] = "its unit does not fit the others'"
        return self._still_free(positions)

    def _without_rivals(self, positions: list[int]) -> list[int]:
        """Keeps one of several columns that say only what they measure."""
        general = [
            i for i in positions if not stem_of(self._headers[i].words) and not re.search(r"\d", self._headers[i].words)
        ]
        if self._field == "balance" or len({self._headers[i].words for i in general}) < 2:
            return positions
        tiers = [[i for i in general if words.MOST.are_in(self._headers[i].words) and self._field == "supply"]]
        tiers += [
            [i for i in general if self._headers[i].words == self._field],
            [i for i in general if role_of(self._headers[i])],
            general,
        ]
        meant = self._draft.only_one(next(filter(None, tiers)), self._field)
        for position in (i for i in general if i != meant and i not in self._draft.meanings):
            self._left[position] = f"another column is the {self._field}"
        return self._still_free(positions)

    def _still_free(self, positions: list[int]) -> list[int]:
        return [i for i in positions if i not in self._draft.meanings and i not in self._left]

    def _taken_on_trust(self, strangers: list[int], fitting: list[int]) -> list[int]:
        """Columns whose names say nothing, if they are all that there is or their numbers are like the scenarios'."""
        draft = self._draft
        if not fitting and (len(strangers) == 1 or self.are_parts(strangers)):
            return strangers
        scenarios = [i for i in fitting if stem_of(self._headers[i].words)]
        if fitting and (not scenarios or all(map(draft.amount_unit, scenarios))):
            return []
        taken = [i for i in strangers if not fitting or self._is_comparable(i, scenarios)]
        for position in taken:
            values = draft.values(position)
            if self._field != "balance" or values is None or values.min(initial=0) >= 0:
                draft.doubt_meaning("a scenario", position)
        return taken

    def _is_comparable(self, position: int, scenarios: list[int]) -> bool:
        own, others = self._draft.values(position), [self._draft.values(i) for i in scenarios[:20]]
        if own is None or (self._field == "balance" and own.min(initial=0) < 0):
            return own is not None or self._field == "balance"
        known = [values for values in others if values is not None]
        if len(known) > 1 and np.allclose(own, sum(known)):
            return False
        totals = [values.sum() for values in known]
        is_counter = len(own) > 2 and len(set(np.diff(own).tolist())) == 1
        return (
            bool(totals)
            and not is_counter
            and min(totals) / _COMPARABLE <= own.sum() <= max(totals) * _COMPARABLE
            and own.sum() > 0
        )

    def _without_totals(self, positions: list[int]) -> list[int]:
        draft = self._draft
        for position in [i for i in positions if words.TOTAL.are_in(self._headers[i].words) and len(positions) > 1]:
            rest = [
                i
                for i in positions
                if i != position and not self._is_something_else(i) and not words.TOTAL.are_in(self._headers[i].words)
            ]
            own, parts = draft.values(position), [draft.values(i) for i in rest]
            is_sum = own is not None and all(part is not None for part in parts) and np.allclose(own, sum(parts), 1e-3)  # type: ignore[arg-type]
            if is_sum and self.are_parts(rest):
                draft.ignore(position, "it is the total of the others")
            elif rest and (is_sum or (self._field != "balance" and any(map(self._fits, rest)))):
                draft.ignore(position, "it is the total of the others; rename it if it is a scenario", warn=True)
            elif rest and self._field == "balance":
                draft.doubt("is not the sum of the others, so it is a scenario", position)
        return [i for i in positions if i not in draft.meanings]
