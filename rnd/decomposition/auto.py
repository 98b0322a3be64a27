"""The default method."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from rnd.base.log import log
from rnd.decomposition.ccg import generate
from rnd.decomposition.core.job import Job
from rnd.decomposition.kernel_set import KERNEL_SET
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
# How the time left is shared: a share, and perhaps the most seconds. A size is edges x scenarios.
_TINY_PROOF, _SEPARATE_FIRST = 0.5, 0.1
_LARGE_SEARCH_FIRST, _LARGE_SEPARATE, _LARGE_GLANCE = (0.3, 20), (0.05, 3), (0.02, 0.2)
_PROOF_ALONE, _PROOF_IN_COMPANY = (0.2, 0.6), (0.4, 0.9)  # with many scenarios, and with few
_SHRINKING_SHARE, _SHRINKING_SECONDS, _SHRUNK_PER_SECOND = 0.3, 0.5, 2000
_FACTORING_SHARE, _FACTORING_SECONDS, _FACTORED_PER_SECOND = 0.25, 2, 5000


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """Bounds from flows, routings from a search, and a MIP only for what those leave open."""

    name: ClassVar[str] = "auto"
    _is_published: ClassVar[bool] = False

    def _solve(self, problem: Decomposition, run: Run) -> None:
        job = Job.begin(problem, run)
        run.kernels.kernel_set, run.kernels.fallback = KERNEL_SET, lambda _: _fallback(job)
        if job.pooled:
            log.info("one pool is searched for, since the scenarios share their paths")
        else:
            log.info("each routing is searched for alone, since only the longest and the heaviest count")
        (_solve_pool if job.pooled else _solve_separately)(job)


def _fallback(job: Job) -> None:
    """The MIPs need no compiled code."""
    run = job.run
    run.kernels.fallback = None
    if job.pooled:
        _prove_pool(job, run.after(1, _COMPILE_SECONDS))
    elif job.dag.edge_count * job.most_paths() <= _SMALL_COMPACT:
        generate(job, threads=1, until=run.after(1, _COMPILE_SECONDS))


def _solve_pool(job: Job) -> None:
    run, dag = job.run, job.dag
    if dag.path_count * dag.scenario_count <= _TINY:
        _prove_pool(job, run.after(_TINY_PROOF))
    if dag.edge_count < _LARGE:
        SeparateSearch(job).solve(run.after(_SEPARATE_FIRST))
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
            search(0, run.after(*_LARGE_SEARCH_FIRST))
            SeparateSearch(job).solve(run.after(*_LARGE_SEPARATE))
        _prove_pool(job, run.after((_PROOF_IN_COMPANY if run.threads > 1 else _PROOF_ALONE)[few]))
        search(0, run.horizon)

    if dag.edge_count < _LARGE:
        shrink_pool(job, run.after(_SHRINKING_SHARE, _SHRINKING_SECONDS + dag.lower.size / _SHRUNK_PER_SECOND), rngs[0])
    run.together(prove_then_search, *(partial(search, lane, run.horizon) for lane in range(1, run.threads)))


def _solve_separately(job: Job) -> None:
    """On a large graph, paths that the scenarios share are often the shortest routing of each as well."""
    run = job.run
    if job.dag.edge_count < _LARGE:
        SeparateSearch(job).solve()
        return
    SeparateSearch(job).solve(run.after(*_LARGE_GLANCE))
    run.check()
    from rnd.decomposition.pools.from_factors import SharedPaths

    until = run.after(_FACTORING_SHARE, _FACTORING_SECONDS + job.dag.lower.size / _FACTORED_PER_SECOND)
    run.together(*(partial(SharedPaths(job, rng).search, until) for rng in run.rng.spawn(run.threads)))
    SeparateSearch(job).solve()


def _prove_pool(job: Job, until: float) -> None:
    if job.dag.path_count <= _MOST_LISTED:
        log.info("the MIP chooses among listed paths, since there are only %d", job.dag.path_count)
        generate(job, threads=1, listed=job.dag.all_paths(), first=_FIRST_SCENARIOS, until=until)
    elif job.dag.edge_count * job.most_paths() <= _SMALL_COMPACT:
        log.info("the compact MIP is tried, since it is small")
        generate(job, threads=1, until=until)
