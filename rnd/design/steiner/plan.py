"""`auto` for a Steiner tree: shrink the graph by distances and by bounds, and solve what is left exactly."""

import math
from functools import partial

import numpy as np

from rnd.base.arrays import Flags
from rnd.design.portfolio.tuning import ByThreads
from rnd.design.steiner import subsets
from rnd.design.steiner.annealing import HOT, brief, cool
from rnd.design.steiner.directed_cuts import DirectedCuts
from rnd.design.steiner.duals import Dual, ascended, fixed_by_reduced_cost
from rnd.design.steiner.graph import SteinerGraph
from rnd.design.steiner.job import TreeJob
from rnd.design.steiner.reductions import reduced

_PROVING_SHARE = ByThreads(0.6, 1.0)  # of the time left
_COOLING_GROWTH = 1.5
_EFFORT_BEFORE_FRESH, _FRESH_STARTS = 8, 0.4  # only a long cooling from a random tree can rival the best
_ROOTS = 3  # ascents in a round
_WORTH_A_ROUND = 0.05  # the share of the edges that a round must remove for another to follow
_WORTH_A_NEW_LP = 0.3
_FEW_LABELS, _MOST_LABELS = 150_000, 3_000_000
_FEW_TERMINALS = 12  # with these, the dynamic program is tried before anything is ruled out
_EDGES_PER_SECOND = 3000  # that the LP needs to get anywhere
_ROUNDS_TO_A_TREE = 5  # the LP's point guides a search once in so many rounds
_LAST_COOLING = 2.5  # it takes up to so many times its length
_FRESH_GUIDE, _TIGHT_GUIDE = 0.3, 0.8  # how far a first tree follows chance, and the ascent's tight edges
_COOLINGS_PER_TURN, _ALWAYS_EDGES = 5, 1000


def solve_tree(job: TreeJob) -> None:
    run = job.run
    job.offer()
    try:
        with run.phase("reductions"):
            _shrink(job, job.graph)
        run.together(*(partial(_search if lane else _prove_then_search, job, rng) for lane, rng in _lanes(job)))
    finally:
        job.offer()
    if not job.is_settled and math.isfinite(run.horizon):
        run.halt(run.stopped_by or ("work limit" if run.counts_work else "time limit"))


def _lanes(job: TreeJob) -> list[tuple[int, np.random.Generator]]:
    return list(enumerate(job.run.rng.spawn(1 if job.is_settled else job.run.threads)))


def _prove_then_search(job: TreeJob, rng: np.random.Generator) -> None:
    run = job.run
    end = run.after(_PROVING_SHARE.given(run.threads))
    if len(job.graph.terminals) <= _FEW_TERMINALS and job.goes_on(end):
        cool(job, job.graph, job.graph.projected(job.best), HOT, brief(job.graph), rng)
        _by_subsets(job, job.graph.terminals[0], _FEW_LABELS, end)
    dual = _rule_out(job, end, rng)
    if dual and not _by_subsets(job, dual.root, _FEW_LABELS, end):
        _by_cuts(job, dual.root, run.clock + (end - run.clock) / 4, rng)
        if dual := _rule_out(job, end, rng):
            _by_subsets(job, dual.root, _MOST_LABELS, run.clock + (end - run.clock) / 2)
            _by_cuts(job, dual.root, end, rng)
    _search(job, rng)


def _search(job: TreeJob, rng: np.random.Generator) -> None:
    """Each cooling is longer than the last. Some start from the best tree, and the last takes all that is left."""
    run, effort = job.run, 1.0
    while job.goes_on():
        graph, left = job.graph, job.end - run.clock
        work = left if left < _LAST_COOLING * effort * brief(graph) else effort * brief(graph)
        is_fresh = effort > _EFFORT_BEFORE_FRESH and rng.random() < _FRESH_STARTS
        guide = rng.random(graph.edge_count) * _FRESH_GUIDE if is_fresh else graph.projected(job.best)
        cool(job, graph, guide, HOT * 2 ** rng.uniform(-1, 1), work, rng)
        effort *= _COOLING_GROWTH


