"""The failure that hurts a path flow most: greedily, or by the interdiction MIP (1)."""

import math

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Floats
from rnd.base.checkpoints import Stopped
from rnd.engine.run import Run
from rnd.failure.graph import Event, Graph, PathFlow
from rnd.failure.problem import FailureSet
from rnd.mip.model import ModelBuilder, Request
from rnd.mip.running import search_model

_NOISE = 0.85, 1  # so that greedy attacks differ


class Attacker:
    def __init__(self, graph: Graph, flow: PathFlow) -> None:
        self._uses = graph.matrix(list(flow)).T.tocsr()
        self._weights = np.array(list(flow.values()), dtype=float)
        self.total = math.fsum(self._weights)

    def loss(self, failed: FailureSet) -> float:
        return math.fsum(self._weights[self._uses[list(failed)].sum(axis=0) > 0])

    def surviving(self, failed: FailureSet) -> float:
        return math.fsum(self._weights[self._uses[list(failed)].sum(axis=0) == 0])

    def greedy(self, event: Event, rng: np.random.Generator | None = None) -> FailureSet:
        """Exact for listed sets. With `rng`, near ties are broken at random."""
        if event.sets:
            return min(event.sets, key=self.surviving)
        left, failed, first = self._weights.copy(), [], self._uses.indptr
        for arcs, count in event.budgets:
            bias = arcs * (1 if rng is None else rng.uniform(*_NOISE, len(arcs)))
            while count and (gain := (self._uses @ left) * bias).any():
                failed.append(arc := int(gain.argmax()))
                left[self._uses.indices[first[arc] : first[arc + 1]]] = 0
                count -= 1
        return tuple(sorted(failed))

    def worst(self, run: Run, event: Event) -> FailureSet:
        """Proved worst: by the greedy choice where no arcs could take more, else by the MIP."""
        failed, load = self.greedy(event), self._uses @ self._weights
        most = sum(np.sort(load[arcs])[::-1][:count].sum() for arcs, count in event.budgets)
        least = max(self.total * (1 - 1e-13) - most, 0)
        return failed if event.sets or self.surviving(failed) <= least * (1 + 1e-9) else self.by_mip(run, event)

    def by_mip(self, run: Run, event: Event, penalty: Floats | None = None) -> FailureSet:
        """`penalty` is the paper's perturbation: a charge for each arc that fails."""
        failed = self.greedy(event)
        if event.sets:
            return failed
        if penalty is not None:
            return self._solve(run, event, self.total, penalty)
        # The solver's tolerances must be small beside what survives, which is known only afterwards.
        scale = math.inf
        while 0 < (left := self.surviving(failed)) < scale / 100:
            failed, scale = min(self._solve(run, event, left, None), failed, key=self.surviving), left
        return failed

    def _solve(self, run: Run, event: Event, scale: float, penalty: Floats | None) -> FailureSet:
        arcs = np.flatnonzero((np.diff(self._uses.indptr) > 0) & np.any([among for among, _ in event.budgets], axis=0))
        if not len(arcs):
            return ()
        builder, unit = ModelBuilder(), scale / 1e5
        builder.variables(
            "fails", len(arcs), cost=0 if penalty is None else penalty[arcs] / unit, upper=1, integer=True
        )
        builder.variables("survives", len(self._weights), cost=np.minimum(self._weights, 2 * scale) / unit, upper=1)
        builder.rows(fails=self._uses[arcs].T, survives=sp.eye_array(len(self._weights)), lower=1)
        for among, count in event.budgets:
            builder.rows(fails=among[arcs].astype(float), upper=count)
        model = builder.build()
        outcome = search_model(run, model, Request(thorough=False), until=math.inf)
        run.count("interdiction_mips")
        if outcome.status != "optimal" or outcome.values is None:
            raise Stopped
        return tuple(arcs[model.part(outcome.values, "fails") > 0.5].tolist())
