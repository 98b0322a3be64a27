"""A binary heap for compiled code. An item whose key falls is pushed again, and its old entry is skipped later."""

from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Ints
from rnd.engine.jit import helper


class Heap(NamedTuple):
    key: Ints
    item: Ints
    size: Ints  # one number


def new_heap(most: int, key_type: type = np.int64) -> Heap:
    return Heap(np.empty(most + 1, dtype=key_type), np.empty(most + 1, dtype=np.int64), np.zeros(1, dtype=np.int64))


@helper
def push(heap: Heap, key: float, item: int) -> None:
    place = heap.size[0]
    heap.size[0] = place + 1
    while place > 0 and heap.key[(place - 1) >> 1] > key:
        parent = (place - 1) >> 1
        heap.key[place], heap.item[place] = heap.key[parent], heap.item[parent]
        place = parent
    heap.key[place], heap.item[place] = key, item


@helper
def pop(heap: Heap) -> tuple[int, int]:
    """The least key, and its item."""
    size, least, place = heap.size[0] - 1, (heap.key[0], heap.item[0]), 0
    heap.size[0], key = size, heap.key[size]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += heap.key[child + 1] < heap.key[child]
        if heap.key[child] >= key:
            break
        heap.key[place], heap.item[place] = heap.key[child], heap.item[child]
        place = child
    heap.key[place], heap.item[place] = key, heap.item[size]
    return least
