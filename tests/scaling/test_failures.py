"""Real faults, on a scheduler and two worker processes on loopback."""

import os
import signal
import subprocess
import sys
import time
from dataclasses import dataclass

import psutil
import pytest
from distributed import Client

import rnd
import scaling
from scaling.cluster import connected


def wait_for(condition):
    for _ in range(400):
        if found := condition():
            return found
        time.sleep(0.1)
    raise TimeoutError


@pytest.fixture
def cluster(tmp_path_factory):
    """The workers start in a folder of their own, so they see none of the driver's files."""
    folder = tmp_path_factory.mktemp("cluster")
    shared = [
        "--scheduler-file",
        "scheduler.json",
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    commands = [["scheduler", "--port", "0", *shared], *[["worker", "--nthreads", "1", "--no-nanny", *shared]] * 2]
    quiet = {"cwd": folder, "stderr": subprocess.DEVNULL}
    processes = [psutil.Popen([sys.executable, "-m", "dask", *command], **quiet) for command in commands]
    try:
        with Client(scheduler_file=folder / "scheduler.json", timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            yield client, processes[1:]
    finally:
        for process in processes:
            if process.poll() is None:
                process.kill()
            process.wait()


def busy_study(seeds, **settings):
    grid = {"family": "geometric", "nodes": 60}
    return scaling.Study(
        generators=[grid], methods=["mip"], seeds=list(range(seeds)), **{"time_limit": 1.2, **settings}
    )


def test_a_crash_a_killed_worker_and_too_much_memory_cost_one_run_at_most(cluster, tmp_path):
    client, workers = cluster
    acts = [lambda: wait_for(workers[0].children)[0].send_signal(signal.SIGSEGV), workers[1].kill]

    def sabotage(progress):
        if progress.done in (1, 3) and acts:
            time.sleep(0.4)
            acts.pop(0)()

    table = scaling.run(busy_study(7), tmp_path, client=client, on_progress=sabotage)
    assert (len(table), acts) == (7, [])
    assert list(table.message[table.status == "error"]) in ([], ["the run crashed (exit code -11)"])
    assert set(scaling.run(busy_study(7), tmp_path, client=client.scheduler.address, retry_errors=True).status) == {
        "feasible"
    }

    table = scaling.run(busy_study(1, memory_limit="30 MB", time_limit=9), tmp_path, client=client)
    assert "over the memory limit of 30 MB" in table.message[0]


def test_a_run_that_crashes_is_recorded(tmp_path):
    @dataclass
    class Bomb:
        def __reduce__(self):
            return os._exit, (9,)

    good = rnd.design.hypercube(2)
    bad = rnd.design.hypercube(2, 2)
    object.__setattr__(bad, "scenario_names", (Bomb(), None))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("scaling.runs.fingerprint", lambda instance: instance.label)
        table = scaling.run(scaling.Study(instances=[bad, good]), tmp_path, workers=1)
    assert list(zip(table.status, table.message, strict=True)) == [
        ("error", "the run crashed (exit code 9)"),
        ("optimal", ""),
    ]


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_driver_leaves_no_process_and_resumes(tmp_path, number):
    text = 'methods = ["mip"]\nseeds = [1, 2, 3, 4]\ntime_limit = 1\n[[generators]]\nfamily = "geometric"\nnodes = 60\n'
    (tmp_path / "s.toml").write_text(text)
    command = [sys.executable, "-m", "scaling", "run", "s.toml", "--out", "out", "--workers", "1"]
    driver = psutil.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)
    first = wait_for(lambda: list(tmp_path.glob("out/runs/*.json")))[0]
    children, stamp = wait_for(lambda: driver.children(recursive=True)), first.stat().st_mtime_ns
    driver.send_signal(number)
    assert driver.wait(60) == (130 if number == signal.SIGINT else -signal.SIGKILL)
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in psutil.wait_procs(children, timeout=5)[1])
    assert 0 < len(scaling.results(tmp_path / "out")) < 4
    assert list(scaling.run(tmp_path / "s.toml", tmp_path / "out").status) == ["feasible"] * 4
    assert first.stat().st_mtime_ns == stamp


def test_a_scheduler_with_no_workers_is_not_waited_for_in_silence(tmp_path):
    study = scaling.Study(generators=[{"family": "hypercube", "dimension": 1}])
    with connected(None, 1, 1) as client:
        client.cluster.scale(0)
        wait_for(lambda: not client.nthreads())
        with pytest.raises(rnd.RndWarning, match="no workers"):
            scaling.run(study, tmp_path, client=client)


def test_a_runs_peak_memory_does_not_depend_on_the_run_before(tmp_path):
    tiny = [{"family": "hypercube", "dimension": 1, "demand": demand} for demand in (1, 2)]
    searched = {"family": "geometric", "nodes": 80}
    study = scaling.Study(generators=[tiny[0], searched, tiny[1]], work_limit=0.5)
    peaks = scaling.run(study, tmp_path, workers=1).peak_memory_mb.tolist()
    assert abs(peaks[2] - peaks[0]) < 10 < peaks[1] - peaks[0]


def test_workers_need_no_copy_of_a_users_files(cluster, tmp_path, triangle):
    (folder := tmp_path / "study").mkdir()
    (folder / "sizes.py").write_text("UNITS = 2\n")
    (folder / "mine.py").write_text(
        "import rnd, sizes\ndef solve(problem, run):\n    return rnd.design.DesignSolution([sizes.UNITS] * 3)\n"
    )
    (folder / "solver").write_text('#!/bin/sh\nprintf "capacity_0 2\\ncapacity_1 2\\n" > "$1"\n')
    (folder / "solver").chmod(0o755)
    methods = ["mip", {"function": "mine:solve"}, {"command": ["./solver", "{output}"]}]

    def hide_files(progress):
        if progress.done and folder.exists():  # by now they have been read
            folder.rename(tmp_path / "hidden")

    study = scaling.Study(instances=[triangle], methods=methods, seeds=[0, 1, 2, 3], folder=folder)
    table = scaling.run(study, tmp_path / "out", client=cluster[0], on_progress=hide_files)
    assert table.objective.tolist() == [9] * 4 + [18] * 4 + [10] * 4
