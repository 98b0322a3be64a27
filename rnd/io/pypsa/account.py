"""An allow-list of PyPSA's inputs. Whatever else differs from its default is named, so a new release hides nothing."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from rnd.errors import InputError, shown
from rnd.io.pypsa.networks import active, static
from rnd.reading import pass_over

_ANY = "name type carrier active"
_PRICES = "capital_cost overnight_cost discount_rate lifetime fom_cost"
_PASSIVE = f"{_ANY} {_PRICES} bus0 bus1 x r s_nom s_nom_mod s_nom_extendable s_nom_min s_nom_max s_max_pu num_parallel"
_DISPATCHED = f"{_ANY} {_PRICES} p_nom p_nom_mod p_nom_extendable p_nom_min p_nom_max p_max_pu marginal_cost"
_MODELLED = {
    "Bus": f"{_ANY} v_nom x y",
    "Load": f"{_ANY} bus p_set sign",
    "Generator": f"{_DISPATCHED} bus sign",
    "Link": f"{_DISPATCHED} bus0 bus1 p_min_pu",
    "Line": f"{_PASSIVE} length",
    "Transformer": f"{_PASSIVE} tap_ratio tap_side tap_position phase_shift",
}
# These count only together with something that is named or refused: commitment, maintenance, ramps, delays or periods.
_DEPENDENT = """start_up_cost shut_down_cost stand_by_cost min_up_time min_down_time up_time_before down_time_before
ramp_limit_start_up ramp_limit_shut_down p_init maintenance_duration maintenance_pu maintenance_events cyclic_delay
build_year"""
# PyPSA's optimisation does not use these. A generator's efficiency is for global constraints, which are named.
_UNUSED = "unit location v_mag_pu_set v_mag_pu_min v_mag_pu_max q_set control weight g b model length terrain_factor"
_UNUSED_BY_KIND = {"Generator": "efficiency"}
_UNUSED_KINDS = ("Carrier", "LineType", "TransformerType", "Shape", "SubNetwork", "ShuntImpedance")
_STORAGE = ("StorageUnit", "Store")
_ALSO_IDLE = {("Generator", "ramp_limit_up"): 1, ("Generator", "ramp_limit_down"): 1}


def account_for(network: Any, ignore_storage: bool) -> None:
    """Refuses what links the snapshots, and warns of all else that is not modelled and might matter."""
    if len(network.investment_periods) or network.has_scenarios:
        raise InputError("the network has investment periods or scenarios; give rnd one of them at a time")
    if stores := [label for kind in _STORAGE for label in static(network, kind).index]:
        if not ignore_storage:
            raise InputError(
                f"the network has storage, {shown(stores)}, which links the snapshots, and rnd cannot model that; "
                "to leave it out, give --ignore-storage (in Python, ignore_storage=True)"
            )
        pass_over(f"{len(stores)} storage units and stores", "you said so")
    for component in network.components.values():
        if component.name in _MODELLED:
            for field, labels in _not_modelled(component, active(network, component.name)):
                pass_over(f"the {field} of {component.name} {shown(labels)}", "it is not modelled", warn=True)
        elif len(component.static) and component.name not in (*_UNUSED_KINDS, *_STORAGE):
            pass_over(component.list_name, "rnd has no such part", warn=True)
    for field in static(network, "Bus").columns:
        if str(field).startswith(("nom_min_", "nom_max_")):
            pass_over(f"the {field} of the buses", "it is not modelled", warn=True)


def _not_modelled(component: Any, table: Any) -> Iterator[tuple[str, list[str]]]:
    """Each input that is not on the list, with the members for which it is set."""
    kind, attributes = component.name, component.defaults
    allowed = f"{_MODELLED[kind]} {_DEPENDENT} {_UNUSED} {_UNUSED_BY_KIND.get(kind, '')}".split()
    for field, default in attributes.default[attributes.status.str.startswith("Input")].items():
        if field in allowed:
            continue
        idle, odd = [default, _ALSO_IDLE.get((kind, field), default)], set()
        if field in table:
            odd.update(table.index[table[field].notna() & ~table[field].isin(idle)])
        if len((by_hour := component.dynamic.get(field, table.iloc[:0, :0])).columns):
            odd.update(by_hour.columns[(by_hour.notna() & ~by_hour.isin(idle)).any()])
        if labels := [label for label in table.index if label in odd]:
            yield field, labels
    for field, curves in getattr(component, "piecewise", {}).items():
        if labels := [label for label in table.index if label in curves.columns.get_level_values(0)]:
            yield f"piecewise {field}", labels
