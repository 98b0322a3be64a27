"""Where a problem's edges run, and its plan as features on them."""

from __future__ import annotations

import io
import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from rnd.base.arrays import Floats, Ints
from rnd.base.extras import optional_module
from rnd.errors import InputError
from rnd.io.maps.joining import Routes, straight_routes
from rnd.io.maps.projections import WGS84, Ground, could_be_degrees, crs_named, moved
from rnd.io.streams import File
from rnd.io.text import extension, write_bytes, write_text


@dataclass(frozen=True, eq=False)
class Drawing:
    routes: Routes
    crs: Any
    """None if it is not known."""

    def runs(self, vertices: Floats | None = None) -> list[Floats]:
        """Each edge's vertices, of its own or of others that stand for them."""
        vertices = self.routes.vertices if vertices is None else vertices
        return [vertices[first : last + 1] for first, last in zip(self.routes.first, self.routes.last, strict=True)]

    def nearest(self, places: Floats, some: Ints, others: Ints) -> tuple[int, int, float]:
        """The pair of one of some nodes and one of the others that is closest, and its distance in metres."""
        ground = Ground(self.crs, places)
        away, other = KDTree(ground.flat(places[others])).query(ground.flat(places[some]))
        one, other = int(some[away.argmin()]), int(others[other[away.argmin()]])
        return one, other, float(ground.distances(places[[one]], places[[other]])[0])


def drawing_of(problem: Any) -> Drawing:
    """The drawing from a problem's map, or else straight lines between its nodes' coordinates."""
    if problem.reading is not None and problem.reading._drawing is not None:
        return problem.reading._drawing  # type: ignore[no-any-return]
    network, places = problem.network, problem.network.coordinates
    if places is None or np.isnan(places).any():
        raise InputError("a map needs coordinates for every node; give them as --nodes (in Python, nodes=)")
    named = (problem.reading and problem.reading.crs) or (WGS84 if could_be_degrees(places) else None)
    return Drawing(straight_routes(places, network.tail, network.head, 0.0 * network.tail), named and crs_named(named))


def check_map(problem: Any, path: File) -> None:
    if drawing_of(problem).crs is None and extension(path) == ".geojson":
        raise InputError("GeoJSON is in degrees, and the coordinates are not; name their projection with --crs")


def write_map(problem: Any, table: dict[str, list[Any]], path: File) -> None:
    """The table has a row for each edge, and then one for each site."""
    check_map(problem, path)
    if extension(path) == ".gpkg":
        frame, content = as_frame(problem, table), io.BytesIO()
        names, taken = {}, {"fid", "geom", "geometry"}  # GeoPackage's own, and it ignores case
        for key in frame.columns.drop("geometry"):
            names[key] = key
            while names[key].lower() in taken:
                names[key] = f"input_{names[key]}"
            taken.add(names[key].lower())
        frame.rename(columns=names).to_file(content, driver="GPKG", layer="plan")
        write_bytes(path, content.getvalue())
        return
    drawing, degrees = drawing_of(problem), crs_named(WGS84)
    lines = drawing.runs(moved(drawing.routes.vertices, drawing.crs, degrees).round(9))
    shapes = [{"type": "LineString", "coordinates": run.tolist()} for run in lines]
    shapes += [
        {"type": "Point", "coordinates": at} for at in moved(_sites(problem), drawing.crs, degrees).round(9).tolist()
    ]
    features = (
        {
            "type": "Feature",
            "geometry": shape,
            "properties": {key: cell for key, cell in zip(table, row, strict=True) if cell is not None},
        }
        for shape, *row in zip(shapes, *table.values(), strict=True)
    )
    listed = ",\n".join(json.dumps(feature, ensure_ascii=False) for feature in features)
    write_text(path, f'{{"type": "FeatureCollection", "features": [\n{listed}\n]}}\n')


def as_frame(problem: Any, table: dict[str, list[Any]]) -> Any:
    geopandas, drawing = optional_module("geopandas", "a GeoDataFrame or a GeoPackage", "maps"), drawing_of(problem)
    sizes = drawing.routes.last - drawing.routes.first + 1
    lines = (
        shapely.linestrings(np.vstack(drawing.runs()), indices=np.repeat(np.arange(len(sizes)), sizes))
        if len(sizes)
        else []
    )
    columns = {f"input_{key}" if key == "geometry" else key: cells for key, cells in table.items()}
    return geopandas.GeoDataFrame(columns, geometry=[*lines, *shapely.points(_sites(problem))], crs=drawing.crs)


def _sites(problem: Any) -> Floats:
    return np.asarray(problem.network.coordinates[problem._site_nodes if problem.kind == "design" else []])
