import hashlib
import zipfile

import geopandas as gpd
import pandas as pd
import pytest

from viario import core


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("feed") / "buses.zip"
    core.sample_feed(path)
    return path


@pytest.fixture(scope="module")
def feed(path):
    with zipfile.ZipFile(path) as archive:
        return {name[:-4]: pd.read_csv(archive.open(name)) for name in archive.namelist()}


def test_ids_are_unique_and_every_reference_holds(feed):
    for table, key, referring_table in [
        ("agency", "agency_id", "routes"),
        ("routes", "route_id", "trips"),
        ("calendar", "service_id", "trips"),
        ("trips", "trip_id", "stop_times"),
        ("stops", "stop_id", "stop_times"),
        ("fare_attributes", "fare_id", "fare_rules"),
    ]:
        assert sorted(feed[table][key]) == sorted(set(feed[referring_table][key]))
    assert set(feed["trips"]["shape_id"]) == set(feed["shapes"]["shape_id"])


def test_stops_lie_where_the_layer_has_them_and_shapes_pass_them_in_order(feed, town):
    stops = feed["stops"].set_index("stop_id")
    points = gpd.GeoSeries(gpd.points_from_xy(stops["stop_lon"], stops["stop_lat"]), crs=4326)
    assert points.to_crs(town.stops.crs).distance(town.stops).max() < 0.1
    for trip in feed["trips"].drop_duplicates("shape_id").itertuples():
        shape = feed["shapes"][feed["shapes"]["shape_id"] == trip.shape_id]
        ahead = zip(shape["shape_pt_lon"], shape["shape_pt_lat"])
        calls = stops.loc[feed["stop_times"]["stop_id"][feed["stop_times"]["trip_id"] == trip.trip_id]]
        assert all(place in ahead for place in zip(calls["stop_lon"], calls["stop_lat"]))


def test_trips_run_both_ways_over_exactly_the_lines(feed, town):
    calls = feed["stop_times"].merge(feed["trips"])
    segments = calls.assign(before=calls.groupby("trip_id")["stop_id"].shift()).dropna()
    assert set(zip(segments["route_id"], segments["before"], segments["stop_id"])) == {
        (int(route), *ends)
        for line in town.lines.itertuples()
        for route in line.routes.split(", ")
        for ends in [(line.from_stop, line.to_stop), (line.to_stop, line.from_stop)]
    }


def test_buses_run_all_day_more_often_in_the_peaks_and_less_at_weekends(feed):
    calls = feed["stop_times"].merge(feed["trips"])
    calls["hour"] = pd.to_timedelta(calls["departure_time"]).dt.total_seconds() / 3600
    assert calls.groupby("trip_id")["hour"].diff().min() > 0
    starts = calls[calls["stop_sequence"] == 1]
    hourly = pd.crosstab(starts["hour"].astype(int), starts["service_id"]).loc[:21]
    assert list(hourly.index) == list(range(6, 22))
    assert hourly["weekday"][[7, 8, 16, 17]].min() > 1.5 * hourly["weekday"][12]
    assert (hourly["weekend"] < hourly["weekday"]).all()


def test_the_fare_rules_give_the_layer_of_fares(feed, town):
    assert (feed["stops"]["zone_id"] == feed["stops"]["stop_id"]).all()
    rules = feed["fare_rules"].merge(feed["fare_attributes"])[["origin_id", "destination_id", "price"]]
    assert sorted(rules.to_numpy().tolist()) == sorted(town.fares.to_numpy().tolist())


def test_the_feed_has_the_same_bytes_with_all_library_versions(path):
    assert hashlib.sha256(path.read_bytes()).hexdigest()[:16] == "584c6485b226f308"


def test_a_place_that_cannot_be_written_is_named_and_left_clean(tmp_path):
    (tmp_path / "folder").mkdir()
    with pytest.raises(core.InputError, match="folder cannot be written"):
        core.sample_feed(tmp_path / "folder")
    assert [path.name for path in tmp_path.iterdir()] == ["folder"]
