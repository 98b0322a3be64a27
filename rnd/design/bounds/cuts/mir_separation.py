"""Separates MIR and directed cut-set inequalities, on sets from minimum cuts and a local search."""

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design import work
from rnd.design.bounds.cuts.cut_model import CutFamily, CutModel
from rnd.design.bounds.cuts.min_cuts import min_cut_sets
from rnd.design.bounds.cuts.mir_rows import best_rows, crossings_of
from rnd.design.bounds.cuts.rounds import Effort
from rnd.design.bounds.cuts.rows import Rows
from rnd.design.instance.requirements import INWARD, OUTWARD, sets_of
from rnd.design.routing.min_cost import route_within
from rnd.design.state import State

_SCENARIOS_IN_A_FAMILY = 24
_MIN_CUTS = 8  # scenarios in a round
_MOVES = 150  # in one try at a set, at the least effort
SPARE_ROWS = 60  # in a round, beyond those that go by the nodes
_SPARE_TRIES = 150
_NODES_PER_ROW = 10  # a round that finds fewer rows has found little
_FEW_ROWS = 10
_EFFORT_GROWTH = 1.5
_MOST_EFFORT = 16
_MOST_CELLS = 4_000_000  # tries x nodes


class MirSeparator:
    """Finds the cut rows that a point violates. Unless it is `searching`, it needs no compiled code."""

    _memory = 3  # rounds whose sets are tried again
    _least_violation = 0.01

    def __init__(self, state: State, model: CutModel, *, searching: bool = True) -> None:
        self._state, self._run, self._model = state, state.run, model
        self._singles = sets_of(np.arange(model.instance.node_count))
        self._recent = [self._singles[:0]]
        self._effort = Effort(1, _EFFORT_GROWTH, _MOST_EFFORT)
        self._searching = searching
        if searching:
            self._searched_from(self._singles, 0, model.family(INWARD, np.array([0])), np.zeros(model.width))

    def violated(self, values: Floats) -> Rows:
        run, model, point = self._run, self._model, values[: self._model.width]
        cuts, families = self._candidates(model.capacity(values))
        starts = sp.vstack([self._singles, cuts, *self._recent], format="csr")
        found, sets = [], []
        for family in families:
            tried = starts
            if self._searching:
                searched = self._searched_from(starts, self._tries(2 / len(families), _MOST_CELLS), family, point)
                tried = sp.vstack([self._singles, cuts, searched], format="csr")
            crossed = crossings_of(model.purchases, family, tried)
            rows, origins = best_rows(model, crossed, point, self._least_violation, self._most_rows // 2)
            run.charge(work.cut_rows(tried.nnz, rows.matrix.nnz))
            found.append(rows)
            sets.append(tried[origins])
            run.check()
        return self._chosen(Rows.stack(found), sp.vstack(sets, format="csr"), point)

    def _candidates(self, capacity: Floats) -> tuple[sp.csr_array, list[CutFamily]]:
        """Sets of nodes whose cuts are too small, and the families in which to look for rows."""
        short = self._short_scenarios(capacity)
        return self._min_cuts(capacity, short), self._families(short)

    @property
    def _most_rows(self) -> int:
        return self._model.instance.node_count // 2 + SPARE_ROWS

    def _chosen(self, rows: Rows, sets: sp.csr_array, point: Floats) -> Rows:
        """Chooses a round's rows, and keeps their sets for later rounds to start from."""
        chosen = _most_useful(rows, point, self._most_rows)
        self._recent = [sets[chosen], *self._recent[: self._memory - 1]]
        if len(chosen) < self._model.instance.node_count / _NODES_PER_ROW + _FEW_ROWS:
            self._effort.increase()
        return rows.take(chosen).distinct()

    def _searched_from(self, starts: sp.csr_array, count: int, family: CutFamily, point: Floats) -> sp.csr_array:
        from rnd.design.bounds.cuts.set_search import violated_sets

        some = starts[self._run.rng.integers(starts.shape[0], size=count)]
        return violated_sets(self._run, self._model, family, point, some, round(_MOVES * self._effort.root))

    def _tries(self, share: float, most_cells: int) -> int:
        nodes = self._model.instance.node_count
        return min(round((nodes + _SPARE_TRIES) * self._effort.root * share), most_cells // nodes + 1)

    def unroutable(self, values: Floats) -> Rows:
        """Rows that cut off an integer solution, unless every scenario fits in it."""
        model, point = self._model, values[: self._model.width]
        capacity = model.capacity(values)
        if not len(short := self._short_scenarios(capacity)):
            return Rows.none(model.width)
        sets = self._min_cuts(capacity, short)
        crossed = (crossings_of(model.purchases, family, sets) for family in self._families(short))
        return Rows.stack(best_rows(model, cuts, point, 1e-12, None)[0] for cuts in crossed).distinct()

    def capacity(self, values: Floats) -> Floats:
        """Each edge's total capacity, as this separator judges a point."""
        return self._model.capacity(values)

    def steadied(self, values: Floats) -> Floats:
        """A point that jumps less from round to round than the LP's, if this separator keeps one."""
        return values

    def close(self, columns: Flags) -> None:
        """Takes note that the LP will leave these columns at 0."""

    def _short_scenarios(self, capacity: Floats) -> Ints:
        """The scenarios that do not fit, the worst first. Inactive ones are tried only if all active ones fit."""
        instance, integral = self._model.instance, np.ceil(capacity - 1e-6).astype(np.int64)
        for chosen in (self._state.cases.scenarios, np.arange(instance.scenario_count)):
            missing = route_within(self._run, instance.among(chosen), integral)[1]
            if missing.any() or len(chosen) == instance.scenario_count:
                break
        return chosen[np.argsort(-missing, kind="stable")[: min(np.count_nonzero(missing), _MIN_CUTS)]]

    def _families(self, short: Ints) -> list[CutFamily]:
        model, active = self._model, self._run.rng.permutation(self._state.cases.scenarios)
        scenarios = np.union1d(short, active[:_SCENARIOS_IN_A_FAMILY])
        families = [model.oriented_family(way, o) for o in range(len(model.oriented)) for way in (INWARD, OUTWARD)]
        if families and model.instance.scenario_count == 1:
            return families
        return families + [model.family(way, scenarios) for way in (INWARD, OUTWARD)]

    def _min_cuts(self, capacity: Floats, scenarios: Ints) -> sp.csr_array:
        found = [min_cut_sets(self._run, self._model.instance, capacity, q) for q in scenarios.tolist()]
        stacked = sp.vstack([self._singles[:0], *found], format="csr")
        return stacked[np.diff(stacked.indptr) > 1]


def _most_useful(rows: Rows, point: Floats, most: int) -> Ints:
    """The rows that are most violated for their length, without those that are alike on the variables in use."""
    length = np.sqrt(rows.matrix.power(2).sum(axis=1))
    order = np.argsort(rows.slack(point) / np.maximum(length, 1e-9), kind="stable")
    shape = rows.matrix @ (np.random.default_rng(0).random(len(point)) * (point > 1e-9))
    shape = np.where(shape > 0, shape, -1 - np.arange(rows.height))
    return order[np.sort(np.unique(shape[order], return_index=True)[1])][:most]
