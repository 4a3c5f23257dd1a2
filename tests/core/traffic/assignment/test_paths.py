"""Select link, drawn paths and the warm start."""

import io

import numpy as np
import pandas as pd
import pytest
from support.equilibrium import true_gap
from support.instances import ENGINES, awkward_network, log_of, two_roads

from viario import core


@pytest.fixture(scope="module")
def base(town):
    return core.assign(town.roads, town.zones, town.demand, gap=1e-9, engine="stock", save_paths=True)


@pytest.mark.parametrize("engine", ENGINES)
def test_selected_trips_and_paths_add_up_to_the_flows(town, base, engine):
    chosen = base.links.nlargest(3, "flow")
    options = {"select_links": chosen, "paths": True, "all_turns": True, "engine": engine}
    result = core.assign(town.roads, town.zones, town.demand, **options)
    links = result.links
    pairs = result.selected_trips
    paths = result.paths
    assert list(links.index[links["selected"] == 1]) == sorted(chosen.index)
    assert np.allclose(links["sel_flow"][chosen.index], links["flow"][chosen.index])
    assert (links["sel_flow"] <= links["flow"] + 1e-9).all()
    assert pairs["crossings"].sum() == pytest.approx(links["flow"][chosen.index].sum())
    assert pairs["trips"].sum() == pytest.approx(links["sel_flow"][links["connector"] == 1].sum() / 2)
    assert paths["flow"].sum() == pytest.approx(result.assigned_trips)
    assert paths["flow"] @ paths["time_min"] == pytest.approx(result.total_time)
    assert np.allclose(paths.length, paths["length_m"], rtol=1e-3)
    skims = result.skims
    assert skims["trips"] @ skims["length_m"] / 1000 == pytest.approx(result.total_distance)


def test_an_unknown_link_cannot_be_selected():
    assert core.assign(*two_roads(), select_links="17").selected_trips["trips"].tolist() == pytest.approx(
        [1000], rel=1e-4
    )
    with pytest.raises(core.InputError, match=r'not in the network \(row 2: "18"'):
        core.assign(*two_roads(), select_links="17, 18")


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("seed", range(5))
def test_a_warm_start_survives_changes_of_every_kind(engine, seed, tmp_path):
    roads, zones, demand = awkward_network(seed)
    rng = np.random.default_rng(seed)
    core.assign(roads[5:], zones, demand[3:], save_paths=True, engine="stock").saved_paths.write(tmp_path / "paths.npz")
    roads = (
        roads[rng.random(len(roads)) < 0.95]
        .sample(frac=1, random_state=1)
        .assign(capacity=lambda frame: 0.8 * frame["capacity"])
    )
    zones = zones[zones["node_id"].isin(roads["from_node"])].assign(
        through=lambda frame: frame["through"][::-1].to_numpy()
    )
    demand = demand[demand["origin"].isin(zones["zone_id"]) & demand["destination"].isin(zones["zone_id"])]
    demand = demand.assign(trips=demand["trips"] * rng.choice([0, 0.5, 2], len(demand)))
    result = core.assign(roads, zones, demand, warm_start=tmp_path / "paths.npz", gap=1e-10, engine=engine)
    assert true_gap(roads, zones, demand, result.links["flow"]) == pytest.approx(
        (0, result.unassigned_trips), abs=2e-10
    )


@pytest.mark.parametrize("engine", ENGINES)
def test_a_warm_start_on_drawn_roads_saves_iterations(town, base, engine):
    options = {"gap": 1e-9, "engine": engine, "warm_start": base.saved_paths}
    assert len(core.assign(town.roads[::-1], town.zones, town.demand, all_turns=True, **options).history) == 1
    busy = base.links.nlargest(40, "flow")
    pairs = busy.merge(busy, left_on="to_node", right_on="from_node")
    turn = pairs[pairs["link_id_x"] != pairs["link_id_y"]].iloc[0]
    turns = pd.DataFrame({"from_link": [turn["link_id_x"]], "to_link": [turn["link_id_y"]], "banned": 1})
    warm = core.assign(town.roads, town.zones, town.demand, turns=turns, **options)
    cold = core.assign(town.roads, town.zones, town.demand, turns=turns, **options | {"warm_start": None})
    assert warm.objective == pytest.approx(cold.objective, rel=1e-9)
    assert "saved paths still serve" in log_of(warm)


def rewritten(content, **changes):
    stream = io.BytesIO()
    np.savez(stream, **{**np.load(io.BytesIO(content)), **changes})
    return stream.getvalue()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda content: content[: len(content) // 2], "is damaged"),
        (lambda content: content.replace(b"\x00\x00\x00@\x8f@", b"\x00\x00\x00A\x8f@"), "is damaged"),
        (lambda _: b"origin,destination\n", "no path file"),
        (lambda content: rewritten(content, format="other"), "no path file"),
        (lambda content: rewritten(content, version=2), "a later Viario"),
        (lambda content: rewritten(content, links=np.array([0, 7], np.uint16)), "do not fit together"),
        (lambda content: rewritten(content, flow=np.array([1, None])), "is damaged"),
        (lambda content: rewritten(content, zone_names=np.array(["x", "y"])), "from another network"),
    ],
)
def test_a_damaged_or_foreign_file_is_refused(tmp_path, spoil, message):
    path = tmp_path / "paths.npz"
    saved = core.assign(*two_roads(), save_paths=True).saved_paths
    saved._replace(flow=np.array([1000.0, 1000.0])).write(path)
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(core.InputError, match=message):
        core.assign(*two_roads(), warm_start=path)


def test_a_file_of_format_1_opens(tmp_path):
    """Written out here, so that this fails if the reader ever stops understanding it."""
    names = {"link_names": ["1>2#0", "1>2#1"], "zone_names": ["1", "2"], "class_names": [""]}
    paths = {"origin": [0, 0], "destination": [1, 1], "path_class": [0, 0], "flow": [5.0, 5.0], "first": [0, 1, 2]}
    np.savez(
        tmp_path / "old.npz", format="viario paths", version=1, **names, **paths, links=np.array([0, 1], np.uint16)
    )
    assert len(core.assign(*two_roads(), warm_start=tmp_path / "old.npz", gap=1e-12).history) == 1
