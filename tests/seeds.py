"""How many random instances a property test tries. `MORE_SEEDS=10` makes that ten times as many."""

import os

FACTOR = int(os.environ.get("MORE_SEEDS", "1"))


def seeds(count):
    return range(FACTOR * count)
