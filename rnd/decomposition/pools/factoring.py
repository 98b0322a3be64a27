"""A pool from all scenarios at once: their flows are a product of weights and paths, and this factors it.

Paths are added one by one where most is unexplained, and dropped again once the others can do their work.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.decomposition.core.dag import Dag, Route
from rnd.decomposition.pools.factor_moves import Fit, seed, sweep
from rnd.decomposition.pools.linear_algebra import principal_mixes, product
from rnd.decomposition.pools.untangling import MOST_LIFTED, Stretches, untangle
from rnd.engine import jit
from rnd.engine.run import Run
from rnd.engine.xorshift import new_state

_STEPS_PER_WORK = 1.2e9
_EXACT = 1e-12  # a loss, in which every error is relative
_SEEDS = 10  # edges tried for each new path
_SMALL_FLOW = 0.5  # of the median; an error counts relative to its edge's flow plus this
_SHAKEN_SCENARIOS = 5
_KNOTS, _TRIES, _REACH = 6, 30, 14  # in one move; at each; and the most nodes to either side
_MOST_MIXES = 60
_FAINT = 0.3  # of the second strongest mix; fainter ones may be noise, and are not raised in full
_WIDE = 0.3  # the half-width, relative to the flow, from which an interval's middle says little
_SHAKING, _UNTANGLING = 0.3, 0.4  # chances, in a reshuffle
_SHAKEN_PATHS, _SHAKE, _SWEEPS_AFTER_SHAKING = 0.3, 0.2, 6
_LEAST_DISCOUNT = 0.4  # on a path's worth, in choosing one to drop
_TRIFLE, _LEAST_MISFIT = 0.03, 0.05
_WORTHWHILE, _SETTLED = 1e-2, 0.98  # of the loss


class _Saved(NamedTuple):
    loss: float
    residual: Floats
    edges: Ints
    length: Ints
    weight: Floats


class _Whitening(NamedTuple):
    """What all scenarios have in common drowns what tells paths apart, so this weighs their principal mixes alike."""

    fit: Fit
    target: Floats
    back: Floats  # scenario by mix

    @classmethod
    def of(cls, plain: Fit) -> _Whitening:
        importance = plain.importance.mean(axis=0)
        left, values, mixed = principal_mixes(plain.residual * np.sqrt(importance), _MOST_MIXES)
        scale = np.hypot(values, _FAINT * values[min(1, len(values) - 1)] + 1e-6 * values[0])
        target = np.ascontiguousarray(mixed / scale[:, None] / np.sqrt(importance))
        fit = plain._replace(
            residual=target.copy(),
            importance=np.tile(importance, (len(target), 1)),
            weight=np.zeros((len(plain.weight), len(target))),
            least_weight=-np.inf,
        )
        return cls(fit, target, left * scale)


class Factors:
    def __init__(self, run: Run, dag: Dag, most: int, rng: np.random.Generator) -> None:
        self._run, self._dag, self._rng, self.most = run, dag, rng, most
        self._upper = np.where(dag.upper == dag.plenty, np.inf, dag.upper)
        half = (np.minimum(self._upper, 2 * dag.lower + 1) - dag.lower) / 2
        self._target = np.ascontiguousarray(dag.lower + half * (dag.lower > 0))
        size = self._target + _SMALL_FLOW * float(np.median(self._target[self._target > 0]))
        width = np.minimum((self._upper - dag.lower) / 2, size)
        self._fit = Fit(
            tail=np.array(dag.tail),
            head=np.array(dag.head),
            importance=np.ascontiguousarray(1 / (size**2 + (width / _WIDE) ** 2)),
            residual=self._target.copy(),
            edges=np.zeros((most + 1, dag.node_count), dtype=np.int64),
            length=np.zeros(most + 1, dtype=np.int64),
            weight=np.zeros((most + 1, dag.scenario_count)),
            misfit=np.zeros(dag.edge_count),
            price=np.zeros(dag.edge_count),
            distance=np.zeros(dag.node_count),
            via=np.zeros(dag.node_count, dtype=np.int64),
            spare=np.zeros((2, dag.node_count), dtype=np.int64),
            least_weight=0.0,
            work=np.zeros(1, dtype=np.int64),
        )
        self._plain, self._importance = self._fit, self._fit.importance.copy()
        self._whitening = _Whitening.of(self._plain)
        run.charge(2e-9 * dag.lower.size * min(dag.scenario_count, _MOST_MIXES))
        self._stretches = Stretches(
            np.searchsorted(dag.tail, np.arange(dag.node_count)),
            np.zeros_like(self._fit.edges),
            np.zeros_like(self._fit.length),
            np.zeros_like(self._fit.length),
            np.zeros_like(self._fit.length),
            np.zeros(MOST_LIFTED, dtype=np.int64),
            np.zeros((MOST_LIFTED, dag.node_count), dtype=np.int64),
            np.zeros(MOST_LIFTED, dtype=np.int64),
            new_state(rng),
        )
        jit.load(run, untangle, self._fit, self._stretches, 0, 0, 0, 0)
        jit.load(run, sweep, self._fit, 0, 0)
        jit.load(run, seed, self._fit, 0, 0)
        self.count = 0
        self.loss = self._swept(0)

    @property
    def paths(self) -> list[Route]:
        fit = self._fit
        return [tuple(fit.edges[path, : fit.length[path]].tolist()) for path in range(self.count)]

    @property
    def weights(self) -> Floats:
        """Scenario by path."""
        weights = self._fit.weight[: self.count].T
        return product(self._whitening.back, weights).clip(min=0) if self.is_whitened else weights

    @property
    def stray_share(self) -> float:
        """The share of needed flows that the fit misses by more than half their interval's width and a trifle."""
        whitening, residual, lower = self._whitening, self._fit.residual, self._dag.lower
        load = product(whitening.back, whitening.target - residual) if self.is_whitened else self._target - residual
        self._run.charge((1e-8 + 4e-10 * len(residual)) * lower.size)
        allowed = np.maximum(np.minimum(self._upper - lower, lower) / 2, _TRIFLE * lower) + 0.5
        return float(
            np.count_nonzero((load < lower - allowed) | (load > self._upper + allowed)) / np.count_nonzero(lower)
        )

    @property
    def is_whitened(self) -> bool:
        return self._fit is not self._plain

    def whiten(self, on: bool) -> None:
        """Goes on with the same paths, on the whitened flows or on the flows as they are."""
        if on == self.is_whitened or self._dag.scenario_count == 1:
            return
        back = self._whitening.back
        weights = product((back / np.square(back).sum(axis=0)).T, self.weights) if on else self.weights
        self._fit, target = (self._whitening.fit, self._whitening.target) if on else (self._plain, self._target)
        self._fit.weight[: self.count], self._fit.residual[:] = weights.T, target
        for path, column in zip(self.paths, weights.T, strict=True):
            self._fit.residual[:, path] -= column[:, None]
        self.loss = self._swept(2)

    def grow(self) -> None:
        """Adds a path, and drops any that have come to be worth less than half as much."""
        before = self.loss
        self._add()
        gain = before - self.loss
        while self.count > 1 and self.drop(gain / 2):
            gain /= 2

    def drop(self, allowed: float) -> bool:
        """Drops a path of little use, unless the loss then rises by more than is allowed."""
        saved = self._saved()
        self._remove(int((self._worth() * self._rng.uniform(_LEAST_DISCOUNT, 1, self.count)).argmin()))
        self.loss = self._swept(2)
        return self.loss <= saved.loss + allowed or self._restore(saved)

    def reshuffle(self) -> bool:
        """Shakes the fit and lets it settle. Returns whether that paid, and goes back if it did harm."""
        saved = self._saved()
        # Few scenarios hardly tell paths apart, so there a slightly wrong weight can hold a fit back.
        if self._rng.random() * self._dag.scenario_count < _SHAKEN_SCENARIOS and self._rng.random() < _SHAKING:
            self._shake_weights()
        elif self._rng.random() < _UNTANGLING:
            self._untangle()
        else:
            self._replace_paths()
        return self.loss < saved.loss * (1 - _WORTHWHILE) if self.loss <= saved.loss else self._restore(saved)

    def sharpen(self) -> None:
        """Makes badly fitted edges count for less, so that a few wrong turns do not bend all weights."""
        if not self.is_whitened:
            fit = self._fit
            misfit = (self._importance * fit.residual**2).sum(axis=0) + _EXACT
            fit.importance[:] = self._importance / np.sqrt(misfit / misfit.mean() + _LEAST_MISFIT)
            self.loss = self._swept(1)

    def _untangle(self) -> None:
        fit, rng, last = self._fit, self._rng, self._dag.node_count - 1
        self._swept(0)
        for edge in rng.choice(len(fit.misfit), _KNOTS, p=_shares(fit.misfit**2)).tolist():
            before, after = rng.integers(1, _REACH, 2).tolist()
            first = max(int(fit.tail[edge]) - before, 0)
            untangle(fit, self._stretches, self.count, first, min(int(fit.tail[edge]) + after, last), _TRIES)
        self.loss = self._swept(1)

    def _shake_weights(self) -> None:
        fit, rng = self._fit, self._rng
        for path in np.flatnonzero(rng.random(self.count) < _SHAKEN_PATHS):
            change = fit.weight[path] * np.maximum(rng.normal(0, _SHAKE, len(fit.weight[path])), -1)
            fit.weight[path] += change
            fit.residual[:, fit.edges[path, : fit.length[path]]] -= change[:, None]
        self.loss = self._swept(_SWEEPS_AFTER_SHAKING)

    def _replace_paths(self) -> None:
        """Takes out a few that pass where the fit is bad."""
        fit, rng = self._fit, self._rng
        self._swept(0)
        edge = rng.choice(len(fit.misfit), p=_shares(fit.misfit))
        routes = [fit.edges[path, : fit.length[path]] for path in range(self.count)]
        blame = np.array([fit.misfit[route].mean() * (4 if edge in route else 1) for route in routes])
        taken = rng.choice(self.count, min(int(rng.integers(1, 4)), self.count), False, _shares(blame**2))
        for path in sorted(taken, reverse=True):
            self._remove(path)
        for _ in taken:
            self._add(rounds=0)
        self.loss = self._swept(3)

    def settle(self) -> None:
        """Sweeps until that gains no more."""
        while self.loss > _EXACT and not self._run.done:
            before, self.loss = self.loss, self._swept(2)
            if self.loss > _SETTLED * before:
                return

    def _add(self, rounds: int = 2) -> None:
        fit, trial, best = self._fit, self.most, -1.0
        lacking = (fit.importance * np.maximum(fit.residual, fit.least_weight) ** 2).sum(axis=0)
        for edge in self._rng.choice(len(lacking), _SEEDS, p=_shares(lacking)).tolist():
            if (gain := seed(fit, trial, edge)) > best:
                best = gain
                self._move(trial, self.count)
        fit.residual[:, fit.edges[self.count, : fit.length[self.count]]] -= fit.weight[self.count, :, None]
        self.count += 1
        self.loss = self._swept(rounds)

    def _remove(self, path: int) -> None:
        fit = self._fit
        fit.residual[:, fit.edges[path, : fit.length[path]]] += fit.weight[path, :, None]
        self.count -= 1
        self._move(self.count, path)

    def _move(self, path: int, slot: int) -> None:
        for table in (self._fit.edges, self._fit.length, self._fit.weight):
            table[slot] = table[path]

    def _worth(self) -> Floats:
        """What the loss would rise by without each path, if nothing else changed."""
        fit = self._fit
        masses = np.array([fit.importance[:, list(path)].sum(axis=1) for path in self.paths])
        return (masses * fit.weight[: self.count] ** 2).sum(axis=1)

    def _swept(self, rounds: int) -> float:
        loss = sweep(self._fit, self.count, rounds)
        self._run.charge(1e-4 + (self._fit.work[0] + 3 * self._fit.residual.size) / _STEPS_PER_WORK)
        self._fit.work[0] = 0
        return loss

    def _saved(self) -> _Saved:
        fit, count = self._fit, self.count
        return _Saved(
            self.loss,
            fit.residual.copy(),
            fit.edges[:count].copy(),
            fit.length[:count].copy(),
            fit.weight[:count].copy(),
        )

    def _restore(self, saved: _Saved) -> bool:
        """Returns False, for a move that has failed."""
        fit, self.count, self.loss = self._fit, len(saved.length), saved.loss
        fit.residual[:] = saved.residual
        fit.edges[: len(saved.length)], fit.length[: len(saved.length)], fit.weight[: len(saved.length)] = saved[2:]
        return False


def _shares(amounts: Floats) -> Floats:
    return (amounts := amounts + 1e-300 + 1e-9 * amounts.max()) / amounts.sum()
