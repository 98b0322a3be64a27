"""Maps in, and plans out on them."""

import json
import shutil
from pathlib import Path

import geopandas
import numpy as np
import pandas
import pyproj
import pytest
import shapely

import rnd

EAST, NORTH, UTM = 500_000, 5_500_000, "EPSG:25832"
TRUE = 1 / 0.9996  # metres on the ground for one on that projection's middle meridian
DIGGING = {"cost": 0, "fixed_cost": "1/m"}
TO_DEGREES = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True)


def shifted(shape):
    return shape and shapely.transform(shape, lambda at: at + [EAST, NORTH, 0][: at.shape[1]], include_z=None)


def frame(*features, crs=UTM):
    """Each feature is its well-known text, in metres from a corner, and its attributes."""
    shapes = [shifted(shapely.from_wkt(text)) for text, _ in features]
    return geopandas.GeoDataFrame([own for _, own in features], geometry=shapes, crs=UTM).to_crs(crs)


def read(*features, **options):
    return rnd.from_geopandas("design", frame(*features), **{"constants": DIGGING, "strict": True} | options)


def cheapest(problem):
    result = rnd.solve(problem, threads=1)
    return result.objective and pytest.approx(result.objective / TRUE, abs=0.05)


STREET, HUB = ("LINESTRING (0 0, 100 0)", {}), ("POINT (0 0)", {"name": "hub", "supply": 9})
HOME = ("POINT (60 30)", {"name": "home", "demand": 2})


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326", "EPSG:3857", "EPSG:31467", "+proj=utm +zone=32 +units=ft"])
@pytest.mark.parametrize("ending", ["geojson", "gpkg", "parquet"])
def test_lengths_are_true_in_any_projection_and_a_recipe_reads_the_same(tmp_path, crs, ending):
    own, path = (
        frame(STREET, HUB, HOME, crs=crs if "+" not in crs or ending != "geojson" else 4326),
        tmp_path / f"a.{ending}",
    )
    own.to_parquet(path) if ending == "parquet" else own.to_file(path)
    problem = rnd.read(path, constants=DIGGING, strict=True, save_recipe=tmp_path / "a.toml")
    assert cheapest(problem) == 90
    assert rnd.read(tmp_path / "a.toml") == problem


@pytest.mark.parametrize(
    ("side", "snap", "cost"),
    [
        ("LINESTRING (50 0, 50 40)", None, 90),
        ("LINESTRING (50 -9, 50 40)", None, None),
        ("LINESTRING (50 2.5, 50 40)", None, None),
        ("LINESTRING (50 2, 50 40)", 3, 88),
        ("MULTILINESTRING Z ((100 0 5, 100 40 9), (100 40 9, 100 40 9, 50 40 70))", None, 190),
    ],
)
def test_lines_join_at_their_ends_and_not_where_they_cross(side, snap, cost):
    assert cheapest(read(STREET, (side, {}), HUB, ("POINT (50 40)", {"demand": 1}), snap=snap)) == cost


def test_lines_join_at_a_shared_vertex_and_repeats_do_no_harm():
    lines = [("LINESTRING (0 0, 50 0, 100 0)", {}), *[("LINESTRING (50 -9, 50 0, 50 40)", {})] * 2]
    assert cheapest(read(*lines, HUB, ("POINT (50 40)", {"demand": 1}))) == 90


def test_demand_that_no_line_reaches_is_named_with_the_gap():
    problem = read(STREET, ("LINESTRING (104 3, 150 3)", {}), HUB, ("POINT (150 9)", {"name": "farm", "demand": 1}))
    result = rnd.solve(problem)
    assert (result.status, rnd.verify(problem, result)) == ("infeasible", None)
    assert "{'farm'}. The nearest gap is 5.0 m" in result.explanation


def test_a_lines_own_price_and_length_are_shared_among_its_pieces_and_its_spur_has_nothing_there():
    street = (STREET[0], {"length": 0.105, "fixed_cost": 500, "existing": 1, "limit": 1, "cost": 0, "road": "A1"})
    closed = ("LINESTRING (0 29, 100 29)", street[1] | {"in_service": False})
    problem = read(street, closed, HUB, HOME, constants={}, columns={"ignored": "road"})
    assert problem.fixed_cost == pytest.approx([300, 200, 150], rel=1e-3)
    assert (problem.existing.tolist(), problem.limit.tolist()) == ([1, 1, 0], [1, 1, np.inf])
    assert (problem.reading.length_unit, problem.reading.lengths) == (
        "km",
        pytest.approx([0.063, 0.042, 0.03], rel=1e-3),
    )
    assert problem.reading.own_columns["road"] == ["A1", "A1", None]


