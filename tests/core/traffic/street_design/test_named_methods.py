"""Each method's first descent, read from its history against the totals of all layouts.

The two descents are those of Gallo, D'Acierno and Montella (2010), section 3.
"""

import numpy as np
import pytest
from support.design import Layouts, all_totals, seven_streets

from viario import core

TODAY = ("both",) * 7
PRECISION = 1e-4  # of a total during the search


def records(method, layouts, seed):
    """The totals that were the best so far, from today's on, in a search that tries so many layouts."""
    options = {"cost_model": "bpr", "method": method, "max_iterations": layouts, "seed": seed, "engine": "stock"}
    return core.design_network(*seven_streets(), time_limit=1e6, **options).history["total_time"].tolist()


def neighbours(layout):
    """The connected layouts that differ in one street."""
    return {other for other in all_totals("bpr") if sum(a != b for a, b in zip(layout, other)) == 1}


def with_total(total, layouts):
    totals = all_totals("bpr")
    nearest = min(layouts, key=lambda layout: abs(totals[layout] - total))
    assert totals[nearest] == pytest.approx(total, rel=PRECISION)
    return nearest


@pytest.mark.parametrize("seed", range(3))
def test_steepest_descent_tries_all_neighbours_and_then_moves_to_the_best(seed):
    totals = all_totals("bpr")
    layout = TODAY
    tried = set()
    for _ in range(2):
        tried |= neighbours(layout)
        layout = min(neighbours(layout), key=totals.get)
        assert records("steepest-descent", len(tried), seed)[-1] == pytest.approx(totals[layout], rel=PRECISION)


def test_random_descent_moves_to_the_first_better_neighbour_that_it_draws():
    totals = all_totals("bpr")
    descents = []
    for seed in range(6):
        descent = [TODAY]
        for total in records("random-descent", len(neighbours(TODAY)), seed)[1:]:
            if min(map(totals.get, neighbours(descent[-1]))) < totals[descent[-1]]:  # else the descent is over
                descent.append(with_total(total, neighbours(descent[-1])))
        descents.append(descent)
    assert len({descent[1] for descent in descents}) > 1
    assert max(map(len, descents)) > 2


@pytest.mark.parametrize("seed", range(3))
def test_auto_first_widens_the_busy_direction_of_the_most_lopsided_street(seed):
    """A direction is the more promising, the more its vehicle-minutes exceed three times those against it."""
    roads, _, demand = seven_streets()
    flow, minutes = Layouts(roads, demand, [TODAY]).user_equilibrium()
    spent = (flow * minutes).reshape(2, -1)
    side, street = np.unravel_index((spent - 3 * spent[::-1]).argmax(), spent.shape)
    widened = (*TODAY[:street], ("forward", "backward")[side], *TODAY[street + 1 :])
    expected = [all_totals("bpr")[layout] for layout in (TODAY, widened)]
    assert records("auto", 1, seed) == pytest.approx(expected, rel=PRECISION)
