"""`rnd.solve`: checks the arguments and picks the method."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rnd.base.frames import is_frame
from rnd.engine import public_run
from rnd.engine.family import Family, Method, family_of
from rnd.engine.nested import new_run
from rnd.engine.own_methods import OwnMethod
from rnd.engine.run import Run
from rnd.engine.watchdog import checked_settings, execute
from rnd.errors import InputError, shown, suggestion
from rnd.mip.solvers import check_solver
from rnd.problem import Problem, Solution
from rnd.result import Progress, Result


def solve(
    problem: Problem[Solution],
    *,
    method: str | Method | Callable[[Any, public_run.Run], Any] = "auto",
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
        A method's name, or a dataclass of its parameters such as `rnd.design.ThreePhase(theta=5)`. A method of one's
        own is a function of `(problem, run)`, or a dataclass that subclasses `rnd.Method`; see `rnd.Run`.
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
        An earlier result, its solution, or its table as a frame. It is verified first, and repaired if it no longer
        fits. Its bound is not taken on trust.
    on_progress
        Called on this thread with a `Progress`, on improvements and twice a second. It may raise `rnd.Stop`.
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
    run = new_run(problem, settings, began)
    run.start = _solution_in(run, problem, family, start)
    return execute(problem, family, chosen, run, on_progress)


def choose_method(kind: str, family: Family, method: Any) -> Method:
    table = family.method_table
    if isinstance(method, str):
        if method not in table:
            raise InputError(f"method: {kind} has no method {method!r}; {suggestion(method, table)}")
        return table[method]
    chosen = method if type(method) in map(type, family.methods) else OwnMethod.of(method)
    if chosen is None:
        own = "an instance, and not a class" if isinstance(method, type) else "a function of (problem, run)"
        raise InputError(f"method: {shown(method)} is not a method for {kind}; expected {', '.join(table)}, or {own}")
    return chosen


def _solution_in(run: Run, problem: Problem, family: Family, start: Any) -> Any:
    if is_frame(start):
        from rnd.api.read import read_start

        return read_start(problem, start, run.warn)
    if isinstance(start, Result):
        if start.problem != problem.kind:
            raise InputError(f"start: a result for {start.problem} cannot start {problem.kind}")
        if start.solution is None:
            run.warn(f"the start has status {start.status} and no solution, so the solve began afresh")
        start = start.solution
    if start is not None and not isinstance(start, family.solution):
        raise InputError(f"start: expected a Result or a {family.solution.__name__}, got {shown(start)}")
    return start
