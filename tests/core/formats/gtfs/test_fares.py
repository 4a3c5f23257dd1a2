import csv

import pytest
from support.gtfs import LINE, fares_of, feed, plain_fares, warnings_of

from viario.core import import_gtfs

FARES = "fare_id,price,currency_type,transfers\none,1,EUR,\ntwo,2,EUR,\nthree,3,EUR,0"
RULES = "fare_id,route_id,origin_id,destination_id,contains_id\n"


def priced(folder, *rules, fares=FARES):
    return import_gtfs(feed(folder, fare_attributes=fares, fare_rules=RULES + "\n".join(rules)))


def test_one_price_without_rules_is_a_flat_fare(tmp_path):
    fares = import_gtfs(feed(tmp_path)).fares
    assert (len(fares), set(fares["fare"]), set(fares["currency"])) == (20, {2.5}, {"EUR"})
    assert import_gtfs(feed(tmp_path), with_fares=False).fares.empty


def test_blanks_are_wildcards_and_the_cheapest_fare_wins(tmp_path):
    result = priced(tmp_path, "three,,1,,", "two,,,3,", "one,,1,1,")
    from_zone_1 = {(a, b): fare for a in "AB" for b, fare in {"007": 3, "D": 2, "E": 3}.items()}
    assert fares_of(result) == {("A", "B"): 1, ("B", "A"): 1, ("007", "D"): 2, ("E", "D"): 2, **from_zone_1}
    assert "10 pairs of stations have no fare, of 20" in warnings_of(result)


def test_an_unused_fare_does_not_undercut_the_rules(tmp_path):
    assert fares_of(priced(tmp_path, "two,,3,4,")) == {("D", "E"): 2}


def test_a_fare_for_routes_holds_where_they_go(tmp_path):
    fares = fares_of(priced(tmp_path, "one,S,,,", "two,R,,,", "two,S,,,"))
    assert (fares["E", "D"], fares["A", "D"], fares["A", "E"]) == (1, 2, 2)
    without_transfers = fares_of(priced(tmp_path, "three,R,,,", "three,S,,,"))
    assert (len(without_transfers), ("A", "E") in without_transfers) == (14, False)


def test_contained_zones_must_be_exactly_those_passed(tmp_path):
    fares = fares_of(priced(tmp_path, "one,,,,1", "one,,,,3", "two,,,,1", "two,,,,2", "two,,,,3", "three,,,,1"))
    assert fares == {("A", "B"): 3, ("B", "A"): 3, ("A", "D"): 2, ("D", "A"): 2, ("B", "D"): 2, ("D", "B"): 2}


def test_each_agency_has_its_own_flat_fare(tmp_path):
    routes = "route_id,agency_id,route_type\nR,X,2\nS,Y,3"
    attributes = "fare_id,price,currency_type,agency_id\nx,4,EUR,X\ny,1,EUR,Y"
    fares = fares_of(import_gtfs(feed(tmp_path, routes=routes, fare_attributes=attributes)))
    assert (fares["A", "D"], fares["D", "E"], ("A", "E") in fares) == (4, 1, False)


def test_foreign_currencies_and_unknown_references_are_named(tmp_path):
    result = priced(tmp_path, "two,,,,", "usd,,,,", "lost,,,,", "one,,9,1,", "one,Q,,,", fares=FARES + "\nusd,1,USD,")
    assert set(result.fares["fare"]) == {2}
    assert all(value in warnings_of(result) for value in ('"USD"', '"lost"', '"9"', '"Q"'))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"fare_attributes": None}, "fare_attributes.txt is missing"),
        ({"fare_attributes": None, "fare_products": "fare_product_id,amount\np,1"}, "only Fares v2"),
        ({"fare_attributes": FARES}, "several prices, and no fare_rules.txt"),
        ({"fare_rules": RULES + "flat,,1,2,", "stops": LINE["stops"].replace("zone_id", "x")}, "none has a zone_id"),
    ],
)
def test_a_feed_without_fares_imports_and_says_why(tmp_path, changes, cause):
    result = import_gtfs(feed(tmp_path, **changes))
    assert (list(result.fares), len(result.fares)) == (["origin", "destination", "fare", "currency"], 0)
    assert cause in warnings_of(result)


def test_fares_v2_beside_the_older_files_is_mentioned(tmp_path):
    result = import_gtfs(feed(tmp_path, fare_products="fare_product_id,amount\np,1"))
    assert (len(result.fares), "also has Fares v2" in warnings_of(result)) == (20, True)


def test_too_many_pairs_give_no_fares(tmp_path, monkeypatch):
    monkeypatch.setattr("viario.core.formats.gtfs.fares.MAX_FARE_PAIRS", 19)
    assert "5 stations make 20 pairs, and the limit is 19" in warnings_of(import_gtfs(feed(tmp_path)))


def test_bart_has_its_published_stations_and_fares(data):
    path = data / "transit/bart/bart_gtfs_2016.zip"
    result = import_gtfs(path, date="2016-10-05")
    assert (len(result.stops), len(result.links), len(result.fares)) == (45, 47, 45 * 44)
    assert fares_of(result) == plain_fares(path, list(result.stops["stop_id"]))
    with (data / "transit/bart/od_fares_2016-10_weekday.csv").open() as stream:
        published = {(row["origin"], row["destination"]): float(row["fare_usd"]) for row in csv.DictReader(stream)}
    assert fares_of(result) == {pair: fare for pair, fare in published.items() if pair[0] != pair[1]}


def test_caltrain_is_one_line_through_six_zones(data):
    result = import_gtfs(data / "transit/gtfs/caltrain_2017.zip", route_types="rail")
    zone = dict(zip(result.stops["stop_id"], map(int, result.stops["zone_id"])))
    assert (len(zone), (~result.links["express"]).sum()) == (31, 30)
    assert fares_of(result) == {(a, b): 3.75 + 2.25 * abs(zone[a] - zone[b]) for a in zone for b in zone if a != b}
