"""The variables with which a model buys capacity.

Each edge has a count of each item and, if it has a fixed cost, a binary that opens it. An edge with modules only
may have a binary for each of its first few steps as well; its counts then serve just the loads above those.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Floats, Ints
from rnd.design.instance.instance import Instance
from rnd.design.models.linking import Links, links_of, most_carried
from rnd.mip.model import ModelBuilder

STEP_BINARIES = 4
"""How many of an edge's first steps get a binary each in a strong model."""

_COMFORTABLE = 2**13  # the largest amount that a model should hold


class Purchases:
    """The variables, in tables of edge by slot: steps, the opening, then items. `column` is -1 in an empty slot."""

    def __init__(self, instance: Instance, steps: int = 0, *, strong: bool = False) -> None:
        """Lists them. A `strong` model buys nothing that one-way edges keep flow away from."""
        self.instance, self.steps, self._strong = instance, steps, strong
        self.useful = instance.ceiling - instance.existing
        if strong:
            most = most_carried(instance)
            reach = most.max(axis=1, initial=0) if instance.second_stage is None else instance.second_stage.reach(most)
            self.useful = np.clip(reach - instance.existing, 0, self.useful)
        useful = self.useful
        step_costs = instance.step_costs
        if step_costs is None:
            size, price, fixed = np.ones((len(useful), 1), dtype=np.int64), instance.cost[:, None], 0 * instance.cost
            self._limit = np.full(len(useful), np.inf)
        else:
            size = step_costs.size * (useful > 0)[:, None]
            price = step_costs.price
            fixed = step_costs.fixed
            self._limit = step_costs.limit
        step_capacity, step_cost = self._first_steps()
        self._stepped = step_capacity.max(axis=1, initial=0)
        self._size = size = size * ((self._stepped < useful) | (step_costs is None))[:, None]
        opens = size.any(axis=1) & ((fixed > 0) | (self._stepped > 0))
        present = np.column_stack([step_capacity > 0, opens, size > 0])
        self.column = np.where(present, np.cumsum(present).reshape(present.shape) - 1, -1)
        self.capacity = np.column_stack([step_capacity, 0 * useful, size])
        if step_costs is not None:
            self.capacity = np.minimum(self.capacity, useful[:, None])
        self.edge, self.slot = np.nonzero(present)
        self.cost = np.column_stack([step_cost, fixed, price])[present]
        divisor = np.maximum(size, 1)
        counts = np.minimum(-(-useful[:, None] // divisor), np.floor(self._limit[:, None] / divisor))
        self.upper = np.column_stack([np.ones((len(useful), steps + 1)), counts])[present]
        smallest = int(self.capacity[self.capacity > 0].min(initial=instance.largest_supply))
        self.measure = 2.0 ** math.floor(math.log2(max(min(instance.largest_supply / _COMFORTABLE, smallest), 1)))
        """The amount that the model calls 1."""

    def _first_steps(self) -> tuple[Ints, Floats]:
        step_costs, shape = self.instance.step_costs, (self.instance.edge_count, self.steps)
        capacity, cost = np.zeros(shape, dtype=np.int64), np.zeros(shape)
        if step_costs is None:
            return capacity, cost
        below, modular = np.zeros_like(self.useful), step_costs.size[:, -1] == 0
        is_flat = self.instance.is_flat if self._strong and self.steps else False
        for slot in range(self.steps):
            load = np.where(is_flat, self.useful, np.where(modular, below + 1, 0))
            capacity[:, slot], cost[:, slot] = step_costs.step(np.where(below < self.useful, load, 0))
            below = np.maximum(below, capacity[:, slot])
        return capacity, cost

    @property
    def width(self) -> int:
        return len(self.edge)

    @cached_property
    def provides(self) -> sp.csr_array:
        """Turns the variables into each edge's new capacity."""
        return self._by_edge(self.capacity)

    @cached_property
    def opened(self) -> sp.csr_array:
        """Turns the variables into whether each edge gets anything. Its row is empty if no variable says so."""
        return self._by_edge(np.broadcast_to(np.arange(self.column.shape[1]) <= self.steps, self.column.shape))

    @cached_property
    def links(self) -> Links:
        return links_of(self.instance, np.diff(self.opened.indptr) > 0)

    def add_to(self, builder: ModelBuilder, objective: Floats | None = None, upper: Floats | None = None) -> None:
        """Adds the variables as the block `bought`, with the rows that tie them together."""
        # With one scenario and all else integer, units come out integer by themselves.
        is_integer = (self.slot <= self.steps) | (self._in_slots(self._size)[self.edge, self.slot] > 1)
        is_integer |= not self.instance.has_one_flow or self.instance.step_costs is None
        if self.instance.second_stage is not None:
            is_integer |= self.instance.second_stage.profile[self.edge] > 0
        cost, upper = self.cost if objective is None else objective, self.upper if upper is None else upper
        builder.variables("bought", self.width, cost=cost, upper=upper, integer=is_integer)
        size = np.minimum(self._size, self.useful[:, None])
        stepped = self._stepped
        opens = self.column[:, self.steps] >= 0
        several = np.count_nonzero(size, axis=1) > 1
        largest = size.max(axis=1)
        most = np.where(several, self.useful + largest - 1, largest * -(-self.useful // np.maximum(largest, 1)))
        least = np.minimum(size, stepped[:, None] + 1) / (stepped[:, None] + 1)
        least = np.where(least % 1 > 0, np.nextafter(least, 2), least)  # rounding must not make the row stricter
        for chosen, matrix, bound in (
            (opens, self._in_slots(size, -np.minimum(most, self._limit)) / self.measure, 0),
            (opens & (several | (stepped > 0)), self._in_slots(-least, np.ones(len(size))), 0),
            (several & np.isfinite(self._limit), self._in_slots(self._size) / self.measure, self._limit / self.measure),
        ):
            if chosen.any():
                builder.rows(bought=self._by_edge(matrix)[chosen], upper=np.broadcast_to(bound, len(chosen))[chosen])
        if stepped.any():
            builder.rows(bought=self.opened[stepped > 0], upper=1)
        if self._strong:
            self._add_linking_rows(builder)

    def _add_linking_rows(self, builder: ModelBuilder) -> None:
        edges, passed = self.links.edge, self.links.ways @ self.opened
        opens = np.diff(self.opened.indptr)[edges] > 0
        builder.rows(bought=self.opened[edges[opens]] - passed[opens], upper=0)
        link, slot = np.nonzero((self.column[edges] >= 0) & ~opens[:, None])
        columns = self.column[edges[link], slot]
        own = sp.eye_array(self.width, format="csr")[columns]
        builder.rows(bought=own - sp.diags_array(self.upper[columns]) @ passed[link], upper=0)

    def point(self, installed: Ints) -> Floats:
        """The variables' values for the cheapest way to carry these loads."""
        step_costs = self.instance.step_costs
        if step_costs is None:
            return installed.astype(float)
        installed = np.minimum(installed, self.useful)
        fits = (self.capacity[:, : self.steps] >= installed[:, None]) & (installed > 0)[:, None]
        above = np.where(installed > self._stepped, installed, 0)
        table = np.column_stack([fits & (np.cumsum(fits, axis=1) == 1), above > 0, step_costs.counts(above)])
        return table[self.edge, self.slot].astype(float)

    def table(self, values: Floats) -> Floats:
        """The variables' values, edge by slot."""
        return np.where(self.column >= 0, np.r_[values, 0][self.column], 0)

    def _in_slots(self, items: Ints | Floats, opening: Floats | None = None) -> Floats:
        opening = np.zeros(len(items)) if opening is None else opening
        return np.column_stack([np.zeros((len(items), self.steps)), opening, items])

    def _by_edge(self, table: np.ndarray) -> sp.csr_array:
        entries = (table[self.edge, self.slot].astype(float), (self.edge, np.arange(self.width)))
        matrix = sp.csr_array(entries, shape=(self.instance.edge_count, self.width))
        matrix.eliminate_zeros()
        return matrix
