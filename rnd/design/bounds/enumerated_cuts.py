"""Cut-and-branch for the paper's model on so few nodes that every cut can be listed. It needs no compiled code."""

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Floats, Ints
from rnd.design import work
from rnd.design.generation import generate, solve_mip
from rnd.design.instance.instance import Instance
from rnd.design.models.purchases import Purchases
from rnd.design.recourse.base import Candidate, Master
from rnd.design.state import State
from rnd.mip import highs_backend
from rnd.mip.model import LinearModel, ModelBuilder

_MOST_NODES = 18
_MOST_CELLS = 8_000_000  # cuts x (edges + scenarios)
_LARGEST_SUPPLY = 10_000  # beyond which rounding by a half gains nothing
_CUTS_PER_ROUND = 30
_PAIRED_CUTS = 120
_PARTITIONS_PER_ROUND = 60
_MOST_ROUNDS = 30
_MOST_SLACK = 0.5  # of a row that the MIP gets
_MOMENT = 0.15  # work units
_VIOLATED = 1e-4


def can_be_listed(instance: Instance) -> bool:
    if not (
        instance.is_plain and 1 < instance.node_count <= _MOST_NODES and instance.largest_supply <= _LARGEST_SUPPLY
    ):
        return False
    return (instance.edge_count + instance.scenario_count) << instance.node_count - 1 <= _MOST_CELLS


class ListedCuts:
    """Cut s has the nodes whose bits are set in s on one side. Rows are on total capacities, with the need last."""

    def __init__(self, state: State) -> None:
        self._state, self._run, self._instance = state, state.run, (instance := state.instance)
        inside = (np.arange(1 << instance.node_count - 1)[:, None] >> np.arange(instance.node_count) & 1).astype(bool)
        need = np.abs(inside @ instance.balances.T.astype(float)).max(axis=1, initial=0)
        self._cuts = np.column_stack([inside[:, instance.tail] ^ inside[:, instance.head], need])
        self._rows = self._cuts[:0]

    def strengthen(self, until: float) -> None:
        """Solves the LP with cut and 3-partition rows, and keeps those that end nearly tight."""
        instance, run, capacity = self._instance, self._run, self._instance.existing.astype(float)
        highs = highs_backend.load(self._master().model.relaxed(), {"presolve": "off"})
        for _ in range(_MOST_ROUNDS):
            slack = self._slack(capacity)
            rows = self._cuts[_least(slack, _CUTS_PER_ROUND, -_VIOLATED)]
            rows = rows if len(rows) else self._partitions(slack)
            if not len(rows) or not run.before(until):
                break
            self._rows, (matrix, need) = np.vstack([self._rows, rows]), self._on_new_capacity(rows)
            highs.addRows(len(need), need, need + np.inf, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
            if (values := highs_backend.resolved(highs).values) is None:
                break
            capacity = instance.existing + values
        self._rows = self._rows[self._rows @ np.r_[capacity, -1] <= _MOST_SLACK]

    def solve_mip(self, until: float) -> None:
        """Branches on the capacities alone for a moment, which is quickest if few cuts are missing; then with flows."""
        self._branch_on_capacities(min(until, self._run.clock + _MOMENT))
        if self._run.before(until):
            solve_mip(self._state, until, only_proving=True, thorough=False, strengthen=self._with_rows)

    def _with_rows(self, model: LinearModel) -> LinearModel:
        matrix, need = self._on_new_capacity(self._rows)
        (rows := sp.csr_array(matrix @ Purchases(self._instance).provides)).resize(len(need), len(model.cost))
        return model.with_rows(rows, need)

    def _branch_on_capacities(self, until: float) -> None:
        def examine(master: Master, values: Floats) -> bool:
            violated = _least(self._slack(capacity := master.purchases(values)), _CUTS_PER_ROUND, -0.5)
            self._rows = np.vstack([self._rows, self._cuts[violated]])
            if not len(violated) and self._instance.cost @ np.rint(values) < self._state.best_cost:
                self._state.offer(Candidate(capacity))
            return bool(len(violated))

        generate(self._state, self._master, examine, until, only_proving=True, thorough=False)

    def _master(self) -> Master:
        instance, builder = self._instance, ModelBuilder()
        existing, (matrix, need) = instance.existing, self._on_new_capacity(self._rows)
        builder.variables("bought", len(existing), cost=instance.cost, upper=instance.ceiling - existing, integer=True)
        builder.rows(bought=matrix, lower=need)
        start = (self._state.loads - existing).astype(float)
        return Master(builder.build(), start, lambda values: existing + np.rint(values).astype(np.int64))

    def _on_new_capacity(self, rows: Floats) -> tuple[sp.csr_array, Floats]:
        return sp.csr_array(rows[:, :-1]), rows[:, -1] - rows[:, :-1] @ self._instance.existing

    def _slack(self, capacity: Floats | Ints) -> Floats:
        self._run.charge(work.ARRAY_PASS(self._cuts.size / 10) + work.GRAPH_PASS.call)
        return np.asarray(self._cuts @ np.r_[capacity, -1.0])

    def _partitions(self, slack: Floats) -> Floats:
        """Two cuts and their symmetric difference cross each edge twice or never, so half their sum rounds up."""
        tight, need = _least(slack, _PAIRED_CUTS, 1 - _VIOLATED), self._cuts[:, -1]
        one, other = tight[np.array(np.triu_indices(len(tight), 1))]
        triples = np.array([one, other, one ^ other])
        triples = triples[:, need[triples].sum(axis=0) % 2 == 1]
        chosen = _least(slack[triples].sum(axis=0), _PARTITIONS_PER_ROUND, 1 - _VIOLATED)
        return np.unique(np.ceil(self._cuts[triples[:, chosen]].sum(axis=0) / 2), axis=0)


def _least(values: Floats, count: int, below: float) -> Ints:
    found = np.flatnonzero(values < below)
    return found[np.argsort(values[found], kind="stable")[:count]]
