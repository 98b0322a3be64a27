"""The parts that only `auto` has. Its choices also go by the threads, and by the best design so far."""

import numpy as np

from rnd.design import kernel_sets as kernel_sets
from rnd.design.bounds.cuts.cut_model import is_modular
from rnd.design.core.job import Job
from rnd.design.core.parts import Parts
from rnd.design.portfolio import tuning
from rnd.engine.kernel_plan import KernelSet


class Choices(Parts):
    """Those that ask whether loads are heavy follow the best design, and so may change."""

    def __init__(self, job: Job) -> None:
        super().__init__(job.instance)
        self._job, self._threads = job, job.run.threads

    @property
    def _is_heavy(self) -> bool:
        """Whether the best design has many units on each edge that it uses."""
        instance = self._instance
        installed = instance.installed(self._job.best_flows)
        if instance.step_costs is not None:
            return bool(instance.spend(installed).sum() >= tuning.HEAVY * instance.opening_cost[installed > 0].sum())
        return bool(installed.sum() >= tuning.HEAVY * np.count_nonzero(installed))

    # The search

    @property
    def kernel_set(self) -> KernelSet:
        return kernel_sets.UNIT if self.has_unit_moves else kernel_sets.STEPPED

    # The LPs

    @property
    def fewest_spell_steps(self) -> int:
        # A graph with no locality is searched by one thread, so the others have nothing better to do.
        is_dear = self.spares_whole_graph and (self._threads == 1 or self.has_windows)
        return tuning.FEWEST_LARGE_SPELL_STEPS if is_dear else tuning.FEWEST_SPELL_STEPS

    @property
    def has_flows_in_cut_lp(self) -> bool:
        """Where prices go by the unit, or nearly so, cuts alone take too many rounds."""
        return self._is_heavy or bool(self._instance.steps.size[:, -1].any())

    # The MIPs

    @property
    def is_provable(self) -> bool:
        return self._instance.size <= (tuning.PROVABLE_IF_HEAVY if self._is_heavy else tuning.PROVABLE)

    @property
    def races_the_plain_mip(self) -> bool:
        return self.has_partition_rows and self._instance.size <= tuning.PROVABLE and self._is_heavy

    @property
    def races_a_mip_of_counts(self) -> bool:
        return self._instance.size <= tuning.TRIVIAL and is_modular(self._instance)
