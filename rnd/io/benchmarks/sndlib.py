"""SNDlib networks and demand matrices, native or XML, read as design problems with one commodity or with traffic."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from rnd.base.arguments import LARGEST, check_range
from rnd.base.arrays import Floats
from rnd.base.traffic import Netting, rounded_to_zero_sum
from rnd.design.data.amounts import most_places, uncounted
from rnd.design.modules import checked_module
from rnd.design.problem import Design
from rnd.errors import InputError, located, shown
from rnd.io.formats import Source
from rnd.io.lines import Line, lines_of, parse_number
from rnd.io.streams import as_file, is_file
from rnd.io.text import extension, head_of
from rnd.io.xml import parse_xml, xml_text
from rnd.network import Network
from rnd.reading import note_use, pass_over


class _Link(NamedTuple):
    place: str
    ends: tuple[str, str]
    existing: float
    modules: list[tuple[float, float]]  # (capacity, cost)
    set_up: float
    routing: float


@dataclass
class _Contents:
    nodes: dict[str, tuple[float, float]] = field(default_factory=dict)
    links: list[_Link] = field(default_factory=list)
    demands: list[tuple[str, str, str, float]] = field(default_factory=list)  # (place, source, target, value)
    unused: dict[str, None] = field(default_factory=dict)


def read_sndlib(source: Source) -> list[Design]:
    unit = 1 if source.unit is None else source.unit
    check_range("unit", unit, 1e-12, LARGEST)
    contents = _contents(source)
    for link in contents.links:
        for node in (node for node in link.ends if node not in contents.nodes):
            raise InputError(f"{link.place}: unknown node {node!r}")
    points = np.array(list(contents.nodes.values()), dtype=float).reshape(-1, 2)
    network = Network(
        [link.ends for link in contents.links], contents.nodes, None if np.isnan(points).all() else points
    )
    if source.point_to_point:
        return [_with_traffic(source, contents, network, unit)]
    names, balances, netting = [], [], Netting()
    for matrix in _matrices(source):
        names.append(matrix.name)
        with located(matrix.path) if matrix is not source else nullcontext():
            net = _net_supply(network, contents if matrix is source else _contents(matrix), netting) / unit
            scale = 10 ** most_places(2 * np.abs(net).sum()) if source.full_costs else 1
            balances.append(uncounted(rounded_to_zero_sum(net * scale), scale))
    edges = (_full_costs if source.full_costs else _unit_costs)(contents.links, unit)
    problem = Design(network, balances=balances, scenario_names=names, name=source.name, **edges)
    note_use(
        "links", "edges, with their modules and set-up costs" if source.full_costs else "edges, priced by the unit"
    )
    if source.scenarios is not None and contents.demands:
        pass_over("the network's own demands", "the scenarios stand in for them")
    for part in contents.unused:
        pass_over(part, "a flow may take any route")
    more = f"; the unit is {unit:g}" + "; paths and hop limits are left out" * bool(contents.unused)
    if not contents.links:
        more += "; the file has no links, so give it as --scenarios to a network"
    elif not source.full_costs:
        more += "; modules became a price a unit, with no set-up costs (--full-costs keeps both)"
    elif any(link.routing for link in contents.links):
        more += "; routing costs are left out"
    netting.report(source.path, more, is_meant=True)
    return [problem]


def _with_traffic(source: Source, contents: _Contents, network: Network, unit: float) -> Design:
    """The problem as SNDlib means it, with its modules, set-up costs and routing costs."""
    traffic = []
    for matrix in (matrices := _matrices(source)):
        with located(matrix.path) if matrix is not source else nullcontext():
            demands = (contents if matrix is source else _contents(matrix)).demands
            for place, node in ((place, node) for place, *ends, _ in demands for node in ends):
                if node not in network._positions:
                    raise InputError(f"{place}: unknown node {node!r}")
        traffic.append([{"source": u, "target": v, "amount": amount / unit} for _, u, v, amount in demands])
    note_use(
        "links", "edges, with their modules, set-up costs and routing costs; the directions share them unless --duplex"
    )
    if source.scenarios is not None and contents.demands:
        pass_over("the network's own demands", "the scenarios stand in for them")
    for part in contents.unused:
        pass_over(part, "traffic may take any route", warn=True)
    edges: dict[str, Any] = _full_costs(contents.links, unit)
    edges["flow_cost"] = [link.routing * unit for link in contents.links]
    return Design(network, traffic=traffic, scenario_names=[one.name for one in matrices], name=source.name, **edges)


def _unit_costs(links: list[_Link], unit: float) -> dict[str, Any]:
    """A unit costs what it does in the link's cheapest module."""
    prices = [[cost / capacity * unit for capacity, cost in link.modules if capacity > 0] for link in links]
    return {
        "cost": [float(f"{min(price, default=0):.12g}") for price in prices],
        "existing": [math.floor(link.existing / unit + 1e-9) for link in links],
        "limit": [None if price else 0 for price in prices],
    }


