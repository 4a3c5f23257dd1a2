"""Summing a matrix to districts."""

import pandas as pd
import pytest
from support.instances import trips, warnings_of

from viario import core

ZONES = pd.DataFrame({"zone_id": [1, 2, 3, 4], "district": ["west", "west", "east", None]})
MATRIX = trips((1, 2, 5), ("2", 1, 7), (1, 3, 1.5), (2, 3, 2), (4, 1, 0))


def test_trips_are_summed_and_costs_are_not():
    summed = core.aggregate_matrix(MATRIX.assign(bus=1, time_min=9)[:4], ZONES)
    assert summed.matrix.to_numpy().tolist() == [["west", "east", 3.5, 2], ["west", "west", 12, 2]]
    assert (summed.total, summed.sparsity_before, summed.sparsity_after) == (15.5, 12 / 16, 2 / 4)
    assert '"time_min"' in warnings_of(summed)


def test_no_trip_is_lost_to_a_zone_without_a_district():
    assert core.aggregate_matrix(MATRIX, ZONES).total == 15.5
    with pytest.raises(core.InputError, match=r'no value in the field "district" \(zone_id 4\)'):
        core.aggregate_matrix(MATRIX.assign(trips=1), ZONES)
    with pytest.raises(core.InputError, match=r"matches no zone \(3\)"):
        core.aggregate_matrix(MATRIX, ZONES[:2])
