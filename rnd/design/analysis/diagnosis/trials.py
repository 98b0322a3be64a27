"""What a design is tried with: its own capacities, and a problem with other scenarios."""

from dataclasses import replace
from typing import Any

import numpy as np

from rnd.base.arguments import scenario_list
from rnd.base.arrays import Floats
from rnd.base.frames import as_pandas
from rnd.design.analysis.check.purchases import edge_purchases, site_purchases
from rnd.design.data.amounts import PLACES, counted, places_of
from rnd.design.problem import Design, DesignSolution
from rnd.design.sites import share_places
from rnd.errors import InputError, VerificationError, shown
from rnd.network import NodeId, amounts_by_node
from rnd.result import Result


def plan_of(problem: Design, design: Result | DesignSolution | None) -> DesignSolution:
    """The solution in a result, where None stands for buying nothing."""
    solution = design.solution if isinstance(design, Result) else design
    if not isinstance(problem, Design) or not (design is None or isinstance(solution, DesignSolution)):
        raise InputError(f"expected a Design and its solved result, got {shown(problem)} and {shown(design)}")
    problem._warn_of_idle_fields()
    solution = solution or DesignSolution(np.zeros(problem.network.edge_count, dtype=np.int64))
    for bought in (edge_purchases(problem, solution), site_purchases(problem, solution)):
        if len(bought.capacity) != len(bought.sales) or (bought.capacity < 0).any():
            each = f"each of {len(bought.sales)} {bought.sales.word}s"
            raise InputError(f"design: expected a capacity of at least 0 for {each}")
        try:
            _ = bought.modules is None or bought.units
        except VerificationError as fault:
            raise InputError(f"design: {fault}") from None
    return solution


def counted_capacity(problem: Design, plan: DesignSolution) -> tuple[Floats, Floats, int]:
    """Each edge's total and each site's, and the power of ten by which they have been made integers."""
    parts = edge_purchases(problem, plan), site_purchases(problem, plan)
    of_sites = min(places_of(parts[1].capacity) + share_places(problem.availability), PLACES)
    scale = max(problem._scale, 10 ** places_of(plan.capacity), 10**of_sites if places_of(parts[1].capacity) else 1)
    edges, sites = (counted(part.capacity, scale) + counted(part.sales.existing, scale) for part in parts)
    return edges.astype(float), sites.astype(float), scale


def with_scenarios(problem: Design, scenarios: Any, supply: Any, availability: Any) -> Design:
    if scenarios is problem and supply is None and availability is None:
        return problem
    scenarios, supply, availability = map(as_pandas, (scenarios, supply, availability))
    if problem.traffic is not None or getattr(scenarios, "traffic", None) is not None:
        return _with_traffic(problem, scenarios, supply is not None or availability is not None)
    names, balances, supply = _read(problem, scenarios, supply)
    is_alike = isinstance(scenarios, Design) and scenarios.network.edges == problem.network.edges
    if isinstance(scenarios, Design) and scenarios.outages and not is_alike:
        raise InputError("scenarios: they have outages, which are positions among other edges than the problem's")
    must_run, balances = _with_must_run(problem, scenarios, balances)
    unused = dict.fromkeys(("outages", "weight", "availability", "deviation", "budget", "range"))
    listed = {"balances": balances, "scenario_names": names} | _sets_of(scenarios)
    tried = _with_supply(problem._unchecked(must_run=must_run, **unused), scenarios, supply, listed)
    own = {
        "outages": scenarios.outages if is_alike else None,
        "availability": _availability(problem, tried, scenarios, availability),
    }
    return replace(tried, **own) if any(value is not None for value in own.values()) else tried


def _with_traffic(problem: Design, scenarios: Any, has_supply: bool) -> Design:
    from rnd.io.recipes.trials import is_table, read_traffic

    if has_supply or problem.traffic is None or (isinstance(scenarios, Design) and scenarios.traffic is None):
        raise InputError("scenarios: a design for traffic is tried on traffic alone, and any other on balances")
    names: Any = None
    outages = None
    if isinstance(scenarios, Design) and (own := scenarios.traffic) is not None:
        if (outages := scenarios.outages) and scenarios.network.edges != problem.network.edges:
            raise InputError("scenarios: they have outages, which are positions among other edges than the problem's")
        pairs = [
            tuple(scenarios.network.nodes[node] for node in ends) for ends in zip(own.source, own.target, strict=True)
        ]
        names, scenarios = scenarios.scenario_names, [dict(zip(pairs, row, strict=True)) for row in own.amounts]
    elif is_table(scenarios):
        names, scenarios = read_traffic(problem, scenarios)
    elif isinstance(scenarios, dict) and all(isinstance(name, str) for name in scenarios):
        names, scenarios = list(scenarios), list(scenarios.values())
    return replace(problem, balances=None, traffic=scenarios, scenario_names=names, weight=None, outages=outages)  # type: ignore[arg-type]


