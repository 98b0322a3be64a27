"""Routes a new scenario under a plan that is already made."""

import time
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from rnd.decomposition.core.dag import Route
from rnd.decomposition.core.job import Job
from rnd.decomposition.family import FAMILY
from rnd.decomposition.models.subproblems import on_paths
from rnd.decomposition.problem import MORE_ADJUSTABLE, STRICT, Decomposition, DecompositionSolution
from rnd.decomposition.search.by_scenario import Scenario
from rnd.engine.family import Method
from rnd.engine.run import Run
from rnd.engine.watchdog import checked_settings, execute
from rnd.errors import InputError, VerificationError
from rnd.mip.solvers import check_solver
from rnd.paths import Path
from rnd.result import Result

_SEARCH_BEFORE_MIP = 0.2  # seconds or work units


def serve(
    problem: Decomposition,
    plan: Result | DecompositionSolution,
    lower: Any,
    upper: Any = None,
    *,
    node_lower: Any = None,
    node_upper: Any = None,
    subpaths: Any = None,
    time_limit: float | None = 60,
    solver: str = "highs",
) -> Result:
    """The lightest routing of a new scenario: with an MA plan's number of paths, or on an LA plan's pool.

    The paths are `result.solution.routings[0]`, and `result.objective` is their total weight, which may be
    more than the plan's. The status is `infeasible` if the plan cannot serve the scenario.

    Parameters
    ----------
    problem, plan
        An MA or LA problem, and a result for it or a solution.
    lower, upper
        The new scenario's bounds by edge.
    node_lower, node_upper
        Its bounds on nodes. The problem's do not carry over.
    subpaths
        Its own. The problem's common ones hold too.
    time_limit, solver
        As for `rnd.solve`.

    Examples
    --------
    >>> import rnd
    >>> problem = rnd.Decomposition(rnd.Network([("s", "t")] * 2), [5, 2], [5, 2], robustness="less-adjustable")
    >>> rnd.decomposition.serve(problem, rnd.solve(problem), lower=[1, 3]).objective
    4
    """
    began = time.monotonic()
    solution = plan.solution if isinstance(plan, Result) else plan
    if not isinstance(problem, Decomposition) or problem.robustness == STRICT:
        raise InputError("problem: expected a more-adjustable or less-adjustable Decomposition")
    if not isinstance(solution, DecompositionSolution):
        raise InputError("plan: expected a solved result of this problem")
    try:
        FAMILY.evaluate(problem, solution)
    except VerificationError as error:
        raise InputError(f"plan: not a solution of this problem: {error}") from None
    alone = Decomposition(
        problem.network,
        [lower],
        [upper],
        source=problem.source,
        sink=problem.sink,
        path_cost=0,
        weight_cost=1,
        node_lower=node_lower,
        node_upper=node_upper,
        subpaths=problem.subpaths,
        scenario_subpaths=[subpaths],
    )
    method = _Serve(solution.longest, None if problem.robustness == MORE_ADJUSTABLE else tuple(solution.pool))
    run = Run(alone, FAMILY, checked_settings(time_limit, None, 0, 0, 1, check_solver(solver)), began)
    return replace(execute(alone, FAMILY, method, run), parameters={})


@dataclass(frozen=True)
class _Serve(Method):
    _is_published: ClassVar[bool] = False
    name: ClassVar[str] = "serve"

    paths: int
    pool: tuple[Route, ...] | None

    def _solve(self, problem: Decomposition, run: Run) -> None:
        job = Job(problem, run)
        job.routings = job.measure()
        if self.pool is None:
            scenario, lightest = Scenario(job, 0, run.rng), job.weights[0]
            if not scenario.reaches(self.paths, lightest) and scenario.least(self.paths) == lightest:
                scenario.search(self.paths, lightest, _SEARCH_BEFORE_MIP)
            if not scenario.reaches(self.paths, lightest) and scenario.least(self.paths) == lightest:
                scenario.settle(self.paths, lightest, float("inf"), run.horizon)
            weight, found = scenario.lightest_known(self.paths)
            routing, least = (found if weight < float("inf") else None), scenario.least(self.paths)
        else:
            open_edges = {edge for part in job.dag.expansion for edge in part}
            pool = job.contracted([Path(edges, 1) for edges in self.pool if open_edges.issuperset(edges)])
            routing, least = on_paths(run, job.dag, list(pool))
        if routing is not None:
            job.offer([routing])
        if least == float("inf"):
            limit = f"{self.paths} paths" if self.pool is None else f"pool of {len(self.pool)} paths"
            run.infeasible_because = f"the scenario has a routing, but none within the plan's {limit}"
        else:
            run.best.offer_bound(least)