def test_points_come_from_tables_and_other_maps_and_lend_their_names(tmp_path):
    lon, lat = TO_DEGREES.transform(EAST, NORTH)
    (tmp_path / "hub.csv").write_text(f"Latitude;Longitude;supply\n{lat};{lon};9\n".replace(".", ","))
    (tmp_path / "xy.csv").write_text(
        f"x,y,scenario,demand\n{EAST + 60},{NORTH + 30},day,1\n{EAST + 60},{NORTH + 30},night,2\n"
    )
    (tmp_path / "named.csv").write_text("scenario,home\nday,1\nnight,2\n")
    house = frame(("POLYGON ((55 25, 65 25, 65 35, 55 35, 55 25))", {"day": 1, "night": 2}), crs=3857)
    for demand, more in (
        (tmp_path / "xy.csv", ()),
        (house, ()),
        (tmp_path / "named.csv", [(HOME[0], {"name": "home"})]),
    ):
        problem = read(STREET, *more, demand=demand, supply=tmp_path / "hub.csv")
        assert (cheapest(problem), problem.balances.sum(axis=1).tolist()) == (90, [-1, -2])


def test_flats_in_one_place_add_up_and_a_point_with_a_price_is_a_site():
    plant = ("POINT (100 -5)", {"name": "plant", "existing": 9, "flow_cost": 0.5})
    problem = read(STREET, plant, HOME, (HOME[0], {"name": "flat", "demand": 4}), (HOME[0], {"demand": 0}))
    assert [(site.name, site.existing) for site in problem.sites] == [("plant", 9)]
    assert cheapest(problem) == 75 + 3


def test_layers_go_by_their_names_and_may_differ_in_projection(tmp_path):
    path = tmp_path / "town.gpkg"
    frame(STREET).to_file(path, layer="streets")
    frame(("LINESTRING (0 0, 60 30)", {})).to_file(path, layer="rivers")
    frame((HOME[0], {"id": 1, "winter": 2}), crs=4326).to_file(path, layer="homes")
    frame((HUB[0], {"id": 1, "winter": 9}), crs=3857).to_file(path, layer="plants")
    with pytest.warns(rnd.RndWarning, match="all the layers"):
        assert cheapest(rnd.read(path, constants=DIGGING)) == np.hypot(60, 30)
    assert cheapest(rnd.read(path, constants=DIGGING, sheets={"edges": "streets"})) == 90


def test_candidates_hold_the_shortest_tree():
    points = np.random.default_rng(0).uniform(0, 900, (14, 2)).round()
    features = [(f"POINT ({x} {y})", {"demand": min(i, 1), "supply": 99 * (not i)}) for i, (x, y) in enumerate(points)]
    from scipy.sparse.csgraph import minimum_spanning_tree

    shortest = minimum_spanning_tree(np.linalg.norm(points[:, None] - points, axis=2)).sum()
    assert cheapest(read(*features, candidates=True)) == shortest
    in_a_row = [(f"POINT ({10 * i} 0)", own) for i, (_, own) in enumerate(features)]
    assert cheapest(read(*in_a_row, candidates=True)) == 130