def _with_must_run(problem: Design, scenarios: Any, balances: Any) -> tuple[Any, Any]:
    """The least output that the balances have. Beside demand alone, the problem's generators still run at theirs."""
    if isinstance(scenarios, Design):
        return None if scenarios.must_run is None else _by_id(scenarios, scenarios.must_run[None])[0], balances
    if problem.must_run is None:
        return None, balances
    given = scenario_list(balances, "scenarios")
    signed = [amounts_by_node(problem.network, one, "scenarios", signed=True) for one in given]
    if any(one.max(initial=0) > 0 for one in signed):
        return None, balances
    return problem.must_run, [one + problem.must_run for one in signed]


def _availability(problem: Design, tried: Design, scenarios: Any, given: Any) -> Any:
    from rnd.io.recipes.trials import is_table, read_shares

    if given is not None:
        return read_shares(problem, tried.scenario_names, given) if is_table(given) else given
    if isinstance(scenarios, Design) and scenarios.sites and problem.sites:
        return [dict(zip((site.name for site in scenarios.sites), row, strict=True)) for row in scenarios._shares]
    shares, names = problem.availability, tried.scenario_names
    if shares is None or (shares == shares[0]).all():
        return None if shares is None else shares[:1]
    if not all(name and name in problem.scenario_names for name in names):
        raise InputError(
            "availability differs by scenario, so give these their own (--new-availability, or availability=)"
        )
    return shares[[problem.scenario_names.index(name) for name in names]]


def _sets_of(scenarios: Any) -> dict[str, Any]:
    if not isinstance(scenarios, Design):
        return {}
    tables = {key: getattr(scenarios, key) for key in ("deviation", "range")}
    by_id = {key: _by_id(scenarios, table) for key, table in tables.items() if table is not None}
    return by_id | {"budget": scenarios.budget}


def _with_supply(problem: Design, scenarios: Any, supply: Any, listed: dict[str, Any]) -> Design:
    names = listed["scenario_names"]
    if supply is None and isinstance(scenarios, Design):
        supply = None if scenarios.supply is None else _by_id(scenarios, scenarios.supply)
    elif supply is None and problem.supply is not None:
        if (problem.supply == problem.supply[0]).all():
            supply = problem.supply[0]
        elif names and all(name in problem.scenario_names for name in names):
            supply = problem.supply[[problem.scenario_names.index(name) for name in names]]
        else:
            try:
                return replace(problem, supply=None, **listed)
            except InputError as error:
                hint = "; the problem's supply differs by scenario, so give these their own (--new-supply, or supply=)"
                raise InputError(f"{error}{hint * ('sums to' in str(error))}") from None
    return replace(problem, supply=supply, **listed)


def _by_id(problem: Design, table: np.ndarray) -> list[dict[NodeId, float]]:
    return [{problem.network.nodes[i]: amounts[i] for i in amounts.nonzero()[0]} for amounts in table]


def _read(problem: Design, scenarios: Any, supply: Any) -> tuple[Any, Any, Any]:
    """The names, balances and supply of some scenarios."""
    from rnd.io.recipes.trials import is_table, read_trials

    has_supply = supply is not None or problem.supply is not None or problem.shortfall_cost is not None
    has_supply |= problem.sites is not None and not any(site.takes for site in problem.sites)
    if isinstance(scenarios, Design) and is_table(supply):
        scenarios = dict(
            zip(
                (name or str(q + 1) for q, name in enumerate(scenarios.scenario_names)),
                _named(scenarios)[1],
                strict=True,
            )
        )
    if is_table(scenarios) or is_table(supply):
        names, balances, own, _ = read_trials(
            problem, scenarios, supply if is_table(supply) else None, has_supply=has_supply
        )
        return names, balances, supply if own is None else own
    names, balances = _named(scenarios)
    if has_supply and not isinstance(scenarios, Design):
        signed = [
            amounts_by_node(problem.network, one, "scenarios", signed=True)
            for one in scenario_list(balances, "scenarios")
        ]
        sign = -1 if all(one.min(initial=0) >= 0 for one in signed) else 1
        return names, [sign * one for one in signed], supply
    return names, balances, supply


def _named(scenarios: Any) -> tuple[Any, Any]:
    if isinstance(scenarios, Design):
        return scenarios.scenario_names, _by_id(scenarios, scenarios.balances)
    if hasattr(scenarios, "items") and not any(hasattr(one, "__len__") for _, one in scenarios.items()):
        return None, [scenarios]
    if hasattr(scenarios, "items"):
        return [str(name) for name, _ in scenarios.items()], [balance for _, balance in scenarios.items()]
    return None, scenarios
