"""`rnd.precompile`."""

import math
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from rnd.decomposition.attempt import Attempt
from rnd.decomposition.factoring import Factors
from rnd.decomposition.generate import random_dag
from rnd.decomposition.job import Job as DecompositionJob
from rnd.decomposition.problem import Decomposition
from rnd.design.bounds.potentials import least_payment, mended
from rnd.design.bounds.separation import Separator
from rnd.design.bounds.stepped import ascent
from rnd.design.bounds.stepped.cut_model import CutModel
from rnd.design.bounds.stepped.separation import Separator as StepSeparator
from rnd.design.bounds.strengthened import StrengthenedLp
from rnd.design.core.job import Job as DesignJob
from rnd.design.core.needless_edges import two_step_ways
from rnd.design.core.translation import Translation
from rnd.design.flows.augmenting import Augmenting, Prices, send_excess
from rnd.design.generate import hypercube
from rnd.design.problem import Design
from rnd.design.protected.job import ProtectedJob
from rnd.design.protected.protector import Protector
from rnd.design.search.annealing import load_kernel
from rnd.design.trees.annealing import HOT, cool
from rnd.design.trees.directed_cuts import DirectedCuts
from rnd.design.trees.duals import ascended
from rnd.design.trees.job import TreeJob
from rnd.design.trees.structure import tree_structure
from rnd.design.trees.subsets import shortest_tree
from rnd.engine import jit
from rnd.engine.family import family_of
from rnd.engine.run import Run
from rnd.engine.watchdog import checked_settings
from rnd.graphs import losses
from rnd.mip.first_order import RoughLp
from rnd.problem import Problem


def precompile() -> None:
    """Compiles and caches every search now, so that no solve spends its time on that. Once an install is enough.

    Examples
    --------
    >>> import rnd
    >>> rnd.precompile()
    """
    cube, dag = hypercube(3), random_dag(8, 1, deviation=math.inf)
    plan = replace(cube, fixed_cost=cube.cost)
    tree = Design(cube.network, 0, [[7] + [-1] * 7], fixed_cost=1)
    examples: list[tuple[Callable[[Any, Run], None], Problem]] = [
        (_protection, replace(plan, failures=1)),
        (_design, cube),
        (_steps, plan),
        (_decomposition, dag),
        (_trees, tree),
        (_large_graphs, cube),
    ]

    def load(example: tuple[Callable[[Any, Run], None], Problem]) -> None:
        use, problem = example
        with closing((run := _unlimited(problem)).children):
            use(problem, run)

    _unlimited(cube).for_each(load, examples)


def _design(problem: Design, run: Run) -> None:
    job = DesignJob.begin(problem, run)
    load_kernel(job, lambda: None)
    Separator(run, job.instance)
    StrengthenedLp(job).advance(0, math.inf)


def _steps(problem: Design, run: Run) -> None:
    job, none = DesignJob.begin(problem, run), np.zeros(0, dtype=np.int64)
    load_kernel(job, lambda: None)
    ascent.load_kernel(run, job.instance)
    StepSeparator(job, model := CutModel(job.instance, []), searching=True)
    RoughLp(run, model.build(none), model.point(job.best_flows, none), np.zeros(0), 0)


def _protection(problem: Design, run: Run) -> None:
    instance = ProtectedJob(problem, run).instance
    Protector(run, instance, instance.ceiling, run.rng).load_kernel(lambda: None)
    losses.load_kernel()


def _trees(problem: Design, run: Run) -> None:
    structure = tree_structure((translation := Translation(problem)).instance)
    assert structure is not None
    graph = (job := TreeJob(run, translation, structure)).graph
    cool(job, graph, np.zeros(graph.edge_count), HOT, 0, run.rng)
    shortest_tree(run, graph, ascended(run, graph, 0, math.inf, with_shares=True), 0, 1000, 0)
    DirectedCuts(run, graph, ascended(run, graph, 0, math.inf)).improve(math.inf)


def _large_graphs(problem: Design, run: Run) -> None:
    instance = Translation(problem).instance
    prices = Prices(instance.existing, instance.ceiling, instance.whole_cost, instance.directed)
    jit.load(run, send_excess, *Augmenting(run, instance.layout, prices, instance.balances[0]).arguments)
    jit.load(run, two_step_ways, instance.layout, *np.zeros((3, 1)))
    potential = mended(run, instance, np.zeros((instance.node_count, 1)), instance.cost)
    least_payment(run, instance, 0, potential[:, 0], instance.whole_cost)


def _decomposition(problem: Decomposition, run: Run) -> None:
    job = DecompositionJob(problem, run)
    Attempt(run, job.dag, job.measure(), 1, 1, run.rng)
    Factors(run, job.dag, 1, run.rng)


def _unlimited(problem: Problem) -> Run:
    return Run(problem, family_of(problem), checked_settings(None, None, 0, 0, None, "highs"), time.monotonic())
