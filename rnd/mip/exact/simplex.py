"""The dual simplex method on a sparse tableau of Python integers. Nothing is rounded.

Every variable has two bounds, so any basis is dual feasible once each nonbasic variable is at the right one. A single
tableau can thus serve every node of a search. Each row of the model is a variable too, after the columns.
"""

import math
import random
from collections.abc import Callable
from fractions import Fraction

from rnd.mip.model import LinearModel

_BEYOND = 2**256  # stands for no bound; the numbers that we accept give no vertex near it
_PATIENCE = 20  # pivots that gain nothing, after which rows are chosen at random so as not to cycle


class Row:
    """divisor × the basic variable = `total`, which moves by terms[j] for each unit of the nonbasic variable j."""

    __slots__ = ("basic", "divisor", "terms", "total")

    def __init__(self, basic: int, terms: dict[int, int], total: int, divisor: int = 1) -> None:
        self.basic, self.terms, self.total, self.divisor = basic, terms, total, divisor


class Tableau:
    """The simplex tableau, with values and bounds in units of 1 / `scale`."""

    def __init__(self, model: LinearModel) -> None:
        self.effort = 0
        self._rng = random.Random(0)
        sides = [(Fraction(side) if math.isfinite(side) else None) for side in (*model.lower, *model.upper)]
        self.scale = math.lcm(*(side.denominator for side in sides if side is not None))
        self.lower, self.upper = ([self._held(side, self.scale) for side in own] for own in (model.lower, model.upper))
        self._value = [0 if low <= 0 <= high else min(low, high, key=abs) for low, high in self._ranges()]
        self._rows: list[Row] = []
        matrix = model.matrix
        for i, (low, high) in enumerate(zip(model.row_lower.tolist(), model.row_upper.tolist(), strict=True)):
            entries = slice(matrix.indptr[i], matrix.indptr[i + 1])
            terms = dict(zip(matrix.indices[entries].tolist(), matrix.data[entries].tolist(), strict=True))
            row, factor = self._whole_row(len(self.lower), terms, [low, high])
            self._rows.append(row)
            self.lower.append(self._held(low, factor * self.scale))
            self.upper.append(self._held(high, factor * self.scale))
            self._value.append(0)
        self._objective, self._cost_scale = self._whole_row(-1, dict(enumerate(model.cost.tolist())), [])
        self._row_of = {row.basic: row for row in self._rows}
        self._width = len(model.cost)

    @property
    def objective(self) -> Fraction:
        """The objective, which is a lower bound after `solve`, however that ended."""
        return Fraction(self._objective.total, self._objective.divisor * self._cost_scale * self.scale)

    def value(self, column: int) -> tuple[int, int]:
        """A variable's value, as a numerator and a denominator."""
        row = self._row_of.get(column)
        return (self._value[column], self.scale) if row is None else (row.total, row.divisor * self.scale)

    def solve(self, enough: Fraction | float, go_on: Callable[[], bool]) -> bool | None:
        """Pivots, and returns True at the optimum, False if no point is below `enough`, and None if told to stop."""
        self._place_nonbasic()
        idle, best = 0, self.objective
        while best < enough:
            broken = [(gap, row) for row in self._rows if (gap := self._violation(row))]
            self.effort += len(self._rows)
            if not broken:
                return True
            if not go_on():
                return None
            if idle > _PATIENCE:
                gap, row = self._rng.choice(broken)
            else:
                gap, row = max(broken, key=lambda pair: _steepness(*pair))
            if (entering := self._entering(row, rising=gap > 0)) is None:
                return False
            self._pivot(row, entering, (self.lower if gap > 0 else self.upper)[row.basic])
            idle, best = idle + 1 if (now := self.objective) == best else 0, now
        return False

    def _ranges(self) -> list[tuple[int, int]]:
        return list(zip(self.lower, self.upper, strict=True))

    @staticmethod
    def _held(side: float, factor: int) -> int:
        return int(Fraction(side) * factor) if math.isfinite(side) else factor * (_BEYOND if side > 0 else -_BEYOND)

    def _whole_row(self, basic: int, terms: dict[int, float], sides: list[float]) -> tuple[Row, int]:
        factor = max((x.as_integer_ratio()[1] for x in (*terms.values(), *sides) if math.isfinite(x)), default=1)
        integers = {j: int(Fraction(a) * factor) for j, a in terms.items() if a}
        total = sum(a * self._value[j] for j, a in integers.items())
        return Row(basic, {j: a for j, a in integers.items() if self.lower[j] < self.upper[j]}, total), factor

    def _place_nonbasic(self) -> None:
        for column in range(len(self._value)):
            if column not in self._row_of:
                low, high, now = self.lower[column], self.upper[column], self._value[column]
                reduced = self._objective.terms.get(column, 0)
                if reduced:
                    wanted = low if reduced > 0 else high
                else:
                    wanted = now if now in (low, high) and abs(now) < _BEYOND else min(low, high, key=abs)
                if wanted != now:
                    self._value[column] = wanted
                    for row in (*self._rows, self._objective):
                        row.total += row.terms.get(column, 0) * (wanted - now)
                    self.effort += len(self._rows)

    def _violation(self, row: Row) -> int:
        """What `total` must gain to be within its bounds."""
        if (gap := self.lower[row.basic] * row.divisor - row.total) > 0:
            return gap
        return min(self.upper[row.basic] * row.divisor - row.total, 0)

    def _entering(self, row: Row, *, rising: bool) -> int | None:
        costs, chosen, least, over = self._objective.terms, [], 1, 0
        for column, term in row.terms.items():
            if self._value[column] != (self.upper if (term > 0) == rising else self.lower)[column]:
                cost, size = abs(costs.get(column, 0)), abs(term)
                if (difference := cost * over - least * size) < 0:
                    chosen, least, over = [column], cost, size
                elif difference == 0:
                    chosen.append(column)
        return self._rng.choice(chosen) if chosen else None

    def _pivot(self, pivot: Row, entering: int, target: int) -> None:
        leaving, term, before = pivot.basic, pivot.terms.pop(entering), self._value[entering]
        sign = 1 if term > 0 else -1
        terms = {column: -sign * other for column, other in pivot.terms.items()}
        if leaving < self._width or self.lower[leaving] < self.upper[leaving]:  # an equation never returns
            terms[leaving] = sign * pivot.divisor
        total = abs(term) * before + sign * (pivot.divisor * target - pivot.total)
        pivot.basic, pivot.terms, pivot.total, pivot.divisor = entering, terms, total, abs(term)
        self._value[leaving], self._row_of[entering] = target, self._row_of.pop(leaving)
        for row in (*self._rows, self._objective):
            if share := row.terms.pop(entering, 0):
                _substitute(row, share, before, pivot)
                self.effort += len(row.terms) + len(terms)


def _substitute(row: Row, share: int, before: int, pivot: Row) -> None:
    common = math.gcd(share, pivot.divisor)
    own, added = pivot.divisor // common, share // common
    terms = row.terms if own == 1 else {column: own * term for column, term in row.terms.items()}
    for column, term in pivot.terms.items():
        if combined := terms.get(column, 0) + added * term:
            terms[column] = combined
        else:
            del terms[column]
    total, divisor = own * (row.total - share * before) + added * pivot.total, own * row.divisor
    if divisor > 1 and (common := math.gcd(divisor, total, *terms.values())) > 1:
        terms, total, divisor = {j: term // common for j, term in terms.items()}, total // common, divisor // common
    row.terms, row.total, row.divisor = terms, total, divisor


def _steepness(gap: int, row: Row) -> float:
    return math.log(abs(gap)) - math.log(row.divisor) - math.log(len(row.terms) + 1)
