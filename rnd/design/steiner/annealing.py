"""Drives the moves on trees."""

import math

import numpy as np

from rnd.base.arrays import Flags, Floats
from rnd.design import work
from rnd.design.kernels.key_paths import build_pieces, make_moves
from rnd.design.kernels.state import MOVES, WORK, build_graph, build_search
from rnd.design.lns.cooling import Cooling
from rnd.design.steiner.graph import SteinerGraph
from rnd.design.steiner.job import TreeJob
from rnd.engine import jit
from rnd.graphs.steiner import steiner_forest

HOT, COLD = 0.08, 0.002  # of a key path's length
_FEW_EDGES = 600
_FEWEST_CALLS = 20  # in a cooling
_OUTDATED = 3  # times as many edges as the reductions have now left
_NOISE = 0.01
_DISCOUNT = 0.999  # on an edge that the guide has in full


def brief(graph: SteinerGraph) -> float:
    return work.brief_cooling(len(graph.terminals), graph.edge_count)


def cool(
    job: TreeJob, graph: SteinerGraph, guide: Floats | Flags, heat: float, length: float, rng: np.random.Generator
) -> None:
    """Starts from a tree that prefers the edges that the guide has, each from 0 to 1."""
    run, flows = job.run, np.zeros((graph.edge_count, 1), dtype=np.int64)
    preferred = graph.length * (1 - _DISCOUNT * guide) * rng.uniform(1, 1 + _NOISE, len(guide))
    flows[tree := steiner_forest(graph.tail, graph.head, preferred, graph.terminal)] = 1
    job.take(graph, tree)
    arcs = build_graph(graph.instance, graph.length)
    state = arcs, (search := build_search(arcs, flows, rng)), build_pieces(arcs, graph.terminal)
    run.charge(work.GRAPH_PASS(graph.edge_count))
    jit.load(run, make_moves, *state, 0.0, 0, 0.0)
    began, cost = run.clock, graph.offset + graph.length[tree].sum()
    cooling, record = Cooling(began, min(began + length, job.end), heat, COLD), job.best_length
    call = work.TREE_MOVES.steps_in(min(work.CLOCK_INTERVAL, length / _FEWEST_CALLS)) + 1
    run.patience.allow_cooling(cooling.ends)
    with run.phase("search"):
        for temperature in cooling.temperatures(run):
            if job.is_settled or (job.graph.edge_count <= graph.edge_count / _OUTDATED and math.isfinite(job.end)):
                break
            counted = search.counters[WORK]
            # Only a small tree is watched move by move; a large one is at its best when it is cold.
            enough = min(record - cost - 0.5, 0.0) if len(tree) <= _FEW_EDGES else -math.inf
            cost += make_moves(*state, temperature, call, enough)
            run.charge(work.TREE_MOVES(search.counters[WORK] - counted))
            if cost < record:
                record = cost
                job.take(graph, np.flatnonzero(search.capacity))
    run.count("moves", int(search.counters[MOVES]))
