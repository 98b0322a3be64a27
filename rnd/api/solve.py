"""`rnd.solve`: checks the arguments and picks the method."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rnd.engine.family import Family, Method, family_of
from rnd.engine.run import Run
from rnd.engine.watchdog import checked_settings, execute
from rnd.errors import InputError, shown, suggestion
from rnd.mip.solvers import check_solver
from rnd.problem import Problem, Solution
from rnd.result import Progress, Result


def solve(
    problem: Problem[Solution],
    *,
    method: str | Method = "auto",
    time_limit: float | None = 60,
    gap: float = 0,
    seed: int = 0,
    threads: int | None = None,
    solver: str = "highs",
    start: Any = None,
    on_progress: Callable[[Progress], object] | None = None,
    work_limit: float | None = None,
    patience: float | None = None,
) -> Result[Solution]:
    """Solves a problem, and returns a verified solution with a bound that holds for the whole problem.

    Ctrl-C ends the solve, which then returns the best solution so far with `result.interrupted` set.
    A second press within four seconds raises KeyboardInterrupt.

    Parameters
    ----------
    problem
        A `Design`, `Decomposition`, `MinMaxFlow`, `FailureFlow` or `ConsistentFlow`.
    method
        A method's name, or a dataclass of its parameters such as `rnd.design.ThreePhase(theta=5)`.
    time_limit
        Wall seconds for everything. None means no limit.
    gap
        Stop once |objective − bound| / |objective| is at most this.
    seed
        Of the method's random choices.
    threads
        The most cores to use. By default, all that this process may.
    solver
        "highs", "gurobi" or "cvxpy:NAME".
    start
        An earlier result, or its solution. It is verified first; its bound is not taken on trust.
    on_progress
        Called on this thread with a `Progress`, on improvements and twice a second.
    work_limit
        A limit in work units, each roughly a second on one core. With `threads=1`, one seed gives the
        same result every time, provided that the time limit does not come first.
    patience
        Stop once this many seconds have brought no better solution. A search that is still hot may finish first.
        With a work limit, it is in work units.

    Examples
    --------
    >>> import rnd
    >>> network = rnd.Network([("a", "b"), ("b", "c"), ("a", "c")])
    >>> result = rnd.solve(rnd.Design(network, [3, 2, 4], [{"a": 1, "b": -1}, {"a": 2, "c": -2}]))
    >>> result.status, result.objective, result.solution.capacity.tolist()
    ('optimal', 9, [1, 1, 1])
    """
    began = time.monotonic()
    family = family_of(problem)
    chosen = choose_method(problem.kind, family, method)
    if on_progress is not None and not callable(on_progress):
        raise InputError(f"on_progress: expected a function, got {shown(on_progress)}")
    settings = checked_settings(time_limit, work_limit, gap, seed, threads, check_solver(solver), patience)
    run = Run(problem, family, settings, began)
    return execute(problem, family, chosen, run, on_progress, _solution_in(run, problem, family, start))


def choose_method(kind: str, family: Family, method: str | Method) -> Method:
    table = family.method_table
    if isinstance(method, str):
        if method not in table:
            raise InputError(f"method: {kind} has no method {method!r}; {suggestion(method, table)}")
        return table[method]
    if type(method) not in map(type, family.methods):
        raise InputError(f"method: {shown(method)} is not a method for {kind}; expected one of {', '.join(table)}")
    return method


def _solution_in(run: Run, problem: Problem, family: Family, start: Any) -> Any:
    if isinstance(start, Result):
        if start.problem != problem.kind:
            raise InputError(f"start: a result for {start.problem} cannot start {problem.kind}")
        if start.solution is None:
            run.warn(f"the start has status {start.status} and no solution, so the solve began afresh")
        start = start.solution
    if start is not None and not isinstance(start, family.solution):
        raise InputError(f"start: expected a Result or a {family.solution.__name__}, got {shown(start)}")
    return start
