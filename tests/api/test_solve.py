import _thread
import dataclasses
import logging
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import cvxpy
import numpy as np
import psutil
import pytest

import rnd
from rnd.design import Auto, DesignSolution, ThreePhase, geometric
from tests.runs import new_run


@pytest.mark.parametrize("method", ["auto", "three-phase", "mip", "rounding", "cut-set"])
def test_a_work_limit_makes_a_solve_repeatable(method):
    problem = geometric(80, 5, 0.5) if method == "auto" else geometric(22, 3, 0.5, seed=5)  # too large for a MIP alone
    first, second = (rnd.solve(problem, method=method, seed=3, threads=1, work_limit=1, time_limit=None) for _ in "12")
    assert (first.solution, first.bound, first.work) == (second.solution, second.bound, second.work)


@pytest.mark.parametrize("nodes", [60, 80])
def test_auto_begins_no_mip_whose_first_node_is_beyond_its_work_limit(nodes):
    result = rnd.solve(geometric(nodes, 5, 0.5), seed=3, threads=1, work_limit=0.7, time_limit=None)
    assert result.work < 1
    assert result.details["moves"] > 0


def test_a_start_is_kept_and_improved():
    problem = geometric(80, 5, 0.5)
    start = rnd.solve(problem, threads=1, work_limit=1, time_limit=None)
    assert rnd.solve(problem, method="constructive", start=start).objective == start.objective
    poor = DesignSolution(np.full(problem.network.edge_count, 20))
    assert rnd.solve(problem, start=poor, work_limit=0.5, time_limit=None).objective < rnd.verify(problem, poor)


def test_a_start_without_flows_gets_them(triangle):
    assert rnd.solve(triangle, start=DesignSolution([1, 1, 1])).solution.flows.shape == (2, 3)


def test_a_starts_bound_is_not_believed(triangle):
    liar = rnd.Result(problem="design", status="optimal", objective=11, bound=11, solution=DesignSolution([1, 0, 2]))
    assert rnd.solve(triangle, start=liar).objective == 9


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "three_phase"}, "did you mean 'three-phase'"),
        ({"method": {"theta": 1}}, "method"),
        ({"time_limit": float("nan")}, "time_limit"),
        ({"work_limit": 0}, "work_limit"),
        ({"gap": -1}, "gap"),
        ({"threads": 0}, "threads"),
        ({"seed": 1.5}, "seed"),
        ({"solver": "cplex"}, "unknown solver"),
        ({"solver": "cvxpy:NONE"}, "cvxpy has no solver"),
        ({"start": DesignSolution([1, 0])}, "start: not a solution of this problem"),
        ({"start": "result.json"}, "start: expected"),
    ],
)
def test_bad_arguments_are_named(triangle, arguments, message):
    with pytest.raises(rnd.InputError, match=message):
        rnd.solve(triangle, **arguments)


def test_bad_parameters_are_named():
    with pytest.raises(rnd.InputError, match="theta"):
        ThreePhase(theta=0)


def test_the_gap_ends_a_solve():
    result = rnd.solve(geometric(80, 5, 1), gap=0.2, time_limit=None)
    assert (result.stopped_by, result.gap <= 0.2) == ("gap", True)


def test_no_time_gives_unknown():
    result = rnd.solve(geometric(300), time_limit=0)
    assert (result.status, result.solution, result.gap) == ("unknown", None, None)


def test_the_deadline_holds_when_a_method_hangs(triangle, monkeypatch):
    release = threading.Event()

    def hang(self, problem, run):
        run.best.offer(DesignSolution([1, 0, 2]))
        release.wait()

    monkeypatch.setattr(Auto, "_solve", hang)
    result = rnd.solve(triangle, time_limit=1)
    release.set()
    assert (result.objective, result.stopped_by) == (11, "time limit")


def test_ctrl_c_keeps_the_best_solution_and_a_second_press_raises(monkeypatch):
    monkeypatch.setattr("rnd.engine.watchdog._SECOND_PRESS_SECONDS", 60)
    children = []

    def interrupt(progress):
        if not children and progress.phase == "mip":
            children.extend(psutil.Process().children())
            if children:
                _thread.interrupt_main()

    problem = geometric(300)
    with pytest.warns(rnd.RndWarning, match="a second press"):
        result = rnd.solve(problem, method="mip", time_limit=None, on_progress=interrupt)
    assert result.interrupted
    assert rnd.verify(problem, result) == result.objective
    assert not any(child.is_running() for child in children)
    with pytest.raises(KeyboardInterrupt):
        rnd.solve(problem, on_progress=lambda _: _thread.interrupt_main())


