import numpy as np
import pandas as pd

from viario.core.common.monitor import Silent
from viario.core.network.closures import without_closed_roads

ROADS = pd.DataFrame({"from_node": [1, 1, 2, 2], "to_node": [2, 2, 3, 3], "time_min": 1.0})
TURNS = pd.DataFrame({"from_link": [1, 2], "to_link": [3, 3], "banned": 1})
FIRST = np.array([True, False, False, False])


def test_roads_without_ids_keep_their_row_numbers_and_their_turns():
    roads, turns = without_closed_roads(ROADS, TURNS, FIRST, {}, Silent())
    assert roads["link_id"].tolist() == [2, 3, 4]
    assert turns["from_link"].tolist() == [2]
    assert "link_id" not in ROADS


def test_no_turn_table_is_left_if_all_its_rules_were_for_closed_roads():
    assert without_closed_roads(ROADS, TURNS[:1], FIRST, {}, Silent())[1] is None


def test_a_rule_stays_while_a_road_with_its_id_is_open():
    roads, turns = without_closed_roads(ROADS.assign(way=[1, 1, 2, 3]), TURNS, FIRST, {"link_id": "way"}, Silent())
    assert "link_id" not in roads
    assert len(turns) == 2
