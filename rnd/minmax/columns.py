"""The LP by column generation over whole flows: the master weighs the scenarios, and a min-cost flow prices."""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from rnd.arrays import Floats, Ints
from rnd.minmax.job import Job
from rnd.mip.warm import WarmLp

_SMOOTHING = 0.7


class Relaxed(NamedTuple):
    flow: Floats
    """A mix of whole flows that is nearly best."""
    weights: Floats
    bound: float
    reduced_cost: Floats
    """A flow is worse than `bound` by at least this for each unit that it is off `cheapest`."""
    cheapest: Ints


def generate_columns(job: Job, until: float) -> Relaxed:
    run, count = job.run, len(job.offsets)
    master = _Master(job)
    for flow in job.own_flows:
        master.add(flow)
    best, smoothing = _price(job, np.full(count, 1 / count)), _SMOOTHING
    master.add(best.cheapest)
    while (solved := master.solve()) and run.before(until):
        value, weights = solved
        if value - best.bound <= max(1e-7 * abs(value), 0.05 * (run.best.step or 0)):
            break
        priced = _price(job, smoothing * best.weights + (1 - smoothing) * weights)
        rose = priced.bound > best.bound
        best = priced if rose else best
        if weights @ job.values(priced.cheapest) < value - 1e-9 * abs(value) and master.add(priced.cheapest):
            smoothing = _SMOOTHING
        elif smoothing or rose:
            smoothing = max(smoothing - 0.35, 0)  # the smoothed weights missed; move towards the master's
        else:
            break
    run.details["columns"] = len(master.flows)
    return best._replace(flow=master.mix())


def _price(job: Job, weights: Floats) -> Relaxed:
    flow, least, reduced = job.cheapest(weights @ job.problem.costs)
    used = np.flatnonzero(flow)
    rounding = 1e-14 * float(weights @ (np.abs(job.problem.costs[:, used]) @ flow[used] + np.abs(job.offsets)))
    bound = least - float(weights @ job.offsets) - rounding
    job.run.charge(1e-9 * job.problem.costs.size)
    job.run.best.offer_bound(bound)
    job.offer(flow)
    return Relaxed(flow.astype(float), weights, bound, reduced, flow)


class _Master:
    def __init__(self, job: Job) -> None:
        self._job, self._lp, count = job, WarmLp(job.run), len(job.offsets)
        self.flows: list[sp.csr_array] = []
        self._seen: set[bytes] = set()
        self._shares = np.ones(1)
        # Values are measured from a typical one, so that the LP's tolerances suit any size of cost.
        values = job.values(job.own_flows[0])
        self._origin, self._unit = float(values.mean()), float(np.ptp(values) or abs(values[0]) or 1) / 1000
        self._lp.add_rows(np.zeros((count, 0)), upper=0)
        self._lp.add_rows(np.zeros((1, 0)), lower=1, upper=1)
        self._lp.add_columns(np.r_[-np.ones(count), 0][:, None], cost=1, lower=-math.inf)

    def add(self, flow: Ints) -> bool:
        values = self._job.values(flow)
        if values.tobytes() in self._seen:
            return False
        self._seen.add(values.tobytes())
        self.flows.append(sp.csr_array(flow[None]))
        self._lp.add_columns(np.r_[(values - self._origin) / self._unit, 1][:, None], cost=0)
        return True

    def solve(self) -> tuple[float, Floats] | None:
        outcome = self._lp.solve()
        if outcome.values is None or outcome.duals is None:
            return None
        self._shares, weights = np.maximum(outcome.values[1:], 0), np.maximum(-outcome.duals[:-1], 0)
        return self._origin + self._unit * outcome.values[0], weights / weights.sum()

    def mix(self) -> Floats:
        return self._shares @ sp.vstack(self.flows[: len(self._shares)]) / self._shares.sum()
