"""The method that hands the textbook formulation to the solver."""

from dataclasses import dataclass
from typing import ClassVar

from rnd.design.generation import solve_mip
from rnd.design.lns.construction import construct_by
from rnd.design.methods.base import DesignMethod
from rnd.design.recourse.flow import Flow
from rnd.design.state import State

_CONSTRUCTIVE_SHARE = 0.5


@dataclass(frozen=True, kw_only=True)
class Mip(DesignMethod):
    """The flow formulation (1)–(5) on the entire graph, started from the constructive phase.

    Failures join it by column-and-constraint generation. Under power flow, it is the disjunctive model, and with
    traffic the arc-flow model with a commodity for each source.
    """

    name: ClassVar[str] = "mip"

    def _improve(self, state: State) -> None:
        if isinstance(state.recourse, Flow):
            construct_by(state, state.run.after(_CONSTRUCTIVE_SHARE))
            state.go_on_from_own()
        solve_mip(state, strong=False, threads=state.run.threads)
