"""The plain MIP's turns in `auto`. Where its bound is close after a moment, the solver's cuts soon prove the rest."""

from rnd.design.core.job import Job
from rnd.design.methods.mip import solve_mip
from rnd.design.models.linking import is_facility_like
from rnd.design.portfolio import tuning


class PlainMip:
    """Only steps in the costs earn it the long turn. Without them, our own rows are the stronger."""

    def __init__(self, job: Job) -> None:
        self._job, self._run, instance = job, job.run, job.instance
        most = tuning.PROVABLE_IF_ONE_SCENARIO if instance.has_one_flow else tuning.PROVABLE
        if tuning.PROVABLE < instance.size <= most and is_facility_like(instance):
            most = tuning.PROVABLE  # the strong formulation's own MIPs are then the quicker
        if job.run.counts_work:
            most = tuning.TINY  # a work limit cannot stop the solver within its first node
        self._is_candidate = instance.step_costs is not None and instance.size <= most
        self._bound = 0.0

    def glance(self) -> None:
        """All that it does before anything compiled is loaded."""
        job, run, size = self._job, self._run, self._job.instance.size
        if self._is_candidate:
            share, least = tuning.TINY_MIP
            solve_mip(job, run.after(share, max(least, tuning.GLANCE_SECONDS_PER_SIZE * size)))
            self._bound = run.best.bound or 0
            if self.is_close and size <= tuning.TRIVIAL:
                self.take_long_turn()
        elif size <= tuning.TINY:
            solve_mip(job, run.after(*(tuning.TRIVIAL_MIP if size <= tuning.TRIVIAL else tuning.TINY_MIP)))

    @property
    def is_close(self) -> bool:
        return self._is_candidate and self._bound >= tuning.CLOSE_MIP * self._run.best.value

    @property
    def may_be_close(self) -> bool:
        """To a design that a short search would find."""
        return self._is_candidate and self._bound >= tuning.HOPELESS_MIP * self._run.best.value

    def take_long_turn(self) -> None:
        self._is_candidate, (share, most) = False, tuning.LONG_MIP
        end = self._run.after(share, min(most, self._run.settings.patience or most))
        solve_mip(self._job, end, only_proving=True)
