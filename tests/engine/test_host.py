"""The program that calls us comes to no harm."""

import os
import subprocess
import sys
import textwrap
import threading

import pytest

import rnd
from rnd.base.checkpoints import checkpoint
from rnd.base.cores import available_cores
from rnd.design import geometric
from rnd.design.family import FAMILY

SLIP = """
import igraph
try:
    igraph.Graph(2).add_edge(0, 5)
except igraph.InternalError:
    print("survived")
"""
KERNEL = """
import sys, numpy, rnd, kernels
from rnd.engine import compilers, jit
from tests.runs import new_run
run = new_run(rnd.design.hypercube(1), time_limit=float(sys.argv[1]))
try:
    jit.load(run, kernels.outer, numpy.ones(1))
    print(kernels.outer(numpy.ones(1)), [phase.name for phase in run.phases()], *run.warnings)
except rnd.base.checkpoints.Stopped:
    print("stopped", [compiler.wait() for compiler in compilers._processes.values()])
"""


def python(folder, program, *arguments, **environment):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [folder, *sys.path]))} | environment
    command = [sys.executable, "-B", "-c", textwrap.dedent(program), *arguments]
    done = subprocess.run(command, capture_output=True, text=True, cwd=folder, env=environment, timeout=200)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize("call", ["solve()", "ThreadPoolExecutor().submit(solve).result()"])
def test_an_igraph_error_after_a_solve_is_an_exception(tmp_path, call):
    program = "from concurrent.futures import ThreadPoolExecutor\nimport rnd\n"
    program += f"def solve(): rnd.solve(rnd.design.hypercube(2))\n{call}\n{SLIP}"
    assert python(tmp_path, program) == "survived"


