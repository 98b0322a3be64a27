"""`rnd.precompile`."""

import math
import time
from dataclasses import replace

import numpy as np

from rnd.decomposition.attempt import Attempt
from rnd.decomposition.factoring import Factors
from rnd.decomposition.generate import random_dag
from rnd.decomposition.job import Job as DecompositionJob
from rnd.design.bounds.separation import Separator
from rnd.design.bounds.stepped import ascent
from rnd.design.bounds.stepped.cut_model import CutModel
from rnd.design.bounds.stepped.separation import Separator as StepSeparator
from rnd.design.bounds.strengthened import StrengthenedLp
from rnd.design.generate import hypercube
from rnd.design.job import Job as DesignJob
from rnd.design.protected.job import ProtectedJob
from rnd.design.protected.protector import Protector
from rnd.design.search.annealing import load_kernel
from rnd.families import family_of
from rnd.graphs import losses
from rnd.mip.first_order import RoughLp
from rnd.problem import Problem
from rnd.run import Run
from rnd.supervision import checked_settings


def precompile() -> None:
    """Compiles and caches every search now, so that no solve spends its time on that. Once an install is enough."""
    design, decomposition = hypercube(3), random_dag(8, 1, deviation=math.inf)
    plan = replace(design, fixed_cost=design.cost)
    first, second, third = _unlimited(design), _unlimited(decomposition), _unlimited(plan)
    try:
        job, paths = DesignJob.begin(design, first), DecompositionJob(decomposition, second)
        stepped = DesignJob.begin(plan, third)

        def bounds() -> None:
            StrengthenedLp(job)
            Separator(first, job.instance)

        def searches() -> None:
            load_kernel(job, lambda: None)
            Attempt(second, paths.dag, paths.measure(), 1, 1, second.rng)
            Factors(second, paths.dag, 1, second.rng)

        def step_bounds() -> None:
            ascent.load_kernel(third, stepped.instance)
            model, none = CutModel(stepped.instance, []), np.zeros(0, dtype=np.int64)
            StepSeparator(stepped, model, searching=True)
            RoughLp(third, model.build(none), model.point(stepped.best_flows, none), np.zeros(0), 0)

        def protection() -> None:
            protected = ProtectedJob(replace(plan, failures=1), third).instance
            Protector(third, protected, protected.ceiling, third.rng).load_kernel(lambda: None)
            losses.load_kernel()

        first.for_each(
            lambda load: load(), [protection, bounds, searches, lambda: load_kernel(stepped, lambda: None), step_bounds]
        )
    finally:
        for run in (first, second, third):
            run.children.close()


def _unlimited(problem: Problem) -> Run:
    return Run(problem, family_of(problem), checked_settings(None, None, 0, 0, None, "highs"), time.monotonic())