def _full_costs(links: list[_Link], unit: float) -> dict[str, Any]:
    offers = [
        [checked_module((capacity / unit, cost), f"{link.place}: module") for capacity, cost in link.modules]
        for link in links
    ]
    return {
        "cost": [None if offer else 0 for offer in offers],
        "modules": offers,
        "fixed_cost": [link.set_up for link in links],
        "existing": [link.existing / unit for link in links],
        "limit": [None if offer else 0 for offer in offers],
    }


def _matrices(source: Source) -> list[Source]:
    if source.scenarios is None:
        return [source]
    if not is_file(source.scenarios):
        raise InputError("scenarios: expected an SNDlib demand matrix, or a folder of them")
    if not isinstance(folder := as_file(source.scenarios), Path):
        return [replace(source, path=folder)]
    paths = (
        [folder]
        if not folder.is_dir()
        else [p for p in sorted(folder.iterdir()) if extension(p) in (".txt", ".xml") and p.name[0] != "."]
    )
    if not paths:
        raise InputError(f"{folder}: the folder has no .txt or .xml demand matrix")
    return [replace(source, path=path) for path in paths]


def _net_supply(network: Network, contents: _Contents, netting: Netting) -> Floats:
    known = network._positions
    try:
        origins, ends = ([known[demand[side]] for demand in contents.demands] for side in (1, 2))  # type: ignore[index]
    except KeyError as error:
        place = next(demand[0] for demand in contents.demands if error.args[0] in demand[1:3])
        raise InputError(f"{place}: unknown node {error.args[0]!r}") from None
    return netting.of_pairs(network.node_count, origins, ends, [demand[3] for demand in contents.demands])


def _contents(source: Source) -> _Contents:
    if head_of(source.path).lstrip("\ufeffï»¿ \t\n").startswith("<") or extension(source.path) == ".xml":
        return _from_xml(
            parse_xml(xml_text(source.path, source.encoding)), bool(source.full_costs or source.point_to_point)
        )
    return _from_native(source.text(), bool(source.full_costs or source.point_to_point))


