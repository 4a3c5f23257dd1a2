"""From GMNS movements, which list what is allowed, to a turn table, which lists what is not free."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common.arrays import BoolArray, IntArray
from ...common.connectivity import have_routes
from ...common.monitor import Monitor
from ...common.tables.ids import BLANK, UNKNOWN
from ...common.tables.table import Table
from ...common.wording import amount, count, listed
from .folder import cells, needed
from .links import Arcs, Links
from .shapes import Nodes
from .uses import Uses
from .zones import Zones


class Turns(NamedTuple):
    """Every turn at the nodes that list movements. ``before`` and ``after`` are arcs."""

    frame: pd.DataFrame
    before: IntArray
    after: IntArray
    banned: BoolArray


def no_turns() -> pd.DataFrame:
    kinds = {"from_link": "int64", "to_link": "int64", "via_node": "int64", "penalty_min": "float64", "banned": "bool"}
    return pd.DataFrame({name: np.zeros(0, kind) for name, kind in kinds.items()})


def read_turns(table: Table, nodes: Nodes, links: Links, uses: Uses) -> Turns:
    columns = needed(table, "ib_link_id", "from_link"), needed(table, "ob_link_id", "to_link")
    inbound, outbound = (links.ids.find(cells(table, column)) for column in columns)
    node = nodes.ids.find(cells(table, node_column := table.find("node_id", "via_node")))
    seconds = table.numbers(table.find("penalty"))
    table.log_columns()
    for column, link in zip(columns, (inbound, outbound)):
        table.warn(link < 0, f"an {column} that is not in link.csv", "They are left out.", column)
    table.warn(node == UNKNOWN, "a node that is not in node.csv", "They are left out.", node_column)
    known = (inbound >= 0) & (outbound >= 0) & (node != UNKNOWN)
    usable = known & links.kept[np.maximum(inbound, 0)] & links.kept[np.maximum(outbound, 0)]
    table.inform(known & ~usable, "a link that is closed to cars", "They are left out.")

    arcs = links.arcs
    ending = pd.DataFrame({"from": arcs.link, "via": arcs.head, "before": np.arange(len(arcs.link))})
    starting = pd.DataFrame({"to": arcs.link, "via": arcs.tail, "after": np.arange(len(arcs.link))})
    moves = pd.DataFrame({"row": np.arange(len(table)), "from": inbound, "to": outbound, "node": node})[usable]
    moves = moves.merge(ending, on="from").merge(starting, on=["to", "via"])
    moves = moves[(moves["node"] == moves["via"]) | (moves["node"] == BLANK)]
    row = moves["row"].to_numpy()
    apart = usable & (np.bincount(row, minlength=len(table)) == 0)
    table.warn(apart, "links that do not enter and leave its node", "They are left out.")
    table.monitor.check()

    closed = uses.exclude_cars(table)
    table.inform(closed & usable & ~apart, "allowed_uses that exclude cars", "They do not allow their turn.")
    table.inform(usable & ~apart & ~closed & np.isnan(seconds), "no penalty", "They take no time.")
    allowed = moves.assign(minutes=np.nan_to_num(seconds[row]) / 60)[~closed[row]]
    least = allowed.groupby(["before", "after"], as_index=False)["minutes"].min()
    if repeats := len(allowed) - len(least):
        table.monitor.info(
            f"{table.name}: {count(repeats, 'movement repeats', 'movements repeat')} a turn, as for another lane. "
            "The smallest penalty holds."
        )
    turns = ending[ending["via"].isin(moves["via"])].merge(starting, on="via")
    turns = turns.merge(least, how="left", on=["before", "after"]).sort_values(["via", "from", "to"])
    banned, names = turns["minutes"].isna().to_numpy(), links.ids.values()
    frame = pd.DataFrame(
        {
            "from_link": names[turns["from"].to_numpy()],
            "to_link": names[turns["to"].to_numpy()],
            "via_node": nodes.ids.values()[turns["via"].to_numpy()],
            "penalty_min": turns["minutes"].fillna(0.0).to_numpy(),
            "banned": banned,
        }
    )
    u_turns = banned & (arcs.tail[turns["before"].to_numpy()] == arcs.head[turns["after"].to_numpy()])
    table.monitor.info(
        f"{table.name}: at {count(turns['via'].nunique(), 'node')}, {count(len(least), 'turn is', 'turns are')} "
        f"allowed ({(least['minutes'] > 0).sum():,} with a penalty) and the other {banned.sum():,} banned "
        f"({count(int(u_turns.sum()), 'U-turn')}). At all other nodes every turn is free."
    )
    return Turns(frame, turns["before"].to_numpy(), turns["after"].to_numpy(), banned)


def warn_of_lost_trips(arcs: Arcs, zones: Zones, turns: Turns | None, log: Monitor) -> None:
    size = np.concatenate([arcs.tail, arcs.head, zones.node]).max() + 1
    origin, destination, trips = zones.demand
    start, end = zones.node[origin], zones.node[destination]
    pairs = np.flatnonzero((start != end) & (start != BLANK) & (end != BLANK))
    barred = np.bincount(zones.node[~zones.through & (zones.node != BLANK)], minlength=size) > 0
    names = zones.frame["zone_id"].to_numpy()

    def report(lost: IntArray, cause: str, remedy: str) -> None:
        if len(lost):
            examples = listed(f"{names[origin[pair]]} to {names[destination[pair]]}" for pair in lost)
            log.warn(
                f"{amount(trips[lost].sum())} trips between {count(len(lost), 'pair')} of zones have no route "
                f"{cause} ({examples}). {remedy}"
            )

    routed = _routed(arcs, zones.access, barred, None, start[pairs], end[pairs], log)
    report(pairs[~routed], "on the roads", 'Check "directed", allowed_uses and the zones\' field "through".')
    if turns is not None:
        pairs = pairs[routed]
        routed = _routed(arcs, zones.access, barred, turns, start[pairs], end[pairs], log)
        report(pairs[~routed], "once the turns apply", "Add the missing movements, or assign without the turns.")


def _routed(
    arcs: Arcs, access: IntArray, barred: BoolArray, turns: Turns | None, start: IntArray, end: IntArray, log: Monitor
) -> BoolArray:
    """Whether each pair of nodes has a route, on a graph of departures by node, arrivals by node, and arcs."""
    size, passable = len(barred), ~barred
    arc = 2 * size + np.arange(len(arcs.link))
    edges = [(arcs.tail, arc), (arc, size + arcs.head), (access[0], access[1]), (size + access[1], size + access[0])]
    if turns is not None:
        via = arcs.head[turns.before]
        legal = ~turns.banned & passable[via]
        edges.append((arc[turns.before[legal]], arc[turns.after[legal]]))
        passable[via] = False
    edges.append((size + np.flatnonzero(passable), np.flatnonzero(passable)))
    tail, head = (np.concatenate(side) for side in zip(*edges))
    return have_routes(tail, head, 2 * size + len(arc), start, size + end, log)
