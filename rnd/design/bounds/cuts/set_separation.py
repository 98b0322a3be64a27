"""Separates the cut-set inequalities of uncertainty sets, and their roundings."""

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Flags, Floats
from rnd.design import work
from rnd.design.bounds.cuts.cut_model import CutFamily, CutModel
from rnd.design.bounds.cuts.mir_rows import best_rows, crossings_of
from rnd.design.bounds.cuts.mir_separation import MirSeparator
from rnd.design.bounds.cuts.rows import Rows
from rnd.design.bounds.cuts.sweeps import swept_sets
from rnd.design.instance.flow_costs import sells_units
from rnd.design.instance.set_translation import Condition
from rnd.design.recourse.uncertain import Uncertain
from rnd.design.state import State

_WIDTH = 7  # of the point's support, from which the smallest capacities are left out
_SETS_FROM_A_DESIGN = 40
_SWEEPS = 60  # in a round
_SWEPT_NODES = 300_000
_MOST_CONDITIONS = 8  # in a round
_LEAST_VIOLATION = 1e-5  # as a share of the need, where capacity goes by the unit
_MORE_ROWS = (2, 6)  # times the usual in a round, with modules and with units
_FEW_ROWS = 0.05  # of those, after which the LP's own point is tried too
_FOLLOWING = 0.3  # how far the centre moves towards each of the LP's points
_TOWARDS_CENTRE = 0.8


class SetSeparator(MirSeparator):
    """Adds the sets' own families, and the node sets that elimination finds, to the members' directed rows.

    It separates a point near a moving centre, which starts at the best design. That takes far fewer rounds than the
    LP's own points do (Fischetti, Ljubić and Sinnl).
    """

    def __init__(self, state: State, model: CutModel, *, searching: bool = True) -> None:
        assert isinstance(state.recourse, Uncertain)
        self._recourse, self._is_fine = state.recourse, sells_units(model.instance)
        self._recourse.oracle.load_kernels(wait=True)
        self._least_violation = _LEAST_VIOLATION if self._is_fine else self._least_violation
        self._centre = model.point(state.loads, state.flows, np.zeros(0, dtype=np.int64))
        super().__init__(state, model, searching=searching)

    @property
    def _most_rows(self) -> int:
        return _MORE_ROWS[self._is_fine] * super()._most_rows

    def violated(self, values: Floats) -> Rows:
        point = values[: self._model.width]
        self._centre += _FOLLOWING * (point - self._centre)
        rows = super().violated(point + _TOWARDS_CENTRE * (self._centre - point))
        if rows.height < _FEW_ROWS * self._most_rows:
            rows = Rows.stack([rows, super().violated(point)]).distinct()
        return self._in_whole_numbers(rows)

    def steadied(self, values: Floats) -> Floats:
        return (self._centre + values[: self._model.width]) / 2

    def close(self, columns: Flags) -> None:
        self._centre[columns] = 0

    def unroutable(self, values: Floats) -> Rows:
        model, point = self._model, values[: self._model.width]
        found = self._recourse.short_sets(np.rint(model.capacity(values)).astype(np.int64), _SETS_FROM_A_DESIGN)
        rows = [Rows.none(model.width)]
        for condition in {short.condition[:2]: short.condition for short in found}.values():
            sets = sp.csr_array(np.array([short.inside for short in found], dtype=np.int64))
            crossed = crossings_of(model.purchases, self._family(condition), sets)
            rows.append(best_rows(model, crossed, point, 1e-12, None)[0])
        return self._in_whole_numbers(Rows.stack(rows).distinct())

    def _in_whole_numbers(self, rows: Rows) -> Rows:
        """With units alone, a capped row is the plain one over its need. A MIP solver does more with the plain one."""
        if self._model.instance.step_costs is not None:
            return rows
        rows = rows.take(np.flatnonzero(np.diff(rows.matrix.indptr)))
        need = np.rint(rows.need / rows.matrix.data[rows.matrix.indptr[:-1]])
        return Rows(
            sp.csr_array((np.ones(rows.matrix.nnz), rows.matrix.indices, rows.matrix.indptr), rows.matrix.shape), need
        )

    def _candidates(self, capacity: Floats) -> tuple[sp.csr_array, list[CutFamily]]:
        run, oracle, model = self._run, self._recourse.oracle, self._model
        conditions = oracle.conditions(run.rng.permutation(self._recourse.active))[:_MOST_CONDITIONS]
        elimination, point = oracle.elimination(conditions, is_rough=True), capacity * (1 + _LEAST_VIOLATION)
        is_kept = elimination.narrowed(point * (point > 1e-3) * run.rng.uniform(1, 1.5, len(point)), _WIDTH)
        found = elimination.short_sets(point * is_kept, self._most_rows)
        sweeps = min(_SWEEPS, _SWEPT_NODES // model.instance.node_count) // len(conditions) + 1
        sets = [swept_sets(run, model.instance, condition.forms, capacity, sweeps) for condition in conditions]
        sets += [] if found is None else [found.sets]
        run.charge(work.COVERING(elimination.take_effort()))
        oriented = [model.oriented_family(way, o) for o in range(len(model.oriented)) for way in range(2)]
        return sp.vstack(sets, format="csr"), oriented + list(map(self._family, conditions))

    def _family(self, condition: Condition) -> CutFamily:
        out = self._recourse.translation.outages[condition.scenario]
        return CutFamily(condition.way, condition, np.full(2 * self._model.instance.edge_count, -1), out)
