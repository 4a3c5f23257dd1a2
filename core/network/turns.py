"""Turn penalties and bans: from a table to movements between links, and back to a layer.

A *rule* is a row of the user's table, which names two roads. A *movement* goes from one directed link into the next.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..common import roles
from ..common.arrays import BoolArray, FloatArray, IntArray, matching_pairs
from ..common.geometry.cutting import concatenate_lines, substrings
from ..common.geometry.shapes import Lines
from ..common.monitor import Monitor
from ..common.tables.ids import BLANK, UNKNOWN, Ids
from ..common.tables.table import Table
from ..common.wording import count
from .network import Network, Turns
from .settings import NetworkSettings

# How much is drawn of each of a movement's two links.
_MAX_DRAWN_M = 15.0
_MAX_DRAWN_SHARE = 0.4


def read_turns(frame: pd.DataFrame | None, network: Network, settings: NetworkSettings) -> Turns:
    """The movements that are banned or have a penalty, each once, with its highest. An empty table means none."""
    sources = [Turns.none()]
    if frame is not None and len(frame):
        table = Table(frame, "Turns", "row", {}, network.roads.monitor)
        sources.append(_from_rules(table, network))
    if not settings.u_turns:
        sources.append(_u_turn_bans(network))
    arrival, departure, penalty = map(np.concatenate, zip(*sources))
    link_count = len(network.links)
    keys, movement = np.unique(arrival * link_count + departure, return_inverse=True)
    max_penalty = np.zeros(len(keys))
    np.maximum.at(max_penalty, movement, penalty)
    arrival, departure = np.divmod(keys, link_count)
    return Turns(arrival=arrival, departure=departure, penalty=max_penalty)


def movements(network: Network, at_node: BoolArray) -> Turns:
    """Every movement between open links at the marked nodes, with its penalty."""
    tail = network.column("tail")
    head = network.column("head")
    links = np.flatnonzero(network.is_open)
    arriving = links[at_node[head[links]]]
    departing = links[at_node[tail[links]]]
    arriving_index, departing_index = matching_pairs(head[arriving], tail[departing])
    arrival = arriving[arriving_index]
    departure = departing[departing_index]

    link_count = len(network.links)
    listed_keys = pd.Index(network.turns.arrival * link_count + network.turns.departure)
    listed = listed_keys.get_indexer(arrival * link_count + departure)
    penalty = np.append(network.turns.penalty, 0.0)[listed]  # one that is not listed has the index -1
    return Turns(arrival=arrival, departure=departure, penalty=penalty)


def turn_layer(network: Network, turns: Turns, results: dict[str, FloatArray], monitor: Monitor) -> pd.DataFrame:
    """Movements as short lines through their junction. It is a valid turn table itself."""
    node_ids = network.nodes.ids
    is_banned = np.isinf(turns.penalty)
    frame = pd.DataFrame(
        {
            "from_link": network.link_ids(turns.arrival),
            "to_link": network.link_ids(turns.departure),
            "from_node": node_ids[network.column("tail")[turns.arrival]],
            "via_node": node_ids[network.column("head")[turns.arrival]],
            "to_node": node_ids[network.column("head")[turns.departure]],
            **results,
            "penalty_min": np.where(is_banned, 0.0, turns.penalty),
            "banned": is_banned.astype(np.int64),
        }
    )
    return network.with_lines(frame, _movement_lines(network, turns), monitor)


def _movement_lines(network: Network, turns: Turns) -> Lines:
    """By movement, the end of its arriving link and the start of its departing one."""
    links = np.column_stack([turns.arrival, turns.departure]).ravel()
    is_arrival = np.arange(len(links)) % 2 == 0
    lines = network.lines.take(links)
    metres = network.ruler.lengths(lines) if network.ruler else np.full(len(links), np.nan)
    share = np.fmin(_MAX_DRAWN_M / np.maximum(metres, 1e-9), _MAX_DRAWN_SHARE)
    start = np.where(is_arrival, 1 - share, 0)
    end = np.where(is_arrival, 1, share)
    halves = substrings(lines, start, end, network.ruler)
    return concatenate_lines(halves, np.full(len(turns.arrival), 2))


def _is_u_turn(network: Network, arrival: IntArray, departure: IntArray) -> BoolArray:
    """Whether a movement returns along the same street, which may be a second one-way road."""
    tail = network.column("tail")
    head = network.column("head")
    length = np.nan_to_num(network.column("length_m"))
    returns = tail[arrival] == head[departure]
    is_as_long = np.abs(length[arrival] - length[departure]) <= 0.01 * length[arrival]
    # The two halves of a roundabout are equally long too, but lie far apart.
    middle = network.lines.mean_points()
    separation = np.hypot(*(middle[arrival] - middle[departure]).T)
    chord = np.hypot(*(network.nodes.xy[tail[arrival]] - network.nodes.xy[head[arrival]]).T)
    lies_apart = separation > 0.2 * chord + 1e-9
    return returns & is_as_long & ~lies_apart


def _u_turn_bans(network: Network) -> Turns:
    """A ban on every U-turn, except at dead ends."""
    arrival, departure, _ = movements(network, np.ones(len(network.nodes.ids), bool))
    is_u_turn = _is_u_turn(network, arrival, departure)
    is_onward = ~is_u_turn & ~network.column("connector")[departure]
    has_way_on = np.bincount(arrival[is_onward], minlength=len(network.links)) > 0
    is_banned = is_u_turn & has_way_on[arrival]
    return Turns(arrival=arrival[is_banned], departure=departure[is_banned], penalty=np.full(is_banned.sum(), np.inf))


def _from_rules(table: Table, network: Network) -> Turns:
    from_column = table.require(roles.FROM_LINK)
    to_column = table.require(roles.TO_LINK)
    penalty = _rule_penalties(table)
    has_effect = penalty > 0
    road_ids = Ids(network.road_ids)
    rules = pd.DataFrame(
        {
            "from_road": road_ids.find(table.frame[from_column]),
            "to_road": road_ids.find(table.frame[to_column]),
            "rule": np.arange(len(table)),
        }
    )
    candidates = _candidate_movements(rules, road_ids, network)
    matches = candidates[_fits_nodes(table, candidates, network)]
    table.log_columns()
    match_count = np.bincount(matches["rule"].to_numpy(), minlength=len(table))
    _report_unmatched_rules(table, rules, has_effect, match_count, from_column, to_column)

    matches = matches[has_effect[matches["rule"].to_numpy()]]
    repeating_rules = matches["rule"][matches.duplicated(["arrival", "departure"])]
    table.inform(np.isin(rules["rule"], repeating_rules), "the movement of an earlier one", "The stricter one holds.")
    turns = Turns(
        arrival=matches["arrival"].to_numpy(),
        departure=matches["departure"].to_numpy(),
        penalty=penalty[matches["rule"].to_numpy()],
    )
    bans = int(np.isinf(turns.penalty).sum())
    table.monitor.info(f"{table.name}: {count(bans, 'ban')} and {count(len(matches) - bans, 'penalty', 'penalties')}.")
    return turns


def _candidate_movements(rules: pd.DataFrame, road_ids: Ids, network: Network) -> pd.DataFrame:
    """A row for each rule and each movement between its two roads, with the movement's links and three nodes."""
    links = pd.DataFrame(
        {
            "road": road_ids.numbers[network.column("row")],
            "tail": network.column("tail"),
            "head": network.column("head"),
            "link": np.arange(len(network.links)),
        }
    )
    links = links[links["road"] != BLANK]
    arrivals = links.set_axis(["from_road", "from_node", "via_node", "arrival"], axis=1)
    departures = links.set_axis(["to_road", "via_node", "to_node", "departure"], axis=1)
    return rules.merge(arrivals, on="from_road").merge(departures, on=["to_road", "via_node"])