def _shrink(job: TreeJob, graph: SteinerGraph, useless: Flags | None = None) -> None:
    graph = graph if useless is None else graph.only(np.flatnonzero(~useless))
    if not graph.is_connected:
        job.raise_bound(job.best_length)
        return
    graph = reduced(job.run, graph)
    if not graph.edge_count:
        job.take(graph, np.zeros(0, dtype=np.int64))
    else:
        job.graph = graph
    job.raise_bound(graph.offset)
    job.run.details["edges_left"] = graph.edge_count


def _rule_out(job: TreeJob, until: float, rng: np.random.Generator) -> Dual | None:
    """Ascends from some roots, and drops the edges that are too dear, while that pays. Returns the last best dual."""
    run = job.run
    while job.goes_on(until):
        graph, duals = job.graph, []
        for root in rng.permutation(graph.terminals)[:_ROOTS].tolist():
            with run.phase("bound"):
                duals.append(ascended(run, graph, root, min(until, job.end)))
                job.raise_bound(graph.offset + duals[-1].bound)
            if not job.goes_on(until):
                return None
        best = max(duals, key=lambda dual: dual.bound)
        is_tight = best.reduced.reshape(-1, 2).min(axis=1) == 0
        cool(
            job,
            graph,
            _TIGHT_GUIDE * is_tight,
            HOT / 2,
            min(brief(graph), (until - run.clock) / _COOLINGS_PER_TURN),
            rng,
        )
        with run.phase("reductions"):
            useless = np.any([fixed_by_reduced_cost(graph, dual, job.best_length - 1) for dual in duals], axis=0)
            if useless.mean() < _WORTH_A_ROUND:
                return best if job.goes_on(until) else None
            _shrink(job, graph, useless)
    return None


def _by_subsets(job: TreeJob, root: int, labels: int, until: float) -> bool:
    run, graph, terminals = job.run, job.graph, len(job.graph.terminals)
    if (
        terminals <= subsets.MOST_TERMINALS
        and terminals * graph.node_count <= subsets.MOST_CELLS
        and job.goes_on(until)
    ):
        with run.phase("subsets"):
            root = root if root in graph.terminals else graph.terminals[0]
            dual = ascended(run, graph, int(root), until, with_shares=True)
            finding = subsets.shortest_tree(run, graph, dual, job.best_length - 1, labels, min(until, job.end))
        if finding.tree is not None:
            job.take(graph, finding.tree)
        if finding.is_complete:
            job.raise_bound(job.best_length)
    return job.is_settled


def _by_cuts(job: TreeJob, root: int, until: float, rng: np.random.Generator) -> None:
    """Starts again whenever the LP has ruled out enough. Once it has no more to say, the MIP goes on."""
    run, until = job.run, min(until, job.end)
    while job.goes_on(until) and job.graph.edge_count <= _EDGES_PER_SECOND * (until - run.clock) + _ALWAYS_EDGES:
        graph, rounds = job.graph, 0
        root = root if root in graph.terminals else int(graph.terminals[0])
        with run.phase("directed cuts"):
            lp = DirectedCuts(run, graph, ascended(run, graph, root, until))
            useless = np.zeros(graph.edge_count, dtype=bool)
            while job.goes_on(until) and useless.mean() < _WORTH_A_NEW_LP and not lp.is_solved:
                if (dual := lp.improve(until)) is None:
                    return
                job.raise_bound(graph.offset + dual.bound)
                if (rounds := rounds + 1) % _ROUNDS_TO_A_TREE == 1 or lp.is_solved:
                    _follow(job, graph, lp, rng)
                    useless |= fixed_by_reduced_cost(graph, dual, job.best_length - 1)
        if not job.goes_on(until):
            return
        if useless.mean() >= _WORTH_A_ROUND:
            _shrink(job, graph, useless)
            continue
        with run.phase("mip"):
            while job.goes_on(until):
                outcome = lp.solve_mip(until)
                _follow(job, graph, lp, rng)
                job.raise_bound(math.inf if outcome.status == "infeasible" else graph.offset + (outcome.bound or 0))
                if outcome.status != "stopped" or outcome.values is None:
                    return


def _follow(job: TreeJob, graph: SteinerGraph, lp: DirectedCuts, rng: np.random.Generator) -> None:
    level = lp.values.reshape(-1, 2).sum(axis=1).clip(0, 1)
    if graph.only(rounded := np.flatnonzero(level > 0.5)).is_connected:
        job.take(graph, rounded)
    cool(job, graph, level, HOT / 4, brief(graph) / 3, rng)
