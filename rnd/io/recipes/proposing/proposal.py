"""Proposes the recipe for all that the user has given."""

from __future__ import annotations

import re
from dataclasses import replace

from rnd.errors import InputError, located, shown, suggestion
from rnd.io.formats import Source
from rnd.io.graphs.attributes import table_of
from rnd.io.json.codec import codec_for
from rnd.io.recipes.building.edges import constant_column
from rnd.io.recipes.building.operation import site_names
from rnd.io.recipes.building.problem import stored_settings
from rnd.io.recipes.building.scenarios import scenario_key
from rnd.io.recipes.proposing import tntp, words
from rnd.io.recipes.proposing.columns import edges as edge_columns
from rnd.io.recipes.proposing.columns import operation
from rnd.io.recipes.proposing.columns.amounts import FIELD_OF_ROLE
from rnd.io.recipes.proposing.columns.ends import use_ends
from rnd.io.recipes.proposing.columns.lengths import settle_length
from rnd.io.recipes.proposing.columns.matrices import matrix_in, use_matrix
from rnd.io.recipes.proposing.columns.modules import propose_modules
from rnd.io.recipes.proposing.columns.outages import propose_outages
from rnd.io.recipes.proposing.draft import FLAGS, NUMBERS, Draft
from rnd.io.recipes.proposing.framing import HEADER_WITHIN, frame, skip_remarks_and_totals
from rnd.io.recipes.proposing.graphs import naming_of, propose_node_attributes
from rnd.io.recipes.proposing.measures import align_names, scenario_keys, settle_units
from rnd.io.recipes.proposing.side_tables import SideTables
from rnd.io.recipes.recipe import (
    AMOUNTS,
    AVAILABILITY,
    BOUNDS,
    BY_EDGE,
    BY_SETTING,
    CANDIDATES,
    DEMAND,
    DESIGN_ROLES,
    DEVIATION,
    EDGES,
    GEOMETRY,
    IGNORED,
    MAP,
    MODULES,
    NODES,
    OUTAGES,
    RANGE,
    SETTINGS,
    SITES,
    SUPPLY,
    TRAFFIC,
    UNDECIDED,
    WEIGHTS,
    Recipe,
    TableRecipe,
    fields_of,
)
from rnd.io.recipes.shelf import GRAPH_FORMATS, Shelf
from rnd.io.recipes.units import unit_of
from rnd.io.tables.dataframes import frame_table
from rnd.io.tables.node_index import NodeIndex

_ELSEWHERE = (
    "node",
    "x",
    "y",
    "scenario",
    *AMOUNTS,
    "in_service",
    IGNORED,
    "module_capacity",
    "module_cost",
    "module_name",
    "module_reactance",
    *operation.CHOICES,
)
"""The fields of `columns` that need not be the edges'."""
_WKT = re.compile(r"(?i)(SRID=\d+;)?(MULTI)?LINESTRING\b")


def propose(source: Source, shelf: Shelf) -> Recipe:
    """What only the user can settle is a doubt that refuses."""
    if source.point_to_point and source.traffic is None:
        sheets = {TRAFFIC if role == "scenarios" else role: title for role, title in (source.sheets or {}).items()}
        option = "scenarios" if source.scenarios is not None else "demand"
        given = Source.of(source.path, traffic=getattr(source, option))
        changes = {"traffic": given.traffic, "top_level": {**source.top_level, **given.top_level}, "sheets": sheets}
        changes[option] = None
        source = replace(source, **changes)
    return _Proposal(source, shelf).recipe