@pytest.mark.parametrize(
    ("name", "text"), [("g.gml", "graph [ node [ id 0 "), ("g.graphml", "<graphml><graph><edge/>")]
)
def test_a_bad_graph_file_on_any_thread_is_an_input_error(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    program = f"""
        from concurrent.futures import ThreadPoolExecutor
        import igraph, rnd
        print(type(ThreadPoolExecutor().submit(rnd.read, "{name}", problem="design").exception()).__name__)
    """
    assert python(tmp_path, program) == "InputError"


def test_no_thread_outlives_a_solve():
    rnd.solve(geometric(400, 10), time_limit=1, threads=2)
    assert [thread.name for thread in threading.enumerate() if thread.name.startswith("rnd-")] == []


def test_the_check_of_a_start_ends_with_the_solve(triangle, monkeypatch):
    def endless(problem, solution):
        while True:
            checkpoint()

    start = rnd.solve(triangle)
    monkeypatch.setitem(vars(FAMILY), "evaluate", endless)
    with pytest.warns(rnd.RndWarning, match="before the start was verified"):
        assert rnd.solve(triangle, start=start, time_limit=0.1).status == "unknown"


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a file that never ends")
def test_the_time_limit_covers_reading(tmp_path, cli):
    os.mkfifo(tmp_path / "slow.stp")
    done = cli("solve", "slow.stp", "--time-limit", 0, "--output", "out.json")
    assert (done.returncode, "while slow.stp was being read" in done.stderr) == (4, True)
    assert rnd.read_result(tmp_path / "out.json").status == "unknown"


def test_a_compile_is_kept_and_is_never_stale_or_damaged(tmp_path):
    def write_helper(factor):
        (tmp_path / "helpers.py").write_text(
            f"from rnd.engine.jit import helper\n@helper\ndef inner(x): return {factor} * x"
        )

    def load(seconds="inf", chosen=tmp_path / "cache"):
        return python(
            tmp_path, KERNEL, seconds, NUMBA_CACHE_DIR=str(chosen), XDG_CACHE_HOME=str(tmp_path / "kernels.py")
        )

    kernel = "from helpers import inner\nfrom rnd.engine.jit import kernel\n@kernel\ndef outer(x): return inner(x[0])"
    (tmp_path / "kernels.py").write_text(kernel)
    write_helper(2)
    assert (load("0"), load()) == ("stopped [0]", "2.0 []")
    (stored,) = (tmp_path / "cache").rglob("*.nbc")
    stored.write_bytes(stored.read_bytes()[:-100] + bytes(100))
    assert (load(), load()) == ("2.0 ['compiling']", "2.0 []")
    write_helper(3)
    assert load() == "3.0 ['compiling']"
    (tmp_path / "helpers.py").rename(tmp_path / "moved_helpers.py")
    (tmp_path / "kernels.py").write_text(kernel.replace("helpers", "moved_helpers"))
    assert load() == "3.0 ['compiling']"
    assert "cannot be written" in load(chosen=tmp_path / "kernels.py")


def test_a_cache_that_cannot_be_written_is_still_read(tmp_path):
    program = """
        import pathlib, rnd, rnd.engine.compilers
        def refuse(*_, **__): raise PermissionError
        pathlib.Path.touch = refuse
        result = rnd.solve(rnd.design.geometric(200, 8), threads=1, work_limit=0.5)
        print(result.details["moves"] > 0, result.warnings, rnd.engine.compilers._processes)
    """
    assert python(tmp_path, program) == "True () {}"


@pytest.mark.parametrize(("nodes", "changes"), [(60, {}), (60, {"fixed_cost": 50}), (25, {"failures": 1})])
def test_a_solve_whose_compile_never_ends_is_no_worse_than_constructive(tmp_path, nodes, changes):
    program = f"""
        import dataclasses, rnd, rnd.engine.compilers as compilers
        compilers._is_taken = lambda target: True  # as if another process were at it
        problem = rnd.design.geometric({nodes}, 8, seed=1)
        problem = dataclasses.replace(problem, **{changes})
        result = rnd.solve(problem, threads=1, time_limit=4)
        is_no_worse = result.objective <= rnd.solve(problem, method="constructive").objective
        print(is_no_worse, any("rnd compile" in text for text in result.warnings), "moves" in result.details)
    """
    empty = {name: str(tmp_path / "empty") for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    assert python(tmp_path, program, **empty) == "True True False"


def test_the_searches_run_without_numba_s_compiler(tmp_path):
    program = """
        import warnings, rnd
        warnings.simplefilter("error")
        rnd.precompile()
        design = rnd.solve(rnd.design.geometric(60, 8), threads=2, time_limit=3)
        paths = rnd.solve(rnd.decomposition.random_dag(40, 5), threads=1, time_limit=None, work_limit=0.02)
        print(design.status, design.details["moves"] > 0, paths.solution is not None)
    """
    assert python(tmp_path, program, NUMBA_DISABLE_JIT="1") == "feasible True True"


def test_a_child_runs_nothing_from_the_working_folder(tmp_path):
    program = """
        import pathlib, signal, queue, rnd
        problem = rnd.design.hypercube(2)
        from tests.runs import new_run
        for name in ("signal", "queue", "traceback"):
            pathlib.Path(f"{name}.py").write_text("open('was-run', 'w').close()")
        print(new_run(problem).offload(abs, -3), pathlib.Path("was-run").exists())
    """
    assert python(tmp_path, program, PYTHONPATH=os.pathsep.join(sys.path)) == "3 False"


def test_igraph_is_whole_after_our_import(tmp_path):
    program = """
        import sys
        import rnd, igraph
        print(igraph.split_join_distance([0, 0, 1], [0, 1, 1]), [f for f in sys.meta_path if "rnd" in repr(f)])
    """
    assert python(tmp_path, program) == "(1, 1) []"


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({}, 64),
        ({"cpu.max": "max 100000"}, 64),
        ({"cpu.max": "150000 100000"}, 2),
        ({"cpu.max": "10000 100000"}, 1),
        ({"pods/cpu.max": "300000 100000", "pods/mine/cpu.max": "max 100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
        ({"cpu/old/cpu.cfs_quota_us": "400000", "cpu/old/cpu.cfs_period_us": "100000"}, 4),
    ],
)
def test_the_default_threads_keep_within_a_container_s_quota(tmp_path, monkeypatch, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": "3:cpu,cpuacct:/old\n0::/pods/mine"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert available_cores(tmp_path) == cores
