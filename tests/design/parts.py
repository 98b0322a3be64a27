"""Ways to run the solver's parts on their own."""

import math
from contextlib import suppress

from rnd.base.checkpoints import Stopped
from rnd.design import Auto, BoundParameters, MipParameters, SearchParameters
from rnd.design.lns.annealing import Annealing
from rnd.design.lns.walk import Guidance
from rnd.design.methods.base import recourse_for
from rnd.design.portfolio.workspace import Workspace
from rnd.design.state import State

NO_PROBE = Auto(mip=MipParameters(probe_size=0))


def state_of(problem, run):
    """With the initial designs, even if they end the run."""
    state = State(recourse_for(problem, run))
    with suppress(Stopped):
        for candidate in state.recourse.initial_designs():
            state.offer(candidate)
    return state


def workspace_of(state):
    return Workspace(state, (SearchParameters(), BoundParameters(), MipParameters()), Auto()._solve_another)


def search_alone(state, kind, work, guidance=None):
    with suppress(Stopped):
        kind.load(state, wait=True)
        search = Annealing(state, [kind], SearchParameters(), guidance or Guidance(), state.run.clock + work)
        search.work(0, math.inf, state.run.rng)
        state.publish()


def step_alone(subsolver, space, until=math.inf):
    assert subsolver.supports(space)
    with suppress(Stopped):
        subsolver.step(space, until)
