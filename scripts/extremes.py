"""The tables for the two ends of design's range: many tiny solves, one huge one, and the use of cores."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import highspy
import numpy as np
import psutil
import scipy.sparse as sp

import rnd
from rnd.result import show_gap

SIZES = {500: 5, 5_000: 10, 50_000: 30, 200_000: 120, 1_000_000: 600}  # nodes, and seconds
KINDS = {
    "geometric": (5_000, 50_000),
    "cables": (500,),
    "sited": (500,),
    "transmission": (500,),
    "budgeted": (500,),
    "backbone": (500,),
}
SAMPLES_PER_SECOND = 100


def by_hand(problem: rnd.Design) -> int:
    """The paper's flow formulation, on HiGHS with its default settings."""
    edges, count = problem.network.edge_count, len(problem.balances)
    ends, own = sp.kron(sp.eye_array(count), problem.network.incidence()), sp.eye_array(count * edges)
    rows = sp.block_array([[None, ends, -ends], [-sp.vstack([sp.eye_array(edges)] * count), own, own]], format="csr")
    width, balances, zeros = rows.shape[1], problem.balances.ravel(), np.zeros(count * edges)
    (highs := highspy.Highs()).silent()
    highs.setOptionValue("mip_rel_gap", 0)
    highs.setOptionValue("threads", 1)
    highs.passModel(
        *(width, rows.shape[0], rows.nnz, int(highspy.MatrixFormat.kRowwise), 1, 0.0),
        *(np.r_[problem.cost, zeros, zeros], np.zeros(width), np.full(width, np.inf)),
        *(np.r_[balances, zeros - np.inf], np.r_[balances, zeros], rows.indptr, rows.indices, rows.data),
        (np.arange(width) < edges).astype(np.int32),
    )
    highs.run()
    return round(highs.getObjectiveValue())


def small_rows() -> Iterator[list[str]]:
    for nodes, terminals in ((6, 0.6), (9, 0.6), (12, 0.6), (12, 1.0)):
        problems, times, optima = [rnd.design.geometric(nodes, 3, terminals, seed=seed) for seed in range(50)], [], []
        for solve in (lambda problem: rnd.solve(problem, threads=1).objective, by_hand):
            solve(problems[0])
            began = time.perf_counter()
            optima.append(list(map(solve, problems)))
            times.append(1000 * (time.perf_counter() - began) / len(problems))
        assert optima[0] == optima[1]
        yield [str(nodes), f"{terminals:.0%}", *(f"{one:.0f}" for one in times), f"{times[0] / times[1]:.2f}"]


def size_rows(out: Path) -> Iterator[list[str]]:
    out.mkdir(parents=True, exist_ok=True)
    design, stored = out / "design.npz", out / "result.json"
    for nodes, seconds in SIZES.items():
        shape = ("--nodes", nodes, "--scenarios", 10, "--terminals", 0.5, "--seed", 1)
        generating = _command("generate", "geometric", *shape, "--output", design)[0]
        peak = _command("solve", design, "--time-limit", seconds, "--threads", 2, "--quiet", "--output", stored)[1]
        result = rnd.read_result(stored)
        first = next(point.seconds for point in result.trace if point.objective is not None)
        times = (f"{one:.1f}" for one in (generating, result.phases[0].seconds, first))
        yield [f"{nodes:,}", *times, str(seconds), f"{result.objective:,}", show_gap(result.gap), f"{peak:,.0f}"]


def core_rows(out: Path) -> Iterator[list[str]]:
    """Watches the second half of a solve on two threads, when the search is under way."""
    out.mkdir(parents=True, exist_ok=True)
    design, samples = out / "design.npz", out / "samples.txt"
    for family, nodes in ((family, nodes) for family, sizes in KINDS.items() for nodes in sizes):
        _command("generate", family, "--nodes", nodes, "--seed", 1, "--output", design)
        half = 20 if nodes > 10_000 else 6
        solve = ["-m", "rnd", "solve", design, "--time-limit", str(2 * half + 1), "--threads", "2", "--quiet"]
        with psutil.Popen([sys.executable, *solve], stdout=subprocess.DEVNULL) as process:
            time.sleep(half)
            began, used = time.monotonic(), _cpu_seconds(process)
            spy = f"py-spy record --gil --nonblocking -f raw -r {SAMPLES_PER_SECOND} -d {half} -p {process.pid} -o"
            subprocess.run([*spy.split(), samples], check=True, capture_output=True)
            busy = (_cpu_seconds(process) - used) / (time.monotonic() - began) / 2
        held = sum(int(line.split()[-1]) for line in samples.read_text().splitlines()) / (SAMPLES_PER_SECOND * half)
        yield [family, f"{nodes:,}", f"{max(1 - busy, 0):.0%}", f"{held:.0%}"]


def _cpu_seconds(process: psutil.Process) -> float:
    """Counts the children too, which solve large MIPs."""
    return sum(sum(one.cpu_times()[:4]) for one in (process, *process.children(recursive=True)))


def _command(*arguments: object) -> tuple[float, float]:
    """Runs `rnd`, and returns its seconds and its peak MB."""
    began = time.monotonic()
    process = subprocess.Popen([sys.executable, "-m", "rnd", *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.monotonic() - began, usage.ru_maxrss * 1024 / 1e6
