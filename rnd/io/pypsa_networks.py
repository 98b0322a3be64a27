"""PyPSA's networks as designs under power flow, and plans put back into them.

In PyPSA a line grows without its reactance changing. Here it gets whole circuits, each like the part that it adds.
"""

from __future__ import annotations

import logging
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from rnd.base.arrays import Floats
from rnd.base.extras import optional_module
from rnd.design.modules import Module
from rnd.design.problem import Design, DesignSolution
from rnd.design.sites import Site
from rnd.errors import InputError, shown
from rnd.io.formats import Source
from rnd.network import Network
from rnd.reading import doubt, keep_columns, note_units, pass_over

_BRANCHES = {"Line": "s_nom", "Transformer": "s_nom", "Link": "p_nom"}
_TABLES = {"Line": "lines", "Transformer": "transformers", "Link": "links", "Generator": "generators", "Load": "loads"}
_NOT_MODELLED: dict[str, dict[str, Any]] = {
    "Line": {"v_ang_max": math.inf, "v_ang_min": -math.inf},
    "Transformer": {"phase_shift": 0},
    "Link": {"efficiency": 1, "committable": False, "marginal_cost_quadratic": 0, "p_set": 0},
    "Generator": {
        **{"p_min_pu": 0, "committable": False, "marginal_cost_quadratic": 0, "p_set": 0},
        **{"ramp_limit_up": 1, "ramp_limit_down": 1, "e_sum_min": -math.inf, "e_sum_max": math.inf},
    },
}
"""With the values at which they change nothing."""


def read_folder(source: Source) -> list[Design]:
    return [design_of(opened(source.path), ignore_storage=bool(source.ignore_storage), name=source.name)]


def opened(given: Any) -> Any:
    """A copy that may be changed, in which standard types have been turned into reactances."""
    pypsa = optional_module("pypsa", "a PyPSA network", "pypsa")
    if isinstance(given, str | Path) and not (Path(given) / "buses.csv").is_file() and not Path(given).is_file():
        raise InputError("expected a file, or a PyPSA folder with a buses.csv")
    if not isinstance(given, str | Path | pypsa.Network):
        raise InputError(f"expected a PyPSA network or its folder, got {shown(given)}")
    with _quiet():
        try:
            network = pypsa.Network(given) if isinstance(given, str | Path) else _copy_of(given)
            network.calculate_dependent_values()
        except (ValueError, KeyError, TypeError, OSError) as error:
            raise InputError(f"PyPSA cannot open it: {error}") from None
    return network


def design_of(network: Any, *, ignore_storage: bool, name: str | None = None) -> Design:
    _check_parts(network, ignore_storage)
    branches = [(kind, label, row) for kind in _BRANCHES for label, row in _active(network, kind).iterrows()]
    shares = {kind: _series(network, kind, "s_max_pu" if kind != "Link" else "p_max_pu") for kind in _BRANCHES}
    edges = [_edge(network, kind, label, row, shares[kind][label]) for kind, label, row in branches]
    buses, loads = network.buses, _active(network, "Load")
    for kind, ends in (*((kind, ["bus0", "bus1"]) for kind in _BRANCHES), ("Load", ["bus"]), ("Generator", ["bus"])):
        for label, bus in (pair for end in ends for pair in _active(network, kind)[end].items()):
            if bus not in buses.index:
                raise InputError(f"{kind} {label!r}: there is no bus {bus!r}")
    balances = np.zeros((len(network.snapshots), len(buses)))
    np.add.at(
        balances.T, buses.index.get_indexer(loads.bus), (_series(network, "Load", "p_set") * loads.sign).to_numpy().T
    )
    points = buses[["x", "y"]].to_numpy(float)
    keep_columns({"component": [kind for kind, *_ in branches], "name": [label for _, label, _ in branches]}, ())
    note_units({"amount": "MW"})
    sites, availability = _sites(network)
    fields = {
        key: [edge.get(key) for edge in edges]
        for key in ("existing", "limit", "modules", "reactance", "flow_cost", "directed")
    }
    has_circuits = any(fields["modules"]) or any(fields["reactance"])
    return Design(
        Network(
            [(row.bus0, row.bus1) for *_, row in branches],
            list(buses.index),
            points if points.any() and np.isfinite(points).all() else None,
        ),
        [edge.get("cost", None if has_circuits else 0) for edge in edges],
        balances,
        sites=sites,
        availability=availability,
        weight=network.snapshot_weightings.objective.to_numpy(float),
        power_flow=True,
        scenario_names=list(map(str, network.snapshots)),
        name=name or network.name or None,
        **fields,  # type: ignore[arg-type]
    )


