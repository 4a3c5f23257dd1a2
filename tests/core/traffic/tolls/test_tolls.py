"""Capacity tolls against Ferrari's conditions: an equilibrium, within the limits, with tolls only where they bind."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog
from support.equilibrium import true_gap
from support.instances import ENGINES, Recorder, at_nodes, awkward_network, log_of, trips, two_roads, warnings_of

from viario import core

ROADS, ZONES, DEMAND = two_roads()


def limits(**columns):
    return pd.DataFrame(columns)


def tolls(table, roads=ROADS, zones=ZONES, demand=DEMAND, **options):
    return core.capacity_tolls(roads, zones, demand, table, **{"gap": 1e-9, **options})


@pytest.mark.parametrize("engine", ENGINES)
def test_ferraris_link_carries_1000_at_a_toll_of_10(engine):
    """A cost of 10 + f / 100 meets a willingness to pay of 40 - f / 100: the trips not made of 4,000 pay e / 100."""
    roads = ROADS.assign(time_min=[10, 1e-9], capacity=[1000, 1e-7])
    result = tolls(limits(link_id=[17], limit=1000), roads, demand=trips((1, 2, 4000)), engine=engine)
    assert result.converged
    assert result.limits[["before", "after", "toll"]].iloc[0].tolist() == pytest.approx([1500, 1000, 10])
    assert result.revenue == pytest.approx(10_000)
    assert "toll weight" not in warnings_of(result)


def test_elastic_demand_is_priced_off_and_money_follows_the_value_of_time():
    result = tolls(limits(link_id=[17]), ROADS[:1], demand=trips((1, 2, 4000)), elasticity=0.05, value_of_time=12)
    minutes = np.log(4) / 0.05 - 20
    assert result.links[["flow", "toll_min", "toll"]].iloc[0].tolist() == pytest.approx([1000, minutes, minutes / 5])
    assert result.trips_priced_off == pytest.approx(result.limits["before"][0] - 1000)
    assert result.assignment.skims["toll"][0] == pytest.approx(minutes / 5)
    assert "100% of the capacity" in warnings_of(result)


def test_a_limit_that_holds_anyway_has_no_toll():
    result = tolls(limits(link_id=[17, 212]), capacity_share=1.2)
    assert result.limits["limit"].tolist() == [1200, 3600]
    assert (result.revenue, result.trips_priced_off, result.converged) == (0, 0, True)
    assert "without a toll" in log_of(result)


@pytest.mark.parametrize(("roads", "limit", "toll"), [(ROADS.assign(alpha=0), 700, 5), (ROADS, 0, 15)])
def test_roads_of_constant_cost_and_limits_of_zero(roads, limit, toll):
    result = tolls(limits(link_id=[17], limit=limit), roads)
    assert result.limits[["after", "toll"]].iloc[0].tolist() == pytest.approx([limit, toll], abs=1e-3)


def test_a_group_weighed_by_length_charges_by_the_kilometre():
    """With x on the short road: 2 x + 3 * 5 (2000 - x) = 14,400, and 10 + x / 100 + 2 p = 25 - x / 200 + 15 p."""
    table = limits(link_id=[17, 212], group="air", weight=[None, 3], limit=[14_400, None])
    result = tolls(table, ROADS.assign(length_m=[2000, 5000]), by_length=True)
    assert result.links["flow"].tolist() == pytest.approx([1200, 800])
    assert result.links["new_toll"].tolist() == pytest.approx([6 / 13, 45 / 13])


def min_share(roads, zones, demand, weights, bound):
    """By linear programming, the least multiple of the limits that some flows keep within."""
    nodes = np.unique(roads[["from_node", "to_node"]])
    node = zones["node_id"].to_numpy()
    tail, head = (roads[end].to_numpy() for end in ("from_node", "to_node"))
    incidence = 1.0 * (nodes[:, None] == head) - (nodes[:, None] == tail)
    origins = demand["origin"].unique()
    gains = []
    bounds = []
    for origin in origins:
        pairs = demand[demand["origin"] == origin]
        gains += list(
            (nodes[:, None] == node[pairs["destination"]]) @ pairs["trips"]
            - (nodes == node[origin]) * pairs["trips"].sum()
        )
        barred = np.isin(tail, node[~zones["through"]]) & (tail != node[origin])
        bounds += [(0, 0 if closed else None) for closed in barred]
    balance = np.pad(np.kron(np.eye(len(origins)), incidence), ((0, 0), (0, 1)))
    uses = np.column_stack([np.tile(weights, len(origins)), -bound])
    return linprog(np.append(np.zeros(len(bounds)), 1), uses, 0 * bound, balance, gains, [*bounds, (0, None)]).fun


def random_case(seed):
    """Four busy links, and two groups that overlap them and each other, all cut by up to a fifth."""
    roads, zones, demand = awkward_network(seed)
    rng = np.random.default_rng(seed)
    roads = roads.assign(link_id=roads.index, time_min=roads["time_min"] + 0.5, beta=roads["beta"].clip(1, 4))
    base = core.assign(roads, zones, demand[demand["origin"] < 6])
    flow = base.links.sort_values("link_id")["flow"].to_numpy()
    weights = np.zeros((6, len(roads)))
    busy = np.argsort(-flow)[:12]
    for group in range(2):
        weights[group, rng.choice(busy, 5, replace=False)] = rng.uniform(0.5, 2, 5)
    weights[np.arange(2, 6), rng.choice(busy, 4, replace=False)] = 1
    bound = weights @ flow * rng.uniform(0.8, 1.15, 6) + 1
    limit, link = np.nonzero(weights)
    table = limits(
        link_id=link, weight=weights[limit, link], limit=bound[limit], group=np.where(limit < 2, limit, np.nan)
    )
    return roads, zones, base.skims[["origin", "destination", "trips"]], table, weights, bound


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("seed", [0, 1, 2, 5, 6])
def test_random_limits_are_met_with_complementary_tolls_or_else_cannot_be(seed, engine):
    roads, zones, demand, table, weights, bound = random_case(seed)
    if min_share(roads, zones, demand, weights, bound) > 1:
        with pytest.raises(core.InputError, match="cannot be met"):
            tolls(table, roads, zones, demand, gap=1e-7, engine=engine)
        return
    result = tolls(table, roads, zones, demand, gap=1e-7, engine=engine)
    links = result.links.sort_values("link_id")
    price = result.limits["toll"].to_numpy()
    flow = links["flow"].to_numpy()
    toll = links["toll"].to_numpy()
    assert result.converged
    assert toll == pytest.approx(price @ weights)
    assert (weights @ flow <= bound * (1 + 1e-6)).all()
    assert (weights @ flow)[price > 0] == pytest.approx(bound[price > 0], rel=1e-6)
    time = roads["time_min"] + toll
    assert (
        true_gap(roads.assign(time_min=time, alpha=roads["alpha"] * roads["time_min"] / time), zones, demand, flow)[0]
        <= 1e-7
    )


@pytest.mark.parametrize("seed", [0, 1, 6])
def test_elastic_demand_meets_any_limits(seed):
    roads, zones, demand, table, weights, bound = random_case(seed)
    result = tolls(table.assign(limit=table["limit"] / 2), roads, zones, demand, elasticity=0.03, gap=1e-7)
    skims = result.assignment.skims
    assert result.converged
    assert (weights @ result.links.sort_values("link_id")["flow"] <= bound / 2 * (1 + 1e-6)).all()
    assert skims["trips"].tolist() == pytest.approx((demand["trips"] * np.exp(-0.03 * skims["cost"])).tolist(), 1e-3)


def test_assign_gives_the_same_flows_with_the_tolls_also_with_classes_turns_and_old_tolls(town):
    roads = town.roads.assign(toll=0.01)
    demand = town.demand.assign(car=0.8 * town.demand["trips"], van=0.1 * town.demand["trips"]).query("origin <= 5")
    classes = pd.DataFrame({"class": ["car", "van"], "pce": [1, 2], "value_of_time": [None, 40]})
    options = {"classes": classes, "network": core.NetworkSettings(u_turns=False), "gap": 1e-7, "engine": "stock"}
    base = core.assign(roads, town.zones, demand, toll_weight=4, **options).links
    busy = base[base["connector"] == 0].nlargest(2, "pce")
    result = tolls(busy.assign(limit=0.8 * busy["pce"]), roads, town.zones, demand, value_of_time=15, **options)
    options["classes"] = classes.assign(toll_field=["toll_car", "toll_van"])
    again = core.assign(result.links, town.zones, demand, toll_weight=4, **options).links
    assert again["pce"][busy.index].tolist() == pytest.approx((0.8 * busy["pce"]).tolist(), rel=1e-3)
    paid = sum(result.links[f"flow_{name}"] @ (result.links[f"toll_{name}"] - base["toll"]) for name in ("car", "van"))
    assert result.revenue == pytest.approx(paid)


def test_only_the_limits_at_fault_are_named():
    roads = pd.concat([ROADS, ROADS.assign(link_id=[5, 6], from_node=2, to_node=3)], ignore_index=True)
    with pytest.raises(core.InputError, match="2 limits cannot be met together") as error:
        tolls(limits(link_id=[17, 212, 5], limit=[900, 1090, 100]), roads, at_nodes(1, 3), trips((1, 3, 2000)))
    assert "link 17 from node 1 to 2: 900; link 212" in str(error.value)


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (limits(link_id=[17, 212], group="g", limit=1500), {}, 'group "g": 1,500.*need 2,000'),
        (limits(link_id=[17], limit=50), {"roads": ROADS.assign(preload=80)}, "preload alone.*80 against 50"),
        (limits(link_id=[99], limit=5), {}, "not in the network.*99"),
        (limits(link_id=[17], limit=-5), {}, "negative.*-5"),
        (limits(link_id=[17], limit="many"), {}, "not a number"),
        (limits(link_id=[], limit=[]), {}, "no rows"),
        (limits(link_id=[17]), {"roads": ROADS.assign(alpha=0, capacity=None)}, "without a capacity"),
        (limits(link_id=[17, 212], group="g", limit=[5, 6]), {}, "another limit.*row 2"),
        (limits(link_id=[17, 17], group="g", weight=[1, 2]), {}, "another weight"),
        (limits(link_id=[17], group="g", weight=0), {}, "weight of zero"),
        (limits(link_id=[17], group="g"), {"by_length": True}, "no length"),
        (limits(link_id=[17]), {"by_length": True}, "there is none"),
        (limits(link_id=[17]), {"value_of_time": 0}, "value of time is 0"),
    ],
)
def test_bad_input_is_named(table, options, words):
    with pytest.raises(core.InputError, match=words):
        tolls(table, **options)


def test_a_search_that_is_cut_short_says_so():
    result = tolls(limits(link_id=[17], limit=500), max_iterations=2)
    assert not result.converged
    assert "still missed" in warnings_of(result)


def test_no_trips_need_no_tolls():
    assert tolls(limits(link_id=[17], limit=5), demand=trips((1, 1, 9))).limits["after"].tolist() == [0]


def test_names_stay_text_in_the_report():
    assert "<b>" not in tolls(limits(link_id=[17], group="<b>", limit=500)).report()


def test_it_can_be_cancelled():
    with pytest.raises(core.Cancelled):
        tolls(limits(link_id=[17], limit=500), monitor=Recorder(cancel_at=60))
