"""The table of file formats. A format's module is imported when it is first needed."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from rnd.base.arguments import check_range, one_of
from rnd.base.frames import as_pandas
from rnd.engine.family import PACKAGES
from rnd.errors import InputError, RndWarning, shown
from rnd.io.settings import with_settings
from rnd.io.sniffing import format_by_content
from rnd.io.streams import File, Stream, as_file, is_file
from rnd.io.text import extension, head_of, read_bytes, read_text, stem
from rnd.network import Network
from rnd.problem import Problem

TABLES_OR_SETTINGS = ("outages", "sites", "availability", "weights", "deviation", "range", "traffic")
SIDE_TABLES = ("scenarios", "demand", "supply", "nodes", "modules", *TABLES_OR_SETTINGS)
_FOR_TABLES = (
    *SIDE_TABLES,
    "columns",
    "decimal",
    "source",
    "sink",
    "directed",
    "sheets",
    "constants",
    "unit",
    "save_recipe",
    "crs",
    "snap",
    "candidates",
    "point_to_point",
)
_FOR_PYPSA = ("ignore_storage",)
_FOR_MATPOWER = ("full_costs", "demand", "modules", "columns", "decimal", "sheets")
_FOR_SNDLIB = ("scenarios", "unit", "full_costs", "point_to_point")
TABLES = (".csv", ".tsv", ".xlsx", ".parquet")
MAPS = (".geojson", ".gpkg", ".shp", ".zip", ".fgb", ".geoparquet")
MODELS = (".mps", ".lp")
_OTHER_MAPS = (".kml", ".kmz", ".gpx", ".dxf", ".dwg", ".osm", ".pbf", ".gdb")
MAPS_OUT = (".geojson", ".gpkg")
PLANS = (*TABLES, *MAPS_OUT, ".html")
_NEVER_WRITTEN = ".xls .xlsm .ods .pdf .png .svg .jpg .htm .docx .xml .yaml .yml .sqlite .pkl .pickle"


class _Format(NamedTuple):
    extensions: tuple[str, ...]
    reader: str
    writer: str | None = None
    options: tuple[str, ...] = ()
    problem: str = "design"
    """The usual one."""


_BY_RECIPE = "recipes.reading.read_tables"
_SPREADSHEETS = (_BY_RECIPE, "tables.files.write_spreadsheet", _FOR_TABLES)
_FORMATS = {
    "json": _Format((".json",), "json.files.read_json", "json.files.write_json", _FOR_TABLES),
    "npz": _Format((".npz",), "arrays.read_arrays", "arrays.write_arrays"),
    "csv": _Format((".csv",), *_SPREADSHEETS),
    "tsv": _Format((".tsv",), *_SPREADSHEETS),
    "xlsx": _Format((".xlsx",), *_SPREADSHEETS),
    "parquet": _Format((".parquet",), *_SPREADSHEETS),
    "graphml": _Format((".graphml",), _BY_RECIPE, "graphs.files.write_graph_file", _FOR_TABLES),
    "gml": _Format((".gml",), _BY_RECIPE, "graphs.files.write_graph_file", _FOR_TABLES),
    "tntp": _Format((".tntp",), _BY_RECIPE, None, _FOR_TABLES),
    "map": _Format(MAPS, _BY_RECIPE, None, _FOR_TABLES),
    "recipe": _Format((".toml",), "recipes.reading.read_by_recipe", None, ("source", "sink", "save_recipe")),
    "sndlib": _Format((".txt", ".xml"), "benchmarks.sndlib.read_sndlib", None, _FOR_SNDLIB),
    "dow": _Format((".dow",), "benchmarks.canad.read_dow", None, ("point_to_point",)),
    "matpower": _Format((".m",), "matpower.reading.read_case", None, _FOR_MATPOWER),
    "pypsa": _Format((".nc",), "pypsa.reading.read_folder", None, _FOR_PYPSA),
    "stp": _Format((".stp", ".gr"), "benchmarks.steinlib.read_steiner", "benchmarks.steinlib.write_steiner"),
    "graph": _Format(
        (".graph", ".grp"), "benchmarks.splice.read_graphs", "benchmarks.splice.write_graph", (), "decomposition"
    ),
    "min": _Format((".min",), "benchmarks.dimacs.read_min", "benchmarks.dimacs.write_min", (), "minmax-flow"),
    "max": _Format((".max",), "benchmarks.dimacs.read_max", "benchmarks.dimacs.write_max", (), "failure-flow"),
}
_BY_EXTENSION = {ending: name for name, one in _FORMATS.items() for ending in one.extensions}
_OTHER_NAMES = {"node-link": "json", "geojson": "map", "steinlib": "stp", "gr": "stp", "grp": "graph"}


@dataclass(frozen=True)
class Source:
    """A file, and what the user has said about it. The tables beside it may also be DataFrames."""

    path: File
    problem: str | None = None
    encoding: str | None = None
    scenarios: Any = None
    columns: Mapping[str, Any] | None = None
    decimal: str | None = None
    source: Any = None
    sink: Any = None
    unit: float | None = None
    demand: Any = None
    supply: Any = None
    nodes: Any = None
    modules: Any = None
    directed: bool | None = None
    full_costs: bool | None = None
    format: str | None = None
    sheets: Mapping[str, str] | None = None
    outages: Any = None
    sites: Any = None
    availability: Any = None
    weights: Any = None
    deviation: Any = None
    range: Any = None
    traffic: Any = None
    point_to_point: bool | None = None
    constants: Mapping[str, Any] | None = None
    crs: Any = None
    snap: float | None = None
    candidates: bool | None = None
    ignore_storage: bool | None = None
    strict: bool = False
    save_recipe: Any = None
    top_level: Mapping[str, Any] = field(default_factory=dict)
    """Settings such as `failures`."""
    frame: Any = None
    graph: Any = None
    """One of these two has the edges, if they are no file."""
    needs_prices: bool = True
    """False where a design is only tried, and not solved."""

    def __post_init__(self) -> None:
        if self.problem is not None:
            one_of(self.problem, list(PACKAGES), "problem")
        if self.decimal is not None:
            one_of(self.decimal, (".", ","), "decimal")
        if self.format is not None:
            one_of(self.format, [*_FORMATS, *_OTHER_NAMES, "dimacs"], "format")
        if self.sheets is not None and not isinstance(self.sheets, Mapping):
            raise InputError(f"sheets: expected a mapping such as {{'edges': 'Lines'}}, got {shown(self.sheets)}")
        for role in self.sheets or ():
            one_of(role, ("edges", *SIDE_TABLES, "ignored"), "sheets")
        for name, example in (("columns", "{'cost': 'km'}"), ("constants", "{'fixed_cost': '45/m'}")):
            if not isinstance(given := getattr(self, name), Mapping | None):
                raise InputError(f"{name}: expected a mapping such as {example}, got {shown(given)}")
        if self.snap is not None:
            check_range("snap", self.snap)
        if self.crs is not None:
            from rnd.io.maps.projections import crs_named

            object.__setattr__(self, "crs", crs_named(self.crs).to_string())
        if self.unit is not None:
            check_range("unit", self.unit, above=True)

    @classmethod
    def of(cls, given: Any, **options: Any) -> Source:
        """Any option that is not a field is a setting. So are outages, sites and the like that are no table."""
        given, options = as_pandas(given), {key: as_pandas(value) for key, value in options.items()}
        if options.get("weight") is not None:
            options["weights"] = options.pop("weight")
        options |= {key: options.get(key) or None for key in ("full_costs", "point_to_point")}
        listed = {
            key for key in TABLES_OR_SETTINGS if not (is_file(options.get(key)) or hasattr(options.get(key), "iloc"))
        }
        if is_share(options.get("deviation")):
            options["deviation"], listed = str(options["deviation"]), listed | {"deviation"}
        own = {each.name for each in fields(cls)} - {"top_level", "frame"} - listed
        top_level = {key: value for key, value in options.items() if key not in own and value is not None}
        options = {key: value for key, value in options.items() if key in own} | {"top_level": top_level}
        options |= {role: as_file(options[role]) for role in SIDE_TABLES if is_file(options.get(role))}
        if hasattr(given, "iloc"):
            return cls(Stream(None, ".geojson" if is_geodataframe(given) else ".csv"), frame=given, **options)
        return cls(as_file(given), **options)

    @property
    def settings(self) -> dict[str, Any]:
        ends = {key: value for key in ("source", "sink") if (value := getattr(self, key)) is not None}
        return ends | dict(self.top_level)

    @property
    def paths(self) -> list[File]:
        """All the files that are read."""
        beside = [as_file(given) for role in SIDE_TABLES if is_file(given := getattr(self, role))]
        if (
            isinstance(self.path, Path)
            and self.path.is_file()
            and (extension(self.path) == ".toml" or self.format == "recipe")
        ):
            from rnd.io.recipes.storage import read_recipe

            with suppress(InputError):  # which reading will report
                beside += [table.file for table in read_recipe(self.path).tables]
        return [self.path, *beside]

    @property
    def name(self) -> str | None:
        return None if isinstance(self.path, Stream) and stem(self.path) == "stream" else stem(self.path)

    @property
    def is_pypsa(self) -> bool:
        return isinstance(self.path, Path) and (self.path.suffix == ".nc" or (self.path / "buses.csv").is_file())

    def text(self) -> str:
        return read_text(self.path, self.encoding)

    def refuse_other_options(self, taken: tuple[str, ...], what: str) -> None:
        for option in (*_FOR_TABLES, *_FOR_SNDLIB, *_FOR_PYPSA):
            if getattr(self, option) is not None and option not in taken:
                raise InputError(f"the option {option} does not apply to {what}")


def is_share(given: Any) -> bool:
    """Whether it is meant as a share, such as 20%, and not as the name of a file."""
    return isinstance(given, str | Path) and bool(re.fullmatch(r"[-+\d.,\s]*\d[.,\s]*%?\s*", str(given)))


def is_geodataframe(given: Any) -> bool:
    return hasattr(given, "iloc") and getattr(given, "active_geometry_name", None) is not None


def is_parquet(file: File) -> bool:
    if extension(file) in (*MAPS, *TABLES) or (isinstance(file, Path) and not file.is_file()):
        return extension(file).endswith("parquet")
    return format_by_content(head_of(file)) == "parquet"


def is_map(given: Any) -> bool:
    if not is_file(given):
        return is_geodataframe(given)
    _refuse_other_maps(file := as_file(given))
    if is_parquet(file):
        from rnd.io.tables.parquet import has_geometry

        return extension(file) in MAPS or has_geometry(file)
    if extension(file) in (*MAPS, *TABLES) or (isinstance(file, Path) and not file.is_file()):
        return extension(file) in MAPS
    return format_by_content(head_of(file)) == "map"


def _refuse_other_maps(file: File) -> None:
    if extension(file) in _OTHER_MAPS:
        raise InputError(f"a {extension(file)} map is not read; save it as GeoJSON or a GeoPackage, as QGIS can")


def check_result_format(path: File) -> None:
    """Any other name gets JSON."""
    others = {*_NEVER_WRITTEN.split(), *MAPS, *_OTHER_MAPS, ".graphml", ".gml", ".toml", ".nc", ".m"} - set(PLANS)
    if extension(path) in others:
        raise InputError(
            f"{path}: a result is written as one of .json, .jsonl, {', '.join(PLANS)}; pictures go to --plot"
        )


def read_problems(source: Source) -> Iterable[Problem | InputError]:
    if source.is_pypsa:
        source = replace(source, format="pypsa")
    elif isinstance(source.path, Path) and source.path.exists() and not source.path.is_file():
        content = io.BytesIO(read_bytes(source.path))  # a pipe can be read only once
        content.name = source.path.name
        source = replace(source, path=Stream(content))
    source = replace(source, format=(name := _format_of(source)))
    what = "a recipe, which says it itself" if name == "recipe" else f"a {_FORMATS[name].extensions[0]} file"
    source.refuse_other_options(_FORMATS[name].options, what)
    reader: Callable[[Source], Iterable[Problem | InputError]] = _function(_FORMATS[name].reader)
    if "source" in _FORMATS[name].options or not source.settings:
        return reader(source)
    return (item if isinstance(item, InputError) else with_settings(item, source.settings) for item in reader(source))


def _format_of(source: Source) -> str:
    """By the user's word, by the extension, and by the content where that is strange or could be anything."""
    if source.format not in (None, "dimacs"):
        return _OTHER_NAMES.get(source.format or "", source.format or "")
    _refuse_other_maps(source.path)
    by_name = _BY_EXTENSION.get(extension(source.path))
    if by_name in ("json", "parquet") and source.format is None and is_map(source.path):
        return "map"
    if by_name not in (None, "sndlib") and source.format is None:
        return by_name or ""
    if (name := format_by_content(head_of(source.path)) or by_name or (source.columns and "csv")) is None:
        raise InputError(
            f"neither the extension {extension(source.path)!r} nor the content tells the format; "
            f"give --format (in Python, format=), one of {', '.join(_FORMATS)}"
        )
    return str(name)


