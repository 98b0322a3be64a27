"""Whether what a design buys is on sale, and its bill."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rnd.base.arguments import LARGEST
from rnd.base.arrays import Floats, Ints
from rnd.design.data.amounts import Amounts, amount_text, counted
from rnd.design.data.sales import Sales
from rnd.design.problem import Design, DesignSolution
from rnd.errors import VerificationError


@dataclass(frozen=True, eq=False)
class Bought:
    """What is bought on the edges, or at the sites. Each property raises VerificationError if it makes no sense."""

    sales: Sales
    capacity: Amounts
    modules: tuple[Ints, ...] | None
    scale: int

    @property
    def total(self) -> Ints:
        """The counted capacities, with what exists."""
        return counted(self.capacity, self.scale) + counted(self.sales.existing, self.scale)

    @cached_property
    def counts(self) -> Ints:
        """The modules' counts, in the order of the listed modules."""
        sales, offered = self.sales, self.sales.offered
        if self.modules is None:
            return np.zeros(len(offered.edge), dtype=np.int64)
        self._check_length("modules", len(self.modules))
        lengths, wanted = list(map(len, self.modules)), np.bincount(offered.edge, minlength=len(sales))
        for at in np.flatnonzero(wanted != lengths)[:1]:
            raise VerificationError(f"{sales.label(at)} offers {wanted[at]} modules, but has counts for {lengths[at]}")
        counts = np.concatenate([*self.modules, np.zeros(0, dtype=np.int64)])
        for at in offered.edge[counts < 0][:1]:
            raise VerificationError(f"{sales.label(at)} gets fewer than none of a module")
        return counts

    @cached_property
    def units(self) -> Ints:
        """What the modules leave of each capacity."""
        sales, scale, offered, capacity = self.sales, self.scale, self.sales.offered, self.capacity
        self._check_length("capacity", len(capacity))
        in_modules = np.bincount(offered.edge, self.counts * np.rint(offered.capacity * scale), len(sales))
        units, rest = np.divmod(counted(capacity, scale) - in_modules, scale)
        faults = [
            (capacity * float(scale) > 4 * LARGEST, "which is too large to count in the problem's decimal places"),
            (units < 0, "which is less than its modules hold"),
            (
                (rest != 0) | (counted(capacity, scale) / scale != capacity),
                "which whole units and its modules do not make",
            ),
            ((units > 0) & np.isinf(sales.cost), "which is more than its modules hold, and it sells no units"),
        ]
        for wrong, cause in faults:
            for at in np.flatnonzero(wrong)[:1]:
                raise VerificationError(f"{sales.label(at)} gets a capacity of {amount_text(capacity[at])}, {cause}")
        return units.astype(np.int64)

    @property
    def times_paid(self) -> Ints:
        """How many times each of the sales' prices is paid."""
        sales, capacity = self.sales, self.capacity
        self._check_length("capacity", len(capacity))
        for at in np.flatnonzero((capacity < 0) | (capacity > sales.limit))[:1]:
            cause = "fewer than none" if capacity[at] < 0 else f"over its limit of {amount_text(sales.limit[at])}"
            raise VerificationError(f"{sales.label(at)} gets {amount_text(capacity[at])} units, {cause}")
        opened = np.zeros(0, dtype=np.int64) if sales.fixed_cost is None else capacity > 0
        return np.concatenate([self.units, self.counts, opened])

    @cached_property
    def spend(self) -> Floats:
        """What is spent on each edge or site."""
        sales, offered = self.sales, self.sales.offered
        fixed = sales.fixed * (self.capacity > 0)
        in_modules = np.bincount(offered.edge, self.counts * offered.cost, len(sales))
        return np.asarray(self.units * np.nan_to_num(sales.cost, posinf=0) + fixed + in_modules)

    def _check_length(self, field: str, length: int) -> None:
        if length != len(self.sales):
            name = field if self.sales.word == "edge" else f"{self.sales.word}_{field}"
            raise VerificationError(f"{name} has {length} entries for {len(self.sales)} {self.sales.word}s")


def edge_purchases(problem: Design, solution: DesignSolution) -> Bought:
    return Bought(problem._edge_sales, solution.capacity, solution.modules, problem._scale)


def site_purchases(problem: Design, solution: DesignSolution) -> Bought:
    sales = problem._site_sales
    capacity = np.zeros(len(sales), dtype=np.int64) if solution.site_capacity is None else solution.site_capacity
    return Bought(sales, capacity, solution.site_modules, problem._scale)


def bill(problem: Design, solution: DesignSolution) -> tuple[Floats, Ints]:
    """Every price, and how many times it is paid."""
    parts = edge_purchases(problem, solution), site_purchases(problem, solution)
    return np.concatenate([part.sales.prices for part in parts]), np.concatenate([part.times_paid for part in parts])
