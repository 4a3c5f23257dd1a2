"""Streets: the sets of links that change direction together, and the states that they can be in.

A *section* is two opposite links between the same nodes. A *layout* gives each street a state.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common.arrays import BoolArray, FloatArray, IntArray
from ...common.geometry.shapes import Lines
from ...common.tables.ids import BLANK
from ...network.network import Network, Turns
from ...zoning.contiguity.plans import neighbours

TWO_WAY, FORWARD, BACKWARD, MIXED = range(4)  # MIXED is today's, on a street whose sections differ
STATE_NAMES = ("both", "forward", "backward", "mixed")


class Sections(NamedTuple):
    """Of a network in which every open road has both directions."""

    ahead: IntArray  # by section: a link
    behind: IntArray
    is_open: BoolArray  # by link: today


class Streets(NamedTuple):
    street: IntArray  # by link; the number of streets for a link that is on none
    is_open: BoolArray  # by state and link
    twin: IntArray  # by link: its opposite; itself if it has none
    today: IntArray  # by street: its state
    ends: IntArray  # by street: the nodes that FORWARD runs from and to

    def states(self, layout: IntArray) -> IntArray:
        """By link."""
        return np.append(layout, MIXED)[self.street]

    def shared_out(self, own: FloatArray) -> FloatArray:
        """By state and link: a width or capacity that is given by link for today. A one-way street gets all of it."""
        today, alone = self.is_open[MIXED], self.twin == np.arange(len(own))
        whole = np.where(today, own, 0) + np.where(today[self.twin] & ~alone, own[self.twin], 0)
        two_way = np.where(today & today[self.twin], own, whole / 2)
        return np.where(self.is_open & self.is_open[:, self.twin], two_way, whole)


def both_ways(net: Network, bans_u_turns: bool) -> tuple[Network, Sections]:
    """The network with a link against each one-way link that has no opposite, and its sections."""
    tail, head, size = net.column("tail"), net.column("head"), len(net.links)
    links = pd.DataFrame({"link": np.arange(size), "low": np.minimum(tail, head), "high": np.maximum(tail, head)})
    links = links.assign(stretch=net.column("stretch"), rises=tail < head)[
        net.is_open & ~net.column("connector") & (tail != head)
    ]
    is_paired = links.duplicated("stretch", keep=False)
    paired, lone = links["link"][is_paired].to_numpy(), links[~is_paired]
    lone = lone.assign(rank=lone.groupby(["low", "high", "rises"]).cumcount())
    met = lone[lone["rises"]].merge(lone[~lone["rises"]], on=["low", "high", "rank"])[["link_x", "link_y"]].to_numpy()
    single = np.setdiff1d(lone["link"], met)
    added = size + np.arange(len(single))
    mirrors = net.links.iloc[single].assign(
        tail=head[single], head=tail[single], reversed=~net.column("reversed")[single]
    )
    turns = net.turns
    if bans_u_turns:
        bans = Turns(np.append(single, added), np.append(added, single), np.full(2 * len(single), np.inf))
        turns = Turns(*map(np.concatenate, zip(turns, bans)))
    lines = Lines.concatenate([net.lines, net.lines.take(single, np.ones(len(single), bool))])
    larger = replace(net, links=pd.concat([net.links, mirrors], ignore_index=True), lines=lines, turns=turns)
    pairs = np.sort(np.concatenate([paired.reshape(-1, 2), met, np.column_stack([single, added])]), axis=1).astype(
        np.int64
    )
    pairs = pairs[np.argsort(pairs[:, 0])]
    is_backward = larger.column("reversed")[pairs[:, 0]]
    ahead, behind = np.where(is_backward[:, None], pairs[:, ::-1], pairs).T
    return larger, Sections(ahead, behind, np.append(net.is_open, np.zeros(len(single), bool)))


def junction_arms(net: Network, sections: Sections) -> IntArray:
    """By node, the sections that meet there."""
    return np.bincount(net.column("tail")[np.append(sections.ahead, sections.behind)], minlength=len(net.nodes.ids))


def find_streets(net: Network, sections: Sections, breaks: BoolArray, group: IntArray) -> Streets:
    """A street runs on through every node of two sections, except the ``breaks``.

    ``group`` is by link. The sections that share one are a street whatever lies between them; BLANK is none.
    """
    ahead, behind = sections.ahead.copy(), sections.behind.copy()
    tail, head, size = net.column("tail"), net.column("head"), len(ahead)
    own = np.where(group[ahead] == BLANK, group[behind], group[ahead])
    # An end is a section at one of its two nodes. Two ends join if they are the only ones of their group there.
    node, section = np.append(tail[ahead], head[ahead]), np.tile(np.arange(size), 2)
    ends = pd.DataFrame({"node": node, "group": own[section], "section": section})
    is_plain = (junction_arms(net, sections) == 2) & ~breaks
    ends = ends[(ends["group"] != BLANK) | is_plain[node]]
    joins = ends[ends.groupby(["node", "group"])["node"].transform("size") == 2].sort_values(["node", "group"])
    around = neighbours(joins["section"].to_numpy().reshape(-1, 2), size)

    chain, tips = np.full(size, -1), list[tuple[int, int]]()
    for first in range(size):
        if chain[first] >= 0:
            continue
        chain[first], stack, members = len(tips), [first], [first]
        while stack:
            at = stack.pop()
            for other in (other for other in around[at] if chain[other] < 0):
                if tail[ahead[other]] != head[ahead[at]] and head[ahead[other]] != tail[ahead[at]]:
                    ahead[other], behind[other] = behind[other], ahead[other]
                chain[other] = len(tips)
                stack.append(other)
                members.append(other)
        starts, stops = set(tail[ahead[members]].tolist()), set(head[ahead[members]].tolist())
        tips.append((min(starts - stops or starts), min(stops - starts or starts)))

    tip = np.array(tips, np.int64).reshape(-1, 2)
    named = own[np.unique(chain, return_index=True)[1]]
    number = pd.factorize(np.where(named == BLANK, -1 - np.arange(len(tip)), named))[0]  # by chain: its street
    leader = np.unique(number, return_index=True)[1]
    course = net.nodes.xy[tip[:, 1]] - net.nodes.xy[tip[:, 0]]
    turned = ((course * course[leader[number]]).sum(axis=1) < 0)[chain]  # a group's chains point the same way
    ahead, behind = np.where(turned, behind, ahead), np.where(turned, ahead, behind)

    street, twin = np.full(len(tail), len(leader)), np.arange(len(tail))
    street[ahead] = street[behind] = number[chain]
    twin[ahead], twin[behind] = behind, ahead
    is_open = np.tile(sections.is_open, (4, 1))
    is_open[:MIXED, ahead], is_open[:MIXED, behind] = [[True], [True], [False]], [[True], [False], [True]]
    differs = [np.bincount(street, own != sections.is_open, len(leader) + 1)[:-1] for own in is_open]
    return Streets(street, is_open, twin, np.argmin(differs, axis=0), tip[leader])
