"""What `auto` does, in order. Each subsolver that supports the state gets a turn, as `scheduler.py` says."""

from rnd.design.portfolio.branching import BranchAndBound, EnumeratedCuts, LongMip, MipProbe, TinyMip
from rnd.design.portfolio.cutting_planes import CuttingPlanes
from rnd.design.portfolio.heuristics import Construction, Dive, FirstPlan, PlainGrid, Search
from rnd.design.portfolio.hybrid_grid import HybridRelaxation
from rnd.design.portfolio.many_scenarios import AdaptivePartition
from rnd.design.portfolio.relaxations import DualAscent, FlowLpCuts, FlowLpSolve, TransportRelaxation
from rnd.design.portfolio.scheduler import Portfolio, Turn
from rnd.design.portfolio.sets import HubEnvelopes, ListedSets, SetCuts
from rnd.design.portfolio.spare_capacity import SpareCapacity
from rnd.design.portfolio.strong_formulation import StrongFormulation
from rnd.design.portfolio.traffic import FixedCostKnapsacks, MetricCuts, ModuleKnapsacks, SharedPrices
from rnd.design.portfolio.trees import SteinerProof, SteinerReductions

# A turn has its share of the time left with one thread, its share with more, and the most seconds that it may take.
PORTFOLIO = Portfolio(
    opening=(
        Turn(SteinerReductions(), 1.0, 1.0),
        Turn(ListedSets(), 1.0, 1.0),
        Turn(EnumeratedCuts(), 0.6, 0.6, 1.5),
        Turn(TinyMip(), 1.0, 1.0),
        Turn(Construction(), 0.5, 0.5, 0.1),
        Turn(MipProbe(), 0.2, 0.2),
    ),
    guiding=(
        Turn(FirstPlan(), 0.3, 0.0, 150),
        Turn(PlainGrid(), 0.5, 0.5, 60),
        Turn(HubEnvelopes(), 0.2, 0.2),
        Turn(FixedCostKnapsacks(), 0.2, 0.25),
        Turn(AdaptivePartition(), 0.8, 0.8),
        Turn(LongMip(), 0.7, 0.7, 14),
        Turn(TransportRelaxation(gives_start=True), 0.1, 0.1, 5),
        Turn(DualAscent(), 0.1, 0.1),
        Turn(FlowLpSolve(), 0.15, 0.15),
        Turn(Dive(), 0.2, 0.2),
    ),
    bounding=(
        Turn(SteinerProof(), 0.6, 1.0),
        Turn(Search(), 0.1, 0.03),
        Turn(Construction(), 0.15, 0.15),
        Turn(HybridRelaxation(), 0.4, 0.65),
        Turn(TransportRelaxation(gives_start=False), 0.15, 0.25, 60),
        Turn(CuttingPlanes(), 0.4, 1.0),
        Turn(SetCuts(), 0.6, 0.9),
        Turn(SpareCapacity(), 0.7, 0.8),
        Turn(SharedPrices(), 0.15, 0.3),
        Turn(ModuleKnapsacks(), 0.25, 0.5),
        Turn(MetricCuts(), 0.5, 0.8),
        Turn(StrongFormulation(), 0.4, 1.0),
        Turn(FlowLpCuts(), 0.3, 0.9, ends_at_stall=True),
        Turn(BranchAndBound(), 0.5, 0.9),
        Turn(FlowLpCuts(), 0.3, 0.9),
    ),
)
