"""What `auto` does while its search is being compiled."""

import numpy as np

from rnd.base.cores import available_cores
from rnd.design.generation import solve_mip
from rnd.design.lns.construction import construct_by
from rnd.design.lns.mip_neighbourhoods import resolve, sweep
from rnd.design.portfolio.heuristics import Construction
from rnd.design.portfolio.relaxations import TransportRelaxation
from rnd.design.portfolio.workspace import Workspace
from rnd.design.recourse.flow import Flow
from rnd.engine.kernel_plan import IsOver

_COMPILE_SECONDS = 5
_WORTH_WAITING = 1.3  # the time left, in multiples of that, from which the search is likely to get a turn
_SHARE = 0.9  # of the time left
_RELAXATION = (0.2, 1.0)  # its share of the time left, and the most seconds
_WINDOW = 18  # nodes
_WINDOW_SECONDS = 0.4  # between looks at the compiler


def work_without_kernels(space: Workspace, is_over: IsOver) -> None:
    """The constructive phase, and then the MIP: on all of a small instance, and else in windows."""
    state, run = space.state, space.run
    comes_in_time = run.remaining > _WORTH_WAITING * _COMPILE_SECONDS
    expected = run.clock + _COMPILE_SECONDS if comes_in_time else run.after(_SHARE)
    state.ensure_plan(run.after(_SHARE, 3 * _COMPILE_SECONDS))
    if (relaxation := TransportRelaxation(gives_start=False)).supports(space):
        relaxation.step(space, run.after(*_RELAXATION))
    if (construction := Construction()).supports(space):
        construction.step(space, expected)
        if space.reduced_graph is None and (state.relaxation.is_large or not comes_in_time):
            space.reduced_graph = construct_by(state, expected)
    if comes_in_time and available_cores() == 1:
        return  # the search that follows gains more from the core
    if (state.recourse.size <= space.mip.proof_size or state.has_dispatch) and not is_over():
        solve_mip(state, expected)
    while isinstance(state.recourse, Flow) and not is_over() and not run.done:
        kept = np.arange(state.instance.edge_count) if space.reduced_graph is None else space.reduced_graph
        edges, threads = np.union1d(kept, np.flatnonzero(state.loads)), max(run.threads - 1, 1)
        end = run.after(1, _WINDOW_SECONDS)
        sweep(state, edges, resolve, end, size=_WINDOW, seconds=_WINDOW_SECONDS, threads=threads)
