"""A map's layers, from GeoJSON, from GeoPandas' formats, or from a GeoDataFrame."""

from __future__ import annotations

import codecs
import io
import json
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from rnd.base.extras import optional_module
from rnd.errors import InputError, shown
from rnd.io.graphs.attributes import by_key
from rnd.io.json.documents import parse
from rnd.io.maps.projections import WGS84, crs_named
from rnd.io.streams import File
from rnd.io.tables.dataframes import frame_table
from rnd.io.text import MOST_BYTES, extension, head_of, read_bytes, read_text

POINTS, LINES, AREAS = "points", "lines", "areas"
_KINDS = {POINTS: 0, LINES: 1, AREAS: 2}
_TYPES = ("Point", "MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon")


@dataclass(frozen=True, eq=False)
class Layer:
    name: str
    """Empty if the file has just one."""
    attributes: dict[str, list[Any]]
    shapes: Any
    """Shapely's, or None, by feature."""
    crs: Any
    is_crs_assumed: bool = False
    """Whether the file states none, so that this is only what such files usually have."""

    def rows_of(self, kind: str) -> list[int]:
        return list(
            np.flatnonzero(
                (shapely.get_dimensions(self.shapes) == _KINDS[kind]) & ~shapely.is_empty(self.shapes)
            ).tolist()
        )

    @property
    def vertices(self) -> Any:
        return shapely.get_coordinates(self.shapes)

    def place(self, row: int) -> str:
        return f"layer {self.name!r}, " * bool(self.name) + f"feature {row + 1}"


def layers_in(file: Any, encoding: str | None) -> Sequence[Layer]:
    if isinstance(file, Layer):
        return [file]
    if extension(file) in (".geojson", ".json") or head_of(file).lstrip().startswith("{"):
        return [_from_geojson(parse(read_text(file, encoding)))]
    return list(_from_geopandas(file, encoding))


def layer_of(frame: Any, name: str = "") -> Layer:
    own = frame.drop(columns=[key for key, kind in frame.dtypes.items() if str(kind) == "geometry"])
    table = frame_table(own.reset_index() if any(own.index.names) and not set(own.index.names) & set(own) else own)
    attributes = dict(zip(table.keys, map(list, table.columns), strict=True))
    return Layer(name, attributes, np.array(frame.geometry.array), frame.crs)


def _from_geopandas(file: File, encoding: str | None) -> Iterator[Layer]:
    geopandas = optional_module("geopandas", f"a {extension(file)} map", "maps")
    is_plain = isinstance(file, Path) and file.is_file() and file.suffix.lower() != ".gz"
    content = None if is_plain else read_bytes(file)

    def opened() -> Any:
        return file if content is None else io.BytesIO(content)

    _check_size(opened())
    content = _without_folders(opened()) or content
    try:
        with warnings.catch_warnings(action="ignore"):  # of measures, which are dropped like heights
            if "parquet" in extension(file) or head_of(file).startswith("PAR1"):
                frames = {"": geopandas.read_parquet(opened())}
            else:
                names = geopandas.list_layers(opened()).dropna(subset="geometry_type").name.tolist()
                options = {"encoding": codecs.lookup(encoding).name.replace("iso8", "iso-8")} if encoding else {}
                frames = {name: geopandas.read_file(opened(), layer=name, **options) for name in names}
    except (UnicodeError, LookupError):
        raise InputError(
            f"its text is not in {encoding or 'the encoding that it states'}; "
            "give --encoding, such as cp1252 (in Python, encoding=)"
        ) from None
    except (RuntimeError, ValueError, OSError, shapely.errors.ShapelyError) as error:
        raise InputError(f"it cannot be opened as a map: {error}") from None
    yield from (layer_of(frame, name * (len(frames) > 1)) for name, frame in frames.items())


def _check_size(file: Path | io.BytesIO) -> None:
    """GDAL opens a file by itself, and would unpack an archive of any size."""
    with suppress(zipfile.BadZipFile, OSError), zipfile.ZipFile(file) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
            raise InputError(f"the map is too large; the most is {MOST_BYTES:,} bytes unpacked")


