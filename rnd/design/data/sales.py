"""What the edges, or the sites, have and can get. Both are bought in the same way."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rnd.base.arrays import Floats
from rnd.design.data.amounts import Amounts
from rnd.design.modules import Listed, Offers, listed
from rnd.design.sites import Site


@dataclass(frozen=True, eq=False)
class Sales:
    """The offers of the edges, or of the sites, in arrays. A `cost` of infinity means that no units are sold."""

    word: str
    label: Callable[[int], str]
    cost: Floats
    existing: Amounts
    limit: Floats
    modules: Offers | None
    fixed_cost: Floats | None
    flow_cost: Floats

    @classmethod
    def of_sites(cls, sites: Sequence[Site]) -> Sales:
        def column(field: str) -> Floats:
            return np.array([math.inf if (value := getattr(site, field)) is None else value for site in sites], float)

        return cls(
            word="site",
            label=lambda site: f"site {sites[site].name!r}",
            cost=column("cost"),
            existing=column("existing"),
            limit=column("limit"),
            modules=tuple(site.modules for site in sites) if any(site.modules for site in sites) else None,
            fixed_cost=column("fixed_cost") if column("fixed_cost").any() else None,
            flow_cost=column("flow_cost"),
        )

    def __len__(self) -> int:
        return len(self.cost)

    @cached_property
    def offered(self) -> Listed:
        return listed(self.modules)

    @property
    def fixed(self) -> Floats:
        return np.zeros(len(self)) if self.fixed_cost is None else self.fixed_cost

    @property
    def amounts(self) -> tuple[Amounts, ...]:
        return self.offered.capacity, self.existing, self.limit

    @property
    def prices(self) -> Floats:
        """The prices of each one's units, of each module, and of each one's fixed cost if there are any."""
        fixed = () if self.fixed_cost is None else self.fixed_cost
        return np.concatenate([np.nan_to_num(self.cost, posinf=0), self.offered.cost, fixed])
