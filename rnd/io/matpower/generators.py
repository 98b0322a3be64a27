"""A case's generators: what each must give, what it may give besides, and at what price."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np

from rnd.design.sites import Site
from rnd.errors import InputError
from rnd.io.matpower.tables import Row, doubt_rows
from rnd.reading import doubt, pass_over

_PIECEWISE = 1


def generation(rows: list[Row], tables: dict[str, list[Row]], is_priced: bool) -> tuple[dict[int, float], Any]:
    """Each bus's least output, and the arguments of `Design` for the rest: its supply, or else its sites."""
    least_at, must_run, supply = (defaultdict(float) for _ in range(3))  # type: ignore[var-annotated]
    costs, sites, curved, least_cost = tables["gencost"], [], [], 0.0
    if is_priced and len(costs) < len(tables["gen"]):
        raise InputError(f"there are {len(costs)} rows of gencost for {len(tables['gen'])} generators")
    position = {id(row): place for place, row in enumerate(tables["gen"])}
    for row in rows:
        bus, least, most = int(row.cells["bus"]), row.cells["pmin"], min(row.cells["pmax"], 1e9)
        if not -math.inf < least <= most:
            raise InputError(
                f"line {row.line}: a generator's least, {least:g}, must be a number up to its most, {most:g}"
            )
        least_at[bus] += least
        must_run[bus] += max(least, 0)
        supply[bus] += most - least
        if not is_priced:
            continue
        cost = costs[place := position[id(row)]]
        parts = _blocks(cost, least, most) if most > least else []
        least_cost += _cost_at(cost, least)
        for part, (size, price) in enumerate(parts):
            if price < 0:
                raise InputError(f"line {cost.line}: the price {price:g} is negative")
            sites.append(Site(f"gen {place + 1}" + f".{part + 1}" * (len(parts) > 1), bus, size, flow_cost=price))
        curved += [cost] if parts and cost.values[0] != _PIECEWISE and any(_terms(cost)[:-2]) else []
    doubt_rows(curved, "a curved cost is taken as a straight line between the generator's limits")
    if costs and not is_priced:
        pass_over("gencost", "generators' prices are read only with --full-costs (in Python, full_costs=True)")
    if least_cost < 0:
        doubt(f"the generators' minimum outputs cost {least_cost:g} in all, which is negative, and is left out")
    priced = {"sites": sites, "must_run_cost": float(f"{max(least_cost, 0):.13g}")}
    return dict(least_at), {"must_run": dict(must_run)} | (priced if is_priced else {"supply": dict(supply)})


def _cost_at(cost: Row, output: float) -> float:
    """Beyond its points, a piecewise cost goes on as its nearest piece does."""
    terms = _terms(cost)
    if cost.cells["model"] != _PIECEWISE:
        return float(np.polyval(terms, output)) if terms else 0.0
    amounts, totals, prices = _pieces(cost)
    piece = int(np.clip(np.searchsorted(amounts, output) - 1, 0, len(prices) - 1))
    return float(totals[piece] + prices[piece] * (output - amounts[piece]))


def _pieces(cost: Row) -> tuple[list[float], list[float], list[float]]:
    """The points' outputs and costs, and the prices between them."""
    amounts, totals = _terms(cost)[::2], _terms(cost)[1::2]
    if len(amounts) < 2 or (np.diff(amounts) <= 0).any():
        raise InputError(f"line {cost.line}: expected two or more points of the cost, with rising output")
    return amounts, totals, (np.diff(totals) / np.diff(amounts)).tolist()


def _terms(cost: Row) -> list[float]:
    count = int(cost.cells["n"]) * (2 if cost.cells["model"] == _PIECEWISE else 1)
    if len(terms := cost.values[4 : 4 + count]) < count:
        raise InputError(f"line {cost.line}: expected {count} numbers for the cost, got {len(terms)}")
    return terms


def _blocks(cost: Row, least: float, most: float) -> list[tuple[float, float]]:
    """Sizes and prices."""
    if cost.cells["model"] != _PIECEWISE:
        return [(most - least, (_cost_at(cost, most) - _cost_at(cost, least)) / (most - least))]
    amounts, _, prices = _pieces(cost)
    ends = np.clip([least, *amounts[1:-1], most], least, most).tolist()
    if (np.diff(prices) < -1e-9).any():
        doubt(f"line {cost.line}: the price falls with the output, and the cheaper block is taken to be usable first")
    return [(high - low, price) for (low, high), price in zip(pairwise(ends), prices, strict=True) if high > low]
