"""The default method: the LP guides a compiled search, while rows or the MIP raise the bound."""

from dataclasses import dataclass
from typing import ClassVar

from rnd.design.constructive import Constructive, construct, construction_work
from rnd.design.job import Job
from rnd.design.mip import solve_whole
from rnd.design.problem import Design
from rnd.design.routing import is_crowded
from rnd.problem import Method
from rnd.run import Run

_TINY = 1500  # edges x scenarios


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """Construction, then ruin and recreate from a dive in the LP, with the bound rising beside it."""

    name: ClassVar[str] = "auto"

    def _solve(self, problem: Design, run: Run) -> None:
        if problem._is_protected:
            from rnd.design.protected.methods import search_and_bound

            search_and_bound(problem, run)
            return
        job = Job.begin(problem, run)
        constructed = construction_work(job.instance, Constructive()) < min(0.1, run.remaining / 2)
        if constructed:
            construct(job, Constructive())
        if job.instance.size <= _TINY:
            # Before numba is even imported: most instances this small are proved at once.
            solve_whole(job, run.after(0.2, 2.0 if job.instance.size <= _TINY / 5 else 0.4))
        run.check()
        from rnd.design.portfolio import Portfolio
        from rnd.design.step_portfolio import StepPortfolio

        is_papers = job.instance.is_plain and not is_crowded(job.instance)
        (Portfolio if is_papers else StepPortfolio)(job, constructed=constructed).solve()
