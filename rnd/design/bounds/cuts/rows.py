"""Valid inequalities on the edges' total capacities."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Floats, Ints
from rnd.design.instance.instance import Instance
from rnd.mip.model import LinearModel

_LEAST_VIOLATION = 0.05


class Rows(NamedTuple):
    """The inequalities matrix @ x ≥ need, with no negative coefficient."""

    matrix: sp.csr_array
    need: Floats

    @classmethod
    def none(cls, edge_count: int) -> Rows:
        return cls(sp.csr_array((0, edge_count)), np.zeros(0))

    @classmethod
    def stack(cls, parts: Iterable[Rows]) -> Rows:
        matrices, needs = zip(*parts, strict=True)
        return cls(sp.vstack(matrices, format="csr"), np.concatenate(needs))

    @property
    def height(self) -> int:
        return len(self.need)

    def take(self, positions: Ints) -> Rows:
        return Rows(self.matrix[positions], self.need[positions])

    def joined(self, groups: sp.csr_array, need: Floats) -> Rows:
        """For each group (a 0/1 row over these rows), a row that counts each of their edges once."""
        matrix = groups @ self.matrix
        matrix.data[:] = 1
        return Rows(matrix, need)

    def nearly_tight(self, capacity: Floats, within: float) -> Rows:
        return self.take(np.flatnonzero((self.slack(capacity) < within) & (self.need > 0)))

    def slack(self, capacity: Floats | Ints) -> Floats:
        return self.matrix @ capacity - self.need

    def beyond(self, existing: Ints) -> Rows:
        """The same rows on new capacity alone."""
        return Rows(self.matrix, -self.slack(existing))

    def widened(self, width: int) -> sp.csr_array:
        """The matrix, for a model that has more columns after these."""
        return sp.csr_array((self.matrix.data, self.matrix.indices, self.matrix.indptr), shape=(self.height, width))

    def added_to(self, model: LinearModel) -> LinearModel:
        return model.with_rows(self.widened(len(model.cost)), self.need)

    def distinct(self) -> Rows:
        weights = np.random.default_rng(0).integers(1, 2**36, self.matrix.shape[1]).astype(float)
        return self.take(np.sort(np.unique(self.matrix @ weights + 1j * self.need, return_index=True)[1]))

    def most_violated(self, capacity: Floats | Ints, most: int) -> Rows:
        """The violated rows that are furthest from the point, which favours short ones."""
        violation = -self.slack(capacity)
        violated = np.flatnonzero(violation > _LEAST_VIOLATION)
        length = np.sqrt(self.matrix.power(2).sum(axis=1))[violated]
        return self.take(violated[np.argsort(-violation[violated] / np.maximum(length, 1), kind="stable")[:most]])


def cut_rows(instance: Instance, sets: sp.csr_array) -> Rows:
    """The paper's cut-set inequalities for some sets of nodes (0/1 rows): each cut must carry its largest balance."""
    need = np.abs(sets @ instance.balances.T).max(axis=1, initial=0)
    matrix = sp.csr_array(abs(sets @ instance.incidence), dtype=float)
    matrix.eliminate_zeros()
    return Rows(matrix, need.astype(float))