def test_a_shapefile_with_no_projection_needs_one(tmp_path):
    frame(STREET).to_file(path := tmp_path / "streets.shp")
    path.with_suffix(".prj").unlink()
    points = {"demand": frame(HOME), "supply": frame(HUB), "constants": DIGGING}
    with pytest.raises(rnd.InputError, match=r"streets\.shp.*no projection.*--crs"):
        rnd.read(path, **points)
    assert cheapest(rnd.read(path, crs=25832, **points)) == 90


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.geojson", '{"type": "FeatureCollection", "features": [', "line 1"),
        ("a.geojson", '{"type": "Topology"}', "expected GeoJSON"),
        ("a.json", '{"type": "Feature", "geometry": {"type": "LineString", "coordinates": [[0], [1]]}}', "feature 1"),
        ("a.geojson", '{"type": "Point", "coordinates": [1, 2]}', "--candidates"),
        ("a.gpkg", "no map", "cannot be opened as a map"),
    ],
)
def test_a_broken_map_gets_a_clear_error(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(rnd.InputError, match=f"{name}.*{message}"):
        rnd.read(tmp_path / name, constants=DIGGING)


def test_an_empty_geometry_is_named():
    with pytest.warns(rnd.RndWarning, match="feature 2 and 1 more is passed over: it has no geometry"):
        assert cheapest(read(STREET, ("LINESTRING EMPTY", {}), (None, {"demand": 5}), HUB, HOME, strict=False)) == 90


@pytest.mark.parametrize("ending", ["geojson", "gpkg"])
def test_the_plan_goes_out_on_the_users_geometry_and_comes_back(tmp_path, ending):
    problem = read(("LINESTRING Z (0 0 1, 30 -40 2, 60 0 3, 99 0 4)", {"road": "=A1"}), HUB, ("POINT (70 9)", HOME[1]))
    rnd.write_table(problem, result := rnd.solve(problem), path := tmp_path / f"plan.{ending}")
    plan = geopandas.read_file(path)
    assert plan.crs == (UTM if ending == "gpkg" else "EPSG:4979")
    first = plan.to_crs(UTM).geometry[0]
    assert first.hausdorff_distance(shifted(shapely.from_wkt("LINESTRING (0 0, 30 -40, 60 0, 70 0)"))) < 0.01
    assert (first.has_z, plan.road[0], plan.spend.sum()) == (True, "=A1", pytest.approx(result.objective))
    assert rnd.verify(problem, rnd.read_solution(problem, path)) == result.objective
    assert rnd.to_geopandas(problem, result).capacity.tolist() == [2, 0, 2]


def test_lines_may_name_their_own_ends():
    lines = [
        ("LINESTRING (0 0, 30 40)", {"from": "a", "to": "b"}),
        ("LINESTRING (0 0, 0 10)", {"from": "b", "to": "c"}),
    ]
    assert cheapest(read(*lines, scenarios={"peak": {"a": 1, "c": -1}})) == 60


def test_the_town_is_what_its_script_makes():
    from scripts.town import town

    stored = json.loads((Path(__file__).parents[2] / "data" / "town" / "town.geojson").read_text())
    assert stored["features"] == town()


def test_lengths_that_cannot_be_the_lines_are_doubted_and_can_be_ignored():
    features = [(STREET[0], {"length": 60}), HUB, ("POINT (100 0)", HOME[1])]
    with pytest.warns(rnd.RndWarning, match=r"far from that long.*ignored=length"):
        assert rnd.solve(read(*features, strict=False)).objective == 60
    assert cheapest(read(*features, columns={"ignored": "length"})) == 100


def test_a_table_of_points_may_have_a_title_totals_and_a_note(tmp_path):
    rows = [
        "Villages",
        "",
        "name,lon,lat,demand,supply",
        "dam,0,0,0,9",
        "ford,0.01,0,1,0",
        "Total,,,1,9",
        "Note: a draft",
    ]
    (path := tmp_path / "v.csv").write_text("\n".join(rows))
    problem = rnd.read(path, candidates=True, constants=DIGGING, strict=True, save_recipe=tmp_path / "v.toml")
    assert (problem.network.nodes, problem.fixed_cost.tolist()) == (("dam", "ford"), [1113.195])
    assert rnd.read(tmp_path / "v.toml") == problem
    villages = pandas.read_csv(path, skiprows=2, nrows=2)
    assert rnd.read(villages, candidates=True, columns={"cost": "length"}, strict=True).cost.tolist() == [1113.195]


@pytest.mark.parametrize(
    ("features", "options", "message"),
    [
        ([("LINESTRING (50 0.5, 50 40)", {})], {}, "a gap of 0.5 m"),
        ([("LINESTRING (100 0, 0 0)", {})], {"failures": 1}, "each is the other's spare"),
        ([("POINT (9000 9000)", {"demand": 1})], {}, "spur of 12,6.. m .* far longer"),
        ([("MULTIPOINT (10 0, 90 0)", {"demand": 1})], {}, "several points"),
        ([("LINESTRING (100 0, 100 50)", {"oneway": "yes"})], {}, "'oneway' is read as the way"),
        ([("LINESTRING (100 0, 100 50)", {"boundary": "parish"})], {}, "'boundary' is passed over"),
    ],
)
def test_what_a_map_may_not_mean_is_doubted(features, options, message):
    with pytest.raises(rnd.InputError, match=message):
        read(STREET, HUB, HOME, *features, **options)


def test_a_spur_from_a_free_line_and_lengths_off_the_ground_are_doubted():
    free, dug = ((STREET[0], {"fixed_cost": 0}), ("LINESTRING (100 0, 200 0)", {"fixed_cost": 5}))
    with pytest.raises(rnd.InputError, match="spur of 30 m to 'home' is free"):
        read(free, dug, HUB, HOME, constants={"cost": 0})
    with pytest.raises(rnd.InputError, match=r"1\.30 times the lines' length.*ignored=length"):
        read((STREET[0], {"length": 130}), HUB, HOME)


def test_a_building_with_demand_is_its_middle_and_bare_points_take_a_constant():
    assert cheapest(read(STREET, HUB, ("POLYGON ((50 20, 70 20, 70 40, 50 40, 50 20))", {"demand": 2}))) == 90
    problem = read(STREET, HUB, (HOME[0], {"name": "home"}), constants=DIGGING | {"demand": 3})
    assert (cheapest(problem), problem.balances.sum()) == (90, -3)


def in_degrees(path, *features):
    listed = [
        {"type": "Feature", "geometry": json.loads(shapely.to_geojson(shapely.from_wkt(text))), "properties": own}
        for text, own in features
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": listed}))
    return path


@pytest.mark.parametrize(
    ("lines", "hub", "home", "route"),
    [
        (["19.8 60, 20.2 60", "20 60, 20 60.01"], "19.8 60", "20 60.01", [(19.8, 60), (20, 60), (20, 60.01)]),
        (["179.99 5, -179.99 5"], "179.99 5", "-179.995 5.001", [(179.99, 5), (-179.995, 5), (-179.995, 5.001)]),
    ],
)
def test_a_line_is_straight_in_its_own_coordinates(tmp_path, lines, hub, home, route):
    features = [(f"LINESTRING ({line})", {}) for line in lines]
    path = in_degrees(tmp_path / "a.geojson", *features, (f"POINT ({hub})", HUB[1]), (f"POINT ({home})", HOME[1]))
    length = pyproj.Geod(ellps="WGS84").line_length(*zip(*route, strict=True))
    assert rnd.solve(rnd.read(path, constants=DIGGING, strict=True)).objective == pytest.approx(length, abs=0.05)


def test_a_given_projection_counts_where_the_file_has_none(tmp_path):
    path = in_degrees(tmp_path / "a.geojson", STREET, HUB, HOME)
    with pytest.warns(rnd.RndWarning, match="are read in EPSG:3857"):
        problem = rnd.read(path, constants=DIGGING, crs=3857, save_recipe=tmp_path / "a.toml")
    assert rnd.solve(problem).objective == pytest.approx(90, abs=0.3)
    assert rnd.read(tmp_path / "a.toml") == problem
    frame(STREET, HUB, HOME, crs=4326).to_file(path, RFC7946="YES")
    with pytest.warns(rnd.RndWarning, match="--crs changes nothing"):
        assert cheapest(rnd.read(path, constants=DIGGING, crs=UTM)) == 90


def test_a_zipped_folder_is_read_and_a_geopackage_takes_names_that_differ_in_case(tmp_path):
    (folder := tmp_path / "town").mkdir()
    frame((STREET[0], {"Source": "survey"})).to_file(folder / "streets.shp")
    frame(HUB, HOME).to_file(folder / "points.shp")
    problem = rnd.read(shutil.make_archive(tmp_path / "a", "zip", tmp_path, "town"), constants=DIGGING, strict=True)
    assert cheapest(problem) == 90
    rnd.write_table(problem, rnd.solve(problem), tmp_path / "plan.gpkg")
    assert "survey" in geopandas.read_file(tmp_path / "plan.gpkg").input_Source.tolist()
