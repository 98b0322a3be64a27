"""Separates survivable cut-set inequalities, by which a cut must hold without its largest edge."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design import work
from rnd.design.bounds.cuts.cut_model import CutModel
from rnd.design.bounds.cuts.mir_rows import Crossings, best_rows, crossings_of
from rnd.design.bounds.cuts.mir_separation import SPARE_ROWS, MirSeparator
from rnd.design.bounds.cuts.rows import Rows
from rnd.design.instance.requirements import INWARD, OUTWARD, sets_of
from rnd.design.recourse.survivable import Survivable
from rnd.graphs.components import component_labels
from rnd.mip.model import LinearModel

if TYPE_CHECKING:
    from rnd.design.kernels.survivable.detour_search import Cuts

_LEAST_VIOLATION = 0.005
_SCENARIOS = 24  # in a round
_OUTAGE_PATTERNS = 6
_MOST_CELLS = 2_000_000  # tries x nodes
_LEFT = (0.5, 0.8)  # the share of a cut that a failure leaves
_OPENINGS = (1e-6, 0.49, 0.99)


class SurvivableSeparator(MirSeparator):
    _memory = 6

    def violated(self, values: Floats) -> Rows:
        run, existing, point = self._run, self._model.existing, self._with_free_items(values)
        capacity, most = self._model.capacity(point), self._most_rows
        some = run.rng.permutation(self._state.cases.scenarios)[:_SCENARIOS]
        # With less new capacity, cuts that are only just met are found too.
        short, tight = (
            self._cuts(existing + share * (capacity - existing), some) for share in (1, run.rng.random() ** 0.5)
        )
        scenarios = np.array(list(dict.fromkeys([*short.scenario.tolist(), *some.tolist()])))
        sets = _distinct(
            sp.vstack([self._singles, short.sets, tight.sets, self._components(point), *self._recent], format="csr")
        )
        if self._searching:
            sets = _distinct(sp.vstack([sets, self._searched(point, sets, some)], format="csr"))
        rows, origins = self._rows(sets, scenarios, point, _LEAST_VIOLATION, most)
        return self._chosen(rows, sets[origins], point)

    def unroutable(self, values: Floats) -> Rows:
        point = self._with_free_items(values)
        short = self._cuts(self._model.capacity(point), self._state.cases.all_scenarios)
        if not len(short.scenario):
            return Rows.none(self._model.width)
        sets = _distinct(sp.vstack([short.sets, self._components(point)], format="csr"))
        scenarios = np.array(list(dict.fromkeys(short.scenario.tolist())))
        return self._rows(sets, scenarios, point, 1e-12, self._model.instance.node_count + SPARE_ROWS)[0].distinct()

    def capacity(self, values: Floats) -> Floats:
        return self._model.capacity(self._with_free_items(values))

    def for_model(self, model: LinearModel, values: Floats) -> tuple[sp.csr_array, Floats]:
        """The violated rows, for another model whose first columns are these purchases."""
        return (rows := self.violated(values)).widened(len(model.cost)), rows.need

    def _cuts(self, capacity: Floats, scenarios: Ints) -> Cuts:
        assert isinstance(self._state.recourse, Survivable)
        found = self._state.recourse.cuts(capacity, scenarios)
        return found._replace(sets=found.sets[:, : self._model.instance.node_count])

    def _with_free_items(self, values: Floats) -> Floats:
        """The point with all bought that costs nothing on an open edge, since rows that ask for it are no use."""
        purchases, point = self._model.purchases, values[: self._model.width].copy()
        opening = purchases.column[purchases.edge, purchases.steps]
        alone = np.count_nonzero(purchases.column[:, purchases.steps + 1 :] >= 0, axis=1)[purchases.edge] == 1
        free = np.flatnonzero((purchases.slot > purchases.steps) & (purchases.cost == 0) & alone)
        point[free] = purchases.upper[free] * np.where(opening[free] >= 0, point[opening[free]], 1)
        return point

    def _components(self, point: Floats) -> sp.csr_array:
        """The components of the edges that the point opens to any extent, by half, and fully."""
        instance, level = self._model.instance, self._model.opening(point)
        ends = ((instance.tail[level > least], instance.head[level > least]) for least in _OPENINGS)
        return sp.vstack([sets_of(component_labels(instance.node_count, *pair)) for pair in ends], format="csr")

    def _searched(self, point: Floats, starts: sp.csr_array, scenarios: Ints) -> sp.csr_array:
        """Sets from the local search, which knows no failures and so is given a point that has lost about as much."""
        count, rng = self._tries(1 / 2, _MOST_CELLS), self._run.rng
        families = (self._model.family(way, scenarios) for way in (INWARD, OUTWARD))
        found = [self._searched_from(starts, count, family, point * rng.uniform(*_LEFT)) for family in families]
        return sp.vstack(found, format="csr")

    def _rows(self, sets: sp.csr_array, scenarios: Ints, point: Floats, by: float, most: int) -> tuple[Rows, Ints]:
        """The violated rows of these sets under each pattern of outages, and the set that each row comes from."""
        model, can_fail, found = self._model, self._model.instance.contingencies, []
        stage = self._state.instance.stage
        capacity, outages = model.capacity(point), {q: stage.outages(q) for q in scenarios.tolist()}
        for out in list(dict.fromkeys(outages.values()))[:_OUTAGE_PATTERNS]:
            alike = np.array([q for q in outages if outages[q] == out])
            for way in (INWARD, OUTWARD):
                crossings, need = crossings_of(model.purchases, model.family(way, alike), sets)
                crossings, need = _without(model, crossings, need, np.isin(crossings.edge, out))
                found.append(best_rows(model, (crossings, need), point, by, most, can_fail))
                for size in (capacity, model.existing)[: can_fail.any() * (1 + (model.existing * can_fail).any())]:
                    left = _without(model, crossings, need, _largest(crossings, size * can_fail))
                    found.append(best_rows(model, left, point, by, most))
                self._run.charge(work.SURVIVABLE_ROWS(len(crossings.edge)))
                self._run.check()
        return Rows.stack(rows for rows, _ in found), np.concatenate([origins for _, origins in found])


def _without(model: CutModel, crossings: Crossings, need: Ints, is_lost: Flags) -> tuple[Crossings, Ints]:
    need = need.copy()
    np.add.at(need, crossings.row[is_lost], model.existing[crossings.edge[is_lost]])
    return crossings.where(~is_lost), need


def _largest(crossings: Crossings, size: Floats | Ints) -> Flags:
    """Marks the largest crossing of each set, unless all have size 0."""
    order = np.lexsort((-size[crossings.edge], crossings.row))
    is_first = np.zeros(len(order), dtype=bool)
    is_first[order[np.unique(crossings.row[order], return_index=True)[1]]] = True
    return is_first & (size[crossings.edge] > 0)


def _distinct(sets: sp.csr_array) -> sp.csr_array:
    marks = sets @ np.random.default_rng(0).integers(1, 2**40, sets.shape[1])
    return sets[np.sort(np.unique(marks, return_index=True)[1])]
