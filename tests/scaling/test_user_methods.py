"""Functions and programs as a study's methods."""

import dataclasses
import subprocess
import sys

import numpy as np
import psutil
import pytest

import rnd
import scaling

MINE = """
import os, sys, time
import rnd
from helpers.plans import uniform

def solve(problem, run, units=2):
    return uniform(problem, units)

def raises(problem, run):
    return 1 / 0

def exits(problem, run):
    sys.exit(3)

def crashes(problem, run):
    os._exit(7)

def hangs(problem, run):
    time.sleep(600)

def nonsense(problem, run):
    return "yes"

def wrong(problem, run):
    return uniform(problem, 0)

def greedy(problem, run):
    held = b"x" * 700_000_000
    time.sleep(600)
"""
PLANS = "import rnd\nuniform = lambda problem, units: rnd.design.DesignSolution([units] * problem.network.edge_count)\n"


@pytest.fixture
def study(tmp_path, triangle):
    (tmp_path / "helpers").mkdir()
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "helpers" / "plans.py").write_text(PLANS)
    return lambda *methods, **more: scaling.Study(instances=[triangle], methods=methods, folder=tmp_path, **more)


def python(program, *words):
    return [sys.executable, "-c", f"import sys; {program}", *words]


def test_a_functions_runs_follow_its_parameters_and_all_its_files(study, tmp_path):
    mine = study({"function": "mine:solve", "units": np.array([1, 3])})
    runs = scaling.run(mine, tmp_path / "out", shard="1/1")
    assert runs[["method", "units", "objective", "error"]].to_numpy().tolist() == [
        ["mine:solve units=1", 1, 9, 0],
        ["mine:solve units=3", 3, 27, 2],
    ]
    (tmp_path / "unrelated.py").write_text("")
    assert not scaling.plan(mine, tmp_path / "out").pending.any()
    (tmp_path / "helpers" / "plans.py").write_text(PLANS.replace("[units]", "[2*units]"))
    assert scaling.run(mine, tmp_path / "out", shard="1/1").objective.tolist() == [18, 54]


def test_a_faulty_function_costs_one_row(study, tmp_path):
    faults = {
        "raises": "ZeroDivisionError: division by zero (mine.py, line 10)",
        "exits": "SystemExit: 3",
        "crashes": "crashed (exit code 7)",
        "hangs": "did not return",
        "nonsense": "expected it to give a DesignSolution",
        "wrong": "cannot",
        "greedy": "memory limit",
    }
    methods = [{"function": f"mine:{name}"} for name in faults]
    runs = scaling.run(study(*methods, "mip", time_limit=2, memory_limit="500 MB"), tmp_path / "out", workers=2)
    assert runs.status.tolist() == ["error"] * len(faults) + ["optimal"]
    for message, expected in zip(runs.message, faults.values(), strict=False):
        assert expected in message


@dataclasses.dataclass(frozen=True)
class Uniform(rnd.Method):
    units: int = 2

    def solve(self, problem, run):
        run.offer_bound(5)
        return rnd.design.DesignSolution([self.units] * 3)


def test_python_objects_are_methods_too_and_never_share_a_label(study, tmp_path):
    def closure(units):
        return lambda problem, run: rnd.design.DesignSolution([units] * 3)

    methods = (closure(1), closure(2), Uniform(3), {"name": Uniform(), "units": [4, 5], "label": "u"})
    runs = scaling.run(study(*methods), tmp_path / "out", workers=2)
    assert runs.method.tolist() == ["<lambda>", "<lambda> (2)", "Uniform units=3", "u units=4", "u units=5"]
    assert (runs.objective.tolist(), runs.claimed_bound.tolist()[2:]) == ([9, 18, 27, 36, 45], [5] * 3)
    assert scaling.plan(study(closure(2), closure(7)), tmp_path / "out").pending.tolist() == [False, True]


def test_a_scripts_own_class_has_the_same_key_in_every_process(tmp_path):
    script = """
import dataclasses, numba, rnd, scaling
WORDS = {"a", "b", "c", "d"}
@numba.njit
def twice(x): return FACTOR * x
@dataclasses.dataclass(frozen=True)
class Mine(rnd.Method):
    size: int = 2
    def solve(self, problem, run): return twice(len(WORDS))
print(scaling.plan(scaling.Study(instances=[rnd.design.hypercube(1)], methods=[Mine()])).key[0])
"""
    texts = ["FACTOR = 2" + script, "FACTOR = 2\n\n# moved" + script, "FACTOR = 3" + script]
    keys = [subprocess.run([sys.executable, "-c", text], capture_output=True, check=True).stdout for text in texts]
    assert keys[0] == keys[1] != keys[2]


