"""Column-and-constraint generation: the paper's Algorithms 1 and 3."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rnd.decomposition.core.dag import Route, Routing
from rnd.decomposition.core.job import Job
from rnd.decomposition.mip import solve_master
from rnd.decomposition.models.subproblems import Answer, on_paths, with_count
from rnd.decomposition.pools.ccg_pricing import generate_by_search
from rnd.decomposition.problem import Decomposition
from rnd.engine.family import Method
from rnd.engine.run import Run

_SMALL_MASTER = 4000  # edges x paths
_MIP_SHARE = 0.7


@dataclass(frozen=True, kw_only=True)
class Ccg(Method):
    """Solves a master problem on a few scenarios, and adds the one that its plan serves worst, until none is left.

    Where the compact master is too large or too slow, the local search stands in for it.
    `result.details` gives the `iterations` and the `scenarios` that were needed.
    """

    name: ClassVar[str] = "ccg"

    def _solve(self, problem: Decomposition, run: Run) -> None:
        run.details |= {"iterations": 0, "scenarios": []}
        job = Job.begin(problem, run)
        is_small = job.dag.edge_count * max(map(len, job.routings)) <= _SMALL_MASTER
        if not (is_small and generate(job, threads=run.threads, until=run.after(_MIP_SHARE))):
            generate_by_search(job, list(run.details["scenarios"]) or _hardest(job, 1))


def _hardest(job: Job, count: int) -> list[int]:
    return np.argsort(-np.add(job.widths, job.weights), kind="stable")[:count].tolist()


def generate(
    job: Job, *, threads: int, listed: Sequence[Route] | None = None, first: int = 1, until: float = math.inf
) -> bool:
    """The master starts with the `first` hardest scenarios, and chooses from `listed` paths if they are given.

    Returns whether no scenario was left to add.
    """
    run, fewest = job.run, job.least_paths
    needed = _hardest(job, first)
    while run.before(until):
        run.count("iterations")
        run.details["scenarios"] = list(needed)
        end = until if len(needed) == job.dag.scenario_count else min(until, run.after(0.5))
        with run.phase("master"):
            plan = solve_master(job, needed, fewest=fewest, listed=listed, threads=threads, until=end)
        if plan is None:
            return False
        with run.phase("sub-problems"):
            answers = _answers(job, dict(zip(needed, plan, strict=True)), threads)
        failed = [q for q, answer in answers.items() if answer.routing is None]
        weights = {q: sum((answer.routing or {}).values()) for q, answer in answers.items()}
        if not failed:
            job.offer([answers[q].routing or {} for q in range(job.dag.scenario_count)])
        elif not job.pooled and math.isinf(answers[failed[0]].least):
            fewest = max(fewest, job.size(plan)[0] + 1)  # line 12 of Algorithm 1
        # Algorithm 3 adds a scenario only if it fails, and so would stall on one that is merely heavier.
        worst = failed[0] if failed else max(weights, key=weights.__getitem__)
        if worst not in needed:
            needed.append(worst)
        elif run.clock < end and not run.counts_work:
            return True
    return False


def _answers(job: Job, plan: dict[int, Routing], threads: int) -> dict[int, Answer]:
    """Every scenario's routing under the plan, or those up to the first that it fails."""
    run, (paths, weight) = job.run, job.size(list(plan.values()))
    pool = sorted(set().union(*plan.values()))
    answers = {q: Answer(routing, 0) for q, routing in plan.items()}
    enough = weight if job.problem.weight_cost else job.dag.plenty * max(paths, 1)
    failed: list[int] = []

    def answer(q: int) -> None:
        if failed:
            return
        dag, known = job.dag.only([q]), job.routings[q]
        if job.pooled:
            answers[q] = on_paths(run, dag, pool, enough=enough)
        elif len(known) <= paths and sum(known.values()) <= enough:
            answers[q] = Answer(known, 0)
        else:
            answers[q] = with_count(run, dag, paths, enough=enough)
        if answers[q].routing is None:
            failed.append(q)

    run.for_each(answer, [q for q in range(job.dag.scenario_count) if q not in plan], threads)
    return answers
