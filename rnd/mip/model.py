"""A linear model, what a solver is asked to do with it, and what comes back."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Literal

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from rnd.base.arrays import Flags, Floats, Ints

INTEGER_GAP = 0.49
"""The absolute gap that proves the optimum of an integer objective."""

GUROBI_TOLERANCES = {"FeasibilityTol": 1e-7, "OptimalityTol": 1e-7, "IntFeasTol": 1e-7}
"""Tolerances no wider than HiGHS's, which the safeguard allows for. Gurobi's own are ten times as wide."""

_ROUNDING = 2.0**-46  # of a coefficient's size: more than a few dozen operations on floats lose


@dataclass(frozen=True, eq=False)
class LinearModel:
    """Minimise cost · x subject to row_lower ≤ matrix x ≤ row_upper and lower ≤ x ≤ upper."""

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    matrix: sp.csr_array
    row_lower: Floats
    row_upper: Floats
    blocks: Mapping[str, tuple[int, tuple[int, ...]]]
    """Each block of variables' first column and shape."""
    is_rounded: bool = False
    """Whether its numbers, other than ±1, only come close to the true ones, as the float nearest to 1 / 0.3 does."""
    row_names: tuple[tuple[str, int], ...] = ()
    """In a model for users, each kind of constraint's name and first row. A name may come several times."""

    def widened(self) -> LinearModel:
        """A model with every point of the true one, for arithmetic that has no tolerance to absorb the rounding."""
        if not self.is_rounded:
            return self
        inexact = abs(self.matrix)
        inexact.data[inexact.data == 1] = 0
        inexact.eliminate_zeros()
        error = _ROUNDING * (inexact @ np.maximum(np.abs(self.lower), np.abs(self.upper)))
        leeway = _ROUNDING * ~self.integer
        return replace(
            self,
            lower=self.lower * (1 - leeway * np.sign(self.lower)),
            upper=self.upper * (1 + leeway * np.sign(self.upper)),
            row_lower=self.row_lower - _ROUNDING * np.abs(self.row_lower) - error,
            row_upper=self.row_upper + _ROUNDING * np.abs(self.row_upper) + error,
            is_rounded=False,
        )

    def relaxed(self) -> LinearModel:
        return replace(self, integer=np.zeros_like(self.integer))

    def with_rows(self, matrix: sp.csr_array, lower: Floats) -> LinearModel:
        """The model with the rows matrix x ≥ lower as well."""
        return replace(
            self,
            matrix=sp.vstack([self.matrix, matrix], format="csr"),
            row_lower=np.r_[self.row_lower, lower],
            row_upper=np.r_[self.row_upper, np.full(len(lower), math.inf)],
        )

    def only_rows(self, rows: Ints) -> LinearModel:
        return replace(self, matrix=self.matrix[rows], row_lower=self.row_lower[rows], row_upper=self.row_upper[rows])

    def columns(self, block: str) -> slice:
        first, shape = self.blocks[block]
        return slice(first, first + math.prod(shape))

    def part(self, values: Floats, block: str) -> Floats:
        """One block's values, in its shape."""
        return values[self.columns(block)].reshape(self.blocks[block][1])

    def rows_by_name(self) -> dict[str, Ints]:
        firsts, parts = [first for _, first in self.row_names], defaultdict(list)
        for (name, first), end in zip(self.row_names, [*firsts[1:], len(self.row_lower)], strict=True):
            parts[name].append(np.arange(first, end))
        return {name: np.concatenate(rows) for name, rows in parts.items()}

    def point(self, **parts: ArrayLike) -> Floats:
        """A vector over all variables, from some blocks' values. The rest are 0."""
        values = np.zeros(len(self.cost))
        for block, part in parts.items():
            values[self.columns(block)] = np.ravel(part)
        return values

    def row_groups(self) -> list[tuple[Ints, str, Floats]]:
        """The rows as (positions, sense, right-hand sides), for solvers that take one side at a time."""
        equal = self.row_lower == self.row_upper
        groups = [
            (equal, "=", self.row_lower),
            (~equal & np.isfinite(self.row_lower), ">", self.row_lower),
            (~equal & np.isfinite(self.row_upper), "<", self.row_upper),
        ]
        return [(np.flatnonzero(rows), sense, side[rows]) for rows, sense, side in groups if rows.any()]

    def accepts(self, values: Floats, tolerance: float = 1e-3) -> bool:
        """Whether the values are roughly feasible."""
        tolerance *= 1 + 1e-3 * np.abs(values).max(initial=0)
        levels = np.r_[values, self.matrix @ values]
        lower, upper = np.r_[self.lower, self.row_lower], np.r_[self.upper, self.row_upper]
        is_integer = np.abs(values - np.rint(values))[self.integer] <= tolerance
        return bool(is_integer.all() and (levels >= lower - tolerance).all() and (levels <= upper + tolerance).all())


