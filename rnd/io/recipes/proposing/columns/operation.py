"""What the columns mean that speak of sites, their availability, weights and shortfall."""

from __future__ import annotations

import re

from rnd.errors import shown
from rnd.io.recipes.building.columns import PERCENT
from rnd.io.recipes.building.scenarios import scenario_key
from rnd.io.recipes.proposing import words
from rnd.io.recipes.proposing.columns.edges import doubt_capacities, use_field, use_modules
from rnd.io.recipes.proposing.columns.status import find_service_flag
from rnd.io.recipes.proposing.draft import EMPTY, FLAGS, NUMBERS, TEXT, Draft
from rnd.io.recipes.proposing.framing import skip_remarks_and_totals
from rnd.io.recipes.proposing.shapes import heading_node, is_counter, settle_shape
from rnd.io.recipes.recipe import AVAILABILITY, BY_NODE, BY_SCENARIO, BY_SITE, UNDECIDED, WEIGHTS
from rnd.io.recipes.units import TIME, parsed
from rnd.io.tables.node_index import NodeIndex

CHOICES = (
    *(f"site_{field}" for field in ("name", "node", AVAILABILITY, *words.SITE_FIELDS)),
    "weight",
    "shortfall_cost",
)
"""The fields for which the user can name a column."""
_PRICES, _SIZES = ("cost", "fixed_cost", "flow_cost"), ("existing", "limit")


def propose_sites(draft: Draft, index: NodeIndex, availability: Draft | None) -> None:
    draft.place.shape = BY_SITE
    if (node := _node_column(draft, index)) is not None:
        draft.use(node, "node")
    if (name := _name_column(draft, availability)) not in (None, node):
        draft.use(name, "name")  # type: ignore[arg-type]
    labels = draft.having("node", "name")
    skip_remarks_and_totals(draft, labels)
    draft.settle_decimal(labels)
    find_service_flag(draft)
    use_modules(draft)
    for field, tiers in words.SITE_FIELDS.items():
        _find(draft, field, tiers)
    shares = [i for i in draft.free(NUMBERS) if draft.headers[i].is_one_of(words.SITE_SHARE) and availability is None]
    if (position := draft.only_one(draft.named("site_availability") or shares, "site_availability")) is not None:
        draft.use(position, AVAILABILITY, unit=_percent(draft, position))
    if not draft.table.is_ours:
        doubt_capacities(draft, "site_limit")
    pairs = [
        [i for axis in pair for i in draft.free(NUMBERS) if draft.headers[i].is_one_of(axis)] for pair in words.AXES
    ]
    for position in draft.free(NUMBERS):
        is_place, unit = any(position in pair and len(pair) == 2 for pair in pairs), draft.headers[position].measure
        alike = _PRICES if unit.is_price else _SIZES if unit.can_flow else () if unit.kind else _PRICES + _SIZES
        draft.ignore(
            position,
            "sites have no such field",
            warn=draft.might_matter(position) and not is_place,
            fields=[f"site_{field}" for field in alike if not draft.having(field)],
        )
    if not draft.having("existing", "cost", "module", "modules", UNDECIDED) and not draft.is_refused:
        draft.refuse(
            f"the sites need 'existing', 'cost' or module_SIZE; their columns are {shown(draft.table.headers)}"
        )
    draft.finish("sites have no such field")


def _name_column(draft: Draft, availability: Draft | None) -> int | None:
    """The column whose names the availability has, or else one that is headed as names and tells the sites apart."""
    texts = draft.free(TEXT)
    names = [i for i in draft.free() if words.SITE_NAME.are_in(draft.headers[i].words) and draft.kind(i) != EMPTY]
    names.sort(key=lambda i: (draft.headers[i].words != "name", len(draft.texts(i)) < draft.table.length))
    names = [i for i in names if draft.headers[i].is_one_of(words.SITE_NAME) or i in texts]
    names = (draft.named("site_name") or names or [i for i in texts if draft.is_index(i)])[:1]
    if "site_name" not in draft.chosen and availability is not None:
        used = {text for header in availability.headers for text in (header.name, header.bare)}
        used.update(*map(availability.texts, availability.free(TEXT)[:3]))
        for position in (i for i in [*(names or draft.having("node")), *texts] if used & draft.texts(i)):
            return position
    labels = [label for label in draft.table.labels(names) if label]
    if "site_name" not in draft.chosen and len(set(labels)) < len(labels):
        names = [i for i in texts if len(draft.texts(i)) == draft.table.length] or names
    return next(iter(names), None)


def site_labels(draft: Draft) -> list[str]:
    columns = [draft.table.labels(draft.having(field)) for field in ("name", "node")]
    return list(dict.fromkeys(name or node or "" for name, node in zip(*columns, strict=True)))


def _node_column(draft: Draft, index: NodeIndex) -> int | None:
    if draft.place.geometry:
        return 0
    given = draft.named("site_node") or [i for i in draft.free() if draft.headers[i].words == "node"]
    placed = [i for i in draft.free() if words.NODE_NAME.are_in(draft.headers[i].words) or draft.kind(i) == TEXT]
    shares = {i: draft.share_of_nodes(i, index) for i in placed}
    fitting = [i for i in placed if shares[i] > 0.5 and shares[i] >= max(shares.values()) - 0.05]
    tiers = [given, *([i for i in fitting if not draft.headers[i].is_one_of(words.SITE_NAME)], fitting)]
    if found := next(filter(None, tiers), None):
        is_alike = all(draft.table.labels([i]) == draft.table.labels(found[:1]) for i in found)
        return found[0] if is_alike else draft.only_one(found, "site_node")
    draft.refuse(
        f"the sites need a column 'node'; theirs are {shown(draft.table.headers)}; give --column site_node=NAME"
    )
    return None


