"""What the readers of both formats keep of a file.

GDAL's driver cannot serve here. It gives neither the node ids of ways nor the members of relations, so junctions
would have to be guessed from coordinates, and it draws a straight line across a way's missing nodes.
"""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...common.arrays import FloatArray, IntArray, offsets
from . import access
from .access import Tags
from .tags import KEYS, TagSet, tidy

WAY_KEYS = frozenset(KEYS)
NODE_KEYS = frozenset(["highway", "crossing", "crossing:signals", "barrier", *access.KEYS])
NODE_MARKS = ("traffic_signals", "crossing:signals", "barrier")  # a node matters if one is a key or a value


class Member(NamedTuple):
    kind: str  # node, way or relation
    ref: int
    role: str


class Restriction(NamedTuple):
    id: int
    tags: Tags
    members: list[Member]


class Extract:
    """Filled by a reader. Way i has the nodes ``refs[first[i]:first[i + 1]]``."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.way_ids, self.way_sizes, self.refs = array("q"), array("q"), array("q")
        self.way_tags = array("q")  # by way: its number in ``tag_sets``
        self.way_names: list[str | None] = []
        self.tag_sets: dict[TagSet, int] = {}
        self.other_ways = 0  # buildings and the like, which are not kept
        self.node_ids, self.node_xy = array("q"), array("d")
        self.node_tags: dict[int, Tags] = {}  # of signals and barriers
        self.restrictions: dict[int, Restriction] = {}

    def add_way(self, way_id: int, tags: dict[str, str], refs: Sequence[int]) -> None:
        if "highway" not in tags and tags.get("route") != "ferry":
            self.other_ways += 1
            return
        pairs = tuple([pair for pair in tags.items() if pair[0] in WAY_KEYS])
        self.way_tags.append(self.tag_sets.setdefault(pairs, len(self.tag_sets)))
        self.way_ids.append(way_id)
        self.way_names.append(tags.get("name"))
        self.way_sizes.append(len(refs))
        self.refs.extend(refs)

    def add_nodes(self, ids: IntArray, xy: FloatArray) -> None:
        self.node_ids.frombytes(ids.astype(np.int64).tobytes())
        self.node_xy.frombytes(xy.astype(np.float64).tobytes())

    def tag_node(self, node_id: int, pairs: Iterable[tuple[str, str]]) -> None:
        tags = tidy(pair for pair in pairs if pair[0] in NODE_KEYS)
        if "barrier" in tags or signal_kind(tags):
            self.node_tags[node_id] = tags

    def add_relation(self, relation_id: int, tags: dict[str, str], members: list[Member]) -> None:
        if is_restriction(tags):
            self.restrictions[relation_id] = Restriction(relation_id, tidy(tags.items()), members)

    @property
    def first(self) -> IntArray:
        return offsets(np.asarray(self.way_sizes))

    def places(self, refs: IntArray) -> FloatArray:
        """Longitude and latitude, or NaN for a node that the file lacks. Of a node given twice, the later holds."""
        if not self.node_ids:
            return np.full((len(refs), 2), np.nan)
        ids = np.asarray(self.node_ids)
        order = np.argsort(ids, kind="stable")
        at = order[np.searchsorted(ids[order], refs, side="right") - 1]
        return np.where((ids[at] == refs)[:, None], np.asarray(self.node_xy).reshape(-1, 2)[at], np.nan)


def is_restriction(tags: dict[str, str]) -> bool:
    return tags.get("type", "").split(":")[0].strip().lower() == "restriction"


def signal_kind(tags: Tags) -> str | None:
    if tags.get("highway") == "traffic_signals":
        return "signals"
    return "crossing" if tags.get("crossing") == "traffic_signals" or tags.get("crossing:signals") == "yes" else None