class _Proposal:
    def __init__(self, source: Source, shelf: Shelf) -> None:
        self._source, self._shelf = source, shelf
        self.recipe = recipe = Recipe("", constants=dict(source.constants or {}), is_proposed=True)
        recipe.directed, recipe.unit_size, recipe.settings = source.directed, source.unit, dict(source.settings)
        self._for_nodes = {key: recipe.constants.pop(key) for key in (DEMAND, SUPPLY) if key in recipe.constants}
        self._sides = sides = SideTables(source, shelf, recipe)
        place, node_place = self._main_places()
        self._check_options()
        if place.format in (MAP, CANDIDATES):
            self._open_map(place)
        elif source.snap is not None:
            raise InputError("the option snap applies only to a map")
        edges = self._edges(place)
        graph_nodes = (
            None if node_place is None else Draft(recipe, node_place, shelf, sides.chosen, is_ours=sides.is_ours)
        )
        if edges.having("source", UNDECIDED, GEOMETRY):
            self._all_tables(edges, graph_nodes)
        edge_columns.account_for_the_rest(edges)
        sides.account_for_the_rest([edges, *filter(None, [graph_nodes])])

    def _main_places(self) -> tuple[TableRecipe, TableRecipe | None]:
        """The places of the edges, and of a graph's nodes. Also settles which problem it is."""
        source, recipe = self._source, self.recipe
        place = TableRecipe(EDGES, source.path, BY_EDGE, "csv" if source.format == "tsv" else source.format)
        place.encoding, place.decimal = source.encoding, source.decimal
        recipe.snap, recipe.candidates, recipe.crs = source.snap, bool(source.candidates), source.crs
        is_map = place.format == MAP or recipe.candidates
        nodes, settings = (None, None) if is_map else self._other_parts(place)
        stored = stored_settings(table := self._shelf.table(settings)) if settings else {}
        if settings and (stored or place.format == "xlsx"):
            recipe.tables.append(settings)
            # A template's settings have notes, and its other headers are the user's to change.
            self._sides.is_ours = "problem" in stored and not any(header == "note" for header in table.headers)
        kind = stored.get("problem") or source.problem or ("design" if is_map else None)
        if is_map and kind != "design":
            raise InputError(f"a map is read as a design, and not as a {kind} problem")
        place.format = CANDIDATES if recipe.candidates else place.format
        if kind is None:
            what = "TNTP network" if place.format == "tntp" else "table" if nodes is None else "graph"
            raise InputError(f"a {what} does not say which problem it holds; give --problem (in Python, problem=)")
        codec_for(kind)
        recipe.problem = kind
        if source.name is not None and "name" not in stored and not (stored and nodes is not None):
            recipe.settings.setdefault("name", source.name)
        return place, nodes

    def _open_map(self, place: TableRecipe) -> None:
        """The network is in the projection of its lines or, if there are none, of its first points."""
        from rnd.io.maps.layers import LINES, layer_of
        from rnd.io.maps.projections import WGS84, crs_named
        from rnd.io.maps.tables import chosen_layers, crs_of, own_crs
        from rnd.io.recipes.proposing import maps

        source, recipe, shelf, sides = self._source, self.recipe, self._shelf, self._sides
        place.crs = source.crs
        if source.format != MAP:
            role = DEMAND if source.demand is None and source.scenarios is None else NODES
            own = [sides.place_of(source.path if source.frame is None else source.frame, role)]
            if own[0].geometry is None:
                raise InputError(
                    "--candidates needs points: a table with the columns lon and lat, or x and y; "
                    "name others by --column x=NAME and --column y=NAME"
                )
            place.geometry, place.adds_length, shelf.crs = LINES, True, crs_named(own[0].crs or WGS84)
        else:
            place.file = source.path if source.frame is None else layer_of(source.frame)
            shelf.set_main(place.file)
            maps.settle_degrees(source, place, shelf, recipe)
            sides.overrules_degrees = place.overrules_degrees
            own = maps.main_layers(source, whole := replace(place, format=MAP), shelf, recipe)
            place.geometry, place.layers, place.adds_length = LINES, whole.layers, whole.adds_length
            recipe.doubts = [one._replace(table=place) if one.table is whole else one for one in recipe.doubts]
            for layer in chosen_layers(own[0] if recipe.candidates and own else place, shelf.layers(place))[:1]:
                shelf.crs = crs_of(own_crs(layer, place), layer.vertices, source.crs)
        recipe.crs = shelf.crs and shelf.crs.to_string()
        sides.adopt(own)

    def _other_parts(self, place: TableRecipe) -> tuple[TableRecipe | None, TableRecipe | None]:
        """Completes the edges' place, and returns those of any nodes and settings that are in the same file."""
        source = self._source
        if source.frame is not None:
            place.file, place.format = frame_table(source.frame), None
        elif source.graph is not None:
            place.file, nodes, settings = (table_of(source.graph, part) for part in (EDGES, NODES, SETTINGS))
            return TableRecipe(NODES, nodes), TableRecipe(SETTINGS, settings, BY_SETTING)
        elif place.format in GRAPH_FORMATS:
            place.sheet = EDGES
            place.node_names = naming_of(self._shelf.graph(place), place.format, self._sides.mentioned())
            return replace(place, role=NODES, sheet=NODES), replace(
                place, role=SETTINGS, sheet=SETTINGS, shape=BY_SETTING
            )
        elif place.format == "xlsx":
            own = (book := self._sides.workbook(source.path)).settings()
            if (sheet := book.choose(EDGES) or book.any_left()) is None:
                raise InputError("every sheet is hidden or empty")
            place.sheet = sheet.title
            if own is not None:
                return None, replace(
                    place, role=SETTINGS, shape=BY_SETTING, sheet=own.title, header_rows=[own.rows[0][0]]
                )
        return None, None

    def _check_options(self) -> None:
        source, kind, chosen = self._source, self.recipe.problem, self._sides.chosen
        for option in (*DESIGN_ROLES, "unit"):
            if getattr(source, option) is not None and kind != "design":
                raise InputError(f"{option} applies to design, and not to {kind} problems")
        fields = [field for field in fields_of(BY_EDGE, kind) if field not in ("module", GEOMETRY)]
        sized = [field for field in chosen if kind == "design" and words.SIZED_MODULE.fullmatch(field)]
        for field in chosen.keys() - {*fields, *sized, *_ELSEWHERE}:
            raise InputError(f"columns: {kind} has no field {field!r}; {suggestion(field, [*fields, *_ELSEWHERE])}")
        for field, value in self.recipe.constants.items():
            column = constant_column(kind, field, value)[0]
            with located(f"constants: {field}"):
                unit_of(column.unit)

    def _edges(self, place: TableRecipe) -> Draft:
        source, chosen = self._source, self._sides.chosen
        if place.format in ("csv", "xlsx"):
            frame(place, self._shelf, chosen)
        elif place.format == "tntp":
            chosen = tntp.with_usual_fields(self.recipe, chosen, has_modules=source.modules is not None)
        edges = Draft(self.recipe, place, self._shelf, chosen, is_ours=self._sides.is_ours)
        if place.geometry is not None:
            return self._lines(edges)
        edges.require(field for field in chosen if field not in _ELSEWHERE)
        if edges.table.graph_is_directed is not None:
            edges.use(0, "source")
            edges.use(1, "target")
        elif not use_ends(edges, self._sides.mentioned):
            if matrix := matrix_in(edges, self._sides.mentioned()):
                place.matrix = matrix
                self.recipe.tables.remove(place)
                use_matrix(edges := Draft(self.recipe, place, self._shelf, chosen))
                edge_columns.use_named(edges)
                return edges
            within = "no header" if source.frame is not None else f"no header in the first {HEADER_WITHIN} rows"
            remedy = "add one, or give --column source=NAME and --column target=NAME"
            remedy += ". A matrix needs its nodes in the first column, and only numbers in the others"
            if any(_WKT.match(str(cell)) for cells in edges.table.columns for cell in cells[:1]):
                remedy = "for lines whose geometry is WKT, save the table as GeoJSON or a GeoPackage"
            edges.refuse(f"{within} has 'source' and 'target'; the columns are {shown(edges.table.headers)}; {remedy}")
        ends = edges.having("source") + edges.having("target")
        skip_remarks_and_totals(edges, ends)
        edges.settle_decimal(ends)
        edge_columns.use_named(edges)
        return edges

    def _lines(self, edges: Draft) -> Draft:
        """The draft for a map's lines, which name their own ends only if no point is to be joined to them."""
        from rnd.io.recipes.proposing.maps import use_geometry

        edges.use(len(edges.headers) - 1, GEOMETRY)
        edges.require(field for field in edges.chosen if field not in _ELSEWHERE)
        if not self._sides.has_points():
            use_ends(edges, self._sides.mentioned)
        edges.settle_decimal(edges.having("source", "target"))
        edge_columns.use_named(edges)
        use_geometry(edges, self._shelf)
        return edges

    def _all_tables(self, edges: Draft, graph_nodes: Draft | None) -> None:
        source, recipe, sides = self._source, self.recipe, self._sides
        listed = graph_nodes.table if graph_nodes else edges.table
        ends = [0] if graph_nodes else edges.having("source", "target", UNDECIDED)
        index = NodeIndex(listed.distinct_nodes(ends))
        drafts = sides.open(
            index, None if source.graph is None else source.graph.nodes, is_graph=graph_nodes is not None
        )
        if recipe.is_map and not ends:
            index = NodeIndex(node for one in drafts if one.place.geometry for node in one.table.distinct_nodes([0]))
        by_role = {draft.place.role: draft for draft in drafts}
        if graph_nodes is not None:
            propose_node_attributes(
                graph_nodes,
                {field: getattr(source, role) for role, field in FIELD_OF_ROLE.items() if role != DEVIATION},
            )
            self._doubt_direction(edges)
        self._place_constants(drafts)
        running = edge_columns.running_prices(edges, drafts)
        has_running_costs = bool(running) or self._has_running_costs(edges, drafts)
        amounts = [draft for draft in drafts if draft.place.role in (*FIELD_OF_ROLE, NODES, RANGE, TRAFFIC)]
        sides.propose_amounts(amounts, index, has_running_costs=has_running_costs and WEIGHTS not in by_role)
        if MODULES in by_role:
            propose_modules(by_role[MODULES])
        everything = [edges, *drafts, *filter(None, [graph_nodes])]
        has_catalogue = MODULES in by_role or recipe.catalogue is not None
        edges.has_node_bounds = "node_lower" in recipe.settings or any(
            draft.having(*BOUNDS) for draft in everything[1:]
        )
        edge_columns.use_fields(edges, running, has_catalogue=has_catalogue, needs_prices=source.needs_prices)
        settle_length(recipe, edges, by_role.get(MODULES))
        if OUTAGES in by_role:
            propose_outages(by_role[OUTAGES], edges, set(map(str, index.nodes)))
        align_names(recipe, everything)
        self._propose_operation(
            by_role, index, set().union(*map(scenario_keys, [*amounts, *filter(None, [graph_nodes])]))
        )
        if AVAILABILITY in by_role:
            align_names(recipe, everything)
        self._settle_outages(edges, everything)
        if edges.place.format == "tntp":
            tntp.finish(recipe, edges)
        settle_units(recipe, [edges, *sorted(everything[1:], key=lambda draft: draft.place.role != MODULES)])
        # Of several tables, the graph lists the nodes, and `--nodes` has the last word on where they are.
        recipe.tables.sort(
            key=lambda place: (place.role != EDGES, place.role == NODES and not place.lists_nodes, place.role == NODES)
        )

    def _place_constants(self, drafts: list[Draft]) -> None:
        """An amount for all nodes goes to the table of that role, or else to the map's own points."""
        for field, value in self._for_nodes.items():
            places = [one.place for one in drafts if one.place.role == field]
            places += [one.place for one in drafts if one.place.role in (DEMAND, SUPPLY) and one.place.geometry]
            if not places:
                raise InputError(f"constants: {field} is for a list of nodes or points; give one as --{field}")
            places[0].constants = places[0].constants | {field: value}

    def _has_running_costs(self, edges: Draft, drafts: list[Draft]) -> bool:
        """Without any, a column of weights means nothing."""
        names = {header.base for draft in (edges, *drafts) for header in draft.headers[:200]}
        names |= {
            *self.recipe.settings,
            *self.recipe.constants,
            *self._sides.chosen,
            *(one.place.role for one in drafts),
        }
        return self.recipe.problem == "design" and bool(names & {SITES, "flow_cost", "shortfall_cost"})

    def _propose_operation(self, by_role: dict[str, Draft], index: NodeIndex, known: set[object]) -> None:
        if SITES in by_role:
            operation.propose_sites(by_role[SITES], index, by_role.get(AVAILABILITY))
        if AVAILABILITY in by_role:
            given = self.recipe.settings.get(SITES)
            names = operation.site_labels(by_role[SITES]) if SITES in by_role else site_names(given)
            operation.propose_availability(by_role[AVAILABILITY], NodeIndex(names), known)
        if WEIGHTS in by_role:
            operation.propose_weights(by_role[WEIGHTS])

    def _doubt_direction(self, edges: Draft) -> None:
        has_flags = edges.having("directed") or edges.table.find("directed") is not None
        if (
            self.recipe.problem == "design"
            and edges.table.graph_is_directed
            and self.recipe.directed is None
            and not has_flags
        ):
            edges.doubt(
                "the graph is directed, and its edges are read as two-way; "
                "give --directed (in Python, directed=True) to keep them one-way"
            )

    def _settle_outages(self, edges: Draft, drafts: list[Draft]) -> None:
        """A column of that name may only count them."""
        for position in edges.having("outages") if "outages" not in edges.chosen else ():
            known = set().union(*map(scenario_keys, drafts))
            if (
                edges.kind(position) in (NUMBERS, FLAGS)
                and not {scenario_key(text) for text in edges.texts(position)} <= known
            ):
                edges.ignore(position, "it does not hold the names of scenarios", warn=True)
