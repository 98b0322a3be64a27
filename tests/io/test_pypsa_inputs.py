"""Every input that the installed PyPSA lists gives its own optimum, or is named."""

import logging
import math
import re
import warnings

import pandas as pd
import pypsa
import pytest

import rnd
from rnd.io.pypsa.reading import design_of

pytestmark = pytest.mark.filterwarnings("ignore:::pypsa", "ignore:.*include_objective_constant")

KINDS = ["Bus", "Carrier", "Load", "Generator", "Link", "Line", "Transformer", "ShuntImpedance"]
# The rest are the names and the ends, and the types, which PyPSA itself turns into numbers.
TEXTS = {("Bus", "carrier"): "DC"}
COMPANIONS = {"overnight_cost": {"discount_rate": 0.05, "lifetime": 0.001}}


def loaded_ring(kind=None, **changes):
    """Every branch of the ring binds or carries flow, and the cheap plant and the link can grow."""
    made = pypsa.Network()
    made.set_snapshots(["day", "night"])
    growing = {"p_nom_extendable": True, "p_nom_mod": 10, "capital_cost": 3}
    parts = {
        "Carrier": {"name": "hydro"},
        "Bus": {"name": ["a", "b", "c", "d"]},
        "Load": {"name": ["town", "isle"], "bus": ["c", "d"], "p_set": 60},
        "Generator": {"name": "dam", "bus": "a", "carrier": "hydro", "marginal_cost": 1, **growing},
        "Link": {"name": "ad", "bus0": "a", "bus1": "d", **growing},
        "Line": {"name": ["ab", "ac"], "bus0": "a", "bus1": ["b", "c"], "x": 0.1, "r": [0.1, 0.3], "s_nom": 25},
        "Transformer": {"name": "bc", "bus0": "b", "bus1": "c", "x": 3, "r": 1, "s_nom": 30},
        "ShuntImpedance": {"name": "shunt", "bus": "b"},
    }
    for name, fields in parts.items():
        made.add(name, **fields)
    made.add("Generator", ["gas", "oil"], bus=["c", "d"], p_nom=200, marginal_cost=[40, 50])
    if changes:
        made.components[kind].static = made.components[kind].static.assign(**changes)
    return made


def inputs_of(network, kind):
    """Each input, with a value that is not its default."""
    attributes = network.components[kind].defaults
    for field, row in attributes[attributes.status.str.startswith("Input")].iterrows():
        if row.typ is not str or (kind, field) in TEXTS:
            yield field, other_value(kind, field, row.typ, row.default)


def other_value(kind, field, typ, default):
    if typ in (str, bool):
        return TEXTS[kind, field] if typ is str else not default
    if typ is int:
        return default + 1
    return 0.5 if default in (0, 1, -1) or math.isnan(default) else math.copysign(0.5, default)


def optimum_of(network):
    logging.disable(logging.WARNING)
    try:
        status, _ = network.optimize(solver_options={"output_flag": False, "mip_rel_gap": 0}, io_api="direct")
    finally:
        logging.disable(logging.NOTSET)
    return pytest.approx(network.objective, abs=1e-3) if status == "ok" else None


def read(network):
    """The problem, or None, and all that was said. Unlike `from_pypsa`, it makes no copy, which is slow."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            problem, said = design_of(network, ignore_storage=False), ""
        except rnd.InputError as error:
            problem, said = None, str(error)
    return problem, said + " ".join(str(one.message) for one in caught if one.category is rnd.RndWarning)


def side_by_side(tables, variants):
    """One network with a ring for each kind and its changes, since each of PyPSA's solves takes seconds."""
    made = pypsa.Network(snapshots=["day", "night"])
    for each, table in tables.items():
        copies = []
        for number, (kind, changes) in enumerate(variants):
            copy = table.assign(**changes if each == kind else {}).add_suffix(f" {number}", axis=0)
            copies.append(
                copy.assign(**{end: copy[end] + f" {number}" for end in ("bus", "bus0", "bus1") if end in copy})
            )
        made.components[each].static = pd.concat(copies)
    return made


def test_an_input_away_from_its_default_gives_pypsas_optimum_or_is_named():
    network, solved, refused = loaded_ring(), [], []
    plain, tables = read(network)[0], {kind: network.components[kind].static.copy() for kind in KINDS}
    usual = rnd.solve(plain).objective
    for kind in KINDS:
        for field, value in inputs_of(network, kind):
            changes = {field: value, **COMPANIONS.get(field, {})}
            for each, table in tables.items():
                network.components[each].static = table.assign(**changes if each == kind else {})
            problem, said = read(network)
            # Our circuits lower the reactance, as the manual says, so an extendable line has another optimum.
            if not re.search(rf"\b{field}\b", said) and field != "s_nom_extendable":
                objective = problem and (usual if problem == plain else rnd.solve(problem, threads=1).objective)
                (refused if objective is None else solved).append(((kind, changes), objective))
    variants, objectives = zip(*solved, strict=True)
    assert len(set(objectives)) > 8
    assert sum(objectives) == optimum_of(side_by_side(tables, variants)), "optimise each variant alone to find which"
    assert [variant for variant, _ in refused if optimum_of(side_by_side(tables, [variant])) is not None] == []


def test_capacities_are_doubted_only_where_a_megawatt_is_coarse():
    network = loaded_ring("Generator", p_nom_mod=0)
    assert read(network)[1] == ""
    network.components["Load"].static["p_set"] = 0.03
    assert "whole megawatts" in read(network)[1]


def test_an_endless_link_and_the_new_api_are_read():
    endless, wide = (loaded_ring("Link", p_nom_extendable=False, p_nom=size) for size in (math.inf, 999))
    with pypsa.option_context("api.new_components_api", True):
        problem = rnd.from_pypsa(endless)
    assert rnd.solve(problem).objective == rnd.solve(read(wide)[0]).objective
