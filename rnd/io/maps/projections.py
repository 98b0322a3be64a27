"""Coordinates in any projection: as true lengths, on a plane in metres, and as names."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
import pyproj

from rnd.base.arrays import Floats
from rnd.errors import InputError, shown

WGS84 = "EPSG:4326"


def crs_named(name: Any) -> Any:
    try:
        return pyproj.CRS.from_user_input(name)
    except pyproj.exceptions.CRSError:
        raise InputError(f"crs: {shown(name)} is no known projection; expected one such as EPSG:25832") from None


def could_be_degrees(points: Floats) -> bool:
    return not (np.abs(points[:, :2]) > (360, 90)).any()


def moved(points: Floats, source: Any, target: Any) -> Floats:
    """x comes first, whatever the projection's own order. Any heights stay."""
    if source == target or not len(points):
        return points
    try:
        plane = np.column_stack(_transformer(source, target).transform(points[:, 0], points[:, 1]))
    except pyproj.exceptions.ProjError:
        raise InputError(f"{source.name} cannot be turned into {target.name}") from None
    for x, y in points[~np.isfinite(plane).all(axis=1), :2][:1]:
        raise InputError(f"the place {x:g}, {y:g} is not in {source.name}; are the projection and the axes right?")
    return np.column_stack([plane, points[:, 2:]])


@lru_cache(maxsize=16)
def _transformer(source: Any, target: Any) -> Any:
    return pyproj.Transformer.from_crs(source, target, always_xy=True)


class Ground:
    """Measures in metres, around some points. A local grid, with no place on the Earth, is taken to be true."""

    def __init__(self, crs: Any, points: Floats) -> None:
        self.crs, self._globe = crs, None if crs.geodetic_crs is None else crs_named(WGS84)
        self._metres = crs.axis_info[0].unit_conversion_factor
        if self._globe is not None:
            lon, lat = np.radians(moved(points[:: len(points) // 1000 + 1, :2], crs, self._globe)).T
            middle = np.degrees([np.arctan2(np.sin(lon).sum(), np.cos(lon).sum()), lat.sum() / max(len(lat), 1)])
            self._plane = crs_named(f"+proj=sterea +lon_0={middle[0]} +lat_0={middle[1]} +datum=WGS84 +units=m")

    def flat(self, points: Floats) -> Floats:
        """On a plane that keeps angles, for finding what is nearest."""
        return points[:, :2] * self._metres if self._globe is None else moved(points[:, :2], self.crs, self._plane)

    def between(self, starts: Floats, ends: Floats, shares: Floats) -> Floats:
        """The points at these shares of the way, straight in their own coordinates and the short way round."""
        way = ends - starts
        crosses = (np.abs(way[:, 0]) > 180) & self.crs.is_geographic
        way[crosses, 0] -= 360 * np.sign(way[crosses, 0])
        points = starts + shares[:, None] * way
        points[crosses, 0] -= 360 * np.sign(points[crosses, 0]) * (np.abs(points[crosses, 0]) > 180)
        return points

    def distances(self, starts: Floats, ends: Floats) -> Floats:
        if self._globe is None:
            return np.asarray(np.linalg.norm(starts[:, :2] - ends[:, :2], axis=1) * self._metres)
        one, other = (moved(points[:, :2], self.crs, self._globe) for points in (starts, ends))
        return np.asarray(self._globe.get_geod().inv(*one.T, *other.T)[2])


def rounded(points: Floats, crs: Any) -> Floats:
    """To about a centimetre. Places that are the same then are one."""
    return points[:, :2].round(7 if crs.is_geographic else 2) + 0.0


def place_names(points: Floats, crs: Any) -> list[str]:
    """Names that say where each node is, and stay the same when the map grows."""
    pairs = rounded(points, crs).tolist()
    if crs.is_geographic:
        return [f"{'NS'[y < 0]}{abs(y):.10g} {'EW'[x < 0]}{abs(x):.10g}" for x, y in pairs]
    return [f"E{x:.12g} N{y:.12g}" for x, y in pairs]
