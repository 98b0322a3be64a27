"""The neighbourhood of capacities for point-to-point traffic, searched against metric inequalities."""

import math
from typing import Literal

import numpy as np

from rnd.base.arrays import Ints
from rnd.design import work
from rnd.design.bounds.cuts.traffic_cuts import tight_cuts
from rnd.design.cases import Case
from rnd.design.instance.traffic_translation import Metric
from rnd.design.kernels.stepped.state import Steps
from rnd.design.kernels.traffic import metric_cover
from rnd.design.lns.walk import Cooling, Schedule, Setting, Walk
from rnd.design.recourse.base import Candidate, Plan
from rnd.design.recourse.multicommodity import Multicommodity
from rnd.design.state import State
from rnd.engine import jit
from rnd.engine.xorshift import new_state

_MOST_ROWS = 1500
_FEW_EDGES = 150  # up to which the pool can learn enough inequalities
_STRIDES = 24  # to a typical load, where capacity is sold by the unit
_MOST_SWEEPS = 60
_QUICK_LP = 3000  # flow variables
_UNTESTED_SHARE = 0.3  # of a call
_FREE_SHARE = 0.3  # of a cooling, at least
_CUTS_AT_A_TIME = 10
_LONGEST_PAUSE = 32  # failures between looks for cuts
_FAILURES_TO_ANCHOR = 20  # in a row
_FAILURES_TO_RETURN = 3
_COVER_HEAT = (0.15, 0.02)  # at the start and the end, in typical steps
_COVER_COOLING = work.Linear(0.1, 0.01)  # by edge


def recourse_of(state: State) -> Multicommodity:
    assert isinstance(state.recourse, Multicommodity)
    return state.recourse


def typical_step(recourse: Multicommodity, plan: Plan) -> float:
    is_bought = plan.purchases > recourse.edges.existing
    return float(recourse.edges.opening_cost[is_bought].sum()) / max(int(is_bought.sum()), 1) or plan.cost / 100