def with_plan(problem: Design, plan: DesignSolution, like: Any) -> Any:
    """Nothing in it is extendable. A line that is neither there nor built is taken out, since it would draw flow."""
    network = opened(like)
    branches = [(kind, label, row) for kind in _BRANCHES for label, row in _active(network, kind).iterrows()]
    generators = list(_active(network, "Generator").iterrows())
    is_alike = [(row.bus0, row.bus1) for *_, row in branches] == list(problem.network.edges)
    if not is_alike or [label for label, _ in generators] != [site.name for site in problem.sites or ()]:
        raise InputError("like: the problem was not read from this network")
    for (kind, label, row), new in zip(branches, plan.capacity.tolist(), strict=True):
        table, nominal = getattr(network, _TABLES[kind]), _BRANCHES[kind]
        share = float(_series(network, kind, "p_max_pu" if kind == "Link" else "s_max_pu")[label].min()) if new else 1
        total = _there(row, nominal) + new / share
        if not total:
            network.remove(kind, label)
            continue
        table.loc[label, [nominal, f"{nominal}_extendable"]] = total, False
        if kind != "Link" and total != row.s_nom:
            times = total / (row.s_nom or _circuit_size(kind, label, row))
            table.loc[label, ["type", "num_parallel"]] = "", row.num_parallel * times
            if kind == "Line":  # a transformer's are relative to its own rating
                table.loc[label, ["x", "r", "b", "g"]] = row.x / times, row.r / times, row.b * times, row.g * times
    new_at_sites = [0] * len(generators) if plan.site_capacity is None else plan.site_capacity.tolist()
    for (label, row), new in zip(generators, new_at_sites, strict=True):
        network.generators.loc[label, ["p_nom", "p_nom_extendable"]] = _there(row, "p_nom") + new, False
    return network


def export(network: Any, path: Path) -> None:
    with _quiet():
        (network.export_to_netcdf if path.suffix == ".nc" else network.export_to_csv_folder)(path)


def _edge(network: Any, kind: str, label: str, row: Any, shares: Any) -> dict[str, Any]:
    share, nominal = float(shares.min()), _BRANCHES[kind]
    if share != shares.max():
        doubt(f"{kind} {label!r}: its rating changes over time, and the lowest is taken for all snapshots")
    terms = _terms(row, nominal, share)
    if kind == "Link":
        least = _series(network, kind, "p_min_pu")[label]
        if any(
            str(row[key]) not in ("", "nan") for key in row.index if key[:3] == "bus" and key not in ("bus0", "bus1")
        ):
            raise InputError(f"Link {label!r}: it joins more than two buses, which rnd cannot model")
        if not (least == 0).all() and not (least == -shares).all():
            doubt(f"Link {label!r}: its p_min_pu is neither 0 nor the opposite of p_max_pu, and is taken as the nearer")
        return terms | {"directed": bool(least.max() > -share / 2), "flow_cost": _price(network, kind, label)}
    ohms = row.x / network.buses.v_nom.get(row.bus0, 1) ** 2 if kind == "Line" else row.x * row.tap_ratio
    if not ohms > 0:
        raise InputError(f"{kind} {label!r}: the reactance {row.x:g} is not above 0; a controllable branch is a Link")
    size = _circuit_size(kind, label, row) if row.s_nom_extendable else row.s_nom
    span = ohms * (row.s_nom or size) if kind == "Line" else ohms
    edge = {
        "existing": terms["existing"],
        "limit": terms["limit"],
        "reactance": span / there if (there := _there(row, nominal)) else None,
    }
    if row.s_nom_extendable and share:
        edge["modules"] = [Module(size * share, row.capital_cost * size, "circuit", span / size)]
    return edge


def _circuit_size(kind: str, label: str, row: Any) -> float:
    size = row.s_nom_mod or row.s_nom / max(row.num_parallel, 1) or row.s_nom_min or row.s_nom_max
    if not 0 < size < math.inf:
        raise InputError(f"{kind} {label!r}: it is extendable and has no s_nom, so give one circuit's as s_nom_mod")
    return float(size)


