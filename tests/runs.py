"""A run for calling a method's parts directly."""

import math
import time

from rnd.engine.family import family_of
from rnd.engine.run import Run, Settings


def new_run(problem, *, seed=0, threads=1, solver="highs", time_limit=math.inf, work_limit=None):
    settings = Settings(time_limit, work_limit, 0.0, seed, threads, solver)
    return Run(problem, family_of(problem), settings, time.monotonic())
