"""What kind of instance this is, and which parts of the library it therefore gets.

Each choice rests on what can be measured on any instance. Other code asks for a part, and never for the kind.
"""

from rnd.design.instance.instance import Instance

_WORTH_NARROWING = 2000  # nodes
_MOST_ROUTED_NODES = 3000  # beyond this, exact routes add under 0.5% to the bound and take 15 times as long
_LARGE = 8000  # nodes
_MANY_SCENARIOS = 48
_MANY_PLAIN_SCENARIOS, _MANY_PER_NODE = 200, 4  # the paper's instances draw theirs at random, so that most of them bind


class Parts:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance

    # The paper's model, or one with more to it

    @property
    def has_unit_moves(self) -> bool:
        """They are faster than those for steps."""
        return self._instance.is_plain

    @property
    def has_partition_rows(self) -> bool:
        """And the other rows that take each edge for one variable, which serves both ways."""
        return self._instance.is_plain

    @property
    def counts_items(self) -> bool:
        """To price a design."""
        return not self._instance.is_plain

    @property
    def bounds_by_rows(self) -> bool:
        """In the flow LP, and not by the cut LP."""
        return self.has_partition_rows and not self.shortlists_scenarios

    # Many scenarios

    @property
    def shortlists_scenarios(self) -> bool:
        """There are so many that most will fit in what a few have paid for."""
        instance = self._instance
        many = (
            max(_MANY_PER_NODE * instance.node_count, _MANY_PLAIN_SCENARIOS) if instance.is_plain else _MANY_SCENARIOS
        )
        return instance.scenario_count > many

    # Many nodes

    @property
    def drops_needless_edges(self) -> bool:
        return self.spares_whole_graph or self._instance.node_count > _WORTH_NARROWING

    @property
    def bounds_by_potentials(self) -> bool:
        """And not by each scenario's exact route."""
        return self._instance.node_count > _MOST_ROUTED_NODES

    @property
    def spares_whole_graph(self) -> bool:
        """A min-cost flow on it is too slow to be the everyday tool, and an LP on it is worth all threads."""
        return self._instance.node_count > _LARGE

    # Like a map, or tangled

    @property
    def has_windows(self) -> bool:
        return self._instance.is_local

    @property
    def starts_lp_from_clusters(self) -> bool:
        return self.bounds_by_potentials and self._instance.is_local

    @property
    def has_tiles(self) -> bool:
        return self.spares_whole_graph and self._instance.is_local

    @property
    def routes_roughly(self) -> bool:
        """The graph is large, and must still be worked on whole."""
        return self.spares_whole_graph and not self._instance.is_local

    def routing_threads(self, threads: int) -> int:
        """Of so many. Scenarios that are routed at the same time do not see what the others add."""
        return threads if self.routes_roughly else 1
