"""The default method: the LP guides a compiled search, while rows or the MIP raise the bound."""

from dataclasses import dataclass
from typing import ClassVar

from rnd.design.constructive import Constructive, construct, construction_work
from rnd.design.job import Job
from rnd.design.mip import solve_whole
from rnd.design.problem import Design
from rnd.design.routing import is_crowded
from rnd.design.translation import Translation
from rnd.design.trees.structure import tree_structure
from rnd.problem import Method
from rnd.run import Run

_TINY = 1500  # edges x scenarios
_LARGEST_RETRY = 100_000  # of those, for a tree whose prices have too many digits for its own proof


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """Construction, then ruin and recreate from a dive in the LP, with the bound rising beside it."""

    name: ClassVar[str] = "auto"

    def _solve(self, problem: Design, run: Run) -> None:
        if problem._is_protected:
            from rnd.design.protected.methods import search_and_bound

            search_and_bound(problem, run)
            return
        translation = Translation(problem)
        if translation.instance.size > _TINY / 5 and _solved_as_tree(translation, run):
            return
        job = Job.begin(problem, run, translation)
        constructed = construction_work(job.instance, Constructive()) < min(0.1, run.remaining / 2)
        if constructed:
            construct(job, Constructive())
        if job.instance.size <= _TINY:
            # Before numba is even imported: most instances this small are proved at once.
            solve_whole(job, run.after(0.2, 2.0 if job.instance.size <= _TINY / 5 else 0.4))
            if job.instance.size <= _TINY / 5 and _solved_as_tree(translation, run):
                return
        run.check()
        from rnd.design.portfolio import Portfolio
        from rnd.design.step_portfolio import StepPortfolio

        is_papers = job.instance.is_plain and not is_crowded(job.instance)
        (Portfolio if is_papers else StepPortfolio)(job, constructed=constructed).solve()


def _solved_as_tree(translation: Translation, run: Run) -> bool:
    if run.done or (structure := tree_structure(translation.instance)) is None:
        return False
    from rnd.design.trees.job import TreeJob
    from rnd.design.trees.plan import solve_tree

    solve_tree(TreeJob(run, translation, structure))
    return run.done or translation.instance.size > _LARGEST_RETRY
