"""The default method."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from rnd.decomposition.ccg import generate
from rnd.decomposition.job import Job
from rnd.decomposition.problem import Decomposition
from rnd.decomposition.separate import SeparateSearch
from rnd.problem import Method
from rnd.run import Run

_MOST_LISTED = 3000  # paths
_TINY = 150  # paths x scenarios
_SMALL_COMPACT = 3000  # edges x slots
_FIRST_SCENARIOS = 5


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """Bounds from flows, routings from a search, and a MIP only for what those leave open."""

    name: ClassVar[str] = "auto"

    def _solve(self, problem: Decomposition, run: Run) -> None:
        job = Job.begin(problem, run)
        if not job.pooled:
            SeparateSearch(job).solve()
            return
        if job.dag.path_count * job.dag.scenario_count <= _TINY:
            _prove_pool(job, run.after(0.5))
        SeparateSearch(job).solve(run.after(0.1))
        run.check()
        from rnd.decomposition.pooling import shrink_pool

        first, *rngs = run.rng.spawn(run.threads)
        shrink_pool(job, run.after(0.3, 0.5 + job.dag.lower.size / 2000), first)

        def prove_then_search() -> None:
            few = job.dag.scenario_count <= 2 * _FIRST_SCENARIOS
            _prove_pool(job, run.after((0.9 if few else 0.4) if rngs else (0.6 if few else 0.2)))
            shrink_pool(job, run.horizon, first)

        run.together(prove_then_search, *(partial(shrink_pool, job, run.horizon, rng) for rng in rngs))


def _prove_pool(job: Job, until: float) -> None:
    if job.dag.path_count <= _MOST_LISTED:
        generate(job, threads=1, listed=job.dag.all_paths(), first=_FIRST_SCENARIOS, until=until)
    elif job.dag.edge_count * job.most_paths() <= _SMALL_COMPACT:
        generate(job, threads=1, until=until)
