"""The options that say how to read an instance. Their values are spelt out, since the help may import nothing slow."""

from functools import partial
from pathlib import Path

import click

from rnd.cli.help import SharedOption

_PROBLEMS = "design, decomposition, minmax-flow, failure-flow or consistent-flow"
_FORMATS = (
    "json, npz, csv, tsv, xlsx, parquet, graphml, gml, tntp, map, recipe, sndlib, dow, matpower, pypsa, stp, graph, "
    "min or max"
)
_ROLES = (
    "edges, scenarios, demand, supply, deviation, range, traffic, nodes, modules, outages, sites, availability, "
    "weights or ignored"
)
_FIELDS = (
    "source, target, id, length, in_service, cost, fixed_cost, flow_cost, existing, limit, directed, safe, reactance, "
    "capacity, lower, upper, flow, fixed, exposed, node, scenario, demand, supply, deviation, low, high or ignored"
)

_any = partial(SharedOption, section="Reading FILE")
_table = partial(SharedOption, section="Tables beside FILE", type=Path, metavar="TABLE")
_design = partial(SharedOption, section="Design")
_map = partial(SharedOption, section="Maps")
_other = partial(SharedOption, section="The other problems")

READING_OPTIONS = (
    _any("--problem", metavar="NAME", help=f"Where the format leaves it open: {_PROBLEMS}."),
    _any("--format", metavar="NAME", help=f"{_FORMATS}.  [default: detected]"),
    _any("--sheet", "sheets", multiple=True, metavar="ROLE=NAME", help=f"The sheet or layer for {_ROLES}."),
    _any("--column", "columns", multiple=True, metavar="FIELD=NAME", help=f"Your header for a field: {_FIELDS}."),
    _any("--constant", "constants", multiple=True, metavar="FIELD=VALUE", help="For all: fixed_cost=45/m, demand=1."),
    _any("--directed/--two-way", default=None, help="Whether edges are one-way.  [default: two-way for design alone]"),
    _any("--failures", type=int, metavar="K", help="How many edges may fail; for a design, 0 or 1."),
    _any("--decimal", type=click.Choice([".", ","]), help="A table's decimal mark.  [default: detected]"),
    _any("--encoding", metavar="NAME", help="Such as utf-8 or cp1252.  [default: detected]"),
    _any("--strict", is_flag=True, help="Make every doubt about the reading an error."),
    _table("--scenarios", help="Balances by node; for SNDlib, demand matrices."),
    _table("--nodes", help="The nodes' coordinates or, for a decomposition, bounds."),
    _table("--demand", help="What the nodes take."),
    _table("--supply", help="The most that the nodes can give."),
    _table("--modules", help="The sizes on offer, priced by the edges' length."),
    _table("--outages", help="The edges that are out in each scenario."),
    _table("--sites", help="Plants and depots, with their sizes and costs."),
    _table("--availability", help="Each site's share in each scenario."),
    _table("--weights", help="Each scenario's hours, or its probability."),
    _table("--deviation", help="How much more the nodes may take; or a share of each demand, such as 20%."),
    _table("--range", help="Each node's low and high balance: the hose model."),
    _table("--traffic", help="What must go from each source to its own target: a row a pair, or a matrix."),
    _design("--duplex", is_flag=True, default=None, help="Traffic has an edge's whole capacity in each direction."),
    _design("--point-to-point", is_flag=True, default=None, help="Read SNDlib's or TNTP's demands as traffic."),
    _design("--budget", type=int, metavar="G", help="The most nodes that deviate at once.  [default: all]"),
    _design("--shortfall-cost", type=float, metavar="C", help="The price of a unit that is not served."),
    _design("--power-flow", is_flag=True, default=None, help="Flows obey DC power flow, by the reactances."),
    _design("--unit", type=float, metavar="U", help="The amount in which capacity is bought.  [default: 1]"),
    _design("--full-costs", is_flag=True, default=None, help="Read SNDlib's modules, or MATPOWER's prices."),
    _design("--ignore-storage", is_flag=True, default=None, help="Leave a PyPSA network's storage out."),
    _map("--crs", metavar="NAME", help="The projection of coordinates that do not state theirs: EPSG:25832."),
    _map("--snap", type=float, metavar="M", help="Join an end to a line within M metres.  [default: 0.1]"),
    _map("--candidates", is_flag=True, default=None, help="Make the routes between points that have no lines."),
    _other("--source", multiple=True, metavar="NODE", help="For tables and graphs; may be repeated."),
    _other("--sink", multiple=True, metavar="NODE", help="For tables and graphs; may be repeated."),
    _other("--criterion", type=click.Choice(["absolute", "regret"]), help="Min-max flow."),
    _other("--robustness", type=click.Choice(["strict", "more-adjustable", "less-adjustable"]), help="Decomposition."),
    _other("--path-cost", type=float, metavar="C", help="Decomposition: the cost of a path."),
    _other("--weight-cost", type=float, metavar="C", help="Decomposition: the cost of a unit of weight."),
    _other("--widen", metavar="W", help="Decomposition: widen each bound by an amount (2) or a share (10%)."),
    _other("--correct", is_flag=True, default=None, help="Decomposition: move to the nearest conserved flow."),
)
