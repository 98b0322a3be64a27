"""Tests whether capacities carry a case's traffic, and else finds a metric inequality that they violate."""

from __future__ import annotations

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design import work
from rnd.design.cases import Case
from rnd.design.instance.traffic_translation import Metric, Routing, TrafficTranslation
from rnd.design.kernels.traffic import shifting
from rnd.design.models.multicommodity import MulticommodityModel
from rnd.engine import jit
from rnd.engine.run import Run
from rnd.graphs.heap import new_heap
from rnd.graphs.shortest_paths import Paths
from rnd.mip import highs_backend

_FIRST_SWEEPS = 4
_SWEEP_GROWTH, _MOST_AT_A_TIME = 1.4, 30
_MOST_SPARE = 64  # times the room that the paths take
_SWEEPS_BEFORE_LP = 600

_SHARPENING = 6  # more sweeps after a proof, which leave the overloads on fewer edges
_GRADES = (1, 2, 3, 4, 6, 12, 60, 2000, 200_000)  # the greatest lengths that are tried, since small ones round better


class Router:
    """One thread's paths, which stay warm from each case and design to the next."""

    def __init__(self, run: Run, translation: TrafficTranslation, start: Routing) -> None:
        self._run, self._translation, instance = run, translation, translation.instance
        nodes, arcs, shape = instance.node_count, len(translation.channel), (len(translation.source), shifting.SLOTS)
        self._sources, self._commodity = np.unique(translation.source, return_inverse=True)
        self._state = shifting.Shifts(
            graph=instance.adjacency,
            channel=translation.channel,
            first_pair=translation.source.searchsorted(np.arange(nodes + 1)),
            target=translation.target,
            start=np.zeros(shape, dtype=np.int64),
            length=np.zeros(shape, dtype=np.int64),
            share=np.zeros(shape),
            arena=np.zeros(0, dtype=np.int64),
            counters=np.zeros(3, dtype=np.int64),
            is_open=np.zeros(arcs, dtype=bool),
            price=np.ones(arcs),
            room=np.zeros(arcs),
            excess=np.zeros(arcs),
            weight=np.zeros(arcs),
            distance=np.zeros(nodes),
            via=np.zeros(nodes, dtype=np.int64),
            heap=new_heap(arcs, float),
            mark=np.zeros(arcs, dtype=np.int64),
            changed=np.zeros(2 * nodes, dtype=np.int64),
        )
        self._case, self._outcome, self._overloads = Case(0), shifting.FITS, np.zeros(arcs)
        self._spare = 2
        self.restart(start)

    def load_kernels(self, *, wait: bool) -> bool:
        run, state = self._run, self._state
        is_ready = jit.prepare(run, wait, shifting.shift, state, state.target, 0)
        return jit.prepare(run, wait, shifting.all_distances, state, state.target, state.share) and is_ready

    def restart(self, routing: Routing) -> None:
        """Goes on from these paths."""
        (pair, (first, arcs), share), state = routing, self._state
        slot = np.arange(len(pair)) - pair.searchsorted(pair)
        state.length[:], state.share[:], state.counters[shifting.USED], fit = 0, 0, len(arcs), slot < shifting.SLOTS
        for table, values in ((state.start, first[:-1]), (state.length, np.diff(first)), (state.share, share)):
            table[pair[fit], slot[fit]] = values[fit]
        self._state = state._replace(
            arena=np.pad(arcs, (0, self._spare * (len(arcs) + len(state.target) + len(state.distance))))
        )

    @property
    def routing(self) -> Routing:
        state = self._state
        pair, slot = np.nonzero(state.share)
        first = np.r_[0, np.cumsum(lengths := state.length[pair, slot])]
        arcs = state.arena[np.arange(first[-1]) + np.repeat(state.start[pair, slot] - first[:-1], lengths)]
        return Routing(pair, Paths(first, arcs), state.share[pair, slot])

    def prefer(self, price: Floats) -> None:
        """Sets the edges' prices by which paths are chosen where overloads do not decide."""
        self._state.price[:] = np.repeat(price / (price.mean() if price.any() else 1), 2)

    def fits(self, case: Case, capacity: Ints | Floats, most_sweeps: int) -> bool | None:
        """Whether the traffic fits in total capacities, or None if so many sweeps do not tell."""
        state, self._case, sweeps = self._state, case, float(_FIRST_SWEEPS)
        state.room[:] = np.repeat(capacity, 2)
        state.is_open[:] = self._translation.usable(*case) & (state.room > 0)
        while most_sweeps > 0:
            self._run.check()
            self._outcome = self._shift(int(sweeps))
            self._overloads = np.maximum(state.excess, 0)
            if self._outcome != shifting.OVERLOADED or self._is_violated(self._overloads):
                return self._outcome == shifting.FITS
            most_sweeps, sweeps = most_sweeps - int(sweeps), min(_SWEEP_GROWTH * sweeps, _MOST_AT_A_TIME)
        return None

    def _shift(self, sweeps: int) -> int:
        amounts = self._translation.amounts[self._case.scenario]
        while (outcome := shifting.shift(self._state, amounts, sweeps)) == shifting.IS_FULL:
            self._spare, sweeps = min(2 * self._spare, _MOST_SPARE), (sweeps + 1) // 2
            self.restart(self.routing)
        self._charge()
        return outcome

    def decide(self, case: Case, capacity: Ints) -> bool | None:
        """As `fits`, with an LP for the close calls. None means that even its tolerances leave it open."""
        if (fits := self.fits(case, capacity, _SWEEPS_BEFORE_LP)) is not None:
            return fits
        arcs = MulticommodityModel(self._translation, [case], self._state.is_open)
        highs = highs_backend.load(
            model := arcs.least_overload(capacity), {"time_limit": max(self._run.remaining, 0.0)}
        )
        outcome = highs_backend.resolved(highs)
        self._run.charge(work.routing_lp(len(model.cost), outcome.iterations))
        if outcome.values is None or outcome.duals is None:
            return None
        self._overloads = arcs.channel_prices(outcome.duals)
        if self._is_violated(self._overloads):
            return False
        if (routing := arcs.routing(outcome.values)) is not None:
            self.restart(routing)
        return self.fits(case, capacity, _SWEEPS_BEFORE_LP)

    def violated_metric(self) -> Metric | None:
        """An inequality that the capacities violate, after a test that said no."""
        translation, is_open = self._translation, self._state.is_open
        if self._outcome >= 0:
            reach = self._distances(np.where(is_open, 0.0, np.inf), translation.source[[self._outcome]])
            return self._cut(np.isfinite(reach[0]), self._case)
        overloads = self._overloads
        if self._shift(_SHARPENING) == shifting.OVERLOADED:
            sharper = np.maximum(self._state.excess, 0)
            overloads = sharper if self._is_violated(sharper) else overloads
        for grade in _GRADES:
            if self._is_violated(lengths := np.rint(overloads * (grade / overloads.max()))):
                return self._metric(self._lifted(lengths), self._case)
        return None

    def _cut(self, part: Flags, case: Case) -> Metric:
        """The inequality for the traffic that leaves a set of nodes."""
        origin = self._translation.instance.adjacency.origin
        leaves = part[origin] > part[origin[np.arange(len(origin)) ^ 1]]
        return self._metric(np.bincount(self._translation.channel, leaves, len(origin)).astype(float), case)

    def _is_violated(self, lengths: Floats) -> bool:
        """Whether lengths by channel prove that the last test's traffic does not fit."""
        translation, state = self._translation, self._state
        far = self._distances(np.where(state.is_open, lengths[translation.channel], np.inf), self._sources)
        amounts = translation.amounts[self._case.scenario]
        need = amounts @ np.where(amounts > 0, far[self._commodity, translation.target], 0)
        return bool(need > (lengths @ state.room) * (1 + 1e-9))

    def _lifted(self, lengths: Floats) -> Floats:
        """Gives each edge without capacity the least length at which it is no short cut."""
        translation, is_open = self._translation, self._state.is_open
        far = self._distances(np.where(is_open, lengths[translation.channel], np.inf), self._sources)
        wanted, horizon = np.flatnonzero(translation.amounts[self._case.scenario]), np.zeros(len(far))
        np.maximum.at(horizon, self._commodity[wanted], far[self._commodity[wanted], translation.target[wanted]])
        far, origin = np.minimum(far, horizon[:, None]), translation.instance.adjacency.origin
        closed = np.flatnonzero(translation.usable(*self._case) & ~is_open)
        np.maximum.at(
            lengths, translation.channel[closed], (far[:, origin[closed ^ 1]] - far[:, origin[closed]]).max(0)
        )
        return lengths

    def _metric(self, lengths: Floats, case: Case) -> Metric:
        """The inequality of lengths by channel, for the worst of the scenarios with the case's outages."""
        translation, works = self._translation, self._translation.usable(*case)
        far = self._distances(np.where(works, lengths[translation.channel], np.inf), self._sources)
        far = np.nan_to_num(far[self._commodity, translation.target], posinf=0)
        is_alike = [edges == translation.outages[case.scenario] for edges in translation.outages]
        lengths = lengths * (np.bincount(translation.channel, works, len(works)) > 0)
        return Metric(lengths.reshape(-1, 2).sum(axis=1), float((translation.amounts @ far)[is_alike].max()))

    def _distances(self, weight: Floats, sources: Ints) -> Floats:
        self._state.weight[:] = weight
        shifting.all_distances(self._state, sources, far := np.empty((len(sources), len(self._state.distance))))
        self._charge()
        return far

    def _charge(self) -> None:
        self._run.charge(work.SHIFTING(self._state.counters[shifting.EFFORT]))
        self._state.counters[shifting.EFFORT] = 0
