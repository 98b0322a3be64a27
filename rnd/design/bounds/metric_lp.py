"""The capacity formulation of point-to-point traffic: purchases alone, under rounded cut and metric rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design import work
from rnd.design.bounds.cuts.traffic_cuts import tight_cuts
from rnd.design.cases import Case
from rnd.design.generation import generate, solve_mip
from rnd.design.instance.traffic_translation import Metric
from rnd.design.models.multicommodity import MulticommodityModel
from rnd.design.models.purchases import Purchases
from rnd.design.recourse.base import Candidate, Master
from rnd.design.recourse.multicommodity import Multicommodity
from rnd.design.state import State
from rnd.mip import highs_backend
from rnd.mip.model import LinearModel, ModelBuilder
from rnd.mip.running import bound_by_model

_ROWS_PER_ROUND = 80
_TESTS_PER_ROUND = 12  # of cases
_MOST_SWEEPS = 150
_CUT_ROUNDS = 3  # before any routing test
_LARGEST_ENTRY = 64
_VIOLATED = 1e-4  # of a row's right-hand side
_KNOWN_ROWS = 500  # of those that the search has found
_ROWS_IN_MIP = 400
_STALL = (10, 2e-4)  # so many rounds that raise the bound by less than this share
_MOST_DIVISORS = 3
_TRIAL = (0.25, 3.0)  # without flows: its share of the turn, and the most seconds
_CLOSING = 0.5  # of the gap, which the trial must close to go on
_LARGEST_NEED = 2**50
_MOST_FLOWS = 12_000  # variables


def has_flows(recourse: Multicommodity) -> bool:
    """Whether the arc flows are few enough to stand in the LP, in place of the metric rows."""
    return recourse.size <= _MOST_FLOWS and not recourse.cases.has_contingencies


def _is_dominated(purchases: Purchases) -> Flags:
    """By variable: whether its edge, which has no limit, sells a larger item for no more."""
    size, price = purchases.capacity[:, None, :], purchases.table(purchases.cost)[:, None, :]
    is_larger = (
        (size > size.swapaxes(1, 2))
        & (price <= price.swapaxes(1, 2))
        & (size.swapaxes(1, 2) > 0)
        & (purchases.column >= 0)[:, None, :]
    )
    return np.asarray(
        (is_larger.any(axis=2) & np.isinf(purchases.instance.limit)[:, None])[purchases.edge, purchases.slot]
    )


class MetricLp:
    """An LP with whole rows on the purchases, and on a small instance with the arc flows too."""

    def __init__(self, state: State, recourse: Multicommodity) -> None:
        self._state, self._run, self._recourse, self._edges = state, state.run, recourse, recourse.edges
        self._purchases = purchases = Purchases(recourse.edges)
        self._size = purchases.capacity[purchases.edge, purchases.slot]
        self._upper = np.where(_is_dominated(purchases), 0, purchases.upper)
        sizes, counts = np.unique(self._size[self._size * self._upper > 0], return_counts=True)
        self._divisors = sizes[np.argsort(-counts, kind="stable")][:_MOST_DIVISORS]
        self._rows, self._needs = np.zeros((0, purchases.width)), np.zeros(0)
        self._point, self._router, self._rng = np.zeros(purchases.width), recourse.router(), state.run.rng.spawn(1)[0]
        self._suspects = [Case(recourse.order[0])]

    def strengthen(self, until: float) -> float:
        """Adds violated rows to the LP until its bound stalls, and returns its last value."""
        run, recourse, values = self._run, self._recourse, list[float]()
        self._router.load_kernels(wait=True)
        highs, stated = (
            highs_backend.load((base := self._with_rows(self._base(with_flows=has_flows(recourse)))).relaxed(), {}),
            0,
        )
        while run.before(until):
            metrics = self._cuts(capacity := self._capacity(self._point))
            if len(values) > _CUT_ROUNDS and not has_flows(recourse):
                metrics += self._metrics(capacity)
            recourse.metrics.extend(self._add(metrics, self._point))
            self._add(recourse.metrics[-_KNOWN_ROWS:], self._point)
            rows, needs = self._scaled(np.arange(stated, stated := len(self._needs)), len(base.cost))
            highs.addRows(len(needs), needs, needs + np.inf, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
            highs.setOptionValue("time_limit", highs.getRunTime() + max(run.remaining, 0.0))
            outcome = highs_backend.resolved(highs)
            run.charge(work.routing_lp(len(base.cost) + 10 * stated, outcome.iterations))
            if outcome.values is None:
                break
            self._point, values = outcome.values[: len(self._point)], [*values, float(base.cost @ outcome.values)]
            if len(values) > _STALL[0] and values[-1] <= values[-1 - _STALL[0]] * (1 + _STALL[1]):
                break
        chosen = np.argsort(self._rows @ self._point / self._needs, kind="stable")[:_ROWS_IN_MIP]
        self._rows, self._needs = self._rows[chosen], self._needs[chosen]
        bound_by_model(run, self._with_rows(base).relaxed())
        return max(values, default=0.0)

    def solve_mip(self, until: float) -> None:
        """Branches on the purchases alone, which is quick, or with the flows, from which the solver gets more cuts."""
        run, recourse, bound = self._run, self._recourse, self._run.best.bound or 0
        if has_flows(recourse) and not recourse.is_priced:
            self._branch_on_purchases(run.clock + min(_TRIAL[0] * (until - run.clock), _TRIAL[1]))
        if not has_flows(recourse) or (run.best.bound or 0) - bound > _CLOSING * (run.best.value - bound):
            self._branch_on_purchases(until)
        else:
            self._state.cases.add(map(Case, recourse.order))
            solve_mip(self._state, until, only_proving=True, strengthen=self._with_rows)

    def _branch_on_purchases(self, until: float) -> None:
        state, recourse = self._state, self._recourse

        def build() -> Master:
            start = self._purchases.point(state.incumbent.purchases - self._edges.existing)
            model = self._with_rows(self._base(with_flows=False))
            return Master(model, start if model.accepts(start, 1e-7) else None, self._whole_capacity)

        def examine(master: Master, values: Floats) -> bool:
            capacity, values = master.purchases(values), np.rint(values)
            if self._add(recourse.metrics[:], values) or self._add(self._cuts(capacity.astype(float)), values):
                return True
            recourse.metrics.extend(added := self._add(self._metrics(capacity), values))
            if not added:
                state.offer(Candidate(capacity, is_feasible=True))
            return bool(added)

        generate(state, build, examine, until, only_proving=True)

    def _capacity(self, point: Floats) -> Floats:
        return np.asarray(self._edges.existing + self._purchases.provides @ np.where(point > 1e-7, point, 0))

    def _whole_capacity(self, point: Floats) -> Ints:
        return np.rint(self._capacity(np.rint(point))).astype(np.int64)

    def _base(self, *, with_flows: bool) -> LinearModel:
        if with_flows:
            cases = [*map(Case, self._recourse.order)]
            return MulticommodityModel(self._recourse.translation, cases).to_buy(strong=True)
        self._purchases.add_to(builder := ModelBuilder())
        builder.rows(bought=sp.csr_array((0, self._purchases.width)))
        return builder.build()

    def _with_rows(self, model: LinearModel) -> LinearModel:
        model = replace(model, upper=np.r_[self._upper, model.upper[len(self._upper) :]])
        return model.with_rows(*self._scaled(np.arange(len(self._needs)), len(model.cost)))

    def _scaled(self, chosen: Ints, width: int) -> tuple[sp.csr_array, Floats]:
        """Some rows in their lowest terms, for a model whose first columns are the purchases."""
        rows, needs = self._rows[chosen].astype(np.int64), self._needs[chosen]
        divisor = np.gcd.reduce(rows, axis=1).clip(min=1)
        rows, needs = rows // divisor[:, None], -(-needs // divisor)
        scale = 2.0 ** np.floor(np.log2(rows.max(axis=1, initial=1) / _LARGEST_ENTRY)).clip(min=0)
        (matrix := sp.csr_array(rows / scale[:, None])).resize(len(chosen), width)
        return matrix, needs / scale

    def _add(self, metrics: list[Metric], point: Floats) -> list[Metric]:
        """Adds the most violated among the metrics' rows and their mixed-integer roundings. Returns those metrics."""
        if not metrics:
            return []
        lengths = np.array([metric.lengths for metric in metrics])
        need = np.array([metric.need for metric in metrics]) - lengths @ self._edges.existing
        owner = np.flatnonzero((need > 0) & (need < _LARGEST_NEED))
        need, lengths = need[owner, None], lengths[owner]
        rows = np.minimum(lengths[:, self._purchases.edge] * self._size, need)
        forms = [(rows, need)]
        for divisor in self._divisors:
            for whole in (np.full_like(need, divisor), divisor * lengths.max(axis=1, keepdims=True, initial=1)):
                rest = need - (np.ceil(need / whole) - 1) * whole
                forms.append((rows // whole * rest + np.minimum(rows % whole, rest), np.ceil(need / whole) * rest))
        rows, need = np.vstack([form[0] for form in forms]), np.concatenate([form[1][:, 0] for form in forms])
        lacking = need - rows @ point
        depth = np.where(lacking > _VIOLATED * need * point.any() * (point % 1).any(), lacking, 0)
        depth = (depth / np.maximum(np.linalg.norm(rows, axis=1), 1e-9)).reshape(len(forms), -1)
        best = np.argsort(-depth.max(axis=0), kind="stable")[
            : min(np.count_nonzero(depth.any(axis=0)), _ROWS_PER_ROUND)
        ]
        chosen = depth.argmax(axis=0)[best] * len(owner) + best
        new = np.unique(np.column_stack([rows[chosen], need[chosen]]), axis=0)
        self._rows, self._needs = np.vstack([self._rows, new[:, :-1]]), np.r_[self._needs, new[:, -1]]
        self._run.charge(work.ARRAY_PASS(5 * rows.size))
        return [metrics[at] for at in owner[best]]

    def _metrics(self, capacity: Floats | Ints) -> list[Metric]:
        """Metrics from the routing test, on the cases that failed last and a few others, or all if it is whole."""
        is_whole = capacity.dtype.kind == "i"
        recourse, router, found = self._recourse, self._router, []
        failing = [-1, *np.flatnonzero(recourse.translation.can_fail & (capacity > 0)).tolist()]
        count = len(recourse.order) * len(failing)
        others = (
            Case(recourse.order[at // len(failing)], failing[at % len(failing)])
            for at in self._rng.permutation(count)[: count if is_whole else _TESTS_PER_ROUND].tolist()
        )
        for case in dict.fromkeys([*self._suspects[:_TESTS_PER_ROUND], *others]):
            fits = (
                router.decide(case, capacity.astype(np.int64))
                if is_whole
                else router.fits(case, capacity, _MOST_SWEEPS)
            )
            if fits is False and (metric := router.violated_metric()) is not None:
                self._suspects = [case, *(other for other in self._suspects if other != case)]
                found.append(metric)
            if len(found) == _TESTS_PER_ROUND:
                break
        return found

    def _cuts(self, capacity: Floats) -> list[Metric]:
        module = float(self._divisors[0]) if len(self._divisors) else 1.0
        return tight_cuts(self._run, self._recourse.translation, capacity, module, 3 * _ROWS_PER_ROUND, self._rng)
