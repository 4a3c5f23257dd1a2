import pandas as pd
import pytest

from viario.core import InputError, Monitor
from viario.core.common.tables.table import Table
from viario.core.network.link_references import find_links

# Road 7 is two-way in two stretches, 8 and 9 are one-way and parallel, and the last link is a connector.
LINKS = pd.DataFrame(
    [(7, 1, 2, 0), (7, 2, 1, 1), (7, 2, 3, 0), (7, 3, 2, 1), (8, 3, 4, 0), (9, 3, 4, 0), (None, 5, 1, 0)],
    columns=["link_id", "from_node", "to_node", "reversed"],
)


def found(frame, links=LINKS):
    return [part.tolist() for part in find_links(Table(frame, "Selection", "row", {}, Monitor()), links)]


@pytest.mark.parametrize(
    ("row", "links"),
    [
        ({"link_id": " 7"}, [0, 1, 2, 3]),
        ({"link_id": 7.0, "direction": "Backward"}, [1, 3]),
        ({"link_id": 8, "direction": "both"}, [4]),
        ({"from_node": 2, "to_node": 1}, [1]),
        ({"from_node": 2, "to_node": 1, "direction": "both"}, [0, 1]),
        ({"from_node": 2, "to_node": 1, "direction": "backward"}, [0]),
        ({"from_node": "3", "to_node": 4}, [4, 5]),
        ({"link_id": 9, "from_node": 3, "to_node": 4}, [5]),
    ],
)
def test_a_row_names_its_links(row, links):
    assert found(pd.DataFrame([row]))[1] == links


def test_features_copied_from_the_flows_name_themselves():
    assert found(LINKS.assign(direction="forward")) == [list(range(7))] * 2


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"link_id": 70}, r"not in the network \(row 1: 70\)"),
        ({"from_node": 4, "to_node": 3}, 'row 1: "4 to 3"'),
        ({"from_node": 4, "to_node": None}, "only one"),
        ({"link_id": 7, "from_node": 3, "to_node": 4}, "does not join its nodes"),
        ({"link_id": 8, "direction": "backward"}, "not open"),
        ({"link_id": 8, "direction": "up"}, 'row 1: "up"'),
        ({"street": 8}, "no link is named"),
    ],
)
def test_a_row_that_names_no_link_is_an_error(row, message):
    with pytest.raises(InputError, match=message):
        found(pd.DataFrame([row]))


def test_forward_is_refused_where_each_direction_is_drawn_on_its_own():
    with pytest.raises(InputError, match="drawn both ways"):
        found(pd.DataFrame([{"link_id": 7, "direction": "forward"}]), LINKS.assign(reversed=0))
