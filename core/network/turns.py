"""Turn penalties and bans: from a table to movements between links, and back to a layer."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..common import roles
from ..common.arrays import BoolArray, FloatArray, IntArray, matching_pairs
from ..common.geometry.cutting import concatenate_lines, substrings
from ..common.monitor import Monitor
from ..common.tables.ids import BLANK, UNKNOWN, Ids
from ..common.tables.table import Table
from ..common.wording import count
from .network import Network, Turns
from .settings import NetworkSettings

_DRAWN_M = 15.0  # of each of a movement's two links


def read_turns(frame: pd.DataFrame | None, network: Network, settings: NetworkSettings) -> Turns:
    """The movements that are banned or have a penalty, each once. An empty table means none."""
    found = [Turns.none()]
    if frame is not None and len(frame):
        found.append(_from_table(Table(frame, "Turns", "row", {}, network.roads.monitor), network))
    if not settings.u_turns:
        found.append(_u_turn_bans(network))
    arrival, departure, penalty = map(np.concatenate, zip(*found))
    codes, same = np.unique(arrival * len(network.links) + departure, return_inverse=True)
    worst = np.zeros(len(codes))
    np.maximum.at(worst, same, penalty)
    arrival, departure = np.divmod(codes, len(network.links))
    return Turns(arrival, departure, worst)


def movements(network: Network, at_node: BoolArray) -> Turns:
    """Every way from an open link into another at the marked nodes, with its penalty."""
    tail, head, links = network.column("tail"), network.column("head"), np.flatnonzero(network.is_open)
    arriving, departing = links[at_node[head[links]]], links[at_node[tail[links]]]
    into, out_of = matching_pairs(head[arriving], tail[departing])
    arrival, departure = arriving[into], departing[out_of]
    known, size = network.turns, len(network.links)
    at = pd.Index(known.arrival * size + known.departure).get_indexer(arrival * size + departure)
    return Turns(arrival, departure, np.append(known.penalty, 0.0)[at])


def turn_layer(network: Network, turns: Turns, results: dict[str, FloatArray], monitor: Monitor) -> pd.DataFrame:
    """Movements as short lines through their junction. It is a valid turn table itself."""
    ids, banned = network.nodes.ids, np.isinf(turns.penalty)
    frame = pd.DataFrame(
        {
            "from_link": network.link_ids(turns.arrival),
            "to_link": network.link_ids(turns.departure),
            "from_node": ids[network.column("tail")[turns.arrival]],
            "via_node": ids[network.column("head")[turns.arrival]],
            "to_node": ids[network.column("head")[turns.departure]],
            **results,
            "penalty_min": np.where(banned, 0.0, turns.penalty),
            "banned": banned.astype(np.int64),
        }
    )
    links = np.column_stack([turns.arrival, turns.departure]).ravel()
    lines = network.lines.take(links)
    metres = network.ruler.lengths(lines) if network.ruler else np.full(len(links), np.nan)
    share, arrives = np.fmin(_DRAWN_M / np.maximum(metres, 1e-9), 0.4), np.arange(len(links)) % 2 == 0
    stubs = substrings(lines, np.where(arrives, 1 - share, 0), np.where(arrives, 1, share), network.ruler)
    return network.with_lines(frame, concatenate_lines(stubs, np.full(len(frame), 2)), monitor)


def _turns_back(network: Network, arrival: IntArray, departure: IntArray) -> BoolArray:
    """Whether a movement returns along the same street, which may be a second one-way road."""
    length = np.nan_to_num(network.column("length_m"))
    same_way = np.abs(length[arrival] - length[departure]) <= 0.01 * length[arrival]
    # The two halves of a roundabout are equally long too, but lie far apart.
    middle, ends = network.lines.mean_points(), network.nodes.xy[network.links[["tail", "head"]].to_numpy()[arrival]]
    apart, span = np.hypot(*(middle[arrival] - middle[departure]).T), np.hypot(*(ends[:, 0] - ends[:, 1]).T)
    same_way &= ~(apart > 0.2 * span + 1e-9)
    return same_way & (network.column("tail")[arrival] == network.column("head")[departure])


def _u_turn_bans(network: Network) -> Turns:
    arrival, departure, _ = movements(network, np.ones(len(network.nodes.ids), bool))
    back = _turns_back(network, arrival, departure)
    goes_on = np.bincount(arrival[~back & ~network.column("connector")[departure]], minlength=len(network.links)) > 0
    back &= goes_on[arrival]
    return Turns(arrival[back], departure[back], np.full(back.sum(), np.inf))


def _from_table(table: Table, network: Network) -> Turns:
    sides = (
        table.require(roles.FROM_LINK),
        table.require(roles.TO_LINK),
    )
    penalty = _penalties(table)
    roads = Ids(network.road_ids)
    rules = pd.DataFrame({side: roads.find(table.frame[column]) for side, column in zip(("in", "out"), sides)})
    rules["rule"] = np.arange(len(table))
    row = network.column("row")
    links = pd.DataFrame({"id": roads.numbers[row], "tail": network.column("tail"), "head": network.column("head")})
    links = links.assign(link=np.arange(len(links)))[links["id"] != BLANK]
    found = rules.merge(links.set_axis(["in", "from_node", "via_node", "arrival"], axis=1), on="in").merge(
        links.set_axis(["out", "via_node", "to_node", "departure"], axis=1), on=["out", "via_node"]
    )
    rule = found["rule"].to_numpy()
    fits, pinned = np.ones(len(found), bool), np.zeros(len(found), bool)
    lookup = network.nodes.lookup or Ids(pd.Series(network.nodes.ids))
    for role, *others in (roles.VIA_NODE.names, ("from_node",), ("to_node",)):
        if (column := table.find(role, *others)) is not None:
            node = lookup.find(table.frame[column])[rule]
            fits &= (node == BLANK) | (node == found[role].to_numpy())
            pinned |= (node != BLANK) & (role == "to_node")
    # From a road into itself means turning back, and not going straight on past one of its junctions.
    fits &= pinned | (found["in"] != found["out"]).to_numpy() | (found["from_node"] == found["to_node"]).to_numpy()
    table.log_columns()

    matches, matters = np.bincount(rule[fits], minlength=len(table)), penalty > 0
    unknown = [(rules[side] == UNKNOWN).to_numpy() for side in ("in", "out")]
    if matters.any() and not matches.any():
        problem = "no matching movement on the roads"
        table.reject(matters, problem, "Check that these are the roads' link ids and node ids.", sides[0])
    for rows, column in zip((unknown[0], unknown[1] & ~unknown[0]), sides):
        table.warn(matters & rows, f'an id in "{column}" that no road has', "They are ignored.", column)
    impossible = matters & (matches == 0) & ~unknown[0] & ~unknown[1]
    table.warn(impossible, "links that do not meet there in that direction", "They are ignored.")
    table.warn(
        matters & (matches > 1),
        "links that meet in more than one way",
        'They apply to each. The fields "via_node", "from_node" and "to_node" narrow that down.',
    )
    found = found[fits & matters[rule]]
    turns = Turns(found["arrival"].to_numpy(), found["departure"].to_numpy(), penalty[found["rule"].to_numpy()])
    repeated = found["rule"][found.duplicated(["arrival", "departure"])]
    table.inform(np.isin(rules["rule"], repeated), "the movement of an earlier one", "The stricter one holds.")
    bans = int(np.isinf(turns.penalty).sum())
    table.monitor.info(f"{table.name}: {count(bans, 'ban')} and {count(len(found) - bans, 'penalty', 'penalties')}.")
    return turns


def _penalties(table: Table) -> FloatArray:
    """By row, in minutes; infinite for a ban."""
    minutes, seconds, ban = (
        table.find(roles.TURN_PENALTY.in_unit("min")),
        table.find(roles.TURN_PENALTY.in_unit("s")),
        table.find(roles.TURN_BAN),
    )
    if minutes is None and seconds is None:
        if (unitless := table.peek(roles.TURN_PENALTY.in_unit(None))) is not None:
            table.fail(f'the field "{unitless}" states no unit. Name it "penalty_min" or "penalty_s".')
        if ban is None:
            table.monitor.warn(f'{table.name}: there is no field "banned" or "penalty_min", so every row is a ban.')
            return np.full(len(table), np.inf)
    penalty = np.fmax(table.numbers(minutes, infinite=True), table.numbers(seconds, infinite=True) / 60)
    return np.where(table.flags(ban), np.inf, np.nan_to_num(penalty, posinf=np.inf))
