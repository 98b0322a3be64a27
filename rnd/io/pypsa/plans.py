"""Puts a plan back into the PyPSA network that its problem was read from."""

from __future__ import annotations

from typing import Any

from rnd.design.problem import Design, DesignSolution
from rnd.errors import InputError
from rnd.io.pypsa.networks import BRANCHES, active, branches_of, built, circuit_size, opened, series, static


def with_plan(problem: Design, plan: DesignSolution, like: Any) -> Any:
    """Nothing in it is extendable. A line that is neither there nor built is taken out, since it would draw flow."""
    network = opened(like)
    branches = branches_of(network)
    generators = list(active(network, "Generator").iterrows())
    is_alike = [(row.bus0, row.bus1) for *_, row in branches] == list(problem.network.edges)
    if not is_alike or [label for label, _ in generators] != [site.name for site in problem.sites or ()]:
        raise InputError("like: the problem was not read from this network")
    for (kind, label, row), new in zip(branches, plan.capacity.tolist(), strict=True):
        table, nominal = static(network, kind), BRANCHES[kind]
        share = float(series(network, kind, "p_max_pu" if kind == "Link" else "s_max_pu")[label].min()) if new else 1
        total = built(row, nominal) + new / share
        if not total:
            network.remove(kind, label)
            continue
        table.loc[label, [nominal, f"{nominal}_extendable"]] = total, False
        if kind != "Link" and total != row.s_nom:
            times = total / (row.s_nom or circuit_size(kind, label, row))
            table.loc[label, ["type", "num_parallel"]] = "", row.num_parallel * times
            if kind == "Line":  # a transformer's are relative to its own rating
                table.loc[label, ["x", "r", "b", "g"]] = row.x / times, row.r / times, row.b * times, row.g * times
    new_at_sites = [0] * len(generators) if plan.site_capacity is None else plan.site_capacity.tolist()
    for (label, row), new in zip(generators, new_at_sites, strict=True):
        static(network, "Generator").loc[label, ["p_nom", "p_nom_extendable"]] = built(row, "p_nom") + new, False
    return network
