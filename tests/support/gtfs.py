"""Small synthetic feeds, and a plain reading of any feed that shares no code with the importer."""

import csv
import io
import zipfile
from collections import defaultdict

WEEK = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date"


def stop_times(**trips):
    """``T="A 8:00, B, C 8:10"`` is a trip that has no time at B."""
    lines = ["trip_id,arrival_time,departure_time,stop_id,stop_sequence"]
    for trip, calls in trips.items():
        for number, call in enumerate(calls.split(",")):
            stop, _, time = call.strip().partition(" ")
            clock = f"{time}:00" if time else ""
            lines.append(f"{trip},{clock},{clock},{stop},{5 * number}")
    return "\n".join(lines)


TRIPS = {
    "local": "A1 8:00, B, 007 8:09, D 8:15",
    "back": "D 23:50, 007 23:56, B2 24:02, A2 24:05",
    "fast": "A1 9:00, 007 9:05, D 9:10",
    "bus": "D 10:00, E 10:20",
}

# A railway A - B - 007 - D along the equator, and at weekends a bus from D to E.
LINE = {
    "agency": "agency_id,agency_name\nX,Rail",
    "stops": """stop_id,stop_name,stop_lat,stop_lon,zone_id,location_type,parent_station,note
A,Aston,0,10,,1,,"big, ""old"" hall"
A1,Aston 1,0.0001,10,1,0,A,
A2,Aston 2,-0.0001,10,1,,A,
gate,Aston gate,0,10.0001,,2,A,
B,Böle,0.0001,10.01,1,,,
B2,BÖLE,-0.0001,10.01,1,,,
007,NA,0,10.03,2,,,
D,Dale,0,10.04,3,,,
E,Böle,0,10.06,4,,,
unused,Nowhere,1,11,1,,,""",
    "routes": "route_id,route_short_name,route_long_name,route_type\nR,,Main line,2\nS,9,Bus,714",
    "trips": "route_id,service_id,trip_id,block_id\nR,week,local,b1\nR,week,back,b1\nR,week,fast,\nS,end,bus,",
    "stop_times": stop_times(**TRIPS),
    "calendar": f"{WEEK}\nweek,1,1,1,1,1,0,0,20240101,20240131\nend,0,0,0,0,0,1,1,20240101,20240131",
    "fare_attributes": "fare_id,price,currency_type,payment_method,transfers\nflat,2.50,EUR,0,",
}


def files(**changes):
    """The line's files by name, with some replaced, or removed by None."""
    tables = {**LINE, **changes}
    return {f"{name}.txt": (text + "\n").encode() for name, text in tables.items() if text is not None}


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def feed(folder, **changes):
    return zipped(folder / "feed.zip", files(**changes))


def unzipped(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rows(path, name):
    text = unzipped(path).get(f"{name}.txt", b"").decode("utf-8-sig")
    return [{k.strip(): v.strip() for k, v in row.items()} for row in csv.DictReader(io.StringIO(text))]


def plain_timetable(path, date):
    """(trip, sequence) -> (stop, arrival, departure), for a feed without frequencies."""
    day = date.strftime("%Y%m%d")
    weekday = WEEK.split(",")[1 + date.weekday()]
    weekly = rows(path, "calendar")
    running = {r["service_id"] for r in weekly if r[weekday] == "1" and r["start_date"] <= day <= r["end_date"]}
    for row in rows(path, "calendar_dates"):
        if row["date"] == day:
            if row["exception_type"] == "1":
                running.add(row["service_id"])
            else:
                running.discard(row["service_id"])
    trips = {row["trip_id"] for row in rows(path, "trips") if row["service_id"] in running}
    return {
        (r["trip_id"], int(r["stop_sequence"])): (r["stop_id"], r["arrival_time"], r["departure_time"])
        for r in rows(path, "stop_times")
        if r["trip_id"] in trips
    }


def plain_fares(path, stops):
    """(origin, destination) -> the least fare, for a feed whose rules all name both zones."""
    price = {row["fare_id"]: float(row["price"]) for row in rows(path, "fare_attributes")}
    zone = {row["stop_id"]: row["zone_id"] for row in rows(path, "stops")}
    prices = defaultdict(list)
    for row in rows(path, "fare_rules"):
        prices[row["origin_id"], row["destination_id"]].append(price[row["fare_id"]])
    return {(a, b): min(prices[zone[a], zone[b]]) for a in stops for b in stops if a != b and prices[zone[a], zone[b]]}


def fares_of(imported):
    return {(row.origin, row.destination): row.fare for row in imported.fares.itertuples()}


def warnings_of(result):
    return "\n".join(note.text for note in result.notes if note.is_warning)