def test_a_killed_solver_costs_no_solution():
    def kill(progress):
        for child in psutil.Process().children():
            child.kill()

    with pytest.warns(rnd.RndWarning, match="process died"):
        assert rnd.solve(geometric(300), method="mip", time_limit=None, on_progress=kill).status == "feasible"


def test_progress_and_trace_only_improve():
    seen = []
    result = rnd.solve(geometric(130, 6, 0.5), work_limit=1, time_limit=None, on_progress=seen.append)
    for points in (seen, result.trace):
        objectives = [point.objective for point in points if point.objective is not None]
        bounds = [point.bound for point in points if point.bound is not None]
        assert objectives == sorted(objectives, reverse=True)
        assert bounds == sorted(bounds)
    assert result.trace[-1][1:] == (result.objective, result.bound)


def test_a_bound_that_a_solution_refutes_is_dropped(triangle):
    run = new_run(triangle)
    run.best.offer_bound(7.2)
    run.best.offer_bound(10)
    run.best.offer(DesignSolution([1, 1, 1]))
    assert (run.best.bound, run.best.proved, len(run.warnings)) == (8, False, 1)


def test_noise_does_not_lift_a_bound(triangle):
    run = new_run(triangle)
    run.best.offer_bound(8.0000000000055)
    assert run.best.bound == 8


def test_solves_are_silent_and_leave_no_global_state(triangle, capfd):
    before = pickle.dumps(np.random.get_state()), list(logging.root.handlers)  # noqa: NPY002
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda threads: rnd.solve(triangle, method="mip", threads=threads), [1, 2, 1]))
    assert [result.objective for result in results] == [9, 9, 9]
    assert capfd.readouterr() == ("", "")
    assert before == (pickle.dumps(np.random.get_state()), logging.root.handlers)  # noqa: NPY002


def test_a_daemon_worker_and_an_unguarded_script_can_use_children(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import multiprocessing, rnd\n"
        "def work(): print(rnd.solve(rnd.design.hypercube(3), method='mip', solver='cvxpy:HIGHS').status, flush=True)\n"
        "worker = multiprocessing.get_context('fork').Process(target=work, daemon=True)\n"
        "worker.start(); worker.join(); work()\n"
    )
    assert subprocess.run([sys.executable, script], capture_output=True, text=True).stdout == "optimal\noptimal\n"


def test_small_instances_do_not_import_the_compiler():
    program = "import rnd, sys; [rnd.solve(rnd.design.hypercube(d)) for d in (1, 2)]; print('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "False\n"


def test_problems_and_results_pickle_and_stay_immutable(triangle):
    result = rnd.solve(triangle)
    problem, copy = pickle.loads(pickle.dumps((triangle, result), protocol=2))
    assert (problem, copy) == (triangle, result)
    with pytest.raises(ValueError, match="read-only"):
        problem.cost[0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        problem.name = "other"


def test_the_relaxation_takes_users_constraints(triangle):
    lp = rnd.relaxation(triangle)
    assert lp.solve(solver="HIGHS") == pytest.approx(8.5)
    closed = cvxpy.Problem(lp.objective, [*lp.constraints, lp.var_dict["capacity"][2] == 0])
    assert closed.solve(solver="HIGHS") == pytest.approx(10)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"objective": 8}, "objective is given as 8"),
        ({"bound": 10}, "cuts off"),
        ({"bound": 8}, "does not meet"),
        ({"solution": DesignSolution([1, 1, 0])}, r"scenarios\[1\] cannot be routed"),
        ({"solution": DesignSolution([1, 1])}, "2 entries for 3 edges"),
        ({"solution": DesignSolution([-1, 3, 3])}, "fewer than none"),
        ({"solution": DesignSolution([1, 1, 1], [[1, 0, 0], [0, 0, 2]])}, r"flows\[1\] puts 2"),
        ({"solution": DesignSolution([1, 1, 1], [[0, 0, 0], [1, 1, 1]])}, r"flows\[0\] sends 0"),
        ({"solution": None}, "missing"),
        ({"status": "infeasible", "solution": None, "objective": None}, "has a solution"),
        ({"problem": "minmax-flow"}, "is for minmax-flow"),
    ],
)
def test_verify_finds_each_kind_of_fault(triangle, changes, message):
    with pytest.raises(rnd.VerificationError, match=message):
        rnd.verify(triangle, dataclasses.replace(rnd.solve(triangle), **changes))