def takes_columns(source: Source) -> bool:
    """Whether a file is a table or a graph, which does not say itself what problem it holds."""
    name = _format_of(source)
    return "constants" in _FORMATS[name].options and not (name == "json" and '"rnd-instance"' in head_of(source.path))


def expected_problem(source: Source) -> str:
    """The kind of problem in a file, as far as can be told without reading it all."""
    name = _BY_EXTENSION.get(extension(source.path), "csv")
    head = head_of(source.path) if name == "json" and isinstance(source.path, Path) and source.path.is_file() else ""
    return source.problem or next((kind for kind in PACKAGES if f'"{kind}' in head), _FORMATS[name].problem)


def write_problem(problem: Problem, path: File) -> None:
    writers = {ending: one.writer for one in _FORMATS.values() for ending in one.extensions if ending != ".gr"}
    if (writer := writers.get(extension(path))) is None:
        raise InputError(
            f"{path}: a problem is written as one of {', '.join([*filter(writers.get, writers), *MODELS])}"
        )
    _function(writer)(problem, path)


def _function(name: str) -> Any:
    module, function = name.rsplit(".", 1)
    return getattr(import_module(f"rnd.io.{module}"), function)


def warn_of_loss(path: File, losses: list[str]) -> None:
    if losses:
        warnings.warn(f"{path}: lost on the way: {'; '.join(losses)}", RndWarning, stacklevel=2)


def lost_by_numbering(network: Network) -> list[str]:
    """What a format loses whose nodes are just 1, 2, ..."""
    renumbered = any(str(node) != str(position) for position, node in enumerate(network.nodes, start=1))
    return ["the node ids, which become 1, 2, ..."] * renumbered + ["the coordinates"] * (
        network.coordinates is not None
    )
