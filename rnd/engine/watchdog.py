"""Runs a method on a thread of its own, and keeps the deadline from the caller's."""

from __future__ import annotations

import dataclasses
import math
import threading
import time
import warnings
from collections.abc import Callable
from functools import cache
from importlib import metadata

from rnd.base.arguments import check_count, check_range
from rnd.base.checkpoints import Stopped, working_for
from rnd.base.cores import available_cores
from rnd.base.log import log
from rnd.engine.child_processes import ChildDied
from rnd.engine.family import Family, Method
from rnd.engine.run import Run, Settings
from rnd.engine.starts import repair_start, take_start
from rnd.errors import RndWarning, Stop
from rnd.problem import Problem
from rnd.result import Progress, Result, Status
from rnd.version import __version__

_POLL_SECONDS = 0.05
_HEARTBEAT_SECONDS = 0.5
_GRACE_SECONDS = 0.7  # for a last solution to be checked
_UNWINDING_SECONDS = 1.5  # for a call that cannot be stopped, such as an import
_SECOND_PRESS_SECONDS = 4

INTERRUPTED = (
    "Ctrl-C ended this solve, which returns its best solution so far; "
    f"a second press within {_SECOND_PRESS_SECONDS} s raises KeyboardInterrupt"
)

LEFT_BEHIND = (
    "the method was still running when the solve ended, so it was left behind with anything that it offers later; "
    "it should return once `run.done` is true"
)

NOT_COMPILED = (
    "part of this solve's time went on compiling the search, so its answer may be worse than later ones; "
    "run `rnd compile` (in Python, rnd.precompile()) once after installing"
)


def checked_settings(
    time_limit: float | None,
    work_limit: float | None,
    gap: float,
    seed: int,
    threads: int | None,
    solver: str,
    patience: float | None = None,
) -> Settings:
    """The settings for a run, given a solver's name that has been checked."""
    time_limit = math.inf if time_limit is None else time_limit
    threads = available_cores() if threads is None else threads
    check_range("time_limit", time_limit)
    if work_limit is not None:
        check_range("work_limit", work_limit, above=True)
    if patience is not None:
        check_range("patience", patience, above=True)
    check_range("gap", gap)
    if 1 <= gap < math.inf:
        message = (
            f"a gap of {gap:g} is {gap:.0%}, which nearly any solution meets; was {gap:g}% meant? That is {gap / 100:g}"
        )
        warnings.warn(message, RndWarning, stacklevel=3)
    check_count("seed", seed, 0)
    check_count("threads", threads)
    return Settings(float(time_limit), work_limit, float(gap), int(seed), int(threads), solver, patience)


def execute(
    problem: Problem,
    family: Family,
    method: Method,
    run: Run,
    on_progress: Callable[[Progress], object] | None = None,
) -> Result:
    method._check_fit(problem)
    for message in problem._cautions() if problem.reading is None else ():
        run.warn(message)

    size = problem.network.node_count, problem.network.edge_count
    log.info("%s on %d nodes and %d edges, by the method %s", problem.kind, *size, method.name)

    def work() -> None:
        fault = None if run.start is None else take_start(run, family)
        run.infeasible_because = family.explain_infeasible(problem)
        if run.infeasible_because:
            return
        if fault:
            repair_start(run, problem, family, fault)
        run.awaits_own = method._is_heuristic
        try:
            method._solve(problem, run)
        finally:
            run.awaits_own = False

    if not _supervise(run, work, on_progress) and method._is_own:
        run.warn(LEFT_BEHIND)
    if run.start is not None and run.best.solution is None and not (run.infeasible_because or "start" in run.details):
        run.warn("the solve ended before the start was verified, so it is not in this result")
    if run.doubted_because and not run.best.proved and not run.infeasible_because:
        run.warn(
            f"a floating-point solver cannot prove this answer, since {run.doubted_because}; any bound given is true. "
            "Fewer digits or a larger unit may allow a proof"
        )
    if run.kernels.lacked_one and (
        run.stopped_by == "time limit" if run.counts_work else run.stopped_by not in ("proof", "gap", "interrupt")
    ):
        run.warn(NOT_COMPILED)
    result = _result(run, problem, method)
    log.info(
        "%s, with objective %s and bound %s; stopped by: %s",
        result.status,
        result.objective,
        result.bound,
        result.stopped_by,
    )
    for message in result.warnings:
        warnings.warn(message, RndWarning, stacklevel=3)
    return result


