"""Stands in for a job, with the best design for some of its scenarios."""

from rnd.base.arrays import Ints
from rnd.design.instance.instance import Instance
from rnd.engine.run import Run


class Draft:
    def __init__(self, run: Run, instance: Instance, flows: Ints) -> None:
        self.run, self.instance, self.offer_work = run, instance, 1e-4
        self._flows, self.best_cost = flows, instance.price(flows)

    @property
    def best_flows(self) -> Ints:
        return self._flows.copy()

    def offer(self, flows: Ints) -> bool:
        if better := (cost := self.instance.price(flows)) < self.best_cost:
            self._flows, self.best_cost = flows, cost
        return better
