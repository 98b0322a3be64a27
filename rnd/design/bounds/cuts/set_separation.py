"""Separates the cut-set inequalities of uncertainty sets, and their roundings."""

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Floats, Ints
from rnd.design import work
from rnd.design.bounds.cuts.cut_model import CutFamily, CutModel
from rnd.design.bounds.cuts.mir_rows import best_rows, crossings_of
from rnd.design.bounds.cuts.mir_separation import MirSeparator
from rnd.design.bounds.cuts.rows import Rows
from rnd.design.instance.set_translation import Condition
from rnd.design.recourse.uncertain import Uncertain
from rnd.design.state import State
import os
def P(n,d): return float(os.environ.get(n,d))

_WIDTH = int(P("SW",7))  # of the point's support, from which the smallest capacities are left out
_SETS_FROM_A_DESIGN = 40
_MOST_CONDITIONS = 8  # in a round
_LEAST_VIOLATION = 1e-5  # as a share of the need
_INWARD = P("SI",0.5)  # how far the point that is separated lies towards a design that serves all sets


class SetSeparator(MirSeparator):
    """Adds the sets' own families, and the node sets that elimination finds, to those of the listed members."""

    def __init__(self, state: State, model: CutModel, *, searching: bool = True) -> None:
        assert isinstance(state.recourse, Uncertain)
        self._recourse = state.recourse
        self._recourse.oracle.load_kernels(wait=True)
        self._is_fine = model.instance.step_costs is None or bool(model.instance.steps.size[:, -1].all())
        self._least_violation = _LEAST_VIOLATION if self._is_fine else self._least_violation
        self._inner = state.loads.astype(float)
        super().__init__(state, model, searching=searching and (not self._is_fine or P("SS",0)))

    def unroutable(self, values: Floats) -> Rows:
        model, point = self._model, values[: self._model.width]
        found = self._recourse.short_sets(np.rint(model.capacity(values)).astype(np.int64), _SETS_FROM_A_DESIGN)
        rows = [Rows.none(model.width)]
        for condition in {short.condition[:2]: short.condition for short in found}.values():
            sets = sp.csr_array(np.array([short.inside for short in found], dtype=np.int64))
            rows.append(best_rows(model, crossings_of(model.purchases, self._family(condition), sets), point, 1e-12, None)[0])
        return Rows.stack(rows).distinct()

    def _candidates(self, capacity: Floats) -> tuple[sp.csr_array, list[CutFamily]]:
        """Separates a point between the LP's and a feasible one, which takes far fewer rounds (Ben-Ameur and Neto)."""
        run, oracle, model = self._run, self._recourse.oracle, self._model
        conditions = oracle.conditions(run.rng.permutation(self._recourse.active))[:_MOST_CONDITIONS]
        elimination, sets = oracle.elimination(conditions, is_rough=True), [self._singles[:0]]
        for share in (_INWARD, 0.0):
            point = (share * self._inner + (1 - share) * capacity) * (1 + _LEAST_VIOLATION)
            is_kept = elimination.narrowed(point * (point > 1e-6) * run.rng.uniform(1, 1.5, len(point)), _WIDTH)
            if (found := elimination.short_sets(point * is_kept, self._most_rows * 2)) is not None:
                sets.append(found.sets)
                if share and not found.sets.shape[0]:
                    self._inner = point * is_kept
        run.charge(work.COVERING(elimination.take_effort()))
        oriented = [model.oriented_family(way, o) for o in range(len(model.oriented)) for way in range(2)]
        return sp.vstack(sets, format="csr"), oriented + list(map(self._family, conditions))

    def _family(self, condition: Condition) -> CutFamily:
        out = self._recourse.translation.outages[condition.scenario]
        return CutFamily(condition.way, condition, np.full(2 * self._model.instance.edge_count, -1), out)
