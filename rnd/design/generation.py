"""Column-and-constraint generation: solve a restricted master, add what its solutions violate, and repeat."""

import math
from collections import deque
from collections.abc import Callable

from rnd.base.arrays import Floats
from rnd.design.cases import Case
from rnd.design.recourse.base import Candidate, Master
from rnd.design.state import State
from rnd.mip.calling import outlasts_work_limit
from rnd.mip.model import LinearModel, Request
from rnd.mip.running import bound_by_model, search_model

_MAX_WAITING = 6  # of the solutions that come faster than they can be examined
_SOLVING_PER_EXAMINATION = 2
_FIRST_PLAN_SHARE = 0.5
_MAX_FIRST_PLAN_WORK = 50
_REPAIR_SHARE = 0.2
_MAX_REPAIR_WORK = 1.0

Examine = Callable[[Master, Floats], bool]
"""Offers a solution of a master, and adds what it violates. Returns whether the next master will be stronger."""


def generate(
    state: State,
    build: Callable[[], Master],
    examine: Examine,
    until: float,
    threads: int = 1,
    only_proving: bool = False,
    thorough: bool = True,
) -> None:
    """Solves masters until one has no solution that violates anything new."""
    run, has_news = state.run, True
    while has_news and run.before(until):
        cutoff, master = run.best.value, build()
        if math.isfinite(until) and outlasts_work_limit(run, master.model):  # others can use that work
            return
        request = Request(
            start=master.start,
            threads=threads,
            interior=master.suits_interior_point,
            only_proving=only_proving and master.start is not None,
            thorough=thorough,
        )
        has_news = _solve(state, master, examine, request, until)
        has_news |= not master.is_relaxation and run.best.value < cutoff  # a lower cutoff may make it one


def solve_mip(
    state: State,
    until: float = math.inf,
    *,
    strong: bool = True,
    threads: int = 1,
    only_proving: bool = False,
    thorough: bool = True,
    strengthen: Callable[[LinearModel], LinearModel] = lambda model: model,
) -> None:
    """Solves the recourse's own MIP, to which the cases that its solutions fail are added."""
    run, recourse = state.run, state.recourse
    stated: dict[Case, float] = {}

    def build() -> Master:
        nonlocal stated
        stated, master = state.cases.weights, recourse.master(state.best, until, strong=strong)
        return master._replace(model=strengthen(master.model))

    def examine(master: Master, values: Floats) -> bool:
        state.cases.add(violated := recourse.violated(purchases := master.purchases(values)))
        state.offer(Candidate(purchases, is_feasible=not violated), run.after(_REPAIR_SHARE, _MAX_REPAIR_WORK))
        return any(case not in stated for case in violated)

    state.ensure_plan(min(until, run.after(_FIRST_PLAN_SHARE, _MAX_FIRST_PLAN_WORK)))
    with run.phase("mip"):
        generate(state, build, examine, until, threads, only_proving, thorough)


def _solve(state: State, master: Master, examine: Examine, request: Request, until: float) -> bool:
    run, next_examination, has_news = state.run, 0.0, False
    waiting: deque[Floats] = deque(maxlen=_MAX_WAITING)

    def take(values: Floats) -> None:
        nonlocal next_examination, has_news
        if (began := run.clock) < next_examination:
            waiting.append(values)
            return
        has_news |= examine(master, values)
        next_examination = run.clock + _SOLVING_PER_EXAMINATION * (run.clock - began)

    solve = bound_by_model if master.is_relaxation else search_model
    outcome = solve(run, master.model, request, until=until, on_values=take)
    if outcome.status == "infeasible" and run.best.solution is None:
        run.infeasible_because = master.if_infeasible
    while waiting and not run.best.proved:
        has_news |= examine(master, waiting.pop())
    return has_news
