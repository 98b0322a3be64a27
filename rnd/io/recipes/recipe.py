"""A recipe: where each table is, and what each of its columns means."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rnd.errors import InputError, suggestion
from rnd.io.json.codec import codec_for
from rnd.io.recipes.units import TIME, unit_of

EDGES, SCENARIOS, DEMAND, SUPPLY, NODES, MODULES = "edges", "scenarios", "demand", "supply", "nodes", "modules"
OUTAGES, SETTINGS, SITES, AVAILABILITY, WEIGHTS = "outages", "settings", "sites", "availability", "weights"
DEVIATION, RANGE, TRAFFIC = "deviation", "range", "traffic"
DESIGN_ROLES = (DEMAND, SUPPLY, MODULES, OUTAGES, SITES, AVAILABILITY, WEIGHTS, DEVIATION, RANGE, TRAFFIC)
ROLES = (EDGES, SCENARIOS, NODES, SETTINGS, *DESIGN_ROLES)
IGNORED, UNDECIDED = "ignored", "undecided"
BY_EDGE, BY_NODE, BY_SCENARIO, BY_PAIR = (
    "a row an edge",
    "a row a node",
    "a row a scenario",
    "a row a node and scenario",
)
BY_TRIP, BY_ORIGIN = "a row an origin and destination", "a row an origin"
BY_MODULE, BY_OUTAGE, BY_SETTING = "a row a module", "a row an outage", "a row a setting"
BY_SITE = "a row a site"
MAP, CANDIDATES, GEOMETRY = "map", "candidates", "geometry"

RELATIVE_DEVIATION = "relative_deviation"
OF_SETS = (DEVIATION, RELATIVE_DEVIATION, "low", "high")
AMOUNTS = ("balance", "demand", "supply", *OF_SETS)
BOUNDS = ("flow", "lower", "upper")
FLAGS = ("safe", "exposed", "fixed", "directed", "duplex", "in_service", "is_existing", "takes")
RUNNING = ("flow_cost", "shortfall_cost")
PRICES = ("cost", "fixed_cost", "module", *RUNNING)
PER_AMOUNT = ("cost", *RUNNING)
MEASURED = (
    *(field for field in AMOUNTS if field != RELATIVE_DEVIATION),
    *BOUNDS,
    "capacity",
    "existing",
    "limit",
    "traffic",
)
"""The fields that are in the unit of the amounts."""
REACTANCES = ("reactance", "module_reactance")
ANGLES = ("phase_shift", "angle_min", "angle_max")
UNLIMITED = ("capacity", "limit", "upper")
PER_SCENARIO = {"minmax-flow": ("cost",), "decomposition": BOUNDS}
HAS_BALANCES = ("design", "consistent-flow", "minmax-flow")

_SIDE_FIELDS = {
    BY_NODE: ("node", "x", "y", *AMOUNTS, *BOUNDS, "unit", "in_service", AVAILABILITY, "shortfall_cost"),
    BY_PAIR: ("node", "x", "y", "scenario", *AMOUNTS, "unit", "in_service", AVAILABILITY, "weight"),
    BY_SCENARIO: ("scenario", *AMOUNTS, AVAILABILITY, "weight"),
    BY_SITE: (
        *(
            "name",
            "node",
            "x",
            "y",
            "existing",
            "limit",
            "cost",
            "fixed_cost",
            "flow_cost",
            "module",
            "modules",
            "takes",
            AVAILABILITY,
            "in_service",
        ),
    ),
    BY_TRIP: ("source", "target", "scenario", "traffic"),
    BY_ORIGIN: ("source", "traffic"),
    BY_MODULE: ("capacity", "cost", "name", "reactance", "in_service"),
    BY_OUTAGE: ("scenario", "source", "target", "id"),
    BY_SETTING: ("setting", "value"),
    IGNORED: (),
}
SHAPES = (BY_EDGE, *_SIDE_FIELDS)


def fields_of(shape: str, problem: str) -> tuple[str, ...]:
    if shape != BY_EDGE:
        return _SIDE_FIELDS[shape]
    own = (*codec_for(problem).edge_keys.all, *PER_SCENARIO.get(problem, ()))
    planners = ("module", "module_reactance", "outages", "is_existing", GEOMETRY) if problem == "design" else ()
    return ("source", "target", *own, *planners, "length", "in_service", "id")


def check_settings(problem: str, keys: Iterable[str]) -> None:
    allowed = sorted({"name", "scenario_names", *codec_for(problem).top_keys.all} - {"scenarios", "balance"})
    for key in (key for key in keys if key not in allowed):
        raise InputError(f"{key} does not apply to {problem} problems; {suggestion(key, allowed)}")


@dataclass
class Column:
    field: str
    scenario: str | None = None
    node: str | int | None = None
    """Whose amounts these are, where nodes head the columns."""
    size: float | None = None
    """The capacity of the module whose prices these are."""
    size_unit: str | None = None
    unit: str | None = None
    per_length: bool = False
    """Whether a price whose unit does not say so is for each unit of the edge's length."""
    negated: bool = False
    """Whether a balance is what nodes take, or a flag is its opposite."""
    adds: bool = False
    """Whether it adds to an earlier column for the same scenario."""
    rounded_down: bool = False
    also: Column | None = None
    """A second meaning of the same cells."""
    words: dict[str, bool] | None = None
    """A flag's own words for true and false."""
    note: str = dataclasses.field(default="", compare=False)
    """Why it is ignored. This is not stored."""


