"""The numbers that `auto` was tuned with. A share is of the time left, and a size is edges x scenarios."""

from typing import NamedTuple


class Allowance(NamedTuple):
    share: float
    most: float
    """In seconds."""


class Ramp(NamedTuple):
    """A value that follows the gap, within limits."""

    at_zero: float
    slope: float
    least: float
    most: float

    def at(self, gap: float) -> float:
        return min(max(self.at_zero + self.slope * gap, self.least), self.most)


class ByThreads(NamedTuple):
    """One thread must leave most of its time to the search. With more, the others see to that."""

    alone: float
    in_company: float

    def given(self, threads: int) -> float:
        return self.in_company if threads > 1 else self.alone


# Small instances
TINY = 1500  # size; the MIP proves most such instances before numba could even be imported
TRIVIAL = 300  # below it the MIP is nearly sure to succeed, so it gets longer
TINY_TREE = 30  # edges; up to here it is tried before the code for trees, which needs numba
TRIVIAL_MIP, TINY_MIP = Allowance(0.2, 2.0), Allowance(0.2, 0.4)
LARGEST_TREE_RETRY = 100_000  # size, of a tree whose prices have too many digits for its own proof

# The constructive phase, which the search nearly always beats
INSTANT_CONSTRUCTION = Allowance(0.5, 0.1)
QUICK_CONSTRUCTION = 0.15

# While the search is being compiled
COMPILE_SECONDS = 5
WORTH_WAITING = 1.3  # the time left, in multiples of that, from which the search is likely to get a turn
STAND_IN_SHARE = 0.9
STAND_IN_MIP = Allowance(STAND_IN_SHARE, 3 * COMPILE_SECONDS)
STAND_IN_WINDOW, STAND_IN_SECONDS = 18, 0.4  # nodes, and the time between looks at the compiler

# The first LP
FEWEST_LP_STEPS = 150  # fewer say nothing about the design
MOST_FOR_FEWEST_STEPS = 0.4
LP_STEPS, LP_SHARE = 1200, 0.12
LARGE_LP_STEPS, LARGE_LP_SHARE = 2000, 0.15  # no later spell may come
FIRST_ROW_ROUNDS, FIRST_ROW_SHARE = 4, 0.04
SMOOTH = 0.45  # the share of a design's cost that the flow LP's prices explain, from which that LP is worth solving

# The dive
DIVE_SHARE = 0.2
DIVE_ROUTING_SHARE = 0.3  # a dive is of no use without the time to route it
TILE_DIVE_SHARE = 0.5  # at the latest; a pass that is cut short leaves whole tiles as they were

# The advice. The closer the LP is to the best design, the more of it is worth keeping.
HEAT = Ramp(0.08, 1.6, 0.1, 0.45)
TRUST = Ramp(1.2, -6, 0.15, 0.9)
REDUCED_COST_WEIGHT = 2
CLOSE_LP = 0.85  # of the best cost; with steps, an LP further below misleads

# Searches before the advice is there. Each is twice as long as the last, since any may be the last.
FIRST_SEARCH_SECONDS, FIRST_SEARCH_SECONDS_PER_NODE = 0.1, 2e-4

# Spells that add rows to the LP
SPELL_SHARE = ByThreads(0.3, 0.9)
SPELL_ROUNDS, SPELL_STEPS = 6, 1200
FEWEST_SPELL_STEPS, FEWEST_LARGE_SPELL_STEPS = 600, 5000  # new rows lower the bound until the LP has caught up
STALLED = 0.02  # of the gap: a spell that takes a full turn and closes less
FULL_TURN = 0.1  # of all the time
LEAST_PAUSE = ByThreads(3.0, 0.0)  # the search after a spell, in multiples of its length
PAUSE_GROWTH, SHORT_PAUSE, LONG_PAUSE = 0.3, 1, 6  # the short one holds while a wide gap is still closing
WIDE_GAP = 0.05

# The MIP
HEAVY = 5  # units on a used edge, from which the LP is nearly whole and the MIP easy
PROVABLE, PROVABLE_IF_HEAVY = 3000, 40_000  # size
PROVABLE_IF_ONE_SCENARIO, GLANCE_SECONDS_PER_SIZE = 12_000, 2.5e-4  # for steps: the first moment in the plain MIP
HOPELESS_MIP, CLOSE_MIP = 0.6, 0.92  # its bound, as a share of the best cost before and after a short search
SEARCH_BEFORE_MIP, LONG_MIP = Allowance(0.05, 0.5), Allowance(0.7, 14)
MIP_SHARE = ByThreads(0.5, 0.8)
RIVAL_MIP_SHARE, RIVAL_CUTS, SEARCH_BEFORE_RIVAL = 0.6, Allowance(0.95, 6), Allowance(0.1, 0.1)  # for a second thread
RIVAL_ROUNDS = Allowance(0.2, 0.35)  # more rounds of cuts cost it more than they save
MIP_ROW_SLACK = 0.02  # rows with more would only slow it down

# Bounds for steps
ASCENT_SHARE = 0.1
ASCENTS = 8  # single scenarios, beside the mean of all
SEARCH_FIRST_SHARE, SEARCH_FIRST_SECONDS, SEARCH_FIRST_SECONDS_PER_NODE = 0.1, 0.5, 0.002  # cuts need a good design
CUT_SHARE = ByThreads(0.4, 1.0)
EDGES_PER_SECOND, ALWAYS_EDGES = 1500, 1000  # that the cut LP needs to get anywhere
MOST_ORIENTED, ORIENTED_SIZE = 3, 2000  # scenarios with directed cuts
ROUTED_SIZE = 6000  # of the scenarios that have flows in the cut LP, if prices go by the unit
GATED_STEPS = 4  # of an edge, that have a variable each in the strong formulation
TRACES_PER_SECOND_IF_ROOTED = 15_000  # variables; with one flow they are nearly all of the LP
CLOSE_STRONG_LP, CLOSE_MIP_SHARE = 0.03, 0.7  # the gap from which its MIPs gain more than the search, and their time
CLOSE_GAP = 0.08  # at which the MIP has a chance
PATIENCE, PATIENCE_IF_CLOSE = 0.003, 0.02  # the share of the gap that some rounds of cuts must close

# Running costs
HEAT_AMONG_WIRES = 0.65  # a plant takes a whole district with it
SEARCH_BEFORE_GATES = Allowance(0.15, 5)
STRONG_LP_SHARE = 0.55
TRACES_PER_SECOND, MOST_TRACES = 2500, 400_000  # variables
BOUNDED_SIZE_PER_SECOND, ALWAYS_BOUNDED_SIZE = 1500, 60_000
MOST_BOUNDED_CASES = 30
