"""Every word by which a header, a sheet's name or a cell is understood.

Headers are matched in lower case, without their units, with `_` between words. There it may also be left out.
"""

import re
import unicodedata

from rnd.io.recipes.recipe import ANGLES


def _plain(text: str) -> str:
    """The text without its accents."""
    if text.isascii():
        return text
    return "".join(
        sign for sign in unicodedata.normalize("NFD", text.replace("œ", "oe")) if not "\u0300" <= sign <= "\u036f"
    )


class Words:
    """Patterns, with spaces between them."""

    def __init__(self, listed: str) -> None:
        choices = "|".join(_plain(listed).replace("_", "_?").split())
        self._whole, self._part = re.compile(choices), re.compile(f"(?:^|_)(?:{choices})(?=_|\\d|$)")

    def __contains__(self, text: str) -> bool:
        return self._whole.fullmatch(_plain(text)) is not None

    def are_in(self, text: str) -> bool:
        return self._part.search(_plain(text)) is not None

    def removed_from(self, text: str) -> str:
        return self._part.sub("", _plain(text)).strip("_") if self.are_in(text) else text


# Nodes and the ends of edges
_PLACES = (
    "bus(es|bar)? (sub)?stations? sites? stops? locations? zones? cit(y|ies) towns? villages? places? plants? "
    "junctions? depots? hubs? facility pop router points? knoten ort standort noeud nodo"
)
PLACE, NODE = Words(_PLACES), Words("nodes? vertex")
NODE_NAME = Words(f"{_PLACES} nodes? vertex id name label code no nr number key")
END_PAIRS = [
    tuple(map(Words, pair.split("/")))
    for pair in (
        *(
            "source/target sink destination dest",
            "from/to",
            "tail/head",
            "origin orig/destination dest",
            "src/dst dest",
        ),
        *("start begin/end finish", "u/v", "fbus fnode/tbus tnode", "upstream/downstream", "parent/child", "i/j"),
        *("von/nach bis zu", "de depart/vers arrivee", "desde origen/hasta destino", "van/naar", "supplier/customer"),
    )
]
"""In the order in which they are preferred."""
NUMBERED_ENDS = [("0", "1"), ("1", "2"), ("a", "b"), ("a", "z"), ("i", "j")]  # as in bus0, or "Site A"
END = Words(f"{_PLACES} nodes? vertex end(point)? terminal")

# The edges' fields. Each has its usual names, and then any that leave a doubt.
_PRICE = "(costs?|prices?|charges?|capex|kosten|preis|cout|prix)"
_UPPER = "upper(_bound)? ub"
EDGE_FIELDS: dict[str, tuple[Words, ...]] = {
    "cost": (Words("cost"),),
    "capacity": (
        Words(f"capacit(y|ies|e) kapazit(ae|ä)t {_UPPER} cap max(imum)?_(flow|capacity)"),
        Words("rating bandwidth s_nom p_nom"),
    ),
    "limit": (Words(f"limit {_UPPER} max(imum)?_new(_capacity)? (new_capacity|expansion)_limit"),),
    "lower": (Words("lower(_bound)? lb min(imum)?_flow"),),
    "existing": (
        Words(
            "existing (existing|installed|present|current)_(capacity|cap|rating) capacity_existing (pre_)?installed "
            "s_nom p_nom bestand"
        ),
        Words("((thermal|line)_)?rating rate_a"),
    ),
    "fixed_cost": (
        Words(f"(fix(ed)?|set_up|opening|dig(ging)?|trench(ing)?|civils?(_works)?)_{_PRICE} {_PRICE}_fix(ed)?"),
        Words(f"(install(ation)?|construction|build(ing)?|route|laying)_{_PRICE}"),
    ),
    "flow_cost": (Words("flow_cost"),),
    **{field: (Words(field),) for field in ANGLES},
    "directed": (Words("(is_)?(directed|one_way|unidirectional)"), Words("direction")),
    "duplex": (Words("(is_)?(full_)?duplex"),),
    "safe": (Words("(is_)?safe never_fails"), Words("protected reliable")),
    "exposed": (Words("(is_)?exposed"), Words("vulnerable")),
    "fixed": (Words("(is_)?(fixed|contract(ed)?)"),),
    "outages": (Words("outages? out_in unavailable_in"),),
}
TWO_WAY = Words("(is_)?(two_way|bidirectional|undirected|both_ways)")
LAST_RESORTS = {
    "cost": (Words(f"unit_{_PRICE}"), Words("price"), Words(_PRICE), Words("weight")),
    "capacity": (Words("weight"),),
    "flow": (Words("weight"), Words("count"), Words("coverage")),
}
"""For a field that the problem cannot do without."""
PRICE = Words(_PRICE)
RUNNING_PRICE = Words(f"(flow|running|operating|variable|marginal|fuel|haulage|transport|handling)_{_PRICE} opex vom")
NO_PRICE = Words("cent(re|er)s? codes? ids? accounts? categor(y|ies) types? class(es)? groups? index year fixed total")
OTHER_PRICE = Words("fixed total operating running variable marginal maintenance opex om annual")
LENGTH = Words("lengths? len leng dist distances? l(ae|ä)nge longueur longitud lengte")
CAPACITY = Words("capacity cap rating size bandwidth s_nom p_nom")
RANGE = {"lower": Words("min(imum)? low"), "upper": Words("max(imum)? high")}
BOUNDS = {"flow": Words("flow"), "lower": EDGE_FIELDS["lower"][0], "upper": Words(f"{_UPPER} max(imum)?_flow")}
LOOKS_LIKE = {
    "directed": Words("one_way direct(ed|ion|ional) bidirectional two_way"),
    "module_SIZE": Words(r"modules?\d* (cable|pipe|size)_\d+"),
    "existing": Words("existing (pre)?installed"),
    "lower": Words("lower lb min(imum)?"),
    "capacity": Words("limits? upper ub max(imum)? cap capacit(y|ies) rating bandwidth"),
    "safe": Words("safe protected reliable"),
    "flow_cost": RUNNING_PRICE,
    "cost": PRICE,
    "length": LENGTH,
    "outages": Words("outages?"),
}
"""For the hint that comes with a column that is passed over."""
OUR_RESULTS = re.compile(r"(result_)?(capacity|spend|spend_.*|modules_.*|units|flow|flow_.*|peak_flow|fails)")
SIZED_MODULE = re.compile(
    r"(?i)module[\s_:]*(-?\d[\d.,]*(?:p\d+|e\+?\d+)?)[\s_]*([a-z][a-z/3]*)?\s*(?:[(\[](.*)[)\]])?"
)
"""GML allows only letters and digits, so 2p5 is 2.5."""

