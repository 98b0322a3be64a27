"""The program that calls us comes to no harm."""

import os
import subprocess
import sys
import textwrap
import threading

import pytest

import rnd
from rnd.base.checkpoints import checkpoint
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
from rnd.engine import jit
from tests.runs import new_run
run = new_run(rnd.design.hypercube(1), time_limit=float(sys.argv[1]))
try:
    jit.load(run, kernels.outer, numpy.ones(1))
    print(kernels.outer(numpy.ones(1)), [phase.name for phase in run.phases()], *run.warnings)
except rnd.base.checkpoints.Stopped:
    print("stopped", [compiler.wait() for compiler in jit._compilers.values()])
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
        import rnd, rnd.engine.kernel_cache, rnd.engine.jit
        rnd.precompile()
        print(rnd.engine.jit._compilers)
    """
    rnd.precompile()
    read_only = "import tempfile\ndef refuse(**_): raise PermissionError\ntempfile.TemporaryFile = refuse\n"
    assert python(tmp_path, read_only + textwrap.dedent(program)) == "{}"
