"""The default method. `portfolio/table.py` lists what it does."""

from dataclasses import dataclass, fields, replace
from typing import ClassVar

from rnd.base.log import log
from rnd.design import kernel_sets
from rnd.design.instance.translation import Translation
from rnd.design.methods.base import DesignMethod, recourse_for
from rnd.design.parameters import BoundParameters, MipParameters, SearchParameters
from rnd.design.portfolio.scheduler import run_portfolio
from rnd.design.portfolio.table import PORTFOLIO
from rnd.design.portfolio.workspace import Workspace
from rnd.design.problem import Design
from rnd.design.state import State
from rnd.design.steiner.recourse import SteinerTree
from rnd.design.steiner.structure import tree_structure
from rnd.engine.run import Run
from rnd.errors import InputError, shown

_MIN_TREE_EDGES = 31  # the MIP proves a smaller tree before numba could be imported
_MAX_RETRIED_TREE_SIZE = 100_000


@dataclass(frozen=True, kw_only=True)
class Auto(DesignMethod):
    """Large neighbourhood search under simulated annealing, with relaxations and MIPs that bound it from below.

    Parameters
    ----------
    search
        The temperatures and lengths of the search's coolings.
    bounds
        How much time the bounds get.
    mip
        The sizes up to which the full MIP is tried.
    """

    name: ClassVar[str] = "auto"
    _is_published: ClassVar[bool] = False

    search: SearchParameters = SearchParameters()  # noqa: RUF009
    bounds: BoundParameters = BoundParameters()  # noqa: RUF009
    mip: MipParameters = MipParameters()  # noqa: RUF009

    def __post_init__(self) -> None:
        for field in fields(self):
            if not isinstance(given := getattr(self, field.name), wanted := type(field.default)):
                raise InputError(f"{field.name}: expected an rnd.design.{wanted.__name__}, got {shown(given)}")

    def _begin(self, problem: Design, run: Run) -> State:
        is_flow = not (problem._is_grid or problem._is_priced or problem._is_survivable or problem._is_uncertain)
        translation = Translation(problem) if is_flow and problem.traffic is None else None
        if translation is not None:
            self._solve_if_tree(translation, run)
        recourse = recourse_for(problem, run, translation)
        run.kernels.kernel_set = kernel_sets.needed_by(recourse)
        return State.begin(recourse)

    def _improve(self, state: State) -> None:
        recourse = state.recourse
        log.info("the second stage is %s, with about %g flow variables", type(recourse).__name__, recourse.size)
        run_portfolio(PORTFOLIO, Workspace(state, (self.search, self.bounds, self.mip), self._solve_another))

    def _solve_another(self, problem: Design, run: Run, *, needs_bound: bool = True) -> None:
        (self if needs_bound else replace(self, bounds=replace(self.bounds, effort=0)))._solve(problem, run)

    def _solve_if_tree(self, translation: Translation, run: Run) -> None:
        """Raises Stopped if it was one, unless its prices have too many digits for the tree's own proof."""
        instance = translation.instance
        if instance.edge_count >= _MIN_TREE_EDGES and (structure := tree_structure(instance)) is not None:
            run.kernels.kernel_set = kernel_sets.STEINER
            self._improve(State.begin(SteinerTree(run, translation, structure)))
            if instance.size > _MAX_RETRIED_TREE_SIZE and not run.done:
                run.halt("method")
            run.check()