class MetricWalk(Walk):
    """Routes the capacities that meet the pool and beat the best plan. Each that fails adds an inequality.

    Where the pool cannot learn enough for that, the walk raises capacities until they pass. From then on every move is
    routed, and it stays by its last feasible design.
    """

    @staticmethod
    def supports(state: State) -> bool:
        if not isinstance(recourse := state.recourse, Multicommodity):
            return False
        return state.cases.has_contingencies or (not recourse.is_priced and recourse.edges.edge_count <= _FEW_EDGES)

    @staticmethod
    def load(state: State, *, wait: bool) -> bool:
        cover = _empty_cover(recourse := recourse_of(state), recourse.edges.existing, 1, state.run.rng)
        is_ready = jit.prepare(state.run, wait, metric_cover.anneal_capacities, cover, 0.0, 0.0, 0)
        return recourse.router().load_kernels(wait=wait) and is_ready

    def __init__(self, state: State, setting: Setting) -> None:
        self._state, self._recourse, self._router = state, (recourse := recourse_of(state)), recourse.router()
        self._cover = _empty_cover(recourse, setting.plan.purchases, _MOST_ROWS, setting.rng)
        self._known, self._suspects = max(len(recourse.metrics) - _MOST_ROWS, 0), [Case(recourse.order[0])]
        self._found: Candidate | None = None
        self._record, self._failures, self._wait, self._pause = math.inf, 0, 0, 1
        self._stage: Literal["free", "restoring", "anchored"] = "free"
        stake = max(typical_step(recourse, setting.plan), float(np.mean(recourse.edges.cost * self._cover.stride)))
        hot, cold = (heat * stake for heat in _COVER_HEAT)
        self.schedule = Schedule(hot, cold, _COVER_COOLING(recourse.edges.edge_count), spread=(-1.0, 1.0))

    def advance(self, cooling: Cooling, until: float, rng: np.random.Generator, threads: int) -> bool:
        run, recourse, cover, best = self._state.run, self._recourse, self._cover, self._state.incumbent
        for metric in recourse.metrics[self._known : (known := len(recourse.metrics))]:
            self._add(metric)
        self._record = min(recourse.translation.cost(best.purchases - recourse.edges.existing), self._record)
        self._known, (effort, moves) = known, cover.counters[[metric_cover.EFFORT, metric_cover.MOVES]].tolist()
        temperature, steps = cooling.temperature(run.clock), work.METRIC_MOVES.steps_in(cooling.call_work)
        elapsed = (run.clock - cooling.began) / max(cooling.ends - cooling.began, 1e-9)
        if self._stage == "free":
            metric_cover.anneal_capacities(cover, temperature, 0.0, int(steps * _UNTESTED_SHARE))
        goal = self._record * (1 - 1e-9) if self._stage == "free" else math.inf
        is_wanted = metric_cover.anneal_capacities(cover, temperature, goal, steps * (self._stage != "restoring"))
        run.charge(work.METRIC_MOVES(cover.counters[metric_cover.EFFORT] - effort))
        run.count("moves", int(cover.counters[metric_cover.MOVES]) - moves)
        if not is_wanted:
            return self._stage != "restoring"
        if fits := self._test(recourse.edges.existing + cover.installed):
            cover.anchor[:], self._failures = cover.installed, 0
            self._stage = "free" if self._stage == "free" else "anchored"
            return True
        self._failures += 1
        self._look_for_cuts(rng)
        if self._stage == "free" and self._failures > _FAILURES_TO_ANCHOR and elapsed > _FREE_SHARE:
            self._stage = "restoring"
        elif self._stage == "anchored" and (fits is None or self._failures >= _FAILURES_TO_RETURN):
            self._go_to(cover.anchor)
        elif fits is None:  # any more capacity makes it a less close call
            self._go_to(cover.installed + cover.stride * (rng.random(len(cover.most)) < 2 / len(cover.most)))
        return True

    def _go_to(self, loads: Ints) -> None:
        cover, self._failures = self._cover, 0
        installed, cover.paid[:] = self._recourse.edges.steps.step(np.minimum(loads, cover.most))
        cover.slack[:] += (installed - cover.installed) @ cover.lengths
        cover.installed[:] = installed

    def _look_for_cuts(self, rng: np.random.Generator) -> None:
        """Adds violated cuts, which are stronger than the test's inequalities. It looks less often as they run out."""
        recourse, self._wait = self._recourse, self._wait - 1
        if self._wait <= 0 and recourse.edges.edge_count <= 2 * _FEW_EDGES:
            capacity = (recourse.edges.existing + self._cover.installed).astype(float)
            cuts = tight_cuts(self._state.run, recourse.translation, capacity, 1.0, _CUTS_AT_A_TIME, rng)
            found = {cut.lengths.tobytes(): cut for cut in cuts if cut.lengths @ capacity < cut.need}
            recourse.metrics.extend(found.values())
            self._wait = self._pause = (
                max(self._pause // 2, 1) if len(found) > _CUTS_AT_A_TIME else min(2 * self._pause, _LONGEST_PAUSE)
            )

    def _test(self, capacity: Ints) -> bool | None:
        """Routes every case, those first that failed last. Returns None if it could not decide."""
        recourse, router, cost = self._recourse, self._router, float(self._cover.paid.sum())
        routings, is_record = list(self._state.incumbent.flows), cost < self._record * (1 - 1e-9)
        is_exact = is_record and recourse.case_size <= _QUICK_LP
        self._state.run.count("routing tests")
        for is_suspect, cases in ((True, self._suspects), (False, recourse.cases_of(routings))):
            for case in cases:
                fits = router.decide(case, capacity) if is_exact else router.fits(case, capacity, _MOST_SWEEPS)
                if not fits:
                    self._suspects = [case, *(other for other in self._suspects if other != case)]
                    if (metric := None if fits is None else router.violated_metric()) is None:
                        return None
                    recourse.metrics.append(metric)
                    return False
                if case.failed < 0 and not is_suspect and (is_record or recourse.cases.has_contingencies):
                    routings[case.scenario] = router.routing
        if is_record:
            self._found, self._record = Candidate(capacity, routings), cost
        return True

    def _add(self, metric: Metric) -> None:
        cover, row = self._cover, int(self._cover.counters[metric_cover.ROWS])
        if row < _MOST_ROWS:
            cover.counters[metric_cover.ROWS] += 1
        else:
            row = int(cover.last_use.argmin())
        cover.lengths[:, row] = cover.by_row[row] = metric.lengths
        cover.slack[row] = metric.lengths @ (self._recourse.edges.existing + cover.installed) - metric.need
        cover.last_use[row] = cover.counters[metric_cover.MOVES]

    def improvement(self) -> Candidate | None:
        found, self._found = self._found, None
        return found


def _empty_cover(recourse: Multicommodity, loads: Ints, rows: int, rng: np.random.Generator) -> metric_cover.Cover:
    edges, count = recourse.edges, recourse.edges.edge_count
    installed, paid = edges.steps.step(bought := loads - edges.existing)
    stride = np.where(
        edges.steps.size[:, -1] > 0, max(bought.sum() // max(np.count_nonzero(bought), 1) // _STRIDES, 1), 1
    )
    return metric_cover.Cover(
        graph=edges.adjacency,
        steps=Steps.of(edges),
        most=edges.steps.step(edges.ceiling - edges.existing)[0],
        stride=stride,
        installed=installed,
        paid=paid,
        anchor=installed.copy(),
        lengths=np.zeros((count, rows)),
        by_row=np.zeros((rows, count)),
        slack=np.zeros(rows),
        last_use=whole_zeros(rows),
        blocker=whole_zeros(count),
        gain=np.zeros(count),
        offer=whole_zeros(count),
        lowered=whole_zeros(count),
        saved_installed=installed.copy(),
        saved_slack=np.zeros(rows),
        violated=whole_zeros(metric_cover.MOST_LOOKED_AT + 1),
        counters=whole_zeros(3),
        random=new_state(rng),
    )


def whole_zeros(count: int) -> Ints:
    return np.zeros(count, dtype=np.int64)
