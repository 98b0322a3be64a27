"""The subsolvers for a design that is a Steiner tree problem."""

from rnd.design.portfolio.workspace import Subsolver, Workspace
from rnd.design.steiner.recourse import SteinerTree
from rnd.design.steiner.reductions import shrink


class SteinerReductions(Subsolver):
    """Shrinks the graph by degree and distance tests."""

    reason = "the design is a Steiner tree"

    def supports(self, space: Workspace) -> bool:
        return isinstance(space.state.recourse, SteinerTree)

    def step(self, space: Workspace, until: float) -> None:
        assert isinstance(space.state.recourse, SteinerTree)
        shrink(space.state, space.state.recourse.graph)


class SteinerProof(SteinerReductions):
    """Fixes edges by dual ascent, and solves what is left exactly."""

    is_bound = True

    def step(self, space: Workspace, until: float) -> None:
        from rnd.design.steiner.exact import ExactSteiner

        ExactSteiner(space.state, space.search_parameters, space.rngs[0]).solve(until)
        space.state.publish()