def _there(row: Any, nominal: str) -> float:
    return float(max(row[nominal], row[f"{nominal}_min"]) if row[f"{nominal}_extendable"] else row[nominal])


def _terms(row: Any, nominal: str, share: float = 1) -> dict[str, Any]:
    there = _there(row, nominal)
    if not row[f"{nominal}_extendable"] or not share:
        return {"existing": there * share, "limit": 0}
    terms, size = (
        {"existing": there * share, "limit": max(row[f"{nominal}_max"] - there, 0) * share},
        row[f"{nominal}_mod"],
    )
    return terms | (
        {"modules": [Module(size * share, row.capital_cost * size)]} if size else {"cost": row.capital_cost / share}
    )


def _sites(network: Any) -> tuple[list[Site], Floats]:
    generators, shares = _active(network, "Generator"), _series(network, "Generator", "p_max_pu")
    for label in generators.index[generators.sign != 1][:1]:
        raise InputError(
            f"Generator {label!r}: its sign is not 1; for demand that may go unserved, give shortfall_cost"
        )
    for label in shares.columns[((shares < 0) | (shares > 1 + 1e-6)).any()][:1]:
        raise InputError(f"Generator {label!r}: p_max_pu must be from 0 to 1")
    prices = _series(network, "Generator", "marginal_cost")
    sites = [
        Site(label, row.bus, flow_cost=_price(network, "Generator", label, prices), **_terms(row, "p_nom"))
        for label, row in generators.iterrows()
    ]
    return sites, shares.to_numpy(float).clip(max=1)


def _price(network: Any, kind: str, label: str, prices: Any = None) -> float:
    own = (_series(network, kind, "marginal_cost") if prices is None else prices)[label]
    if own.min() < 0:
        raise InputError(f"{kind} {label!r}: the marginal_cost {own.min():g} is negative")
    if own.min() != own.max():
        doubt(f"{kind} {label!r}: its marginal_cost changes over time, and the mean is taken")
    return float(own.mean() if own.min() != own.max() else own.min())


def _check_parts(network: Any, ignore_storage: bool) -> None:
    if len(network.investment_periods) or getattr(network, "has_scenarios", False):
        raise InputError("the network has investment periods or scenarios; give rnd one of them at a time")
    if stores := [*network.storage_units.index, *network.stores.index]:
        if not ignore_storage:
            raise InputError(
                f"the network has storage, {shown(stores)}, which links the snapshots, and rnd cannot model that; "
                "to leave it out, give --ignore-storage (in Python, ignore_storage=True)"
            )
        pass_over(f"{len(stores)} storage units and stores", "you said so")
    for part in (part for part in ("global_constraints", "processes") if len(getattr(network, part, ()))):
        pass_over(part, "rnd has no such part", warn=True)
    for kind, idle in _NOT_MODELLED.items():
        table, series = _active(network, kind), getattr(network, f"{_TABLES[kind]}_t")
        for field in (field for field in idle if field in table):
            values = _series(network, kind, field) if field in series else table[[field]].T
            if len(odd := values.columns[(values.notna() & (values != idle[field])).any()]):
                pass_over(f"the {field} of {kind} {shown(list(odd))}", "it is not modelled", warn=True)


def _active(network: Any, kind: str) -> Any:
    table = getattr(network, _TABLES[kind])
    return table[table.active] if "active" in table else table


def _series(network: Any, kind: str, field: str) -> Any:
    return network.get_switchable_as_dense(kind, field)[_active(network, kind).index]


def _copy_of(network: Any) -> Any:
    """PyPSA copies none that holds a solver's model."""
    model = getattr(network, "_model", None)
    try:
        network._model = None
        return network.copy()
    finally:
        network._model = model


@contextmanager
def _quiet() -> Iterator[None]:
    """Keeps PyPSA from logging, and from asking GitHub for its latest version whenever it opens a file."""
    pypsa, logger = optional_module("pypsa", "a PyPSA network", "pypsa"), logging.getLogger("pypsa")
    level, root, plain = logger.level, logging.getLogger(), logging.StreamHandler()
    logger.setLevel(logging.WARNING)
    if not root.handlers:  # PyPSA would then set up the user's logging, at INFO
        root.addHandler(plain)
    try:
        with pypsa.option_context("general.allow_network_requests", False), warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)  # of its own use of pandas
            yield
    finally:
        logger.setLevel(level)
        root.removeHandler(plain)