@dataclass
class TableRecipe:
    role: str
    file: Any
    """A path or an open file; or the table itself, if it came from Python."""
    shape: str = IGNORED
    format: str | None = None
    sheet: str | None = None
    """In a graph file: edges, nodes or settings."""
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_rows: list[int] = field(default_factory=list)
    skip_rows: list[str] = field(default_factory=list)
    """Remarks and totals, by their first filled cell. An empty text stands for a last row that has no label."""
    node_names: str | None = None
    """The attribute by which a graph file's nodes go, or a map's points."""
    geometry: str | None = None
    """Which features of a map it has: lines or points."""
    layers: list[str] = field(default_factory=list)
    """With none, all."""
    having: list[str] = field(default_factory=list)
    lacking: list[str] = field(default_factory=list)
    """Only the points with a value in one of `having`, or in none of `lacking`, are taken."""
    takes_areas: bool = False
    """Whether an area counts as the point at its middle."""
    adds_length: bool = False
    """Whether the lines get a column `length`, with the true ones in metres."""
    axes: list[str] = field(default_factory=list)
    """The columns with the coordinates, in a table of points that is no map."""
    crs: str | None = None
    """The projection of what does not state its own."""
    is_generated: bool = False
    """Whether rnd wrote it, so that a blank limit is meant to be none."""
    lists_nodes: bool = False
    """Whether the network has its nodes first, in its order, even those that no edge has."""
    matrix: str | None = None
    """If nodes head its rows and its columns: whether the `whole` of it is edges, or `half`, as it is symmetric."""
    overrules_degrees: bool = False
    """Whether `crs` counts for GeoJSON that states none, though its coordinates could be degrees."""
    constants: dict[str, Any] = field(default_factory=dict)
    """The demand, or the supply, of each row that has no amount."""
    columns: dict[str, Column] = field(default_factory=dict)
    note: str = field(default="", compare=False)
    """Why it is ignored. This is not stored."""


class Option(NamedTuple):
    """One of the reader's options that go by a key, such as `columns`, with a value for that key."""

    name: str
    key: str
    value: str


class Hint(NamedTuple):
    """Ways to settle a doubt, each of one option or several. None is offered before it has been tried."""

    lead: str
    ways: Sequence[Sequence[Option]]
    otherwise: str = ""
    """What to say if none works."""

    @classmethod
    def of_column(cls, lead: str, key: str, *fields: str) -> Hint:
        return cls(lead, [[Option("columns", field, key)] for field in fields])


class Doubt(NamedTuple):
    text: str
    table: TableRecipe | None = None
    column: str | None = None
    refuses: bool = False
    """Whether the recipe cannot be followed until the user has settled it."""
    hint: Hint | None = None
    offer: str = ""
    """The part of the hint that works, as the end of the message."""


@dataclass
class Recipe:
    problem: str
    tables: list[TableRecipe] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    """What an instance file has at its top level."""
    constants: dict[str, Any] = field(default_factory=dict)
    """A value for all edges, by field. Text may have a unit."""
    units: dict[str, str] = field(default_factory=dict)
    """What the problem's `amount` and `money` are in. A column with no unit is in these."""
    directed: bool | None = None
    unit_size: float | None = None
    """The amount in which a design buys capacity at its `cost`, if that is not 1."""
    crs: str | None = None
    """The projection that the network is in."""
    snap: float | None = None
    """In metres."""
    candidates: bool = False
    catalogue: Any = None
    """Modules that came from Python, and are no table."""
    doubts: list[Doubt] = field(default_factory=list, compare=False)
    is_proposed: bool = field(default=False, compare=False)
    """False if the user has given it, and so has accepted what it says."""

    def columns_of(self, *fields: str) -> list[Column]:
        return [column for place in self.tables for column in place.columns.values() if column.field in fields]

    @property
    def weight_period(self) -> str | None:
        """The unit of time that the weights are in, if they have one."""
        given = (unit_of(column.unit) for column in self.columns_of("weight"))
        return next((unit.amount for unit in given if unit.kind == TIME), None)

    @property
    def is_map(self) -> bool:
        return any(place.role == EDGES and place.format in (MAP, CANDIDATES) for place in self.tables)
