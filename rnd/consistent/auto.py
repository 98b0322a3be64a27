"""The default method."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.base.log import log
from rnd.consistent.dynamic_program import TooManyLabels, solve_on_tree
from rnd.consistent.excess_first import send_excess_first
from rnd.consistent.formulation import as_loads, as_point, load_model
from rnd.consistent.job import Job
from rnd.consistent.mip import culprits, solve_whole
from rnd.consistent.problem import ConsistentFlow
from rnd.consistent.structure import has_unique_ends, series_parallel_tree
from rnd.engine.family import Method
from rnd.engine.run import Run
from rnd.mip.model import LinearModel, Request
from rnd.mip.polish import polish
from rnd.mip.running import bound_by_model

_QUICK_LABELS = 300_000
_PROVABLE = 20_000  # arcs x scenarios
_REPAIRS = 60
_RELUCTANCE, _MORE_RELUCTANCE = (10, 13), 5
_REPAIR_SHARE, _ROUNDING_SHARE = 0.1, 0.15  # of the time left
_TINY, _TINY_MIP = 500, (0.2, 0.5)  # variables; a share, and the most seconds
_POLISHING_SHARE, _POLISHING_SECONDS, _POLISHED_PER_SECOND = 0.2, 0.3, 2000  # before the whole MIP
_WINDOW, _WINDOW_SECONDS = 40, 1.5  # nodes
_PROMISING = 0.1  # a reduced cost, in typical costs


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """The dynamic program where it is quick. Otherwise the LP, its loads rounded and repaired, then MIPs."""

    name: ClassVar[str] = "auto"
    _is_published: ClassVar[bool] = False

    def _solve(self, problem: ConsistentFlow, run: Run) -> None:
        job = Job.begin(problem, run)
        if has_unique_ends(problem):
            log.info("the excess is sent first, since there is one source and one sink")
            send_excess_first(job)
        run.check()
        if tree := series_parallel_tree(problem.network):
            log.info("the dynamic program is tried, since the graph is series-parallel")
            with suppress(TooManyLabels):
                solve_on_tree(job, tree, _QUICK_LABELS)
                return
        log.info("the LP is rounded and MIPs follow, since nothing quicker has proved the optimum")
        with run.phase("repair"):  # so that there is something to show if the LP is slow
            repair_loads(job, np.min(job.own_flows, axis=0)[problem.fixed], run.after(_REPAIR_SHARE))
        model = load_model(problem, job.balances, run.best.value)
        small = job.balances.shape[0] * problem.network.edge_count <= _PROVABLE
        with run.phase("relaxation"):
            relaxed = bound_by_model(run, model.relaxed(), Request(interior=not small, threads=run.threads))
        if relaxed.status == "infeasible" and run.best.solution is None:
            job.declare_infeasible(culprits(job))
        elif relaxed.values is None or relaxed.duals is None:
            solve_whole(job, model, threads=run.threads)
        else:
            with run.phase("rounding"):
                _round(job, model, relaxed.values, run.after(_ROUNDING_SHARE))
            _improve(job, model, relaxed.values, model.cost - model.matrix.T @ relaxed.duals, small=small)


def _round(job: Job, model: LinearModel, values: Floats, until: float) -> None:
    """Rounds to the nearest; and rounds each scenario's whole flow, which keeps the loads in balance."""
    problem = job.problem
    repair_loads(job, as_loads(problem, model, values), until)
    flow = np.zeros(problem.network.edge_count)
    flow[problem.fixed] = model.part(values, "load")
    for balance, flow[~problem.fixed] in zip(job.balances, model.part(values, "flow"), strict=True):
        if not job.run.before(until):
            return
        lower, upper = (
            np.maximum(np.floor(flow + 1e-6), 0).astype(np.int64),
            np.minimum(np.ceil(flow - 1e-6), problem.capacity),
        )
        if (rounded := job.router.within(balance, lower, np.maximum(upper, lower))) is not None:
            repair_loads(job, rounded[problem.fixed], until)


def repair_loads(job: Job, loads: Ints, until: float) -> None:
    """A scenario that cannot carry the loads changes them as little as it can. Arcs that keep changing get dearer."""
    reluctance = job.run.rng.integers(*_RELUCTANCE, len(loads))
    for _ in range(_REPAIRS):
        if (failed := job.offer(loads)) is None or not job.run.before(until):
            return
        changed = job.router.nearest_loads(job.problem.balances[failed], loads, reluctance)
        reluctance, loads = reluctance + _MORE_RELUCTANCE * (changed != loads), changed


def _improve(job: Job, model: LinearModel, relaxed: Floats, reduced_cost: Floats, *, small: bool) -> None:
    run = job.run
    if run.best.solution is None:
        solve_whole(job, model, threads=run.threads)
        return
    first, *rngs = run.rng.spawn(run.threads)
    improve = partial(_polish, job, model, relaxed, reduced_cost)

    def prove() -> None:
        if small:
            if len(relaxed) < _TINY:
                solve_whole(job, model, until=run.after(*_TINY_MIP))
            improve(run.after(_POLISHING_SHARE, _POLISHING_SECONDS + len(relaxed) / _POLISHED_PER_SECOND), first)
            solve_whole(job, model)
            run.halt(run.stopped_by or "method")
        improve(math.inf, first)

    run.together(prove, *(partial(improve, math.inf, rng) for rng in rngs))


def _polish(
    job: Job, model: LinearModel, relaxed: Floats, reduced_cost: Floats, until: float, rng: np.random.Generator
) -> None:
    problem, network = job.problem, job.problem.network
    arc = model.point(
        load=np.flatnonzero(problem.fixed), flow=np.tile(np.flatnonzero(~problem.fixed), len(job.balances))
    ).astype(np.int64)
    typical = float(problem.cost[problem.cost <= job.run.best.value].mean())
    graph = network.to_igraph()
    loads = np.flatnonzero(problem.fixed)

    def best() -> Floats:
        return as_point(problem, model, job.run.best.solution.flows[job.scenarios])

    def neighbourhood(point: Floats, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Near an arc whose load is off the LP's, whatever the LP finds nearly as good may move."""
        off = np.abs(model.part(point - relaxed, "load")) + 1e-3
        centre = network.tail[rng.choice(loads, p=off / off.sum())]
        near = np.zeros(network.node_count, dtype=bool)
        near[
            np.argsort(
                graph.distances(int(centre), weights=problem.cost + 1e-3 * typical, mode="all")[0], kind="stable"
            )[:size]
        ] = True
        promising = (np.abs(reduced_cost) <= _PROMISING * typical / len(job.balances)) | (
            np.abs(point - relaxed) > 1e-6
        )
        reach = np.where(
            (near[network.tail] & near[network.head])[arc] & promising, np.where(model.integer, 2, np.inf), 0
        )
        reach[model.columns("worst")] = np.inf
        return point - reach, point + reach

    def offer(values: Floats) -> None:
        if job.run.best.beaten_by(float(model.cost @ values) * (1 + 1e-9)):
            job.offer(as_loads(problem, model, values))

    polish(job.run, model, best, offer, neighbourhood, size=_WINDOW, seconds=_WINDOW_SECONDS, until=until, rng=rng)
