"""What shows that each failure is survived: a detour for the failed edge's flow, kept until a change gets in its way.

A detour is a run of entries, one for each edge on which it changes the flow. Where it is a simple cycle, it also
serves the cycle's other edges as far as its room goes, so that one search settles a whole ring.
"""

from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Flags, Ints
from rnd.design.instance.instance import Instance
from rnd.design.kernels.state import FLOW_CHANGES, WORK, Index, Search
from rnd.design.kernels.stepped.state import Costs, room
from rnd.engine.jit import helper

# The slots of Detours.tally.
ENTRIES, OWNER_CHANGES, PENDING, FRESH, IS_FULL = range(5)
# The columns of Detours.entry. An edge's flow may rise by UP and fall by DOWN. START names the detour.
EDGE, SCENARIO, START, EARLIER, UP, DOWN = range(6)


class Detours(NamedTuple):
    can_fail: Flags
    outage_first: Ints  # by scenario, into `outage`
    outage: Ints  # rows of (edge, its capacity, its ceiling)
    owner: Index  # scenario by edge: the detour that serves its failure, or -1
    latest: Index  # scenario by edge: the last entry on it, or -1
    entry: Ints
    owner_log: Ints  # rows of (scenario, edge, owner before)
    pending: Index  # the edges that may lack a detour
    delta: Ints  # by edge, while a detour is written down
    order: Index  # of the scenarios; the one that last refused a move comes first
    tally: Ints


def build_detours(instance: Instance, search: Search, entries: int) -> Detours:
    edges, scenarios = search.flow.shape
    outages = [instance.stage.outages(q) for q in range(scenarios)]
    outage = np.zeros((sum(map(len, outages)), 3), dtype=np.int64)
    outage[:, 0] = [edge for out in outages for edge in out]
    return Detours(
        can_fail=instance.contingencies.copy(),
        outage_first=np.cumsum([0, *map(len, outages)]),
        outage=outage,
        owner=np.full((scenarios, edges), -1, dtype=np.int32),
        latest=np.full((scenarios, edges), -1, dtype=np.int32),
        entry=np.empty((entries, 6), dtype=np.int64),
        owner_log=np.empty((6 * scenarios * edges + 16, 3), dtype=np.int64),
        pending=np.empty(len(search.flow_log) + 2 * edges, dtype=np.int32),
        delta=np.zeros(edges, dtype=np.int64),
        order=np.arange(scenarios, dtype=np.int32),
        tally=np.zeros(5, dtype=np.int64),
    )


@helper
def lacks_detour(search: Search, detours: Detours, scenario: int, edge: int) -> bool:
    return detours.can_fail[edge] and detours.owner[scenario, edge] < 0 and search.flow[edge, scenario] != 0


@helper
def _assign(detours: Detours, scenario: int, edge: int, owner: int) -> None:
    row = detours.tally[OWNER_CHANGES]
    detours.owner_log[row, 0], detours.owner_log[row, 1] = scenario, edge
    detours.owner_log[row, 2] = detours.owner[scenario, edge]
    detours.tally[OWNER_CHANGES] = row + 1
    detours.owner[scenario, edge] = owner


@helper
def disown(detours: Detours, scenario: int, edge: int) -> None:
    if detours.owner[scenario, edge] >= 0:
        _assign(detours, scenario, edge, -1)
    detours.pending[detours.tally[PENDING]] = edge
    detours.tally[PENDING] += 1


@helper
def drop_blocked(costs: Costs, search: Search, detours: Detours, scenario: int, edge: int) -> None:
    """Gives up the detours for which an edge no longer has room."""
    up, down = room(costs, search, 2 * edge, scenario), room(costs, search, 2 * edge + 1, scenario)
    entry, place = detours.entry, np.int64(detours.latest[scenario, edge])
    while place >= 0:
        if entry[place, UP] > up or entry[place, DOWN] > down:
            start = other = entry[place, START]
            while other < detours.tally[ENTRIES] and entry[other, START] == start:
                if detours.owner[scenario, entry[other, EDGE]] == start:
                    disown(detours, scenario, entry[other, EDGE])
                other += 1
            search.counters[WORK] += (other - start) // 3
        place = entry[place, EARLIER]
        search.counters[WORK] += 1


@helper
def take_down(costs: Costs, search: Search, detours: Detours, scenario: int, mark: int, is_cycle: bool) -> None:
    """Undoes the flow changes from `mark` on, and keeps them as the detour of the edge that the first one empties."""
    log, end, start = search.flow_log, search.counters[FLOW_CHANGES], detours.tally[ENTRIES]
    for row in range(mark, end):
        detours.delta[log[row, 0]] += log[row, 2]
        search.flow[log[row, 0], scenario] -= log[row, 2]
    search.counters[FLOW_CHANGES] = mark
    _assign(detours, scenario, log[mark, 0], start)
    along, against = _share_cycle(costs, search, detours, scenario, mark, end, start) if is_cycle else (0, 0)
    for row in range(mark, end):
        edge, place = log[row, 0], detours.tally[ENTRIES]
        delta, detours.delta[edge] = detours.delta[edge], 0
        if delta != 0:
            entry, forth = detours.entry, max(abs(delta), along)
            entry[place, EDGE], entry[place, SCENARIO], entry[place, START] = edge, scenario, start
            entry[place, UP], entry[place, DOWN] = (forth, against) if delta > 0 else (against, forth)
            entry[place, EARLIER], detours.latest[scenario, edge] = detours.latest[scenario, edge], place
            detours.tally[ENTRIES] = place + 1
    search.counters[WORK] += 3 * (end - mark)


@helper
def _share_cycle(
    costs: Costs, search: Search, detours: Detours, scenario: int, mark: int, end: int, start: int
) -> tuple[int, int]:
    """Returns the most that any of the failures that it now serves sends along the cycle, and against it."""
    log, room_along, room_against, along, against = search.flow_log, 2**62, 2**62, 0, 0
    for row in range(mark, end):
        arc = 2 * log[row, 0] + (log[row, 2] < 0)
        room_along = min(room_along, room(costs, search, arc, scenario))
        room_against = min(room_against, room(costs, search, arc ^ 1, scenario))
    for row in range(mark, end):
        edge = log[row, 0]
        flow = search.flow[edge, scenario] * (1 if log[row, 2] > 0 else -1)
        if lacks_detour(search, detours, scenario, edge) and -room_along <= flow <= room_against:
            _assign(detours, scenario, edge, start)
            along, against = max(along, -flow), max(against, flow)
    return along, against


@helper
def rewind_detours(detours: Detours, entries: int, owner_changes: int) -> None:
    for place in range(detours.tally[ENTRIES] - 1, entries - 1, -1):
        detours.latest[detours.entry[place, SCENARIO], detours.entry[place, EDGE]] = detours.entry[place, EARLIER]
    for row in range(detours.tally[OWNER_CHANGES] - 1, owner_changes - 1, -1):
        detours.owner[detours.owner_log[row, 0], detours.owner_log[row, 1]] = detours.owner_log[row, 2]
    detours.tally[ENTRIES], detours.tally[OWNER_CHANGES] = entries, owner_changes
