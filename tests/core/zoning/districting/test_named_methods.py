"""Six zones in a row make two districts, so a plan is the place of one cut. The inertia has a hill between two valleys.

How many moves it takes at the least to cross that hill shows a method's rule of acceptance.
"""

import math

import numpy as np
import pytest
from support.districts import grid

from viario import core

VALUES = np.array([2.0, 2, 3, 0, 6, 5])
SLOPE, VALLEY, HILL, BEST = range(1, 5)  # cuts, as the number of zones in the first district
RISE = 0.01  # of the threshold after a rejection, as a share of the best objective for each zone


def inertia(cut):
    return sum(len(part) * part.var() for part in np.split(VALUES, [cut])) / (len(VALUES) * VALUES.var())


def best_cut(method, start, moves):
    """Of so many searches that one of them is all but sure to draw the quickest way."""
    zones = grid(len(VALUES), 1, value=VALUES, start=(np.arange(len(VALUES)) >= start).astype(int))
    options = {"method": method, "max_iterations": moves, "restarts": 200, "time_limit": 1e6, "engine": "stock"}
    plan = core.district(zones, variables=["value"], weights=(1, 0, 0), start="start", threads=1, **options)
    district = plan.zones["district"].to_numpy()
    cut = int((district == district[0]).sum())
    assert plan.objective == pytest.approx(inertia(cut))
    return cut


def rejections():
    """After which a threshold that starts at zero lets a move from the valley up the hill pass."""
    return math.ceil((inertia(HILL) - inertia(VALLEY)) / (RISE * inertia(VALLEY) / len(VALUES)))


def test_the_row_has_that_shape():
    assert inertia(BEST) < inertia(VALLEY) < inertia(HILL) < inertia(SLOPE)
    assert min(range(1, len(VALUES)), key=inertia) == BEST
    assert rejections() > 5


def test_old_bachelor_climbs_exactly_when_rejections_have_raised_its_threshold_enough():
    """Ricca, section 4, steps 2.1.1 and 2.1.2. After the rejections it takes a move up and a move down."""
    assert best_cut("old-bachelor", VALLEY, rejections() + 1) == VALLEY
    assert best_cut("old-bachelor", VALLEY, rejections() + 2) == BEST


def test_old_bachelor_lowers_its_threshold_after_an_improvement():
    """Step 2.1.1.1. After the move down into the valley, the same number of rejections is too few."""
    assert best_cut("old-bachelor", SLOPE, 1 + rejections() + 2) == VALLEY
    assert best_cut("old-bachelor", SLOPE, 1 + rejections() + 10) == BEST


def test_auto_can_redraw_two_districts_in_one_move():
    assert best_cut("auto", VALLEY, 1) == BEST
