"""Prices for given zones are those of a general solver."""

import itertools

import numpy as np
import pandas as pd
import pytest
from support.instances import warnings_of
from support.tariffs import all_zonings, best_priced, checked, objective_of, small_case

from viario.core import tariff_zones

RULES = [
    {"rising_prices": False},
    {},
    {"price_step": 0.5},
    {"revenue_floor": 108},
    {"price_step": 0.5, "revenue_floor": 104},
]


def line_case(fares):
    size = 1 + max(b for _, b, _ in fares)
    stops = pd.DataFrame({"stop_id": range(size), "given": range(size)})
    links = pd.DataFrame({"from_stop": range(size - 1), "to_stop": range(1, size)})
    return stops, links, pd.DataFrame(fares, columns=["origin", "destination", "fare"])


@pytest.mark.parametrize("rules", RULES, ids=str)
@pytest.mark.parametrize("norm", ["max", "sum", "squares"])
@pytest.mark.parametrize("tariff", ["counting", "pairs"])
def test_prices_match_a_general_solver(tariff, norm, rules):
    max_zones = 4
    if norm == "squares" and "price_step" in rules:  # the checker then tries all prices, so three tickets are enough
        max_zones = 3 if tariff == "counting" else 2
    for seed, weights in enumerate(["unit", "demand", "relative"], 10 * len(str(rules))):
        stops, links, fares = small_case(seed, 6)
        fares["fare"] = np.where(fares.index % 4, fares["fare"], fares["fare"][::-1])  # so that prices want to fall
        zone = all_zonings(stops, links, max_zones)[-1 - seed % 3]
        options = {"tariff": tariff, "norm": norm, "weights": weights, **rules}
        plan = tariff_zones(stops.assign(given=zone.values()), links, fares, start="given", price_only=True, **options)
        objective, summed = best_priced(zone, links, fares, **options)
        assert plan.objective == pytest.approx(objective, rel=1e-5)
        assert checked(plan.stops, plan.prices, links, fares, norm, weights) == pytest.approx(plan.objective, rel=1e-7)
        if norm == "max":
            assert objective_of(plan.changes["price"], plan.changes, "sum", weights) == pytest.approx(summed, rel=1e-5)
        assert plan.revenue >= plan.revenue_before * rules.get("revenue_floor", 0) / 100 - 1e-7
        assert "price_step" not in rules or not (plan.prices["price"] % 0.5).any()
        for a, b in itertools.permutations(plan.prices.itertuples(), 2):
            assert a.borders >= b.borders or a.price <= b.price or "rising_prices" in rules
        assert list(plan.stops["zone"]) == list(zone.values())


def test_a_step_of_ten_cents_gives_round_prices():
    plan = tariff_zones(*line_case([(0, 1, 0.29), (0, 2, 0.71)]), start="given", price_only=True, price_step=0.1)
    assert list(plan.prices["price"]) == [0.3, 0.3, 0.7]


def test_a_ticket_that_is_cheaper_in_two_parts_is_reported():
    plan = tariff_zones(*line_case([(0, 1, 1.0), (1, 2, 1.0), (0, 2, 3.0)]), start="given", price_only=True)
    assert "From zone 0 to 2, one costs 3, and several with a break in zone 1 cost 2." in warnings_of(plan)
    assert list(plan.changes["split"].fillna(0)) == [0, 2, 0]


def test_a_given_zone_in_two_parts_is_left_and_its_borders_are_counted():
    stops, links, fares = line_case([(0, 1, 2.0), (1, 2, 2.0), (0, 2, 3.0)])
    plan = tariff_zones(stops.assign(given=["ring", "city", "ring"]), links, fares, start="given", price_only=True)
    assert plan.objective == 0
    assert list(plan.changes["borders"]) == [1, 2, 1]
    assert list(plan.stops["part"]) == ["ringa", "city", "ringb"]
    assert "2 stops have a zone that the links do not hold together" in warnings_of(plan)
