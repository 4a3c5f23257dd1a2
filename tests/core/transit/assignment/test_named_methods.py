"""Thirty passengers for a bus with twenty seats, and another bus ten minutes later: each method has its own answer.

The methods with seats are those of Carraresi, Malucelli and Pallottino (1994), section 5.
"""

import pandas as pd
import pytest
from scipy.optimize import brentq
from support.timetables import groups, timetable

from viario import core

RIDE_MIN = 20
LATER_MIN = 10


def loads(method, capacity=20):
    buses = timetable(first="A 480, B 500", second="A 490, B 510")
    stops = pd.DataFrame({"stop_id": ["A", "B"]})
    options = {"ride_weight": 1, "late_weight": 1, "crowding": 2, "crowding_power": 3, "gap": 1e-10, "engine": "stock"}
    demand = groups(("A", "B", 30, 480, None))
    return core.assign_transit(buses, stops, demand, method=method, capacity=capacity, **options).legs["load"].tolist()


def test_shortest_puts_everybody_on_the_best_journey_whatever_the_seats():
    assert loads("shortest") == [30, 0]


def test_tolerance_fills_the_seats_and_delays_only_the_overflow():
    assert loads("tolerance") == pytest.approx([20, 10])


def test_equilibrium_makes_the_crowding_of_the_first_bus_as_bad_as_the_wait_for_the_second():
    def crowding(load):
        return 2 * RIDE_MIN * (load / 20) ** 3

    first = brentq(lambda load: crowding(load) - crowding(30 - load) - LATER_MIN, 0, 30)
    assert loads("equilibrium") == pytest.approx([first, 30 - first], abs=1e-3)


def test_auto_keeps_to_the_seats_if_it_knows_them():
    assert loads("auto") == pytest.approx([20, 10])
    assert loads("auto", capacity=None) == [30, 0]
