"""Where fares come from, and what bad input is told."""

import numpy as np
import pandas as pd
import pytest
from shapely.geometry import box
from support.instances import EAST, NORTH, layer, log_of, point, trips, warnings_of

from viario.core import InputError, tariff_zones


def corridor(**changes):
    """Four stops, 1, 2 and 4 km apart."""
    inputs = {
        "stops": layer([point(x, 0) for x in (0, 1000, 3000, 7000)], stop_id=list("ABCD"), given=[1, 1, 2, 3]),
        "links": pd.DataFrame({"from_stop": list("ABC"), "to_stop": list("BCD")}),
        "fares": pd.DataFrame({"origin": list("AAAB"), "destination": list("BCDD"), "fare": [1.0, 2.0, 4.0, 3.5]}),
    }
    return {**inputs, "method": "clustering", "max_zones": 3, **changes}


def fares_of(plan):
    return {a + b: fare for a, b, fare in plan.changes[["origin", "destination", "fare"]].to_numpy()}


def test_a_base_fare_and_a_rate_follow_the_links():
    plan = tariff_zones(**corridor(fares=None, base_fare=1, fare_per_km=0.5))
    assert len(plan.changes) == 12
    assert [fares_of(plan)[pair] for pair in ("AB", "DA")] == pytest.approx([1.5, 4.5], abs=0.005)


@pytest.mark.parametrize("bands", ["1.5:1.20; 4:2", "4 km = 2,00; 1,5 km = 1,20", "1.5:1.2, 4:2", [(1.5, 1.2), (4, 2)]])
def test_bands_are_read_as_people_write_them(bands):
    plan = tariff_zones(**corridor(fares=None, fare_bands=bands))
    assert [fares_of(plan)[pair] for pair in ("AB", "AC", "AD")] == [1.2, 2, 2]
    assert "pairs are over 4 km apart" in warnings_of(plan)


def test_polygons_are_linked_by_their_borders():
    towns = layer(
        [box(EAST + x, NORTH, EAST + x + 2000, NORTH + 2000) for x in range(0, 8000, 2000)], name=list("ABCD")
    )
    plan = tariff_zones(towns, fare_per_km=1, max_zones=2, max_iterations=200)
    assert plan.stops["zone"].is_monotonic_increasing
    assert plan.zones.area.sum() == pytest.approx(towns.area.sum())
    assert fares_of(plan)["AD"] == pytest.approx(6, abs=0.01)


def test_express_links_can_be_left_out():
    links = pd.DataFrame({"from_stop": list("ABCA"), "to_stop": list("BCDD"), "express": [False, False, False, True]})
    borders = [
        tariff_zones(**corridor(links=links, start="given", price_only=True, skip_express=skip))
        .changes["borders"]
        .max()
        for skip in (False, True)
    ]
    assert borders == [1, 2]


def test_what_is_left_out_is_counted():
    fares = pd.concat([corridor()["fares"], pd.DataFrame({"origin": ["C"], "destination": ["C"], "fare": [9.0]})])
    plan = tariff_zones(
        **corridor(fares=fares, demand=trips(("A", "B", 5), ("B", "A", 2), ("C", "D", 7), ("C", "C", 1)))
    )
    assert "1 pair has riders but no reference fare (C to D). They are left out, with their 7 trips" in warnings_of(
        plan
    )
    assert "1 row has the same stop at both ends" in log_of(plan)
    assert "7 have no reference fare" in log_of(plan)
    assert plan.revenue_before == 7  # the way back costs the same, as no pair is listed both ways


def test_the_result_can_be_priced_again_and_the_report_escapes_names():
    stops = corridor()["stops"].assign(stop_name="<b>x</b>")
    plan = tariff_zones(**corridor(stops=stops, max_zones=2))
    again = tariff_zones(**corridor(stops=plan.stops, start="zone", price_only=True))
    assert again.objective == plan.objective
    assert set(again.stops.columns) - set(plan.stops.columns) == {"zone_in"}
    assert "&lt;b&gt;x" in plan.report()


def test_fares_with_an_empty_trips_field_have_no_riders():
    assert "trips" not in tariff_zones(**corridor(fares=corridor()["fares"].assign(trips=np.nan))).changes


def test_of_equal_rises_the_busiest_journey_is_listed_first():
    stops = corridor()["stops"].assign(stop_name=["Ash", "Birch", "Cedar", "Dale"])
    fares = corridor()["fares"].assign(fare=[1, 1, 5, 5], trips=[1, 90, 1, 1])
    report = tariff_zones(**corridor(stops=stops, fares=fares, max_zones=1)).report()
    assert report.index("Cedar") < report.index("Birch")


def test_a_coarse_step_and_zones_without_an_area_are_warned_of():
    stops = layer([point(0, 0)] * 4, stop_id=list("ABCD"))
    warnings = warnings_of(tariff_zones(**corridor(stops=stops, start="stop_id", price_only=True, price_step=10)))
    assert "The price step is more than the dearest fare, 4" in warnings
    assert "3 stops have the location of a stop in another zone" in warnings


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fares": corridor()["fares"].replace("D", "X")}, r'Fares: 2 rows have an id .* no stop \(row 3: "X"'),
        ({"demand": trips(("A", "X", 3))}, "Demand: 1 row has an id .* matches no stop"),
        ({"fares": corridor()["fares"].replace(2.0, 0.0), "weights": "relative"}, r"a fare of zero \(A to C\)"),
        ({"fares": corridor()["fares"].replace("C", "B")}, "but another fare"),
        ({"fares": corridor()["fares"].assign(fare=np.nan)}, "no pair of different stops has both a fare"),
        ({"links": corridor()["links"][:1], "max_zones": 2}, r"3 separate parts .* need 3 zones.*stop_id C, D"),
        ({"links": None}, "links are needed"),
        ({"fares": None}, "in exactly one way"),
        ({"base_fare": 1}, "in exactly one way"),
        ({"fares": None, "fare_bands": "cheap"}, "cannot be read"),
        ({"weights": "demand"}, "need riders"),
        ({"max_zones": 0}, "greatest number of zones is 0"),
        ({"revenue_floor": 0.95}, "in per cent"),
        ({"price_only": True}, "choose the field"),
        (
            {
                "stops": pd.DataFrame({"stop_id": [*"ABCD", *map(str, range(200))]}),
                "start": "stop_id",
                "price_only": True,
            },
            "has 204 zones, and the limit is 200",
        ),
        ({"stops": pd.DataFrame({"stop_id": range(5001)})}, "the limit is 5,000"),
        (
            {"stops": corridor()["stops"].assign(given=[1, 2, 1, 3], fix=True), "start": "given", "locked": "fix"},
            "a lock, but no way",
        ),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        tariff_zones(**corridor(**changes))
