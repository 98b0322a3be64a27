"""Small random problems of every kind and feature, by seed."""

from tests.consistent.test_methods import random_general
from tests.decomposition.oracle import constrained, random_decomposition
from tests.design.grid_oracle import random_grid
from tests.design.oracle import random_design
from tests.design.plan_oracle import random_plan
from tests.design.priced_oracle import random_operation
from tests.failure.test_methods import random_failure
from tests.minmax.test_methods import random_minmax

ROBUSTNESS = ("strict", "more-adjustable", "less-adjustable")

KINDS = {
    "design": random_design,
    "plan": random_plan,
    "protected": lambda seed: random_plan(seed, protected=True),
    "operation": random_operation,
    "grid": random_grid,
    "decomposition": lambda seed: random_decomposition(seed, ROBUSTNESS[seed // 2 % 3], scenarios=2),
    "subpaths": lambda seed: constrained(random_decomposition(seed, ROBUSTNESS[seed % 3], scenarios=2), seed),
    "minmax": lambda seed: random_minmax(seed, ("absolute", "regret")[seed // 2 % 2]),
    "failure": random_failure,
    "consistent": random_general,
}
