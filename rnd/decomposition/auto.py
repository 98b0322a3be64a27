"""The default method."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from rnd.decomposition.ccg import generate
from rnd.decomposition.core.job import Job
from rnd.decomposition.kit import KIT
from rnd.decomposition.problem import Decomposition
from rnd.decomposition.search.by_scenario import SeparateSearch
from rnd.engine.family import Method
from rnd.engine.run import Run

_MOST_LISTED = 3000  # paths
_TINY = 150  # paths x scenarios
_SMALL_COMPACT = 3000  # edges x slots
_FIRST_SCENARIOS = 5
_LARGE = 200  # edges
_COMPILE_SECONDS = 4


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """Bounds from flows, routings from a search, and a MIP only for what those leave open."""

    name: ClassVar[str] = "auto"

    def _solve(self, problem: Decomposition, run: Run) -> None:
        job = Job.begin(problem, run)
        run.kernels.kit, run.kernels.stand_in = KIT, lambda _: _stand_in(job)
        (_solve_pool if job.pooled else _solve_separately)(job)


def _stand_in(job: Job) -> None:
    """The MIPs need no compiled code."""
    run = job.run
    run.kernels.stand_in = None
    if job.pooled:
        _prove_pool(job, run.after(1, _COMPILE_SECONDS))
    elif job.dag.edge_count * job.most_paths() <= _SMALL_COMPACT:
        generate(job, threads=1, until=run.after(1, _COMPILE_SECONDS))


def _solve_pool(job: Job) -> None:
    run, dag = job.run, job.dag
    if dag.path_count * dag.scenario_count <= _TINY:
        _prove_pool(job, run.after(0.5))
    if dag.edge_count < _LARGE:
        SeparateSearch(job).solve(run.after(0.1))
    run.check()
    from rnd.decomposition.pools.from_factors import SharedPaths
    from rnd.decomposition.pools.search import improve_pool, shrink_pool

    rngs = run.rng.spawn(run.threads)
    shared = [SharedPaths(job, rng) for rng in rngs]

    def search(lane: int, until: float) -> None:
        improve_pool(job, shared, lane, until, rngs[lane])

    def prove_then_search() -> None:
        few = dag.scenario_count <= 2 * _FIRST_SCENARIOS
        if dag.edge_count >= _LARGE:
            search(0, run.after(0.3, 20))
            SeparateSearch(job).solve(run.after(0.05, 3))
        _prove_pool(job, run.after((0.9 if few else 0.4) if run.threads > 1 else (0.6 if few else 0.2)))
        search(0, run.horizon)

    if dag.edge_count < _LARGE:
        shrink_pool(job, run.after(0.3, 0.5 + dag.lower.size / 2000), rngs[0])
    run.together(prove_then_search, *(partial(search, lane, run.horizon) for lane in range(1, run.threads)))


def _solve_separately(job: Job) -> None:
    """On a large graph, paths that the scenarios share are often the shortest routing of each as well."""
    run = job.run
    if job.dag.edge_count < _LARGE:
        SeparateSearch(job).solve()
        return
    SeparateSearch(job).solve(run.after(0.02, 0.2))
    run.check()
    from rnd.decomposition.pools.from_factors import SharedPaths

    until = run.after(0.25, 2 + job.dag.lower.size / 5000)
    run.together(*(partial(SharedPaths(job, rng).search, until) for rng in run.rng.spawn(run.threads)))
    SeparateSearch(job).solve()


def _prove_pool(job: Job, until: float) -> None:
    if job.dag.path_count <= _MOST_LISTED:
        generate(job, threads=1, listed=job.dag.all_paths(), first=_FIRST_SCENARIOS, until=until)
    elif job.dag.edge_count * job.most_paths() <= _SMALL_COMPACT:
        generate(job, threads=1, until=until)
