import datetime

import pytest
from support.gtfs import LINE, TRIPS, feed, plain_timetable, stop_times, warnings_of

from viario.core import InputError, import_gtfs

DATES = "service_id,date,exception_type\n"
FREQUENCIES = "trip_id,start_time,end_time,headway_secs\n"


def trip(result, name, column="departure_min"):
    return list(result.timetable[column][result.timetable["trip_id"] == name])


def test_calls_are_at_stations_with_blanks_interpolated_and_late_times_kept(tmp_path):
    result = import_gtfs(feed(tmp_path))
    assert trip(result, "local") == [480, 483, 489, 495]  # B is a third of the way
    assert trip(result, "local", "interpolated") == [False, True, False, False]
    assert trip(result, "back", "stop_id") == ["D", "007", "B", "A"]
    assert trip(result, "back", "feed_stop_id") == ["D", "007", "B2", "A2"]
    assert trip(result, "back", "arrival_time")[-1] == "24:05:00"
    assert trip(result, "back", "block_id") == ["b1"] * 4
    assert warnings_of(result) == ""


def test_shape_distances_dwell_times_and_boarding_rules_are_used_in_any_order_of_lines(tmp_path):
    calls = """trip_id,stop_sequence,stop_id,arrival_time,departure_time,shape_dist_traveled,pickup_type,drop_off_type
local,10,007,08:12:00,,100,1,0
local,9,B,,,90,3,2
local,1,A1,07:59:30,08:02:00,0,0,1"""
    result = import_gtfs(feed(tmp_path, stop_times=calls))
    assert trip(result, "local", "arrival_min") == [479.5, 491, 492]
    assert trip(result, "local") == [482, 491, 492]
    assert trip(result, "local", "can_board") == [True, True, False]
    assert trip(result, "local", "can_alight") == [False, True, True]


@pytest.mark.parametrize(
    "date", ["2024-01-06", " 20240106", 20240106, datetime.date(2024, 1, 6), datetime.datetime(2024, 1, 6, 9)]
)
def test_a_date_is_given_in_any_usual_form(tmp_path, date):
    result = import_gtfs(feed(tmp_path), date=date)
    assert (result.date, set(result.timetable["trip_id"])) == (datetime.date(2024, 1, 6), {"bus"})


def test_exceptions_decide_the_busiest_day(tmp_path):
    path = feed(tmp_path, calendar_dates=DATES + "week,20240101,2\nweek,20240103,1\nend,20240117,1")
    assert import_gtfs(path).date == datetime.date(2024, 1, 17)
    assert import_gtfs(path, date="2024-01-03").timetable["trip_id"].nunique() == 3
    with pytest.raises(InputError, match=r"No trip runs on Monday 2024-01-01\. There is service on 30 days from Tue"):
        import_gtfs(path, date="2024-01-01")


def test_a_feed_may_have_only_dates(tmp_path):
    result = import_gtfs(feed(tmp_path, calendar=None, calendar_dates=DATES + "end,20300505,1"))
    assert (result.date, len(result.timetable)) == (datetime.date(2030, 5, 5), 2)
    assert "3 trips have a service that is in no calendar" in warnings_of(result)


@pytest.mark.parametrize(
    ("date", "message"),
    [("2024-01-03", r"\(Saturdays, Sundays\); the nearest are Saturday 2024-01-06"), ("05/10/2016", "cannot be read")],
)
def test_a_wrong_day_is_explained(tmp_path, date, message):
    with pytest.raises(InputError, match=message):
        import_gtfs(feed(tmp_path), date=date, route_types="bus")


def test_frequencies_become_trips_with_ids_of_their_own_and_count_for_the_busiest_day(tmp_path):
    path = feed(
        tmp_path,
        frequencies=FREQUENCIES + "bus,23:00:00,24:00:00,1800\nbus,24:00:00,24:25:00,1200",
        trips=LINE["trips"].replace("bus,", "bus,b2") + "\nR,week,bus@23:00:00,",
    )
    result = import_gtfs(path)
    starts = result.timetable.groupby("trip_id")["departure_min"].min().to_dict()
    assert starts == {"bus@23:00:00+": 1380, "bus@23:30:00": 1410, "bus@24:00:00": 1440, "bus@24:20:00": 1460}
    assert trip(result, "bus@24:20:00", "arrival_time") == ["24:20:00", "24:40:00"]
    assert set(result.timetable["feed_trip_id"]) == {"bus"}
    assert result.timetable["block_id"].isna().all()
    assert result.links["trips"].iloc[-1] == 4


def test_too_many_runs_are_refused(tmp_path):
    periods = "\n".join(f"bus,0:00:0{at},999:00:00,1" for at in range(3))
    with pytest.raises(InputError, match="the limit is 10,000,000"):
        import_gtfs(feed(tmp_path, frequencies=FREQUENCIES + periods))


@pytest.mark.parametrize(
    ("calls", "times", "warning"),
    [
        ("A1 9:00, 007 8:55, D 9:10", [], 'a time that runs backwards (line 11: "fast")'),
        ("A1 9:00, 007 9:05, D", [], 'no time, at the start or end of a trip (line 12: "fast")'),
        ("A1 23:55, 007, D 0:15", [1435, 1450, 1455], "starts again at midnight"),
        ("A1 9:00, 7 9:05, D 9:10", [540, 550], 'a stop that is not in stops.txt (line 11: "7")'),
        ("A1 9:00, gate 9:05", [], "an entrance"),
    ],
)
def test_faulty_trips_are_named_and_spoil_no_other(tmp_path, calls, times, warning):
    result = import_gtfs(feed(tmp_path, stop_times=stop_times(**{**TRIPS, "fast": calls})))
    assert trip(result, "fast") == times
    assert trip(result, "local") == [480, 483, 489, 495]
    assert warning in warnings_of(result)


@pytest.mark.parametrize(
    "name", ["bart/bart_gtfs_2016", "gtfs/caltrain_2017", "gtfs/cairns_gtfs", "gtfs/poa_trensurb", "gtfs/poa_eptc"]
)
def test_real_timetables_match_a_plain_reading(data, name):
    path = data / "transit" / f"{name}.zip"
    result = import_gtfs(path, with_fares=False)
    table = result.timetable
    columns = ("trip_id", "sequence", "feed_stop_id", "arrival_time", "departure_time", "interpolated")
    found = {
        (trip, sequence): (stop, "", "") if blank else (stop, arrival, departure)
        for trip, sequence, stop, arrival, departure, blank in zip(*(table[column].tolist() for column in columns))
    }
    assert found == plain_timetable(path, result.date)
    assert (table["arrival_min"] - table.groupby("trip_id")["departure_min"].shift()).min() >= 0