def _supervise(run: Run, work: Callable[[], None], on_progress: Callable[[Progress], object] | None) -> bool:
    """Waits for the work, but hardly past the end of the run, whatever it is stuck in. Returns whether it ended."""
    failures: list[BaseException] = []

    def guarded() -> None:
        try:
            with working_for(run):
                work()
        except Stopped:
            pass
        except ChildDied as death:
            run.warn(f"a child process died ({death}), perhaps for lack of memory; the best solution so far was kept")
        except BaseException as error:
            failures.append(error)
        finally:
            finished.set()

    finished, reporter = threading.Event(), _Reporter(run, on_progress)
    thread = threading.Thread(target=guarded, name="rnd-method", daemon=True)
    try:
        thread.start()
        # Only the wall clock may cut a method short: all other ends are the method's own, and repeatable.
        while not finished.wait(_POLL_SECONDS) and run.seconds() < run.settings.time_limit:
            reporter.report()
            if not run.counts_work and run.done:
                break
        run.halt(run.stopped_by or "method")
        finished.wait(_GRACE_SECONDS)
        reporter.report()
    except Stop:
        run.halt(run.stopped_by or "callback")
        finished.wait(_GRACE_SECONDS)
    except KeyboardInterrupt:
        run.halt("interrupt", overrule=True)
        if _Presses.is_second():
            raise
        run.warn(INTERRUPTED)
        finished.wait(_GRACE_SECONDS)
    finally:
        run.halt("error")
        has_ended, run.abandoned = finished.is_set(), True
        run.children.close()
        if run.stopped_by == "interrupt":
            run.kernels.kill_compilers()
        if finished.wait(_GRACE_SECONDS if run.stopped_by == "interrupt" else _UNWINDING_SECONDS):
            thread.join()
    if failures:
        raise failures[0]
    return has_ended


class _Presses:
    """The presses of Ctrl-C. The first ends a solve, which alone would never end a loop of them."""

    _last = -math.inf

    @classmethod
    def is_second(cls) -> bool:
        is_second = time.monotonic() - cls._last <= _SECOND_PRESS_SECONDS
        cls._last = -math.inf if is_second else time.monotonic()
        return is_second


class _Reporter:
    def __init__(self, run: Run, on_progress: Callable[[Progress], object] | None) -> None:
        self._run, self._on_progress = run, on_progress
        self._last = Progress(-math.inf, None, None, "")

    def report(self) -> None:
        if self._on_progress is None:
            return
        now = self._run.progress()
        changed = dataclasses.replace(now, seconds=self._last.seconds) != self._last
        if changed or now.seconds - self._last.seconds >= _HEARTBEAT_SECONDS:
            self._last = now
            self._on_progress(now)


def _result(run: Run, problem: Problem, method: Method) -> Result:
    best, phases = run.best, run.phases()
    with best.lock:
        if best.solution is not None:
            status = Status.OPTIMAL if best.proved else Status.FEASIBLE
        else:
            status = Status.INFEASIBLE if run.infeasible_because else Status.UNKNOWN
        return Result(
            problem=problem.kind,
            status=status,
            objective=best.objective,
            bound=None if status == Status.INFEASIBLE else best.bound,
            solution=best.solution,
            explanation=run.infeasible_because if status == Status.INFEASIBLE else None,
            seconds=run.seconds(),
            name=problem.name,
            method=method.name,
            parameters=method._parameters(),
            seed=run.settings.seed,
            threads=run.threads,
            stopped_by=run.stopped_by,
            work=run.work,
            solvers=tuple(run.solvers_used),
            versions=dict(_versions(tuple(run.solvers_used))),
            warnings=tuple(run.warnings),
            details=problem._details() | run.details | _own_objective(run, method),
            phases=phases,
            trace=tuple(best.trace),
        )


def _own_objective(run: Run, method: Method) -> dict[str, float | None]:
    """What a paper's method found. One that is no heuristic goes on from what it is given, so a proof is its own."""
    if not method._is_published or run.best.objective is None:
        return {}
    own, best = run.own_objective, run.best
    has_no_other = own is None and not best.objective if method._is_heuristic else own is None or best.proved
    is_same = own is not None and math.isclose(own, best.value, rel_tol=1e-12)
    return {"own_objective": best.objective if has_no_other or is_same else own}


@cache
def _versions(solvers: tuple[str, ...]) -> dict[str, str]:
    packages = ["numpy", "scipy", "igraph", "numba", "pylmcf", "highspy"]
    packages += [package for package in ("gurobipy", "cvxpy") if any(package[:5] == s[:5] for s in solvers)]
    return {"rnd": __version__} | {package: metadata.version(package) for package in packages}
