import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from support.design import grid_town
from support.instances import ENGINES, at_nodes, layer, line, point, trips, warnings_of

from viario.core import InputError, SignalSettings, signal_timing
from viario.core.traffic.street_design.timing import signal_delay


def crossroads(east, north, **columns):
    """Four arms of 500 m and 7 m, with through traffic from the west and from the south."""
    ends = [(-500, 20), (500, -20), (30, -500), (-30, 500)]
    columns = {"from_node": [1, 2, 3, 4], "to_node": 9, "direction": "both", "speed_kmh": 50, "width_m": 7.0, **columns}
    return (
        layer([line(end, (0, 0)) for end in ends], **columns),
        at_nodes(1, 2, 3, 4),
        trips((1, 2, east), (3, 4, north)),
    )


def test_the_guides_delays():
    flows = np.array([0, 450, 720, 900, 1080])
    settings = SignalSettings(delay_model="berka-boyce")
    assert signal_delay(flows, 1800, 45, 90, settings) == pytest.approx([11.25, 15, 24.396, 52.5, 124.815], abs=1e-3)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_crossroads_by_hand(engine):
    result = signal_timing(*crossroads(600, 300), engine=engine)
    saturation_flow = 0.9 * 525 * 3.5
    signal = result.signals.iloc[0]
    green = np.array([82 / 3, 82 * 2 / 3])
    assert (signal["node_id"], signal["cycle_s"], signal["los"]) == (9, 90, "B")
    assert [signal["green_1_s"], signal["green_2_s"]] == pytest.approx(green)
    flow = np.array([300, 600])
    share = green / 90
    x = flow / (share * saturation_flow)
    delay = 45 * (1 - share) ** 2 / (1 - flow / saturation_flow) + 225 * (
        x - 1 + np.sqrt((x - 1) ** 2 + 14400 * x / (900 * share * saturation_flow))
    )
    assert signal["delay_s"] == pytest.approx(delay @ flow / 900)
    assert result.total_time == pytest.approx(900 * 60 / (28 + 2.5 * 3.5) + delay @ flow / 60, rel=2e-3)


def test_websters_cycle_and_the_least_green():
    settings = SignalSettings(cycle_rule="webster")
    saturation_flow = 0.9 * 525 * 3.5
    signals = [
        signal_timing(*crossroads(*flows), settings=settings).signals.iloc[0]
        for flows in ((600, 300), (1500, 1), (1500, 900))
    ]
    assert signals[0]["cycle_s"] == pytest.approx(17 / (1 - 900 / saturation_flow))
    assert signals[1]["green_1_s"] == 7
    assert (signals[2]["cycle_s"], signals[2]["los"]) == (120, "F")


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("seed", range(3))
def test_the_flows_are_the_logit_loading_of_their_own_delays(engine, seed):
    roads, zones, demand = grid_town(3, 3, seed, 3000 * (seed + 1))
    result = signal_timing(roads, zones, demand, gap=1e-9, engine=engine)
    graph = nx.DiGraph()
    loaded = {}
    for link in result.flows.itertuples():
        graph.add_edge(link.from_node, link.to_node, free=link.time_min, cost=link.loaded_min)
        loaded[link.from_node, link.to_node] = 0.0
    for origin, destination, number in demand.itertuples(index=False):
        far = nx.single_source_dijkstra_path_length(graph, origin, weight="free")
        paths = [
            path
            for path in nx.all_simple_paths(graph, origin, destination)
            if (np.diff([far[n] for n in path]) > 0).all()
        ]
        weights = np.exp([-0.5 * nx.path_weight(graph, path, "cost") for path in paths])
        for path, share in zip(paths, weights / weights.sum()):
            for step in itertools.zip_longest(path[:-1], path[1:]):
                loaded[step] += number * share
    assert result.converged
    assert result.flows["flow"].tolist() == pytest.approx(list(loaded.values()), abs=1e-4)
    critical = (
        (result.flows["flow"] / (0.9 * 525 * result.flows["width_m"] / 2))
        .groupby([result.flows["to_node"], result.flows["phase"]])
        .max()
    )
    for signal in result.signals.itertuples():
        first, second = critical[signal.node_id] + 1e-12
        assert signal.green_1_s == pytest.approx(np.clip(82 * first / (first + second), 7, 75))


def test_signals_stand_where_their_points_are():
    points = layer([point(10, 10), point(-300, 12), point(5, 5)], kind=["signals", "signals", "crossing"])
    assert len(signal_timing(*crossroads(600, 300), points).signals) == 1
    none = signal_timing(*crossroads(600, 300), points[1:])
    assert not none.flows["delay_s"].any()
    assert "1 signal has no junction of three or more streets within 40 m" in warnings_of(none)


def test_missing_widths_need_lanes_or_a_default():
    inputs = crossroads(600, 300, width_m=[7, None, 7, 7])
    with pytest.raises(InputError, match=r"1 link has no width \(row 2\).*set a lane width"):
        signal_timing(*inputs)
    assumed = signal_timing(*inputs, settings=SignalSettings(lane_width=3.5))
    assert assumed.total_time == pytest.approx(signal_timing(*crossroads(600, 300)).total_time)
    assert "3.25 m a lane" in warnings_of(signal_timing(*crossroads(600, 300, width_m=None, lanes=1)))
    with pytest.raises(InputError, match="Give the roads a geometry"):
        signal_timing(pd.DataFrame(inputs[0].drop(columns="geometry")).assign(length_m=500), *inputs[1:])


def test_overloaded_signals_are_named():
    assert "more traffic than the greens" in warnings_of(signal_timing(*crossroads(2000, 2000)))
    assert "more traffic than the greens" not in warnings_of(signal_timing(*crossroads(200, 200)))


def test_widths_in_centimetres_are_refused():
    roads, *rest = crossroads(200, 200)
    with pytest.raises(InputError, match="a width of over 50 m"):
        signal_timing(roads.assign(width_m=700), *rest)
