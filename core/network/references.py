"""Finding the directed links that the rows of a user's table name."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..common import roles
from ..common.arrays import BoolArray, IntArray, matching_pairs
from ..common.tables.ids import BLANK, UNKNOWN, Ids
from ..common.tables.table import Table
from .network import Network
from .stretches import node_columns

# "closed" is what a feature copied from a layer of links may say.
DIRECTIONS = {
    **dict.fromkeys(("", "closed"), ""),
    **dict.fromkeys(("forward", "forwards", "ab", "ft"), "forward"),
    **dict.fromkeys(("backward", "backwards", "reverse", "ba", "tf"), "backward"),
    **dict.fromkeys(("both", "two-way", "twoway"), "both"),
}


def link_frame(net: Network) -> pd.DataFrame:
    """The columns of a layer of links by which they are found."""
    return pd.DataFrame(
        {
            "link_id": net.link_ids(),
            "from_node": net.nodes.ids[net.column("tail")],
            "to_node": net.nodes.ids[net.column("head")],
            "reversed": net.column("reversed").astype(np.int64),
        }
    )


def find_links(table: Table, links: pd.DataFrame) -> tuple[IntArray, IntArray]:
    """Pairs of a row of the table and a position in ``links``, in rising order. Every row has at least one.

    A ``link_id`` alone names all stretches of a road in both directions, and ``from_node`` with ``to_node`` the
    links from the one to the other. A ``direction`` is relative to the row's nodes, or without them to the road
    as drawn, so features copied from the roads or from the flows name themselves.
    """
    column = table.find(roles.LINK_DIRECTION)
    direction = table.words(column).map(DIRECTIONS)
    table.reject(direction.isna().to_numpy(), "an unknown direction", "Write forward, backward or both.", column)
    row, link = named_links(table, links, direction.to_numpy(object))
    if not len(row):
        table.fail('no link is named. Fill a field "link_id", or the fields "from_node" and "to_node".')
    table.reject(~has_pair(table, row), "no link", 'Fill the field "link_id", or "from_node" and "to_node".')
    return row, link


def named_links(table: Table, links: pd.DataFrame, direction: np.ndarray) -> tuple[IntArray, IntArray]:
    """Like ``find_links``, given each row's value of ``DIRECTIONS``. A row that names nothing has no pair."""
    roads, (nodes, tail, head) = Ids(links["link_id"]), link_ends(links)
    column, ends = table.find(roles.LINK_ID), node_columns(table)
    road = _known(table, column, roads, "link")
    start, end = (_known(table, name, nodes, "node") for name in ends or (None, None))
    table.reject((start == BLANK) != (end == BLANK), "only one of its two nodes", "Give both, or neither.")
    by_nodes = start != BLANK

    found, size = [], len(nodes)
    for first, last, wanted in ((start, end, ("", "forward", "both")), (end, start, ("backward", "both"))):
        rows = np.flatnonzero(by_nodes & np.isin(direction, wanted))
        at, link = matching_pairs(first[rows] * size + last[rows], tail * size + head)
        found.append((rows[at], link))
    row, link = map(np.concatenate, zip(*found))
    if ends is not None:
        table.use(ends[0], "from_node")
        table.use(ends[1], "to_node")
        if (lost := by_nodes & ~has_pair(table, row)).any():
            pairs = table.frame[ends[0]].astype(str) + " to " + table.frame[ends[1]].astype(str)
            spelt = Table(pairs.to_frame("nodes"), table.name, table.noun, {}, table.monitor)
            spelt.reject(lost, "nodes that no link joins in that direction", "Check the ids and their order.", "nodes")
    agrees = (road[row] == BLANK) | (road[row] == roads.numbers[link])
    row, link = row[agrees], link[agrees]
    table.reject(
        by_nodes & ~has_pair(table, row), "a link that does not join its nodes", "Correct or clear the id.", column
    )

    rows = np.flatnonzero(~by_nodes & (road != BLANK))
    at, whole = matching_pairs(road[rows], roads.numbers)
    more = in_direction(table, links, rows[at], whole, direction, column)
    row, link = np.divmod(np.unique(np.append(row, more[0]) * len(links) + np.append(link, more[1])), len(links))
    return row, link


def in_direction(
    table: Table, links: pd.DataFrame, row: IntArray, link: IntArray, direction: np.ndarray, column: str | None
) -> tuple[IntArray, IntArray]:
    """Those of the pairs that run in their row's direction. Messages show the value in ``column``."""
    backward, wanted = links["reversed"].to_numpy(bool)[link], direction[row]
    kept = wanted != np.where(backward, "forward", "backward")
    # Where each direction is a road of its own, as in a built network, both are drawn forward.
    pairs = pd.DataFrame({"row": row, "backward": backward})
    _, tail, head = link_ends(links.iloc[link])
    pairs = pairs.assign(low=np.minimum(tail, head), high=np.maximum(tail, head))
    twice = pairs.duplicated().to_numpy() & ~pairs.assign(tail=tail).duplicated().to_numpy()
    table.reject(
        has_pair(table, row[twice & np.isin(wanted, ("forward", "backward"))]),
        "a direction on a road that is drawn both ways",
        'Name the link by "from_node" and "to_node".',
        column,
    )
    table.reject(
        has_pair(table, row) & ~has_pair(table, row[kept]),
        "a direction in which its road is not open",
        "Correct the direction, which is relative to the road as drawn.",
        column,
    )
    return row[kept], link[kept]


def link_ends(links: pd.DataFrame) -> tuple[Ids, IntArray, IntArray]:
    """The node ids, and by link the numbers of its tail and head."""
    nodes = Ids(links["from_node"])
    return nodes, nodes.numbers, nodes.add(links["to_node"])


def has_pair(table: Table, row: IntArray) -> BoolArray:
    return np.bincount(row, minlength=len(table)) > 0


def _known(table: Table, column: str | None, ids: Ids, noun: str) -> IntArray:
    if column is None:
        return np.full(len(table), BLANK)
    numbers = ids.find(table.frame[column])
    table.reject(
        numbers == UNKNOWN,
        f'a {noun} in the field "{column}" that is not in the network',
        "Use the ids that the flows or the built network show.",
        column,
    )
    return numbers
