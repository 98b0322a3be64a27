"""Which of its parts `auto` gives to an instance. Each choice rests on what can be measured on any instance."""

import numpy as np

from rnd.design import kits
from rnd.design.bounds.stepped.cut_model import is_modular
from rnd.design.core.job import Job
from rnd.design.portfolio import tuning
from rnd.engine.kernel_plan import Kit


class Choices:
    """Those that ask whether loads are heavy follow the best design, and so may change."""

    def __init__(self, job: Job) -> None:
        self._job, self._instance, self._threads = job, job.instance, job.run.threads

    @property
    def _is_heavy(self) -> bool:
        """Whether the best design has many units on each edge that it uses."""
        instance = self._instance
        installed = instance.installed(self._job.best_flows)
        if instance.tariff is not None:
            return bool(instance.spend(installed).sum() >= tuning.HEAVY * instance.opening_cost[installed > 0].sum())
        return bool(installed.sum() >= tuning.HEAVY * np.count_nonzero(installed))

    # The search

    @property
    def kit(self) -> Kit:
        return kits.PLAIN if self._instance.is_plain else kits.STEPPED

    @property
    def constructs_in_windows(self) -> bool:
        return self._instance.is_large

    @property
    def searches_a_shortlist(self) -> bool:
        return self._instance.is_crowded

    @property
    def dives_by_tiles(self) -> bool:
        return self._instance.has_tiles

    @property
    def routing_threads(self) -> int:
        return self._threads if self._instance.is_tangled else 1

    # The LPs

    @property
    def bounds_by_rows(self) -> bool:
        """In the flow LP, and not by the cut LP."""
        return self._instance.is_plain and not self._instance.is_crowded

    @property
    def first_lp_takes_all_threads(self) -> bool:
        return self._instance.is_large

    @property
    def fewest_spell_steps(self) -> int:
        # A graph with no locality is searched by one thread, so the others have nothing better to do.
        is_dear = self._instance.is_large and (self._threads == 1 or self._instance.is_local)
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
        return self._instance.is_plain and self._instance.size <= tuning.PROVABLE and self._is_heavy

    @property
    def races_a_mip_of_counts(self) -> bool:
        return self._instance.size <= tuning.TRIVIAL and is_modular(self._instance)
