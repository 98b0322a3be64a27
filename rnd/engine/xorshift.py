"""Random numbers for compiled code, by Marsaglia's xorshift. numba's own generator is global state."""

import numpy as np
from numpy.typing import NDArray

from rnd.engine.jit import helper

State = NDArray[np.uint64]


def new_state(rng: np.random.Generator) -> State:
    return rng.integers(1, 2**63, size=1, dtype=np.uint64)


@helper
def uniform(state: State) -> float:
    """A random number strictly between 0 and 1."""
    bits = state[0]
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    state[0] = bits
    return ((bits >> np.uint64(12)) + 0.5) * 2.0**-52


@helper
def below(state: State, count: int) -> int:
    return int(uniform(state) * count)
