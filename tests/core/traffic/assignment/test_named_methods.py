"""Each method takes its own steps. They are worked out here for one pair on parallel roads, where a path is a link.

Algorithms and equations are those of Galligari (2017).
"""

import itertools
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from support.instances import at_nodes, trips

from viario import core

FREE_MIN = np.array([10.0, 10.5, 11, 11.5, 12, 12.5, 13, 33])
CAPACITY = np.array([600.0, 650, 350, 700, 350, 450, 50, 400])  # Newton steps onto the narrow one overshoot
TRIPS = 6000.0
PASSES = 10  # in one iteration; also the least period between two searches for a path


def minutes(flow):
    return FREE_MIN * (1 + 0.15 * (flow / CAPACITY) ** 4)


def slopes(flow):
    return FREE_MIN * 0.6 * flow**3 / CAPACITY**4


def beckmann(flow):
    return FREE_MIN @ (flow + 0.03 * flow**5 / CAPACITY**4)


def all_on_the_quickest(flow):
    return TRIPS * np.eye(len(flow))[minutes(flow).argmin()]


def assignment(capacity, **options):
    roads = pd.DataFrame({"from_node": 1, "to_node": 2, "time_min": FREE_MIN, "capacity": capacity})
    return core.assign(roads, at_nodes(1, 2), trips((1, 2, TRIPS)), gap=1e-14, engine="stock", **options)


def assigned(method, iterations, **options):
    """The flows after the first loading and so many iterations."""
    return assignment(CAPACITY, method=method, max_iterations=iterations + 1, **options).links["flow"].to_numpy()


@cache
def start():
    """The equilibrium of roads that are all equally wide, which is far from that of ours.

    From empty roads, two paths would soon cost the same, and rounding would decide which of them is the dearest.
    """
    return assignment(1100.0, save_paths=True)


def newton_length(flow, direction):
    """Equation 2.13."""
    return -(minutes(flow) @ direction) / (slopes(flow) @ direction**2)


def feasible(flow, direction, length):
    giving = direction < 0
    return min(length, *(flow[giving] / -direction[giving]))


def line_search(flow, direction, length):
    """Algorithm 12: halve the step until the objective falls enough."""
    if minutes(flow) @ direction >= 0:
        return 0 * direction
    step = feasible(flow, direction, length) * direction
    while beckmann(flow + step) > beckmann(flow) - 1e-8 * step @ step:
        step /= 2
    return step


def swap(giver, taker):
    unit = np.eye(len(FREE_MIN))
    return unit[taker] - unit[giver]


def cheapest(flow, paths):
    return min(paths, key=minutes(flow).__getitem__)


def dearest_to_cheapest(flow, paths):
    return swap(max(np.flatnonzero(flow), key=minutes(flow).__getitem__), cheapest(flow, paths))


def ismo(flow, paths, _):
    """Algorithm 2: the first trial moves 1,000 trips for each minute saved."""
    direction = dearest_to_cheapest(flow, paths)
    return line_search(flow, direction, -1000 * minutes(flow) @ direction)


def ismo_acg(flow, paths, _):
    """Algorithm 3: the first trial is Newton's step."""
    direction = dearest_to_cheapest(flow, paths)
    return line_search(flow, direction, newton_length(flow, direction))


def ismo_nm(flow, paths, _, factor=1):
    """Equation 2.43: no line search."""
    direction = dearest_to_cheapest(flow, paths)
    return feasible(flow, direction, factor * newton_length(flow, direction)) * direction


def ismo_nm_a(flow, paths, number):
    """Equation 2.44: odd passes take twice the step."""
    return ismo_nm(flow, paths, number, factor=2 if number % 2 else 1)


def gp(flow, paths, _):
    """Algorithm 6: every path gives to the cheapest, and all steps are measured at the same flows."""
    taker = cheapest(flow, paths)
    directions = [swap(giver, taker) for giver in paths if giver != taker]
    return sum(line_search(flow, direction, newton_length(flow, direction)) for direction in directions)


def rgp(flow, paths, _):
    """Algorithm 7: from the paths above the mean cost to those below it."""
    excess = minutes(flow)[paths] - minutes(flow)[paths].min()
    direction = np.zeros(len(flow))
    direction[paths] = excess.mean() - excess
    return line_search(flow, direction, newton_length(flow, direction))


def igp(flow, paths, _):
    """Algorithm 8: as Algorithm 6, but each step sees the flows that the one before it left."""
    taker = cheapest(flow, paths)
    step = np.zeros(len(flow))
    for direction in (swap(giver, taker) for giver in paths if giver != taker):
        step += line_search(flow + step, direction, newton_length(flow + step, direction))
    return step


STEPS = {
    "ismo": ismo,
    "ismo-acg": ismo_acg,
    "ismo-nm": ismo_nm,
    "ismo-nm-a": ismo_nm_a,
    "gp": gp,
    "rgp": rgp,
    "igp": igp,
}


