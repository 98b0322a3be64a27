"""Writes data/town/town.geojson: an invented town, which stands in the open North Sea."""

import json
import math
from pathlib import Path

import numpy as np

CORNER, METRES_PER_DEGREE = (2.5, 56.5), 111_320
AVENUES, STREETS = ("Mill", "Chapel", "Market", "Harbour"), ("Ash", "Birch", "Cedar", "Elm", "Hazel")


def in_degrees(x: float, y: float) -> list[float]:
    east = x / (METRES_PER_DEGREE * math.cos(math.radians(CORNER[1])))
    return [round(CORNER[0] + east, 7), round(CORNER[1] + y / METRES_PER_DEGREE, 7)]


def feature(kind: str, coordinates: object, **properties: object) -> dict[str, object]:
    return {"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}, "properties": properties}


def town() -> list[dict[str, object]]:
    rng = np.random.default_rng(3)
    crossings = np.stack(np.meshgrid(130 * np.arange(5), 100 * np.arange(4)), axis=2) + rng.normal(0, 14, (4, 5, 2))
    roads = {f"{name} Road": row for name, row in zip(AVENUES, crossings, strict=True)}
    roads |= {f"{name} Lane": column for name, column in zip(STREETS, crossings.swapaxes(0, 1), strict=True)}
    features = [feature("LineString", [in_degrees(*at) for at in road], street=name) for name, road in roads.items()]
    for name, road in roads.items():
        for number, along in enumerate(np.sort(rng.uniform(0, len(road) - 1, 4)), 1):
            way = road[int(along) + 1] - road[int(along)]
            at = road[int(along)] + along % 1 * way + rng.choice([-14, 14]) * way[::-1] * [-1, 1] / np.hypot(*way)
            heat = {"winter (kW)": (winter := int(rng.integers(8, 30))), "summer (kW)": winter // 4}
            features.append(feature("Point", in_degrees(*at), name=f"{number} {name}", **heat))
    return [*features, feature("Point", in_degrees(-45, 130), name="Boiler house", **{"supply (kW)": 900})]


if __name__ == "__main__":
    listed = ",\n".join(map(json.dumps, town()))
    path = Path(__file__).resolve().parents[1] / "data" / "town" / "town.geojson"
    path.write_text(f'{{"type": "FeatureCollection", "features": [\n{listed}\n]}}\n')