def test_a_command_may_write_a_result_a_table_or_a_solvers_values(study, tmp_path):
    (tmp_path / "table.py").write_text(
        "import sys\nopen(sys.argv[1], 'w').write(f'source,target,capacity\\na,b,{sys.argv[2]}\\nb,c,{sys.argv[3]}\\n')"
    )
    highs = "import highspy; h = highspy.Highs(); h.readModel(sys.argv[1]); h.run(); h.writeSolution(sys.argv[2], 0)"
    methods = [
        {"command": [sys.executable, "-m", "rnd", "solve", "{instance}", "-o", "{output}", "--time-limit={seconds}"]},
        {"command": [sys.executable, "table.py", "{output}", "{units}", "{seed}"], "units": [2, 3]},
        {"command": python(highs, "{model}", "{output}"), "label": "HiGHS"},
    ]
    runs = scaling.run(mine := study(*methods, seeds=[4]), tmp_path / "out", workers=2)
    assert (runs.objective.tolist(), set(runs.status), runs.claimed_bound[0]) == ([9, 14, 17, 9], {"feasible"}, 9)
    assert runs.method.tolist()[1:] == ["table.py units=2", "table.py units=3", "HiGHS"]
    (tmp_path / "table.py").write_text("")
    assert scaling.plan(mine, tmp_path / "out").pending.tolist() == [False, True, True, False]


def test_a_faulty_command_costs_one_row_and_leaves_no_process(study, tmp_path):
    write = "open(sys.argv[1], 'w').write"
    stays = "import subprocess as s, time; p = s.Popen([sys.executable, '-c', 'import time; time.sleep(600)']); "
    faults = [
        (python("sys.exit('no licence')", "{output}"), "exit code 1; it printed: no licence"),
        (python(f"{write}('nonsense')", "{output}"), "output was refused"),
        (python(f"{write}('capacity_0 1')", "{output}"), "output was refused"),
        (python(stays + "open('pid.log', 'w').write(str(p.pid)); time.sleep(600)", "{output}"), "was killed"),
        (["no-such-program", "{output}"], "cannot be run"),
        (python(f"{write}('no solution available')", "{output}"), ""),
    ]
    runs = scaling.run(study(*({"command": words} for words, _ in faults), time_limit=0.1), tmp_path / "out", workers=2)
    assert runs.status.tolist() == ["error"] * 5 + ["unknown"]
    for message, (_, expected) in zip(runs.message, faults, strict=True):
        assert expected in message
    left = [process for process in psutil.process_iter() if process.pid == int((tmp_path / "pid.log").read_text())]
    assert all(process.status() == psutil.STATUS_ZOMBIE for process in left)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ({"function": "mine"}, "a module and a name"),
        ({"function": "yours:solve"}, "there is no yours.py"),
        ({"function": "mine:slove"}, "did you mean 'solve'"),
        ({"function": "mine:solve", "unit": 1}, "did you mean 'units'"),
        ({"function": "random:solve"}, "rename"),
        ({"function": "broken:solve"}, "broken.py, line 2"),
        ({"fuction": "mine:solve"}, "did you mean 'function'"),
        ({"command": "./solver {output}"}, "a list of words"),
        ({"command": ["./solver", "{output}"]}, "there is no ./solver"),
        ({"command": ["solver", "{instance}"]}, "where to write"),
        ({"command": ["solver", "{output}", "{secs}"]}, "did you mean 'seconds'"),
        ({"command": ["solver", "{output}"], "depth": 2}, "no {depth}"),
        (3, "expected a method's name"),
    ],
)
def test_mistakes_in_a_method_are_found_before_anything_runs(study, tmp_path, method, message):
    (tmp_path / "broken.py").write_text("\ndef solve(:\n")
    with pytest.raises(rnd.InputError, match=rf"methods\[0\]: .*{message}"):
        scaling.plan(study(method))
