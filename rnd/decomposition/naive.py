"""The paper's baseline: each scenario decomposed on its own."""

from dataclasses import dataclass
from typing import ClassVar

from rnd.decomposition.core.job import Job
from rnd.decomposition.problem import Decomposition
from rnd.decomposition.search.by_scenario import SeparateSearch
from rnd.engine.family import Method
from rnd.engine.run import Run

_SCENARIOS_PER_OFFER = 20


@dataclass(frozen=True, kw_only=True)
class Naive(Method):
    """Solves each scenario alone, and puts the routings together. The dearest scenario is a bound."""

    name: ClassVar[str] = "naive"
    _is_heuristic: ClassVar[bool] = True

    def _solve(self, problem: Decomposition, run: Run) -> None:
        job = Job.begin(problem, run)
        if run.start is not None:  # whose routings would pass for its own
            job.routings = job.greedy_routings
        routings = list(job.routings)

        def offer() -> None:
            run.record_own(job.cost(*job.size(routings)))
            job.offer(list(routings))

        def solve_alone(q: int) -> None:
            share = run.threads / (job.dag.scenario_count - q)
            search = SeparateSearch(job, [q])
            search.solve(run.after(min(4 * share, 1 if job.dag.scenario_count == 1 else 0.5)))
            routings[q] = search.routings[0]
            if (q + 1) % _SCENARIOS_PER_OFFER == 0 or run.done:
                offer()

        run.for_each(solve_alone, range(job.dag.scenario_count))
        offer()
