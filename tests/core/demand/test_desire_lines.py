import geopandas as gpd
import pandas as pd
import pytest
from shapely.geometry import Point, box

from viario.core import InputError, desire_lines

ZONES = gpd.GeoDataFrame(
    {"zone_id": [1, 2, 3, 4]}, geometry=[box(0, 0, 2, 2), Point(5, 1), Point(1, 9), None], crs="EPSG:27700"
)
MATRIX = pd.DataFrame(
    [(1, 2, 10, 4), (2, 1, 30, 6), (3, 1, 5, 0), (1, 1, 7, 1), (1, 9, 2, 1), (4, 1, 3, 1), (2, 3, 0, 1)],
    columns=["origin", "destination", "trips", "time_min"],
)


def test_lines_join_the_centres_and_the_rest_is_counted():
    drawn = desire_lines(MATRIX, ZONES)
    assert drawn.lines["trips"].tolist() == [5, 10, 30]
    assert list(drawn.lines.geometry.iloc[-1].coords) == [(5, 1), (1, 1)]
    assert (drawn.lines.crs, drawn.total, drawn.intrazonal_pairs, drawn.unmatched_pairs) == (ZONES.crs, 45, 1, 2)
    assert any("(trips: 2) with a zone that is not among the zones (9)" in note.text for note in drawn.notes)


def test_both_directions_sum_trips_and_average_costs_before_the_least_value_applies():
    lines = desire_lines(MATRIX, ZONES, both_directions=True, min_value=35).lines
    assert lines.drop(columns="geometry").to_dict("records") == [
        {"origin": 1, "destination": 2, "trips": 40, "time_min": 5, "forward": 10, "backward": 30}
    ]


def test_a_cost_of_zero_is_drawn():
    assert desire_lines(MATRIX, ZONES, fields={"value": "TIME_MIN"}).lines["time_min"].tolist() == [0, 1, 4, 6]


def test_the_largest_lines_or_none():
    assert desire_lines(MATRIX, ZONES, max_lines=2).lines["trips"].tolist() == [10, 30]
    nothing = desire_lines(MATRIX.iloc[[3]], ZONES, both_directions=True)
    assert (len(nothing.lines), nothing.lines.crs) == (0, ZONES.crs)


def test_the_id_field_is_found_by_its_values():
    zones = ZONES.assign(code=ZONES["zone_id"], zone_id=list("abcd"))
    assert desire_lines(MATRIX, zones).total == 45
    with pytest.raises(InputError, match="none of the matrix's ids"):
        desire_lines(MATRIX, zones, fields={"zone_id": "zone_id"})


def test_zones_need_geometry():
    with pytest.raises(InputError, match="Zones: the layer has no geometry"):
        desire_lines(MATRIX, pd.DataFrame({"zone_id": [1, 2]}))