class ModelBuilder:
    """Assembles a model from named blocks of variables, and whole blocks of rows."""

    def __init__(self) -> None:
        self._blocks: dict[str, tuple[int, tuple[int, ...]]] = {}
        self._columns: list[list[Floats]] = []
        self._entries: list[tuple[Any, Any, Any]] = []
        self._row_bounds: list[list[Floats]] = []
        self._row_names: list[tuple[str, int]] = []
        self._width = 0
        self.height = 0
        self.is_rounded = False
        """Whether some bound or coefficient is not exact. Whoever adds one sets this."""

    def variables(
        self,
        name: str,
        shape: int | tuple[int, ...],
        *,
        cost: ArrayLike = 0,
        lower: ArrayLike = 0,
        upper: ArrayLike = math.inf,
        integer: ArrayLike = False,
    ) -> None:
        shape = shape if isinstance(shape, tuple) else (int(shape),)
        self._blocks[name] = (self._width, shape)
        self._columns.append([_spread(values, shape) for values in (cost, lower, upper, integer)])
        self._width += math.prod(shape)

    def named(self, name: str) -> ModelBuilder:
        """Gives a name to the rows that are added from now on."""
        self._row_names.append((name, self.height))
        return self

    def rows(self, *, lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf, **terms: Any) -> None:
        """Adds lower ≤ Σ matrix · block ≤ upper, given a matrix for each block that takes part."""
        for name, matrix in terms.items():
            entries = _sparse(matrix)
            first, shape = self._blocks[name]
            assert entries.shape[1] == math.prod(shape), name
            self._entries.append((entries.data, entries.row + self.height, entries.col + first))
        height = entries.shape[0]
        self._row_bounds.append([_spread(np.ravel(values), (height,)) for values in (lower, upper)])
        self.height += height

    def equations(self, value: ArrayLike, **terms: Any) -> None:
        self.rows(lower=value, upper=value, **terms)

    def build(self) -> LinearModel:
        cost, lower, upper, integer = (np.concatenate(parts) for parts in zip(*self._columns, strict=True))
        row_lower, row_upper = (np.concatenate(parts) for parts in zip(*self._row_bounds, strict=True))
        data, rows, columns = (np.concatenate(parts) for parts in zip(*self._entries, strict=True))
        matrix = sp.csr_array((data.astype(float), (rows, columns)), shape=(self.height, self._width))
        matrix.eliminate_zeros()
        described = dict(self._blocks), self.is_rounded, tuple(self._row_names)
        return LinearModel(cost, lower, upper, integer > 0, matrix, row_lower, row_upper, *described)


def _spread(values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    return np.broadcast_to(np.asarray(values, dtype=float), shape).ravel()


def solver_unit(values: Floats) -> float:
    """A power of two in which to measure values, so that their size suits solvers' absolute tolerances."""
    sizes = np.abs(values[values != 0])
    if not len(sizes) or (sizes.min() >= 2.0**-6 and sizes.max() <= 2.0**24):
        return 1.0
    return 2.0 ** max(math.floor(math.log2(sizes.min())), math.ceil(math.log2(sizes.max())) - 30, -1000)


def each(count: int, matrix: Any) -> sp.coo_array:
    """The same rows for each of `count` consecutive sets of variables."""
    return kron(sp.eye_array(count), matrix)


def repeated(count: int, matrix: Any) -> sp.coo_array:
    """The same rows `count` times over one set of variables."""
    return kron(np.ones((count, 1)), matrix)


def kron(first: Any, second: Any) -> sp.coo_array:
    """The Kronecker product, of sparse arrays since SciPy warns of others."""
    return sp.coo_array(sp.kron(_sparse(first), _sparse(second), format="coo"))


def _sparse(matrix: Any) -> sp.coo_array:
    return sp.coo_array(matrix if sp.issparse(matrix) else np.atleast_2d(matrix))


@dataclass(frozen=True, eq=False)
class Request:
    """How to solve a model."""

    seconds: float = math.inf
    nodes: int | None = None
    threads: int = 1
    seed: int = 0
    gap: float = 0.0
    """Stop within this absolute distance of the bound."""
    start: Floats | None = None
    target: float | None = None
    """Stop at the first solution that is at least this good."""
    interior: bool = False
    """Solve the (root) LP by an interior point method."""
    presolve: bool = True
    thorough: bool = True
    """False leaves out costly set-up that does not pay on a small, short solve."""
    only_proving: bool = False
    """The start is likely to be optimal, so HiGHS spends nothing on heuristics or restarts."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a solver found: at the end, or so far."""

    status: Literal["optimal", "infeasible", "stopped", "refused", "doubted"] = "stopped"
    """`doubted`: the solver got to the end, but what it can vouch for falls short of that."""
    values: Floats | None = None
    bound: Fraction | float | None = None
    duals: Floats | None = field(default=None, repr=False)
    """For an LP, the objective's rate of change with each row's bound."""
    nodes: int = 0
    iterations: int = 0
    reason: str = ""
    """Why the solver refused the model."""


Send = Callable[[Outcome], None]