def column_generation(method, iterations, searches):
    """Algorithm 4, with a search for a new path in the given passes. Returns the flows before and after each pass."""
    course = [start().links["flow"].to_numpy()]
    paths = range(len(FREE_MIN))
    searches_again = False
    for number in range(1, PASSES * iterations + 1):
        flow = course[-1]
        paths = [path for path in paths if flow[path] > 0]
        is_search = number in searches or searches_again
        if is_search and minutes(flow).argmin() not in paths:
            paths.append(minutes(flow).argmin())
        flow = flow + STEPS[method](flow, paths, number)
        course.append(np.where(flow < 1e-9, 0, flow))
        has_emptied = (course[-1] == 0)[course[-2] > 0].any()
        searches_again = method == "ismo" and is_search and has_emptied  # lines 17 and 18 of Algorithm 2
    return course


@pytest.mark.parametrize("iterations", [1, 2])
@pytest.mark.parametrize("method", STEPS)
def test_a_thesis_method_takes_the_steps_of_its_algorithm(method, iterations):
    expected = column_generation(method, iterations, searches=[1, 11])[-1]
    assert assigned(method, iterations, warm_start=start().saved_paths) == pytest.approx(expected, abs=1e-3)


def test_these_roads_tell_the_thesis_methods_apart():
    flows = [column_generation(method, 1, searches=[1])[-1] for method in STEPS]
    assert min(np.abs(a - b).max() for a, b in itertools.combinations(flows, 2)) > 1


def test_ismo_acg_waits_twice_as_long_after_a_search_that_did_not_pay():
    """Lines 17 to 22 of Algorithm 3. The last road is the quickest by pass 21, but is found only in pass 31."""
    course = column_generation("ismo-acg", 4, searches=[1, 11, 31])

    def decrease(number):
        """Equation 2.42."""
        flow = course[number - 1]
        step = course[number] - flow
        return -minutes(flow) @ step - slopes(flow) @ step**2 / 2

    assert decrease(11) < decrease(10)
    assert minutes(course[20]).argmin() == len(FREE_MIN) - 1
    assert course[30][-1] == 0 < course[40][-1]
    for iterations in (3, 4):
        flow = assigned("ismo-acg", iterations, warm_start=start().saved_paths)
        assert flow == pytest.approx(course[PASSES * iterations], abs=1e-3)


def test_frank_wolfe_goes_to_the_least_objective_along_biconjugate_directions():
    """Mitradjieva and Lindberg (2013): each target is a blend of the all-or-nothing flows and the last two."""

    def slope_at(share, flow, direction):
        return minutes(flow + share * direction) @ direction

    flow = all_on_the_quickest(np.zeros(len(FREE_MIN)))
    last = older = flow
    share = mu = nu = 0
    weights = []
    for done in range(12):
        plain = all_on_the_quickest(flow)
        if done >= 2:
            curved = slopes(flow) * (share * last + (1 - share) * older - flow)
            mu = max(-curved @ (plain - flow) / (curved @ (older - last)), 0)
        if done >= 1:
            curved = slopes(flow) * (last - flow)
            nu = max(-curved @ (plain - flow) / (curved @ (last - flow)) + mu * share / (1 - share), 0)
        target = (plain + nu * last + mu * older) / (1 + nu + mu)
        share = brentq(slope_at, 0, 1, args=(flow, target - flow))
        flow = flow + share * (target - flow)
        older = last
        last = target
        weights.append(min(mu, nu))
        assert assigned("frank-wolfe", done + 1) == pytest.approx(flow, abs=1)
    assert max(weights) > 0.01


def test_all_or_nothing_ignores_congestion_however_many_iterations_it_may_take():
    assert assigned("all-or-nothing", 5).tolist() == [TRIPS, 0, 0, 0, 0, 0, 0, 0]


def test_auto_equilibrates_the_paths_of_all_pairs_together():
    """Two pairs have a wide road each, and share a narrow one. Methods that take one pair at a time creep here.

    Costs are linear, so the equilibrium solves two equations: each pair's two paths take equally long.
    """
    roads = pd.DataFrame(
        [(1, 3, 1, 1000), (2, 3, 1, 1000), (3, 4, 1, 1), (1, 4, 10, 1000), (2, 4, 10, 3000)],
        columns=["from_node", "to_node", "time_min", "capacity"],
    ).assign(link_id=range(5), alpha=1, beta=1)
    demand = trips((1, 4, 1000), (2, 4, 2990))
    wide_slopes = np.array([10 / 1000, 10 / 3000])
    sharing = np.linalg.solve(1 + np.diag(1 / 1000 + wide_slopes), 10 - 2 + wide_slopes * demand["trips"])

    options = {"method": "auto", "max_iterations": 6, "gap": 1e-12, "select_links": [2], "engine": "stock"}
    result = core.assign(roads, at_nodes(1, 2, 4), demand, **options)
    assert result.selected_trips["trips"].to_numpy() == pytest.approx(sharing, abs=1e-3)