REACTANCE = Words("((series|line)_)?(reactance|reaktanz) (br_)?x(_(pu|ohms?))?")
SIZED_REACTANCE = re.compile(r"(?i)reactance[\s_:]*(\d+(?:[.,p]\d+)?)")

# Rows that are out of service
IN_SERVICE = Words(
    "(is_)?(in_service|in_use|active|enabled|available|operational|in_operation|included?) (br_)?status state"
)
OUT_OF_SERVICE = Words("(is_)?(out_of_service|inactive|disabled|decommissioned|retired|excluded?)")
STATUS = Words("(br_)?status state")
_PLANNED = "planned proposed candidate new"
PLANNED = Words(_PLANNED)
FLAG_WORDS = {
    "in_service": (
        Words(f"in_service in_use active on online operational operating existing live {_PLANNED}"),
        Words(
            "out_of_service not_in_service out inactive off offline retired decommissioned disused abandoned "
            "cancelled removed"
        ),
    ),
    "directed": (Words("one_way directed forward"), Words("two_way both both_ways undirected bidirectional")),
}

# Modules
MODULE_FIELDS = {
    "capacity": (
        Words("capacity"),
        Words("capacit(y|e) kapazit(ae|ä)t rating rated bandwidth throughput s_nom p_nom"),
        Words("size"),
    ),
    "cost": (Words("cost"), PRICE),
    "name": (Words("name"), Words("name type module cable pipe conductor label")),
}

# Sites, and what else goes with running costs
SITE_FIELDS: dict[str, tuple[Words, ...]] = {
    "flow_cost": (Words("flow_cost"), RUNNING_PRICE),
    "fixed_cost": EDGE_FIELDS["fixed_cost"],
    "cost": (Words("cost"), Words(f"(unit|capital|capacity|investment)_{_PRICE} {_PRICE}")),
    "limit": (Words("limit"), EDGE_FIELDS["limit"][0], Words("max(imum)?(_capacity|_size)? potential")),
    "existing": (Words("existing"), EDGE_FIELDS["existing"][0], Words("capacity size rating")),
    "takes": (Words("takes"), Words("(is_)?sink")),
}
"""The words for each of a site's fields, in tiers. A match in a third tier leaves a doubt."""
SITE_NAME = Words("names? ids? labels? sites? plants? generators? depots? facility units?")
AVAILABILITY = Words("availability available shares? (capacity_)?factor p_max_pu values?")
SITE_SHARE = Words("availability capacity_factor p_max_pu")
ONLY_NEW = Words("limit new expansion")
WEIGHT = Words("weight(s|ing|ings)? probability prob")
DURATION = Words("hours duration days weeks")
SHORTFALL_PRICE = Words(f"(shortfall|unserved|lost_load)_{_PRICE} voll value_of_lost_load penalty")

