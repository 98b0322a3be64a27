"""The parameters of `auto`. Its results depend little on them, and are verified whatever they are."""

from dataclasses import dataclass

from rnd.base.arguments import check_count, check_range


@dataclass(frozen=True, kw_only=True)
class SearchParameters:
    """The parameters of the large neighbourhood search, which runs under simulated annealing.

    Parameters
    ----------
    temperature
        A factor on every initial temperature. Each neighbourhood has its own, in proportion to what a move can cost.
    cooling_growth
        The factor by which each cooling is longer than the one before.
    """

    temperature: float = 1.0
    cooling_growth: float = 1.5

    def __post_init__(self) -> None:
        check_range("temperature", self.temperature, 0, 1000, above=True)
        check_range("cooling_growth", self.cooling_growth, 1, 100)


@dataclass(frozen=True, kw_only=True)
class BoundParameters:
    """The parameters of the relaxations and cutting planes that run beside the search.

    Parameters
    ----------
    effort
        A factor on their shares of the time, and on that of branch and bound. With 0, the search gets all of it.
    stall
        Cutting planes stop once a few rounds together close less than this share of the gap.
    """

    effort: float = 1.0
    stall: float = 0.003

    def __post_init__(self) -> None:
        check_range("effort", self.effort, 0, 1000)
        check_range("stall", self.stall, 0, 1)


@dataclass(frozen=True, kw_only=True)
class MipParameters:
    """The sizes, in edges × scenarios, up to which the full MIP is tried.

    Parameters
    ----------
    probe_size
        Up to this size the MIP gets a moment before anything else, which proves most such instances.
    proof_size
        Up to this size branch and bound gets a share of the time. It gets larger models if their LPs are nearly
        integral.
    """

    probe_size: int = 1500
    proof_size: int = 3000

    def __post_init__(self) -> None:
        check_count("probe_size", self.probe_size, 0)
        check_count("proof_size", self.proof_size, 0)
