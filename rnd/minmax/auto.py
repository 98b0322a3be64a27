"""The default method."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.base.log import log
from rnd.engine.family import Method
from rnd.engine.run import Run
from rnd.minmax.columns import Relaxed, generate_columns
from rnd.minmax.job import Job
from rnd.minmax.mip import best_point, model_within, solve_whole
from rnd.minmax.problem import MinMaxFlow
from rnd.mip.polish import polish

_ROUNDINGS = 30
_PROVABLE = 30_000  # arcs that the reduced costs leave open x scenarios
_TINY, _TINY_MIP = 300, (0.2, 0.5)  # the same measure; a share of the time left, and the most seconds
_COLUMNS_SHARE, _ROUNDING_SHARE = 0.6, 0.2
_POLISHING_SHARE, _POLISHING_SECONDS, _POLISHED_PER_SECOND = 0.4, 2, 10_000  # before the whole MIP
_SHORTEST_MIP, _LONGEST_EXTRA, _SIZE_PER_SECOND = 0.25, 1.5, 20_000  # in polishing
_KEPT_WEIGHT, _SHIFTED_WEIGHT = 0.97, 0.03
_LEAST_DEARNESS, _LEAST_DISCOUNT = 0.1, 0.4  # so that neighbourhoods differ


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """Column generation for the bound, rounding, then MIPs: small ones to polish, and the whole one to prove."""

    name: ClassVar[str] = "auto"
    _is_published: ClassVar[bool] = False

    def _solve(self, problem: MinMaxFlow, run: Run) -> None:
        job = Job.begin(problem, run)
        log.info("column generation and rounding come first, since no scenario's own flow is proved best")
        relaxed = _relax_and_round(job)
        while job.move_anchor():
            relaxed = _relax_and_round(job)
        run.check()
        first, *rngs = run.rng.spawn(run.threads)

        def prove() -> None:
            lower, upper = _open_range(job, relaxed)
            if not rngs and (lower < upper).sum() * len(job.slopes) <= _TINY:
                solve_whole(job, model_within(job, lower, upper), until=run.after(*_TINY_MIP))
            if (lower < upper).sum() * len(job.slopes) > _PROVABLE or not rngs:
                _polish(
                    job,
                    relaxed,
                    run.after(_POLISHING_SHARE, _POLISHING_SECONDS + problem.costs.size / _POLISHED_PER_SECOND),
                    first,
                )
                lower, upper = _open_range(job, relaxed)
            if (lower < upper).sum() * len(job.slopes) <= _PROVABLE:
                log.info("the MIP follows, since reduced costs leave only %d arcs open", (lower < upper).sum())
                solve_whole(job, model_within(job, lower, upper))
                run.halt(run.stopped_by or "method")
            else:
                log.info("small MIPs polish the flow, since %d open arcs are too many to prove", (lower < upper).sum())
            _polish(job, relaxed, run.horizon, first)

        run.together(prove, *(partial(_polish, job, relaxed, run.horizon, rng) for rng in rngs))


def _relax_and_round(job: Job) -> Relaxed:
    with job.run.phase("column generation"):
        relaxed = generate_columns(job, job.run.after(_COLUMNS_SHARE))
    with job.run.phase("rounding"):
        _round(job, relaxed, job.run.after(_ROUNDING_SHARE))
    return relaxed


def _round(job: Job, relaxed: Relaxed, until: float) -> None:
    """The cheapest flow between floor and ceiling, with more weight each time on the scenarios that came out worst."""
    lower = np.maximum(np.floor(relaxed.flow * (1 - 1e-14) + 1e-9).astype(np.int64), job.lower)
    upper = np.minimum(np.ceil(relaxed.flow * (1 + 1e-14) - 1e-9).astype(np.int64), job.upper)
    weights = relaxed.weights
    for _ in range(_ROUNDINGS):
        flow = job.cheapest(weights @ job.slopes, lower, upper)[0]
        job.offer(flow)
        if not job.run.before(until):
            return
        weights = _KEPT_WEIGHT * weights + _SHIFTED_WEIGHT * (np.arange(len(weights)) == job.values(flow).argmax())


def _open_range(job: Job, relaxed: Relaxed) -> tuple[Ints, Ints]:
    """The bounds that every flow as good as the best one keeps."""
    room = (job.best_value - relaxed.bound) * (1 + 1e-6) + 1e-9 * abs(relaxed.bound) + 1e-13 * job.span
    reach = np.floor(np.minimum(room / np.maximum(np.abs(relaxed.reduced_cost), 1e-200), 2**60)).astype(np.int64)
    reach[relaxed.reduced_cost == 0] = 2**60
    return np.maximum(relaxed.cheapest - reach, job.lower), np.minimum(relaxed.cheapest + reach, job.upper)


def _polish(job: Job, relaxed: Relaxed, until: float, rng: np.random.Generator) -> None:
    model = model_within(job, *_open_range(job, relaxed))
    movable = np.flatnonzero(model.part(model.upper - model.lower, "flow"))
    dearness = np.abs(relaxed.reduced_cost[movable])
    dearness += _LEAST_DEARNESS * np.median(dearness) if len(movable) else 0

    def neighbourhood(point: Floats, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Arcs with little reduced cost, most of which form the LP's tree, may move a few units."""
        freed = movable[np.argsort(dearness * rng.uniform(_LEAST_DISCOUNT, 1, len(movable)), kind="stable")[:size]]
        reach = np.zeros(len(point))
        reach[freed], reach[model.columns("worst")] = rng.choice([1, 2, 4, 1e9]), np.inf
        return point - reach, point + reach

    fractional = int((np.abs(relaxed.flow - np.rint(relaxed.flow)) > 1e-6).sum())
    polish(
        job.run,
        model,
        partial(best_point, job, model),
        lambda values: job.offer_rounded(model.part(values, "flow")),
        neighbourhood,
        size=max(fractional, int((np.abs(relaxed.reduced_cost[movable]) < 1e-9).sum())) + 10,
        seconds=_SHORTEST_MIP + min(len(movable) * len(job.slopes) / _SIZE_PER_SECOND, _LONGEST_EXTRA),
        until=until,
        rng=rng,
    )