# Amounts
TAKEN = Words("demand load")
"""Alone among signed balances, these say that a positive amount is what a node takes."""
ROLE_WORDS = {
    "balance": Words("balances? net injections?"),
    "demand": Words(
        "demands? loads? consumption pd p_load requirements? need bedarf verbrauch demande demanda offtake"
    ),
    "supply": Words(
        "suppl(y|ies) gen generation production output most pmax p_max max_p p_nom capacity rating available erzeugung"
    ),
}
ROLE_WORDS = {"deviation": Words("deviations? abweichung")} | ROLE_WORDS  # first, for "demand deviation"
RANGE_ENDS = {"low": Words("low(er|est)? lo lb min(imum)?"), "high": Words("high(er|est)? hi upper ub max(imum)?")}
MOST = Words("most max(imum)? pmax capacity rating p_nom available")
AMOUNT = Words("values? amounts? quantity qty volume power p p_set flow trips traffic")
_TIMES = "scenarios? time hour date date_time time_stamp snapshots? period szenario zeit stunde datum"
_CALENDAR = "t (time_)?step case year season month week day minute index time_slice interval"
NAMES_SCENARIOS, CALENDAR = Words(f"({_TIMES.replace(' ', '|')})(_(name|id|no|utc|local))?"), Words(_CALENDAR)
SCENARIO = Words(
    f"{_TIMES} case step season week winter summer spring autumn fall shoulder monsoon jan(uary)? feb(ruary)? "
    "mar(ch)? apr(il)? may june? july? aug(ust)? sep(t|tember)? oct(ober)? nov(ember)? dec(ember)? "
    "(mon|tues?|wed(nes)?|thu(rs)?)(day)? (fri|sat(ur)?|sun)(day)? week(day|end)s? workday holidays? day(time)? "
    "(over)?night morning (after)?noon evening midday midnight dawn dusk am pm (off)?peak rush low mid medium high "
    "base(line)? normal typical average mean extreme worst best central nominal expected optimistic pessimistic "
    "growth today now current present future later forecast dry wet hot cold mild warm calm storm(y)? windy sunny "
    "cloudy rain(y)? snow(y)? frost ice fog flood drought heat_wave festival event emergency quiet busy sommer tag "
    "nacht abend hiver ete jour nuit invierno verano"
)
NUMBERED = re.compile(r"(^|_)\d|^[a-z]{1,3}\d+$|^[a-w]$")
"""Such as a year, a time, or `s1`."""
PARTS = Words(
    "domestic residential commercial industrial industry agricultur(e|al) services public lighting heating cooling "
    "other"
)
TOTAL = Words("(grand_|sub_)?totals? sum summe gesamt somme")
COUNT = Words(
    "population inhabitants people households? homes houses dwellings customers? subscribers users connections count"
)
NO_AMOUNT = Words(
    "volt(age)?s? v_nom vn heights? elev(ation)? alt(itude)? depth lat(itude)? lon(g|gitude)? lng easting northing "
    f"[xyz] {_PRICE} tariff ids? code no nr number index post_code zip area zone region priority rank weights? "
    "probability prob share factor pf cos_phi efficiency (year_)?built commissioned age temp(erature)? pressure q qd "
    "reactive length distance min(imum)? pmin p_min phases? floors? type class category duration hours level"
)
AXES = [
    (Words("x (x_coord(inate)?|coord_x|pos_x)"), Words("y (y_coord(inate)?|coord_y|pos_y)")),
    (Words("lon(g|gitude)? lng"), Words("lat(itude)?")),
    (Words("east(ing)?"), Words("north(ing)?")),
]
UNIT = Words("units?")
CATEGORY = Words(
    "type kind category class sector carrier technology tech fuel customer consumer name owner generator unit"
)

# What needs no warning, and what frames the data
ID = Words("ids? names? labels? codes? no nr ref(erence)? key fid objectid osmid uuid")
NAME = Words("names?")
REMARK = Words("remarks? notes? comments? descriptions? bemerkung")
NOTE_ROW = re.compile(r"(?i)\s*([*#†]|(notes?|sources?|nb|remarks?|hinweis|quelle)\s*:)")
NO_LABEL = re.compile(r"(?i)[-–—]*|units?:?|[(\[].*[)\]]")

SHEET_TITLES = {
    "edges": Words("edges?"),
    "scenarios": Words("scenarios? balances?"),
    "demand": Words("demands? loads? customers consumers consumption homes? houses premises addresses"),
    "supply": Words("suppl(y|ies) generation generators? plants? production hubs?"),
    "nodes": Words("nodes?"),
    "modules": Words("modules? cables? pipes? catalog(ue)? sizes types conductors"),
    "deviation": Words("deviations?"),
    "range": Words("ranges? hose"),
    "outages": Words("outages? contingenc(y|ies)"),
    "sites": Words("sites?"),
    "availability": Words("availability"),
    "weights": Words("weights? weightings?"),
}
