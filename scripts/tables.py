"""Runs the study behind a table of the docs, and prints the table in Markdown."""

import dataclasses
import functools
import math
import multiprocessing
import os
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import click
import numpy as np
import psutil
from extremes import core_rows, size_rows, small_rows
from shapes import all_shapes
from waiting import reading_rows, start_up_rows

import rnd
import scaling
from rnd.result import show_gap

ROOT = Path(__file__).resolve().parents[1]

# Špoljarec and Manger's Table 6: the mean error in percent, for the absolute criterion and for regret.
PAPERS_ERRORS = {
    "ls-1": (14.40, 56.89), "ls-2": (9.47, 41.04), "ls-3": (10.80, 34.14), "ls-4": (8.01, 35.62),
    "ec-1": (8.98, 34.48), "ec-2": (8.89, 32.83), "ec-3": (7.49, 29.44), "ec-4": (7.13, 35.86),
    "ec-5": (7.31, 28.55), "ec-6": (6.35, 29.26), "ec-7": (3.85, 15.17), "ec-8": (3.64, 14.49), "ec-9": (3.77, 13.18),
}  # fmt: skip
SIZE_HEADERS = ("nodes", "generating, s", "read by, s", "first design by, s", "limit, s", "objective", "gap", "peak MB")
GRAPH_SECONDS, TREE_SECONDS, SHAPE_SECONDS, SET_SECONDS = 5, 10, 20, 20