def _without_folders(file: Path | io.BytesIO) -> bytes | None:
    """A zip with all its shapefiles at the top, where GDAL looks for them; or None if it needs no change."""
    with suppress(zipfile.BadZipFile, OSError), zipfile.ZipFile(file) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX/")]
        if any("/" in name and name.lower().endswith((".shp", ".gpkg")) for name in names):
            is_clear = len({name.rpartition("/")[2] for name in names}) == len(names)
            with zipfile.ZipFile(flat := io.BytesIO(), "w") as copy:
                for name in names:
                    copy.writestr(name.rpartition("/")[2] if is_clear else name.replace("/", " "), archive.read(name))
            return flat.getvalue()
    return None


def _from_geojson(document: Any) -> Layer:
    kind = document.get("type") if isinstance(document, dict) else None
    if kind not in ("FeatureCollection", "Feature", "GeometryCollection", *_TYPES):
        raise InputError("expected GeoJSON, with a FeatureCollection at its top")
    features = document.get("features") if kind == "FeatureCollection" else [document]
    features = features if kind in ("FeatureCollection", "Feature") else [{"geometry": document}]
    if not isinstance(features, list):
        raise InputError(f"features: expected a list, got {shown(features)}")
    rows, shapes = [], _Shapes(len(features))
    for row, feature in enumerate(features):
        if not isinstance(feature, dict) or not isinstance(own := feature.get("properties") or {}, dict):
            raise InputError(f"feature {row + 1}: expected a geometry and properties, got {shown(feature)}")
        try:
            shapes.add(row, feature.get("geometry"))
        except RecursionError:
            raise InputError(f"feature {row + 1}: its geometry is nested too deeply") from None
        except (TypeError, ValueError, LookupError, AttributeError, OverflowError, shapely.errors.ShapelyError):
            raise InputError(f"feature {row + 1}: {shown(feature.get('geometry'))} is no sound geometry") from None
        rows.append(own if "id" in own or feature.get("id") is None else {"id": feature["id"], **own})
    attributes = {
        key: [json.dumps(cell) if isinstance(cell, dict | list) else cell for cell in cells]
        for key, cells in by_key(rows).items()
    }
    named = document.get("crs") if isinstance(document.get("crs"), dict) else {}
    name = named.get("properties", {}).get("name") if isinstance(named.get("properties"), dict) else None
    built = shapes.built()
    is_in_degrees = not (np.abs(shapely.get_coordinates(built)) > (360, 90)).any()
    crs = crs_named(name) if name else crs_named(WGS84) if is_in_degrees else None
    return Layer("", attributes, built, crs, is_crs_assumed=not name)


class _Shapes:
    """Lines are made all at once, which is many times quicker."""

    def __init__(self, count: int) -> None:
        self._shapes = np.full(count, None, dtype=object)
        self._vertices: list[tuple[float, float, float]] = []
        self._sizes: list[int] = []
        self._owners: list[int] = []

    def add(self, row: int, geometry: Any) -> None:
        if geometry is None:
            return
        kind = geometry["type"]
        if kind == "GeometryCollection":
            for part in geometry["geometries"]:
                self.add(row, part)
        elif kind in ("LineString", "MultiLineString"):
            for part in [geometry["coordinates"]] if kind == "LineString" else geometry["coordinates"]:
                if len(part) > 1:
                    self._vertices += map(_vertex, part)
                    self._sizes.append(len(part))
                    self._owners.append(row)
        elif kind not in _TYPES or geometry["coordinates"]:
            is_point = kind == "Point"
            self._shapes[row] = (
                shapely.Point(_vertex(geometry["coordinates"])[:2]) if is_point else shapely.geometry.shape(geometry)
            )

    def built(self) -> Any:
        if self._owners:
            vertices = np.array(self._vertices)
            vertices = vertices[:, :2] if np.isnan(vertices[:, 2]).all() else np.nan_to_num(vertices)
            parts = shapely.linestrings(vertices, indices=np.repeat(np.arange(len(self._sizes)), self._sizes))
            rows, owner = np.unique(self._owners, return_inverse=True)
            self._shapes[rows] = shapely.multilinestrings(parts, indices=owner)
        return self._shapes


def _vertex(given: Any) -> tuple[float, float, float]:
    x, y = float(given[0]), float(given[1])
    if isinstance(given, str) or not abs(x) + abs(y) < 1e15:
        raise ValueError
    return x, y, float(given[2]) if len(given) > 2 and given[2] is not None else np.nan
