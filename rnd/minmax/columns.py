"""The LP by column generation over whole flows: the master weighs the scenarios, and a min-cost flow prices."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Floats, Ints, float_below
from rnd.minmax.job import Job
from rnd.mip.warm import WarmLp

_SMOOTHING = 0.7


class Relaxed(NamedTuple):
    flow: Floats
    """A mix of whole flows that is nearly best."""
    weights: Floats
    bound: float
    """Measured from the job's base."""
    reduced_cost: Floats
    """A flow is worse than `bound` by at least this for each unit that it is off `cheapest`."""
    cheapest: Ints


def generate_columns(job: Job, until: float) -> Relaxed:
    run, count = job.run, len(job.slopes)
    master = _Master(job)
    for flow in job.own_flows:
        if ((job.lower <= flow) & (flow <= job.upper)).all():
            master.add(flow)
    best, smoothing = _price(job, np.full(count, 1 / count)), _SMOOTHING
    master.add(best.cheapest)
    while (solved := master.solve()) and run.before(until):
        value, weights = solved
        if value - best.bound <= max(1e-7 * min(abs(value + job.base), job.span), 0.05 * (run.best.step or 0)):
            break
        priced = _price(job, smoothing * best.weights + (1 - smoothing) * weights)
        rose = priced.bound > best.bound
        best = priced if rose else best
        if weights @ job.values(priced.cheapest) < value - 1e-9 * job.span and master.add(priced.cheapest):
            smoothing = _SMOOTHING
        elif smoothing or rose:
            smoothing = max(smoothing - _SMOOTHING / 2, 0)  # the smoothed weights missed; move towards the master's
        else:
            break
    run.details["columns"] = len(master.flows)
    return best._replace(flow=master.mix())


def _price(job: Job, weights: Floats) -> Relaxed:
    weights = np.floor(weights * 2.0**52) / 2.0**52  # so that their sum is exactly 1
    weights[weights.argmax()] += 1 - weights.sum()
    flow, least, reduced = job.cheapest(weights @ job.slopes, job.lower, job.upper)
    sizes = (weights @ np.abs(job.slopes)) @ np.maximum(job.upper - job.anchor, job.anchor - job.lower)
    rounding = 2.0**-52 * (len(weights) + 1) * float(sizes - weights @ job.at_anchor)
    bound = least + Fraction(float(weights @ job.at_anchor)) - Fraction(rounding)
    job.run.charge(2e-9 * job.slopes.size)
    job.run.best.offer_bound(job.base + bound)
    job.offer(flow)
    return Relaxed(flow.astype(float), weights, float_below(bound), reduced, flow)


class _Master:
    def __init__(self, job: Job) -> None:
        self._job, self._lp, count = job, WarmLp(job.run), len(job.slopes)
        self.flows: list[sp.csr_array] = []
        self._seen: set[bytes] = set()
        self._shares = np.ones(1)
        self._unit = job.span / 1000  # to suit the LP's tolerances
        self._lp.add_rows(np.zeros((count, 0)), upper=0)
        self._lp.add_rows(np.zeros((1, 0)), lower=1, upper=1)
        self._lp.add_columns(np.r_[-np.ones(count), 0][:, None], cost=1, lower=-math.inf)

    def add(self, flow: Ints) -> bool:
        values = self._job.values(flow)
        if values.tobytes() in self._seen:
            return False
        self._seen.add(values.tobytes())
        self.flows.append(sp.csr_array(flow[None]))
        self._lp.add_columns(np.r_[values / self._unit, 1][:, None], cost=0)
        return True

    def solve(self) -> tuple[float, Floats] | None:
        outcome = self._lp.solve()
        if outcome.values is None or outcome.duals is None:
            return None
        self._shares, weights = np.maximum(outcome.values[1:], 0), np.maximum(-outcome.duals[:-1], 0)
        return self._unit * outcome.values[0], weights / weights.sum()

    def mix(self) -> Floats:
        return self._shares @ sp.vstack(self.flows[: len(self._shares)]) / self._shares.sum()
