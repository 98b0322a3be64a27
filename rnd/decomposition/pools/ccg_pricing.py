"""Column-and-constraint generation where the compact master is too large: the local search prices its paths."""

from rnd.decomposition.core.dag import Routing
from rnd.decomposition.core.job import Job, Part
from rnd.decomposition.models.subproblems import on_paths
from rnd.decomposition.search.by_scenario import Scenario, SeparateSearch

_MOST_FOR_MASTER, _MOST_FOR_SUBPROBLEM = 5.0, 1.0  # seconds or work units, while scenarios are still being added
_FIRST_SHARE, _MASTER_SHARE, _SUBPROBLEMS_SHARE = 0.1, 0.08, 0.08  # of the time left
_SCENARIO_SEARCH = 0.1  # seconds or work units


def generate_by_search(job: Job, needed: list[int]) -> None:
    """A scenario that the plan does not serve keeps a routing of its own, so every round ends with a solution."""
    run, count = job.run, job.dag.scenario_count
    SeparateSearch(job).solve(run.after(_FIRST_SHARE, _MOST_FOR_MASTER) if job.pooled else 0)
    routings = list(job.routings)
    while not run.done:
        run.count("iterations")
        run.details["scenarios"] = list(needed)
        has_all = len(needed) == count
        with run.phase("master"):
            plan = _master(
                job, needed, routings, run.horizon if has_all else run.after(_MASTER_SHARE, _MOST_FOR_MASTER)
            )
        if has_all:
            return
        for q, routing in zip(needed, plan, strict=True):
            routings[q] = routing
        job.offer(list(routings))
        with run.phase("sub-problems"):
            unserved = _serve_others(job, needed, routings)
        job.offer(list(routings))
        # A round costs a search whatever it adds, so the master grows by half each time.
        needed += (unserved or [q for q in range(count) if q not in needed])[: 1 + len(needed) // 2]


def _master(job: Job, needed: list[int], routings: list[Routing], until: float) -> list[Routing]:
    part = Part(job, needed, routings)
    if job.pooled:
        from rnd.decomposition.pools.from_factors import SharedPaths
        from rnd.decomposition.pools.search import improve_pool

        improve_pool(part, [SharedPaths(part, job.run.rng)], 0, until, job.run.rng)
    else:
        SeparateSearch(part).solve(until)
    return part.routings


def _serve_others(job: Job, needed: list[int], routings: list[Routing]) -> list[int]:
    """Puts in the routings that the plan allows. Returns the scenarios that it fails or makes heavier, worst first."""
    run, plan = job.run, [routings[q] for q in needed]
    (paths, weight), pool = job.size(plan), sorted(set().union(*plan))
    enough = weight if job.problem.weight_cost else job.dag.plenty * max(paths, 1)
    others, end = [q for q in range(job.dag.scenario_count) if q not in needed], run.after(_SUBPROBLEMS_SHARE)
    served: set[int] = set()

    def serve(q: int) -> None:
        until, found = min(end, run.clock + _MOST_FOR_SUBPROBLEM), None
        if not job.pooled:
            scenario = Scenario(Part(job, [q], routings), 0, run.rng.spawn(1)[0])
            if not scenario.reaches(paths, enough) and run.before(until):
                scenario.search(paths, enough, min(_SCENARIO_SEARCH, until - run.clock))
            found = scenario.lightest_known(paths)[1] if scenario.reaches(paths, enough) else None
        elif routings[q].keys() <= set(pool):
            found = routings[q]
        elif run.before(until):
            found = on_paths(run, job.dag.only([q]), pool, enough=enough, until=until).routing
        if found is not None:
            routings[q] = found
            served.update([q] * (sum(found.values()) <= enough))

    run.for_each(serve, others)
    return sorted(set(others) - served, key=lambda q: -job.cost(len(routings[q]), sum(routings[q].values())))
