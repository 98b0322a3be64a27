"""The default method's plan. `portfolio` has its parts, and how they share the time and the threads."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from rnd.design import kernel_sets as kernel_sets
from rnd.design.core.job import Job
from rnd.design.instance.translation import Translation
from rnd.design.methods.base import DesignMethod
from rnd.design.methods.constructive import Constructive, construct, construction_work
from rnd.design.methods.mip import solve_mip
from rnd.design.portfolio import tuning
from rnd.design.portfolio.choices import Choices
from rnd.design.portfolio.construction import Construction
from rnd.design.portfolio.plain_mip import PlainMip
from rnd.design.problem import Design
from rnd.design.steiner.structure import tree_structure
from rnd.engine.run import Run


@dataclass(frozen=True, kw_only=True)
class Auto(DesignMethod):
    """Construction, then ruin and recreate from a dive in the LP, with the bound rising beside it."""

    name: ClassVar[str] = "auto"

    def _solve_ordinary(self, problem: Design, run: Run) -> None:
        translation = Translation(problem)
        if _solved_as_tree(problem, translation, run):
            return
        job = Job.begin(problem, run, translation)
        construction = Construction(job)
        construction.run_if_instant()
        (plain_mip := PlainMip(job)).glance()
        run.check()
        _search_and_bound(job, construction, plain_mip)


def _search_and_bound(job: Job, construction: Construction, plain_mip: PlainMip) -> None:
    from rnd.design.portfolio import bounding, guides, schedule

    job.run.kernels.kernel_set = (choices := Choices(job)).kernel_set
    guide = guides.Guide(job) if choices.bounds_by_rows else guides.StepGuide(job)
    raise_bound = bounding.by_rows if choices.bounds_by_rows else bounding.by_cuts
    threads = schedule.Schedule(job, construction)
    if plain_mip.may_be_close and (job.run.threads == 1 or not plain_mip.is_close):
        threads.search_once(tuning.SEARCH_BEFORE_MIP)
    if plain_mip.is_close:
        threads.search_until(plain_mip.take_long_turn)
    threads.search_until(guide.solve_and_dive)
    task, rival = (partial(work, job, guide, threads) for work in (raise_bound, bounding.rival_mip))
    threads.search_beside(task, rival, guide.start, guide.guidance)
    job.run.halt_at_limit()


def _solved_as_tree(problem: Design, translation: Translation, run: Run) -> bool:
    if run.done or (structure := tree_structure(translation.instance)) is None:
        return False
    if translation.instance.edge_count <= tuning.TINY_TREE and translation.instance.size <= tuning.TINY:
        solve_mip(Job.begin(problem, run, translation), run.after(*tuning.TINY_MIP))
        run.check()
    elif run.best.solution is not None:  # before the imports, which can use up a short limit
        Job(problem, run, translation).complete_start(problem)
    from rnd.design.steiner.job import TreeJob
    from rnd.design.steiner.plan import solve_tree

    def fallback(_: object) -> None:
        run.kernels.fallback = None
        if construction_work(translation.instance, Constructive()) < min(run.remaining, tuning.COMPILE_SECONDS):
            construct(job := Job(problem, run, translation), Constructive())
            if job.instance.size <= tuning.PROVABLE:
                solve_mip(job, run.after(1, tuning.COMPILE_SECONDS))

    run.kernels.kernel_set, run.kernels.fallback = kernel_sets.STEINER, fallback
    run.patience.await_cooling()
    solve_tree(TreeJob(run, translation, structure))
    return run.done or translation.instance.size > tuning.LARGEST_TREE_RETRY