def show(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for cells in (headers, ["---"] * len(headers), *rows):
        click.echo("| " + " | ".join(map(str, cells)) + " |")


def stored(name: str) -> scaling.Study:
    return scaling.Study.read(ROOT / "data" / "studies" / f"{name}.toml")


def run(study: scaling.Study, out: Path, **options: Any) -> Any:
    def say(progress: Any) -> None:
        click.echo(f"\r{progress.done}/{progress.total} runs", err=True, nl=progress.done == progress.total)

    return scaling.run(study, out, **{"on_progress": say, **options})


def each_run(name: str, files: Sequence[Path], out: Path) -> None:
    runs = run(stored(name), out)
    show(
        ["instance", "method", "objective", "bound", "gap", "seconds", "peak MB"],
        (
            [
                r.instance,
                r.method,
                "none" if math.isnan(r.objective) else f"{r.objective:,.0f}",
                "–" if math.isnan(r.bound) else f"{r.bound:,.0f}",
                "–" if math.isnan(r.objective) else show_gap(r.gap),
                f"{r.seconds:.1f}",
                f"{r.peak_memory_mb:.0f}",
            ]
            for r in runs.itertuples()
        ),
    )


def shapes(name: str, files: Sequence[Path], out: Path) -> None:
    """`auto` beside the plain MIP, on one thread each."""
    problems, rows = all_shapes(), []
    paths = [out / f"shape-{number}.json" for number in range(len(problems))]
    out.mkdir(parents=True, exist_ok=True)
    for problem, path in zip(problems, paths, strict=True):
        rnd.write(problem, path)
    study = scaling.Study(instances=paths, methods=["auto", "mip"], time_limit=SHAPE_SECONDS)
    for problem, (_, pair) in zip(problems, run(study, out / "runs", workers=2).groupby("instance"), strict=True):
        rows.append([problem.name])
        for r in pair.sort_values("method").itertuples():
            rows[-1] += [
                f"{r.objective:,.0f}",
                f"proved in {r.seconds:.1f} s" if r.status == "optimal" else show_gap(r.gap),
            ]
    show(["instance", "auto", "gap", "mip", "gap"], rows)


def minmax(name: str, files: Sequence[Path], out: Path) -> None:
    """Errors are from the best bound, so they are at least the true ones."""
    study = stored(name)
    runs = run(dataclasses.replace(study, methods=[method for method in study.methods if method != "mip"]), out)
    runs["error"] = 100 * (runs.objective / runs.groupby("instance").bound.transform("max") - 1)
    rows = []
    for method, group in runs.groupby("method", sort=False):
        ours = [f"{group.error[group.criterion == word].mean():.2f}" for word in ("absolute", "regret")]
        papers = [f"{error:.2f}" for error in PAPERS_ERRORS.get(method, ())] or ["", ""]
        rows.append([method, ours[0], papers[0], ours[1], papers[1], f"{group.seconds.max():.1f}"])
    show(["method", "absolute, %", "paper", "regret, %", "paper", "longest, s"], rows)


def failure(name: str, files: Sequence[Path], out: Path) -> None:
    instances = [{"path": path.resolve(), "problem": "failure-flow"} for path in files]
    runs, rows = run(dataclasses.replace(stored(name), instances=instances, methods=["auto", "interdiction"]), out), []
    for instance, group in runs.groupby("instance", sort=False):
        auto, bounded = (rnd.read_result(out / file) for file in group.result_file)
        value = auto.objective or float("nan")
        gaps = 1 - auto.details.get("heuristic_value", 0) / value, bounded.details["interdiction_value"] / value - 1
        status = "" if auto.status == "optimal" else f" (gap {show_gap(auto.gap)})"
        paths = f"{len(auto.solution.paths)} / {auto.details.get('paths', len(auto.solution.paths))}"
        figures = [f"{auto.objective:.6g}{status}", f"{auto.seconds:.1f}", paths, auto.details.get("scenarios", 0)]
        rows.append([Path(instance).name, *figures, *(f"{abs(gap):.2%}" if gap == gap else "–" for gap in gaps)])
    show(["instance", "value", "seconds", "paths used / made", "scenarios", "heuristic gap", "interdiction gap"], rows)


def decomposition(name: str, files: Sequence[Path], out: Path) -> None:
    """Two graphs at a time, on one thread each, first here and then in flowpaths."""
    if not files:
        raise click.UsageError("give a .graph file")
    rows = []
    for path in files:
        ours = run(scaling.Study(instances=[path.resolve()], time_limit=GRAPH_SECONDS), out / path.stem, workers=2)
        graphs = [list(zip(p.network.edges, p.lower[0].tolist(), strict=True)) for p in rnd.read_all(path)]
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            ours["their_paths"], ours["their_seconds"] = zip(*pool.map(with_flowpaths, graphs), strict=True)
        both = ours[(ours.status == "optimal") & ours.their_paths.notna()]
        proved = [
            (ours.status == "optimal").sum(),
            ours.their_paths.notna().sum(),
            (both.objective == both.their_paths).sum(),
        ]
        rows.append([path.name, len(ours), *proved, f"{both.seconds.sum():.1f}", f"{both.their_seconds.sum():.1f}"])
    show(["file", "graphs", "rnd proves", "flowpaths proves", "both, and agree", "rnd, s", "flowpaths, s"], rows)


def planted(name: str, files: Sequence[Path], out: Path) -> None:
    runs, rows = run(stored(name), out, workers=2), []
    for r in runs.itertuples():
        figures = [r.paths, f"{r.objective:.0f}", f"{r.bound:.0f}", f"{r.seconds_to_best:.1f}"]
        rows.append([r.instance_nodes, r.instance_scenarios, r.span, f"{r.noise:.0%}", *figures])
    show(["nodes", "scenarios", "span", "noise", "planted", "found", "bound", "found after, s"], rows)


def with_flowpaths(flows: list[tuple[tuple[Any, Any], float]]) -> tuple[int | None, float]:
    import flowpaths
    import networkx

    graph = networkx.DiGraph()
    for (source, target), flow in flows:
        graph.add_edge(str(source), str(target), flow=int(flow))
    began = time.monotonic()
    model = flowpaths.MinFlowDecomp(
        graph, "flow", weight_type=int, solver_options={"threads": 1, "time_limit": GRAPH_SECONDS}
    )
    model.solve()
    return len(model.get_solution()["paths"]) if model.is_solved() else None, time.monotonic() - began


def trees(name: str, files: Sequence[Path], out: Path) -> None:
    """Each Steiner tree file in a new process on one thread, first here and then in steinerpy."""
    if not files:
        raise click.UsageError("give .stp or .gr files")
    rnd.precompile()
    rows = []
    for path in files:
        cells = [path.name.split(".")[0]]
        for solver in (with_rnd, with_steinerpy):
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                try:
                    objective, is_proved, seconds = pool.apply_async(solver, [path]).get(6 * TREE_SECONDS)
                    cells += [f"{objective:,.0f}", f"{seconds:.2f}" if is_proved else "–"]
                except (multiprocessing.TimeoutError, RuntimeError):
                    cells += ["none", "–"]
        rows.append(cells)
    show(["instance", "rnd", "proved in, s", "steinerpy", "proved in, s"], rows)


def with_rnd(path: Path) -> tuple[float, bool, float]:
    """Neither library's time includes reading."""
    problem, began = rnd.read(path), time.monotonic()
    result = rnd.solve(problem, time_limit=TREE_SECONDS, threads=1)
    return result.objective or math.inf, result.status == "optimal", time.monotonic() - began


def with_steinerpy(path: Path) -> tuple[float, bool, float]:
    os.environ.update(STEINERPY_SEP_THREADS="1", STEINERPY_REDUCE_JOBS="1")
    import networkx
    import steinerpy

    problem, graph = rnd.read(path), networkx.Graph()
    lengths = problem.cost if problem.fixed_cost is None or not problem.fixed_cost.any() else problem.fixed_cost
    for length, ends in sorted(zip(lengths.tolist(), problem.network.edges, strict=True), reverse=True):
        graph.add_edge(*ends, weight=length)
    terminals = [node for node, used in zip(problem.network.nodes, problem.balances.any(axis=0), strict=True) if used]
    began = time.monotonic()
    found = steinerpy.SteinerProblem(graph, [terminals]).get_solution(time_limit=TREE_SECONDS, threads=1)
    seconds = time.monotonic() - began
    return found.objective, found.gap * found.objective < 1 and seconds <= TREE_SECONDS, seconds


def runner(name: str, files: Sequence[Path], out: Path) -> None:
    """The study runner's own costs. Each measurement needs a folder with nothing in it."""
    out /= str(os.getpid())

    def timed(study: scaling.Study, workers: int, folder: str) -> tuple[float, Any, float]:
        began, peak = time.monotonic(), [0]
        runs = run(
            study, out / folder, workers=workers, on_progress=lambda _: peak.append(psutil.Process().memory_info().rss)
        )
        return time.monotonic() - began, runs, max(peak) / 1e6

    rows, tiny = [], scaling.Study(generators=[{"family": "hypercube", "dimension": 1}])
    timed(tiny, 1, "imports")
    for count in (100, 1000):
        seconds, runs, peak = timed(dataclasses.replace(tiny, seeds=list(range(count))), 1, f"tiny-{count}")
        rows.append(
            [
                f"{count:,} tiny runs, one worker",
                f"{1000 * (seconds - runs.seconds.sum()) / count:.0f} ms of overhead each; driver at {peak:.0f} MB",
            ]
        )
    busy = scaling.Study(generators=[{"family": "geometric", "nodes": 300}], seeds=list(range(8)), work_limit=6)
    one, two = (timed(busy, workers, f"busy-{workers}")[0] for workers in (1, 2))
    rows.append(
        ["8 runs of 6 work units", f"{one:.0f} s on one worker, {two:.0f} s on two: {one / two:.2f} times faster"]
    )
    show(["study", "result"], rows)


def _with_supply_for_the_peak(problem: rnd.Design) -> rnd.Design:
    if problem.deviation is None:
        return problem
    growth = max(1.1 * (problem.deviation - problem.balances).sum() / problem.supply.sum(), 1)
    return dataclasses.replace(problem, supply=np.ceil(10 * growth * problem.supply) / 10)


def sets(name: str, files: Sequence[Path], out: Path) -> None:
    """Designs for uncertainty sets, beside those for everyone's peak and for random members."""
    problems = [rnd.design.budgeted(nodes, budget, seed=1) for nodes, budget in ((30, 3), (100, 5), (500, 10))]
    problems += [rnd.design.budgeted(5000, 10, seed=1), rnd.design.hose(50, seed=1), rnd.design.hose(500, seed=1)]
    rows = []
    for problem in map(_with_supply_for_the_peak, problems):
        result = rnd.solve(problem, time_limit=SET_SECONDS, threads=2)
        rows.append([problem.name, f"{result.objective:,}", show_gap(result.gap), "–", "–", "–"])
        if problem.deviation is not None:
            peak = problem.balances - problem.deviation
            listed = dataclasses.replace(problem, balances=peak, deviation=None, budget=None)
            cost = rnd.solve(listed, time_limit=SET_SECONDS, threads=2).objective
            rows[-1][3] = f"{cost / result.objective - 1:+.1%}"
        if problem.network.node_count <= 500:
            sampled = rnd.solve(rnd.design.sample(problem, 100), time_limit=SET_SECONDS, threads=2)
            fresh = rnd.design.stress_test(problem, sampled, rnd.design.sample(problem, 500, seed=1))
            failing = sum(outcome.missing > 0 for outcome in fresh) / len(fresh)
            rows[-1][4:] = f"{sampled.objective / result.objective - 1:+.1%}", f"{failing:.0%}"
    show(["instance", "for the set", "gap", "for the peak", "for 100 members", "which fails others"], rows)


def traffic(name: str, files: Sequence[Path], out: Path) -> None:
    """`auto` beside the arc-flow model, on the given instances and on generated backbones."""
    problems = [*map(rnd.read, files), *(rnd.design.backbone(nodes, 5, seed=1) for nodes in (100, 500))]
    names, rows = [*(path.name.split(".")[0] for path in files), *(one.name for one in problems[len(files) :])], []
    with ThreadPoolExecutor(2) as pool:
        for label, problem in zip(names, problems, strict=True):
            solve = functools.partial(rnd.solve, problem, time_limit=SHAPE_SECONDS, threads=1)
            results = [future.result() for future in [pool.submit(solve, method=one) for one in ("auto", "mip")]]
            rows.append([label, *(cell for one in results for cell in (f"{one.objective:,.0f}", show_gap(one.gap)))])
    show(["instance", "auto", "gap", "mip", "gap"], rows)


def threads(name: str, files: Sequence[Path], out: Path) -> None:
    """The design search's moves at 5,000 nodes."""
    grid, rows = {"family": "geometric", "nodes": 5000, "terminals": 0.5, "seed": 1}, []
    for count in (1, 2):
        runs = run(scaling.Study(generators=[grid], threads=count, time_limit=30), out / str(count))
        result = rnd.read_result(out / str(count) / runs.result_file[0])
        rows.append([count, f"{result.details['moves']:,}", f"{result.objective:,}"])
    show(["threads", "moves", "objective"], rows)


TABLES: dict[str, Callable[[str, Sequence[Path], Path], None]] = {
    **dict.fromkeys(
        ("design", "design-scale", "design-paper", "cables", "protected", "sited", "transmission", "large"), each_run
    ),
    **{table.__name__: table for table in (shapes, minmax, failure, decomposition, planted, trees, runner, threads)},
    "sets": sets,
    "traffic": traffic,
    "small": lambda *_: show(["nodes", "terminals", "auto, ms", "by hand, ms", "ratio"], small_rows()),
    "sizes": lambda _, __, out: show(SIZE_HEADERS, size_rows(out)),
    "cores": lambda _, __, out: show(["generator", "nodes", "cores idle", "GIL held"], core_rows(out)),
    "reading": lambda _, __, out: show(["format", "seconds", "peak MB"], reading_rows(out)),
    "start-up": lambda *_: show(["command", "seconds"], start_up_rows()),
}


@click.command()
@click.argument("table", type=click.Choice(list(TABLES)), default="design")
@click.argument("files", type=click.Path(exists=True, path_type=Path), nargs=-1)
@click.option(
    "--out", type=Path, default=ROOT / "benchmark-results", help="Runs that are already here are not repeated."
)
def main(table: str, files: tuple[Path, ...], out: Path) -> None:
    """Prints TABLE. `decomposition` takes .graph FILES, `failure` NETGEN .min FILES, and `trees` .stp FILES."""
    TABLES[table](table, files, out / table)


if __name__ == "__main__":
    main()