def _from_native(text: str, full_costs: bool) -> _Contents:
    sections, contents = _sections(text), _Contents()
    if "nodes" not in sections and "demands" not in sections:
        raise InputError("expected an SNDlib file, with a NODES or DEMANDS section")
    for line in sections["nodes"]:
        if line.words[0] in contents.nodes:
            raise line.error(f"node {line.words[0]!r} is given twice")
        if len(line.words) > 1:
            line.expect("node x y")
        contents.nodes[line.words[0]] = (
            (line.real(1, "x", signed=True), line.real(2, "y", signed=True)) if line.words[1:] else (math.nan,) * 2
        )
    for line in sections["links"]:
        if len(line.words) < 7 or len(line.words) % 2 == 0:
            raise line.error(
                "expected `link ( source target ) capacity cost routing-cost set-up-cost ( capacity cost ... )`"
            )
        modules = [
            (line.real(i, "module capacity"), line.real(i + 1, "module cost")) for i in range(7, len(line.words), 2)
        ]
        costs = (line.real(6, "set-up cost"), line.real(5, "routing cost")) if full_costs else (0, 0)
        contents.links.append(
            _Link(f"line {line.number}", (line.words[1], line.words[2]), line.real(3, "capacity"), modules, *costs)
        )
    for line in sections["demands"]:
        line.expect("demand source target routing-unit value path-length")
        # A demand counts in its routing unit.
        amount = line.real(4, "demand") * (1 if line.words[3] == "1" else line.real(3, "routing unit"))
        contents.demands.append((f"line {line.number}", line.words[1], line.words[2], amount))
        if line.words[5].upper() != "UNLIMITED":
            contents.unused["the demands' hop limits"] = None
    if sections["admissible_paths"]:
        contents.unused["the admissible paths"] = None
    return contents


def _sections(text: str) -> dict[str, list[Line]]:
    """Each section's lines, without their parentheses."""
    sections: dict[str, list[Line]] = defaultdict(list)
    depth, heading = 0, Line(0, [""])
    for line in lines_of(re.sub(r"#.*", "", text).replace("(", " ( ").replace(")", " ) ")):
        if (words := line.words)[0].startswith("?"):
            continue
        if depth == 0:
            if words[1:2] != ["("]:
                raise line.error(f"expected an SNDlib section such as `NODES (`, got {shown(' '.join(words))}")
            heading = line
            sections[heading.keyword] += []
        elif content := [word for word in words if word not in ("(", ")")]:
            sections[heading.keyword].append(Line(line.number, content))
        if (depth := depth + words.count("(") - words.count(")")) < 0:
            raise line.error("a parenthesis closes nothing")
    if depth:
        raise heading.error("this section is not closed; the file looks truncated")
    return sections


def _from_xml(root: Element, full_costs: bool) -> _Contents:
    if root.tag != "network":
        raise InputError(f"expected an SNDlib <network>, got <{root.tag}>")
    contents = _Contents()
    for node in root.iter("node"):
        if (name := node.get("id", "")) in contents.nodes or not name:
            raise InputError(f"node {name!r}: the id is missing or given twice")
        x, y = (_number(node, f"coordinates/{axis}", f"node {name!r}", math.nan) for axis in "xy")
        contents.nodes[name] = (x, y)
    for link in root.iter("link"):
        place = f"link {link.get('id')!r}"
        modules = [
            (_number(module, "capacity", place), _number(module, "cost", place)) for module in link.iter("addModule")
        ]
        costs = [_number(link, path, place, 0) if full_costs else 0 for path in ("setupCost", "routingCost")]
        contents.links.append(
            _Link(place, _ends(link), _number(link, "preInstalledModule/capacity", place, 0), modules, *costs)
        )
    for demand in root.iter("demand"):
        place = f"demand {demand.get('id')!r}"
        amount = _number(demand, "demandValue", place) * _number(demand, "routingUnit", place, 1)
        contents.demands.append((place, *_ends(demand), amount))
    for tag, part in (("maxPathLength", "the demands' hop limits"), ("admissiblePath", "the admissible paths")):
        if next(root.iter(tag), None) is not None:
            contents.unused[part] = None
    return contents


def _ends(element: Element) -> tuple[str, str]:
    return element.findtext("source", "").strip(), element.findtext("target", "").strip()


def _number(element: Element, path: str, place: str, default: float | None = None) -> float:
    text = element.findtext(path)
    value = default if text is None else parse_number(text.strip())
    if value is None or abs(value) > LARGEST or (value < 0 and "coordinates" not in path):
        raise InputError(f"{place}: <{path}> should be a number from 0 to 1e15, got {shown(text)}")
    return value
