"""The exact test of a design against uncertainty sets: by eliminating nodes, or else by a MIP."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Flags, Floats, Ints
from rnd.base.checkpoints import Stopped
from rnd.design import work
from rnd.design.instance.instance import Instance
from rnd.design.instance.set_translation import Condition, SetTranslation
from rnd.design.models.separation import separation_model
from rnd.engine.run import Run
from rnd.mip.model import INTEGER_GAP, Request
from rnd.mip.running import solve_model

if TYPE_CHECKING:
    from rnd.graphs.elimination.search import Elimination, Uncertainty

ROOM_TO_BUILD = 2
"""How far below the widest a design is kept that a search is to start from."""

_BATCH = 16  # conditions in one elimination
_FEW_NODES = 40  # on which the MIP takes a moment
_WIDEST = 10  # in a search; the time for a test doubles with each node more
_WIDEST_IF_LARGE = 8
_LARGE = 250  # nodes
_RETRIES = 150


class Short(NamedTuple):
    """Nodes whose cut fails a condition."""

    condition: Condition
    inside: Flags


class SetOracle:
    """Any thread may ask it."""

    def __init__(self, run: Run, translation: SetTranslation) -> None:
        self._run, self._translation, self._instance = run, translation, translation.instance
        self.is_compiled = False

    def conditions(self, scenarios: Iterable[int]) -> list[Condition]:
        return [condition for q in scenarios for condition in self._translation.conditions(int(q))]

    def uncertainty(self, conditions: Sequence[Condition]) -> Uncertainty:
        from rnd.graphs.elimination.search import Uncertainty

        *_, base, width, budget, is_range = zip(*conditions, strict=True)
        return Uncertainty.of(base, width, budget, is_range, list(map(self._translation.usable_arcs, conditions)))

    def elimination(self, conditions: Sequence[Condition], *, is_rough: bool = False) -> Elimination:
        from rnd.graphs.elimination.search import Elimination

        self._run.charge(work.GRAPH_PASS(self._instance.edge_count))
        return Elimination(self._instance.adjacency, self.uncertainty(conditions), self._run.rng, is_rough=is_rough)

    def load_kernels(self, *, wait: bool) -> bool:
        """Sees to it that the kernels are being compiled, and returns whether they are ready."""
        from rnd.design.kernels.covering.search import CoverSearch

        if not self.is_compiled:
            run, instance, conditions = self._run, self._instance, self.conditions([0])
            search = CoverSearch(run, instance, self.uncertainty(conditions), instance.existing, run.rng)
            self.is_compiled = self.elimination(conditions).load_kernels(run, wait=wait) and search.load_kernel(
                wait=wait
            )
        return self.is_compiled

    def has_kernels(self) -> bool:
        """Waits for them, unless the MIP will do meanwhile."""
        return self.load_kernels(wait=self._instance.node_count > _FEW_NODES)

    @cached_property
    def narrow(self) -> Instance:
        """The instance for searches. If the existing edges are too wide together, it closes the smallest."""
        instance, elimination = self._instance, self.elimination(self.conditions([0]))
        if (elimination.narrowed(instance.existing, _WIDEST - 1) == (instance.existing > 0)).all():
            return instance
        is_kept = elimination.narrowed(instance.existing, _WIDEST - ROOM_TO_BUILD, _RETRIES)
        self._run.charge(work.COVERING(elimination.take_effort()))
        is_kept |= instance.existing == 0
        return replace(instance, existing=instance.existing * is_kept, limit=np.where(is_kept, instance.limit, 0))

    @cached_property
    def widest(self) -> int:
        """The width that searches keep to."""
        existing = self.narrow.existing
        is_kept = self.elimination(self.conditions([0])).narrowed(existing, _WIDEST_IF_LARGE - ROOM_TO_BUILD)
        return _WIDEST_IF_LARGE if self._instance.node_count > _LARGE and (is_kept == (existing > 0)).all() else _WIDEST

    @property
    def spare_edges(self) -> Ints | None:
        """The existing edges that searches do without."""
        spare = np.flatnonzero(self.narrow.existing < self._instance.existing) if self.is_compiled else ()
        return np.asarray(spare) if len(spare) else None

    @property
    def needs_mip(self) -> bool:
        """Whether the existing edges are too wide for the searches, and so few that the MIP can test them."""
        return self._instance.node_count <= _FEW_NODES and self.spare_edges is not None

    def narrowest(self, worth: Floats | Ints, room: int = ROOM_TO_BUILD) -> tuple[Flags, Ints | None]:
        """The narrow instance's existing edges with as many as fit of the others worth the most, and their order."""
        narrow, elimination = self.narrow, self.elimination(self.conditions([0]))
        worth = np.where(narrow.existing > 0, 2.0 * worth.max(initial=1), worth * (narrow.ceiling > 0))
        is_kept = elimination.narrowed(worth, self.widest - room, _RETRIES) | (narrow.existing > 0)
        order = elimination.order(is_kept, self.widest)
        self._run.charge(work.COVERING(elimination.take_effort()))
        return is_kept, order

    def short_sets(self, capacity: Ints, scenarios: Ints, most: int) -> Iterator[Short]:
        """Yields up to so many from each batch of scenarios, and none only if the capacities serve them all."""
        capacity, conditions = np.minimum(capacity, self._instance.ceiling), self.conditions(scenarios)
        for first in range(0, len(conditions), _BATCH):
            self._run.check_time()
            batch = conditions[first : first + _BATCH]
            found = self.by_elimination(self.elimination(batch), batch, capacity, most) if self.has_kernels() else None
            if found is None and self.spare_edges is not None:
                narrow = np.minimum(capacity, self.narrow.ceiling)
                found = self.by_elimination(self.elimination(batch), batch, narrow, most)
                found = found and ([short for short in found if self._lack(short, capacity) > 0] or None)
            yield from (
                filter(None, (self._by_mip(condition, capacity) for condition in batch)) if found is None else found
            )

    def by_elimination(
        self, elimination: Elimination, conditions: Sequence[Condition], capacity: Floats | Ints, most: int
    ) -> list[Short] | None:
        found = elimination.short_sets(capacity, most)
        self._run.charge(work.COVERING(elimination.take_effort()))
        if found is None:
            return None
        return [Short(conditions[which], row > 0) for which, row in zip(found.which, found.sets.toarray(), strict=True)]

    def _lack(self, short: Short, capacity: Ints) -> float:
        ends = short.inside[self._instance.adjacency.origin].reshape(-1, 2)
        leaves = (ends & ~ends[:, ::-1]).ravel()
        brought = np.repeat(capacity, 2)[leaves & self._translation.usable_arcs(short.condition)].sum(dtype=float)
        return float(short.condition.of(sp.csr_array(short.inside[None].astype(np.int64)))[0] - brought)

    def _by_mip(self, condition: Condition, capacity: Ints) -> Short | None:
        """Raises Stopped if it settles nothing, which it takes all the time that is left to give up on."""
        model = separation_model(self._instance, condition, self._translation.usable_arcs(condition), capacity)
        outcome = solve_model(self._run, model, Request(gap=INTEGER_GAP, start=np.zeros(len(model.cost)), target=-1))
        inside = None if outcome.values is None else model.part(outcome.values, "inside") > 0.5
        if inside is not None and self._lack(Short(condition, inside), capacity) > 0:
            return Short(condition, inside)
        if outcome.bound is None or outcome.bound <= -1:
            raise Stopped
        return None
