import dataclasses
import json
import signal
import subprocess
import sys

import psutil
import pytest
from click.testing import CliRunner

import rnd
from rnd.api.generators import FAMILIES
from rnd.cli.generate import generate
from rnd.design import geometric


@pytest.fixture(autouse=True)
def instance(tmp_path, triangle):
    rnd.write(triangle, tmp_path / "in.json")


def test_solve_verify_and_go_on(cli, tmp_path):
    solved = cli("solve", "in.json", "--output", "out.json")
    assert (solved.returncode, "objective  9" in solved.stdout) == (0, True)
    assert cli("verify", "in.json", "out.json").returncode == 0
    again = cli("solve", "in.json", "--method", "constructive", "--start", "out.json", "--output", "-")
    assert json.loads(again.stdout)["objective"] == 9
    stored = json.loads((tmp_path / "out.json").read_text())
    for fault in ({"solution": {"capacity": [1, 0, 1]}}, {"gap": 0.5}):
        (tmp_path / "out.json").write_text(json.dumps(stored | fault))
        assert cli("verify", "in.json", "out.json").returncode == 1


def test_every_status_is_written_with_its_exit_code(cli, tmp_path, triangle):
    rnd.write(dataclasses.replace(triangle, limit=0), tmp_path / "closed.json")
    for words, code, status in [(["closed.json"], 3, "infeasible"), (["in.json", "--time-limit", 0], 4, "unknown")]:
        assert cli("solve", *words, "--output", "out.json").returncode == code
        assert rnd.read_result(tmp_path / "out.json").status == status


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["solve", "absent.json"], "absent.json: cannot be read"),
        (["solve", "in.json", "--output", "no/folder.json"], "cannot be written"),
        (["solve", "in.json", "--output", "in.json"], "would overwrite"),
        (["solve", "in.json", "--method", "mpi"], "no method 'mpi'"),
        (["solve", "in.json", "--time-limit", "soon"], "--time-limit"),
        (["verify", "in.json", "in.json"], "expected 'rnd-result'"),
        (["generate", "geometrik"], "did you mean 'geometric'"),
        (["generate", "geometric", "--terminals", "25"], "terminals"),
    ],
)
def test_bad_usage_gets_one_message_and_code_2(cli, words, message):
    done = cli(*words)
    assert (done.returncode, done.stdout, message in done.stderr) == (2, "", True)


def test_generate_and_info(cli, tmp_path):
    cli("generate", "geometric", "--nodes", 30, "--seed", 4, "--output", "g.json.gz")
    assert rnd.read(tmp_path / "g.json.gz") == geometric(30, seed=4)
    assert "nodes           30" in cli("info", "g.json.gz").stdout


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_can_be_generated(family):
    done = CliRunner().invoke(generate, [family, "--seed", "2"])
    assert json.loads(done.stdout)["problem"].startswith(FAMILIES[family])


def test_help_imports_nothing_slow():
    program = "import sys, rnd.cli; print({'numpy', 'scipy', 'numba', 'cvxpy', 'igraph'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "set()\n"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_the_best_solution_and_no_process(tmp_path, number):
    problem = geometric(300)
    rnd.write(problem, tmp_path / "big.json")
    command = [sys.executable, "-m", "rnd", "solve", "big.json", "--method", "mip", "-o", "out.json", "-q"]
    process = psutil.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL)
    while not (children := process.children()):
        with pytest.raises(psutil.TimeoutExpired):
            process.wait(0.1)
    process.send_signal(number)
    code = process.wait(60)
    if number != signal.SIGKILL:
        assert code == 128 + number
        assert rnd.verify(problem, rnd.read_result(tmp_path / "out.json")) > 0
    _, left = psutil.wait_procs(children, timeout=5)
    assert [child for child in left if child.status() != psutil.STATUS_ZOMBIE] == []