def _find(draft: Draft, field: str, tiers: tuple[words.Words, ...]) -> None:
    """A price for energy is one for running, whatever it is called."""
    free = draft.free(NUMBERS, EMPTY, *[FLAGS] * (field == "takes"))
    found = [
        [i for i in (free if rank else draft.free()) if draft.headers[i].is_one_of(names)]
        for rank, names in enumerate(tiers)
    ]
    if field == "flow_cost":
        found[1] += [i for i in free if draft.headers[i].measure[1:3] == ("energy", True) and i not in found[1]]
    chosen = draft.named(f"site_{field}") or next(filter(None, found), [])
    if (position := draft.only_one(chosen, f"site_{field}")) is not None:
        use_field(draft, position, field)
        if chosen is found[-1] and (len(found) > 2 or field == "fixed_cost"):
            is_for_sale = field == "existing" and draft.having("cost")
            remark = "; if it is the size that the cost buys, give the prices under module_SIZE" * bool(is_for_sale)
            draft.doubt_meaning(f"the sites' {field}{remark}", position)


def propose_availability(draft: Draft, sites: NodeIndex, known: set[object]) -> None:
    """`known` has the keys of the other tables' scenarios."""
    use_weight(draft, sites)
    settle_shape(draft, sites)
    settle_weight(draft)
    numeric = [i for i in draft.free(NUMBERS, EMPTY) if draft.table.headers[i] and not draft.is_index(i)]
    if draft.place.shape == BY_SCENARIO:
        for position in (i for i in numeric if not draft.headers[i].is_one_of(words.REMARK)):
            site = heading_node(draft, position, sites)[0] or draft.table.node(draft.headers[position].bare)
            draft.use(position, AVAILABILITY, node=site, unit=_percent(draft, position))
    elif draft.having("node"):
        names = {i: (draft.headers[i].name, draft.headers[i].bare) for i in numeric}
        named = {i: name for i in numeric for name in reversed(names[i]) if scenario_key(name) in known}
        single = [i for i in numeric if draft.headers[i].is_one_of(words.AVAILABILITY)] or numeric
        for position in (named if draft.place.shape == BY_NODE else ()) or single:
            name = named.get(position) or (draft.headers[position].bare if len(single) > 1 else None)
            draft.use(position, AVAILABILITY, scenario=name, unit=_percent(draft, position))
    if not draft.having(AVAILABILITY) and not draft.is_refused:
        draft.refuse(f"there is no column of shares; the columns are {shown(draft.table.headers)}")
    draft.finish("it is no site and no scenario")


def propose_weights(draft: Draft) -> None:
    draft.place.shape = BY_SCENARIO
    use_weight(draft, NodeIndex(()))
    labels = [i for i in draft.free() if any(map(draft.headers[i].is_one_of, (words.NAMES_SCENARIOS, words.CALENDAR)))]
    if not draft.having("weight"):
        numeric = [i for i in draft.free(NUMBERS) if i not in labels and not draft.is_index(i)]
        timed = [i for i in numeric if draft.headers[i].is_one_of(words.DURATION)]
        if (position := draft.only_one(timed or numeric, "weight")) is not None:
            _use_as_weight(draft, position)
        elif not numeric:
            draft.refuse(f"there is no column 'weight'; the columns are {shown(draft.table.headers)}")
    for position in (labels := draft.named("scenario") or labels or draft.free(TEXT)[:1]):
        draft.use(position, "scenario")
    skip_remarks_and_totals(draft, labels[:1])
    draft.settle_decimal(labels)
    draft.finish("a scenario has no such field")


def use_weight(draft: Draft, index: NodeIndex) -> None:
    """Where a row is a scenario's."""
    free = [i for i in draft.free(NUMBERS) if heading_node(draft, i, index)[0] is None]
    found = draft.named("weight") or [i for i in free if draft.headers[i].is_one_of(words.WEIGHT)]
    if not found and draft.place.role not in (WEIGHTS, AVAILABILITY) and draft.free(TEXT):  # which names the scenarios
        found = [i for i in free if draft.headers[i].is_one_of(words.DURATION) and not is_counter(draft, i)]
    if (position := draft.only_one(found, "weight")) is not None:
        _use_as_weight(draft, position)


def _use_as_weight(draft: Draft, position: int) -> None:
    """A weight may be a share, or a duration in some unit."""
    header = draft.headers[position]
    texts = [(header.unit or "").partition("/")[0], *(word for word in header.words.split("_") if len(word) > 3)]
    period = next((text for text in texts if text and (unit := parsed(text)) and unit.kind == TIME), None)
    draft.use(position, "weight", unit=_percent(draft, position) or period)


def settle_weight(draft: Draft) -> None:
    """Once the table's shape is known. Beside nodes alone, a weight is something else."""
    for position in draft.having("weight") if draft.place.shape == BY_NODE else ():
        draft.ignore(position, "a weight belongs to a scenario; give --weights", warn=True)


def use_shortfall_cost(draft: Draft, *, has_running_costs: bool) -> None:
    """Only its own name makes a problem one with running costs."""
    free = [i for i in draft.free(NUMBERS, EMPTY) if draft.headers[i].is_one_of(words.SHORTFALL_PRICE)]
    found = [i for i in free if has_running_costs or draft.headers[i].base == "shortfall_cost"]
    if (position := draft.only_one(draft.named("shortfall_cost") or found, "shortfall_cost")) is not None:
        use_field(draft, position, "shortfall_cost")


def _percent(draft: Draft, position: int) -> str | None:
    header = " ".join(draft.table.stacked[position]) if draft.table.stacked else draft.table.headers[position]
    is_percent = not draft.table.is_ours and re.search(r"(?i)%|\bper ?cent\b", header)
    return PERCENT if is_percent else None