def _fits_nodes(table: Table, candidates: pd.DataFrame, network: Network) -> BoolArray:
    """By candidate, whether it has the nodes that its rule names, if any."""
    rule = candidates["rule"].to_numpy()
    node_ids = network.nodes.lookup or Ids(pd.Series(network.nodes.ids))
    fits = np.ones(len(candidates), bool)
    names_to_node = np.zeros(len(candidates), bool)
    for role, *aliases in (roles.VIA_NODE.names, ("from_node",), ("to_node",)):
        column = table.find(role, *aliases)
        if column is None:
            continue
        node = node_ids.find(table.frame[column])[rule]
        fits &= (node == BLANK) | (node == candidates[role].to_numpy())
        if role == "to_node":
            names_to_node = node != BLANK

    # From a road into itself means turning back, and not going straight on past one of its junctions.
    changes_road = (candidates["from_road"] != candidates["to_road"]).to_numpy()
    turns_back = (candidates["from_node"] == candidates["to_node"]).to_numpy()
    return fits & (names_to_node | changes_road | turns_back)


def _report_unmatched_rules(
    table: Table, rules: pd.DataFrame, has_effect: BoolArray, match_count: IntArray, from_column: str, to_column: str
) -> None:
    """Name the rules that fit no movement, or several. If none fits any, the ids are of another network."""
    if not match_count.any():
        remedy = "Check that these are the roads' link ids and node ids."
        table.reject(has_effect, "no matching movement on the roads", remedy, from_column)
    unknown_from = (rules["from_road"] == UNKNOWN).to_numpy()
    unknown_to = (rules["to_road"] == UNKNOWN).to_numpy()
    for rows, column in ((unknown_from, from_column), (unknown_to & ~unknown_from, to_column)):
        table.warn(has_effect & rows, f'an id in "{column}" that no road has', "They are ignored.", column)
    is_impossible = has_effect & (match_count == 0) & ~unknown_from & ~unknown_to
    table.warn(is_impossible, "links that do not meet there in that direction", "They are ignored.")
    table.warn(
        has_effect & (match_count > 1),
        "links that meet in more than one way",
        'They apply to each. The fields "via_node", "from_node" and "to_node" narrow that down.',
    )


def _rule_penalties(table: Table) -> FloatArray:
    """By row, in minutes; infinite for a ban."""
    minutes_column = table.find(roles.TURN_PENALTY.in_unit("min"))
    seconds_column = table.find(roles.TURN_PENALTY.in_unit("s"))
    ban_column = table.find(roles.TURN_BAN)
    if minutes_column is None and seconds_column is None:
        unitless_column = table.peek(roles.TURN_PENALTY.in_unit(None))
        if unitless_column is not None:
            table.fail(f'the field "{unitless_column}" states no unit. Name it "penalty_min" or "penalty_s".')
        if ban_column is None:
            table.monitor.warn(f'{table.name}: there is no field "banned" or "penalty_min", so every row is a ban.')
            return np.full(len(table), np.inf)
    minutes = table.numbers(minutes_column, infinite=True)
    seconds = table.numbers(seconds_column, infinite=True)
    penalty = np.nan_to_num(np.fmax(minutes, seconds / 60), posinf=np.inf)
    return np.where(table.flags(ban_column), np.inf, penalty)
